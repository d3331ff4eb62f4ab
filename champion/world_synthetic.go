package champion

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"
)

// In the synthetic worlds, logit P(bad) = trueIntercept + trueEffects . x.
const trueIntercept = -2.2

var trueEffects = [6]float64{0.7, 0.6, 0.5, 0.4, 0.3, 0.3}

type subset struct {
	name     string
	features []int
}

// synthetic builds arms that are logistic regressions on subsets of the
// features, fitted on the whole population so that their values are exact.
func synthetic(policy Policy, subsets []subset) population {
	var p population
	fits, values := make([]limitFit, len(subsets)), make([]float64, len(subsets))
	for i, subset := range subsets {
		fits[i] = fitInTheLimit(subset.features)
		p.arms = append(p.arms, Arm{Model: subset.name})
		values[i] = fits[i].value(policy)
	}
	p.values = steady(values)
	p.draw = func(random *rand.Rand, _ int, scores []Score) applicant {
		var terms [len(trueEffects)]float64
		trueLogit := trueIntercept
		for j, effect := range trueEffects {
			terms[j] = effect * random.NormFloat64()
			trueLogit += terms[j]
		}
		for i, subset := range subsets {
			index := 0.0
			for _, j := range subset.features {
				index += terms[j]
			}
			scores[i].PBad = logistic(fits[i].intercept + fits[i].slope*index)
		}
		return applicant{pBad: logistic(trueLogit), amount: 1}
	}
	return p
}

func logistic(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

// A limitFit is logit p_bad = intercept + slope * index, where the index sums
// the true terms of the features seen. With independent normal features, that is
// the form that a regression on them takes as the sample grows.
type limitFit struct {
	intercept, slope float64
	// seen and unseen are the standard deviations of the index and of the terms left out.
	seen, unseen float64
}

func fitInTheLimit(features []int) limitFit {
	var all, seen float64
	for _, effect := range trueEffects {
		all += effect * effect
	}
	for _, j := range features {
		seen += trueEffects[j] * trueEffects[j]
	}
	fit := limitFit{intercept: trueIntercept, slope: 1, seen: math.Sqrt(seen), unseen: math.Sqrt(max(all-seen, 0))}
	// Newton's method on the expected log-likelihood, which starts close to its maximum.
	for range 6 {
		moment := func(power float64, of func(fitted, index float64) float64) float64 {
			return normalIntegral(fit.seen, math.Inf(1), func(index float64) float64 {
				return math.Pow(index, power) * of(logistic(fit.intercept+fit.slope*index), index)
			})
		}
		residual := func(fitted, index float64) float64 { return fit.truePBad(index) - fitted }
		variance := func(fitted, _ float64) float64 { return fitted * (1 - fitted) }
		g0, g1 := moment(0, residual), moment(1, residual)
		h0, h1, h2 := moment(0, variance), moment(1, variance), moment(2, variance)
		fit.intercept += (h2*g0 - h1*g1) / (h0*h2 - h1*h1)
		fit.slope += (h0*g1 - h1*g0) / (h0*h2 - h1*h1)
	}
	return fit
}

func (f limitFit) truePBad(index float64) float64 {
	return normalIntegral(1, math.Inf(1), func(z float64) float64 { return logistic(trueIntercept + index + f.unseen*z) })
}

func (f limitFit) value(policy Policy) float64 {
	cutoff := (math.Log(policy.Gain/policy.Loss) - f.intercept) / f.slope
	return normalIntegral(f.seen, cutoff, func(index float64) float64 { return policy.expectedReward(f.truePBad(index)) })
}

func (p Policy) expectedReward(pBad float64) float64 { return p.Gain - (p.Gain+p.Loss)*pBad }

// normalIntegral integrates f against a centred normal density, up to a limit.
func normalIntegral(sd, upTo float64, f func(float64) float64) float64 {
	const reach = 7
	normal, upTo := distuv.Normal{Sigma: sd}, min(max(upTo, -reach*sd), reach*sd)
	return quad.Fixed(func(x float64) float64 { return f(x) * normal.Prob(x) }, -reach*sd, upTo, 48, quad.Legendre{}, 0)
}

// cutoffsOnTrueRisk builds arms that all know each applicant's true risk, and
// approve up to the given p_bads. An arm with a higher limit is called looser.
// The risk that the arms know is multiplied by stress in the outcomes.
func cutoffsOnTrueRisk(policy Policy, stress float64, limits ...float64) population {
	var variance float64
	for _, effect := range trueEffects {
		variance += effect * effect
	}
	spread := math.Sqrt(variance)
	var p population
	var values []float64
	for _, limit := range limits {
		p.arms = append(p.arms, Arm{Model: fmt.Sprintf("p_bad <= %.3g", limit), Cutoff: Cutoff{MaxPBad: &limit}})
		values = append(values, normalIntegral(spread, logit(limit)-trueIntercept, func(index float64) float64 {
			return policy.expectedReward(min(stress*logistic(trueIntercept+index), 1))
		}))
	}
	p.values = steady(values)
	p.draw = func(random *rand.Rand, _ int, scores []Score) applicant {
		pBad := logistic(trueIntercept + spread*random.NormFloat64())
		for i := range scores {
			scores[i].PBad = pBad
		}
		return applicant{pBad: min(stress*pBad, 1), amount: 1}
	}
	return p
}
