package store

import (
	"fmt"
	"os"

	"github.com/scorebook/scorebook/internal/progress"
)

// SetIndexAside is for a job that is about to add most of an index's keys, in no order. Adding each to a large index costs more than
// all else that is done with its row. So on SQLite the index is dropped, and made again by sorting before the transaction commits.
// Nobody else ever sees it gone, and a key that is not unique still fails the transaction.
//
// It reports whether it did so. From then on [Tx.ShouldTakeMore] says yes until another writer waits. That
// writer also waits for the sorting, which takes seconds, so call this only where no decision can come.
func (tx *Tx) SetIndexAside(name string) (bool, error) {
	if !tx.session.local || tx.indexAside != "" || !hasTemporaryFolder() {
		return false, nil
	}
	var definition string
	found, err := tx.Find(&definition, "SELECT sql FROM sqlite_schema WHERE type = 'index' AND name = ?", name)
	if !found {
		return false, err
	}
	if err := tx.session.script(tx.ctx, "DROP INDEX "+name); err != nil {
		return false, err
	}
	tx.indexAside = definition
	return true, nil
}

func hasTemporaryFolder() bool {
	file, err := os.CreateTemp("", "scorebook-*")
	if err != nil {
		return false
	}
	_ = file.Close()
	_ = os.Remove(file.Name())
	return true
}

// restoreIndex makes again any index that was set aside. It sorts in temporary files, which SQLite
// unlinks as it makes them, so that memory does not grow with the rows.
func (tx *Tx) restoreIndex() error {
	if tx.indexAside == "" {
		return nil
	}
	defer progress.Begin(tx.ctx, "indexing", 0).End()
	s := tx.session
	// SQLite refuses this on a connection that has read pages directly. That one sorts in memory.
	if s.script(tx.ctx, "PRAGMA temp_store = FILE") == nil {
		defer func() { s.broken = s.broken || s.script(tx.ctx, "PRAGMA temp_store = MEMORY") != nil }()
	}
	if err := s.script(tx.ctx, tx.indexAside); err != nil {
		return fmt.Errorf("sorting the new rows into their index, which also takes room in the folder that TMPDIR names: %w", err)
	}
	return nil
}
