package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	// pagesPerSearch are searched in one read, and pagesPerCleaning rewritten in one write.
	pagesPerSearch, pagesPerCleaning = 4096, 256
	// maxLogWait is how long writers are held up, at each try, for readers to leave the log.
	maxLogWait = 100 * time.Millisecond
)

// scrub overwrites every unused byte of the file with zeros, and then empties the log.
//
// A deleted row's text can be anywhere that is unused: on a free page, or in the gap that a
// page split left. secure_delete does not reach those, and VACUUM would hold the write
// lock while it rebuilt the whole file. So the pages are searched without the lock, and
// those with leftovers are rewritten a few at a time.
func (e *sqliteEngine) scrub(ctx context.Context, db *DB) (unfinished []string, err error) {
	if err := db.writers.transact(ctx, e.beginWrite, func(s *session) error { return dropSamples(ctx, s, db.schema) }); err != nil {
		return nil, err
	}
	err = e.sweepWhileOthersWrite(ctx, db)
	if errors.Is(err, errCannotSweep) {
		err = db.writers.with(ctx, func(s *session) error { return e.vacuum(ctx, s) })
	}
	if err != nil {
		return nil, err
	}
	if err := db.whileReadersAreInTheWay(ctx, func() error { return e.emptyLog(ctx, db.writers) }); err != nil {
		return nil, err
	}
	if copies := e.copiesBeside(); len(copies) > 0 {
		unfinished = append(unfinished, "an earlier restore left "+strings.Join(copies, ", ")+" beside the registry; delete what it left")
	}
	return unfinished, nil
}

// dropSamples deletes the index keys that ANALYZE keeps, in a SQLite that was built to take samples.
func dropSamples(ctx context.Context, s *session, schema Schema) error {
	var tables []string
	err := s.conn.SelectContext(ctx, &tables, "SELECT name FROM sqlite_schema WHERE name IN ('sqlite_stat2', 'sqlite_stat3', 'sqlite_stat4')")
	if err != nil {
		return err
	}
	for _, samples := range tables {
		for _, t := range schema.personal() {
			if err := s.exec(ctx, "DELETE FROM "+samples+" WHERE tbl = ?", t.name); err != nil {
				return err
			}
		}
	}
	return nil
}

// copiesBeside names the files that [Restore] has moved aside.
func (e *sqliteEngine) copiesBeside() (names []string) {
	entries, _ := os.ReadDir(filepath.Dir(e.realPath())) // a folder may be usable and yet not listable
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), filepath.Base(e.realPath())+".replaced-") {
			names = append(names, entry.Name())
		}
	}
	return names
}

func (e *sqliteEngine) tables(r *Reader) (names []string, err error) {
	err = r.Select(&names, `SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite\_%' ESCAPE '\' ORDER BY name`)
	return names, err
}

// sweepWhileOthersWrite sweeps a second time if anything was recorded during the first. A
// write that rebalances a tree can move a page to a number that the sweep has passed.
func (e *sqliteEngine) sweepWhileOthersWrite(ctx context.Context, db *DB) error {
	before, err := db.countEvents(ctx)
	if err != nil {
		return err
	}
	if err := e.sweep(ctx, db); err != nil {
		return err
	}
	after, err := db.countEvents(ctx)
	if err != nil || after == before {
		return err
	}
	return e.sweep(ctx, db)
}

func (db *DB) countEvents(ctx context.Context) (events int64, err error) {
	err = db.View(ctx, "", func(r *Reader) error { return r.Get(&events, countRows(Events.Table)) })
	return events, err
}

func (e *sqliteEngine) sweep(ctx context.Context, db *DB) error {
	// Page 1 holds only the header and the schema.
	for from, pages := int64(2), int64(2); from <= pages; from += pagesPerSearch {
		var dirty []int64
		err := db.readers.transact(ctx, e.beginRead, func(s *session) error {
			file, err := openPages(s)
			if err != nil {
				return err
			}
			pages = file.pages
			dirty, err = file.search(from, min(from+pagesPerSearch-1, pages))
			return err
		})
		if err != nil {
			return err
		}
		for some := range slices.Chunk(dirty, pagesPerCleaning) {
			if err := db.writers.transact(ctx, e.beginWrite, func(s *session) error { return cleanPages(s, some) }); err != nil {
				return err
			}
		}
	}
	return nil
}

// cleanPages looks at each page afresh, since it may have changed after the search.
func cleanPages(s *session, numbers []int64) error {
	file, err := openPages(s)
	if err != nil {
		return err
	}
	for _, number := range numbers {
		if number > file.pages {
			break
		}
		cleaned, err := file.cleaned(number)
		if err != nil {
			return err
		}
		for number, page := range cleaned {
			if err := s.exec(context.Background(), "UPDATE sqlite_dbpage SET data = ? WHERE pgno = ?", page, number); err != nil {
				return err
			}
		}
	}
	return nil
}

// vacuum rebuilds the whole file, and holds the write lock meanwhile.
func (e *sqliteEngine) vacuum(ctx context.Context, s *session) error {
	s.broken = true // for its setting: the rebuilt copy may be too large for memory
	if err := e.prepareToWrite(ctx, s); err != nil {
		return err
	}
	if err := s.exec(ctx, "PRAGMA temp_store = FILE"); err != nil {
		return err
	}
	return e.execInTurn(ctx, s, "VACUUM")
}

// emptyLog copies the write-ahead log into the file and cuts it to nothing.
func (e *sqliteEngine) emptyLog(ctx context.Context, writers *pool) error {
	nearEnd, err := e.log.copyBacklog(ctx)
	if err != nil {
		return err
	}
	if !nearEnd {
		return errReaderInTheWay
	}
	locks, err := e.lockFile()
	if err != nil {
		return err
	}
	var state logState
	err = writers.with(ctx, func(s *session) error {
		s.broken = true // for its setting
		if err := s.script(ctx, fmt.Sprintf("PRAGMA busy_timeout = %d", maxLogWait.Milliseconds())); err != nil {
			return err
		}
		// The result does not say whether a writer or a reader was in the way. The second
		// try is made with a ticket, which has kept other writers back.
		tries := 0
		return locks.inTurn(ctx, func() (bool, error) {
			tries++
			err := s.get(ctx, &state, "PRAGMA wal_checkpoint(TRUNCATE)")
			return state.Busy == 0 || tries == 2, err
		})
	})
	if err == nil && state.Busy != 0 {
		return errReaderInTheWay
	}
	return err
}
