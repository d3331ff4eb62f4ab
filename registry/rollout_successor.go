package registry

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// A successor is an ordinary start, under every rule for one. What sets it apart is that the write which
// starts it also stops its predecessor and names the successor there, so the old address goes on answering.

// rolloutAnswering returns the rollout that decides what is sent to a name: that one, or the last of its successors.
func (r readTx) rolloutAnswering(name string) (*rolloutState, error) {
	s, err := r.rollout(name)
	for err == nil && s.ReplacedBy != "" {
		replaced := s.rollout
		if s, err = r.rollout(s.ReplacedBy); err == nil && s.rollout <= replaced {
			return nil, record.ErrDamaged
		}
	}
	return s, err
}

// predecessor returns the state in force of the rollout that s took over from, or nil.
func (r readTx) predecessor(s champion.State) (*rolloutState, error) {
	if s.Replaces.Rollout == "" {
		return nil, nil
	}
	old, err := r.rollout(s.Replaces.Rollout)
	if err == nil && old.Replaces.Event >= s.Replaces.Event {
		return nil, record.ErrDamaged // a line of predecessors must end
	}
	return old, err
}

// planSuccessor returns the first state of a rollout that replaces another, before any weights of its own. Its arms are resolved.
func (r readTx) planSuccessor(options RolloutOptions) (champion.State, error) {
	old, err := r.rollout(options.Replaces)
	if err != nil {
		return champion.State{}, err
	}
	if old.ReplacedBy != "" {
		return champion.State{}, fault.Conflict("rollout %s has already been replaced by %s; name that one with %s",
			old.name, old.ReplacedBy, replacesField)
	}
	inherited, err := r.policyInForce(old)
	if err != nil {
		return champion.State{}, err
	}
	options.Policy = cmp.Or(options.Policy, inherited)
	var next champion.State
	if options.keepsArms() {
		next, err = old.Successor(options.policy())
		for _, arm := range options.Arms {
			if err == nil {
				next, err = next.Add(arm)
			}
		}
	} else {
		next, err = champion.Start(options.policy(), options.Arms, nil)
		if err == nil && old.Status == champion.Paused {
			next, err = next.Pause()
		}
	}
	next.Replaces = champion.Predecessor{Rollout: old.name, Event: record.Number(old.event)}
	return next, err
}

// policyInForce returns a rollout's policy, with the days that make a loan bad even where a servicer's file set them.
func (r readTx) policyInForce(s *rolloutState) (champion.Policy, error) {
	definition, err := r.badDays(s)
	policy := s.Policy
	policy.BadDays = definition.Days
	return policy, err
}

// describeSuccession is the summary of a successor's start.
func (r readTx) describeSuccession(old *rolloutState, next champion.State) (string, error) {
	summary := "started in place of " + old.name
	if next.Status == champion.Paused {
		summary += ", paused as that was"
	}
	if model := next.Arms[next.Champion()].Model; model != old.champion() {
		summary += fmt.Sprintf(", with %s and not %s as champion", model, old.champion())
	}
	inherited, err := r.policyInForce(old)
	if edit := describeEdit(inherited, next.Policy); edit != "" {
		summary += ", changing " + edit
	}
	return summary, err
}

// lackedBySuccessor is [readTx.lackedFeatures] for a successor's start. It warns only of what its predecessor did not need too.
func (r readTx) lackedBySuccessor(_ *rolloutState, next champion.State) ([]string, error) {
	old, err := r.predecessor(next)
	if err != nil {
		return nil, err
	}
	inherited := &rolloutState{State: champion.State{Arms: make([]champion.Arm, len(next.Arms))}}
	for i, arm := range next.Arms {
		if slices.ContainsFunc(old.Arms, func(former champion.Arm) bool { return former.Live() && former.Model == arm.Model }) {
			inherited.Arms[i] = arm
		}
	}
	warnings, err := r.lackedFeatures(inherited, next)
	for _, needed := range []struct{ before, now string }{{old.Policy.Amount, next.Policy.Amount},
		{old.Policy.Person, next.Policy.Person}} {
		if needed.now != "" && needed.now != needed.before {
			warnings = append(warnings, fmt.Sprintf("the successor refuses an application without %s, "+
				"so make sure that the caller sends it", needed.now))
		}
	}
	return warnings, err
}

// staleSuccession says why a successor that waited may no longer start, or returns "". It was copied from its
// predecessor as that then stood, and must not undo a drop, a suspension or a pause that has come since.
func (r readTx) staleSuccession(next champion.State) (string, error) {
	old, err := r.predecessor(next)
	if err != nil || old == nil {
		return "", err
	}
	history, err := decodeStates(r.StatesOf(old.rollout))
	if err != nil {
		return "", err
	}
	copied := history[0]
	for _, s := range history {
		switch event := record.Number(s.event); {
		case event <= next.Replaces.Event:
			copied = s
		case s.review == nil || !onlyWeightsDiffer(copied.State, s.State):
			return fmt.Sprintf("event %d changed rollout %s (%s)", event, old.name, s.change), nil
		}
	}
	return "", nil
}

// takeOver stores a successor's first state, and then stops its predecessor. Both take effect at the same moment.
func (w writeTx) takeOver(unstarted *rolloutState, t transition) (*rolloutState, error) {
	stale, err := w.staleSuccession(t.next)
	if err != nil {
		return nil, err
	}
	if stale != "" {
		return nil, fault.Conflict("rollout %s cannot start as it was planned, since %s; start it again", unstarted.name, stale)
	}
	old, err := w.predecessor(t.next)
	if err != nil {
		return nil, err
	}
	stopped, err := old.HandOver(unstarted.name)
	if err != nil {
		return nil, err
	}
	if w, err = w.changing(old); err != nil {
		return nil, err
	}
	started, err := w.appendState(unstarted, t)
	if err != nil {
		return nil, err
	}
	_, err = w.appendState(old, transition{next: stopped, kind: record.KindStop, summary: "stopped, and replaced by " + unstarted.name})
	return started, err
}
