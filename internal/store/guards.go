package store

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// installGuards makes the database itself refuse any change to the chain, apart
// from an erasure that is on record. Each migration ends with it, so that a new
// ledger or column is guarded without triggers written by hand.
func (db *DB) installGuards(ctx context.Context, s *session) error {
	var script []string
	for _, t := range append(db.schema.chained(), &Table{name: "portfolios"}) {
		if db.engine.name() == "postgres" {
			script = append(script, postgresGuards(t)...)
			continue
		}
		conflict, err := sqliteConflict(ctx, s, t)
		if err != nil {
			return err
		}
		script = append(script, sqliteGuards(t, conflict)...)
	}
	script = append(script, olderWriterGuard(db.engine.name()))
	return s.script(ctx, strings.Join(script, ";\n"))
}

// olderWriterGuard stops a server of an older release that was left running through an
// upgrade. It would not know which rows count. A chain's formats never go down, so a
// copy of one passes.
func olderWriterGuard(engine string) string {
	const (
		followsNewer = "(SELECT format FROM events WHERE seq = NEW.seq - 1) > NEW.format"
		refusal      = "'a newer release has upgraded this registry; stop this one'"
	)
	if engine == "sqlite" {
		return "DROP TRIGGER IF EXISTS events_no_older; CREATE TRIGGER events_no_older BEFORE INSERT ON events WHEN " +
			followsNewer + " BEGIN SELECT RAISE(ABORT, " + refusal + "); END"
	}
	return fmt.Sprintf(`CREATE OR REPLACE FUNCTION refuse_older_writer() RETURNS trigger LANGUAGE plpgsql AS $$
			BEGIN IF %s THEN RAISE EXCEPTION %s; END IF; RETURN NEW; END $$;
		DROP TRIGGER IF EXISTS events_no_older ON events;
		CREATE TRIGGER events_no_older BEFORE INSERT ON events FOR EACH ROW WHEN (NEW.format < %d) EXECUTE FUNCTION refuse_older_writer()`,
		followsNewer, refusal, hashFormat)
}

// sqliteConflict returns the condition that a new row has the key of one that is stored.
// REPLACE would delete that row, and SQLite runs no delete trigger for it.
func sqliteConflict(ctx context.Context, s *session, t *Table) (string, error) {
	var keys []struct{ Name, Definition, Columns string }
	err := s.conn.SelectContext(ctx, &keys, `SELECT i.name, coalesce((SELECT sql FROM sqlite_schema WHERE name = i.name), '') AS definition,
		(SELECT group_concat(name, ' ') FROM pragma_index_info(i.name)) AS columns FROM pragma_index_list(?) AS i WHERE i."unique"`, t.name)
	if err != nil {
		return "", err
	}
	// A row whose seq is left to SQLite has the rowid -1 here.
	matches := []string{"rowid = NEW.rowid"}
	for _, key := range keys {
		var equal []string
		for column := range strings.FieldsSeq(key.Columns) {
			equal = append(equal, column+" = NEW."+column)
		}
		// pragma_index_info gives no name for an expression.
		for _, nullable := range coalescedColumn.FindAllStringSubmatch(key.Definition, -1) {
			equal = append(equal, nullable[0]+" = coalesce(NEW."+nullable[1]+", 0)")
		}
		matches = append(matches, strings.Join(equal, " AND "))
	}
	exists := "EXISTS (SELECT 1 FROM " + t.name + " WHERE "
	return exists + strings.Join(matches, ") OR "+exists) + ")", nil
}

// coalescedColumn matches the one kind of expression that the schema's unique indexes hold.
var coalescedColumn = regexp.MustCompile(`coalesce\((\w+), 0\)`)

func sqliteGuards(t *Table, conflict string) []string {
	trigger := func(suffix, timing string) string {
		return fmt.Sprintf("DROP TRIGGER IF EXISTS %[1]s_%[2]s; CREATE TRIGGER %[1]s_%[2]s %[3]s BEGIN SELECT RAISE(ABORT, '%[1]s is append-only'); END",
			t.name, suffix, timing)
	}
	update := "BEFORE UPDATE ON " + t.name
	if t.salt != 0 {
		update += " WHEN NOT (" + t.erasureCondition("IS") + ")"
	}
	return []string{trigger("no_update", update), trigger("no_delete", "BEFORE DELETE ON "+t.name),
		trigger("no_replace", "BEFORE INSERT ON "+t.name+" WHEN "+conflict)}
}

func postgresGuards(t *Table) []string {
	trigger := func(suffix, timing, function string) string {
		return fmt.Sprintf("DROP TRIGGER IF EXISTS %[1]s_%[2]s ON %[1]s; CREATE TRIGGER %[1]s_%[2]s %[3]s EXECUTE FUNCTION %[4]s()",
			t.name, suffix, timing, function)
	}
	if t.salt == 0 {
		return []string{trigger("no_change", "BEFORE UPDATE OR DELETE OR TRUNCATE ON "+t.name, "refuse_change")}
	}
	function := t.name + "_allow_only_erasure"
	return []string{
		fmt.Sprintf(`CREATE OR REPLACE FUNCTION %s() RETURNS trigger LANGUAGE plpgsql AS $$
			BEGIN IF %s THEN RETURN NEW; END IF; RAISE EXCEPTION '%s is append-only'; END $$`,
			function, t.erasureCondition("IS NOT DISTINCT FROM"), t.name),
		trigger("no_update", "BEFORE UPDATE ON "+t.name+" FOR EACH ROW", function),
		trigger("no_delete", "BEFORE DELETE OR TRUNCATE ON "+t.name, "refuse_change"),
	}
}

// erasureCondition holds for an update that blanks the personal columns of an erased
// applicant and changes nothing else. Same is the engine's equality that allows NULL.
func (t *Table) erasureCondition(same string) string {
	conditions := []string{"EXISTS (SELECT 1 FROM erasures WHERE applicant = OLD." + t.applicantColumn() + ")"}
	for column, name := range t.columns {
		if slices.Contains(t.personal.all(), column) {
			conditions = append(conditions, "NEW."+name+" IS NULL")
		} else {
			conditions = append(conditions, "NEW."+name+" "+same+" OLD."+name)
		}
	}
	return strings.Join(conditions, " AND ")
}
