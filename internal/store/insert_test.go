package store

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

// mixedApplicants has runs in which a column is the same, NULL or different in every row, and texts from empty to very long.
func mixedApplicants(seed uint64, count int) []testApplicant {
	random := rand.New(rand.NewPCG(seed, 1))
	rows := make([]testApplicant, count)
	var style int
	for i := range rows {
		if i%200 == 0 {
			style = random.IntN(8)
		}
		rows[i] = testApplicant{ID: fmt.Sprint(seed, "é", i), Weight: 1}
		if style&1 != 0 {
			rows[i].At = random.Int64()
			rows[i].Weight = random.Float64()
		}
		if style&2 != 0 {
			rows[i].Generation = random.Int64N(3)
		}
		if style&4 != 0 {
			rows[i].Attributes = strings.Repeat(fmt.Sprint(i), random.IntN(1<<random.IntN(17)))
		}
	}
	return rows
}

func appendAndCompare(t *testing.T, db *DB, rows []testApplicant, before func(*Tx)) {
	t.Helper()
	writeEvent(t, db, func(tx *Tx) {
		before(tx)
		for i := range rows {
			rows[i].Entry = Entry{Seq: testApplicants.Append(tx, rows[i]), Event: tx.Event()}
		}
	})
	noError(t, db.View(t.Context(), "default", func(r *Reader) error {
		stored, err := testApplicants.Select(r, "WHERE t.event = ? ORDER BY t.seq", rows[0].Event)
		if diff := cmp.Diff(rows, stored); diff != "" {
			t.Errorf("%.2000s", diff)
		}
		return err
	}))
	if breach := breachOf(t, db); breach != "" {
		t.Error(breach)
	}
}

func TestManyRowsOfEveryShapeComeBackAsTheyWereAppended(t *testing.T) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		db := openForTest(t, address)
		for seed := range uint64(3) {
			appendAndCompare(t, db, mixedApplicants(seed, 1500), func(*Tx) {})
		}
	})
}

func TestRowsAreStoredThroughADriverThatHidesItsHandle(t *testing.T) {
	t.Parallel()
	appendAndCompare(t, openForTest(t, testenv.SQLite(t)), mixedApplicants(1, 1500), func(tx *Tx) {
		tx.session.direct.Release()
		tx.session.direct = nil
	})
}

func TestAFailedInsertKeepsSQLitesCodeAndStoresNothing(t *testing.T) {
	t.Parallel()
	db := openForTest(t, testenv.SQLite(t))
	rows := mixedApplicants(1, 300)
	err := db.Create(t.Context(), "default", func(tx *Tx) error {
		for _, row := range append(rows, rows[7]) {
			testApplicants.Append(tx, row)
		}
		return tx.Record(Event{})
	})
	if sqliteCode(err) != sqlite3.SQLITE_CONSTRAINT_UNIQUE || !strings.Contains(err.Error(), "applicants_by_id") {
		t.Errorf("a repeated id gives %v", err)
	}
	appendAndCompare(t, db, rows, func(*Tx) {})
}

func TestARowMustNameRowsThatExist(t *testing.T) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		db := openForTest(t, address)
		decide := func(applicant func(added int64) int64) error {
			return db.Create(t.Context(), "default", func(tx *Tx) error {
				added := testApplicants.Append(tx, testApplicant{ID: fmt.Sprint(tx.Event())})
				testDecisions.Append(tx, testDecision{Applicant: applicant(added)})
				return tx.Record(Event{})
			})
		}
		noError(t, decide(func(added int64) int64 { return added }))
		noError(t, decide(func(int64) int64 { return 1 }))
		for name, applicant := range map[string]func(int64) int64{
			"none":                func(int64) int64 { return 0 },
			"the next":            func(added int64) int64 { return added + 1 },
			"another portfolio's": func(int64) int64 { return seqsPerPortfolio + 1 },
		} {
			if err := decide(applicant); err == nil || !strings.Contains(err.Error(), "applicant") {
				t.Errorf("a decision on %s gives %v", name, err)
			}
		}
	})
}
