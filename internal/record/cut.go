package record

import (
	"maps"
	"slices"
	"time"
)

// Cut says as of when a portfolio is read. It is the one way to ask about the past.
//
// Event and Recorded bound what was on record: a later write, or a later retraction, is not seen.
// Business then bounds what had taken effect, by the dates that the writes were given.
// Begin with [Present], [After] or [RecordedBy], since the zero Cut holds nothing.
type Cut struct {
	// Event is the seq of the last event to take in.
	Event int64
	// Business and Recorded are the last microsecond to take in, on each clock.
	Business, Recorded int64
	// Rehearsal believes a date in the future. Otherwise a write with such a date took effect when it was recorded.
	Rehearsal bool
}

// Present is the cut that leaves nothing out.
var Present = Cut{Event: Never, Business: Never, Recorded: Never}

// After returns the portfolio as it stood once an event, given by its seq, was on record.
func After(event int64) Cut {
	cut := Present
	cut.Event = event
	return cut
}

// RecordedBy returns the portfolio as the registry held it at a moment.
func RecordedBy(moment time.Time) Cut {
	cut := Present
	cut.Recorded = moment.UnixMicro()
	return cut
}

// InEffectBy narrows a cut to what had taken effect by a moment.
func (c Cut) InEffectBy(moment time.Time, rehearsal bool) Cut {
	c.Business = moment.UnixMicro()
	c.Rehearsal = rehearsal
	return c
}

// Holds reports whether a business time, such as an application's date, lies within the cut.
func (c Cut) Holds(businessTime int64) bool { return businessTime <= c.Business }

// tookEffect returns the SQL condition that the event e had taken effect.
func (c Cut) tookEffect() (condition string, args []any) {
	if c.Rehearsal {
		return "e.at <= ?", []any{c.Business}
	}
	return "(e.at <= ? OR e.recorded_at <= ?)", []any{c.Business, c.Business}
}

// counts returns the SQL condition that a row, whose event is in a column, counts under the cut.
// It suits the ledgers that are never written in the parts of a batch.
//
// It looks each event up by its key, and only if a clock matters. Given a join, PostgreSQL may pass over all events.
func (c Cut) counts(event string) (condition string, args []any) {
	condition = event + " <= ? AND " + event + " NOT IN (SELECT target FROM retractions WHERE event <= ?"
	args = []any{c.Event, c.Event}
	if c.Recorded == Never && c.Business == Never {
		return condition + ")", args
	}
	inEffect, effectArgs := c.tookEffect()
	condition += ` AND (SELECT recorded_at FROM events WHERE seq = retractions.event) <= ?)
		AND 1 = (SELECT count(*) FROM events e WHERE e.seq = ` + event + " AND e.recorded_at <= ? AND " + inEffect + ")"
	return condition, slices.Concat(args, []any{c.Recorded, c.Recorded}, effectArgs)
}

// Counted tells which events' rows count under a cut.
//
// An application has a date of its own, which [Cut.Holds] judges. So the events that bring
// applications in or correct their dates count whatever their business time, as do retractions.
type Counted struct {
	// Last is the seq of the last event that was on record.
	Last int64

	// void has the events up to Last whose rows do not count.
	void map[int64]bool
}

// CountedAt reads which events count under a cut.
func (r *Reader) CountedAt(cut Cut) (*Counted, error) {
	last, err := r.lastEventIn(cut)
	if err != nil {
		return nil, err
	}
	timeline, err := r.Timeline()
	if err != nil {
		return nil, err
	}
	void, err := r.notYetInEffect(cut, last)
	if err != nil {
		return nil, err
	}
	for _, event := range timeline.exceptions() {
		closedTooLate := void[timeline.From(event)]
		if event <= last && (closedTooLate || !timeline.CountsAfter(event, last)) {
			void[event] = true
		}
	}
	return &Counted{Last: last, void: void}, nil
}

// Counts reports whether an event's rows count.
func (c *Counted) Counts(event int64) bool { return event <= c.Last && !c.void[event] }

// Void returns, in order, the events up to Last whose rows do not count.
func (c *Counted) Void() []int64 { return slices.Sorted(maps.Keys(c.void)) }

// lastEventIn returns the seq of the last event that was on record under a cut.
func (r *Reader) lastEventIn(cut Cut) (int64, error) {
	last := min(cut.Event, r.Portfolio.End())
	if cut.Recorded == Never {
		return last, nil
	}
	// Times of recording never go down along a chain.
	first := r.Portfolio.Seq(0)
	err := r.sql.Get(&last, "SELECT coalesce(max(seq), ?) FROM events WHERE seq BETWEEN ? AND ? AND recorded_at <= ?", first, first, last, cut.Recorded)
	return last, err
}

// notYetInEffect returns the events, up to the last, that took effect after a cut's business time.
func (r *Reader) notYetInEffect(cut Cut, last int64) (map[int64]bool, error) {
	late := map[int64]bool{}
	if cut.Business == Never {
		return late, nil
	}
	inEffect, args := cut.tookEffect()
	args = append(args, r.Portfolio.Seq(0), last, KindImport, KindDecide, KindRedate, KindRetract, KindBatchPart)
	var events []int64
	err := r.sql.Select(&events, "SELECT seq FROM events e WHERE NOT "+inEffect+" AND seq BETWEEN ? AND ? AND kind NOT IN (?, ?, ?, ?, ?)", args...)
	for _, event := range events {
		late[event] = true
	}
	return late, err
}
