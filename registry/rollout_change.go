package registry

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// change makes one change by hand. Every control goes through it, and so through the four-eyes rule.
func (ro *Rollout) change(ctx context.Context, by By, step func(writeTx, *rolloutState) (transition, error)) (RolloutState, error) {
	var changed RolloutState
	err := ro.portfolio.write(ctx, by, func(w writeTx) error {
		s, err := w.rollout(ro.name)
		if err != nil {
			return err
		}
		if w, err = w.changing(s); err != nil {
			return err
		}
		t, err := step(w, s)
		if err != nil {
			return err
		}
		changed, err = w.changeAndWarn(s, t)
		return err
	})
	return changed, err
}

// changeAndWarn is changeByHand, with a warning of each way in which the change could have applications refused.
func (w writeTx) changeAndWarn(from *rolloutState, t transition) (RolloutState, error) {
	warn := w.lackedFeatures
	if len(from.Arms) == 0 && t.next.Replaces.Rollout != "" {
		warn = w.lackedBySuccessor
	}
	warnings, err := warn(from, t.next)
	// A card that cannot be read must not stand in the way of a pause or a drop.
	if err != nil && !fault.OfRequest(err) {
		return RolloutState{}, err
	}
	changed, err := w.changeByHand(from, t)
	changed.Warnings = warnings
	return changed, err
}

// changeWhole applies a transition that concerns no one arm.
func (ro *Rollout) changeWhole(ctx context.Context, by By, kind record.Kind, summary string,
	step func(champion.State) (champion.State, error)) (RolloutState, error) {
	return ro.change(ctx, by, func(_ writeTx, s *rolloutState) (transition, error) {
		next, err := step(s.State)
		return transition{next: next, kind: kind, summary: summary}, err
	})
}

// changeArm applies a transition to one arm, whose name follows the verb in the summary.
func (ro *Rollout) changeArm(ctx context.Context, by By, arm string, kind record.Kind, verb string,
	step func(champion.State, int) (champion.State, error)) (RolloutState, error) {
	return ro.change(ctx, by, func(w writeTx, s *rolloutState) (transition, error) {
		position, err := w.findArm(s, arm)
		if err != nil {
			return transition{}, err
		}
		next, err := step(s.State, position)
		return transition{next: next, kind: kind, summary: verb + " " + s.Name(position)}, err
	})
}

// findArm also follows an alias.
func (r readTx) findArm(s *rolloutState, arm string) (int, error) {
	position, err := s.Find(arm)
	if err != nil && strings.Contains(arm, "@") {
		if m, unresolved := r.model(arm); unresolved == nil {
			return s.Find(m.label())
		}
	}
	return position, err
}

// Add adds a challenger, or a shadow if arm.Role says so; see [RolloutOptions].Arms.
func (ro *Rollout) Add(ctx context.Context, by By, arm champion.Arm) (RolloutState, error) {
	measured, err := ro.portfolio.measureCutoffs(ctx, arm)
	if err != nil {
		return RolloutState{}, err
	}
	arm = measured[0]
	prior, err := ro.relearnPrior(ctx, by, func(r readTx, s champion.State) (champion.State, error) {
		if arm.Role == champion.Shadow {
			// A shadow needs no second person, so it must not change what moves the weights.
			return champion.State{}, nil
		}
		arms, err := r.resolveArms(arm)
		if err != nil {
			return s, err
		}
		return s.Add(arms[0])
	})
	if err != nil {
		return RolloutState{}, err
	}
	return ro.change(ctx, by, func(w writeTx, s *rolloutState) (transition, error) {
		arms, err := w.resolveArms(arm)
		if err != nil {
			return transition{}, err
		}
		next, err := s.Add(arms[0])
		return transition{next: prior.attachTo(next), kind: record.KindAdd,
			summary: fmt.Sprintf("added %s as a %s", arms[0].Model, cmp.Or(arm.Role, champion.Challenger))}, err
	})
}

// measureCutoffs turns approval rates into scores ahead of a write. That scores the
// latest applicants, which would take too long while decisions wait for the lock.
func (p *Portfolio) measureCutoffs(ctx context.Context, arms ...champion.Arm) ([]champion.Arm, error) {
	if !slices.ContainsFunc(arms, func(arm champion.Arm) bool { return arm.Cutoff.ApprovalRate != 0 }) {
		return arms, nil
	}
	return view(ctx, p, func(r readTx) ([]champion.Arm, error) { return r.resolveArms(arms...) })
}

// Drop ends an arm's traffic and scoring.
func (ro *Rollout) Drop(ctx context.Context, by By, arm string) (RolloutState, error) {
	return ro.changeArm(ctx, by, arm, record.KindDrop, "dropped", champion.State.Drop)
}

// Reinstate gives traffic back to an arm that a guardrail suspended.
func (ro *Rollout) Reinstate(ctx context.Context, by By, arm string) (RolloutState, error) {
	return ro.changeArm(ctx, by, arm, record.KindReinstate, "reinstated", champion.State.Reinstate)
}

// Hold fixes an arm's weight until it is released.
func (ro *Rollout) Hold(ctx context.Context, by By, arm string, weight float64) (RolloutState, error) {
	return ro.changeArm(ctx, by, arm, record.KindHold, "held the weight of", func(s champion.State, i int) (champion.State, error) {
		return s.Hold(i, weight)
	})
}

// Release lets the evidence move a held arm's weight again.
func (ro *Rollout) Release(ctx context.Context, by By, arm string) (RolloutState, error) {
	return ro.changeArm(ctx, by, arm, record.KindRelease, "released", champion.State.Release)
}

// Cap limits an arm's weight. A limit of 0 lifts the cap.
func (ro *Rollout) Cap(ctx context.Context, by By, arm string, limit float64) (RolloutState, error) {
	verb := fmt.Sprintf("put a cap of %g on", limit)
	if limit == 0 {
		verb = "lifted the cap on"
	}
	return ro.changeArm(ctx, by, arm, record.KindCap, verb,
		func(s champion.State, i int) (champion.State, error) { return s.Cap(i, limit) })
}

// SetWeights gives a weight to each live arm, in order; none makes them even. With
// hold they stay so, and without it every arm is released.
func (ro *Rollout) SetWeights(ctx context.Context, by By, weights []float64, hold bool) (RolloutState, error) {
	summary := "set the weights"
	if hold {
		summary = "set and held the weights"
	}
	return ro.changeWhole(ctx, by, record.KindSetWeights, summary, func(s champion.State) (champion.State, error) {
		if len(weights) == 0 {
			return s.SetWeights(champion.Even(len(liveWeights(s))), hold)
		}
		return s.SetWeights(weights, hold)
	})
}

// SetPolicy lets edit change a copy of the settings, perhaps more than once.
// Gain, loss, window and amount are fixed.
func (ro *Rollout) SetPolicy(ctx context.Context, by By, edit func(*champion.Policy)) (RolloutState, error) {
	prior, err := ro.priorForNewRule(ctx, by, edit)
	if err != nil {
		return RolloutState{}, err
	}
	return ro.change(ctx, by, func(w writeTx, s *rolloutState) (transition, error) {
		policy := s.Policy
		edit(&policy)
		if policy == s.Policy {
			return transition{}, fault.Invalid("that changes no setting of rollout %s", s.name)
		}
		if err := w.checkSettings(s, policy); err != nil {
			return transition{}, err
		}
		next, err := s.SetPolicy(policy)
		return transition{next: prior.attachTo(next), kind: record.KindSetPolicy, summary: "changed " + describeEdit(s.Policy, policy)}, err
	})
}

// describeEdit names the settings that differ, as their JSON does.
func describeEdit(before, after champion.Policy) string {
	var parts []string
	before.OnFlag, after.OnFlag = cmp.Or(before.OnFlag, champion.ScoreFlagged), cmp.Or(after.OnFlag, champion.ScoreFlagged)
	for field, was := range reflect.ValueOf(before).Fields() {
		if is := reflect.ValueOf(after).FieldByIndex(field.Index); !is.Equal(was) {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			parts = append(parts, fmt.Sprintf("%s from %s to %s", name, cmp.Or(fmt.Sprint(was), "none"), cmp.Or(fmt.Sprint(is), "none")))
		}
	}
	return strings.Join(parts, ", ")
}

// Pause sends every application to the champion.
func (ro *Rollout) Pause(ctx context.Context, by By) (RolloutState, error) {
	return ro.changeWhole(ctx, by, record.KindPause, "paused", champion.State.Pause)
}

// Resume ends a pause and restores the weights.
func (ro *Rollout) Resume(ctx context.Context, by By) (RolloutState, error) {
	return ro.changeWhole(ctx, by, record.KindResume, "resumed", champion.State.Resume)
}

// Stop ends the rollout for good. Its loans' outcomes can still be reported.
func (ro *Rollout) Stop(ctx context.Context, by By) (RolloutState, error) {
	return ro.changeWhole(ctx, by, record.KindStop, "stopped", champion.State.Stop)
}

// Promote makes an arm the champion and moves the champion alias to it. It needs
// the evidence, or force and a reason. With no arm named it takes the promotable
// one whose lift is highest, or the only challenger.
func (ro *Rollout) Promote(ctx context.Context, by By, arm string, force bool) (RolloutState, error) {
	if err := by.needReason("a forced promotion"); force && err != nil {
		return RolloutState{}, err
	}
	return ro.change(ctx, by, func(w writeTx, s *rolloutState) (t transition, err error) {
		evidence, err := w.evidence(s, w.statedAt)
		if err != nil {
			return t, err
		}
		position, err := w.choosePromotion(s, arm, evidence)
		if err != nil {
			return t, err
		}
		if t.next, err = s.Promote(position, evidence, force); err != nil {
			return t, err
		}
		grounds := "forced, without the evidence"
		if chosen := evidence.Arms[position]; chosen.Promotable {
			grounds = "lift " + chosen.Lift.String()
			if chosen.Doubt != "" {
				grounds += ", though " + chosen.Doubt
			}
		}
		t.kind, t.evidence = record.KindPromote, &evidence
		t.summary = fmt.Sprintf("promoted %s over %s (%s)", s.Name(position), s.Name(s.Champion()), grounds)
		m, err := w.model(s.Arms[position].Model)
		if err != nil {
			return t, err
		}
		return t, w.checkUsable(m, true)
	})
}

func (r readTx) choosePromotion(s *rolloutState, arm string, evidence champion.Evidence) (int, error) {
	if arm != "" {
		return r.findArm(s, arm)
	}
	best, challengers := absent, []int{}
	for i, a := range evidence.Arms {
		if a.Promotable && (best == absent || a.Lift.Estimate > evidence.Arms[best].Lift.Estimate) {
			best = i
		}
		if a.Role == champion.Challenger {
			challengers = append(challengers, i)
		}
	}
	switch {
	case best != absent:
		return best, nil
	case len(challengers) == 1:
		return challengers[0], nil
	default:
		return absent, fault.Conflict("no challenger in %s is promotable yet; wait for more evidence, or name one and give %s with %s",
			s.name, fault.Named("force", "force"), reasonField)
	}
}

// Rollback undoes the latest promotion, the champion alias included.
func (ro *Rollout) Rollback(ctx context.Context, by By) (RolloutState, error) {
	return ro.change(ctx, by, func(_ writeTx, s *rolloutState) (transition, error) {
		next, err := s.Rollback()
		if err != nil {
			return transition{}, err
		}
		return transition{next: next, kind: record.KindRollback,
			summary: fmt.Sprintf("rolled back from %s to %s", s.Name(s.Champion()), next.Name(next.Champion()))}, nil
	})
}
