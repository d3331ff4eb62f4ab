package champion

import (
	"math/rand/v2"
	"sort"

	"github.com/scorebook/scorebook/internal/fault"
)

var dataScenario = scenario{
	world: DataWorld, about: "your own loans and models",
	populate: dataPopulation,
}

func dataPopulation(plan Plan) (population, error) {
	p, err := resampled(plan.Policy, plan.Arms, plan.Rows)
	if err != nil {
		return p, err
	}
	through := make([]float64, min(len(plan.BadAges), plan.Policy.Window+1))
	total := 0.0
	for age := range through {
		if err := checkRange("a count of bad loans by age", plan.BadAges[age], 0, MaxAmount); err != nil {
			return p, err
		}
		total += plan.BadAges[age]
		through[age] = total
	}
	if total >= MinTimingBads {
		// The simulator's first report on a loan is at age 1.
		p.badAge = func(random *rand.Rand, _ float64) int {
			return max(sort.SearchFloat64s(through, (1-random.Float64())*total), 1)
		}
	}
	return p, nil
}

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

// resampled draws rows with replacement, so that they are the whole population.
func resampled(policy Policy, arms []Arm, rows []Row) (population, error) {
	values := make([]float64, len(arms))
	p := population{arms: arms, values: steady(values)}
	cumulative, total := make([]float64, len(rows)), 0.0
	for i, row := range rows {
		if err := row.validate(policy, len(arms)); err != nil {
			return p, fault.Invalid("row %d of the simulation's data: %w", i+1, err)
		}
		total += row.Weight
		cumulative[i] = total
		for a, arm := range arms {
			if arm.Cutoff.Approves(row.Scores[a], policy.BreakEven()) {
				values[a] += row.Weight * policy.sums(row.Amount).Amount * policy.expectedReward(row.pBad())
			}
		}
	}
	if total == 0 {
		return p, fault.Invalid("the simulation has no labelled row with a positive weight; import loans with outcomes, or use world %q",
			BenchmarkWorld)
	}
	for a := range values {
		values[a] /= total
	}
	p.draw = func(random *rand.Rand, _ int, scores []Score) applicant {
		row := rows[sort.SearchFloat64s(cumulative, (1-random.Float64())*total)]
		copy(scores, row.Scores)
		return applicant{pBad: row.pBad(), amount: policy.sums(row.Amount).Amount}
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
