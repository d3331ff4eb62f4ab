package registry

import (
	"cmp"
	"errors"
	"hash/maphash"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/record"
)

// fileIDs is what the check of a file has learnt of its ids. It keeps their hashes and
// not the ids themselves, so that ten million fit in 80 MB. Two ids that share a hash
// only cause a closer look.
type fileIDs struct {
	seed   maphash.Seed
	hashes []uint64 // sorted, once the file has been read
	// anyOnRecord is set if the portfolio has seen any of the ids, even in a retracted file.
	anyOnRecord bool
	// lastApplicant is the newest applicant known not to clash with the file.
	lastApplicant int64
}

// collectIDs reads a file's ids. Read must give them all to add, a chunk at a time.
// With a nil r the portfolio does not exist yet.
func collectIDs(r *readTx, rows int, read func(add func(ids []string) error) error) (f *fileIDs, err error) {
	f = &fileIDs{seed: maphash.MakeSeed(), hashes: make([]uint64, 0, rows)}
	if r != nil {
		if f.lastApplicant, err = r.LastApplicant(); err != nil {
			return nil, err
		}
	}
	onRecord := record.Number(f.lastApplicant)
	// Each look-up of a scattered id reads another page of the index. Unless the file is small
	// beside the portfolio, it is quicker to go through the ids on record.
	const rowsPerLookUp = 4
	walk := false
	err = read(func(ids []string) (err error) {
		if len(f.hashes) == 0 {
			walk = onRecord <= rowsPerLookUp*int64(rows) && !slices.IsSorted(ids)
		}
		for _, id := range ids {
			f.hashes = append(f.hashes, maphash.String(f.seed, id))
		}
		if walk || f.anyOnRecord || onRecord == 0 {
			return nil
		}
		f.anyOnRecord, err = r.HasSeenAny(ids)
		return err
	})
	slices.Sort(f.hashes)
	if err == nil && walk && onRecord > 0 {
		f.anyOnRecord, err = f.meetsAnyAfter(*r, 0)
	}
	return f, err
}

// meetsAnyAfter reports whether the file seems to hold the id of any applicant after a seq, void or not.
func (f *fileIDs) meetsAnyAfter(r readTx, seq int64) (bool, error) {
	met := errors.New("met")
	err := r.EachIDAfter(seq, func(_ int64, id string) error {
		if f.count(id) > 0 {
			return met
		}
		return nil
	})
	if errors.Is(err, met) {
		return true, nil
	}
	return false, err
}

func (f *fileIDs) rows() int64 { return int64(len(f.hashes)) }

// allNew reports whether the ids are all different, and new to the portfolio.
func (f *fileIDs) allNew() bool {
	for i := 1; i < len(f.hashes); i++ {
		if f.hashes[i] == f.hashes[i-1] {
			return false
		}
	}
	return !f.anyOnRecord
}

// count returns about how often the file holds an id: 0, 1, or 2 for more than once.
func (f *fileIDs) count(id string) int {
	hash := maphash.String(f.seed, id)
	switch i, found := slices.BinarySearch(f.hashes, hash); {
	case !found:
		return 0
	case i+1 < len(f.hashes) && f.hashes[i+1] == hash:
		return 2
	}
	return 1
}

// catchUp fails with errChanged if someone else has since stored one of the ids.
func (f *fileIDs) catchUp(r readTx) error {
	met, err := f.meetsAnyAfter(r, f.lastApplicant)
	if err != nil {
		return err
	}
	if met {
		return errChanged
	}
	f.lastApplicant, err = r.LastApplicant()
	return err
}

// repeatFinder goes through a file whose ids are not all new, and tells which of its
// rows repeat an application: one on record, or one of an earlier row.
type repeatFinder struct {
	ids     *fileIDs
	earlier map[string]*applicationRecord // the new rows whose id comes again
	// isRepeat has an entry for each row so far.
	isRepeat []bool
	// generation is the one under which the new rows can be stored.
	generation int64
}

func newRepeatFinder(ids *fileIDs) *repeatFinder {
	return &repeatFinder{ids: ids, earlier: map[string]*applicationRecord{}}
}

// lookUp returns what the portfolio holds under the ids of the next rows.
func (f *repeatFinder) lookUp(r *readTx, ids []string) (found foundApplications, err error) {
	if f.ids.anyOnRecord {
		found, err = r.applicationsByID(ids)
		f.generation = max(f.generation, found.NextGeneration())
	}
	return found, err
}

// next takes the file's next row, and returns the application that it repeats, or nil.
func (f *repeatFinder) next(row *applicationRecord, found foundApplications) *applicationRecord {
	original := cmp.Or(found.get(row.ID), f.earlier[row.ID])
	f.isRepeat = append(f.isRepeat, original != nil)
	if original == nil && f.ids.count(row.ID) > 1 {
		row.ID = strings.Clone(row.ID)
		f.earlier[row.ID] = row
	}
	return original
}

// repeats reports whether a row, counted from 0, is a repeat.
func (f *repeatFinder) repeats(row int) bool { return row < len(f.isRepeat) && f.isRepeat[row] }
