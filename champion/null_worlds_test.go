package champion

import (
	"flag"
	"maps"
	"slices"
	"testing"
)

var (
	nullRuns    = flag.Int("null-runs", 0, "play this many rollouts in each plan of TestMeasureFalsePromotions")
	nullHorizon = flag.Int("null-horizon", 0, "give each of those rollouts this horizon")
)

// nullPlans change the equal world in ways that could strain the interval. No challenger in them has a true lift.
var nullPlans = map[string]func(*Plan){
	"100 applications a month":      func(p *Plan) { p.Applications = 100 },
	"the champion at 95%":           func(p *Plan) { p.Weights, p.Policy.MaxStep = []float64{0.95, 0.05}, 0 },
	"the champion at 1%":            func(p *Plan) { p.Weights, p.Policy.MaxStep = []float64{0.01, 0.99}, 0 },
	"no floor and no step limit":    func(p *Plan) { p.Policy.Floor, p.Policy.MaxStep = 0, 1 },
	"a one-month window":            func(p *Plan) { p.Policy.Window = 1 },
	"ten years":                     func(p *Plan) { p.Months, p.Applications, p.Policy.Window = 120, 300, 3 },
	"a loss of 20":                  func(p *Plan) { p.Policy.Loss = 20 },
	"a loss of 2":                   func(p *Plan) { p.Policy.Loss = 2 },
	"a control group":               func(p *Plan) { p.Policy.Control = 0.05 },
	"no dated history":              func(p *Plan) { p.HistoryBads = 0 },
	"the uniform rule":              func(p *Plan) { p.Policy.WeightRule, p.Policy.Floor = UniformRule, uniformFloor },
	"five challengers":              func(p *Plan) { withEqualSwapSets(p, 6, []float64{1}) },
	"a few loans 50 times as large": func(p *Plan) { withEqualSwapSets(p, 2, append(slices.Repeat([]float64{1}, 49), 50)) },
}

// withEqualSwapSets plays arms that each approve a set of their own, as well as those
// whom all approve. The sets are alike: profitable, and with each of the amounts equally often.
func withEqualSwapSets(plan *Plan, arms int, amounts []float64) {
	plan.World, plan.Arms, plan.Policy.Amount = DataWorld, models(arms), "principal"
	safe, risky := Score{PBad: 0.01}, Score{PBad: 0.9}
	addSet := func(scores []Score, share, badRate float64) {
		for _, amount := range amounts {
			plan.Rows = append(plan.Rows,
				Row{Weight: share * badRate, Amount: amount, Scores: scores, Bad: true},
				Row{Weight: share * (1 - badRate), Amount: amount, Scores: scores})
		}
	}
	addSet(slices.Repeat([]Score{safe}, arms), 1, 0.05)
	for arm := range arms {
		scores := slices.Repeat([]Score{risky}, arms)
		scores[arm] = safe
		addSet(scores, 0.05, 0.12)
	}
}

// TestMeasureFalsePromotions prints the figures in docs/evidence/rollouts.md.
func TestMeasureFalsePromotions(t *testing.T) {
	if *nullRuns == 0 {
		t.Skip("this takes minutes; give -null-runs 200 and -v to measure")
	}
	for i, name := range slices.Sorted(maps.Keys(nullPlans)) {
		plan := DefaultPlan(EqualWorld)
		plan.Runs, plan.Seed, plan.Applications, plan.Rules = *nullRuns, uint64(1000+i), 1000, []Rule{EarlyEvidence}
		plan.Policy.AutoPromote = true
		plan.Policy.Horizon = *nullHorizon
		nullPlans[name](&plan)
		r := must(Simulate(t.Context(), plan, nil)).Rules[0]
		t.Logf("%s: promotable in %.1f%% of runs, promoted in %.1f%%", name, 100*r.Promoted, 100*r.PromotedAutomatically)
		if r.Promoted > falsePromotionRate || r.PromotedWrongly != r.Promoted {
			t.Errorf("%s: %v of runs had a promotable arm, and %v a wrong one", name, r.Promoted, r.PromotedWrongly)
		}
	}
}
