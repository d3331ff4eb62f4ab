package registry

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// rolloutState is a stored state of a rollout, decoded.
type rolloutState struct {
	champion.State
	seq, event int64
	// rollout is the rollout's own seq, and started that of the event that began it.
	rollout, started int64
	name             string
	// kind, summary and change are those of the event that made the state.
	kind            record.Kind
	summary, change string
	secret          []byte
	review          *record.ReviewInputs // nil unless a review made the state
	stamp           Stamp
	// movedFrom is the time that was asked for the change, if it took effect on another day.
	movedFrom time.Time
	// rehearsal is nil in a rollout that release 1 started; see [rolloutState.isRehearsal].
	rehearsal *bool
	// storedLastReview differs from LastReview where release 1 stored a date in the future.
	storedLastReview time.Time
	// seed is set only in a rollout that is about to start, and so has no arms yet.
	seed *uint64
}

func (s *rolloutState) champion() string { return s.Arms[s.Champion()].Model }

func (s *rolloutState) public() RolloutState {
	return RolloutState{Name: s.name, State: s.Status, Champion: s.champion(), Policy: s.Policy, Arms: s.Arms,
		Cutoffs: mapSlice(s.Arms, func(arm champion.Arm) string { return describeCutoff(arm.Cutoff, s.Policy) }),
		Event:   record.Number(s.event), Kind: string(s.kind), Summary: s.summary, Change: s.change, Stamp: s.stamp,
		Replaces: s.Replaces.Rollout, ReplacedBy: s.ReplacedBy}
}

// modelsInUse returns those that score, or may score again.
func (s *rolloutState) modelsInUse() (models []string) {
	for _, arm := range s.Arms {
		if s.Status != champion.Stopped && arm.Role != champion.Dropped {
			models = append(models, arm.Model)
		}
	}
	return models
}

// decodeStates takes the results of a query of states.
func decodeStates(rows []record.StateRecord, err error) ([]*rolloutState, error) {
	if err != nil {
		return nil, err
	}
	states := make([]*rolloutState, len(rows))
	for i, row := range rows {
		if states[i], err = decodeState(row); err != nil {
			return nil, err
		}
	}
	return states, nil
}

func decodeState(row record.StateRecord) (*rolloutState, error) {
	name := row.Rollout.Name
	stored, err := row.Row.State.Decode("state of rollout " + name)
	if err != nil {
		return nil, err
	}
	review, err := row.Row.Review.Decode("review of rollout " + name)
	if err != nil {
		return nil, err
	}
	s := &rolloutState{State: stored.Live(), seq: row.Row.Seq, event: row.Row.Event, rollout: row.Rollout.Seq, started: row.Rollout.Event,
		name: name, kind: row.Event.Kind, summary: row.Event.Summary, change: record.ChangeOf(row.Event),
		secret: row.Rollout.Secret, review: review, stamp: stampOf(row.Event)}
	if s.Validate() != nil {
		return nil, fmt.Errorf("a stored state of rollout %s is not valid; run `registry audit verify`, "+
			"and upgrade Scorebook if that passes", name)
	}
	if row.Event.AskedAt != 0 {
		s.movedFrom = fromMicros(row.Event.AskedAt)
	}
	s.rehearsal, s.storedLastReview = row.Rollout.Rehearsal, s.LastReview
	s.LastReview = s.notAfter(s.LastReview, day(s.stamp.RecordedAt))
	return s, nil
}

// rollouts returns each rollout's state in force under a cut.
func (r readTx) rollouts(cut record.Cut) ([]*rolloutState, error) {
	return r.statesInForce(cut)
}

// rollout returns the named rollout's state in force.
func (r readTx) rollout(name string) (*rolloutState, error) {
	if err := checkName("a rollout", name); err != nil {
		return nil, err
	}
	states, err := decodeStates(r.StateInForce(name))
	if err != nil {
		return nil, err
	}
	if len(states) == 0 {
		return nil, r.unknownRollout(name)
	}
	return states[0], nil
}

func (r readTx) unknownRollout(name string) error {
	waiting, err := r.openProposal(name)
	if err != nil {
		return err
	}
	if waiting != nil {
		return noRollout("rollout %s has not started: it waits for a second person, who can run `registry rollout approve %[1]s`", name)
	}
	all, err := r.Rollouts()
	if err != nil {
		return err
	}
	if len(all) == 0 {
		return noRollout("there is no rollout %s, nor any other yet; begin one with `registry rollout start`", name)
	}
	slices.Reverse(all)
	names := mapSlice(all[:min(len(all), maxListed)], func(r record.Rollout) string { return r.Name })
	return noRollout("there is no rollout %s; the rollouts are %s", name, strings.Join(names, ", "))
}

func noRollout(format string, args ...any) error {
	return fault.WithCode(fault.CodeRolloutNotFound, fault.NotFound(format, args...))
}

// stateCache finds past states by seq.
type stateCache map[int64]*rolloutState

func (c stateCache) get(r readTx, seq int64) (*rolloutState, error) {
	if c[seq] == nil {
		states, err := decodeStates(r.StateAt(seq))
		if err != nil {
			return nil, err
		}
		if len(states) == 0 {
			return nil, record.ErrDamaged
		}
		c[seq] = states[0]
	}
	return c[seq], nil
}

// allStates returns every state of the portfolio's rollouts, in order and by seq.
func (r readTx) allStates() ([]*rolloutState, stateCache, error) {
	states, err := decodeStates(r.States(record.Present))
	cache := stateCache{}
	for _, s := range states {
		cache[s.seq] = s
	}
	return states, cache, err
}
