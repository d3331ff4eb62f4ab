package champion

import (
	"slices"
	"strings"
	"testing"
)

// believing returns a ranking in which each arm's lift has an independent error of 1, but for the champion's.
func believing(s State, lifts ...float64) ranking {
	belief := newPosterior(len(lifts))
	copy(belief.lift, lifts)
	for arm := range lifts {
		belief.loans[arm] = minLoans
		if arm > 0 {
			belief.covariance[arm][arm] = 1
		}
	}
	return belief.rank(s.live())
}

func TestEachMoveIsAsLargeAsItsEvidenceAndSaysWhy(t *testing.T) {
	for name, c := range map[string]struct {
		from, lifts, want []float64
		kept              float64
		says              string
	}{
		"a sure gain": {from: []float64{0.7, 0.3}, lifts: []float64{0, 1}, want: []float64{0.5, 0.5},
			says: "takes 20% of the traffic from m0, as it is 84% likely to earn more"},
		"an unsure gain": {from: []float64{0.7, 0.3}, lifts: []float64{0, 0.5}, want: []float64{0.67, 0.33},
			says: "takes 3% of the traffic from m0, as it is 69% likely to earn more; that is too unsure for the full step of 20%"},
		"a retreat at little over even odds": {from: []float64{0.2, 0.8}, lifts: []float64{0, -0.1}, want: []float64{0.4, 0.6},
			says: "m0 takes 20% of the traffic from m1, as it is 54% likely to earn more"},
		"a leader in doubt": {from: []float64{0.1, 0.9}, lifts: []float64{0, 0.2}, want: []float64{0.13, 0.87},
			says: "m0 takes 3% of the traffic from m1, as it is 42% likely to be best and had only 10%"},
		"an arm below the floor": {from: []float64{1, 0}, lifts: []float64{0, -5}, want: []float64{0.995, 0.005},
			says: "as it was below the floor of 0.5%"},
		"a share for a proof": {from: []float64{0.5, 0.5}, lifts: []float64{0, 3}, kept: 0.4, want: []float64{0.4, 0.6},
			says: "aims to keep 40% for m0, which is under 1% likely to be best, " +
				"because a proof needs loans that only the champion would make"},
		"a harmful arm beside two that are alike": {from: []float64{0.2, 0.6, 0.2}, lifts: []float64{0, 0, -9},
			want: []float64{0.3955, 0.5993, 0.0052},
			says: "m0 takes 19.48% of the traffic from m2, as it is over 99% likely to earn more"},
	} {
		arms := []Arm{{Model: "m0"}, {Model: "m1"}, {Model: "m2"}}[:len(c.from)]
		r := Result{Next: must(Start(DefaultPolicy(1, 5), arms, c.from))}
		ranked := believing(r.Next, c.lifts...)
		ranked.championShare, ranked.isForProof = c.kept, true
		r.moveWeights(ranked)
		if got := weightsOf(r.Next); !slices.Equal(got, c.want) || !strings.Contains(r.Changes[0].Reason, c.says) {
			t.Errorf("%s: got %v, want %v; it says: %s", name, got, c.want, r.Changes[0].Reason)
		}
	}
}

func TestCalmWeightsMoveFarLessBetweenEqualCards(t *testing.T) {
	moved := map[WeightRule]float64{}
	for _, rule := range []WeightRule{AdaptiveRule, CalmRule} {
		plan := DefaultPlan(EqualWorld)
		plan.Runs, plan.Months, plan.Applications, plan.Rules = 12, 24, 1000, []Rule{EarlyEvidence}
		plan.Policy.WeightRule = rule
		moved[rule] = must(Simulate(t.Context(), plan, nil)).Rules[0].TrafficMoved
	}
	if moved[CalmRule] > 0.65*moved[AdaptiveRule] {
		t.Errorf("traffic moved: %v", moved)
	}
}

func TestTrafficMovedIsHalfTheSumOfTheChanges(t *testing.T) {
	plan := dataPlan()
	plan.Runs = 1
	s := must(Simulate(t.Context(), plan, nil))
	// The fixed split never moves. The last rule goes once from an even split to the floor.
	near(t, "a fixed split's", s.Rules[0].TrafficMoved, 0, 0)
	near(t, "a rollout's", s.Rules[3].TrafficMoved, 0.5-adaptiveFloor, 1e-12)
}
