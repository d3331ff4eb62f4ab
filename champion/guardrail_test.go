package champion

import (
	"slices"
	"strings"
	"testing"
)

// Bad rates double on new loans after two good years, and bads show from age 3.
func TestAGuardrailTripsWithinSixMonthsOfADoubling(t *testing.T) {
	const start = 24
	policy := adaptiveWindowOf(12)
	policy.MaxBadRate, policy.MaxStep = 0.1, 0
	l := newAdaptiveLender(1, policy, cutoffs(0.08, 0.15), []float64{0.1, 0.9})
	l.worst, l.firstBadAge, l.history[1], l.history[2] = 0.2, 3, 0, 0
	for month := range start + 6 {
		if month == start {
			l.stress = 2
		}
		l.files = l.files[max(len(l.files)-13*3000, 0):]
		r := l.run(month, 3000)
		if l.Arms[1].Role == Suspended {
			if month < start || !strings.Contains(r.Changes[0].Reason, "on applications since") {
				t.Errorf("month %d: %s", month, r.Changes[0].Reason)
			}
			return
		}
	}
	t.Error("the guardrail did not trip")
}

func TestAGuardrailNeverFavoursAWorseArm(t *testing.T) {
	for name, test := range map[string]struct {
		limit func(*Policy)
		arms  []Arm
		want  []float64
	}{
		"the champion is worse":          {func(p *Policy) { p.MaxBadRate = 0.1 }, cutoffs(0.45, 0.3), []float64{0.5, 0.5}},
		"the champion breaks it by less": {func(p *Policy) { p.MaxBadRate = 0.1 }, cutoffs(0.3, 0.45), []float64{1, 0}},
		"only a challenger keeps it":     {func(p *Policy) { p.MaxBadRate = 0.1 }, cutoffs(0.45, 0.3, 0.15), []float64{0.3334, 0, 0.6666}},
		"the champion approves fewer":    {func(p *Policy) { p.MinApprovalRate = 0.5 }, cutoffs(0.1, 0.2), []float64{0.5, 0.5}},
		"the champion approves more":     {func(p *Policy) { p.MaxApprovalRate = 0.3 }, cutoffs(0.3, 0.2), []float64{0.5, 0.5}},
	} {
		t.Run(name, func(t *testing.T) {
			policy := adaptiveWindowOf(1)
			policy.MaxStep = 0
			test.limit(&policy)
			l := newAdaptiveLender(1, policy, test.arms, Even(len(test.arms)))
			l.decide(0, 6000)
			l.report(l.files, endOf(1))
			if released := must(Review(l.State, Inputs{Tally: l.tally, Date: endOf(1), Complete: endOf(1)})); released.Next.Arms[1].Role != Suspended {
				t.Error("a stored review of revision 0 would not replay")
			}
			r := l.review(endOf(1))
			wantWeights(t, r.Next, test.want...)
			warned := slices.ContainsFunc(r.Evidence.Warnings, func(w string) bool { return strings.Contains(w, "is not suspended") })
			if r.Evidence.Arms[1].Breach == "" || warned != (test.want[1] > 0) {
				t.Errorf("warnings %q", r.Evidence.Warnings)
			}
		})
	}
}

func TestYoungMonthsSpareAnArmAtItsLimit(t *testing.T) {
	policy := adaptiveWindowOf(6)
	policy.MaxBadRate, policy.MaxStep = 0.15, 0
	suspended := 0
	for seed := range uint64(100) {
		l := newAdaptiveLender(seed, policy, cutoffs(0.1, 0.3), []float64{0.1, 0.9})
		for month := range 12 {
			l.run(month, 300)
		}
		if l.Arms[1].Role == Suspended {
			suspended++
		}
	}
	if suspended > 2 {
		t.Errorf("%d of 100 arms whose bad rate is at the limit were suspended", suspended)
	}
}
