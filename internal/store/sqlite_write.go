package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	sqlite3 "modernc.org/sqlite/lib"
)

// execInTurn runs a statement that needs the write lock, once this process's turn has come.
func (e *sqliteEngine) execInTurn(ctx context.Context, s *session, statement string) error {
	locks, err := e.lockFile()
	if err != nil {
		return err
	}
	start := time.Now()
	return locks.inTurn(ctx, func() (bool, error) {
		err := s.exec(ctx, statement)
		switch {
		case sqliteCode(err)&0xff != sqlite3.SQLITE_BUSY:
			return err == nil, err
		case time.Since(start) > maxLockWait:
			return false, fmt.Errorf("another process has been writing to %s for %s; try again when it is done", e, maxLockWait)
		}
		return false, nil
	})
}

func (e *sqliteEngine) beginWrite(ctx context.Context, s *session) error {
	if err := e.prepareToWrite(ctx, s); err != nil {
		return err
	}
	return e.execInTurn(ctx, s, "BEGIN IMMEDIATE")
}

// prepareToWrite turns on the write-ahead log, which the file then remembers. That is
// left until a write, so that reading never converts a backup or another program's file.
func (e *sqliteEngine) prepareToWrite(ctx context.Context, s *session) error {
	if s.preparedToWrite {
		return nil
	}
	if err := skipOwnGuards(ctx, s); err != nil {
		return err
	}
	if e.withoutLog {
		s.preparedToWrite = true
		return nil
	}
	// From here on execInTurn does the waiting. SQLite's own can be neither fair nor cancelled.
	if err := s.exec(ctx, "PRAGMA busy_timeout = 0"); err != nil {
		return err
	}
	err := e.execInTurn(ctx, s, "PRAGMA journal_mode = WAL")
	s.preparedToWrite = err == nil
	return err
}

func (e *sqliteEngine) commit(ctx context.Context, s *session, _ time.Duration) error {
	if !e.withoutLog {
		defer e.log.noteCommit()
	}
	// The transaction may have written nothing, and then its commit flushes nothing.
	if err := e.confirm(ctx, 0); err != nil {
		return err
	}
	if err := s.exec(ctx, "COMMIT"); err != nil {
		return err
	}
	// The commit stands whatever happens here.
	s.broken = s.broken || e.afterCommit(ctx, s) != nil
	return nil
}

// confirm flushes the log, once. SQLite shows a commit to others only after flushing it, with one
// exception: a process that is killed between its write and its flush leaves a commit which the next
// to open the registry recovers from the system's cache. A power cut could still take that away.
func (e *sqliteEngine) confirm(context.Context, time.Duration) error {
	if e.logFlushed.Load() {
		return nil
	}
	// SQLite takes no lock on the log, so closing it here drops none.
	log, err := os.OpenFile(e.realPath()+"-wal", os.O_RDWR, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	if info, statErr := log.Stat(); statErr != nil || info.Size() > 0 {
		err = log.Sync()
	}
	err = errors.Join(err, log.Close())
	e.logFlushed.Store(err == nil)
	return err
}

// writeNothing also fails if the file has gone. SQLite would go on writing to it, where nobody can find it.
func (e *sqliteEngine) writeNothing(ctx context.Context, s *session) error {
	if !e.isStillInPlace() {
		return fmt.Errorf("%w: %s was deleted, moved or replaced after it was opened", ErrUnavailable, e)
	}
	return s.script(ctx, fmt.Sprintf("PRAGMA application_id = %d", applicationID))
}

// skipOwnGuards turns triggers off on one of the store's own connections. The guard
// against REPLACE runs for each inserted row, and adds a third to the time of an import.
// It is there for other programs: the store never replaces a row.
//
// If anyone has added a trigger of their own, all stay on.
func skipOwnGuards(ctx context.Context, s *session) error {
	var foreign int
	err := s.get(ctx, &foreign, `SELECT count(*) FROM sqlite_schema WHERE type = 'trigger'
		AND name NOT IN (tbl_name || '_no_update', tbl_name || '_no_delete', tbl_name || '_no_replace', 'events_no_older')`)
	if err != nil || foreign > 0 {
		return err
	}
	// Where they cannot be turned off they stay on, which is only slower.
	s.triggersOff = s.direct != nil && s.direct.DisableTriggers() == nil
	return nil
}
