package evaluation

import (
	"math"

	"github.com/scorebook/scorebook/fitting"
)

// area is the area under the ROC curve: the chance that a good loan scores above a
// bad one, with a tie counted as half. The Gini is twice the area, less 1.
type area struct {
	value, variance float64
	// rarer is the number of good loans or of bad ones, whichever is smaller.
	rarer int
	// influence holds each loan's part in the error of the area, by row. The squares
	// add up to the variance, and two models' differences give that of their difference.
	influence []float64
}

// areaUnderCurve follows DeLong, DeLong and Clarke-Pearson (Biometrics 44, 1988),
// with weights. A loan's placement is the share of the other class that it ranks
// correctly against. The area is the mean placement in either class, and its
// variance is the sum of the variances of those two means.
func (r *ranking) areaUnderCurve(influence []float64) *area {
	var count [fitting.Bad + 1]int
	var total, below [fitting.Bad + 1]float64
	for _, row := range r.loans {
		count[r.Labels[row]]++
		total[r.Labels[row]] += r.weight(row)
	}
	const good, bad = fitting.Good, fitting.Bad
	a := &area{rarer: min(count[good], count[bad]), influence: influence}
	if a.rarer == 0 {
		return nil
	}
	placement := influence // each is replaced by the loan's influence below
	for _, run := range r.ties(r.loans) {
		var tied [fitting.Bad + 1]float64
		for _, row := range run {
			tied[r.Labels[row]] += r.weight(row)
		}
		ofGood := (below[bad] + tied[bad]/2) / total[bad]
		ofBad := 1 - (below[good]+tied[good]/2)/total[good]
		for _, row := range run {
			placement[row] = ofGood
			if r.Labels[row] == bad {
				placement[row] = ofBad
			}
		}
		a.value += tied[good] * ofGood
		below[good], below[bad] = below[good]+tied[good], below[bad]+tied[bad]
	}
	a.value = min(a.value/total[good], 1)
	for _, row := range r.loans {
		class := r.Labels[row]
		influence[row] = r.weight(row) / total[class] * (placement[row] - a.value) * math.Sqrt(besselFactor(count[class]))
		a.variance += influence[row] * influence[row]
	}
	return a
}

// besselFactor is n/(n-1), which makes a variance unbiased.
func besselFactor(n int) float64 { return float64(n) / float64(max(n-1, 1)) }

// gini takes its interval on the log-odds of the area, so that it stays between -1
// and 1 and keeps its coverage where bad loans are few.
func (a *area) gini() Interval {
	const edge = 1e-12
	// Where every pair is ranked one way, the variance is 0. At least a.rarer of the pairs
	// are independent, so the exact binomial limit for that many trials holds instead.
	perfectLimit := math.Pow(0.025, 1/float64(a.rarer))
	var low, high float64
	switch {
	case a.rarer < 2:
		low, high = 0, 1
	case a.value > 1-edge:
		low, high = perfectLimit, 1
	case a.value < edge:
		low, high = 0, 1-perfectLimit
	default:
		odds := a.value / (1 - a.value)
		spread := math.Exp(z95 * math.Sqrt(a.variance) / (a.value * (1 - a.value)))
		low, high = 1-1/(1+odds/spread), 1-1/(1+odds*spread)
	}
	return Interval{2*a.value - 1, 2*low - 1, 2*high - 1}
}
