package store

import (
	"fmt"
	"slices"
)

// On SQLite the store checks the foreign keys of each row that it appends, since SQLite's look-ups would add a fifth to the time
// of storing a file. A copy takes its rows as they are.
//
// Every key of a ledger names a row of another ledger. Those have no gaps and lose no rows, so
// the row exists if the key lies between the portfolio's first seq and that ledger's last.

// reference is a foreign key of a ledger.
type reference struct {
	column int
	// ledger is the position, in the schema, of the ledger that it refers to.
	ledger int
}

// referencesOf returns the foreign keys that the database declares for a ledger, but leaves to the store.
func (tx *Tx) referencesOf(t *Table) ([]reference, error) {
	if references, known := tx.session.references[t]; known || !tx.session.local {
		return references, nil
	}
	if err := tx.inserter.wait(); err != nil {
		return nil, err
	}
	var keys []struct{ From, Table string }
	if err := tx.session.conn.SelectContext(tx.ctx, &keys, `SELECT "from", "table" FROM pragma_foreign_key_list(?)`, t.name); err != nil {
		return nil, err
	}
	var references []reference
	for _, key := range keys {
		column := slices.Index(t.columns, key.From)
		ledger := slices.IndexFunc(tx.schema.Ledgers, func(other *Table) bool { return other.name == key.Table })
		if column >= 0 && ledger >= 0 {
			references = append(references, reference{column, ledger})
		}
	}
	tx.session.references[t] = references
	return references, nil
}

// checkReferences refuses a row that names one which the portfolio does not have.
func (tx *Tx) checkReferences(t *Table, references []reference, row []RawCell) error {
	for _, key := range references {
		if row[key.column].Kind == NullCell {
			continue
		}
		if err := tx.findEnd(key.ledger); err != nil {
			return err
		}
		if seq := row[key.column].Number; seq <= tx.Portfolio.Seq(0) || seq > tx.ledgers[key.ledger].last.Int64 {
			return fmt.Errorf("%s.%s names a row that %s does not have", t.name, t.columns[key.column], tx.schema.Ledgers[key.ledger].name)
		}
	}
	return nil
}
