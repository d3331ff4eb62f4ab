package registry

import (
	"cmp"
	"context"
	"encoding/hex"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// Clock is one of the two times that every record has.
type Clock string

// The clocks. The empty Clock is Business.
const (
	Business Clock = "business" // when it took effect
	Recorded Clock = "recorded" // when it was written
)

func (c Clock) validate() error {
	if c == "" || c == Business || c == Recorded {
		return nil
	}
	return fault.Invalid("%s is business or recorded, not %.40q", fault.Named("clock", "Clock"), c)
}

// Event is an entry of the audit trail.
type Event struct {
	Number int64 `json:"event"`
	// Kind is what was done, such as "import" or "rollout.promote", and Subject what to.
	Kind    string `json:"kind"`
	Subject string `json:"subject"`
	Summary string `json:"summary"`
	Stamp
	Hash string `json:"hash"`
}

// LogFilter chooses events. Its zero value chooses all.
type LogFilter struct {
	Actor string
	// Kind also matches the kinds under it: "rollout" matches "rollout.start". The
	// parts in which a large file was written are left out, unless Kind is "batch".
	Kind string
	// Subject also matches a model's versions: "pd" matches "pd@3".
	Subject string
	// Search matches a part of the kind, subject, actor, summary or reason.
	Search string
	// Period applies on Clock.
	Period Period
	Clock  Clock
	// Before, if set, chooses the events with a lower number, and Limit the latest so many.
	Before int64
	Limit  int
}

// Log returns the chosen events, oldest first.
func (p *Portfolio) Log(ctx context.Context, f LogFilter) ([]Event, error) {
	if err := cmp.Or(f.Clock.validate(), f.Period.validate(), checkText("the filter", f.Actor+f.Kind+f.Subject+f.Search, maxText)); err != nil {
		return nil, err
	}
	if f.Limit < 0 || f.Before < 0 {
		return nil, fault.Invalid("%s and %s cannot be negative", fault.Named("limit", "LogFilter.Limit"), fault.Named("before", "LogFilter.Before"))
	}
	filter := record.EventFilter{Actor: f.Actor, Kind: record.Kind(strings.ToLower(f.Kind)), Subject: f.Subject, Search: f.Search,
		ByRecording: f.Clock == Recorded, Before: f.Before, Limit: f.Limit}
	if !f.Period.From.IsZero() {
		filter.From = new(day(f.Period.From).UnixMicro())
	}
	if !f.Period.To.IsZero() {
		filter.Until = new(day(f.Period.To).AddDate(0, 0, 1).UnixMicro())
	}
	return view(ctx, p, func(r readTx) ([]Event, error) {
		events, err := r.Events(filter)
		return mapSlice(events, eventOf), err
	})
}

func eventOf(e record.Event) Event {
	return Event{Number: record.Number(e.Seq), Kind: string(e.Kind), Subject: e.Subject, Summary: e.Summary, Stamp: stampOf(e), Hash: hex.EncodeToString(e.Hash)}
}

func (r readTx) event(seq int64) (Event, error) {
	e, err := r.Event(seq)
	return eventOf(e), err
}

// Snapshot is what was in force at one moment.
type Snapshot struct {
	At       time.Time      `json:"at"`
	Clock    Clock          `json:"clock"`
	Aliases  []Alias        `json:"aliases"`
	Rollouts []RolloutState `json:"rollouts"`
}

// At returns the aliases, champions, weights and cut-offs in force at a moment.
// The business clock tells what took effect by then, as known today; the recorded
// clock tells what the registry held then.
func (p *Portfolio) At(ctx context.Context, moment time.Time, clock Clock) (*Snapshot, error) {
	if err := clock.validate(); err != nil {
		return nil, err
	}
	return view(ctx, p, func(r readTx) (_ *Snapshot, err error) {
		cut := record.RecordedBy(moment)
		if clock != Recorded {
			if cut, err = r.inEffectBy(moment); err != nil {
				return nil, err
			}
		}
		aliases, err := r.aliases(cut)
		if err != nil {
			return nil, err
		}
		rollouts, err := r.rollouts(cut)
		return &Snapshot{moment.UTC(), cmp.Or(clock, Business), aliases, mapSlice(rollouts, (*rolloutState).public)}, err
	})
}
