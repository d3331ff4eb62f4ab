package registry

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
)

// outcomeCheck compares reports with the record, and builds the plan of what they add.
type outcomeCheck struct {
	readTx
	outcomePlan
	scope  ReportScope
	file   string
	states stateCache
	// planned gives, by applicant, a position in the plan's outcomes.
	planned map[int64]int
	// These reports add no row. The repeated ones say what stands, and the overruled
	// ones would apply only where no result stood.
	repeated, overruled []record.Outcome
	// lines counts the reports or loans seen, and latestDate is the latest that any gave.
	lines      int
	latestDate time.Time
	// These count the reports that deserve a warning.
	ahead, outdated, unknown, afterWindow, reopened int
}

// reportLine is a report with its line in a file, if it has one.
type reportLine struct {
	Report
	line int
}

func (c *outcomeCheck) checkReports(reports []reportLine) error {
	return c.eachLoan(reports, func(i int, loan *applicationRecord) error {
		r := reports[i]
		c.latestDate = later(c.latestDate, r.Date)
		if !slices.Contains([]Outcome{Good, Bad, NotTakenUp, OpenLoan}, r.Outcome) {
			return fault.Invalid("%.40q, for application %q, is not an outcome; use good, bad, not-taken-up or open", r.Outcome, r.ID)
		}
		if date := cmp.Or(r.Date, c.scope.AsOf); date.Before(day(loan.date())) {
			return c.refuseDate(r, date, loan)
		}
		return c.takeReport(loan, r.Report, record.SourceReport)
	})
}

// eachLoan looks up the application of each report, and visits those that were approved.
func (c *outcomeCheck) eachLoan(reports []reportLine, visit func(i int, loan *applicationRecord) error) error {
	for i := range reports {
		reports[i].ID = strings.TrimSpace(reports[i].ID)
		if err := checkID(reports[i].ID); err != nil {
			return err
		}
	}
	found, err := c.applicationsByID(mapSlice(reports, func(r reportLine) string { return r.ID }))
	if err != nil {
		return err
	}
	for i, r := range reports {
		c.lines++
		switch loan := found.get(r.ID); {
		case loan == nil && c.scope.SkipUnknown:
			c.unknown++
		case loan == nil:
			err = fault.NotFound("%w, or give %s if it was erased", unknownApplication(r.ID), scopeField("skip-unknown", "SkipUnknown"))
		case loan.verdict() != Approve:
			err = c.refuseDeclined(r, loan)
		default:
			err = visit(i, loan)
		}
		if err != nil && r.line > 0 {
			return fmt.Errorf("%s line %d: %w", c.file, r.line, err)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func scopeField(name, goName string) fault.Field { return fault.Named(name, "ReportScope."+goName) }

func (c *outcomeCheck) refuseDeclined(r reportLine, a *applicationRecord) error {
	reason := "was declined"
	if a.verdict() != Decline && a.verdict() != PolicyDecline {
		reason = "has not been approved"
	}
	if c.scope.SkipRefused {
		c.summary.Refused = append(c.summary.Refused, RefusedReport{r.ID, r.line, "the application " + reason})
		return nil
	}
	return fault.Conflict("application %q %s, so it has no outcome; record an override if it was financed, or pass over such reports with %s",
		r.ID, reason, scopeField("skip-refused", "SkipRefused"))
}

func (c *outcomeCheck) refuseDate(r reportLine, date time.Time, loan *applicationRecord) error {
	if c.scope.SkipRefused {
		reason := fmt.Sprintf("dated %s, before the application on %s", dateText(date), dateText(loan.date()))
		c.summary.Refused = append(c.summary.Refused, RefusedReport{r.ID, r.line, reason})
		return nil
	}
	return fault.Invalid("%w, or pass over such reports with %s", datedTooEarly(date, loan), scopeField("skip-refused", "SkipRefused"))
}

// rolloutOf returns the rollout that decided an application, or nil.
func (c *outcomeCheck) rolloutOf(a *applicationRecord) (*reportedRollout, error) {
	if !a.first().Routed() {
		return nil, nil
	}
	s, err := c.states.get(c.readTx, a.first().State)
	if err != nil {
		return nil, err
	}
	for _, ro := range c.outcomePlan.rollouts {
		if ro.rollout == s.rollout {
			return ro, nil
		}
	}
	return nil, record.ErrDamaged
}

// takeReport takes what a report states of a loan, and plans a row if that is new.
func (c *outcomeCheck) takeReport(loan *applicationRecord, r Report, source string) error {
	dated := !r.Date.IsZero()
	r.Date = cmp.Or(r.Date, c.scope.AsOf).UTC().Truncate(time.Microsecond)
	if err := checkDate("the outcome's date", r.Date); err != nil {
		return err
	}
	c.count(r)
	row := record.Outcome{Applicant: loan.Seq, At: r.Date.UnixMicro(), Outcome: string(r.Outcome), Source: source}
	if i, repeated := c.planned[loan.Seq]; repeated {
		earlier := c.outcomes[i]
		if earlier.Outcome != row.Outcome {
			return repeatedOutcome(loan.ID)
		}
		if r.Outcome == Bad && row.At < earlier.At {
			return c.planRow(loan, row)
		}
		return nil
	}
	isNew, err := c.isNew(r, loan, dated)
	switch {
	case err != nil:
		return err
	case !isNew && loan.standingReport().Outcome == row.Outcome:
		c.repeated = append(c.repeated, row)
		return nil
	case !isNew:
		c.overruled = append(c.overruled, row)
		return nil
	}
	if loan.hasStatedResult() {
		c.summary.Corrections++
		c.reopened += int(bit(r.Outcome == OpenLoan))
	}
	if r.Outcome == Bad {
		if err := c.noteBad(loan, r.Date, dated); err != nil {
			return err
		}
	}
	return c.planRow(loan, row)
}

func repeatedOutcome(id string) error {
	return fault.Invalid("id %q is repeated with another outcome; keep one report for each loan, and send a correction separately", id)
}

func (c *outcomeCheck) count(r Report) {
	s := &c.summary
	s.Reports++
	s.Good += int(bit(r.Outcome == Good))
	s.Bad += int(bit(r.Outcome == Bad))
	s.NotTakenUp += int(bit(r.Outcome == NotTakenUp))
	s.Open += int(bit(r.Outcome == OpenLoan))
	c.ahead += int(bit(day(r.Date).After(s.AsOf)))
}

// isNew reports whether a report changes the record. Its rules keep the order in
// which files arrive from mattering.
func (c *outcomeCheck) isNew(r Report, loan *applicationRecord, dated bool) (bool, error) {
	standing := loan.standingReport()
	wasStated := func(o record.Outcome) bool { return !o.FromBureau() && !o.Inferred() && o.Outcome == string(r.Outcome) }
	switch {
	case standing.Outcome == "" || standing.Inferred():
		return true, nil
	case standing.Outcome == string(r.Outcome):
		// A bad loan keeps the earliest date ever given.
		return r.Outcome == Bad && r.Date.UnixMicro() < standing.At, nil
	case c.scope.Correct:
		return true, nil
	case r.Outcome == OpenLoan && r.Date.Before(day(fromMicros(standing.At))):
		// It was indeed open then.
		c.outdated++
		return false, nil
	case !slices.ContainsFunc(loan.Outcomes, wasStated):
		return true, nil
	}
	// This outcome was corrected. Unless it dates from after that, it is an old file's.
	closing, err := c.ClosingEvent(standing.Event)
	if err != nil {
		return false, err
	}
	correction, err := c.Event(closing)
	isNew := dated && day(r.Date).After(fromMicros(correction.At))
	c.outdated += int(bit(!isNew))
	return isNew, err
}

// noteBad counts how late a rollout's bad loan was reported.
func (c *outcomeCheck) noteBad(loan *applicationRecord, date time.Time, dated bool) error {
	ro, err := c.rolloutOf(loan)
	if err != nil || ro == nil {
		return err
	}
	if dated && champion.Age(loan.date(), date) > ro.Policy.Window {
		c.afterWindow++
	}
	if loan.outcome() != Bad {
		windowEnds := champion.MonthOf(ro.Policy.WindowEnd(loan.date()))
		ro.delivery.Add(int(champion.MonthOf(date)), int(windowEnds), int(lastWholeMonth(ro.feed.completeBefore(ro.asOf))))
	}
	return nil
}

// planRow adds an outcome's row for a loan, in place of any that the plan has for it, and recounts the loan.
func (c *outcomeCheck) planRow(loan *applicationRecord, row record.Outcome) error {
	before := loan
	if i, replaces := c.planned[loan.Seq]; replaces {
		before, c.outcomes[i] = loan.with(c.outcomes[i]), row
	} else {
		c.planned[loan.Seq] = len(c.outcomes)
		c.outcomes = append(c.outcomes, row)
	}
	return c.changes.move(c.readTx, c.states, before.facts(), loan.with(row))
}

// with returns the application as a further report would leave it.
func (a *applicationRecord) with(report record.Outcome) *applicationRecord {
	next := *a
	next.Outcomes = append(slices.Clip(a.Outcomes), report)
	return &next
}

// hasStatedResult reports whether a report has said how the loan ended.
func (a *applicationRecord) hasStatedResult() bool {
	return a.outcome() != "" && !a.standingReport().Inferred()
}

func (c *outcomeCheck) warnOfReports() {
	warnOf := func(reports int, format string) {
		if reports > 0 {
			c.warn(format, plural.Of(reports, "report"))
		}
	}
	warnOf(c.ahead, "recorded %s dated after --as-of")
	warnOf(c.afterWindow, "counted %s as bad though dated after the window; a loan that went bad only then should be reported good")
	warnOf(c.outdated, "passed over %s whose outcome has been corrected or has changed since; give --correct to restore it")
	warnOf(c.reopened, "took %s as reopening a loan that had a result")
	warnOf(c.unknown, "passed over %s on unknown applications")
	warnOf(len(c.summary.Refused), "passed over %s on declined or misdated applications")
}

func datedTooEarly(date time.Time, a *applicationRecord) error {
	return fault.Invalid("the outcome of %q is dated %s, before the application on %s; fix the date", a.ID, dateText(date), dateText(a.date()))
}
