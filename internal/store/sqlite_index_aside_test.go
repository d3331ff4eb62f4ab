package store

import (
	"context"
	"errors"
	"testing"

	sqlite3 "modernc.org/sqlite/lib"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

func TestAnIndexThatIsSetAsideIsNeverSeenGone(t *testing.T) {
	t.Parallel()
	path := testenv.SQLite(t)
	db, outsider := openForTest(t, path), testenv.Connect(t, path)
	writeEvent(t, db, func(tx *Tx) { testApplicants.Append(tx, testApplicant{ID: "first"}) })
	const definition = "SELECT coalesce(max(sql), '') FROM sqlite_schema WHERE name = 'applicants_by_id'"
	index := scalar[string](t, outsider, definition)
	isWhole := func(when string, applicants int) {
		t.Helper()
		if got := scalar[string](t, outsider, definition); got != index {
			t.Fatalf("%s the index is %q", when, got)
		}
		if got := scalar[int](t, outsider, "SELECT count(*) FROM applicants INDEXED BY applicants_by_id WHERE portfolio = 0"); got != applicants {
			t.Errorf("%s the index has %d applicants, want %d", when, got, applicants)
		}
	}
	load := func(ctx context.Context, last string, end func()) error {
		return db.Update(ctx, "default", func(tx *Tx) error {
			if aside, err := tx.SetIndexAside("applicants_by_id"); !aside {
				t.Errorf("the index was not set aside (%v)", err)
			}
			for _, row := range append(mixedApplicants(1, 500), testApplicant{ID: last}) {
				testApplicants.Append(tx, row)
			}
			noError(t, tx.Record(Event{}))
			if more, err := tx.ShouldTakeMore(); !more {
				t.Errorf("the transaction would end, though nobody waits (%v)", err)
			}
			isWhole("meanwhile", 1)
			end()
			return nil
		})
	}
	if err := load(t.Context(), "first", func() {}); sqliteCode(err) != sqlite3.SQLITE_CONSTRAINT_UNIQUE {
		t.Errorf("a repeated id gives %v", err)
	}
	isWhole("after a repeated id", 1)
	ctx, cancel := context.WithCancel(t.Context())
	if err := load(ctx, "last", cancel); !errors.Is(err, context.Canceled) {
		t.Errorf("an interruption gives %v", err)
	}
	isWhole("after an interruption", 1)
	noError(t, db.Update(t.Context(), "default", func(tx *Tx) error {
		_, err := tx.ScanCells(testApplicants.Table, []string{"seq"}) // after which its connection must sort in memory
		return err
	}))
	noError(t, load(t.Context(), "last", func() {}))
	isWhole("at the end", 502)
	if got := scalar[string](t, outsider, "PRAGMA integrity_check"); got != "ok" {
		t.Error(got)
	}
}
