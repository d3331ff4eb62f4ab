package loan

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/servicing"
)

// Counts says what a servicer's files show of a rollout's approvals. registry.ServicerBook explains each field.
type Counts struct {
	Month                                      champion.Month
	WholeMonths, PartialMonths, LateOnlyMonths int
	PartialSince                               champion.Month
	Open, Awaited, NeverListed                 int
	Closed, LeftCurrent, LeftLate              int
	Warning                                    string
}

// monthFile is one file's part in a month.
type monthFile struct {
	event, seen int64
	claim       servicing.Claim
	asOf        int64
	// listing is nil if the file lists no loan in the month.
	listing *listing
}

// monthsOf returns each month's files, in order.
func (b *Book) monthsOf(files []BookFile) map[champion.Month][]monthFile {
	listed := map[int64][]champion.Month{}
	for key := range b.listings {
		listed[key.event] = append(listed[key.event], key.month)
	}
	months := map[champion.Month][]monthFile{}
	for _, file := range files {
		own := listed[file.Event]
		switch {
		case file.Doubt.Month != 0 && file.Lists:
			own = append(own, file.Doubt.Month)
		case len(own) == 0 && !file.Doubt.IsRaised():
			own = append(own, monthOf(file.AsOf))
		}
		for _, month := range own {
			part := monthFile{file.Event, file.Seen, file.Claim, file.AsOf, b.listings[listingKey{file.Event, month}]}
			if month > monthOf(file.AsOf) || month == file.Doubt.Month || file.Doubt.Reason == NoArrearsKnown {
				part.claim = servicing.Partial
			}
			months[month] = append(months[month], part)
		}
	}
	return months
}

// reading takes a book's loans through its months once.
type reading struct {
	*Book
	absences servicing.Book
	counts   Counts
	// missedOn has, for each month, the day on which its absent loans were missed.
	missedOn map[int]int64
	// These are kept from month to month only for their memory.
	marks   []mark
	entries []servicing.Entry
}

// readThrough reads the months of some files, infers outcomes, and counts the loans.
func (b *Book) readThrough(files []BookFile) Counts {
	r := reading{Book: b, missedOn: map[int]int64{}, marks: make([]mark, len(b.loans))}
	r.absences = servicing.Book{Window: b.window, Loans: make([]servicing.Loan, len(b.loans))}
	for i := range b.loans {
		s := &b.loans[i].state
		r.absences.Loans[i] = servicing.Loan{Applied: int(monthOf(s.applied)), Approved: int(s.approvedIn), Known: s.known()}
	}
	months := b.monthsOf(files)
	inOrder := slices.Sorted(maps.Keys(months))
	for _, unkept := range b.unkeptMonths {
		if len(inOrder) > 0 && unkept < inOrder[0] {
			r.absences.Unkept = max(r.absences.Unkept, int(unkept))
		}
	}
	for key := range b.listings {
		if key.event == inheritedEvent && months[key.month] == nil {
			inOrder = append(inOrder, key.month)
		}
	}
	slices.Sort(inOrder)
	for _, month := range inOrder {
		r.readMonth(month, months[month])
	}
	for i := range b.loans {
		r.infer(&b.loans[i], r.absences.Loans[i])
	}
	if doubt := files[len(files)-1].Doubt; doubt.IsRaised() {
		r.counts.Warning = doubt.Warning
	}
	return r.counts
}

func (s *state) known() servicing.Known {
	switch {
	case !s.isApproved || s.outcome.IsResult() && !s.outcome.IsLoan():
		return servicing.Excluded
	case s.outcome.IsResult() || s.gap.isFinal():
		return servicing.Ended
	case s.outcome.IsLoan():
		return servicing.Booked
	}
	return servicing.Nothing
}

func (r *reading) readMonth(month champion.Month, files []monthFile) {
	claim, settledBy := r.markLoans(month, files)
	inherited := r.markInherited(month)
	r.entries = r.entries[:0]
	for i, m := range r.marks {
		s, loan := &r.loans[i].state, &r.absences.Loans[i]
		couldNotBeListed := len(files) == 0 || s.approvedBy > files[0].seen || s.erasedBy != 0 && s.erasedBy < settledBy
		loan.Hidden = m == nearlyListed || m == absent && couldNotBeListed
		// A loan on the book that was nearly listed is still there, with arrears that nobody has read.
		if m == current || m == late || m == nearlyListed && loan.Standing == servicing.OnBook {
			r.entries = append(r.entries, servicing.Entry{Loan: i, Late: m != current})
		}
	}
	if len(files) == 0 || len(r.entries) <= inherited && claim != servicing.Partial && !r.expectsLoans() {
		// The files are another rollout's, and bear only on the loans that were amended into this one.
		if inherited > 0 {
			r.absences.Read(int(month), r.entries, servicing.Partial)
		}
		return
	}
	r.counts.addMonth(month, r.absences.Read(int(month), r.entries, claim))
}

// markLoans lays a month's files over each other. It returns their strongest claim,
// and the event of the last that added a loan or strengthened the claim.
func (r *reading) markLoans(month champion.Month, files []monthFile) (claim servicing.Claim, settledBy int64) {
	clear(r.marks)
	for _, file := range files {
		if file.claim > claim {
			claim = file.claim
			settledBy = file.event
			r.missedOn[int(month)] = min(lastDayOf(month), file.asOf)
		}
		if file.listing == nil {
			continue
		}
		file.listing.each(func(position int, m mark) {
			if r.marks[position] == absent {
				settledBy = file.event
			}
			r.marks[position] = m
		})
	}
	return claim, settledBy
}

// markInherited marks the approved amendments that a month's files listed only before they were amended, and counts them.
func (r *reading) markInherited(month champion.Month) (count int) {
	inherited := r.listings[listingKey{inheritedEvent, month}]
	if inherited == nil {
		return 0
	}
	inherited.each(func(position int, m mark) {
		if r.marks[position] == absent && r.loans[position].isApproved {
			r.marks[position] = m
			count++
		}
	})
	return count
}

// expectsLoans reports whether a month's files that list no loan of the rollout are lacking some.
func (r *reading) expectsLoans() bool {
	return r.counts.WholeMonths > 0 && slices.ContainsFunc(r.absences.Loans, func(loan servicing.Loan) bool {
		return loan.Standing == servicing.OnBook && !loan.Hidden && (loan.Known == servicing.Nothing || loan.Known == servicing.Booked)
	})
}

// infer gives a loan the outcome or the doubt that the files' listings show, if any, and counts it.
func (r *reading) infer(a *approval, loan servicing.Loan) {
	a.inferred = Standing{}
	switch {
	case !a.isApproved:
		return
	case a.outcome.IsResult():
		if a.source == FromClosing {
			r.counts.Closed++
		}
		return
	case a.gap == ClosedFromArrears || a.gap == ClosedOnSuspectRow:
		loan.Standing = servicing.LeftLate
	case a.gap != NoGap && loan.Standing == servicing.LeftCurrent:
		loan.Standing = servicing.LeftLate
	case a.outcome == Open && (loan.Standing == servicing.Awaited || loan.Listed < int(a.openIn)):
		// A report that the loan is open outranks whatever was listed before it.
		loan.Standing = servicing.OnBook
	}
	if loan.Standing == servicing.NeverListed {
		a.inferred = Standing{Outcome: NotTakenUp, At: max(r.missedOn[loan.Missed], a.applied), Source: NeverListed}
	}
	if loan.Standing == servicing.LeftCurrent {
		repaid := min(r.missedOn[loan.Missed], windowEnd(a.applied, r.window))
		a.inferred = Standing{Outcome: Good, At: max(repaid, a.applied), Source: LeftCurrent}
	}
	if a.gap == NoGap && r.wasLastSeenLate(a, loan) {
		a.inferred = Standing{Outcome: Open, At: max(lastDayOf(champion.Month(loan.Listed)), a.applied), Source: LastSeenLate}
	}
	if a.erasedBy == 0 {
		r.counts.addLoan(loan.Standing)
	}
}

// wasLastSeenLate reports whether a loan with no result was not up to date when the files had their last say on its window.
func (r *reading) wasLastSeenLate(a *approval, loan servicing.Loan) bool {
	if loan.Standing != servicing.OnBook {
		return loan.Standing == servicing.LeftLate
	}
	isLastSay := a.erasedBy != 0 || loan.Listed-loan.Applied >= r.window
	isReportedSince := a.outcome == Open && loan.Listed < int(a.openIn)
	return loan.Late && isLastSay && !isReportedSince
}

func (c *Counts) addLoan(standing servicing.Standing) {
	switch standing {
	case servicing.Awaited:
		c.Awaited++
	case servicing.OnBook:
		c.Open++
	case servicing.NeverListed:
		c.NeverListed++
	case servicing.LeftCurrent:
		c.LeftCurrent++
	case servicing.LeftLate:
		c.LeftLate++
	}
}

func (c *Counts) addMonth(month champion.Month, coverage servicing.Coverage) {
	c.Month = month
	c.Warning = describeCoverage(month, coverage)
	switch coverage.Doubt {
	case servicing.NoDoubt:
		c.WholeMonths++
		c.PartialSince = 0
	case servicing.OnlyLateLoans:
		c.LateOnlyMonths++
		c.PartialSince = 0
	case servicing.SentAsPartial:
		c.PartialMonths++
	case servicing.TooManyLeft, servicing.TooFewListed:
		c.PartialMonths++
		c.PartialSince = cmp.Or(c.PartialSince, month)
	}
}

func describeCoverage(month champion.Month, c servicing.Coverage) string {
	const (
		notWhole = "The servicer's files for %s seem to hold %s: %d of %d %s. No loan was taken as repaid or not taken up for being absent."
		remedy   = " If they are the whole book, send one again with --whole-book."
		waiting  = " The month's reports are not complete until the rest comes."
	)
	switch {
	case c.Doubt == servicing.OnlyLateLoans:
		return fmt.Sprintf(notWhole, month, "only late loans", c.Count, c.Of, "are past due")
	case c.Doubt == servicing.TooManyLeft:
		return fmt.Sprintf(notWhole, month, "only part of the book", c.Count, c.Of, "open loans are missing") + waiting + remedy
	case c.Doubt == servicing.TooFewListed:
		return fmt.Sprintf(notWhole, month, "only part of the book", c.Count, c.Of, "approvals have never been listed") + waiting + remedy
	case c.InUnkept > 0:
		return fmt.Sprintf("The servicer's files for %s lack %s that an earlier file may have listed, so no outcome was inferred. "+
			"Release 1 did not keep what its files listed: send them again, each with its own --as-of. "+
			"If none of them listed such a loan, use --whole-book.", month, plural.Of(c.InUnkept, "approval"))
	case c.Unexplained > 0:
		return fmt.Sprintf("The servicer's files for %s lack too much of some months' lending, so no outcome was inferred for %s.",
			month, plural.Of(c.Unexplained, "absent approval")) + remedy
	case c.AfterGap > 0:
		return fmt.Sprintf("The servicer's files for %s follow months that have none, and lack %s, now taken as repaid or not taken up. "+
			"A loan that was written off in between would look the same, so send the files of those months too.",
			month, plural.Of(c.AfterGap, "approval"))
	case c.ManyLeft:
		return fmt.Sprintf("The servicer's files for %s lack %d of %d open loans, far more than in earlier months. "+
			"Those that were up to date were taken as repaid; if a part of the book is missing, send it too.", month, c.Count, c.Of)
	}
	return ""
}
