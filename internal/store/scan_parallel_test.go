package store

import (
	"context"
	"runtime"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

// unwantedHelperWait is how long a test gives a helper to join a scan where none should. A slow machine can only make it pass.
const unwantedHelperWait = 200 * time.Millisecond

// scanWithHelpers holds a scan at its first task until a helper has joined or some time has passed, and then calls meanwhile.
// It reports whether one joined.
func scanWithHelpers(t *testing.T, db *DB, r *Reader, wait time.Duration, meanwhile func()) (joined bool) {
	t.Helper()
	helpers, held := make(chan struct{}, maxWorkers), make(chan struct{})
	noError(t, db.InParallel(r, maxWorkers, func(own *Reader) (Worker, error) {
		if own != r {
			helpers <- struct{}{}
			<-held
		} else {
			select {
			case <-helpers:
				joined = true
			case <-time.After(wait):
			}
			meanwhile()
			close(held)
		}
		return func(int) (func() error, error) { return func() error { return nil }, nil }, nil
	}))
	return joined
}

// The scan's own reader is on one database and its helpers on another, as behind an address that leads to several standbys.
func TestNoHelperOfAScanReadsADatabaseThatLags(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	ctx := briefly(t)
	ahead, behind := openForTest(t, testenv.SQLite(t)), openForTest(t, testenv.SQLite(t))
	for _, db := range []*DB{ahead, ahead, behind} {
		noError(t, recordEvent(ctx, db, "an event"))
	}
	noError(t, ahead.View(ctx, "default", func(r *Reader) error {
		if scanWithHelpers(t, behind, r, unwantedHelperWait, func() {}) {
			t.Error("a helper joined that lacks the last event")
		}
		noError(t, recordEvent(ctx, behind, "the event that it lacked"))
		if !scanWithHelpers(t, behind, r, time.Minute, func() {}) {
			t.Error("no helper joined once it had caught up")
		}
		return nil
	}))
}

func TestAScanLeavesConnectionsFreeBesideOtherLongReads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		db, ctx := openForTest(t, address), t.Context()
		noError(t, recordEvent(ctx, db, "an event"))
		shortRead := func() {
			soon, cancel := context.WithTimeout(ctx, 10*time.Second)
			defer cancel()
			if err := db.View(soon, "default", func(*Reader) error { return nil }); err != nil {
				t.Errorf("a short read during the scan: %v", err)
			}
		}
		// Long reads take all connections but two, and the last of them scans.
		var longRead func(r *Reader) error
		longRead = func(r *Reader) error {
			if cap(db.readers.slots)-len(db.readers.slots) > 2 {
				return db.View(ctx, "default", longRead)
			}
			if scanWithHelpers(t, db, r, unwantedHelperWait, shortRead) {
				t.Error("a helper took one of the last two connections")
			}
			return nil
		}
		noError(t, db.View(ctx, "default", longRead))
	})
}
