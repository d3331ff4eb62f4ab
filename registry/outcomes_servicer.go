package registry

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/loan"
	"github.com/scorebook/scorebook/internal/record"
)

// servicerCheck turns the rows of a servicer's file into facts, with the terms by which each is to be judged.
type servicerCheck struct {
	*outcomeCheck
	options OutcomeOptions
	// loans has the positions of the lines' order.
	loans  []servicedLoan
	strays strayCodes
	// bookDate is the file's latest date, up to its as-of, if it has one row for each loan. Such a
	// file shows the book on one day, even where its rows carry earlier dates.
	bookDate time.Time
	// definitions goes by rollout. The nil rollout stands for the loans that none decided.
	definitions map[*reportedRollout]record.BadDays
	// lastRows has the last row of each of the named loans.
	lastRows []loan.Arrears
	summed   loan.ServicerFile
}

// checkServicerFile takes all the loans of the source.
func (c *outcomeCheck) checkServicerFile(loans []servicedLoan, strays strayCodes, options OutcomeOptions) error {
	s := &servicerCheck{outcomeCheck: c, options: options, loans: loans, strays: strays, definitions: map[*reportedRollout]record.BadDays{}}
	s.summed = loan.ServicerFile{AsOf: champion.MonthOf(c.scope.AsOf), Partial: c.scope.Partial, WholeBook: options.WholeBook}
	c.servicer = s
	c.summary.Servicer = &ServicerSummary{BadDays: []int{}}
	c.packer.Write.WriteOffsStated = len(options.WrittenOff) > 0
	c.lines = slices.Grow(c.lines, len(loans))
	isSnapshot := true
	for _, serviced := range loans {
		isSnapshot = isSnapshot && len(serviced.rows) == 1
		last := serviced.rows[len(serviced.rows)-1]
		s.summed.AddToDigest(serviced.id, loan.Arrears{
			Days: smallNumber(float64(last.days)), Closed: last.closed, WrittenOff: last.writtenOff, Unknown: last.unknown, Suspect: last.suspect,
		})
		date := last.date()
		c.latestDate = later(c.latestDate, date)
		if !day(date).After(c.scope.AsOf) {
			s.bookDate = later(s.bookDate, date)
		}
		if err := c.addLine(loanLine{id: serviced.id, line: int32(serviced.line)}); err != nil {
			return err
		}
	}
	if !isSnapshot {
		s.bookDate = time.Time{}
	}
	return nil
}

// packRows packs a loan's rows. It has several lines only if an amendment gave it another id.
func (s *servicerCheck) packRows(a *applicationRecord, lines []loanLine) error {
	rows := s.loans[lines[0].order].rows
	for _, line := range lines[1:] {
		rows = slices.SortedFunc(slices.Values(slices.Concat(rows, s.loans[line.order].rows)), compareRows)
	}
	began := a.date()
	if a.first().Supersedes != 0 && rows[0].date().Before(began) {
		var err error
		if began, err = s.earliestDate(a); err != nil {
			return err
		}
	}
	for len(rows) > 0 && champion.MonthOf(rows[0].date()) < champion.MonthOf(began) {
		s.refuseDate(lines[0], rows[0].date(), a)
		rows = rows[1:]
	}
	if len(rows) == 0 {
		return nil
	}
	ro, terms, err := s.termsOf(a)
	if err != nil {
		return err
	}
	var f loan.Fact
	for i, row := range rows {
		f = s.factOf(row, ro, terms)
		f.StrayCode = s.strays.has(lines, row)
		s.summed.AnyKnown = s.summed.AnyKnown || !row.suspect && (!row.unknown || row.closed || row.writtenOff)
		// A file may give the date of a write-off in every row of the loan, even those from before it.
		if writtenOff := f; f.WrittenOff && champion.MonthOf(fromMicros(f.ClosedAt)) > champion.MonthOf(fromMicros(f.At)) {
			f.WrittenOff = false
			if i == len(rows)-1 {
				s.pack(a.Seq, &f)
				f = writtenOff
				f.At = f.ClosedAt
			}
		}
		s.pack(a.Seq, &f)
	}
	s.summary.Servicer.Loans++
	s.summed.Add(f.Arrears)
	s.lastRows = append(s.lastRows, f.Arrears)
	return nil
}

// termsOf returns the rollout that decided a loan, or nil, and a row that has only the loan's terms.
func (s *servicerCheck) termsOf(a *applicationRecord) (*reportedRollout, loan.Arrears, error) {
	const defaultWindow = 12
	ro, err := s.rolloutOf(a)
	if err != nil {
		return nil, loan.Arrears{}, err
	}
	window := cmp.Or(s.options.Window, defaultWindow)
	if ro != nil {
		window = ro.Policy.Window
		ro.isListed = true
	}
	definition, err := s.definition(ro)
	return ro, loan.Arrears{BadDays: smallNumber(float64(definition.Days)), Window: smallNumber(float64(window))}, err
}

// smallNumber holds a count of days or months far beyond any real one within 32 bits.
func smallNumber(n float64) int32 { return int32(min(n, 1e6)) }

func (s *servicerCheck) factOf(row servicerRow, ro *reportedRollout, terms loan.Arrears) loan.Fact {
	date := s.effectiveDate(ro, row.date())
	f := loan.Fact{Kind: loan.Row, At: date.UnixMicro(), Arrears: terms}
	f.Month = s.monthListed(ro, row)
	f.Days = smallNumber(math.Floor(float64(row.days)))
	if row.days > 0 {
		f.Days = max(f.Days, 1)
	}
	f.WrittenOff = row.writtenOff
	f.Unknown = row.unknown
	f.Suspect = row.suspect
	closedOn := day(time.Unix(row.closedAt, 0))
	f.Closed = row.closed && champion.MonthOf(closedOn) <= champion.MonthOf(date)
	if f.Closed || row.writtenOff && row.closedAt != 0 {
		f.ClosedAt = closedOn.UnixMicro()
	}
	return f
}

// monthListed returns the month whose book a row shows.
func (s *servicerCheck) monthListed(ro *reportedRollout, row servicerRow) champion.Month {
	date := later(row.date(), s.bookDate)
	if !date.After(s.now) {
		return champion.MonthOf(date)
	}
	month := champion.MonthOf(s.effectiveDate(ro, date))
	if ro != nil && month < champion.MonthOf(date) {
		ro.isDatedAhead = true
	}
	return month
}

// effectiveDate returns a row's date. Outside a rehearsal, a date in the future is taken as now.
func (s *servicerCheck) effectiveDate(ro *reportedRollout, date time.Time) time.Time {
	switch {
	case !date.After(s.now):
		return date
	case ro != nil:
		return ro.notAfter(date, s.now)
	case s.rehearses():
		return date
	}
	return s.now
}

// packNearMisses notes the months in which each loan may have been meant.
func (s *servicerCheck) packNearMisses(misses []nearMiss) error {
	if len(misses) == 0 {
		return nil
	}
	return s.EachLoan(mapSlice(misses, func(m nearMiss) int64 { return m.applicant }), func(a *record.Application) error {
		line := misses[0].line
		misses = misses[1:]
		ro, err := s.rolloutOf((*applicationRecord)(a))
		if err != nil || ro == nil {
			return err
		}
		ro.isListed = true
		for _, row := range s.loans[line.order].rows {
			s.packer.Add(a.Seq, &loan.Fact{Kind: loan.NearMiss, Arrears: loan.Arrears{Month: s.monthListed(ro, row)}})
		}
		return nil
	})
}

// sumUp returns what is kept of the file as a whole, once its rows are packed.
func (s *servicerCheck) sumUp() (*loan.ServicerFile, error) {
	slices.Sort(s.summary.Servicer.BadDays)
	s.summary.Servicer.BadDays = slices.Compact(s.summary.Servicer.BadDays)
	file := &s.summed
	file.Rollouts = map[int64]loan.FileScope{}
	for _, ro := range s.outcomePlan.rollouts {
		scope := loan.FileScope{AsOf: ro.asOf.UnixMicro(), Lists: ro.isListed}
		scope.Completes = ro.inScope && !s.scope.Partial && !ro.isDatedAhead
		if scope.Lists || scope.Completes {
			file.Rollouts[ro.rollout] = scope
		}
	}
	earlierFiles, err := s.ServicerFiles(record.Present)
	if err != nil {
		return nil, err
	}
	file.Cures = map[int64]loan.Cures{}
	for _, earlier := range earlierFiles {
		if file.MayHaveLostArrearsOf(&earlier) {
			if file.Cures[earlier.Event], err = s.curesSince(earlier); err != nil {
				return nil, err
			}
		}
	}
	return file, nil
}

func (s *servicerCheck) curesSince(earlier loan.ServicerFile) (cures loan.Cures, err error) {
	late := map[int64]loan.Arrears{}
	err = s.EachFactOf(earlier.Event, func(applicant int64, f loan.Fact) {
		if f.Kind != loan.Row || f.Month != earlier.Month {
			return
		}
		delete(late, applicant)
		if f.Days > 0 {
			late[applicant] = f.Arrears
		}
	})
	for applicant, then := range late {
		if i, isListed := slices.BinarySearch(s.named, applicant); isListed && s.lastRows[i].Month == s.summed.Month {
			cures.Add(then, s.lastRows[i])
		}
	}
	return cures, err
}
