package record

import (
	"context"
	"time"
)

// LastMonitoring is what monitoring last found of a rollout. It only saves time, so it is no ledger and needs no event.
type LastMonitoring struct {
	Rollout   int64  `db:"rollout"`
	CheckedAt int64  `db:"checked_at"`
	Breaches  string `db:"breaches"` // JSON
}

// LastMonitoring returns nil if none is kept.
func (r *Reader) LastMonitoring(rollout int64) (*LastMonitoring, error) {
	last := new(LastMonitoring)
	found, err := r.sql.Find(last, "SELECT rollout, checked_at, breaches FROM last_monitoring WHERE rollout = ?", rollout)
	if !found {
		return nil, err
	}
	return last, nil
}

// maxKeepWait is how long keeping a result may wait for other writes.
const maxKeepWait = 2 * time.Second

// KeepMonitoring replaces what is kept, if it can. Whoever monitors may have no right to write, and loses nothing by that.
func (db DB) KeepMonitoring(ctx context.Context, portfolio string, last LastMonitoring) {
	ctx, cancel := context.WithTimeout(ctx, maxKeepWait)
	defer cancel()
	var inService bool
	err := db.View(ctx, portfolio, func(r *Reader) (err error) {
		inService, err = r.sql.InService()
		return err
	})
	if err != nil || !inService {
		return
	}
	_ = db.Update(ctx, portfolio, func(w *Writer) error {
		return w.tx.Exec(`INSERT INTO last_monitoring VALUES (?, ?, ?)
			ON CONFLICT (rollout) DO UPDATE SET checked_at = excluded.checked_at, breaches = excluded.breaches`,
			last.Rollout, last.CheckedAt, last.Breaches)
	})
}
