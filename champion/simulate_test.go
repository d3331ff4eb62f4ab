package champion

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/internal/fault"
)

// A short version of the benchmark in docs/evidence/rollouts.md.
func TestSharedEvidenceBeatsPerArmThompson(t *testing.T) {
	plan := DefaultPlan(BenchmarkWorld)
	plan.Runs = 16
	s := must(Simulate(t.Context(), plan, nil))
	for i, want := range []float64{0.372, 0.394, 0.383, 0.330} {
		near(t, "the value of "+s.Arms[i].Model, s.Arms[i].Value, want, 0.001)
	}
	fixed, shared, early := s.Rules[0], s.Rules[2], s.Rules[3]
	near(t, "the regret of a fixed split", fixed.Regret, 2662, 10)
	if *shared.RegretRatio > 0.87 || *early.RegretRatio > 0.45 {
		t.Errorf("regret is %v and %v of per-arm Thompson's", *shared.RegretRatio, *early.RegretRatio)
	}
	for _, rule := range []RuleResult{shared, early} {
		if rule.PromotionMonth == nil || *rule.PromotionMonth > 24 || rule.PromotedWrongly > 0 {
			t.Errorf("%s: %+v", rule.Rule, rule)
		}
	}
	roundTrip(t, s)
}

func TestEachLearningWorldMeetsItsTarget(t *testing.T) {
	for world, target := range map[World]float64{"cliff": 1200, "small": 100, "recession": 3900, "risky-sooner": 1050} {
		plan := DefaultPlan(world)
		plan.Runs, plan.Rules = 6, []Rule{EarlyEvidence}
		if r := must(Simulate(t.Context(), plan, nil)).Rules[0]; r.Regret > target || r.PromotedWrongly > 0 {
			t.Errorf("%s: regret %v against a target of %v, with %v promoted wrongly", world, r.Regret, target, r.PromotedWrongly)
		}
	}
}

// Stored reviews are replayed with today's code. These weights were recorded from the
// adaptive rule, so unless the simulator has changed, other weights mean another rule.
// Make such a change a new [WeightRule], or a new revision if it mends a fault.
func TestTheAdaptiveRuleStaysAsStoredReviewsKnowIt(t *testing.T) {
	plan := DefaultPlan(BenchmarkWorld)
	plan.Runs, plan.Months, plan.Rules = 1, 24, []Rule{EarlyEvidence}
	plan.Policy.WeightRule = AdaptiveRule
	weights := must(Simulate(t.Context(), plan, nil)).Rules[0].Weights
	for month, want := range map[int][]float64{
		6: {0.205, 0.65, 0.1398, 0.0052}, 12: {0.0723, 0.9087, 0.014, 0.005}, 24: {0.03, 0.96, 0.005, 0.005},
	} {
		for arm := range want {
			near(t, fmt.Sprintf("the weight of arm %d in month %d", arm, month), weights[arm][month-1], want[arm], 1e-9)
		}
	}
}

func TestEqualArmsAreRarelyPromoted(t *testing.T) {
	plan := DefaultPlan(EqualWorld)
	plan.Runs, plan.Applications, plan.Months, plan.Rules = 100, 1000, 12, []Rule{EarlyEvidence}
	plan.Policy.Window = 4
	r := must(Simulate(t.Context(), plan, nil)).Rules[0]
	if r.Promoted > 0.05 || r.PromotedWrongly != r.Promoted || r.Regret != 0 {
		t.Errorf("promoted %v, wrongly %v, regret %v", r.Promoted, r.PromotedWrongly, r.Regret)
	}
}

func dataPlan() Plan {
	plan := DefaultPlan(DataWorld)
	plan.Runs, plan.Months, plan.Applications, plan.Arms = 6, 8, 1000, models(2)
	plan.Policy.Window, plan.Policy.Amount, plan.Policy.AutoPromote = 2, "principal", true
	safe, risky := Score{PBad: 0.01}, Score{PBad: 0.9}
	plan.Rows = []Row{
		{Weight: 6, Amount: 10, Scores: []Score{safe, safe}},
		{Weight: 0, Amount: 1e9, Bad: true, Scores: []Score{safe, safe}},
		{Weight: 3, Amount: 20, Scores: []Score{risky, safe}},
		{Weight: 1, Amount: 10, Bad: true, Scores: []Score{safe, risky}},
	}
	return plan
}

func TestSimulationOnData(t *testing.T) {
	s := must(Simulate(t.Context(), dataPlan(), nil))
	near(t, "the champion's value", s.Arms[0].Value, 0.6*10-0.1*50, 1e-12)
	near(t, "the challenger's value", s.Arms[1].Value, 0.6*10+0.3*20, 1e-12)
	near(t, "the regret of a fixed split", s.Rules[0].Regret, 8000*0.5*11, 1e-6)
	shared := s.Rules[2]
	if shared.Promoted != 1 || *shared.PromotionMonth != 3 || shared.PromotedWrongly != 0 {
		t.Errorf("want promotion with the first matured month: %+v", shared)
	}
	near(t, "the challenger's weight after it", shared.Weights[1][3], 1-adaptiveFloor, 1e-12)
}

func TestSimulationIsTheSameOnAnyNumberOfProcessors(t *testing.T) {
	plan := DefaultPlan(BenchmarkWorld)
	plan.Runs, plan.Months, plan.Applications, plan.Policy.Window, plan.Policy.Control = 8, 6, 500, 2, 0.05
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	calls := 0
	one := must(Simulate(t.Context(), plan, func(done, total int) {
		calls++
		if done != calls || total != plan.Runs {
			t.Errorf("call %d reported %d of %d", calls, done, total)
		}
	}))
	runtime.GOMAXPROCS(5)
	if diff := cmp.Diff(one, must(Simulate(t.Context(), plan, nil))); diff != "" || calls != plan.Runs {
		t.Errorf("%d calls; %s", calls, diff)
	}
	plan.Seed++
	if cmp.Equal(one.Rules, must(Simulate(t.Context(), plan, nil)).Rules) {
		t.Error("the seed changed nothing")
	}
}

func TestSimulateRefusesBadPlans(t *testing.T) {
	for name, spoil := range map[string]func(*Plan){
		"no runs":         func(p *Plan) { p.Runs = 0 },
		"too much work":   func(p *Plan) { p.Runs, p.Applications = 10_000, 1_000_000 },
		"unknown world":   func(p *Plan) { *p = DefaultPlan("mars") },
		"unknown rule":    func(p *Plan) { p.Rules = []Rule{"greedy"} },
		"no rows":         func(p *Plan) { p.Rows = nil },
		"a score missing": func(p *Plan) { p.Rows[2].Scores = nil },
		"a NaN weight":    func(p *Plan) { p.Rows[0].Weight = math.NaN() },
		"a weight short":  func(p *Plan) { p.Weights = []float64{1} },
	} {
		plan := dataPlan()
		spoil(&plan)
		if _, err := Simulate(t.Context(), plan, nil); !errors.Is(err, fault.ErrInvalid) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Simulate(ctx, dataPlan(), nil); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}
}
