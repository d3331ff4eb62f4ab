package record

import (
	"slices"

	"github.com/scorebook/scorebook/internal/loan"
)

// Difference is an application whose outcome must change.
type Difference struct {
	// Application has its decisions and stored outcomes, but no id, attributes, scores or reasons.
	*Application
	Stored, Due loan.Standing
	// IsOld is set if format 1 or 2 left the stored outcome, or the lack of one.
	IsOld    bool
	IsErased bool
	// Row holds Due. It must be stored if NeedsRow is set; otherwise an older row will stand, and says the same.
	Row      Outcome
	NeedsRow bool
}

// waitingLoan is one whose outcome depends on the reading of its book.
type waitingLoan struct {
	applicant int64
	book      *loan.Book
	position  int
	// due stands unless the book infers a result or a doubt.
	due            loan.Standing
	left           storedStanding
	losesStoredRow bool
}

// settleWaiting gives the waiting loans what their books inferred. Only those that change are read again.
func (f *folder) settleWaiting() error {
	changing := f.waiting[:0]
	for _, w := range f.waiting {
		if inferred := w.book.Inferred(w.position); inferred.Outcome != loan.Unreported {
			w.due = inferred
		}
		if f.fold.Each != nil {
			f.fold.Each(w.applicant, w.due)
		}
		if f.fold.Differs != nil && (w.losesStoredRow || !w.left.says(w.due)) {
			changing = append(changing, w)
		}
	}
	applicants := make([]int64, 0, loansPerChunk)
	for chunk := range slices.Chunk(changing, loansPerChunk) {
		applicants = applicants[:0]
		for _, w := range chunk {
			applicants = append(applicants, w.applicant)
		}
		if err := f.readStored(applicants); err != nil {
			return err
		}
		for i, w := range chunk {
			if err := f.compare(i, w.due); err != nil {
				return err
			}
		}
	}
	return nil
}

// compare tells of a loan of the chunk if its stored outcome must change.
func (f *folder) compare(i int, due loan.Standing) error {
	a, stored, left := &f.loans[i], f.stored[i], f.left[i]
	// An approval that was not taken up can be superseded. One that is in doubt can be superseded or declined.
	// Its stored outcome then says no more than its decision does, and needs no change.
	verdict := a.Decisions[len(a.Decisions)-1].Verdict
	isMoot := left.Outcome == loan.NotTakenUp && verdict == VerdictSuperseded || left.Source.MarksDoubt() && verdict != verdictApprove
	needsRow := !left.says(due) && !isMoot
	if f.fold.Differs == nil || !needsRow && stored == left {
		return nil
	}
	row := due
	if due.Outcome == loan.Unreported {
		row = loan.Standing{At: stored.At, Outcome: loan.Open, Source: loan.Reopened}
	}
	f.difference = Difference{
		Application: &a.Application, Stored: stored.Standing, Due: due, NeedsRow: needsRow,
		IsOld:    f.format2 != nil && !stored.folded && a.Event <= f.format2.lastEvent,
		IsErased: slices.ContainsFunc(f.histories[i].Facts, func(fact loan.Fact) bool { return fact.Kind == loan.Erased }),
		Row:      Outcome{Applicant: a.Seq, At: row.At, Outcome: row.Outcome.String(), Source: row.Source.String(), Folded: true},
	}
	return f.fold.Differs(&f.difference)
}

// says reports whether a stored outcome will do for the one that is due.
func (s storedStanding) says(due loan.Standing) bool {
	switch {
	case s.Source.MarksDoubt() || due.Source.MarksDoubt():
		return s.Source == due.Source
	case due.Outcome == loan.Unreported:
		return !s.Outcome.IsResult()
	case s.Outcome != due.Outcome:
		return false
	case !due.Outcome.IsResult():
		return true
	case s.folded:
		return s.At == due.At && s.Source == due.Source
	}
	// Format 2 kept whichever date and source came first. Only the date of a bad loan bears on anything.
	return s.Source.IsInferred() == due.Source.IsInferred() && (due.Outcome != loan.Bad || s.At == due.At)
}
