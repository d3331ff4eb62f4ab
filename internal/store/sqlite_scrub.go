package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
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
func (e *sqliteEngine) scrub(ctx context.Context, db *DB) error {
	err := e.sweepWhileOthersWrite(ctx, db)
	if errors.Is(err, errCannotSweep) {
		err = db.writers.with(ctx, func(s *session) error { return e.vacuum(ctx, s) })
	}
	if err != nil {
		return err
	}
	return whileReadersAreInTheWay(ctx, func() error { return e.emptyLog(ctx, db.writers) })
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

// pageFile is the database's pages, as one transaction sees them.
type pageFile struct {
	session *session
	pages   int64
	// free holds how many bytes are in use on each page of the free list. Only
	// the pages that list the others have any.
	free map[int64]int
}

// errCannotSweep is for a file that is huge, or that someone has given auto_vacuum or reserved bytes.
var errCannotSweep = errors.New("the kinds of the file's pages cannot be told apart")

func openPages(s *session) (*pageFile, error) {
	file := &pageFile{session: s, free: map[int64]int{}}
	header, err := file.read(1)
	if err != nil {
		return nil, err
	}
	if err := s.get(context.Background(), &file.pages, "PRAGMA page_count"); err != nil {
		return nil, err
	}
	const reservedBytes, firstTrunk, freePages, autoVacuum = 20, 32, 36, 52 // offsets in the header
	if header[reservedBytes] != 0 || pageNumberAt(header, autoVacuum) != 0 || file.pages >= maxSweptPages {
		return nil, errCannotSweep
	}
	for number := pageNumberAt(header, firstTrunk); number != 0; {
		trunk, err := file.read(number)
		if err != nil {
			return nil, err
		}
		used := 8 + 4*pageNumberAt(trunk, 4)
		if _, again := file.free[number]; again || used > int64(len(trunk)) {
			return nil, errDamagedPage
		}
		file.free[number] = int(used)
		for offset := 8; offset < int(used); offset += 4 {
			file.free[pageNumberAt(trunk, offset)] = 0
		}
		number = pageNumberAt(trunk, 0)
	}
	if int64(len(file.free)) != pageNumberAt(header, freePages) {
		return nil, errDamagedPage
	}
	return file, nil
}

func (f *pageFile) read(number int64) (page []byte, err error) {
	if err := f.session.get(context.Background(), &page, "SELECT data FROM sqlite_dbpage WHERE pgno = ?", number); err != nil {
		return nil, fmt.Errorf("reading page %d: %w", number, err)
	}
	return page, nil
}

// search returns the pages in a range that have leftovers, on them or on their overflow pages.
func (f *pageFile) search(first, last int64) (dirty []int64, err error) {
	for number := first; number <= last; number++ {
		cleaned, err := f.cleaned(number)
		if err != nil {
			return nil, err
		}
		if len(cleaned) > 0 {
			dirty = append(dirty, number)
		}
	}
	return dirty, nil
}

// cleaned returns, by number, the new content of a page and of its overflow pages,
// for those of them that have leftovers.
func (f *pageFile) cleaned(number int64) (map[int64][]byte, error) {
	page, err := f.read(number)
	if err != nil {
		return nil, err
	}
	changes := map[int64][]byte{}
	if used, isFree := f.free[number]; isFree {
		if clearFrom(page, used) {
			changes[number] = page
		}
		return changes, nil
	}
	if !isTreePage(page) {
		return changes, nil // an overflow page is reached from its cell
	}
	clean, overflows, err := cleanTreePage(page)
	if err != nil {
		return nil, fmt.Errorf("page %d: %w", number, err)
	}
	if !bytes.Equal(clean, page) {
		changes[number] = clean
	}
	for _, o := range overflows {
		if err := f.cleanLastPage(o, changes); err != nil {
			return nil, fmt.Errorf("page %d: %w", number, err)
		}
	}
	return changes, nil
}

// cleanLastPage follows an overflow's chain. Each page starts with the next one's
// number, and all but the last are full.
func (f *pageFile) cleanLastPage(o overflow, changes map[int64][]byte) error {
	for number, rest := o.firstPage, o.size; ; {
		page, err := f.read(number)
		if err != nil {
			return err
		}
		next, isLast := pageNumberAt(page, 0), 4+rest <= len(page)
		if isLast != (next == 0) {
			return errDamagedPage
		}
		if isLast {
			if clearFrom(page, 4+rest) {
				changes[number] = page
			}
			return nil
		}
		number, rest = next, rest-(len(page)-4)
	}
}

// clearFrom zeroes a page from an offset on, and reports whether that changed it.
func clearFrom(page []byte, offset int) bool {
	unused := page[offset:]
	changed := bytes.Count(unused, []byte{0}) != len(unused)
	clear(unused)
	return changed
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
