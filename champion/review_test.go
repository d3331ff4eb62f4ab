package champion

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestWeightLeavesPoorArmsStepByStep(t *testing.T) {
	for name, test := range map[string]struct {
		arms []Arm
		want []float64 // the champion's weight after each month
	}{
		"a champion that approves too many":     {cutoffs(0.4, 0.16), []float64{0.7, 0.5, 0.3, 0.1, 0.05}},
		"a champion that declines everyone":     {cutoffs(0, 0.16), []float64{0.7, 0.5, 0.3, 0.1, 0.05}},
		"a challenger that declines nearly all": {cutoffs(0.16, 0.002), []float64{0.7, 0.9, 0.95, 0.95}},
		"a challenger that approves everyone":   {cutoffs(0.16, 1), []float64{0.7, 0.9, 0.95, 0.95}},
	} {
		l := newLender(1, windowOf(1), test.arms, nil)
		for month, want := range test.want {
			near(t, name, l.run(month, 3000).Next.Arms[0].Weight, want, 0.002)
		}
	}
}

func TestTooLittleEvidenceMovesNothing(t *testing.T) {
	l := newLender(1, windowOf(1), cutoffs(0.5, 0.16), nil)
	l.decide(0, 150)
	if r := l.closeMonth(1); r.Changes != nil || r.Evidence.Arms[1].ProbabilityBest != nil {
		t.Errorf("150 applications gave %+v", r.Changes)
	}
	l.run(2, 3000)
	l.State = must(l.Add(cutoffs(0.15)[0]))
	l.run(3, 3000)
	wantWeights(t, l.State, 0.4278, 0.4722, 0.1)
}

func TestSplitOrRepeatedReportsGiveTheSameWeights(t *testing.T) {
	guarded, automatic := windowOf(2), windowOf(2)
	guarded.Amount, guarded.MaxBadRate = "principal", 0.11
	automatic.AutoPromote = true
	for name, test := range map[string]struct {
		policy Policy
		arms   []Arm
	}{
		"close arms":     {windowOf(2), cutoffs(0.12, 0.16, 0.2)},
		"a suspension":   {guarded, cutoffs(0.12, 0.16, 0.4)},
		"auto-promotion": {automatic, cutoffs(0.4, 0.16, 0.18)},
	} {
		deliver := func(seed uint64, files, repeats int) State {
			l := newLender(seed, test.policy, test.arms, Even(3))
			for month := range 5 {
				l.decide(month, 1500)
				reports := slices.Clone(l.files)
				if files > 1 {
					slices.Reverse(reports)
				}
				for range repeats {
					for part := range slices.Chunk(reports, len(reports)/files) {
						l.report(part, endOf(month))
						l.review(endOf(month))
					}
				}
			}
			return l.State
		}
		for seed := range uint64(3) {
			whole := deliver(seed, 1, 1)
			if slices.Equal(weightsOf(whole), []float64{0.3334, 0.3333, 0.3333}) {
				t.Fatalf("%s: the weights never moved", name)
			}
			if diff := cmp.Diff(whole, deliver(seed, 5, 2)); diff != "" {
				t.Errorf("%s, seed %d:\n%s", name, seed, diff)
			}
		}
	}
}

func TestDatesCannotBuyAnExtraStep(t *testing.T) {
	l := newLender(1, windowOf(1), cutoffs(0.4, 0.16), nil)
	l.decide(0, 3000)
	wantWeights(t, l.closeMonth(5).Next, 0.5, 0.5)
	for _, month := range []int{3, 5, 4, 5} {
		wantWeights(t, l.review(endOf(month)).Next, 0.5, 0.5)
	}
	l.State = must(must(l.Pause()).Resume())
	wantWeights(t, l.review(endOf(5)).Next, 0.5, 0.5)
	wantWeights(t, l.review(endOf(5).AddDate(0, 0, 1)).Next, 0.3, 0.7)
}

func TestWithoutAReportWeightsWaitForAMonthToMature(t *testing.T) {
	l := newLender(1, windowOf(1), cutoffs(0.4, 0.16), nil)
	l.run(0, 3000)
	l.report(l.files, endOf(1))
	prompt := func(month int) {
		l.State = must(Review(l.State, Inputs{Tally: l.tally, Date: endOf(month), Complete: endOf(1), NoNewReport: true})).Next
	}
	prompt(1)
	wantWeights(t, l.State, 0.5, 0.5)
	prompt(2)
	wantWeights(t, l.State, 0.5, 0.5)
}

func TestOverdueLoansHoldAMonthBack(t *testing.T) {
	l := newLender(1, windowOf(1), cutoffs(0.16, 0.4), nil)
	l.history = []float64{500, 500}
	var goods int64
	for _, f := range l.decide(0, 3000) {
		if f.Loan == Open && f.badOn.IsZero() {
			goods++
		} else if f.Loan == Open {
			l.set(f, Bad)
		}
	}
	r := l.review(endOf(1))
	if e := r.Evidence; e.Months[0].Maturity != HeldBack || e.Overdue != goods || e.Arms[0].Value != nil ||
		r.Changes != nil || len(e.Warnings) != 2 {
		t.Errorf("with only bads reported: %+v", r)
	}

	l.Policy.UnreportedGood = true
	stale := must(Review(l.State, Inputs{Tally: l.tally, Date: endOf(3), Complete: endOf(0)})).Evidence
	if stale.Months[0].Maturity != Young || stale.Arms[0].Value != nil {
		t.Errorf("silence counted as good past the reports' date: %+v", stale.Months)
	}
	assumed := *l.review(endOf(1)).Evidence.Arms[1].Lift
	l.Policy.UnreportedGood = false
	reported := l.closeMonth(1).Evidence.Arms[1].Lift
	near(t, "the lift with goods assumed", assumed.Estimate, reported.Estimate, 1e-12)
	near(t, "its lower bound", assumed.Low, reported.Low, 1e-12)
}

func TestCorrectionsLeaveNoTrace(t *testing.T) {
	l := newLender(1, windowOf(1), cutoffs(0.16, 0.4), nil)
	l.decide(0, 1000)
	l.closeMonth(1)
	before := l.review(endOf(1))
	for _, f := range l.files[:300] {
		right := f.Loan
		l.set(f, Bad)
		l.set(f, right)
	}
	if diff := cmp.Diff(before, l.review(endOf(1))); diff != "" {
		t.Error(diff)
	}
}

func TestEarlyEvidenceMovesWeightsButNeverPromotes(t *testing.T) {
	plenty := []float64{0, 50, 50, 50, 50, 1000}
	for name, test := range map[string]struct {
		history []float64
		on      bool
		month   int
		want    float64
	}{
		"F is 0.5":            {plenty, true, 2, 0.5},
		"F is only 0.25":      {plenty, true, 1, 0.7},
		"turned off":          {plenty, false, 2, 0.7},
		"F rests on few bads": {[]float64{0, 20, 20, 20, 20}, true, 2, 0.7},
	} {
		policy := windowOf(4)
		policy.EarlyEvidence, policy.AutoPromote = test.on, true
		l := newLender(1, policy, cutoffs(0.45, 0.16), nil)
		l.history = test.history
		l.decide(0, 5000)
		r := l.closeMonth(test.month)
		if challenger := r.Evidence.Arms[1]; r.Next.Arms[0].Weight != test.want || challenger.Lift != nil || challenger.Promotable {
			t.Errorf("%s: weights %v, %+v", name, weightsOf(r.Next), challenger)
		}
	}
}

func TestYoungLoansThatReportsLeaveOutDoNotLookGood(t *testing.T) {
	l := newLender(1, windowOf(4), cutoffs(0.16, 0.45), nil)
	l.history = []float64{0, 50, 50, 50, 50}
	first := l.decide(0, 3000)
	l.decide(1, 3000)
	l.decide(2, 3000)
	if r := l.review(endOf(3)); r.Changes != nil || !r.Evidence.Months[0].FewBads {
		t.Errorf("with no bad reported: %+v", r)
	}
	l.report(first, endOf(4))
	r := l.review(endOf(4))
	if r.Evidence.earlyMonths() != 0 || len(r.Evidence.Warnings) != 1 {
		t.Errorf("with only the matured month reported: %+v", r.Evidence)
	}
	wantWeights(t, r.Next, 0.9, 0.1)
}

func TestPromotionAndRollback(t *testing.T) {
	l := newLender(1, windowOf(1), cutoffs(0.4, 0.16), nil)
	l.run(0, 3000)
	r := l.run(1, 3000)
	if summary := strings.Join(r.Evidence.Summary, " "); l.Champion() != 0 || !strings.Contains(summary, "pd@1#1 can be promoted") {
		t.Errorf("champion %d; summary: %s", l.Champion(), summary)
	}
	wantWeights(t, must(l.Promote(1, r.Evidence, false)), 0.05, 0.95)

	l.Policy.AutoPromote = true
	r = l.run(2, 3000)
	if l.Champion() != 1 || r.Changes[0].Kind != AutoPromoted {
		t.Fatalf("no automatic promotion: %+v", r.Changes)
	}
	if old := l.run(3, 3000).Evidence.Arms[0]; old.Lift.High >= 0 || old.Scored != 12_000 {
		t.Errorf("the old champion should still be compared: %+v", old)
	}
	l.State = must(l.Rollback())
	r = l.run(4, 3000)
	if l.Champion() != 0 || r.Changes != nil {
		t.Errorf("a review undid the rollback: %+v", r.Changes)
	}
}

func TestGuardrailsSuspendChallengersOnEvidence(t *testing.T) {
	policy := windowOf(2)
	policy.MaxBadRate, policy.MinApprovalRate, policy.MaxApprovalRate = 0.12, 0.1, 0.9
	l := newLender(1, policy, cutoffs(0.01, 0.16, 0.02, 0.49, 0.4), Even(5))
	l.decide(0, 3000)
	r := must(Review(l.State, Inputs{Tally: l.tally, Date: endOf(0), NoNewReport: true}))
	if len(r.Changes) != 2 || !strings.Contains(r.Changes[0].Reason, "below the limit of 10%") ||
		!strings.Contains(r.Changes[1].Reason, "above the limit of 90%") {
		t.Errorf("want arms 2 and 3 suspended for their approval rates: %+v", r.Changes)
	}
	if r.Evidence.Arms[0].Breach == "" {
		t.Error("the champion's breach should be shown")
	}
	l.State = r.Next
	wantWeights(t, l.State, 0.6, 0.2, 0, 0, 0.2)
	r = l.closeMonth(2)
	if r.Changes[0].Arm != 4 || !strings.Contains(r.Changes[0].Reason, "bad rate") || l.Arms[1].Role != Challenger {
		t.Errorf("want only arm 4 suspended for its bad rate: %+v", r.Changes)
	}

	l.State = must(l.Reinstate(2))
	l.closeMonth(2)
	if l.Arms[2].Role != Challenger {
		t.Error("old evidence suspended a reinstated arm")
	}
	l.run(3, 500)
	if l.Arms[2].Role != Suspended {
		t.Error("new evidence should suspend it again")
	}
}

func TestGuardrailsSpareAnArmAtItsLimit(t *testing.T) {
	policy := windowOf(1)
	policy.MaxBadRate, policy.MaxApprovalRate = 0.15, 0.6
	suspended := 0
	for seed := range uint64(100) {
		l := newLender(seed, policy, cutoffs(0.1, 0.3), []float64{0.9, 0.1})
		for month := range 8 {
			l.run(month, 1+month*month*10)
		}
		if l.Arms[1].Role == Suspended {
			suspended++
		}
	}
	if suspended > 2 {
		t.Errorf("%d of 100 arms exactly at their limits were suspended", suspended)
	}
	if (badRate{exposure: 2, bad: 2, badSquare: 2}).exceeds(0.001) {
		t.Error("two early bads broke a guardrail")
	}
}

func TestTrafficCheckFindsAnArmWithoutTraffic(t *testing.T) {
	l := newLender(1, windowOf(1), cutoffs(0.1, 0.2), []float64{0.95, 0.05})
	if e := l.run(0, 20_000).Evidence; !e.TrafficOK || e.Arms[1].Expected != 1000 {
		t.Fatalf("sound traffic: %+v", e)
	}
	for range 400 {
		l.tally.Add(l.State, Facts{Date: endOf(1), Decision: Decision{ScoredBy: 0b11}})
	}
	if e := l.review(endOf(1)).Evidence; e.TrafficOK || e.Arms[1].TrafficOK {
		t.Errorf("an arm drew none of 400: %+v", e.Arms[1])
	}
}

func TestReviewRefusesAnotherRolloutsTally(t *testing.T) {
	lone := must(Start(windowOf(1), models(1), nil))
	if _, err := Review(lone, Inputs{Tally: swapTally(0.5, nil), Date: endOf(1)}); err == nil {
		t.Error("a tally of two arms was accepted for one")
	}
}

func BenchmarkReview(b *testing.B) {
	plan := DefaultPlan(BenchmarkWorld)
	world := must(plan.population())
	l := newLender(1, plan.Policy, world.arms, nil)
	p := newSimulatedRollout(EarlyEvidence, world, l.State, nil)
	scores := make([]Score, len(world.arms))
	for month := range plan.Months {
		p.openMonth(plan.Applications)
		for range plan.Applications {
			p.receive(world.next(l.random, month, plan.Policy.Window, scores), scores)
		}
		if err := p.closeMonth(); err != nil {
			b.Fatal(err)
		}
	}
	in := Inputs{Tally: p.tally, Date: p.state.LastReview, Complete: p.state.LastReview}
	for b.Loop() {
		must(Review(p.state, in))
	}
	b.ReportMetric(float64(len(p.tally.Cells))/float64(plan.Months), "keys/month")
}
