package champion

import (
	"strings"
	"testing"
)

func TestTheNextStepFollowsTheRollout(t *testing.T) {
	arms := cutoffs(0.3, 0.16, 0.49)
	for i, name := range []string{"old", "better", "worse"} {
		arms[i].Model = name
	}
	l := newAdaptiveLender(1, adaptiveWindowOf(1), arms, Even(3))
	month := 0
	for _, step := range []struct {
		change func()
		kind   StepKind
		begins string
	}{
		{func() {}, StepWait, "Send applications"},
		{func() { l.decide(0, 6000) }, StepWait, "Let the rollout run"},
		{func() { month = 1 }, StepRepair, "Send the missing outcomes of the loans of 2025-01"},
		{func() { l.report(l.files, endOf(1)) }, StepPromote, "Promote better: matured loans prove that it earns more than old."},
		{func() { l.State = must(l.Pause()) }, StepDecide, "Resume the rollout"},
		{func() { l.State = must(must(l.Resume()).Promote(1, Evidence{}, true)) }, StepDecide, "Drop worse"},
		{func() { l.State = must(l.Drop(2)) }, StepWait, "Keep better as champion"},
		{func() { l.State = must(l.Rollback()) }, StepDecide, "Decide whether to promote better"},
		{func() { l.Policy.MaxBadRate = 0.01 }, StepRepair, "Replace old or change its cut-off"},
		{func() { l.State = must(l.HandOver("next")) }, StepNone, "Nothing is left to do: rollout next has taken over"},
	} {
		step.change()
		in := Inputs{Tally: l.tally, Date: endOf(month), Complete: endOf(month), Revision: LatestRevision()}
		if e := must(Review(l.State, in)).Evidence; e.NextStepKind != step.kind || !strings.HasPrefix(e.NextStep, step.begins) {
			t.Errorf("got %s %q, want %s %q", e.NextStepKind, e.NextStep, step.kind, step.begins)
		}
	}
}

func TestNoPromotionIsMadeOrAdvisedWhileTheTrafficCheckFails(t *testing.T) {
	policy := adaptiveWindowOf(1)
	policy.AutoPromote = true
	for _, isSound := range []bool{true, false} {
		l := newAdaptiveLender(1, policy, cutoffs(0.4, 0.16), Even(2))
		l.decide(0, 3000)
		if !isSound {
			// The log claims that the champion had nine tenths of the traffic.
			traffic := l.tally.Traffic[ArmMonth{january, 0}]
			traffic.Expected = 2700
			l.tally.Traffic[ArmMonth{january, 0}] = traffic
		}
		r := l.closeMonth(1)
		if !r.Evidence.Arms[1].Promotable || r.Evidence.TrafficOK != isSound {
			t.Fatalf("the evidence is not as planned: %+v", r.Evidence)
		}
		if promoted, advised := r.Next.Champion() == 1, r.Evidence.NextStepKind == StepPromote; promoted != isSound || advised != isSound {
			t.Errorf("with sound traffic %v: promoted %v, advised %v", isSound, promoted, advised)
		}
	}
}
