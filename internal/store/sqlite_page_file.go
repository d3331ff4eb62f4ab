package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
)

// pageFile is the database's pages, as one transaction sees them.
type pageFile struct {
	// read returns a copy of a page.
	read  func(number int64) ([]byte, error)
	pages int64
	// free holds how many bytes are in use on each page of the free list. Only
	// the pages that list the others have any.
	free map[int64]int
}

// errCannotSweep is for a file that is huge, or that someone has given auto_vacuum or reserved bytes.
var errCannotSweep = errors.New("the kinds of the file's pages cannot be told apart")

func openPages(s *session) (*pageFile, error) {
	var pages int64
	if err := s.get(context.Background(), &pages, "PRAGMA page_count"); err != nil {
		return nil, err
	}
	return newPageFile(pages, func(number int64) (page []byte, err error) {
		if err := s.get(context.Background(), &page, "SELECT data FROM sqlite_dbpage WHERE pgno = ?", number); err != nil {
			return nil, fmt.Errorf("reading page %d: %w", number, err)
		}
		return page, nil
	})
}

// newPageFile reads the header and the free list.
func newPageFile(pages int64, read func(number int64) ([]byte, error)) (*pageFile, error) {
	file := &pageFile{read: read, pages: pages, free: map[int64]int{}}
	header, err := file.read(1)
	if err != nil {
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
