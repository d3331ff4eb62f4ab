package registry

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/servicing"
)

// readBook plans the outcomes that follow from absence: approvals that were never
// taken up, and loans that were repaid early. It reads all of the rollout's listings
// afresh, so files may come in any order and in parts, and an inference that a later
// file disproves is taken back.
func (s *servicerCheck) readBook(ro *reportedRollout) error {
	onRecord, err := s.Listings(ro.rollout)
	if err != nil {
		return err
	}
	added := s.newListings(ro, onRecord)
	if len(added) == 0 {
		return nil
	}
	s.listings = append(s.listings, added...)
	book, err := s.bookOf(ro.rolloutState, slices.Concat(onRecord, added), func(applicant int64) (record.Outcome, bool) {
		if i, isPlanned := s.planned[applicant]; isPlanned {
			return s.outcomes[i], true
		}
		return record.Outcome{}, false
	})
	if err != nil {
		return err
	}
	counts := s.summary.Servicer
	err = s.eachWithLoan(book.inferences(ro.asOf), func(row record.Outcome, loan *applicationRecord) error {
		counts.NeverListed += int(bit(row.Source == record.SourceNeverListed))
		counts.LeftCurrent += int(bit(row.Source == record.SourceLeftCurrent))
		counts.Reopened += int(bit(row.Source == record.SourceReopened))
		return s.planRow(loan, row)
	})
	if err != nil {
		return err
	}
	if warning := book.counts.Warning; warning != "" && !s.scope.Partial {
		s.warn("%s: %s", ro.name, warning)
	}
	switch last := added[len(added)-1].Month; {
	case s.datedAhead[ro]:
		s.warn("%s: the file has rows dated in the future; they were read as today's, and the file as only part of the book", ro.name)
	case last > champion.MonthOf(ro.asOf) && !s.scope.Partial:
		s.warn("%s: the file has rows of %s, after --as-of; nothing was inferred from absence in that month", ro.name, last)
	}
	ro.feed.book, ro.newBook = &book.counts, &book.counts
	return planSetting(&s.outcomePlan, record.BookSetting+ro.name, record.Book(book.counts))
}

// newListings returns the file's listings of a rollout's loans.
func (s *servicerCheck) newListings(ro *reportedRollout, onRecord []record.Listing) (added []record.Listing) {
	byMonth, asOf := s.listed[ro], champion.MonthOf(ro.asOf)
	completes := ro.inScope && !s.scope.Partial && !s.datedAhead[ro]
	months := slices.Sorted(maps.Keys(byMonth))
	if completes && months == nil && ro.expectsListing(onRecord) {
		months = append(months, asOf)
	}
	for _, month := range months {
		listing := record.Listing{Rollout: ro.rollout, Month: month, Loans: record.PackLoans(byMonth[month])}
		switch {
		case !completes || month > asOf:
			listing.Claim = int(servicing.Partial)
		case s.options.WholeBook:
			listing.Claim = int(servicing.WholeBook)
		default:
			listing.Claim = int(servicing.Complete)
		}
		isRepeat := slices.ContainsFunc(onRecord, func(l record.Listing) bool {
			return l.Month == month && l.Claim == listing.Claim && bytes.Equal(l.Loans, listing.Loans)
		})
		s.addsSomething = s.addsSomething || !isRepeat
		added = append(added, listing)
	}
	return added
}

// expectsListing reports whether it matters that a file lists no loan of the rollout. It does if the
// file may be the last of the month's files, or if the book has open loans that the file leaves out.
func (ro *reportedRollout) expectsListing(onRecord []record.Listing) bool {
	if len(onRecord) == 0 {
		return false
	}
	last, month, book := onRecord[len(onRecord)-1], champion.MonthOf(ro.asOf), ro.feed.book
	if last.Month == month {
		return last.Claim == int(servicing.Partial) || book != nil && book.PartialSince != 0
	}
	return last.Month < month && book != nil && book.WholeMonths > 0 && book.Open > 0
}

// rolloutBook tracks a rollout's approvals while its listings are read, month by month.
type rolloutBook struct {
	servicing.Book
	policy champion.Policy
	// approvals has the same positions as Loans.
	approvals []record.Approval
	counts    ServicerBook
}

// bookOf takes a rollout's approvals through one or more listings. Changed gives the report that
// will stand for a loan, where that is not the one on record.
func (r readTx) bookOf(s *rolloutState, listings []record.Listing, changed func(applicant int64) (record.Outcome, bool)) (*rolloutBook, error) {
	book := &rolloutBook{Book: servicing.Book{Window: s.Policy.Window}, policy: s.Policy}
	err := r.EachApproval(s.rollout, func(a record.Approval) {
		if report, isChanged := changed(a.Applicant); isChanged {
			a.Report = report
		}
		book.approvals = append(book.approvals, a)
		book.Loans = append(book.Loans, servicing.Loan{Applied: int(champion.MonthOf(fromMicros(a.At))), Known: knownOf(a)})
	})
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(listings, func(a, b record.Listing) int { return cmp.Compare(a.Month, b.Month) })
	reports, err := r.feed(s, record.Present)
	if err != nil {
		return nil, err
	}
	book.Unkept = int(reports.lastFormat1MonthBefore(listings[0].Month))
	return book, book.read(listings)
}

func knownOf(a record.Approval) servicing.Known {
	switch outcome := Outcome(a.Report.Outcome); {
	case a.Erased:
		return servicing.Excluded
	case outcome == "" || a.Report.Inferred():
		return servicing.Nothing
	case outcome == OpenLoan:
		return servicing.Booked
	case outcome == NotTakenUp:
		return servicing.Excluded
	}
	return servicing.Ended
}

// read takes listings that are in order of month.
func (b *rolloutBook) read(listings []record.Listing) error {
	var entries []servicing.Entry
	claim := servicing.Partial
	for i, listing := range listings {
		// Both lists are in the order of their applicants.
		position := 0
		err := listing.EachLoan(func(loan record.ListedLoan) {
			for position < len(b.approvals) && b.approvals[position].Applicant < loan.Applicant {
				position++
			}
			if position < len(b.approvals) && b.approvals[position].Applicant == loan.Applicant {
				entries = append(entries, servicing.Entry{Loan: position, Late: loan.Late})
			}
		})
		if err != nil {
			return err
		}
		claim = max(claim, servicing.Claim(listing.Claim))
		if i+1 == len(listings) || listings[i+1].Month != listing.Month {
			b.countMonth(listing.Month, b.Read(int(listing.Month), entries, claim))
			entries, claim = entries[:0], servicing.Partial
		}
	}
	return nil
}

func (b *rolloutBook) countMonth(month champion.Month, coverage servicing.Coverage) {
	b.counts.Month, b.counts.Warning = month, describeCoverage(month, coverage)
	switch coverage.Doubt {
	case servicing.NoDoubt:
		b.counts.WholeMonths++
		b.counts.PartialSince = 0
	case servicing.OnlyLateLoans:
		b.counts.LateOnlyMonths++
		b.counts.PartialSince = 0
	case servicing.SentAsPartial:
		b.counts.PartialMonths++
	default:
		b.counts.PartialMonths++
		b.counts.PartialSince = cmp.Or(b.counts.PartialSince, month)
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
			"Release 1 did not keep what its files listed: send them again, each with its own --as-of. If none of them listed such a loan, use --whole-book.",
			month, plural.Of(c.InUnkept, "approval"))
	case c.Unexplained > 0:
		return fmt.Sprintf("The servicer's files for %s lack too much of some months' lending, so no outcome was inferred for %s.",
			month, plural.Of(c.Unexplained, "absent approval")) + remedy
	case c.AfterGap > 0:
		return fmt.Sprintf("The servicer's files for %s follow months that have none, and lack %s, now taken as repaid or not taken up. "+
			"A loan that was written off in between would look the same, so send the files of those months too.", month, plural.Of(c.AfterGap, "approval"))
	case c.ManyLeft:
		return fmt.Sprintf("The servicer's files for %s lack %d of %d open loans, far more than in earlier months. "+
			"Those that were up to date were taken as repaid; if a part of the book is missing, send it too.", month, c.Count, c.Of)
	}
	return ""
}

// inferences counts the book, and returns a row for each loan whose inferred outcome
// has changed. AsOf is the day of the latest reports.
func (b *rolloutBook) inferences(asOf time.Time) (rows []record.Outcome) {
	for i, loan := range b.Loans {
		standing := b.approvals[i].Report
		if loan.Known == servicing.Ended || loan.Known == servicing.Excluded {
			b.counts.Closed += int(bit(standing.Source == record.SourceClosed))
			continue
		}
		// A report that the loan is open outranks whatever was listed before it.
		if loan.Known == servicing.Booked && (loan.Standing == servicing.Awaited || loan.Listed < int(champion.MonthOf(fromMicros(standing.At)))) {
			loan.Standing = servicing.OnBook
		}
		b.counts.add(loan.Standing)
		if row := b.inference(loan, b.approvals[i], asOf); row.Outcome != cmp.Or(standing.Outcome, string(OpenLoan)) {
			rows = append(rows, row)
		}
	}
	return rows
}

// inference returns the row that a loan's standing in the book calls for.
func (b *rolloutBook) inference(loan servicing.Loan, a record.Approval, asOf time.Time) record.Outcome {
	applied, missed := fromMicros(a.At), lastDayOf(champion.Month(loan.Missed))
	if loan.Missed == int(champion.MonthOf(asOf)) {
		missed = asOf
	}
	outcome, source, date := OpenLoan, record.SourceReopened, asOf
	if loan.Standing == servicing.NeverListed {
		outcome, source, date = NotTakenUp, record.SourceNeverListed, missed
	}
	if loan.Standing == servicing.LeftCurrent {
		outcome, source, date = Good, record.SourceLeftCurrent, missed
		if end := b.policy.WindowEnd(applied); end.Before(date) {
			date = end
		}
	}
	return record.Outcome{Applicant: a.Applicant, At: later(date, applied).UnixMicro(), Outcome: string(outcome), Source: source}
}

// eachWithLoan visits each row with the application that it is about.
func (r readTx) eachWithLoan(rows []record.Outcome, visit func(record.Outcome, *applicationRecord) error) error {
	for chunk := range slices.Chunk(rows, chunkRows) {
		loans, err := r.Applications(mapSlice(chunk, func(row record.Outcome) int64 { return row.Applicant }))
		if err != nil {
			return err
		}
		for _, row := range chunk {
			if loans[row.Applicant] == nil {
				return record.ErrDamaged
			}
			if err := visit(row, (*applicationRecord)(loans[row.Applicant])); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b *ServicerBook) add(standing servicing.Standing) {
	switch standing {
	case servicing.Awaited:
		b.Awaited++
	case servicing.OnBook:
		b.Open++
	case servicing.NeverListed:
		b.NeverListed++
	case servicing.LeftCurrent:
		b.LeftCurrent++
	case servicing.LeftLate:
		b.LeftLate++
	}
}
