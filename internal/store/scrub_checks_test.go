package store

import (
	"bytes"
	"database/sql"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

// analysedThenErased stores 50 applicants whose text has a word, has the planner sample them, and erases them.
// Hold runs in between.
func analysedThenErased(t *testing.T, address, word string, hold func()) *DB {
	db := openForTest(t, address)
	portfolio := strings.ToLower(word)
	noError(t, addApplicants(t.Context(), db, portfolio, word, 50))
	execute(t, testenv.Connect(t, address), "ANALYZE applicants")
	hold()
	noError(t, db.Update(t.Context(), portfolio, func(tx *Tx) error {
		for ordinal := range int64(50) {
			noError(t, tx.Erase(tx.Portfolio.Seq(ordinal+1)))
		}
		return tx.Record(Event{})
	}))
	return db
}

func TestAScrubThatAnOlderTransactionDefeatsSaysSo(t *testing.T) {
	t.Parallel()
	cluster := testenv.NewCluster(t)
	cluster.Exec(t, "CREATE DATABASE other")
	const write, snapshot = "BEGIN; SELECT txid_current()", "BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1"
	for i, c := range []struct{ name, setUp, database, open, inTheWay string }{
		{"a snapshot", "SELECT 1", "postgres", snapshot, "statistics"},
		{"a publication, and a write in another database", "CREATE PUBLICATION feed FOR TABLE applicants", "other", write, "applicants"},
		{"extended statistics", "CREATE STATISTICS pairs ON id, attributes FROM applicants", "postgres", snapshot, "applicants"},
	} {
		openForTest(t, cluster.Address)
		cluster.Exec(t, c.setUp)
		word, holder := fmt.Sprint("GONE", i, "X"), testenv.Connect(t, cluster.As("postgres", c.database))
		conn, err := holder.Conn(t.Context())
		noError(t, err)
		db := analysedThenErased(t, cluster.Address, word, func() {
			_, err := conn.ExecContext(t.Context(), c.open)
			noError(t, err)
		})
		db.scrubWait = time.Nanosecond
		if err := scrub(t.Context(), db); err == nil || !strings.Contains(err.Error(), c.inTheWay+": the open transaction") {
			t.Errorf("%s: %v", c.name, err)
		}
		if !cluster.TablesHold(t, word) {
			t.Errorf("%s: there was nothing left to report", c.name)
		}
		_, err = conn.ExecContext(t.Context(), "ROLLBACK")
		noError(t, err)
		noError(t, conn.Close())
		db.scrubWait = maxScrubWait
		unfinished, err := db.Scrub(t.Context())
		if err != nil || len(unfinished) > 0 || cluster.TablesHold(t, word) {
			t.Errorf("%s, once it has ended: the text is still there, or %q, %v", c.name, unfinished, err)
		}
	}
}

// The check after VACUUM FULL must stand by itself, for whatever the search for older snapshots does not know.
func TestVacuumFullIsCheckedByWhatItKept(t *testing.T) {
	t.Parallel()
	address := testenv.Postgres(t)
	db, raw := openForTest(t, address), testenv.Connect(t, address)
	holder, err := testenv.Connect(t, address).BeginTx(t.Context(), &sql.TxOptions{Isolation: sql.LevelRepeatableRead})
	noError(t, err)
	_, err = holder.Exec("SELECT 1")
	noError(t, err)
	marker := scalar[string](t, raw, "SELECT (txid_current() % 4294967296)::text")
	isClean := func() (clean bool) {
		execute(t, raw, "VACUUM FULL applicants")
		noError(t, db.View(t.Context(), "", func(r *Reader) error { return r.Get(&clean, keptNothingOlder, marker, "applicants") }))
		return clean
	}
	if isClean() {
		t.Error("it passes while an older snapshot is open")
	}
	noError(t, holder.Rollback())
	testenv.Eventually(t, "it passes", isClean)
}

func TestAScrubNamesWhatItCannotReach(t *testing.T) {
	t.Parallel()
	expect := func(db *DB, phrases ...string) {
		t.Helper()
		unfinished, err := db.Scrub(t.Context())
		noError(t, err)
		for _, phrase := range phrases {
			if len(unfinished) != len(phrases) || !strings.Contains(strings.Join(unfinished, " "), phrase) {
				t.Errorf("got %q, want %q", unfinished, phrase)
			}
		}
	}
	path := testenv.SQLite(t)
	db := openForTest(t, path)
	execute(t, testenv.Connect(t, path), "CREATE TABLE mine AS SELECT id FROM applicants")
	noError(t, os.WriteFile(path+".replaced-2025", nil, 0o600))
	expect(db, "did not make mine,", "registry.db.replaced-2025")

	cluster := testenv.NewCluster(t)
	cluster.Exec(t, "CREATE ROLE tenant LOGIN", "CREATE SCHEMA tenant AUTHORIZATION tenant")
	db = openForTest(t, cluster.As("tenant", "postgres"))
	cluster.Exec(t, "CREATE MATERIALIZED VIEW public.report AS SELECT id FROM tenant.v_applications")
	expect(db, "does not own the database; have an administrator run VACUUM FULL pg_statistic", "did not make report,")
}

func TestAScrubDropsTheSamplesThatAnalyzeKept(t *testing.T) {
	t.Parallel()
	path := testenv.SQLite(t)
	db := openForTest(t, path)
	noError(t, addApplicants(t.Context(), db, "default", "GONE", 50))
	raw := testenv.Connect(t, path)
	execute(t, raw, "ANALYZE")
	if scalar[int](t, raw, "SELECT count(*) FROM sqlite_stat4 WHERE instr(sample, 'GONE')") == 0 {
		t.Fatal("ANALYZE took no sample")
	}
	writeEvent(t, db, func(tx *Tx) {
		for seq := range int64(50) {
			noError(t, tx.Erase(seq+1))
		}
	})
	unfinished, err := db.Scrub(t.Context())
	noError(t, err)
	backup := testenv.SQLite(t)
	noError(t, db.Backup(t.Context(), backup))
	copied, err := os.ReadFile(backup)
	noError(t, err)
	if filesHoldErasedText(t, path) || bytes.Contains(copied, []byte("GONE")) || len(unfinished) > 0 {
		t.Errorf("an erased id is in the files or in a new backup, or %q", unfinished)
	}
}
