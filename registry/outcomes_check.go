package registry

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/loan"
	"github.com/scorebook/scorebook/internal/record"
)

// outcomeCheck turns reports, or the rows of a servicer's file, into facts about loans on record.
// What the facts mean is for package loan to say.
type outcomeCheck struct {
	readTx
	outcomePlan
	scope ReportScope
	file  string
	// lines has what the source said, and once they are looked up, in the order of their applicants.
	lines []loanLine
	// servicer is nil unless the source is a servicer's file.
	servicer *servicerCheck
	packer   record.FactPacker
	// named has the applicants with facts, in order.
	named []int64
	// refusals holds the lines that cannot be taken.
	refusals []refusal
	// latestDate is the latest that any line gave, and ahead counts those that are dated after the as-of.
	latestDate time.Time
	ahead      int
}

// reportLine is a report with its line in a file, if it has one.
type reportLine struct {
	Report
	line int
}

// loanLine is one report, or all of one loan's rows in a servicer's file.
type loanLine struct {
	id string
	// order is its position in the source, and line its line in a file or 0.
	order, line int32
	// applicant is 0 if the id is not on record.
	applicant int64
	// These describe a report.
	at      int64
	outcome loan.Outcome
	isDated bool
}

type refusal struct {
	loanLine
	// reason is for a list of what was passed over. It is empty if the line cannot be.
	reason string
	err    error
}

// checkReports takes the next reports of the source.
func (c *outcomeCheck) checkReports(reports []reportLine) error {
	for _, r := range reports {
		outcome, err := loan.ParseOutcome(string(r.Outcome))
		if err != nil || outcome == loan.Unreported {
			err = fault.Invalid("%.40q, for application %q, is not an outcome; use %s", r.Outcome, r.ID, loan.ListOfWords())
			return c.atLine(r.line, err)
		}
		date := cmp.Or(r.Date, c.scope.AsOf)
		if err := checkDate("the outcome's date", date); err != nil {
			return c.atLine(r.line, err)
		}
		c.latestDate = later(c.latestDate, r.Date)
		line := loanLine{id: strings.Clone(r.ID), line: int32(r.line), at: date.UnixMicro(), outcome: outcome, isDated: !r.Date.IsZero()}
		if err := c.addLine(line); err != nil {
			return err
		}
	}
	return nil
}

func (c *outcomeCheck) addLine(line loanLine) error {
	line.id = strings.TrimSpace(line.id)
	line.order = int32(len(c.lines))
	c.lines = append(c.lines, line)
	return checkID(line.id)
}

// atLine says where in a file a fault lies.
func (c *outcomeCheck) atLine(line int, err error) error {
	if line == 0 {
		return err
	}
	return fmt.Errorf("%s line %d: %w", c.file, line, err)
}

// packFacts looks the lines' loans up, and packs what each line says. It returns the first line's fault, if any has one.
func (c *outcomeCheck) packFacts() error {
	unknown, err := c.findApplicants()
	if err != nil {
		return err
	}
	rest := c.lines[len(unknown):]
	applicants := slices.Compact(mapSlice(rest, func(line loanLine) int64 { return line.applicant }))
	err = c.EachLoan(applicants, func(a *record.Application) error {
		own := 0
		for own < len(rest) && rest[own].applicant == a.Seq {
			own++
		}
		lines := rest[:own]
		rest = rest[own:]
		return c.packLoan((*applicationRecord)(a), lines)
	})
	if err != nil {
		return err
	}
	if err := c.checkUnknown(unknown); err != nil {
		return err
	}
	return c.settleRefusals()
}

// findApplicants gives each line its applicant, and sorts them by that. It returns those with none, which come first.
func (c *outcomeCheck) findApplicants() (unknown []loanLine, err error) {
	applicants, err := c.registry.db.FindApplicants(c.Reader, mapSlice(c.lines, func(line loanLine) string { return line.id }))
	if err != nil {
		return nil, err
	}
	for i := range c.lines {
		c.lines[i].applicant = applicants[i]
	}
	// A lender often books a loan under its first id, though an amendment has superseded that application.
	// That the first offer was not taken up, however, says nothing of the amended one.
	for len(applicants) > 0 {
		slices.Sort(applicants)
		amendments, err := c.Amendments(slices.Compact(applicants))
		if err != nil {
			return nil, err
		}
		applicants = applicants[:0]
		for i := 0; i < len(c.lines) && len(amendments) > 0; i++ {
			if amendment := amendments[c.lines[i].applicant]; amendment != 0 && c.lines[i].outcome != loan.NotTakenUp {
				c.lines[i].applicant = amendment
				applicants = append(applicants, amendment)
			}
		}
	}
	slices.SortFunc(c.lines, func(a, b loanLine) int {
		return cmp.Or(cmp.Compare(a.applicant, b.applicant), cmp.Compare(a.order, b.order))
	})
	known, _ := c.firstLineOf(1)
	return c.lines[:known], nil
}

// firstLineOf returns where an applicant's lines begin, or would, once the lines are sorted.
func (c *outcomeCheck) firstLineOf(applicant int64) (position int, found bool) {
	return slices.BinarySearchFunc(c.lines, applicant, func(line loanLine, seq int64) int { return cmp.Compare(line.applicant, seq) })
}

func (c *outcomeCheck) packLoan(a *applicationRecord, lines []loanLine) error {
	switch {
	case a.verdict() == Superseded: // it was not taken up, as its amendment says already
	case a.verdict() != Approve:
		for _, line := range lines {
			c.refuseDeclined(line, a)
		}
	case c.servicer != nil:
		return c.servicer.packRows(a, lines)
	default:
		c.packReports(a, lines)
	}
	return nil
}

func (c *outcomeCheck) packReports(a *applicationRecord, lines []loanLine) {
	said := loan.Unreported
	for _, line := range lines {
		switch date := fromMicros(line.at); {
		case date.Before(day(a.date())):
			c.refuseDate(line, date, a)
		case said != loan.Unreported && said != line.outcome:
			c.refusals = append(c.refusals, refusal{loanLine: line, err: repeatedOutcome(line.id)})
		default:
			said = line.outcome
			c.countReport(line.outcome, line.at)
			c.pack(a.Seq, &loan.Fact{Kind: loan.Report, At: line.at, Outcome: line.outcome, Dated: line.isDated})
		}
	}
}

func (c *outcomeCheck) pack(applicant int64, f *loan.Fact) {
	c.packer.Add(applicant, f)
	if len(c.named) == 0 || c.named[len(c.named)-1] < applicant {
		c.named = append(c.named, applicant)
	}
}

func (c *outcomeCheck) countReport(outcome loan.Outcome, at int64) {
	s := &c.summary
	s.Reports++
	switch outcome {
	case loan.Good:
		s.Good++
	case loan.Bad:
		s.Bad++
	case loan.NotTakenUp:
		s.NotTakenUp++
	case loan.Open, loan.Unreported:
		s.Open++
	}
	if day(fromMicros(at)).After(s.AsOf) {
		c.ahead++
	}
}

func scopeField(name, goName string) fault.Field { return fault.Named(name, "ReportScope."+goName) }

var (
	skipUnknownField = scopeField("skip-unknown", "SkipUnknown")
	skipRefusedField = scopeField("skip-refused", "SkipRefused")
)

func (c *outcomeCheck) refuseDeclined(line loanLine, a *applicationRecord) {
	reason := "was declined"
	if a.verdict() != Decline && a.verdict() != PolicyDecline {
		reason = "has not been approved"
	}
	err := fault.Conflict("application %q %s, so it has no outcome; record an override if it was financed, "+
		"or pass over such reports with %s", line.id, reason, skipRefusedField)
	c.refusals = append(c.refusals, refusal{line, "the application " + reason, fault.WithCode(fault.CodeOutcomeConflict, err)})
}

func (c *outcomeCheck) refuseDate(line loanLine, date time.Time, a *applicationRecord) {
	a.ID = line.id
	reason := fmt.Sprintf("dated %s, before the application on %s", dateText(date), dateText(a.date()))
	err := fault.Invalid("%w, or pass over such reports with %s", datedTooEarly(date, a), skipRefusedField)
	c.refusals = append(c.refusals, refusal{line, reason, err})
}

// settleRefusals lists the lines that may be passed over, or returns the fault of the first that may not.
func (c *outcomeCheck) settleRefusals() error {
	slices.SortStableFunc(c.refusals, func(a, b refusal) int { return cmp.Compare(a.order, b.order) })
	var clashes repeatedIDs
	for _, r := range c.refusals {
		switch isClash := r.reason == "" && r.applicant != 0; {
		case isClash:
			clashes.add(int(r.line), r.id, "outcome", c.atLine(int(r.line), r.err))
		case r.reason != "" && c.scope.SkipRefused:
			c.summary.Refused = append(c.summary.Refused, RefusedReport{r.id, int(r.line), r.reason})
		case clashes.err() == nil:
			return c.atLine(int(r.line), r.err)
		}
	}
	return clashes.err()
}

func repeatedOutcome(id string) error {
	return fault.Invalid("id %q is repeated with another outcome; keep one report for each loan, and send a correction separately", id)
}

func datedTooEarly(date time.Time, a *applicationRecord) error {
	return fault.Invalid("the outcome of %q is dated %s, before the application on %s; fix the date",
		a.ID, dateText(date), dateText(a.date()))
}
