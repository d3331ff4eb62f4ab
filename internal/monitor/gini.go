package monitor

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scorebook/scorebook/fitting"
)

// Discrimination compares the Gini on live loans with that at development, each
// among the loans that the arm approves. A figure is nil without both classes.
type Discrimination struct {
	Development *float64 `json:"development"`
	Live        *float64 `json:"live"`
	Loans       int      `json:"loans"`
	// StdError is that of the difference.
	StdError *float64 `json:"std_error"`
	Level    Level    `json:"level"`
}

type scoredLoan struct {
	pBad, weight float64
	label        fitting.Label
}

// maxRanks bounds the memory of a [ranking].
const maxRanks = 1 << 16

// ranking adds up loans by their p_bad. Where that takes more than [maxRanks] values, it drops their last
// bits, so that the nearest neighbours tie. That moves a Gini by less than a millionth.
type ranking struct {
	weights     map[uint64]byLabel // by the bits of p_bad, which sort as it does
	droppedBits uint
	squares     byLabel // of the weights
	loans       int
}

type byLabel [fitting.Bad + 1]float64

func (r *ranking) add(loan scoredLoan) {
	if r.weights == nil {
		r.weights = map[uint64]byLabel{}
	}
	key := math.Float64bits(loan.pBad) >> r.droppedBits
	tied := r.weights[key]
	tied[loan.label] += loan.weight
	r.weights[key] = tied
	r.squares[loan.label] += loan.weight * loan.weight
	r.loans++
	if len(r.weights) > maxRanks {
		r.coarsen()
	}
}

// coarsen drops the fewest bits that leave room for more ranks.
func (r *ranking) coarsen() {
	keys := slices.Sorted(maps.Keys(r.weights))
	var drop uint
	for ranks := len(keys); ranks > maxRanks*3/4; {
		drop++
		ranks = 1
		for i := 1; i < len(keys); i++ {
			if keys[i]>>drop != keys[i-1]>>drop {
				ranks++
			}
		}
	}
	coarse := map[uint64]byLabel{}
	for _, key := range keys {
		tied := coarse[key>>drop]
		for label, weight := range r.weights[key] {
			tied[label] += weight
		}
		coarse[key>>drop] = tied
	}
	r.weights = coarse
	r.droppedBits += drop
}

// gini returns nil unless both classes are present. Its variance is Hanley and McNeil's (1982), on each class's
// effective number of loans. That formula is steadier than DeLong's on the handful of bads that a first month may have.
func (r *ranking) gini() (gini *float64, variance float64) {
	var sum byLabel
	concordant := 0.0
	for _, key := range slices.Sorted(maps.Keys(r.weights)) {
		tied := r.weights[key]
		concordant += tied[fitting.Bad] * (sum[fitting.Good] + tied[fitting.Good]/2)
		sum[fitting.Good] += tied[fitting.Good]
		sum[fitting.Bad] += tied[fitting.Bad]
	}
	if sum[fitting.Good] == 0 || sum[fitting.Bad] == 0 {
		return nil, 0
	}
	area := concordant / (sum[fitting.Good] * sum[fitting.Bad])
	good := sum[fitting.Good] * sum[fitting.Good] / r.squares[fitting.Good]
	bad := sum[fitting.Bad] * sum[fitting.Bad] / r.squares[fitting.Bad]
	// The formula gives no variance at an area of 0 or 1, which one bad loan can reach.
	a := min(max(area, 0.25), 0.95)
	return new(2*area - 1), 4 * (a*(1-a) + (bad-1)*(a/(2-a)-a*a) + (good-1)*(2*a*a/(1+a)-a*a)) / (good * bad)
}

func compareGini(development, live *ranking, maxDrop float64) Discrimination {
	before, varianceBefore := development.gini()
	now, varianceNow := live.gini()
	d := Discrimination{Development: before, Live: now, Loans: live.loans, Level: NoData}
	if before == nil || now == nil {
		return d
	}
	stdError, drop := math.Sqrt(varianceBefore+varianceNow), *before-*now
	d.StdError = &stdError
	switch p := distuv.UnitNormal.Survival(drop / stdError); {
	case drop >= maxDrop && p < growingBreachP:
		d.Level = Breach
	case drop >= maxDrop/2 && p < watchP:
		d.Level = Watch
	default:
		d.Level = OK
	}
	return d
}
