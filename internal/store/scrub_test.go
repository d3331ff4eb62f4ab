package store

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

func scalar[T any](t testing.TB, db *sql.DB, query string) (value T) {
	t.Helper()
	noError(t, db.QueryRow(query).Scan(&value))
	return value
}

func execute(t testing.TB, db *sql.DB, statement string, args ...any) {
	t.Helper()
	_, err := db.Exec(statement, args...)
	noError(t, err)
}

func scrub(ctx context.Context, db *DB) error {
	_, err := db.Scrub(ctx)
	return err
}

// filesHoldErasedText reports whether the bytes of a registry's files include GONE. On
// PostgreSQL those are the files of its tables and indexes, and their TOAST.
func filesHoldErasedText(t *testing.T, address string) bool {
	const text = "GONE"
	if testenv.IsPostgres(address) {
		db := testenv.Connect(t, address)
		execute(t, db, "CHECKPOINT")
		return scalar[bool](t, db, `SELECT bool_or(position('`+text+`' IN pg_read_binary_file(pg_relation_filepath(id))) > 0)
			FROM pg_class, unnest(ARRAY[oid, nullif(reltoastrelid, 0)]) AS id WHERE relnamespace = current_schema()::regnamespace`)
	}
	for _, suffix := range []string{"", "-wal"} {
		// Reading a file drops this process's locks on it, which is harmless while all are idle.
		if content, _ := os.ReadFile(address + suffix); bytes.Contains(content, []byte(text)) {
			return true
		}
	}
	return false
}

// Another connection writes rows of every size without secure_delete, as release 1 did.
// SQLite's own check of the file is the independent judge of the rewritten pages.
func TestASweepClearsAllLeftoversAndNothingElse(t *testing.T) {
	t.Parallel()
	for seed := range uint64(3) {
		path, random := testenv.SQLite(t), rand.New(rand.NewPCG(seed, 1))
		db, raw := openForTest(t, path), testenv.Connect(t, path)
		execute(t, raw, "PRAGMA synchronous = OFF; CREATE TABLE notes (key TEXT UNIQUE, body TEXT); BEGIN")
		for i := range 1500 {
			word := []string{"kept", "GONE"}[random.IntN(2)]
			padding := func() string { return strings.Repeat(word, []int{0, 9, 90, 490, 5000}[random.IntN(5)]+random.IntN(50)) }
			execute(t, raw, "INSERT INTO notes (rowid, key, body) VALUES (?, ?, ?)", random.Int64()>>random.IntN(20)-1<<50,
				fmt.Sprint(random.Int64(), word, padding()), padding())
			if i%500 == 499 {
				execute(t, raw, "DELETE FROM notes WHERE key LIKE '%GONE%'")
			}
		}
		execute(t, raw, "COMMIT")
		const content = "SELECT group_concat(rowid || key || body) FROM notes"
		before := scalar[string](t, raw, content)
		if !filesHoldErasedText(t, path) {
			t.Fatal("there is nothing to scrub")
		}
		noError(t, scrub(t.Context(), db))
		if filesHoldErasedText(t, path) {
			t.Errorf("seed %d: deleted text is still in the files", seed)
		}
		if verdict := scalar[string](t, raw, "PRAGMA integrity_check"); verdict != "ok" || scalar[string](t, raw, content) != before {
			t.Errorf("seed %d: the content changed, or the check says %s", seed, verdict)
		}
	}
}

func TestAPageThatDoesNotAddUpIsRefused(t *testing.T) {
	// A table's leaf with one cell: a payload of 3 bytes under the key 1.
	page := make([]byte, 512)
	copy(page, []byte{tableLeaf, 0, 0, 0, 1, 1, 251, 0, 1, 251})
	copy(page[507:], []byte{3, 1, 2, 15, 'x'})
	_, _, err := cleanTreePage(page)
	noError(t, err)
	for _, offset := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 507} {
		for change := 1; change < 256; change++ {
			damaged := bytes.Clone(page)
			damaged[offset] += byte(change)
			if _, _, err := cleanTreePage(damaged); !errors.Is(err, errDamagedPage) {
				t.Errorf("with byte %d set to %d: %v", offset, damaged[offset], err)
			}
		}
	}
}

func addApplicants(ctx context.Context, db *DB, portfolio, word string, n int) error {
	return db.Create(ctx, portfolio, func(tx *Tx) error {
		for range n {
			id := fmt.Sprint(rand.Int64(), word)
			seq := testApplicants.Append(tx, testApplicant{ID: id, Attributes: `{"name": "` + id + `"}`})
			testDecisions.Append(tx, testDecision{Applicant: seq, Source: "import", Verdict: "decline"})
		}
		return tx.Record(Event{Kind: "test"})
	})
}

// withErasure fills two portfolios, and erases the applicants whose text has GONE.
func withErasure(t *testing.T, address string) *DB {
	db := openForTest(t, address)
	noError(t, addApplicants(t.Context(), db, "default", "GONE", 3))
	noError(t, addApplicants(t.Context(), db, "default", "kept", 2500))
	noError(t, addApplicants(t.Context(), db, "cards", "kept", 100))
	writeEvent(t, db, func(tx *Tx) { noError(t, tx.Erase(1, 2, 3)) })
	return db
}

func TestAScrubLosesNoRowThatIsWrittenMeanwhile(t *testing.T) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		db, server := withErasure(t, address), openForTest(t, address)
		if !filesHoldErasedText(t, address) {
			t.Fatal("there is nothing to scrub")
		}
		scrubbing, done := context.WithCancel(t.Context())
		var writer sync.WaitGroup
		added := 0
		writer.Go(func() {
			for ; scrubbing.Err() == nil; added++ {
				if err := addApplicants(t.Context(), server, []string{"default", "cards"}[added%2], "new", 1); err != nil {
					t.Error(err)
				}
			}
		})
		err := scrub(t.Context(), db)
		done()
		writer.Wait()
		noError(t, err)
		if filesHoldErasedText(t, address) {
			t.Error("erased text is still in the files")
		}
		if rows := scalar[int](t, testenv.Connect(t, address), "SELECT count(*) FROM applicants"); rows != 2603+added {
			t.Errorf("%d applicants are left of %d", rows, 2603+added)
		}
		if breach := breachOf(t, db); breach != "" {
			t.Error(breach)
		}
	})
}

func TestWritesGoOnWhileAScrubWaitsForAReader(t *testing.T) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		db, other, ctx := withErasure(t, address), openForTest(t, address), briefly(t)
		scrubbed := make(chan error, 1)
		noError(t, other.View(ctx, "default", func(r *Reader) error {
			go func() { scrubbed <- scrub(ctx, db) }()
			for range 10 {
				noError(t, addApplicants(ctx, other, "default", "new", 1))
				time.Sleep(150 * time.Millisecond)
			}
			// The snapshot is older than any copy of the table, and must still see its rows.
			var rows int
			if err := r.Get(&rows, "SELECT count(*) FROM applicants"); rows != 2603 || len(scrubbed) > 0 {
				t.Errorf("the reader saw %d rows, with the error %v, and %d scrubs have ended", rows, err, len(scrubbed))
			}
			return nil
		}))
		noError(t, <-scrubbed)
	})
}

func TestARewriteKeepsAllThatHangsOnTheTable(t *testing.T) {
	t.Parallel()
	const catalogue = `SELECT string_agg(line, E'\n' ORDER BY line) FROM pg_class c, LATERAL (
		SELECT concat_ws(' ', relname, relkind, relowner, ARRAY(SELECT unnest(relacl)::text ORDER BY 1),
			 reloptions, pg_get_viewdef(c.oid), pg_get_indexdef(c.oid))
		UNION ALL SELECT concat_ws(' ', conname, pg_get_constraintdef(oid)) FROM pg_constraint WHERE conrelid = c.oid
		UNION ALL SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal) AS lines (line)
		WHERE relnamespace = current_schema()::regnamespace`
	for name, addition := range map[string]string{
		"a swap": `GRANT SELECT ON applicants TO PUBLIC; GRANT INSERT ON applicants TO pg_monitor WITH GRANT OPTION;
			CREATE INDEX by_date ON applicants (at); ALTER TABLE applicants SET (fillfactor = 90);
			CREATE VIEW "My view" WITH (security_barrier) AS SELECT id FROM applicants`,
		"VACUUM FULL": "CREATE MATERIALIZED VIEW dates AS SELECT at FROM applicants",
	} {
		t.Run(name, func(t *testing.T) {
			address := testenv.Postgres(t)
			db, raw := withErasure(t, address), testenv.Connect(t, address)
			execute(t, raw, addition)
			const identity = "SELECT 'applicants'::regclass::oid::bigint"
			before, table := scalar[string](t, raw, catalogue), scalar[int64](t, raw, identity)
			execute(t, raw, "CREATE TABLE applicants_rewrite AS TABLE applicants") // as a killed scrub leaves it
			noError(t, scrub(t.Context(), db))
			if diff := cmp.Diff(before, scalar[string](t, raw, catalogue)); diff != "" {
				t.Error(diff)
			}
			if swapped := scalar[int64](t, raw, identity) != table; swapped != (name == "a swap") {
				t.Errorf("swapped: %t", swapped)
			}
		})
	}
}
