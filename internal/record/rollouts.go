package record

import "github.com/scorebook/scorebook/internal/store"

// Rollout holds what never changes about a rollout.
type Rollout struct {
	Entry
	Name         string `db:"name"`
	WindowMonths int    `db:"window_months"`
	// Secret keys the draw.
	Secret []byte `db:"secret"`
	// Rehearsal says that a seed made the secret. Format 1 did not record that.
	Rehearsal *bool `db:"rehearsal,format=2"`
}

var rollouts = store.Declare[Rollout]("rollouts")

// AppendRollout adds a rollout, and returns its seq. Its first state must follow.
func (w *Writer) AppendRollout(r Rollout) int64 { return rollouts.Append(w.tx, r) }

// RolloutNamed returns the rollout of that name, or nil.
func (r *Reader) RolloutNamed(name string) (*Rollout, error) {
	return rollouts.Find(r.sql, "WHERE t.portfolio = ? AND t.name = ?", r.Portfolio.Number, name)
}

// Rollouts returns the portfolio's rollouts, oldest first.
func (r *Reader) Rollouts() ([]Rollout, error) { return rollouts.All(r.sql) }
