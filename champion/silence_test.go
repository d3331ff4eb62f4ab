package champion

import (
	"slices"
	"strings"
	"testing"
)

// reportDefaultsAlone plays a year of a rollout whose lender reports only bad
// loans, and in which a share of the approvals walk away. It returns the inputs of
// a review once every month has matured.
func reportDefaultsAlone(arms []Arm, walkAway float64, tellsOfWalkAways bool) (State, Inputs) {
	policy := windowOf(3)
	policy.UnreportedGood, policy.AutoPromote = true, true
	l := newLender(1, policy, arms, []float64{0.5, 0.5})
	for month := range 12 {
		for _, f := range l.decide(month, 5000) {
			switch walked := l.random.Float64() < walkAway; {
			case f.Loan != Open:
			case walked && tellsOfWalkAways:
				l.set(f, NotTakenUp)
			case !walked && !f.badOn.IsZero():
				l.set(f, Bad)
			}
		}
	}
	return l.State, Inputs{Tally: l.tally, Date: endOf(15), Complete: endOf(15), Revision: LatestRevision()}
}

func TestAnAutomaticPromotionNeverRestsOnSilence(t *testing.T) {
	for name, c := range map[string]struct {
		arms                         []Arm
		walkAway                     float64
		tellsOfWalkAways             bool
		promotable, promoted, warned bool
	}{
		"looser and worse":       {cutoffs(0.15, 0.25), 0.4, false, true, false, true},
		"walk-aways reported":    {cutoffs(0.15, 0.25), 0.4, true, false, false, false},
		"looser and better":      {cutoffs(0.08, 0.16), 0.4, true, true, true, false},
		"tighter and better":     {cutoffs(0.35, 0.16), 0, false, true, true, false},
		"no outcome is reported": {cutoffs(0.15, 0.5), 1, false, true, false, true},
	} {
		t.Run(name, func(t *testing.T) {
			result := must(Review(reportDefaultsAlone(c.arms, c.walkAway, c.tellsOfWalkAways)))
			warned := slices.ContainsFunc(result.Evidence.Warnings, func(w string) bool { return strings.Contains(w, "walk-aways") })
			promotable, promoted := result.Evidence.Arms[1].Promotable, result.Next.Champion() == 1
			if promotable != c.promotable || promoted != c.promoted || warned != c.warned {
				t.Errorf("promotable %v, promoted %v, warnings %q", promotable, promoted, result.Evidence.Warnings)
			}
		})
	}
}

func TestARevision0ReviewStillTrustsSilence(t *testing.T) {
	state, in := reportDefaultsAlone(cutoffs(0.15, 0.25), 0.4, false)
	in.Revision = 0
	if must(Review(state, in)).Next.Champion() != 1 {
		t.Error("a stored review that promoted would not replay")
	}
}

func TestALagMakesEveryMonthYounger(t *testing.T) {
	l := newLender(1, windowOf(6), cutoffs(0.15, 0.25), nil)
	l.history = []float64{0, 100, 100, 100, 100, 100, 100}
	for month := range 10 {
		l.report(l.decide(month, 1000), endOf(9))
	}
	l.report(l.files, endOf(9))
	prompt := must(Review(l.State, Inputs{Tally: l.tally, Date: endOf(9), Complete: endOf(9), History: l.history})).Evidence
	late := must(Review(l.State, Inputs{Tally: l.tally, Date: endOf(11), Complete: endOf(11), ReportLag: 2,
		MaturityLag: 2, History: l.history})).Evidence
	for i, month := range late.Months {
		if want := prompt.Months[i]; month.Maturity != want.Maturity || month.Counts != want.Counts {
			t.Errorf("two months later, with a lag of two: %+v, want %+v", month, want)
		}
	}
	near(t, "the early lift", *late.Arms[1].EarlyLift, *prompt.Arms[1].EarlyLift, 0)
}

func TestARepeatApplicationIsNoEvidence(t *testing.T) {
	l := newLender(1, windowOf(1), cutoffs(0.15, 0.25), nil)
	before := l.run(0, 500).Evidence
	for _, f := range l.files {
		f.Repeat = true
		l.tally.Add(l.State, f.Facts)
		l.set(f, Bad)
	}
	after := l.review(endOf(0)).Evidence
	if after.Repeats != 500 || after.Months[0] != before.Months[0] || after.Arms[1].Expected != before.Arms[1].Expected {
		t.Errorf("%d repeats changed %+v to %+v", after.Repeats, before.Months[0], after.Months[0])
	}
}
