package record

import (
	"maps"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/loan"
	"github.com/scorebook/scorebook/internal/progress"
	"github.com/scorebook/scorebook/internal/store"
)

// Fold says whose facts to take through package loan, and who is told the result.
// Taking in a file, retracting one, a past view and a replay are each one Fold.
type Fold struct {
	Cut Cut
	// Without lists, in order, events to take as retracted.
	Without []int64
	// Pending holds the facts of a write in progress, which come last.
	Pending Pending

	// Applicants, in order, and all those in Span are folded. So is every loan of a book that is read.
	Applicants []int64
	Span       Span
	// Books has the books of all rollouts read afresh. Otherwise only those are read that a pending
	// servicer's file bears on, and in the others each loan keeps what was inferred of it, if it can.
	Books bool
	// Since, unless it is 0, is the first event whose effect on the rollouts' feeds is wanted.
	Since int64

	// Watch, if set, is told what the pending write does to each loan that it names.
	Watch func(*Application, *loan.Step)
	// Each, if set, is told what stands for each application, in no particular order.
	Each func(applicant int64, due loan.Standing)
	// Differs, if set, is told of each application whose stored outcome is not the one that is due, or
	// will be void. It may read the database, but not keep its argument.
	Differs func(*Difference) error
}

// Pending is a write that has been worked out and is not yet on record.
type Pending struct {
	// Event is a number above every event's.
	Event int64
	Facts []LoanFacts
	// File is set if the facts are a servicer's.
	File *loan.ServicerFile
	// Dates holds corrected ones, by applicant.
	Dates map[int64]int64
}

// Folded is what a fold found out about the rollouts' feeds.
type Folded struct {
	// Doubts goes by the event of a servicer's file.
	Doubts map[int64]loan.Doubt
	// Books and BadLoans go by rollout, and then by event. They begin at [Fold].Since.
	Books    map[int64]map[int64]loan.Counts
	BadLoans map[int64]map[int64]*BadLoans
}

// BadLoans counts the loans of one rollout that one write made bad.
type BadLoans struct {
	AsOf   int64
	Counts map[BadMonths]int
}

// BadMonths are those in which a loan went bad, and in which its window ends.
type BadMonths struct{ WentBad, WindowEnds champion.Month }

// folder carries out a [Fold].
type folder struct {
	*historyReader
	Folded
	account loan.Account
	// books goes by rollout, and has those that are read.
	books map[int64]*loan.Book
	// waiting holds the loans whose outcome depends on the reading of their book.
	waiting []waitingLoan
	// difference is the one that is being told of. Keeping it here saves an allocation for each.
	difference Difference
}

// Fold works out what stands for some loans from their facts.
func (r *Reader) Fold(fold Fold) (*Folded, error) {
	if fold.Since == 0 {
		fold.Since = Never
	}
	f, err := r.newFolder(&fold)
	if err != nil {
		return nil, err
	}
	total := int64(len(fold.Applicants)) + fold.Span.Len()
	task := progress.Begin(r.sql.Context(), "working out outcomes", total)
	defer task.End()
	for chunk := range fold.chunks {
		if err := f.foldChunk(chunk); err != nil {
			return nil, err
		}
		task.Add(int64(len(chunk)))
	}
	for rollout, book := range f.books {
		f.Books[rollout] = book.Read()
		maps.DeleteFunc(f.Books[rollout], func(event int64, _ loan.Counts) bool { return event < fold.Since })
	}
	return &f.Folded, f.settleWaiting()
}

// chunks yields the applicants to fold, in order and each once.
func (fold *Fold) chunks(yield func([]int64) bool) {
	before, _ := slices.BinarySearch(fold.Applicants, fold.Span.After+1)
	after, _ := slices.BinarySearch(fold.Applicants, fold.Span.Last+1)
	for chunk := range slices.Chunk(fold.Applicants[:before], loansPerChunk) {
		if !yield(chunk) {
			return
		}
	}
	chunk := make([]int64, 0, loansPerChunk)
	for applicant := fold.Span.After + 1; applicant <= fold.Span.Last; applicant++ {
		if chunk = append(chunk, applicant); len(chunk) == loansPerChunk || applicant == fold.Span.Last {
			if !yield(chunk) {
				return
			}
			chunk = chunk[:0]
		}
	}
	slices.Chunk(fold.Applicants[after:], loansPerChunk)(yield)
}

// keepsToApplicantsAfter reports whether the fold reads no book, and names no applicant up to a seq.
func (fold *Fold) keepsToApplicantsAfter(seq int64) bool {
	readsBooks := fold.Books || fold.Pending.File != nil
	return !readsBooks && fold.Span.Len() == 0 && (len(fold.Applicants) == 0 || fold.Applicants[0] > seq)
}

func (r *Reader) newFolder(fold *Fold) (*folder, error) {
	columns := decisionsToFold
	if fold.Differs != nil {
		columns = decisionsToRecount
	}
	loans, err := r.newLoanReader(fold.Cut, columns)
	if err != nil {
		return nil, err
	}
	lastErasure, err := r.sql.Last(store.Erasures.Table)
	if err != nil {
		return nil, err
	}
	f := &folder{
		historyReader: &historyReader{loanReader: loans, fold: fold, pending: map[int64][]LoanFacts{}},
		Folded:        Folded{Books: map[int64]map[int64]loan.Counts{}, BadLoans: map[int64]map[int64]*BadLoans{}},
	}
	f.anyErasures = Number(lastErasure) > 0
	for _, row := range fold.Pending.Facts {
		f.pending[row.Block] = append(f.pending[row.Block], row)
	}
	rollouts, err := r.Rollouts()
	if err != nil {
		return nil, err
	}
	if f.rolloutOf, err = r.rolloutsByState(rollouts); err != nil {
		return nil, err
	}
	if err := f.loadFormat2(); err != nil {
		return nil, err
	}
	if err := f.openBooks(rollouts); err != nil {
		return nil, err
	}
	return f, f.loadFormat2Repeats()
}

func (r *Reader) rolloutsByState(rollouts []Rollout) (map[int64]*Rollout, error) {
	byState := map[int64]*Rollout{}
	var state, rollout int64
	err := r.sql.Each([]any{&state, &rollout}, func() error {
		i := Number(rollout) - 1
		if i < 0 || i >= int64(len(rollouts)) {
			return ErrDamaged
		}
		byState[state] = &rollouts[i]
		return nil
	}, "SELECT seq, rollout FROM rollout_states WHERE seq BETWEEN ? AND ?", r.Portfolio.Seq(0), r.Portfolio.End())
	return byState, err
}

func (f *folder) foldChunk(applicants []int64) error {
	if err := f.readHistories(applicants, f.fold.Differs != nil || !f.fold.Books); err != nil {
		return err
	}
	var (
		a       *readLoan
		rollout *Rollout
	)
	watch := func(step *loan.Step) {
		f.countBadLoan(rollout, step)
		if f.fold.Watch != nil && step.Write.Event == f.fold.Pending.Event {
			f.fold.Watch(&a.Application, step)
		}
	}
	for i := range f.loans {
		if a = &f.loans[i]; len(a.Decisions) == 0 {
			continue
		}
		rollout = f.rollout(a)
		due, waits := f.foldLoan(i, rollout, watch)
		if waits {
			continue
		}
		if f.fold.Each != nil {
			f.fold.Each(a.Seq, due)
		}
		if err := f.compare(i, due); err != nil {
			return err
		}
	}
	return nil
}

// foldLoan returns what stands for a loan of the chunk, unless that waits for the reading of its book.
func (f *folder) foldLoan(i int, rollout *Rollout, watch func(*loan.Step)) (due loan.Standing, waits bool) {
	history, left := &f.histories[i], f.left[i]
	var book *loan.Book
	if rollout != nil {
		book = f.books[rollout.Seq]
	}
	if book == nil || history.WasNeverApproved() {
		f.account.Fold(history, watch)
		due = f.account.Due()
		keepsInference := !f.fold.Books && left.Source.IsInferred() && left.Source != loan.Reopened
		if keepsInference && f.account.AwaitsInference(f.timeline.From(left.event)) {
			due = left.Standing
		}
		return due, false
	}
	position := book.Add(&f.account, history, watch)
	due = f.account.Due()
	if !f.account.AwaitsInference(book.LastEvent()) {
		return due, false
	}
	f.waiting = append(f.waiting, waitingLoan{f.loans[i].Seq, book, position, due, left, left != f.stored[i]})
	return due, true
}

func (f *folder) countBadLoan(rollout *Rollout, step *loan.Step) {
	w := step.Write
	turnsBad := step.After.Outcome == loan.Bad && step.Before.Outcome != loan.Bad
	if !turnsBad || rollout == nil || w.Event < f.fold.Since || w.AsOf == 0 {
		return
	}
	if f.BadLoans[rollout.Seq] == nil {
		f.BadLoans[rollout.Seq] = map[int64]*BadLoans{}
	}
	bad := f.BadLoans[rollout.Seq][w.Event]
	if bad == nil {
		bad = &BadLoans{AsOf: w.AsOf, Counts: map[BadMonths]int{}}
		f.BadLoans[rollout.Seq][w.Event] = bad
	}
	bad.Counts[BadMonths{step.After.Month(), f.account.AppliedIn() + champion.Month(rollout.WindowMonths)}]++
}
