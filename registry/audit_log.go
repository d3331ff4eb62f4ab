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
	// AskedAt is the business time that was asked for, if the write had to take effect on another day.
	AskedAt time.Time `json:"asked_at,omitzero"`
	// Proposal is the event that proposed the change which this one approves or rejects.
	Proposal int64 `json:"proposal,omitempty"`
	// Parts counts the earlier events in which a large file was written. The log leaves them out
	// unless it is asked for them, so its numbers skip. Only [Portfolio.Log] fills it in.
	Parts int `json:"parts,omitempty"`
}

// LogFilter chooses events. Its zero value chooses all.
type LogFilter struct {
	Actor string
	// Kind also matches the kinds under it: "rollout" matches "rollout.start". The
	// parts in which a large file was written are left out, unless Kind is "batch".
	Kind string
	// Subject also matches a model's versions: "pd" matches "pd@3". A version's events include
	// the fit that made it, and each change that gave it a role in a rollout or took one away.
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
		if err != nil || len(events) == 0 {
			return []Event{}, err
		}
		parts, err := r.PartsOf(events[0].Seq, events[len(events)-1].Seq)
		log := mapSlice(events, eventOf)
		for i, e := range events {
			log[i].Parts = parts[e.Seq]
		}
		return log, err
	})
}

func eventOf(e record.Event) Event {
	event := Event{Number: record.Number(e.Seq), Kind: string(e.Kind), Subject: e.Subject, Summary: e.Summary,
		Stamp: stampOf(e), Hash: hex.EncodeToString(e.Hash)}
	if e.AskedAt != 0 {
		event.AskedAt = fromMicros(e.AskedAt)
	}
	if e.Proposal != 0 {
		event.Proposal = record.Number(e.Proposal)
	}
	return event
}

func (r readTx) event(seq int64) (Event, error) {
	e, err := r.Event(seq)
	return eventOf(e), err
}
