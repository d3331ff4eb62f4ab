package store

import (
	"encoding/hex"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/internal/fault"
)

// These declare two of the schema's tables: one with personal columns, and one with a
// group of nullable ones.
type (
	testApplicant struct {
		Entry
		At         int64   `db:"at"`
		Weight     float64 `db:"weight"`
		Generation int64   `db:"generation,format=2"`
		ID         string  `db:"id,personal"`
		Attributes string  `db:"attributes,personal"`
	}
	testDecision struct {
		Entry
		Applicant int64  `db:"applicant"`
		At        int64  `db:"at"`
		Source    string `db:"source"`
		Verdict   string `db:"verdict"`
		Routing   `db:",omitzero"`
	}
	Routing struct {
		Arm     int      `db:"arm"`
		Control bool     `db:"control"`
		Score   float64  `db:"score"`
		Amount  *float64 `db:"amount"`
	}
)

var (
	testApplicants = Declare[testApplicant]("applicants")
	testDecisions  = Declare[testDecision]("decisions")
	testSchema     = Schema{Ledgers: []*Table{testApplicants.Table, Erasures.Table, testDecisions.Table}}
)

func writeEvent(t testing.TB, db *DB, write func(*Tx)) {
	t.Helper()
	noError(t, db.Create(t.Context(), "default", func(tx *Tx) error {
		write(tx)
		return tx.Record(Event{Kind: "test", Actor: "test"})
	}))
}

func breachOf(t testing.TB, db *DB) string {
	t.Helper()
	chains, err := db.Verify(t.Context(), "")
	noError(t, err)
	if breach := chains[len(chains)-1].Breach; breach != nil {
		return breach.Error()
	}
	return ""
}

func hashOf[Row any](t *testing.T, row Row) string {
	table := Declare[Row]("t").Table
	cells := make([]RawCell, len(table.columns))
	noError(t, newRowEncoder(table, &row).encode(cells))
	copy(cells, []RawCell{integerCell(1), integerCell(0), integerCell(2)})
	sum := new(hasher).row(table, cells, nil)
	return hex.EncodeToString(sum[:8])
}

// The wanted values were computed from docs/reference/storage.md with Python's hashlib.
func TestRowHashesAreFixed(t *testing.T) {
	type before struct {
		Entry
		Name string `db:"name"`
	}
	type after struct {
		Entry
		Second float64 `db:"second,format=3"`
		Name   string  `db:"name"`
		First  string  `db:"first,format=2"`
	}
	const plain, added = "a8458dd5e5914ca4", "56bf2c26b009f692"
	for _, c := range []struct{ what, got, want string }{
		{"the first format's row", hashOf(t, before{Name: "é"}), plain},
		{"the same row in a wider table", hashOf(t, after{Name: "é"}), plain},
		{"a row that uses the added columns", hashOf(t, after{Name: "é", First: "a", Second: 0.5}), added},
	} {
		if c.got != c.want {
			t.Errorf("%s has the hash %s, want %s", c.what, c.got, c.want)
		}
	}
}

func TestRowsComeBackAsTheyWereAppended(t *testing.T) {
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		db := openForTest(t, address)
		var applicant int64
		writeEvent(t, db, func(tx *Tx) { applicant = testApplicants.Append(tx, testApplicant{ID: "a", Attributes: "{}"}) })
		text := rapid.StringMatching(`[^\x00]{0,8}`)
		routing := rapid.Custom(func(t *rapid.T) Routing {
			return Routing{rapid.IntRange(0, 1).Draw(t, "arm"), rapid.Bool().Draw(t, "control"),
				rapid.Float64Range(-math.MaxFloat64, math.MaxFloat64).Draw(t, "score"), rapid.Ptr(rapid.Float64Range(0, 9), true).Draw(t, "amount")}
		})
		row := rapid.Custom(func(t *rapid.T) testDecision {
			return testDecision{Applicant: applicant, At: rapid.Int64().Draw(t, "at"), Source: text.Draw(t, "source"), Verdict: "approve",
				Routing: rapid.OneOf(routing, rapid.Just(Routing{})).Draw(t, "routing")}
		})
		// The counts lie on each side of the sizes in which rows are inserted.
		for seed, count := range []int{1, 5, 17, 128, 1100} {
			rows := rapid.SliceOfN(row, count, count).Example(seed)
			writeEvent(t, db, func(tx *Tx) {
				for i := range rows {
					rows[i].Entry = Entry{Seq: testDecisions.Append(tx, rows[i]), Event: tx.Event()}
				}
			})
			noError(t, db.View(t.Context(), "default", func(r *Reader) error {
				stored, err := testDecisions.Select(r, "WHERE t.event = ? ORDER BY t.seq", rows[0].Event)
				if diff := cmp.Diff(rows, stored); diff != "" {
					t.Errorf("%d rows:\n%s", count, diff)
				}
				before, searchErr := r.LastThrough(testDecisions.Table, rows[0].Event-1)
				if before != rows[0].Seq-1 {
					t.Errorf("the last row before event %d is %d, want %d", rows[0].Event, before, rows[0].Seq-1)
				}
				return errors.Join(err, searchErr)
			}))
		}
	})
}

func TestWhatTheChainCouldNotProveIsRefused(t *testing.T) {
	db := openForTest(t, testenv.SQLite(t))
	for phrase, write := range map[string]func(*Tx) error{
		"without an audit event": func(tx *Tx) error {
			testApplicants.Append(tx, testApplicant{ID: "a"})
			return nil
		},
		"applicants.weight cannot store NaN": func(tx *Tx) error {
			testApplicants.Append(tx, testApplicant{ID: "a", Weight: math.NaN()})
			return tx.Record(Event{})
		},
	} {
		if err := db.Create(t.Context(), "default", write); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("got %v, want %q", err, phrase)
		}
	}
	if err := db.View(t.Context(), "default", func(*Reader) error { return nil }); !errors.Is(err, fault.ErrNotFound) {
		t.Errorf("the refused writes left a portfolio: %v", err)
	}
}

func TestAnAddedColumnKeepsOldHashesAndIsItselfCovered(t *testing.T) {
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		db, raw := openForTest(t, address), testenv.Connect(t, address)
		writeEvent(t, db, func(tx *Tx) {
			testApplicants.Append(tx, testApplicant{ID: "a", Attributes: "{}"})
			noError(t, tx.Erase(testApplicants.Append(tx, testApplicant{ID: "b", Attributes: "{}", Generation: 1})))
		})
		exec := func(statement string) {
			_, err := raw.Exec(statement)
			noError(t, err)
		}
		exec("ALTER TABLE applicants ADD COLUMN novel TEXT; ALTER TABLE events ADD COLUMN novel TEXT")
		if breach := breachOf(t, db); breach != "" {
			t.Errorf("with the columns added: %s", breach)
		}
		if testenv.IsPostgres(address) {
			exec("SET session_replication_role = replica")
		} else {
			exec("DROP TRIGGER applicants_no_update")
		}
		exec("UPDATE applicants SET novel = '' WHERE seq = 1")
		if breach := breachOf(t, db); breach != "applicants row 1 was changed" {
			t.Errorf("with a value in the added column: %q", breach)
		}
	})
}

func TestAChainOfANewerHashFormatIsNotExtended(t *testing.T) {
	address := testenv.SQLite(t)
	db := openForTest(t, address)
	writeEvent(t, db, func(*Tx) {})
	_, err := testenv.Connect(t, address).Exec("DROP TRIGGER events_no_update; UPDATE events SET format = format + 1")
	noError(t, err)
	if err := recordEvent(t.Context(), db, "next"); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("writing: %v", err)
	}
	if breach := breachOf(t, db); !strings.Contains(breach, "upgrade") {
		t.Errorf("verifying: %q", breach)
	}
}
