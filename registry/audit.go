package registry

import (
	"cmp"
	"context"
	"encoding/hex"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/store"
)

// Clock is one of the two times that every record has.
type Clock string

// The clocks. The empty Clock is Business.
const (
	Business Clock = "business" // when it took effect
	Recorded Clock = "recorded" // when it was written
)

func (c Clock) column() (string, error) {
	switch c {
	case Business, "":
		return "e.at", nil
	case Recorded:
		return "e.recorded_at", nil
	}
	return "", fault.Invalid("--clock is business or recorded, not %.40q", c)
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
	// Kind also matches the kinds under it: "rollout" matches "rollout.start".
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

var likeEscaper = strings.NewReplacer(`\`, `\\`, `%`, `\%`, `_`, `\_`)

// Log returns the chosen events, oldest first.
func (p *Portfolio) Log(ctx context.Context, f LogFilter) ([]Event, error) {
	clock, err := f.Clock.column()
	if err := cmp.Or(err, f.Period.validate(), checkText("the filter", f.Actor+f.Kind+f.Subject+f.Search, maxText)); err != nil {
		return nil, err
	}
	f.Kind = strings.ToLower(f.Kind)
	if f.Limit < 0 || f.Before < 0 {
		return nil, fault.Invalid("--limit and --before cannot be negative")
	}
	return view(ctx, p, func(r reading) ([]Event, error) {
		conditions, args := []string{"e.seq > ? AND e.seq <= ?"}, []any{r.Portfolio.Seq(0), r.Portfolio.End()}
		add := func(applies bool, condition string, values ...any) {
			if applies {
				conditions, args = append(conditions, condition), append(args, values...)
			}
		}
		add(f.Before > 0, "e.seq - ? < ?", r.Portfolio.Seq(0), f.Before)
		add(f.Actor != "", "lower(e.actor) = lower(?)", f.Actor)
		add(f.Kind != "", `(e.kind = ? OR e.kind LIKE ? ESCAPE '\' OR e.kind LIKE ? ESCAPE '\')`,
			f.Kind, likeEscaper.Replace(f.Kind)+".%", "%."+likeEscaper.Replace(f.Kind))
		add(f.Subject != "", "substr(e.subject || '@', 1, length(?)) = ?", f.Subject+"@", f.Subject+"@")
		add(f.Search != "", `lower(e.kind || ' ' || e.subject || ' ' || e.actor || ' ' || e.summary || ' ' || e.reason) LIKE lower(?) ESCAPE '\'`,
			"%"+likeEscaper.Replace(f.Search)+"%")
		add(!f.Period.From.IsZero(), clock+" >= ?", day(f.Period.From).UnixMicro())
		add(!f.Period.To.IsZero(), clock+" < ?", day(f.Period.To).AddDate(0, 0, 1).UnixMicro())
		events, err := r.events(strings.Join(conditions, " AND ")+" ORDER BY e.seq DESC LIMIT ?", append(args, cmp.Or(int64(f.Limit), math.MaxInt64))...)
		slices.Reverse(events)
		return events, err
	})
}

func (r reading) events(where string, args ...any) ([]Event, error) {
	var rows []struct {
		Seq                    int64
		Kind, Subject, Summary string
		Hash                   []byte
		stampRow
	}
	err := r.Select(&rows, "SELECT e.seq, e.kind, e.subject, e.summary, e.hash, "+stampColumns+" FROM events e WHERE "+where, args...)
	events := make([]Event, len(rows))
	for i, row := range rows {
		events[i] = Event{store.Ordinal(row.Seq), row.Kind, row.Subject, row.Summary, row.stamp(), hex.EncodeToString(row.Hash)}
	}
	return events, err
}

func (r reading) event(seq int64) (Event, error) {
	events, err := r.events("e.seq = ?", seq)
	if err != nil || len(events) == 0 {
		return Event{}, cmp.Or(err, errDamagedRecord)
	}
	return events[0], nil
}

// horizon is the latest time, on each clock, of the events that count.
type horizon struct{ business, recorded int64 }

// withinHorizon is the condition on the events e, for a horizon's two times.
const withinHorizon = "e.at <= ? AND e.recorded_at <= ?"

var everything = horizon{math.MaxInt64, math.MaxInt64}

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
	if _, err := clock.column(); err != nil {
		return nil, err
	}
	h := horizon{moment.UnixMicro(), everything.recorded}
	if clock == Recorded {
		h = horizon{everything.business, moment.UnixMicro()}
	}
	return view(ctx, p, func(r reading) (*Snapshot, error) {
		aliases, err := r.aliases(h)
		if err != nil {
			return nil, err
		}
		rollouts, err := r.rollouts(h)
		return &Snapshot{moment.UTC(), cmp.Or(clock, Business), aliases, mapSlice(rollouts, (*rolloutState).public)}, err
	})
}

// PortfolioSummary gives a portfolio's size and settings.
type PortfolioSummary struct {
	Name       string `json:"name"`
	Applicants int64  `json:"applicants"`
	Versions   int64  `json:"versions"`
	Rollouts   int64  `json:"rollouts"`
	Events     int64  `json:"events"`
	FourEyes   bool   `json:"four_eyes"`
}

// Summary returns the portfolio's size and settings.
func (p *Portfolio) Summary(ctx context.Context) (PortfolioSummary, error) {
	return view(ctx, p, func(r reading) (s PortfolioSummary, err error) {
		s.Name = p.name
		for table, size := range map[*store.Table]*int64{
			store.Applicants: &s.Applicants, store.ModelVersions: &s.Versions, store.Rollouts: &s.Rollouts, store.Events: &s.Events,
		} {
			last, err := r.Last(table)
			if *size = store.Ordinal(last); err != nil {
				return s, err
			}
		}
		s.FourEyes, err = r.fourEyes()
		return s, err
	})
}
