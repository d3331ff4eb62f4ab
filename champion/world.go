package champion

import (
	"math"
	"math/rand/v2"
	"sort"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scorebook/scorebook/internal/fault"
)

// World names the population from which a simulation draws applicants.
type World string

// The worlds.
const (
	// BenchmarkWorld has six standard normal features and four arms, of which the second is best.
	BenchmarkWorld World = "benchmark"
	// EqualWorld has the same applicants and two arms that are exactly as good as each other.
	EqualWorld World = "equal"
	// DataWorld resamples the rows given.
	DataWorld World = "data"
)

// Row is a labelled applicant of a [DataWorld].
type Row struct {
	Bad bool
	// Weight is the row's relative chance of being drawn.
	Weight float64
	// Amount is used only where the policy names an amount.
	Amount float64
	// Scores has one entry for each arm.
	Scores []Score
}

// A population is a world ready to draw from.
type population struct {
	arms []Arm
	// values holds each arm's true profit per application.
	values []float64
	// draw fills scores, and returns the applicant's true p_bad and amount.
	draw func(random *rand.Rand, scores []Score) (pBad, amount float64)
}

func (plan Plan) population() (population, error) {
	if plan.World != DataWorld && (plan.Arms != nil || plan.Rows != nil) {
		return population{}, fault.Invalid("world %q has its own arms and applicants; use world %q for yours", plan.World, DataWorld)
	}
	switch plan.World {
	case BenchmarkWorld:
		return synthetic(plan.Policy, []subset{
			{"features 1-4", []int{0, 1, 2, 3}}, {"features 1-6", []int{0, 1, 2, 3, 4, 5}},
			{"features 1-5", []int{0, 1, 2, 3, 4}}, {"features 2-6", []int{1, 2, 3, 4, 5}},
		}), nil
	case EqualWorld:
		return synthetic(plan.Policy, []subset{
			{"features 1-5", []int{0, 1, 2, 3, 4}}, {"features 1-4, 6", []int{0, 1, 2, 3, 5}},
		}), nil
	case DataWorld:
		return resampled(plan.Policy, plan.Arms, plan.Rows)
	}
	return population{}, fault.Invalid("world %q is unknown; choose %s, %s or %s", plan.World, BenchmarkWorld, EqualWorld, DataWorld)
}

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
	fits := make([]limitFit, len(subsets))
	for i, subset := range subsets {
		fits[i] = fitInTheLimit(subset.features)
		p.arms = append(p.arms, Arm{Model: subset.name})
		p.values = append(p.values, fits[i].value(policy))
	}
	p.draw = func(random *rand.Rand, scores []Score) (pBad, amount float64) {
		var terms [len(trueEffects)]float64
		logit := trueIntercept
		for j, effect := range trueEffects {
			terms[j] = effect * random.NormFloat64()
			logit += terms[j]
		}
		for i, subset := range subsets {
			index := 0.0
			for _, j := range subset.features {
				index += terms[j]
			}
			scores[i].PBad = logistic(fits[i].intercept + fits[i].slope*index)
		}
		return logistic(logit), 1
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

// resampled draws rows with replacement, so that they are the whole population.
func resampled(policy Policy, arms []Arm, rows []Row) (population, error) {
	p := population{arms: arms, values: make([]float64, len(arms))}
	cumulative, total := make([]float64, len(rows)), 0.0
	for i, row := range rows {
		if err := row.validate(policy, len(arms)); err != nil {
			return p, fault.Invalid("row %d of the simulation's data: %w", i+1, err)
		}
		total += row.Weight
		cumulative[i] = total
		for a, arm := range arms {
			if arm.Cutoff.Approves(row.Scores[a], policy.BreakEven()) {
				p.values[a] += row.Weight * policy.sums(row.Amount).Amount * policy.expectedReward(row.pBad())
			}
		}
	}
	if total == 0 {
		return p, fault.Invalid("the simulation has no labelled row with a positive weight; import loans with outcomes, or use world %q", BenchmarkWorld)
	}
	for a := range p.values {
		p.values[a] /= total
	}
	p.draw = func(random *rand.Rand, scores []Score) (pBad, amount float64) {
		row := rows[sort.SearchFloat64s(cumulative, (1-random.Float64())*total)]
		copy(scores, row.Scores)
		return row.pBad(), policy.sums(row.Amount).Amount
	}
	return p, nil
}

func (r Row) pBad() float64 {
	if r.Bad {
		return 1
	}
	return 0
}

func (r Row) validate(policy Policy, arms int) error {
	if len(r.Scores) != arms {
		return fault.Invalid("it has %d scores for %d arms", len(r.Scores), arms)
	}
	for _, score := range r.Scores {
		if !score.valid() {
			return fault.Invalid("score %v and p_bad %v must be a number and a probability", score.Points, score.PBad)
		}
	}
	if err := checkRange("the weight", r.Weight, 0, MaxAmount); err != nil {
		return err
	}
	return checkRange("the amount", policy.sums(r.Amount).Amount, 0, MaxAmount)
}
