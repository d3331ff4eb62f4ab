package registry

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// OutcomeOptions describes a file of outcomes.
type OutcomeOptions struct {
	ReportScope
	// The columns default to "id", "outcome" and, if there is one, "date".
	ID, Outcome, Date string
	// These list labels besides good, bad, not-taken-up and open. With Bad and no
	// Good, the one other label in the file is good.
	Good, Bad, NotTakenUp, Open []string

	// DaysPastDue, if set, names that column of a servicer's monthly file, which
	// then needs no outcomes. A loan is bad if it is BadDays or more late in any
	// month of its window, and good if its window's last month passes without that.
	// docs/reference/outcomes.md says what absence from such a file means.
	DaysPastDue string
	// Closed names a column that is true, 1, yes or a date once a loan has been repaid.
	Closed string
	// WholeBook says that the file lists every loan on the book, however few they seem.
	WholeBook bool
	// BadDays defaults to the definition of the loan's rollout, and must not
	// contradict it. It sets that of a rollout which has none; 30 if nobody has one.
	BadDays int
	// Window (default 12 months) serves loans that no rollout decided.
	Window int
}

// The fields of [OutcomeOptions], for errors.
var (
	outcomesID          = fault.Named("id", "OutcomeOptions.ID")
	outcomesDate        = fault.Named("date", "OutcomeOptions.Date")
	outcomesDaysPastDue = fault.Named("days-past-due", "OutcomeOptions.DaysPastDue")
	outcomesOutcome     = fault.Named("outcome", "OutcomeOptions.Outcome")
	outcomesBad         = fault.Named("bad", "OutcomeOptions.Bad")
	outcomesGood        = fault.Named("good", "OutcomeOptions.Good")
	outcomesNotTakenUp  = fault.Named("not-taken-up", "OutcomeOptions.NotTakenUp")
	outcomesOpen        = fault.Named("open", "OutcomeOptions.Open")
	outcomesClosed      = fault.Named("closed", "OutcomeOptions.Closed")
	outcomesWholeBook   = fault.Named("whole-book", "OutcomeOptions.WholeBook")
	outcomesBadDays     = fault.Named("bad-days", "OutcomeOptions.BadDays")
	outcomesWindow      = fault.Named("window", "OutcomeOptions.Window")
)

func (o OutcomeOptions) validate() error {
	isServicers := o.DaysPastDue != ""
	switch {
	case o.BadDays < 0 || o.Window < 0:
		return fault.Invalid("%s and %s must be positive", outcomesBadDays, outcomesWindow)
	case !isServicers && o.BadDays+o.Window > 0:
		return fault.Invalid("%s and %s need %s, the column that holds the days late", outcomesBadDays, outcomesWindow, outcomesDaysPastDue)
	case !isServicers && (o.Closed != "" || o.WholeBook):
		return fault.Invalid("%s and %s describe a servicer's file, so they need %s, the column that holds the days late", outcomesClosed, outcomesWholeBook, outcomesDaysPastDue)
	case isServicers && len(o.Outcome)+len(o.Good)+len(o.Bad)+len(o.NotTakenUp)+len(o.Open) > 0:
		return fault.Invalid("%s defines the outcome, so it cannot go with %s or its labels", outcomesDaysPastDue, outcomesOutcome)
	case o.WholeBook && o.Partial:
		return fault.Invalid("%s contradicts %s; with several files for one month, give it on the last", outcomesWholeBook, scopeField("partial", "Partial"))
	}
	return nil
}

// ReportOutcomesFile is [Portfolio.ReportOutcomes] for a file. One with no rows
// still says that reports are complete through its date.
func (p *Portfolio) ReportOutcomesFile(ctx context.Context, by By, file File, o OutcomeOptions) (*OutcomeSummary, error) {
	if err := o.validate(); err != nil {
		return nil, err
	}
	o.ID, o.Outcome = cmp.Or(o.ID, "id"), cmp.Or(o.DaysPastDue, o.Outcome, "outcome")
	s, err := file.openContext(ctx, o.ID, o.Outcome, cmp.Or(o.Date, "date"), o.Closed)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	f := outcomeFile{inputFile: s, options: o, ids: s.assignColumn(outcomesID, o.ID, ""), dates: s.assignColumnIfThere(outcomesDate, o.Date, "date", scorecard.Date)}
	source := reportSource{file: filepath.Base(s.Name()), check: f.checkLabels}
	f.closed = s.assignColumn(outcomesClosed, o.Closed, "")
	if o.DaysPastDue != "" {
		f.outcomes, source.check = s.assignColumn(outcomesDaysPastDue, o.Outcome, scorecard.Numeric), f.checkServicerFile
	} else {
		f.outcomes = s.assignColumn(outcomesOutcome, o.Outcome, "")
	}
	if err := s.inferFormats(); err != nil {
		return nil, err
	}
	f.dateOrder = file.DateOrder
	if f.dates != absent {
		f.dateOrder = cmp.Or(file.DateOrder, s.survey.Formats[f.dates].DateOrder)
	}
	summary, err := p.report(ctx, by, o.ReportScope, source)
	if err != nil {
		return nil, err
	}
	if f.dates == absent && len(s.Columns()) > 2+int(bit(f.closed != absent)) && summary.Bad > 0 {
		summary.Warnings = append(summary.Warnings, "no column is named date, so each report is dated --as-of; name one with --date")
	}
	summary.Warnings = orEmpty(slices.Concat(s.Notes(), summary.Warnings))
	return summary, nil
}

type outcomeFile struct {
	*inputFile
	options                      OutcomeOptions
	ids, outcomes, dates, closed int
	// dateOrder says how to read a closing date such as 03/04/2025.
	dateOrder string
}

func (f *outcomeFile) checkLabels(c *outcomeCheck) error {
	o := f.options
	labels, err := f.labels(f.outcomes, meaning{outcomesBad, o.Bad, string(Bad)}, meaning{outcomesGood, o.Good, string(Good)},
		meaning{outcomesNotTakenUp, o.NotTakenUp, string(NotTakenUp)}, meaning{outcomesOpen, o.Open, string(OpenLoan)})
	if err != nil {
		return err
	}
	for _, usual := range []Outcome{Good, Bad, NotTakenUp, OpenLoan} {
		key := tabular.LabelKey(string(usual))
		labels.byKey[key] = cmp.Or(labels.byKey[key], string(usual))
	}
	restAreGood, sawGood, blank := len(o.Bad) > 0 && len(o.Good) == 0, false, 0
	err = eachChunk(f.inputFile, func(row tabular.Row) (e reportLine, keep bool, err error) {
		means, missing, err := labels.read(row)
		switch {
		case err != nil || missing:
			blank++
			return e, false, err
		case means == "" && !restAreGood:
			return e, false, f.Invalid(row, f.outcomes, "is not an outcome; use good, bad, not-taken-up or open, or list it in %s, %s, %s or %s",
				outcomesGood, outcomesBad, outcomesNotTakenUp, outcomesOpen)
		}
		sawGood = sawGood || means == string(Good)
		e = reportLine{Report{Outcome: cmp.Or(Outcome(means), Good)}, row.Line}
		if e.ID, err = f.id(row, f.ids); err == nil {
			e.Date, err = f.date(row, f.dates)
		}
		return e, true, err
	}, c.checkReports)
	if blank > 0 {
		c.warn("passed over %s with a blank outcome", plural.Of(blank, "row"))
	}
	if err != nil || !restAreGood || labels.unlisted() == 0 {
		return err
	}
	if labels.unlisted() > 1 || sawGood {
		return fault.Invalid("%s: column %q holds the unknown labels %s; list the good ones in %s, and the bad ones in %s",
			f.Name(), f.Columns()[f.outcomes], labels.list(isUnlisted), outcomesGood, outcomesBad)
	}
	c.warn("took the label %s as good; confirm it with --good", labels.list(isUnlisted))
	return labels.checkMatched()
}
