package monitor

import (
	"cmp"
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

func safestFirst(a, b scoredLoan) int { return cmp.Compare(a.pBad, b.pBad) }

// giniOf sorts the loans, and returns nil unless both classes are present. Its variance is
// Hanley and McNeil's (1982), on each class's effective number of loans. That formula is
// steadier than DeLong's on the handful of bads that a first month may have.
func giniOf(loans []scoredLoan) (gini *float64, variance float64) {
	slices.SortFunc(loans, safestFirst)
	var sum, tied, squares [fitting.Bad + 1]float64
	concordant := 0.0
	for i, loan := range loans {
		tied[loan.label] += loan.weight
		squares[loan.label] += loan.weight * loan.weight
		if i+1 == len(loans) || loans[i+1].pBad != loan.pBad {
			concordant += tied[fitting.Bad] * (sum[fitting.Good] + tied[fitting.Good]/2)
			sum[fitting.Good] += tied[fitting.Good]
			sum[fitting.Bad] += tied[fitting.Bad]
			clear(tied[:])
		}
	}
	if sum[fitting.Good] == 0 || sum[fitting.Bad] == 0 {
		return nil, 0
	}
	area := concordant / (sum[fitting.Good] * sum[fitting.Bad])
	good, bad := sum[fitting.Good]*sum[fitting.Good]/squares[fitting.Good], sum[fitting.Bad]*sum[fitting.Bad]/squares[fitting.Bad]
	// The formula gives no variance at an area of 0 or 1, which one bad loan can reach.
	a := min(max(area, 0.25), 0.95)
	return new(2*area - 1), 4 * (a*(1-a) + (bad-1)*(a/(2-a)-a*a) + (good-1)*(2*a*a/(1+a)-a*a)) / (good * bad)
}

func compareGini(development, live []scoredLoan, maxDrop float64) Discrimination {
	before, varianceBefore := giniOf(development)
	now, varianceNow := giniOf(live)
	d := Discrimination{Development: before, Live: now, Loans: len(live), Level: NoData}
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
