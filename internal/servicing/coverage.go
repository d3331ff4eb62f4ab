package servicing

import "math"

// A file that shows more absence than this is more likely a part of the book than
// the whole. The limits err toward waiting: a month that is held back does no
// harm, and loans that are wrongly called repaid can promote a worse card.
const (
	// minCurrentShare is the least share of a file's loans that are up to date.
	minCurrentShare = 0.25
	// maxLeavingShare is the greatest share of open loans that leave between two
	// files. Early repayment takes a few in a hundred each month.
	maxLeavingShare = 0.2
	// usualLeavingShare is a share of leavers that never needs a second look.
	usualLeavingShare = 0.05
	// maxNeverListedShare is the greatest share of approvals that are not taken
	// up. It is under a half so that one of two equal servicers is not the whole book.
	maxNeverListedShare = 0.45
)

// Doubt is why a month's files were not taken as the whole book.
type Doubt string

// The doubts. The words are stored and never change.
const (
	NoDoubt       Doubt = ""
	SentAsPartial Doubt = "partial"
	OnlyLateLoans Doubt = "only_late_loans"
	TooManyLeft   Doubt = "too_many_left"
	TooFewListed  Doubt = "too_few_listed"
)

// Coverage says whether a month's files were taken as the whole book.
type Coverage struct {
	Doubt Doubt
	// Count out of Of is the figure behind the doubt: loans that are late, loans
	// that left, or approvals that were never listed.
	Count, Of int
	// Unexplained counts loans that are absent from the whole book and were left
	// as they stood, because too many of their month's applications are absent.
	Unexplained int
	// InUnkept counts approvals that were left as they stood, because a file up to
	// the month [Book.Unkept] may have listed them.
	InUnkept int
	// AfterGap counts loans that were taken as repaid or not taken up after so long
	// without a whole book that they may instead have been written off.
	AfterGap int
	// ManyLeft is set for a whole book that lost far more loans than earlier ones, Count out
	// of Of. That is a wave of repayment or a file with a small part missing, and no count can tell which.
	ManyLeft bool
}

// absences counts, for a group of approvals, those that a month's files lack.
type absences struct {
	// left is part of expected, the open loans that were on the book or are listed now.
	left, expected int
	// neverListed is part of due, the approvals that have had the time to be booked.
	neverListed, due int
}

func (a *absences) add(other absences) {
	a.left += other.left
	a.expected += other.expected
	a.neverListed += other.neverListed
	a.due += other.due
}

// explains reports whether a cohort has few enough loans of one standing for it to be believed.
func (a absences) explains(standing Standing) bool {
	if standing == NeverListed {
		return !clearlyAbove(a.neverListed, a.due, maxNeverListedShare)
	}
	return !clearlyAbove(a.left, a.expected, maxLeavingShare)
}

// leftUnusually reports whether a month lost over twice the share of loans that earlier months did.
func (a absences) leftUnusually(earlier absences) bool {
	if earlier.expected == 0 {
		return false
	}
	share := max(usualLeavingShare, 2*float64(earlier.left)/float64(earlier.expected))
	return share < 1 && clearlyAbove(a.left, a.expected, share)
}

// clearlyAbove reports whether count out of n exceeds a share by three binomial standard errors.
func clearlyAbove(count, n int, share float64) bool {
	expected := share * float64(n)
	return float64(count) > expected+3*math.Sqrt(expected*(1-share))
}

// monthCount is a month's files, measured against the book.
type monthCount struct {
	listed, late int
	// cohorts goes by the month of application.
	cohorts map[int]*absences
	// book sums the cohorts whose window has not passed, or all of them if every
	// window has. Leaving old cohorts out lets a feed recover from a lasting gap.
	book absences
}

func (b *Book) count(month int) monthCount {
	count := monthCount{cohorts: map[int]*absences{}}
	var cohort *absences
	for i := range b.Loans {
		loan := &b.Loans[i]
		if i == 0 || loan.Applied != b.Loans[i-1].Applied {
			if count.cohorts[loan.Applied] == nil {
				count.cohorts[loan.Applied] = new(absences)
			}
			cohort = count.cohorts[loan.Applied]
		}
		if loan.Known == Excluded || loan.Hidden {
			continue
		}
		standing, absent := b.ifAbsent(loan, month)
		switch {
		case loan.Standing == OnBook && loan.Listed == month:
			count.listed++
			cohort.expected++
			if loan.Late {
				count.late++
			}
		case absent && standing != NeverListed:
			cohort.expected++
			cohort.left++
		}
		if b.isDue(loan, month) {
			cohort.due++
			if loan.Known == Nothing && (loan.Standing == Awaited || loan.Standing == NeverListed) {
				cohort.neverListed++
			}
		}
	}
	var all absences
	for applied, cohort := range count.cohorts {
		all.add(*cohort)
		if month-applied <= b.Window {
			count.book.add(*cohort)
		}
	}
	if count.book.due == 0 {
		count.book = all
	}
	return count
}

func (c monthCount) coverage(claim Claim) Coverage {
	book := c.book
	switch {
	case claim == Partial:
		return Coverage{Doubt: SentAsPartial}
	case claim == WholeBook:
		return Coverage{}
	case float64(c.listed-c.late) < minCurrentShare*float64(c.listed):
		return Coverage{Doubt: OnlyLateLoans, Count: c.late, Of: c.listed}
	case clearlyAbove(book.left, book.expected, maxLeavingShare), book.left > 0 && 2*book.left >= book.expected:
		return Coverage{Doubt: TooManyLeft, Count: book.left, Of: book.expected}
	case float64(book.neverListed) > maxNeverListedShare*float64(book.due):
		return Coverage{Doubt: TooFewListed, Count: book.neverListed, Of: book.due}
	}
	return Coverage{}
}
