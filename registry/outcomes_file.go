package registry

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// OutcomeOptions describes a file of outcomes.
type OutcomeOptions struct {
	ReportScope
	// The columns default to "id", "outcome" and, if there is one, "date".
	ID, Outcome, Date string
	// These list labels besides good, bad and not-taken-up. With Bad and no Good,
	// the one other label in the file is good.
	Good, Bad, NotTakenUp []string

	// DaysPastDue, if set, names that column of a servicer's monthly file, which
	// then needs no outcomes. A loan is bad if it is BadDays (default 30) or more
	// late in any month of its window, and good if its window's last month passes
	// without that. Window (default 12 months) serves loans that no rollout decided.
	DaysPastDue string
	BadDays     int
	Window      int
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
	outcomesBadDays     = fault.Named("bad-days", "OutcomeOptions.BadDays")
	outcomesWindow      = fault.Named("window", "OutcomeOptions.Window")
)

// ReportOutcomesFile is [Portfolio.ReportOutcomes] for a file. One with no rows
// still says that reports are complete through its date.
func (p *Portfolio) ReportOutcomesFile(ctx context.Context, by By, file File, o OutcomeOptions) (*OutcomeSummary, error) {
	switch {
	case o.BadDays < 0 || o.Window < 0:
		return nil, fault.Invalid("%s and %s must be positive", outcomesBadDays, outcomesWindow)
	case o.DaysPastDue == "" && o.BadDays+o.Window > 0:
		return nil, fault.Invalid("%s and %s need %s, the column that holds the days late", outcomesBadDays, outcomesWindow, outcomesDaysPastDue)
	case o.DaysPastDue != "" && len(o.Outcome)+len(o.Good)+len(o.Bad)+len(o.NotTakenUp) > 0:
		return nil, fault.Invalid("%s defines the outcome, so it cannot go with %s or its labels", outcomesDaysPastDue, outcomesOutcome)
	}
	o.ID, o.Outcome = cmp.Or(o.ID, "id"), cmp.Or(o.DaysPastDue, o.Outcome, "outcome")
	s, err := file.open(o.ID, o.Outcome, cmp.Or(o.Date, "date"))
	if err != nil {
		return nil, err
	}
	defer s.Close()
	f := outcomeFile{sheet: s, options: o, ids: s.claim(outcomesID, o.ID, ""), dates: s.claimIfThere(outcomesDate, o.Date, "date", scorecard.Date)}
	enter := f.enterLabels
	if o.DaysPastDue != "" {
		f.outcomes, enter = s.claim(outcomesDaysPastDue, o.Outcome, scorecard.Numeric), f.enterArrears
	} else {
		f.outcomes = s.claim(outcomesOutcome, o.Outcome, "")
	}
	if err := s.inferFormats(); err != nil {
		return nil, err
	}
	summary, err := p.report(ctx, by, o.ReportScope, filepath.Base(s.Name()), enter)
	if err != nil {
		return nil, err
	}
	if f.dates == absent && len(s.Columns()) > 2 && summary.Bad > 0 {
		summary.Warnings = append(summary.Warnings, "no column is named date, so each report is dated --as-of; name one with --date")
	}
	summary.Warnings = orEmpty(slices.Concat(s.Notes(), summary.Warnings))
	return summary, nil
}

type outcomeFile struct {
	*sheet
	options              OutcomeOptions
	ids, outcomes, dates int
}

func (f *outcomeFile) place(line int) string { return fmt.Sprintf("%s line %d", f.Name(), line) }

func (f *outcomeFile) enterLabels(b *outcomePlan) error {
	o := f.options
	labels, err := f.labels(f.outcomes, meaning{outcomesBad, o.Bad, string(Bad)}, meaning{outcomesGood, o.Good, string(Good)},
		meaning{outcomesNotTakenUp, o.NotTakenUp, string(NotTakenUp)})
	if err != nil {
		return err
	}
	for _, usual := range []Outcome{Good, Bad, NotTakenUp} {
		key := tabular.LabelKey(string(usual))
		labels.byKey[key] = cmp.Or(labels.byKey[key], string(usual))
	}
	restAreGood, sawGood, blank := len(o.Bad) > 0 && len(o.Good) == 0, false, 0
	err = eachChunk(f.sheet, func(row tabular.Row) (e entry, keep bool, err error) {
		means, missing, err := labels.read(row)
		switch {
		case err != nil || missing:
			blank++
			return e, false, err
		case means == "" && !restAreGood:
			return e, false, f.Invalid(row, f.outcomes, "is not an outcome; use good, bad or not-taken-up, or list it in %s, %s or %s", outcomesGood, outcomesBad, outcomesNotTakenUp)
		}
		sawGood = sawGood || means == string(Good)
		e = entry{Report: Report{Outcome: cmp.Or(Outcome(means), Good)}, place: f.place(row.Line)}
		if e.ID, err = f.id(row, f.ids); err == nil {
			e.Date, err = f.date(row, f.dates)
		}
		return e, true, err
	}, b.enter)
	if blank > 0 {
		b.warn("passed over %s with a blank outcome", plural.Of(blank, "row"))
	}
	if err != nil || !restAreGood || labels.unlisted() == 0 {
		return err
	}
	if labels.unlisted() > 1 || sawGood {
		return fault.Invalid("%s: column %q holds the unknown labels %s; list the good ones in %s, and the bad ones in %s",
			f.Name(), f.Columns()[f.outcomes], labels.list(isUnlisted), outcomesGood, outcomesBad)
	}
	b.warn("took the label %s as good; confirm it with --good", labels.list(isUnlisted))
	return labels.checkMatched()
}

// arrears sums up one loan's rows in a servicer's file.
type arrears struct {
	id                         string
	line                       int
	first, firstLate, lastFine time.Time
}

func (f *outcomeFile) enterArrears(b *outcomePlan) error {
	b.source = record.SourceDaysPastDue
	loans, err := f.readArrears(b.summary.AsOf)
	if err != nil {
		return err
	}
	for chunk := range slices.Chunk(loans, chunkRows) {
		err := b.enter(mapSlice(chunk, func(a *arrears) entry {
			return entry{Report{ID: a.id}, f.place(a.line), func(c *applicationRecord) (Report, error) { return f.outcomeOf(b, a, c) }}
		}))
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *outcomeFile) readArrears(asOf time.Time) ([]*arrears, error) {
	var loans []*arrears
	byID, badDays := map[string]*arrears{}, float64(cmp.Or(f.options.BadDays, 30))
	err := f.Each(func(row tabular.Row) error {
		id, idErr := f.id(row, f.ids)
		date, dateErr := f.requiredDate(row, f.dates)
		value, err := f.value(row, f.outcomes)
		days, given := value.Float()
		if err := cmp.Or(idErr, dateErr, err); err != nil || !given {
			return cmp.Or(err, f.Invalid(row, f.outcomes, "is not a number of days; write 0 for a loan that is up to date"))
		}
		date = cmp.Or(date, asOf)
		a := byID[id]
		if a == nil {
			a = &arrears{id: strings.Clone(id), line: row.Line, first: date}
			byID[a.id], loans = a, append(loans, a)
		}
		if date.Before(a.first) {
			a.first, a.line = date, row.Line
		}
		if days < badDays {
			a.lastFine = later(a.lastFine, date)
		} else if a.firstLate.IsZero() || date.Before(a.firstLate) {
			a.firstLate = date
		}
		return nil
	})
	return loans, err
}

// outcomeOf applies the bad definition. It compares by calendar month, as a servicer reports once in each. A loan
// that has caught up stays bad: only a report of its own corrects that.
func (f *outcomeFile) outcomeOf(b *outcomePlan, a *arrears, c *applicationRecord) (Report, error) {
	policy := champion.Policy{Window: cmp.Or(f.options.Window, 12)}
	if c.first().State != 0 {
		s, err := b.states.get(b.readTx, c.first().State)
		if err != nil {
			return Report{}, err
		}
		policy = s.Policy
	}
	switch {
	case champion.Age(c.date(), a.first) < 0:
		return Report{}, datedTooEarly(a.first, c)
	case !a.firstLate.IsZero() && champion.Age(c.date(), a.firstLate) <= policy.Window:
		return Report{a.id, Bad, later(a.firstLate, c.date())}, nil
	case !a.lastFine.IsZero() && champion.Age(c.date(), a.lastFine) >= policy.Window && c.outcome() == "":
		return Report{a.id, Good, policy.WindowEnd(c.date())}, nil
	}
	return Report{}, nil
}
