package scorecard

import (
	"fmt"
	"math"
)

// Link says how a model's index becomes a probability of good.
type Link string

// The links.
const (
	Logit  Link = "logit"  // the index is the log-odds
	Probit Link = "probit" // the index is a normal deviate
	Linear Link = "linear" // the index is the probability, clipped into (0, 1)
)

// linearClip keeps a linear model's probabilities off 0 and 1.
const linearClip = 1e-4

// PBad returns the probability of bad at a model's index.
func (l Link) PBad(index float64) float64 {
	switch l {
	case Probit:
		return math.Erfc(index/math.Sqrt2) / 2
	case Linear:
		return min(max(1-index, linearClip), 1-linearClip)
	case Logit:
	}
	return 1 / (1 + math.Exp(index))
}

// index returns the index at which the odds of good are as given.
func (l Link) index(odds float64) float64 {
	switch l {
	case Probit:
		return math.Sqrt2 * math.Erfcinv(2/(1+odds))
	case Linear:
		return odds / (1 + odds)
	case Logit:
	}
	return math.Log(odds)
}

// Scaling fixes the scale of points: Score points at Odds goods to one bad, and
// PDO more points each time the odds double.
type Scaling struct {
	Score float64 `json:"score"`
	Odds  float64 `json:"odds"`
	PDO   float64 `json:"pdo"`
}

// DefaultScaling returns 600 points at odds of 50 to 1, and 20 to double them.
func DefaultScaling() Scaling { return Scaling{Score: 600, Odds: 50, PDO: 20} }

// Validate reports a scaling on which scores could not be ranked.
func (s Scaling) Validate() error {
	if !(math.Abs(s.Score) <= 1e6 && s.Odds >= 1e-6 && s.Odds <= 1e6 && s.PDO >= 1e-3 && s.PDO <= 1e6) {
		return fmt.Errorf("scaling of %g points at odds %g with %g to double: the odds and the points to double "+
			"must be positive, and none of the three above a million", s.Score, s.Odds, s.PDO)
	}
	return nil
}

// Line returns the offset and factor in score = offset + factor * index. Under
// the logit link, PDO points double the odds everywhere. Under the other links no
// straight line can do that, so the line is drawn through two exact points: the
// scores at s.Odds and at a thirty-second of s.Odds.
func (s Scaling) Line(link Link) (offset, factor float64) {
	const halvings = 5
	factor = halvings * s.PDO / (link.index(s.Odds) - link.index(s.Odds/(1<<halvings)))
	// The conversion forbids a fused multiply-add, which only some processors have.
	return s.Score - float64(factor*link.index(s.Odds)), factor
}
