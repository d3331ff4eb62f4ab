package store

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

// The ids are long, so that a few thousand make an index that is larger than the usual cache.
func TestOnlyScatteredPartsShareACommitAndOnlyWhileNobodyWaits(t *testing.T) {
	t.Parallel()
	path, ctx := testenv.SQLite(t), briefly(t)
	db, other := openForTest(t, path), openForTest(t, path)
	random, padding, count := rand.New(rand.NewPCG(1, 2)), strings.Repeat("x", 1500), 0
	scattered := func() string { return fmt.Sprint(random.Int64(), padding) }
	ordered := func() string {
		count++
		return fmt.Sprintf("z%09d%s", count, padding)
	}
	part := func(tx *Tx, rows int, id func() string) bool {
		for range rows {
			testApplicants.Append(tx, testApplicant{ID: id()})
		}
		noError(t, tx.Record(Event{}))
		more, err := tx.ShouldTakeMore()
		noError(t, err)
		return more
	}
	writeEvent(t, db, func(tx *Tx) {
		for range 8000 {
			testApplicants.Append(tx, testApplicant{ID: scattered()})
		}
	})
	// A job is judged by what its first two commits wrote.
	beginJob := func(id func() string) {
		for range 2 {
			noError(t, db.Update(ctx, "default", func(tx *Tx) error {
				if part(tx, 1000, id) {
					t.Error("parts share a commit before any has been measured")
				}
				return nil
			}))
		}
	}
	beginJob(ordered)
	writeEvent(t, db, func(tx *Tx) {
		if part(tx, 1000, ordered) {
			t.Error("ordered ids share a commit")
		}
	})
	for name, waiter := range map[string]*DB{"this process": db, "another": other} {
		noError(t, recordEvent(ctx, db, "the last job's end"))
		beginJob(scattered)
		waited := make(chan error, 1)
		writeEvent(t, db, func(tx *Tx) {
			if !part(tx, 1000, scattered) || !part(tx, 10, scattered) {
				t.Error("scattered ids do not share a commit")
			}
			go func() { waited <- recordEvent(ctx, waiter, "a decision") }()
			for part(tx, 1, scattered) && ctx.Err() == nil {
				time.Sleep(time.Millisecond)
			}
		})
		if err := <-waited; err != nil {
			t.Errorf("a writer of %s: %v", name, err)
		}
	}
	noError(t, recordEvent(ctx, db, "the job's last"))
	noError(t, db.writers.with(ctx, func(s *session) error {
		var size int
		err := s.get(context.Background(), &size, "PRAGMA cache_size")
		if size != -writerCacheKB {
			t.Errorf("after the job the cache is %d", size)
		}
		return err
	}))
	if breach := breachOf(t, db); breach != "" {
		t.Error(breach)
	}
}
