package record

import (
	"database/sql/driver"
	"errors"
	"maps"
	"slices"

	"github.com/scorebook/scorebook/internal/loan"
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

// WrittenBy describes what some events, given in order, wrote about applications.
type WrittenBy struct {
	Applicants []Span
	// Outcomes counts the rows of outcomes.
	Outcomes int64
	// Settings has the names of the settings.
	Settings []string
}

// WrittenBy reads what some events wrote.
func (r *Reader) WrittenBy(events []int64) (written WrittenBy, err error) {
	if written.Applicants, err = r.spansOf(applicants.Table, events); err != nil {
		return written, err
	}
	spans, err := r.spansOf(outcomes.Table, events)
	if err != nil {
		return written, err
	}
	for _, span := range spans {
		written.Outcomes += span.Len()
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

// LoansTouchedSince chooses, for a fold, the loans that an event or a later one stored facts or outcomes about.
func (r *Reader) LoansTouchedSince(first int64, fold *Fold) error {
	event, err := r.Event(first)
	if err != nil {
		return err
	}
	if event.Format < firstFormatWithFacts {
		fold.Span, err = r.AllApplicants()
		return err
	}
	facts, err := r.spanOfEvents(loanFacts.Table, first, r.Portfolio.End())
	if err != nil {
		return err
	}
	rows, err := r.spanOfEvents(outcomes.Table, first, r.Portfolio.End())
	if err != nil {
		return err
	}
	touched := map[int64]bool{}
	if err := r.eachFactIn(facts, func(applicant int64, _ loan.Fact) { touched[applicant] = true }); err != nil {
		return err
	}
	err = r.sql.Stream(func(cells []driver.Value) error {
		touched[integerIn(cells[0])] = true
		return nil
	}, "SELECT applicant FROM outcomes WHERE seq > ? AND seq <= ? AND folded IS NOT NULL", rows.After, rows.Last)
	fold.Applicants = slices.Sorted(maps.Keys(touched))
	return err
}

// AllApplicants returns the span of every applicant, void or not.
func (r *Reader) AllApplicants() (Span, error) {
	last, err := r.LastApplicant()
	return Span{After: r.Portfolio.Seq(0), Last: last}, err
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
