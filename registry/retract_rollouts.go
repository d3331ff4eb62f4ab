package registry

import (
	"fmt"
	"reflect"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
)

// touchedRollouts returns the states in force of the rollouts whose evidence the file was part of.
func (plan *retractionPlan) touchedRollouts(r readTx) ([]*rolloutState, error) {
	if plan.target.Kind != record.KindOutcomes {
		return nil, nil
	}
	rollouts, err := r.rollouts(record.Present)
	return slices.DeleteFunc(rollouts, func(s *rolloutState) bool {
		hasSetting := slices.ContainsFunc(plan.written.Settings, func(name string) bool { return strings.HasSuffix(name, "/"+s.name) })
		return s.started > plan.target.Seq || plan.changes[s.rollout] == nil && !hasSetting
	}), err
}

// statesAround returns a rollout's state in force before the file came, and those since.
func (plan *retractionPlan) statesAround(r readTx, rollout int64) (before *rolloutState, since []*rolloutState, err error) {
	states, err := decodeStates(r.StatesOf(rollout))
	if err != nil {
		return nil, nil, err
	}
	first := sort.Search(len(states), func(i int) bool { return states[i].event > plan.target.Seq })
	return states[first-1], states[first:], nil
}

// listRolloutEvents finds the promotions and suspensions that came while the file counted.
func (plan *retractionPlan) listRolloutEvents(r readTx) error {
	rollouts, err := plan.touchedRollouts(r)
	if err != nil {
		return err
	}
	for _, current := range rollouts {
		previous, since, err := plan.statesAround(r, current.rollout)
		if err != nil {
			return err
		}
		for _, s := range since {
			event, err := r.event(s.event)
			if err != nil {
				return err
			}
			plan.noteRoleChanges(previous, s, current, event)
			previous = s
		}
		plan.result.Rollouts = append(plan.result.Rollouts, current.public())
	}
	return nil
}

// noteRoleChanges lists a change of state if it promoted or suspended an arm, and warns if that still stands.
func (plan *retractionPlan) noteRoleChanges(previous, s, current *rolloutState, event Event) {
	if len(s.Former) > len(previous.Former) {
		plan.result.Promotions = append(plan.result.Promotions, event)
		if current.Champion() == s.Champion() && current.Status != champion.Stopped {
			plan.warn("%s is still the champion of %s, by a promotion made while the file counted; `registry rollout rollback %[2]s` undoes that",
				s.Name(s.Champion()), s.name)
		}
	}
	listed := false
	for i, arm := range previous.Arms {
		if arm.Role == champion.Suspended || s.Arms[i].Role != champion.Suspended {
			continue
		}
		if !listed {
			plan.result.Suspensions, listed = append(plan.result.Suspensions, event), true
		}
		if current.Arms[i].Role == champion.Suspended && current.Status != champion.Stopped {
			plan.warn("%s is still suspended in %s, by a review made while the file counted; `registry rollout reinstate %[2]s %[1]s` undoes that", s.Name(i), s.name)
		}
	}
}

// rewindRollouts takes the file out of each rollout's clock and weights. The retraction must be on record.
func (plan *retractionPlan) rewindRollouts(w writeTx) error {
	rollouts, err := plan.touchedRollouts(w.readTx)
	if err != nil {
		return err
	}
	since, err := plan.laterOutcomes(w.readTx)
	if err != nil {
		return err
	}
	plan.result.Rollouts = []RolloutState{}
	for _, s := range rollouts {
		if s, err = plan.rewind(w, s, len(since) > 0); err != nil {
			return err
		}
		plan.result.Rollouts = append(plan.result.Rollouts, s.public())
	}
	return plan.dropPriors(w)
}

// dropPriors takes the prior from each rollout that may have learnt it from a retracted import.
func (plan *retractionPlan) dropPriors(w writeTx) error {
	if plan.target.Kind != record.KindImport {
		return nil
	}
	rollouts, err := w.rollouts(record.Present)
	if err != nil {
		return err
	}
	for _, s := range rollouts {
		if s.Prior == nil || s.Status == champion.Stopped {
			continue
		}
		if s.started < plan.target.Seq {
			before, _, err := plan.statesAround(w.readTx, s.rollout)
			if err != nil {
				return err
			}
			if reflect.DeepEqual(before.Prior, s.Prior) {
				continue
			}
		}
		next := s.State
		next.Prior = nil
		if w.by.At, err = plan.rewindTime(w, s, s, next); err != nil {
			return err
		}
		summary := fmt.Sprintf("dropped the prior after event %d was retracted", plan.result.Retracted.Number)
		if s, err = w.storeState(s, transition{next: next, kind: record.KindRewind, summary: summary}); err != nil {
			return err
		}
		plan.result.Rollouts = append(plan.result.Rollouts, s.public())
	}
	return nil
}

// laterOutcomes returns the events of the outcomes that came after the file, and that count.
func (plan *retractionPlan) laterOutcomes(r readTx) ([]record.Event, error) {
	events, err := r.Events(record.EventFilter{Kind: record.KindOutcomes, After: plan.result.Retracted.Number})
	if err != nil {
		return nil, err
	}
	timeline, err := r.Timeline()
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(events, func(e record.Event) bool { return timeline.Until(e.Seq) != record.Never }), nil
}

// rewind sets a rollout's last review back to a day that the remaining reports support, since
// evidence is never weighed on an earlier day than that. If the file was the last one, and nothing
// but reviews has moved the weights since, they go back to where they were. Otherwise a review
// moves them on from where they are, by the corrected evidence.
func (plan *retractionPlan) rewind(w writeTx, s *rolloutState, reportedSince bool) (*rolloutState, error) {
	before, since, err := plan.statesAround(w.readTx, s.rollout)
	if err != nil {
		return nil, err
	}
	complete, err := w.reportsComplete(s.name, record.Present)
	if err != nil {
		return nil, err
	}
	next := s.State
	if supported := later(before.LastReview, complete); supported.Before(next.LastReview) {
		next.LastReview = supported
	}
	onlyWeightsMoved := !slices.ContainsFunc(since, func(s *rolloutState) bool {
		return !slices.Contains([]record.Kind{record.KindWeights, record.KindReview, record.KindRewind}, s.kind)
	})
	if onlyWeightsMoved && !reportedSince {
		next.Arms, next.LastReview = before.Arms, before.LastReview
	}
	if !reflect.DeepEqual(next, s.State) {
		if w.by.At, err = plan.rewindTime(w, s, lastChangeByHand(before, since), next); err != nil {
			return nil, err
		}
		summary := fmt.Sprintf("set back after event %d was retracted", plan.result.Retracted.Number)
		if s, err = w.storeState(s, transition{next: next, kind: record.KindRewind, summary: summary}); err != nil {
			return nil, err
		}
	}
	if !reportedSince || s.Status != champion.Running {
		return s, nil
	}
	s, _, err = w.review(s, time.Time{}, false)
	return s, err
}

// lastChangeByHand returns the newest state that a person made and did not date in the future. If
// there is none, it returns before.
func lastChangeByHand(before *rolloutState, since []*rolloutState) *rolloutState {
	for _, s := range slices.Backward(since) {
		if s.review == nil && s.kind != record.KindRewind && !s.stamp.At.After(s.stamp.RecordedAt) {
			return s
		}
	}
	return before
}

// rewindTime returns the business time of a rewound state. No later change can be dated before it, so
// unless the write gives one it is the earliest that fits: after the state kept, the last review and the last application.
func (plan *retractionPlan) rewindTime(w writeTx, s, kept *rolloutState, next champion.State) (time.Time, error) {
	if !plan.by.At.IsZero() {
		return s.notAfterNow(w.by.At), nil
	}
	tally, err := w.Tally(s.rollout)
	return s.notAfterNow(later(later(kept.stamp.At, next.LastReview), latestApplication(tally, w.by.At))), err
}
