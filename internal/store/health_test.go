package store

import (
	"context"
	"errors"
	"os"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

func TestTheCheckFailsWhileAWriteWould(t *testing.T) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		db, other := openForTest(t, address), openForTest(t, address)
		noError(t, recordEvent(t.Context(), db, "first"))
		noError(t, other.Update(t.Context(), "default", func(*Tx) error {
			ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
			defer cancel()
			if db.CheckWritable(ctx) == nil {
				t.Error("it passes while the lock is held")
			}
			return nil
		}))
		noError(t, db.CheckWritable(t.Context()))
		noError(t, other.writers.transact(t.Context(), other.engine.beginWrite, func(s *session) error {
			return other.engine.setFormat(t.Context(), s, 99)
		}))
		if err := db.CheckWritable(t.Context()); !errors.Is(err, ErrUnavailable) {
			t.Errorf("after an upgrade by a newer build: %v", err)
		}
	})
}

func TestTheCheckFailsWhileATableIsLocked(t *testing.T) {
	t.Parallel()
	address := testenv.Postgres(t)
	db, raw := openForTest(t, address), testenv.Connect(t, address)
	locking, err := raw.Begin()
	noError(t, err)
	_, err = locking.Exec("CREATE INDEX ON decisions (at)")
	noError(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), 500*time.Millisecond)
	defer cancel()
	if db.CheckWritable(ctx) == nil {
		t.Error("it passes while an index is being built")
	}
	noError(t, locking.Rollback())
	noError(t, db.CheckWritable(t.Context()))
}

func TestTheCheckFailsOnceTheFileIsGone(t *testing.T) {
	t.Parallel()
	path := testenv.SQLite(t)
	db := openForTest(t, path)
	noError(t, db.CheckWritable(t.Context()))
	if err := os.Remove(path); err != nil {
		t.Skip("this system keeps an open file from being removed")
	}
	if err := db.CheckWritable(t.Context()); !errors.Is(err, ErrUnavailable) {
		t.Errorf("got %v", err)
	}
}
