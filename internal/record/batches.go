package record

import "github.com/scorebook/scorebook/internal/store"

// batchPart is written by the event that closes a batch, once for each of its parts.
type batchPart struct {
	Entry
	Part int64 `db:"part"`
}

var batchParts = store.Declare[batchPart]("batch_parts")

// RecordPart is [Writer.Record] for a part of a batch, whose rows do not count yet.
// It returns the event's seq.
func (w *Writer) RecordPart(e Event) (int64, error) {
	part := w.NextEvent()
	e.Kind = KindBatchPart
	if err := w.Record(e); err != nil {
		return 0, err
	}
	return part, w.markVoid(part)
}

// CloseBatch makes the rows of the parts count, from the next event on.
func (w *Writer) CloseBatch(parts []int64) error {
	w.void = nil
	for _, part := range parts {
		batchParts.Append(w.tx, batchPart{Part: part})
	}
	for _, part := range parts {
		if err := w.tx.Exec("DELETE FROM void_events WHERE event = ?", part); err != nil {
			return err
		}
	}
	return nil
}

// IsHeld reports whether anyone has the turn with a name, as the writer of a batch does; see [store.DB.Exclusive].
func (w *Writer) IsHeld(name string) (bool, error) { return w.tx.IsHeld(name) }

// ClosingEvent returns the event that closed a part's batch. For any other event,
// and for a part whose batch was never closed, it returns the event itself.
func (r *Reader) ClosingEvent(event int64) (int64, error) {
	row, err := batchParts.Find(r.sql, "WHERE t.part = ?", event)
	if err != nil || row == nil {
		return event, err
	}
	return row.Event, nil
}

// EventsOf returns, in order, the events that hold a write's rows: any parts of the
// batch that an event closed, and then the event itself.
func (r *Reader) EventsOf(closing int64) ([]int64, error) {
	var events []int64
	err := r.sql.Select(&events, "SELECT part FROM batch_parts WHERE portfolio = ? AND event = ? ORDER BY part",
		r.Portfolio.Number, closing)
	return append(events, closing), err
}

// checkedLedgers are those that the check of a file reads, besides applicants and decisions.
var checkedLedgers = []*store.Table{
	features.Table, imports.Table, outcomes.Table, loanFacts.Table, store.Erasures.Table,
	batchParts.Table, retractions.Table, addedAttributes.Table, redates.Table,
}

// ChangedSince reports whether any event after the given one changed the features, or an
// application already on record. A new decision does neither. For amendments, see [Reader.AmendedUnder].
func (r *Reader) ChangedSince(event int64) (bool, error) {
	condition := "kind = '" + string(KindOverride) + "'"
	for _, t := range checkedLedgers {
		condition += " OR manifest LIKE '%" + t.Name() + ":%'"
	}
	var changes int64
	err := r.sql.Get(&changes, "SELECT count(*) FROM events WHERE seq > ? AND seq <= ? AND ("+condition+")",
		max(event, r.Portfolio.Seq(0)), r.Portfolio.End())
	return changes > 0, err
}
