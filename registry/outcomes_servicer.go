package registry

import (
	"cmp"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
)

// servicerCheck turns the rows of a servicer's file into the outcomes that they
// state, and notes which loans each month lists. outcomes_book.go then works out
// what absence from the file means.
type servicerCheck struct {
	*outcomeCheck
	options OutcomeOptions
	// bookDate is the file's latest date, up to its as-of, if it has one row for each loan. Such a
	// file shows the book on one day, even where its rows carry earlier dates.
	bookDate time.Time
	// These go by rollout. The nil rollout stands for the loans that none decided.
	definitions map[*reportedRollout]record.BadDays
	listed      map[*reportedRollout]map[champion.Month][]record.ListedLoan
	// datedAhead marks the live rollouts for which the file has rows dated in the future.
	datedAhead map[*reportedRollout]bool
	// undecidable counts the loans that are first seen at the bad definition after their window.
	undecidable int
}

func (c *outcomeCheck) checkServicerFile(loans []servicedLoan, options OutcomeOptions) error {
	s := &servicerCheck{
		outcomeCheck: c, options: options, definitions: map[*reportedRollout]record.BadDays{},
		listed: map[*reportedRollout]map[champion.Month][]record.ListedLoan{}, datedAhead: map[*reportedRollout]bool{},
	}
	c.summary.Servicer = &ServicerSummary{BadDays: []int{}}
	isSnapshot := true
	for _, loan := range loans {
		isSnapshot = isSnapshot && len(loan.rows) == 1
		date := loan.rows[len(loan.rows)-1].date()
		c.latestDate = later(c.latestDate, date)
		if !day(date).After(c.scope.AsOf) {
			s.bookDate = later(s.bookDate, date)
		}
	}
	if !isSnapshot {
		s.bookDate = time.Time{}
	}
	for chunk := range slices.Chunk(loans, chunkRows) {
		lines := mapSlice(chunk, func(loan servicedLoan) reportLine { return reportLine{Report{ID: loan.id}, loan.line} })
		err := c.eachLoan(lines, func(i int, loan *applicationRecord) error { return s.checkLoan(lines[i], chunk[i].rows, loan) })
		if err != nil {
			return err
		}
	}
	if s.undecidable > 0 {
		c.warn("no file shows whether %s went bad within the window or after it; send the file of the window's last month, or report each one",
			plural.Of(s.undecidable, "late loan"))
	}
	for _, ro := range c.outcomePlan.rollouts {
		if err := s.readBook(ro); err != nil {
			return err
		}
	}
	slices.Sort(c.summary.Servicer.BadDays)
	c.summary.Servicer.BadDays = slices.Compact(c.summary.Servicer.BadDays)
	return nil
}

// checkLoan takes one loan's rows, which are in order of date.
func (s *servicerCheck) checkLoan(line reportLine, rows []servicerRow, loan *applicationRecord) error {
	applied := champion.MonthOf(loan.date())
	for len(rows) > 0 && champion.MonthOf(rows[0].date()) < applied {
		if err := s.refuseDate(line, rows[0].date(), loan); err != nil {
			return err
		}
		rows = rows[1:]
	}
	if len(rows) == 0 {
		return nil
	}
	ro, err := s.rolloutOf(loan)
	if err != nil {
		return err
	}
	definition, err := s.definition(ro)
	if err != nil {
		return err
	}
	s.summary.Servicer.Loans++
	policy := champion.Policy{Window: cmp.Or(s.options.Window, 12)}
	if ro != nil {
		policy = ro.Policy
		s.noteListings(ro, loan.Seq, rows)
	}
	report, source := s.statedResult(rows, loan, ro, policy, definition.Days)
	if report.Outcome == "" {
		isLate := rows[len(rows)-1].days >= float32(definition.Days)
		s.undecidable += int(bit(isLate && !loan.hasStatedResult()))
		return nil
	}
	// A loan that has caught up stays bad: only a report of its own corrects that.
	if report.Outcome == Good && loan.hasStatedResult() {
		s.overruled = append(s.overruled, record.Outcome{Applicant: loan.Seq, At: report.Date.UnixMicro(), Outcome: string(Good), Source: source})
		return nil
	}
	s.summary.Servicer.Closed += int(bit(source == record.SourceClosed))
	return s.takeReport(loan, report, source)
}

// statedResult returns the result that a loan's rows state, if any, and its source. It
// compares by calendar month, as a servicer reports once in each.
func (s *servicerCheck) statedResult(rows []servicerRow, loan *applicationRecord, ro *reportedRollout, policy champion.Policy, badDays int) (report Report, source string) {
	for _, row := range rows {
		date := s.effectiveDate(ro, row.date())
		age, isBad := champion.Age(loan.date(), date), row.days >= float32(badDays)
		closedOn := row.closedOn()
		switch {
		case isBad && age <= policy.Window:
			return Report{Outcome: Bad, Date: later(date, loan.date())}, record.SourceDaysPastDue
		case isBad || report.Outcome != "":
		case !closedOn.IsZero() && !closedOn.After(lastDayOf(champion.MonthOf(date))) && closedOn.Before(policy.WindowEnd(loan.date())):
			report, source = Report{Outcome: Good, Date: later(closedOn, loan.date())}, record.SourceClosed
		case age >= policy.Window:
			report, source = Report{Outcome: Good, Date: policy.WindowEnd(loan.date())}, record.SourceDaysPastDue
		}
	}
	return report, source
}

// effectiveDate returns a row's date. Outside a rehearsal, a date in the future is taken as now.
func (s *servicerCheck) effectiveDate(ro *reportedRollout, date time.Time) time.Time {
	if ro != nil {
		return ro.notAfterNow(date)
	}
	if now := time.Now(); date.After(now) && !s.rehearses() {
		return now
	}
	return date
}

// noteListings notes the months in which the file lists a rollout's loan.
func (s *servicerCheck) noteListings(ro *reportedRollout, applicant int64, rows []servicerRow) {
	if s.listed[ro] == nil {
		s.listed[ro] = map[champion.Month][]record.ListedLoan{}
	}
	for _, row := range rows {
		date := later(row.date(), s.bookDate)
		month := champion.MonthOf(ro.notAfterNow(date))
		if month < champion.MonthOf(date) {
			s.datedAhead[ro] = true
		}
		s.listed[ro][month] = append(s.listed[ro][month], record.ListedLoan{Applicant: applicant, Late: row.days > 0})
	}
}

// definition returns the definition of a bad loan that applies to a rollout's loans,
// and plans to record that this file was read by it.
func (s *servicerCheck) definition(ro *reportedRollout) (record.BadDays, error) {
	if definition, known := s.definitions[ro]; known {
		return definition, nil
	}
	var state *rolloutState
	name, whose := "", "loans that no rollout decided"
	if ro != nil {
		state, name, whose = ro.rolloutState, ro.name, "rollout "+ro.name
	}
	standing, err := s.badDays(state)
	if err != nil {
		return standing, err
	}
	definition, given := record.BadDays{Days: s.options.BadDays}, s.options.BadDays > 0
	switch contradicts := given && standing.Days > 0 && standing.Days != definition.Days; {
	case contradicts && !standing.Assumed && ro != nil:
		return standing, fault.Conflict("a loan of %s is bad at %s, and %s says %d; leave it out, or to change the definition, retract the files that were read by it and use `registry rollout set`",
			whose, describeBadDays(standing.Days), outcomesBadDays, definition.Days)
	case contradicts:
		s.warn("%s: --bad-days %d contradicts the %d by which earlier files were read, and applies from now on; their bad loans stay bad unless you retract them and send them again",
			whose, definition.Days, standing.Days)
	case given:
	case standing.Days > 0:
		definition = standing
	default:
		if definition, err = s.assumedDefinition(); err != nil {
			return definition, err
		}
		s.warn("%s: with no --bad-days, a loan is bad at %s, from now on; if that is wrong, retract this file and send it again with the flag", whose, describeBadDays(definition.Days))
	}
	s.definitions[ro] = definition
	s.addsSomething = s.addsSomething || definition != standing
	s.summary.Servicer.BadDays = append(s.summary.Servicer.BadDays, definition.Days)
	return definition, planSetting(&s.outcomePlan, record.BadDaysSetting+name, definition)
}

// assumedDefinition follows the rest of the portfolio, if any of it has a definition.
func (s *servicerCheck) assumedDefinition() (record.BadDays, error) {
	for _, ro := range slices.Backward(s.outcomePlan.rollouts) {
		if other, err := s.badDays(ro.rolloutState); err != nil || other.Days > 0 {
			return record.BadDays{Days: other.Days, Assumed: true}, err
		}
	}
	other, err := s.badDays(nil)
	return record.BadDays{Days: cmp.Or(other.Days, defaultBadDays), Assumed: true}, err
}
