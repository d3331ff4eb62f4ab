package champion

import "testing"

// simulateFeed simulates a few runs of production's default rule.
func simulateFeed(t *testing.T, world World, edit func(*Plan)) (RuleResult, Simulation) {
	t.Helper()
	plan := DefaultPlan(world)
	plan.Rules, plan.Runs, plan.Months = []Rule{EarlyEvidence}, 4, 24
	edit(&plan)
	simulation := must(Simulate(t.Context(), plan, nil))
	return simulation.Rules[0], simulation
}

func TestWalkAwaysDoNotHelpALooserChallenger(t *testing.T) {
	t.Parallel()
	serviced, simulation := simulateFeed(t, "walk-aways", func(*Plan) {})
	near(t, "the true lift", simulation.Arms[1].Value-simulation.Arms[0].Value, -0.021, 0.0005)
	if weight := serviced.Weights[1][17]; weight > 0.15 || serviced.HeldBack > 0 || serviced.Promoted > 0 {
		t.Errorf("from a servicer's files, the challenger has %v in month 18: %+v", weight, serviced)
	}
	alone, _ := simulateFeed(t, "walk-aways", func(plan *Plan) {
		plan.Months, plan.Policy.UnreportedGood, plan.Policy.AutoPromote = 36, true, true
	})
	if alone.Promoted == 0 || alone.PromotedAutomatically > 0 {
		t.Errorf("from defaults alone, %v of runs look promotable and %v were promoted", alone.Promoted, alone.PromotedAutomatically)
	}
}

func TestEarlyRepaymentHoldsNoMonthBack(t *testing.T) {
	t.Parallel()
	if result, _ := simulateFeed(t, "prepayment", func(*Plan) {}); result.HeldBack > 0 {
		t.Errorf("%v of runs held a month back", result.HeldBack)
	}
}

func TestLateBadsDoNotHelpALooserChallenger(t *testing.T) {
	t.Parallel()
	result, simulation := simulateFeed(t, "late-bads", func(plan *Plan) { plan.Runs, plan.Months = 8, 12 })
	near(t, "the true lift", simulation.Arms[1].Value-simulation.Arms[0].Value, -0.029, 0.0005)
	if weight := result.Weights[1][11]; weight > 0.3 {
		t.Errorf("the challenger has %v in month 12", weight)
	}
}

// The volume is high enough for the bias of repeat applications to show in every run.
func TestRepeatApplicantsPromoteAnEqualCardUnlessEachCountsOnce(t *testing.T) {
	t.Parallel()
	promotedShare := func(person string) float64 {
		result, _ := simulateFeed(t, "reapply", func(plan *Plan) {
			plan.Runs, plan.Months, plan.Applications = 2, 6, 200_000
			plan.Policy.Window, plan.Policy.Person = 1, person
		})
		return result.PromotedWrongly
	}
	if byID, byPerson := promotedShare(""), promotedShare("person"); byID != 1 || byPerson != 0 {
		t.Errorf("false promotions: %v by id and %v by person", byID, byPerson)
	}
}

// The first month's window ends in month 13, while its last bads are still on their way.
func TestTheFirstMonthsWaitForTheirLateBads(t *testing.T) {
	t.Parallel()
	result, _ := simulateFeed(t, "late-equal", func(plan *Plan) { plan.Runs, plan.Months, plan.Applications = 2, 14, 15_000 })
	if result.Promoted > 0 {
		t.Errorf("%v of runs had a promotable arm", result.Promoted)
	}
}
