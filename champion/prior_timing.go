package champion

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// DatedBad is a past bad loan whose [Age] on going bad is known.
type DatedBad struct {
	// Scores has one entry for each arm.
	Scores []Score
	Age    int
}

// extrapolationDoubt is the error, in the power's logarithm, of carrying a trend
// beyond the risks that past loans had.
const extrapolationDoubt = 0.1

// pastTiming estimates the power of loans with the given p_bad, from bads whose
// p_bad and age are known. The power's logarithm is taken to be linear in p_bad.
//
// Under F^power, -ln F(age) is exponential with mean 1/power. So the slope is about
// minus the regression of -ln F on p_bad, which is one step of Fisher scoring from 0.
func pastTiming(pBads []float64, ages []int, window int, at float64) (powerBelief, bool) {
	if len(ages) < MinTimingBads {
		return powerBelief{}, false
	}
	// through[age+1] is F(age).
	through := make([]float64, window+2)
	for _, age := range ages {
		through[age+1] += 1 / float64(len(ages))
	}
	floats.CumSum(through, through)
	// An age covers a range of F, over which -ln F has the mean given by this integral.
	integral := func(f float64) float64 { return f - f*math.Log(max(f, math.SmallestNonzeroFloat64)) }
	earliness := make([]float64, len(ages))
	for i, age := range ages {
		earliness[i] = (integral(through[age+1]) - integral(through[age])) / (through[age+1] - through[age])
	}
	mean, variance := stat.MeanVariance(pBads, nil)
	information := float64(len(ages)) * variance * stat.Variance(earliness, nil)
	if !(information > 1e-12) {
		return powerBelief{}, false
	}
	slope := -float64(len(ages)) * stat.Covariance(pBads, earliness, nil) / information
	errorSquare := (at - mean) * (at - mean) / information
	trust := powerPriorSD * powerPriorSD / (powerPriorSD*powerPriorSD + errorSquare)
	return powerBelief{
		mean: min(max(trust*slope*(at-mean), -1), 1),
		sd:   math.Sqrt(trust*errorSquare + extrapolationDoubt*extrapolationDoubt),
	}, true
}

// learnTiming sets the prior's timing for the applicants on whom the arms disagree.
func (p *Prior) learnTiming(model *blend, bads []DatedBad, window int) {
	var share, pBad float64
	for _, g := range p.Groups {
		if g.ApprovedBy != p.ScoredBy {
			share, pBad = share+g.Share, pBad+g.Share*g.BadRate
		}
	}
	var pBads []float64
	var ages []int
	terms := make([]float64, model.size())
	for _, bad := range bads {
		if bad.Age >= 0 && bad.Age <= window {
			pBads, ages = append(pBads, model.predict(bad.Scores, terms)), append(ages, bad.Age)
		}
	}
	if share == 0 {
		return
	}
	if power, ok := pastTiming(pBads, ages, window, pBad/share); ok {
		p.Timing, p.TimingError = sixDigits(power.mean), sixDigits(power.sd)
	}
}
