package monitor

import (
	"math"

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

// scoredLoans is a sample of loans with their predictions.
type scoredLoans struct {
	pBad, weights []float64
	labels        []fitting.Label
}

func (s *scoredLoans) add(pBad float64, label fitting.Label, weight float64) {
	s.pBad, s.labels, s.weights = append(s.pBad, pBad), append(s.labels, label), append(s.weights, weight)
}

// gini returns nil unless both classes are present. Its variance is Hanley and
// McNeil's (1982), on each class's effective number of loans. That formula is
// steadier than DeLong's on the handful of bads that a first month may have.
func (s *scoredLoans) gini() (gini *float64, variance float64, err error) {
	var sum, squares [fitting.Bad + 1]float64
	for i, label := range s.labels {
		sum[label] += s.weights[i]
		squares[label] += s.weights[i] * s.weights[i]
	}
	if sum[fitting.Good] == 0 || sum[fitting.Bad] == 0 {
		return nil, 0, nil
	}
	performance, err := fitting.Evaluate(s.pBad, s.labels, s.weights)
	good, bad := sum[fitting.Good]*sum[fitting.Good]/squares[fitting.Good], sum[fitting.Bad]*sum[fitting.Bad]/squares[fitting.Bad]
	// The formula gives no variance at an area of 0 or 1, which one bad loan can reach.
	a := min(max((1+performance.Gini)/2, 0.25), 0.95)
	area := (a*(1-a) + (bad-1)*(a/(2-a)-a*a) + (good-1)*(2*a*a/(1+a)-a*a)) / (good * bad)
	return &performance.Gini, 4 * area, err
}

func compareGini(development, live *scoredLoans, maxDrop float64) (Discrimination, error) {
	before, varianceBefore, err := development.gini()
	if err != nil {
		return Discrimination{}, err
	}
	now, varianceNow, err := live.gini()
	d := Discrimination{Development: before, Live: now, Loans: len(live.labels), Level: NoData}
	if err != nil || before == nil || now == nil {
		return d, err
	}
	stdError, drop := math.Sqrt(varianceBefore+varianceNow), *before-*now
	d.StdError = &stdError
	switch p := distuv.UnitNormal.Survival(drop / stdError); {
	case drop >= maxDrop && p < breachP:
		d.Level = Breach
	case drop >= maxDrop/2 && p < watchP:
		d.Level = Watch
	default:
		d.Level = OK
	}
	return d, nil
}
