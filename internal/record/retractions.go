package record

import "github.com/scorebook/scorebook/internal/store"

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
