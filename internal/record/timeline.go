package record

import (
	"iter"
	"maps"
	"math"
	"slices"

	"github.com/scorebook/scorebook/internal/store"
)

// Never is later than every event.
const Never = math.MaxInt64

// notVoid is the condition, in a query of one ledger, that a row counts now.
const notVoid = "event NOT IN (SELECT event FROM void_events)"

// Timeline says when the rows of each event count.
//
// Most rows count from their own event on. The rows of a batch's part count from the
// event that closes the batch, and never if none does. A retraction ends the time in
// which the rows of an event, and of its parts, count. An event whose rows do not
// count is void.
type Timeline struct {
	from, until map[int64]int64 // by event; only the exceptions are listed
}

// Timeline reads the portfolio's batches and retractions.
func (r *Reader) Timeline() (*Timeline, error) {
	t := &Timeline{from: map[int64]int64{}, until: map[int64]int64{}}
	void, err := r.voidEvents()
	if err != nil {
		return nil, err
	}
	retracted, err := retractions.All(r.sql)
	if err != nil {
		return nil, err
	}
	for _, row := range retracted {
		t.until[row.Target] = row.Event
	}
	for event := range void {
		if t.until[event] == 0 {
			t.from[event] = Never
		}
	}
	parts, err := batchParts.All(r.sql)
	for _, row := range parts {
		t.from[row.Part] = row.Event
	}
	return t, err
}

// From returns the event from which an event's rows count, or [Never].
func (t *Timeline) From(event int64) int64 { return max(event, t.from[event]) }

// Until returns the event that retracted an event's rows, or [Never].
func (t *Timeline) Until(event int64) int64 {
	if until, retracted := t.until[event]; retracted {
		return until
	}
	return Never
}

// CountsAfter reports whether an event's rows counted once the last event was on record.
// It serves a walk through every event. For one moment, use [Reader.CountedAt].
func (t *Timeline) CountsAfter(event, last int64) bool {
	return t.From(event) <= last && last < t.Until(event)
}

// exceptions returns the events whose rows do not simply count from their own event on.
func (t *Timeline) exceptions() []int64 {
	return slices.AppendSeq(slices.Collect(maps.Keys(t.from)), maps.Keys(t.until))
}

// voidEvents returns the set of the events that are void now. It is derived data,
// which spares SQL and each lookup the whole [Timeline].
func (r *Reader) voidEvents() (map[int64]bool, error) {
	if r.void != nil {
		return r.void, nil
	}
	var events []int64
	if err := r.sql.Select(&events, "SELECT event FROM void_events WHERE event BETWEEN ? AND ?", r.Portfolio.Seq(0), r.Portfolio.End()); err != nil {
		return nil, err
	}
	r.void = make(map[int64]bool, len(events))
	for _, event := range events {
		r.void[event] = true
	}
	return r.void, nil
}

func (w *Writer) markVoid(event int64) error {
	w.void = nil
	return w.tx.Exec("INSERT INTO void_events VALUES (?)", event)
}

// WrongVoidEvent returns an event that void_events lists wrongly or lacks, or 0.
func (r *Reader) WrongVoidEvent() (event int64, err error) {
	const due = `SELECT event FROM (
			SELECT seq AS event FROM events WHERE seq BETWEEN ? AND ? AND kind = ?
			EXCEPT SELECT part FROM batch_parts
			UNION SELECT target FROM retractions WHERE seq BETWEEN ? AND ?) due`
	var events []int64
	if err := r.sql.Select(&events, due, r.Portfolio.Seq(0), r.Portfolio.End(), KindBatchPart, r.Portfolio.Seq(0), r.Portfolio.End()); err != nil {
		return 0, err
	}
	listed, err := r.voidEvents()
	if err != nil {
		return 0, err
	}
	extra := maps.Clone(listed)
	for _, event := range events {
		if !listed[event] {
			return event, nil
		}
		delete(extra, event)
	}
	for event := range extra {
		return event, nil
	}
	return 0, nil
}

// Span is a run of a ledger's rows: those with a seq above After, up to Last.
type Span struct{ After, Last int64 }

// Len returns the number of rows.
func (s Span) Len() int64 { return s.Last - s.After }

// Chunks yields the rows' seqs, up to [MaxLookup] at a time.
func (s Span) Chunks() iter.Seq[[]int64] {
	return func(yield func([]int64) bool) {
		for after := s.After; after < s.Last; after += MaxLookup {
			seqs := make([]int64, min(MaxLookup, s.Last-after))
			for i := range seqs {
				seqs[i] = after + 1 + int64(i)
			}
			if !yield(seqs) {
				return
			}
		}
	}
}

// spansOf returns the rows that some events, given in order, wrote to a ledger.
func (r *Reader) spansOf(t *store.Table, events []int64) (spans []Span, err error) {
	for len(events) > 0 {
		run := 1
		for run < len(events) && events[run] == events[0]+int64(run) {
			run++
		}
		var span Span
		if span.After, err = r.sql.LastThrough(t, events[0]-1); err != nil {
			return nil, err
		}
		if span.Last, err = r.sql.LastThrough(t, events[run-1]); err != nil {
			return nil, err
		}
		if span.Len() > 0 {
			spans = append(spans, span)
		}
		events = events[run:]
	}
	return spans, nil
}

// spansWithout returns a ledger's rows up to an event, less those of the void events.
func (r *Reader) spansWithout(t *store.Table, through int64, void []int64) (spans []Span, err error) {
	last, err := r.sql.LastThrough(t, through)
	if err != nil {
		return nil, err
	}
	gaps, err := r.spansOf(t, void)
	if err != nil {
		return nil, err
	}
	after := r.Portfolio.Seq(0)
	for _, gap := range append(gaps, Span{last, last}) {
		if gap.After > after {
			spans = append(spans, Span{after, gap.After})
		}
		after = gap.Last
	}
	return spans, nil
}

// spansThatCount returns a ledger's rows that count now.
func (r *Reader) spansThatCount(t *store.Table) ([]Span, error) {
	void, err := r.voidEvents()
	if err != nil {
		return nil, err
	}
	return r.spansWithout(t, r.Portfolio.End(), slices.Sorted(maps.Keys(void)))
}
