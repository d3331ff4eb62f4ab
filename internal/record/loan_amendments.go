package record

import (
	"slices"

	"github.com/scorebook/scorebook/internal/loan"
)

// An application and its amendments are one loan. A report or a row is stored under whichever of them stood
// when it came, so the one that stands under a cut is given those of all the others.

// joinAmendments adds to the chunk's histories what was said of their loans under other applications.
func (r *historyReader) joinAmendments() error {
	earlier, err := r.saidAlong(r, func(a *readLoan) int64 { return a.Decisions[0].Supersedes })
	if err != nil {
		return err
	}
	for position, facts := range earlier {
		r.histories[position].Amend(facts, r.rollout(&r.loans[position]).WindowMonths)
	}
	if len(r.toCome) == 0 {
		return nil
	}
	later, err := r.saidAlong(r, func(a *readLoan) int64 { return r.toCome[a.Seq] })
	for position, facts := range later {
		h := &r.histories[position]
		h.Facts = append(h.Facts, facts...)
		sortByEvent(h.Facts)
	}
	return err
}

// saidAlong follows each application of a reader's chunk to the next in its chain, which is 0 at the end, and
// on from there. It returns, by position, what was said of the loan under those, in the order of its events.
func (r *historyReader) saidAlong(from *historyReader, next func(*readLoan) int64) (map[int][]loan.Fact, error) {
	var linked []int64
	var positions []int
	for i := range from.loans {
		if a := &from.loans[i]; len(a.Decisions) > 0 && next(a) != 0 {
			if r.rollout(a) == nil || a.Decisions[0].Supersedes >= a.Seq {
				return nil, ErrDamaged
			}
			linked = append(linked, next(a))
			positions = append(positions, i)
		}
	}
	if len(linked) == 0 {
		return nil, nil
	}
	other, err := r.readAside(slices.Compact(slices.Sorted(slices.Values(linked))))
	if err != nil {
		return nil, err
	}
	beyond, err := r.saidAlong(other, next)
	said := map[int][]loan.Fact{}
	for i, position := range positions {
		there := other.position(linked[i])
		said[position] = append(other.histories[there].OfTheLoan(), beyond[there]...)
		sortByEvent(said[position])
	}
	return said, err
}

// readAside reads the own histories of some applicants, given in order, and leaves the chunk as it is.
func (r *historyReader) readAside(seqs []int64) (*historyReader, error) {
	loans := *r.loanReader
	loans.loans = nil
	pending := r.fold.Pending
	pending.File = nil // no book is read here
	other := &historyReader{
		loanReader: &loans, fold: &Fold{Without: r.fold.Without, Pending: pending, Applicants: seqs},
		rolloutOf: r.rolloutOf, doubts: r.doubts, pending: r.pending,
	}
	if r.format2 != nil {
		// The facts of format 2 can be read only once and in order, so they are loaded again where they are needed.
		if err := other.loadFormat2(); err != nil {
			return nil, err
		}
	}
	if err := other.loadFormat2Repeats(); err != nil {
		return nil, err
	}
	return other, other.readOwnHistories(seqs, false)
}
