package store

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

func TestAReadEndsWithItsContext(t *testing.T) {
	t.Parallel()
	const endless = "WITH RECURSIVE counter (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counter) SELECT max(n) FROM counter"
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		db := openForTest(t, address)
		ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
		defer cancel()
		if err := db.View(ctx, "", func(r *Reader) error { return r.Get(new(int), endless) }); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
		noError(t, db.View(t.Context(), "", func(r *Reader) error { return r.Get(new(int), "SELECT 1") }))
	})
}

func TestAnUrgentReadPassesOthersThatHoldEveryConnection(t *testing.T) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		db, ctx := openForTest(t, address), briefly(t)
		var occupy func(*Reader) error
		occupy = func(*Reader) error {
			if len(db.readers.slots) < cap(db.readers.slots) {
				return db.View(ctx, "", occupy)
			}
			return db.View(Urgent(ctx), "", func(r *Reader) error { return r.Get(new(int), "SELECT 1") })
		}
		noError(t, db.View(ctx, "", occupy))
	})
}
