package registry

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/loan"
	"github.com/scorebook/scorebook/internal/option"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// OutcomeOptions describes a file of outcomes. Each tag says what its field means, here as on the command line and over HTTP.
type OutcomeOptions struct {
	ReportScope `layout:"no"`

	ID      string `help:"the COLUMN of application ids (default id)"`
	Outcome string `help:"the COLUMN of outcomes (default outcome)"`
	Date    string `help:"the COLUMN of dates (default date, or else --as-of)"`
	// With Bad and no Good, the one other label in the file is good.
	Bad        []string `help:"further VALUES that mean bad"`
	Good       []string `help:"further VALUES that mean good"`
	NotTakenUp []string `help:"further VALUES that mean not taken up"`
	Open       []string `help:"further VALUES that mean booked, with no result yet"`

	// DaysPastDue makes the file a servicer's, which needs no outcomes. A loan is bad if it is BadDays or more late
	// in any month of its window, and good if its window's last month passes without that. A bucket such as 60-89
	// counts as its lower end. docs/reference/outcomes.md says what absence from such a file means.
	DaysPastDue string `help:"the COLUMN of arrears in a servicer's file: numbers, or buckets such as 60-89"`
	// ArrearsIn is days unless it is given. A column that then looks like something else makes no loan good.
	ArrearsIn string   `help:"the UNIT of those arrears: days, months or negative-days"`
	Missing   []string `help:"the WORDS among the arrears that mean unknown, such as XX or blank"`
	// Closed and each of WrittenOff are a condition, or a column that is true, 1, yes or a date. WrittenOff outranks Closed.
	Closed     string   `help:"the COLUMN that is true, 1, yes or a date once a loan has been repaid, or a condition such as code=01"`
	WrittenOff []string `help:"a CONDITION that makes a row bad whatever its arrears, such as 'code=03|09'; repeatable" split:"no"`
	WholeBook  bool     `help:"the servicer's file lists every loan on the book, and is right, whatever it seems" layout:"no"`
	// BadDays must not contradict the definition of the loan's rollout. It sets that of a rollout which has none.
	BadDays int `help:"the DAYS late that make a loan bad (default the rollout's, or else 30)"`
	Window  int `help:"the window, in MONTHS, of loans that no rollout decided (default 12)"`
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
	outcomesWrittenOff  = fault.Named("written-off", "OutcomeOptions.WrittenOff")
	outcomesArrearsIn   = fault.Named("arrears-in", "OutcomeOptions.ArrearsIn")
	outcomesMissing     = fault.Named("missing", "OutcomeOptions.Missing")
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
		return fault.Invalid("%s and %s need %s, the column that holds the days late",
			outcomesBadDays, outcomesWindow, outcomesDaysPastDue)
	case !isServicers && (o.Closed != "" || o.WholeBook):
		return fault.Invalid("%s and %s describe a servicer's file, so they need %s, the column that holds the days late",
			outcomesClosed, outcomesWholeBook, outcomesDaysPastDue)
	case !isServicers && len(o.ArrearsIn)+len(o.Missing)+len(o.WrittenOff) > 0:
		return fault.Invalid("%s, %s and %s describe a servicer's file, so they need %s, the column that holds the arrears",
			outcomesArrearsIn, outcomesMissing, outcomesWrittenOff, outcomesDaysPastDue)
	case !slices.Contains([]string{"", arrearsInDays, arrearsInMonths, arrearsInNegativeDays}, strings.ToLower(o.ArrearsIn)):
		return fault.Invalid("%s is days, months or negative-days, not %.40q", outcomesArrearsIn, o.ArrearsIn)
	case slices.Contains(o.WrittenOff, ""):
		return fault.Invalid("%s is blank; give a condition, such as code=03|09", outcomesWrittenOff)
	case isServicers && len(o.Outcome)+len(o.Good)+len(o.Bad)+len(o.NotTakenUp)+len(o.Open) > 0:
		return fault.Invalid("%s defines the outcome, so it cannot go with %s or its labels", outcomesDaysPastDue, outcomesOutcome)
	case o.WholeBook && o.Partial:
		return fault.Invalid("%s contradicts %s; with several files for one month, give it on the last",
			outcomesWholeBook, scopeField("partial", "Partial"))
	}
	return nil
}

// ReportOutcomesFile is [Portfolio.ReportOutcomes] for a file. One with no rows
// still says that reports are complete through its date.
func (p *Portfolio) ReportOutcomesFile(ctx context.Context, by By, file File, o OutcomeOptions) (*OutcomeSummary, error) {
	var summary *OutcomeSummary
	command := fileCommand{name: commandOutcomes, file: &file, options: option.Of(&o, &file), dryRun: o.DryRun}
	warnings, err := p.withLayout(ctx, by, command, func() (_ []string, err error) {
		if summary, err = p.reportFile(ctx, by, file, o); err != nil {
			return nil, err
		}
		return summary.Warnings, nil
	})
	if err != nil {
		return nil, err
	}
	summary.Warnings = warnings
	return summary, nil
}

func (p *Portfolio) reportFile(ctx context.Context, by By, file File, o OutcomeOptions) (*OutcomeSummary, error) {
	if err := o.validate(); err != nil {
		return nil, err
	}
	o.ID = cmp.Or(o.ID, "id")
	o.Outcome = cmp.Or(o.DaysPastDue, o.Outcome, "outcome")
	s, err := file.openContext(ctx, o.ID, o.Outcome, cmp.Or(o.Date, "date"), o.Closed)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	source := reportSource{file: filepath.Base(s.Name())}
	if source.check, err = readOutcomes(s, o); err != nil {
		return nil, err
	}
	summary, err := p.report(ctx, by, o.ReportScope, source)
	if err != nil {
		return nil, err
	}
	summary.Warnings = slices.Concat(s.Notes(), summary.Warnings)
	return summary, nil
}

// readOutcomes surveys a file of either kind, and returns the function that gives its rows to a check.
func readOutcomes(s *inputFile, o OutcomeOptions) (func(*outcomeCheck) error, error) {
	if o.DaysPastDue != "" {
		f, err := newServicerFile(s, o)
		if err != nil {
			return nil, err
		}
		return f.check, nil
	}
	f := &outcomeFile{inputFile: s, options: o}
	f.ids = s.assignColumn(outcomesID, o.ID, "")
	f.dates = s.assignColumnIfThere(outcomesDate, o.Date, "date", scorecard.Date)
	f.outcomes = s.assignColumn(outcomesOutcome, o.Outcome, "")
	return f.check, s.inferFormats()
}

// outcomeFile is a file that states each loan's outcome.
type outcomeFile struct {
	*inputFile
	options              OutcomeOptions
	ids, outcomes, dates int
}

func (f *outcomeFile) check(c *outcomeCheck) error {
	if f.dates == absent {
		for _, warning := range f.warnOfUnusedDates(f.spareDateColumns(), "each report is dated --as-of") {
			c.warn("%s", warning)
		}
	}
	return f.checkLabels(c)
}

func (f *outcomeFile) checkLabels(c *outcomeCheck) error {
	o := f.options
	labels, err := f.labels(f.outcomes, meaning{outcomesBad, o.Bad, string(Bad)}, meaning{outcomesGood, o.Good, string(Good)},
		meaning{outcomesNotTakenUp, o.NotTakenUp, string(NotTakenUp)}, meaning{outcomesOpen, o.Open, string(OpenLoan)})
	if err != nil {
		return err
	}
	for _, usual := range loan.Words() {
		key := tabular.LabelKey(usual)
		labels.byKey[key] = cmp.Or(labels.byKey[key], usual)
	}
	c.lines = make([]loanLine, 0, f.survey.Rows)
	restAreGood, sawGood, blank := len(o.Bad) > 0 && len(o.Good) == 0, false, 0
	err = eachChunk(f.inputFile, func(row tabular.Row) (e reportLine, keep bool, err error) {
		means, missing, err := labels.read(row)
		switch {
		case err != nil || missing:
			blank++
			return e, false, err
		case means == "" && !restAreGood:
			return e, false, f.Invalid(row, f.outcomes, "is not an outcome; use %s, or list it in %s, %s, %s or %s",
				loan.ListOfWords(), outcomesGood, outcomesBad, outcomesNotTakenUp, outcomesOpen)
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
