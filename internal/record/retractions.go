package record

import (
	"errors"
	"slices"

	"github.com/scorebook/scorebook/internal/store"
)

// retraction takes back the rows of one event. Retracting a batch writes one for each part too.
type retraction struct {
	Entry
	Target int64 `db:"target"`
}

var retractions = store.Declare[retraction]("retractions")

// Retract makes events void, from the next event on.
func (w *Writer) Retract(events []int64) error {
	for _, event := range events {
		retractions.Append(w.tx, retraction{Target: event})
	}
	for _, event := range events {
		if err := w.markVoid(event); err != nil {
			return err
		}
	}
	return nil
}

// RetractionOf returns the event that took back an event, or 0.
func (r *Reader) RetractionOf(event int64) (int64, error) {
	row, err := retractions.Find(r.sql, "WHERE t.target = ?", event)
	if err != nil || row == nil {
		return 0, err
	}
	return row.Event, nil
}

// Restorations returns the parts in which the latest retraction restored outcomes, unless they are void.
func (r *Reader) Restorations() (parts []int64, err error) {
	err = r.sql.Select(&parts, `SELECT part FROM batch_parts WHERE portfolio = ? AND event IN (SELECT event FROM retractions)
		AND part NOT IN (SELECT event FROM void_events) ORDER BY part`, r.Portfolio.Number)
	return parts, err
}

// WrittenBy describes what some events, given in order, wrote about applications.
type WrittenBy struct {
	Applicants []Span
	// Outcomes has the applicant of each outcome, in the order of the rows.
	Outcomes []int64
	// Settings has the names of the settings.
	Settings []string
}

// WrittenBy reads what some events wrote.
func (r *Reader) WrittenBy(events []int64) (written WrittenBy, err error) {
	if written.Applicants, err = r.spansOf(applicants.Table, events); err != nil {
		return written, err
	}
	if written.Outcomes, err = columnOf[int64](r, outcomes.Table, "applicant", events); err != nil {
		return written, err
	}
	written.Settings, err = columnOf[string](r, settings.Table, "name", events)
	return written, err
}

// columnOf returns one column of the rows that some events wrote to a ledger.
func columnOf[T int64 | string](r *Reader, t *store.Table, column string, events []int64) (values []T, err error) {
	spans, err := r.spansOf(t, events)
	if err != nil {
		return nil, err
	}
	var value T
	for _, span := range spans {
		err := r.sql.Each([]any{&value}, func() error {
			values = append(values, value)
			return nil
		}, "SELECT "+column+" FROM "+t.Name()+" WHERE seq > ? AND seq <= ? ORDER BY seq", span.After, span.Last)
		if err != nil {
			return nil, err
		}
	}
	return values, nil
}

// EventsAbout returns the events that count, and that wrote any row about a span of applicants.
func (r *Reader) EventsAbout(span Span) (events []int64, err error) {
	for _, t := range []*store.Table{decisions.Table, outcomes.Table, addedAttributes.Table} {
		var found []int64
		err := r.sql.Select(&found, "SELECT DISTINCT event FROM "+t.Name()+" WHERE applicant > ? AND applicant <= ? AND "+notVoid, span.After, span.Last)
		if err != nil {
			return nil, err
		}
		events = append(events, found...)
	}
	return events, nil
}

// EachAttributesAfter visits the stored attributes that count, and that were written after an
// event: applicants' own, and those added to them. It passes over the rows of the events in except,
// which are in order, and stops early once visit returns false.
func (r *Reader) EachAttributesAfter(event int64, except []int64, visit func(attributes string) (more bool, err error)) error {
	errEnough := errors.New("enough")
	for _, t := range []*store.Table{applicants.Table, addedAttributes.Table} {
		after, err := r.sql.LastThrough(t, event)
		if err != nil {
			return err
		}
		var written int64
		var attributes string
		err = r.sql.Each([]any{&written, &attributes}, func() error {
			if _, excepted := slices.BinarySearch(except, written); excepted {
				return nil
			}
			more, err := visit(attributes)
			if err == nil && !more {
				return errEnough
			}
			return err
		}, "SELECT event, attributes FROM "+t.Name()+" WHERE seq > ? AND seq <= ? AND attributes IS NOT NULL AND "+notVoid, after, r.Portfolio.End())
		if errors.Is(err, errEnough) {
			return nil
		}
		if err != nil {
			return err
		}
	}
	return nil
}
