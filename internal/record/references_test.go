package record

import (
	"slices"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/internal/store"
)

// On SQLite the store checks only those foreign keys that lead from one ledger to the seq of another.
func TestEveryForeignKeyIsOneThatTheStoreChecks(t *testing.T) {
	path := testenv.SQLite(t)
	db, err := Open(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	if err := db.Init(t.Context()); err != nil {
		t.Fatal(err)
	}
	isLedger := func(name string) bool {
		return slices.ContainsFunc(Schema.Ledgers, func(t *store.Table) bool { return t.Name() == name })
	}
	var keys []struct{ Source, Target, Column string }
	err = db.View(t.Context(), "", func(r *Reader) error {
		// An event's portfolio is the one that its transaction has just looked up.
		return r.sql.Select(&keys, `SELECT t.name AS source, k."table" AS target, coalesce(k."to", 'seq') AS "column"
			FROM sqlite_schema t, pragma_foreign_key_list(t.name) k WHERE t.type = 'table' AND t.name <> 'events'`)
	})
	if err != nil || len(keys) == 0 {
		t.Fatalf("found %d keys (%v)", len(keys), err)
	}
	for _, key := range keys {
		if !isLedger(key.Source) || !isLedger(key.Target) || key.Column != "seq" {
			t.Errorf("nothing checks the key from %s to %s.%s", key.Source, key.Target, key.Column)
		}
	}
}
