package champion

import (
	"math"
	"math/rand/v2"
)

// learningScenarios test how well a rollout learns when its reports are prompt and complete.
var learningScenarios = []scenario{
	{world: BenchmarkWorld, about: "four cards, of which a challenger is best", populate: benchmarkPopulation},
	{world: "cliff", about: "those whom the champion declines have twice the risk", populate: cliffPopulation},
	{
		world: "small", about: "300 applications a month", populate: benchmarkPopulation,
		adjust: func(plan *Plan) { plan.Applications = 300 },
	},
	{
		world: "recession", about: "a looser challenger is better until bad rates double in month 13", populate: recessionPopulation,
		adjust: func(plan *Plan) { plan.Weights = []float64{championShare, 1 - championShare} },
	},
	{world: "risky-sooner", about: "riskier loans go bad sooner, and a looser challenger is better", populate: riskySoonerPopulation},
	{world: EqualWorld, about: "two equally good cards", populate: equalPopulation},
}

func benchmarkPopulation(plan Plan) (population, error) {
	return synthetic(plan.Policy, []subset{
		{"features 1-4", []int{0, 1, 2, 3}}, {"features 1-6", []int{0, 1, 2, 3, 4, 5}},
		{"features 1-5", []int{0, 1, 2, 3, 4}}, {"features 2-6", []int{1, 2, 3, 4, 5}},
	}), nil
}

func equalPopulation(plan Plan) (population, error) {
	return synthetic(plan.Policy, []subset{
		{"features 1-5", []int{0, 1, 2, 3, 4}}, {"features 1-4, 6", []int{0, 1, 2, 3, 5}},
	}), nil
}

// cliffPopulation doubles the risk beyond the champion's cut-off, where no
// history of the champion's loans could have shown it.
func cliffPopulation(plan Plan) (population, error) {
	p, err := benchmarkPopulation(plan)
	benchmarkDraw, breakEven := p.draw, plan.Policy.BreakEven()
	p.draw = func(random *rand.Rand, month int, scores []Score) applicant {
		a := benchmarkDraw(random, month, scores)
		if scores[0].PBad >= breakEven {
			a.pBad = min(2*a.pBad, 0.95)
		}
		return a
	}
	p.values = steady(sampledValues(plan.Policy, p))
	return p, err
}

// sampledValues estimates the arms' values on a fixed sample, for a population
// with no formula for them. A lift has a standard error of about 0.0005.
func sampledValues(policy Policy, p population) []float64 {
	const sample = 1 << 20
	random := rand.New(rand.NewPCG(1, 1))
	values, scores := make([]float64, len(p.arms)), make([]Score, len(p.arms))
	for range sample {
		a := p.draw(random, 0, scores)
		for i := range p.arms {
			if p.arms[i].Cutoff.Approves(scores[i], policy.BreakEven()) {
				values[i] += a.amount * policy.expectedReward(a.pBad) / sample
			}
		}
	}
	return values
}

// recessionPopulation doubles the bad rate of the loans made after the first year.
func recessionPopulation(plan Plan) (population, error) {
	const firstMonthOfRecession = 12
	limits := []float64{0.6 * plan.Policy.BreakEven(), plan.Policy.BreakEven()}
	before, during := cutoffsOnTrueRisk(plan.Policy, 1, limits...), cutoffsOnTrueRisk(plan.Policy, 2, limits...)
	in := func(month int) *population {
		if month < firstMonthOfRecession {
			return &before
		}
		return &during
	}
	return population{
		arms:   before.arms,
		values: func(month int) []float64 { return in(month).values(month) },
		draw: func(random *rand.Rand, month int, scores []Score) applicant {
			return in(month).draw(random, month, scores)
		},
	}, nil
}

// riskySoonerPopulation tilts the timing of bads by risk. Each month in which
// bads show has exp(-tilt) times the bads of the month before. The tilt rises in
// a straight line with p_bad, and is 0 at a third of break-even.
func riskySoonerPopulation(plan Plan) (population, error) {
	const steepness = 0.38
	breakEven, window := plan.Policy.BreakEven(), plan.Policy.Window
	p := cutoffsOnTrueRisk(plan.Policy, 1, 0.54*breakEven, breakEven)
	earliest := earliestBadAge(window)
	months := float64(window - earliest + 1)
	p.badAge = func(random *rand.Rand, pBad float64) int {
		tilt, u := steepness*(pBad/breakEven-1.0/3), random.Float64()
		wait := u * months
		if tilt != 0 {
			wait = -math.Log1p(u*math.Expm1(-tilt*months)) / tilt
		}
		return min(earliest+int(wait), window)
	}
	return p, nil
}
