// Package servicing works out what a loan servicer's reports leave unsaid: which
// approvals never became loans, which loans were repaid early, and how late bad
// loans are reported. It is pure. The registry and the simulator both use it, and
// docs/reference/outcomes.md states its rules for users.
//
// A month is a count of calendar months from any fixed origin.
package servicing

// bookingMonths is how many calendar months an approval has to reach the
// servicer's file, after the month of its application.
const bookingMonths = 2

// maxGapMonths is the longest that an approval can go unseen without the time to go
// bad, be written off and leave the book. Quarterly files are within it.
const maxGapMonths = 3

// Standing is what the files so far show of an approval.
type Standing uint8

// The standings.
const (
	// Awaited has never been listed, and nothing can be concluded from that yet.
	Awaited Standing = iota
	// OnBook has been listed, and no file of the whole book has left it out since.
	OnBook
	// NeverListed was absent from the whole book when it should have been booked.
	// It was not taken up.
	NeverListed
	// LeftCurrent left the book while it was up to date. It was repaid.
	LeftCurrent
	// LeftLate left the book while it was in arrears. It may have been written
	// off or sold, so it needs a report of its own.
	LeftLate
)

// Known is what reports have stated about an approval, as opposed to what its
// absence suggests.
type Known uint8

// The degrees of knowledge.
const (
	Nothing Known = iota
	// Booked is known to have become a loan, and has no result yet.
	Booked
	// Ended is a loan that is known to be good or bad, or that only a report of its own can settle.
	Ended
	// Excluded cannot be expected in a file: it was declined, or reported as not taken up.
	Excluded
)

// Loan is one approval of a rollout.
type Loan struct {
	// Applied is the month of the application.
	Applied int
	// Approved is the month of the approval, if an override gave it later.
	Approved int
	Known    Known
	// Hidden is set while the month being read could not list the loan, so that its absence means nothing.
	Hidden bool

	// The [Book] keeps the rest.
	Standing Standing
	// Listed is the last month in which a file listed it, unless it is Awaited or NeverListed.
	Listed int
	// Missed is the month whose file showed it to be NeverListed, LeftCurrent or LeftLate.
	Missed int
	// Late is set if its last listing did not show it as up to date.
	Late bool
}

// Entry is one loan in one month's file.
type Entry struct {
	// Loan is a position in [Book.Loans].
	Loan int
	Late bool
}

// Claim is what the sender says of a month's files.
type Claim uint8

// The claims, weakest first. The numbers are stored and never change.
const (
	// Partial files are only some of the month's, so absence from them means nothing.
	Partial Claim = iota
	// Complete files are all of the month's. They are taken as the whole book if they look like it.
	Complete
	// WholeBook files are taken as the whole book however they look.
	WholeBook
)

// Book follows a rollout's approvals through a servicer's monthly files.
type Book struct {
	// Window is the rollout's performance window, in months.
	Window int
	Loans  []Loan
	// Unkept, if not 0, is the last month whose files were read without keeping which loans
	// they listed. An approval made by then may have been booked and have left since.
	Unkept int
	// earlier sums the months so far that were the whole book.
	earlier absences
}

// Read takes all that was listed for one month, and updates each loan's
// standing. Months must come in order, each once. If a loan has several entries,
// the last one stands.
func (b *Book) Read(month int, entries []Entry, claim Claim) Coverage {
	for _, entry := range entries {
		loan := &b.Loans[entry.Loan]
		loan.Standing, loan.Listed, loan.Late = OnBook, month, entry.Late
	}
	count := b.count(month)
	coverage := count.coverage(claim)
	if coverage.Doubt != NoDoubt {
		return coverage
	}
	for i := range b.Loans {
		loan := &b.Loans[i]
		standing, absent := b.ifAbsent(loan, month)
		switch {
		case !absent:
		case claim != WholeBook && standing == NeverListed && b.Unkept != 0 && loan.Applied <= b.Unkept:
			coverage.InUnkept++
		case claim == WholeBook || count.cohorts[loan.Applied].explains(standing):
			if b.followsGap(loan, standing, month) {
				coverage.AfterGap++
			}
			loan.Standing, loan.Missed = standing, month
		default:
			coverage.Unexplained++
		}
	}
	if claim != WholeBook && coverage.Unexplained == 0 && count.book.leftUnusually(b.earlier) {
		coverage.ManyLeft, coverage.Count, coverage.Of = true, count.book.left, count.book.expected
	}
	b.earlier.add(count.book)
	return coverage
}

// ifAbsent reports whether a loan is newly missing from a month's files, and what
// that would mean if they were the whole book.
func (b *Book) ifAbsent(loan *Loan, month int) (standing Standing, absent bool) {
	switch {
	case loan.Known == Ended || loan.Known == Excluded || loan.Hidden:
		return loan.Standing, false
	case loan.Standing == Awaited:
		return NeverListed, loan.Known == Nothing && b.isDue(loan, month)
	case loan.Standing != OnBook || loan.Listed == month:
		return loan.Standing, false
	case loan.Late:
		return LeftLate, true
	}
	return LeftCurrent, true
}

// followsGap reports whether a loan gets an outcome from its absence though it has long been unseen.
func (b *Book) followsGap(loan *Loan, standing Standing, month int) bool {
	switch standing {
	case NeverListed:
		return month-max(loan.Applied, loan.Approved) > bookingMonths+maxGapMonths
	case LeftCurrent:
		return month-loan.Listed > maxGapMonths
	}
	return false
}

// isDue reports whether an approval has had the time to be booked.
func (b *Book) isDue(loan *Loan, month int) bool {
	return month-max(loan.Applied, loan.Approved) >= min(bookingMonths, b.Window)
}
