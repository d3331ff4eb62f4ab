package registry_test

import (
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/registry"
)

// intruder has the database itself, and goes round the registry.
type intruder struct {
	*lender
	db *sql.DB
}

func (l *lender) intruder() intruder { return intruder{l, testenv.Connect(l.t, l.address)} }

func (in intruder) exec(statement string) {
	in.t.Helper()
	if _, err := in.db.Exec(statement); err != nil {
		in.t.Fatalf("%s: %v", statement, err)
	}
}

// list returns a query's one column. The first query is SQLite's, and the last PostgreSQL's.
func (in intruder) list(queries ...string) (values []string) {
	in.t.Helper()
	if testenv.IsPostgres(in.address) {
		queries = queries[len(queries)-1:]
	}
	rows := must(in.db.Query(queries[0]))(in.t)
	defer rows.Close()
	for rows.Next() {
		var value string
		check(in.t, rows.Scan(&value))
		values = append(values, value)
	}
	check(in.t, rows.Err())
	return values
}

// tables lists those of the record, of which the browsers' sessions and the last monitoring are no part.
// It asks the database, so that no table added later can escape the tests.
func (in intruder) tables() []string {
	all := in.list("SELECT name FROM sqlite_schema WHERE type = 'table'",
		"SELECT tablename FROM pg_tables WHERE schemaname = current_schema() AND tablename <> 'scorebook_format'")
	return slices.DeleteFunc(all, func(table string) bool { return table == "sessions" || table == "last_monitoring" })
}

// columns returns each as "name type".
func (in intruder) columns(table string) []string {
	return in.list("SELECT name || ' ' || lower(type) FROM pragma_table_info('"+table+"')",
		"SELECT column_name || ' ' || data_type FROM information_schema.columns WHERE table_schema = current_schema() AND table_name = '"+table+"' ORDER BY ordinal_position")
}

func (in intruder) dropGuards() intruder {
	for _, statement := range in.list("SELECT 'DROP TRIGGER ' || name FROM sqlite_schema WHERE type = 'trigger'", "SELECT 'SET session_replication_role = replica'") {
		in.exec(statement)
	}
	return in
}

// try makes a change, verifies, and puts the table back.
func (in intruder) try(table, statement string) *registry.Verification {
	in.t.Helper()
	in.exec("CREATE TEMP TABLE saved AS SELECT * FROM " + table)
	in.exec(statement)
	v := must(in.registry.Verify(in.t.Context(), registry.VerifyOptions{}))(in.t)
	in.exec(fmt.Sprintf("DELETE FROM %s; INSERT INTO %[1]s SELECT * FROM saved; DROP TABLE saved", table))
	if v.OK {
		in.t.Errorf("verify missed: %s", statement)
		v.Problems = []registry.Problem{{}}
	}
	return v
}

// onEveryTable runs a test twice on each engine, with tables that have rows: a new registry's, and
// then those that only format 2 wrote, in a registry that it left.
func onEveryTable(t *testing.T, test func(t *testing.T, l *lender, tables []string)) {
	t.Parallel()
	onlyInFormat2 := []string{"repeats", "listings"}
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		l := newLender(t, address).withEverything()
		test(t, l, slices.DeleteFunc(l.intruder().tables(), func(table string) bool { return slices.Contains(onlyInFormat2, table) }))
	})
	t.Run("format 2", func(t *testing.T) {
		testenv.OnBothEngines(t, func(t *testing.T, address string) {
			storedRegistry(t, 2, address)
			test(t, newLender(t, address), slices.Clone(onlyInFormat2))
		})
	})
}

func TestHistoryIsAppendOnly(t *testing.T) {
	onEveryTable(t, func(t *testing.T, l *lender, tables []string) {
		in := l.intruder()
		for _, table := range slices.DeleteFunc(tables, func(name string) bool { return slices.Contains(record.Schema.Derived, name) }) {
			column, _, _ := strings.Cut(in.columns(table)[0], " ")
			for _, statement := range []string{"DELETE FROM " + table, fmt.Sprintf("UPDATE %s SET %s = %[2]s", table, column)} {
				if _, err := in.db.Exec(statement); err == nil || !strings.Contains(err.Error(), "append-only") {
					t.Errorf("%s: %v", statement, err)
				}
			}
		}
		if _, err := in.db.Exec("UPDATE applicants SET id = NULL, attributes = NULL, salt = NULL WHERE seq = 1"); err == nil {
			t.Error("an erasure without its record went through")
		}
		l.sound()
	})
}

func TestVerifyCatchesAChangeToEachColumnOfEachTable(t *testing.T) {
	onEveryTable(t, func(t *testing.T, l *lender, tables []string) {
		in := l.intruder().dropGuards()
		for _, table := range tables {
			columns := in.columns(table)
			isLedger := strings.HasPrefix(columns[0], "seq ")
			for _, described := range columns {
				column, kind, _ := strings.Cut(described, " ")
				changed := map[string]string{"text": column + " || ' '", "blob": "x'00'", "bytea": `'\x00'`}[kind]
				if changed == "" {
					changed = column + " + 100000"
				}
				if table == "tally_cells" && (column == "approve" || column == "control") {
					changed = "1 - " + column + ", q = q + 2" // q too, to keep the keys distinct
				}
				statement := fmt.Sprintf("UPDATE %s SET %s = %s", table, column, changed)
				if !isLedger {
					in.try(table, statement)
					continue
				}
				seq := in.list(fmt.Sprintf("SELECT coalesce(max(seq), 0) FROM %s WHERE %s IS NOT NULL", table, column))[0]
				if seq == "0" { // it is NULL throughout
					seq, statement = "1", fmt.Sprintf("UPDATE %s SET %s = 0", table, column)
				}
				named := in.try(table, statement+" WHERE seq = "+seq).Problems[0]
				if named.Table != table || fmt.Sprint(named.Row) != seq {
					t.Errorf("%s of %s row %s was changed, and verify says: %s", column, table, seq, named.Message)
				}
			}
		}
		l.sound()
	})
}

func TestVerifyCatchesRemovedAndInsertedRows(t *testing.T) {
	onEveryTable(t, func(t *testing.T, l *lender, tables []string) {
		in := l.intruder().dropGuards()
		for _, table := range tables {
			columns := in.columns(table)
			if in.try(table, "DELETE FROM "+table); !strings.HasPrefix(columns[0], "seq ") {
				continue
			}
			equal(t, table, in.try(table, "DELETE FROM "+table+" WHERE seq = 1").Problems[0].Message, table+" row 1 was removed")
			in.try(table, fmt.Sprintf("DELETE FROM %s WHERE seq = (SELECT max(seq) FROM %[1]s)", table))
			for _, seq := range []string{"0", "-1", "(SELECT max(seq) + 1 FROM " + table + ")", "5000000000000"} {
				copied := []string{seq}
				for _, described := range columns[1:] {
					column, _, _ := strings.Cut(described, " ")
					copied = append(copied, column+map[string]string{"id": " || 'x'", "name": " || 'x'", "applicant": " + 1", "part": " + 1000", "target": " + 1000"}[column])
				}
				named := in.try(table, fmt.Sprintf("INSERT INTO %s SELECT %s FROM %[1]s WHERE seq = 1", table, strings.Join(copied, ", "))).Problems[0]
				equal(t, "the table of the row inserted at "+seq, named.Table, table)
			}
		}
		in.try("applicants", "UPDATE applicants SET id = NULL, attributes = NULL, salt = NULL WHERE seq = 5")
		in.try("applicants", "UPDATE applicants SET id = 'back' WHERE id IS NULL")
		in.try("portfolios", "INSERT INTO portfolios VALUES (1, 'ghost')")
		l.sound()
	})
}

func TestACheckpointShowsACutTailAndARebuiltChain(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		early := must(l.withModels().Checkpoint(ctx))(t)
		must(l.Note(ctx, modeller, "pd@1", "inconvenient"))(t)
		head := must(l.Checkpoint(ctx))(t)
		problems := func(checkpoints ...string) string {
			return fmt.Sprint(must(l.registry.Verify(ctx, registry.VerifyOptions{Checkpoints: checkpoints}))(t).Problems)
		}
		equal(t, "untouched", problems(early, head+"\n"), "[]")
		l.intruder().dropGuards().exec("DELETE FROM model_marks; DELETE FROM events WHERE seq = 4")
		equal(t, "cut, as far as the chain alone can tell", problems(early), "[]")
		equal(t, "cut", strings.Contains(problems(head), "cut off"), true)
		must(l.Note(ctx, modeller, "pd@1", "convenient"))(t)
		equal(t, "rebuilt", strings.Contains(problems(head), "rebuilt"), true)
		l.refuses(registry.ErrInvalid, "not a checkpoint", func() error {
			return errorOf(l.registry.Verify(ctx, registry.VerifyOptions{Checkpoints: []string{"abc"}}))
		})
	})
}

func TestReplayFindsResultsThatTheInputsDoNotGive(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withPromotion()
		in := l.intruder().dropGuards()
		clean := must(l.Replay(t.Context()))(t)
		equal(t, "replayed", fmt.Sprint(clean.Decisions, clean.Erased, clean.WeightUpdates, clean.OK), "649 1 1 true")
		const last = " WHERE seq = (SELECT max(seq) FROM decisions)"
		for _, c := range []struct{ field, statement string }{
			{"score", "UPDATE decisions SET score = score + 0.01" + last},
			{"arm drawn", "UPDATE decisions SET arm = 1 - arm" + last},
			{"reasons", `UPDATE decisions SET reasons = '["age"]'` + last},
			{"verdict", "UPDATE decisions SET verdict = CASE verdict WHEN 'approve' THEN 'decline' ELSE 'approve' END" + last},
			{"state in force", "UPDATE decisions SET state = 1" + last},
			{"value", "UPDATE outcomes SET outcome = 'bad' WHERE source = 'report'"},
			{"weight", `UPDATE rollout_states SET state = replace(state, '"max_step":0.2', '"max_step":0.01') WHERE seq = 1`},
		} {
			in.exec(c.statement)
			found := must(l.Replay(t.Context()))(t).Differences
			if !slices.ContainsFunc(found, func(d registry.Difference) bool { return d.Field == c.field }) {
				t.Errorf("after %s: %+v", c.statement, found)
			}
		}
		in.exec(`UPDATE model_versions SET card = replace(card, '"base_points":', '"base_points":1')`)
		if _, err := newLender(t, l.address).Score(t.Context(), "pd@2"); err == nil || !strings.Contains(err.Error(), "digest") {
			t.Errorf("scoring with a changed card: %v", err)
		}
	})
}
