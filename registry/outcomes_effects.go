package registry

import (
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/loan"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
)

// effects counts what a set of reports does that deserves a warning.
type effects struct {
	*outcomeCheck
	overruled, afterWindow, reopened, mended int
	// marks counts the rows that only raise or lift a doubt, and so record no outcome.
	marks int
	// gaps has the applicants that a servicer's rows leave undecided.
	gaps map[loan.Gap][]int64
}

// applyFacts folds the new facts onto each loan's earlier ones, and sums up what that changes.
func (c *outcomeCheck) applyFacts() error {
	e := effects{outcomeCheck: c, gaps: map[loan.Gap][]int64{}}
	fold := record.Fold{Cut: record.Present, Pending: c.pending, Applicants: c.named, Since: c.pending.Event, Watch: e.noteStep}
	if c.servicer == nil {
		c.outcomes = make([]record.Outcome, 0, len(c.named))
	}
	if err := c.settle(c.readTx, fold, e.noteDifference); err != nil {
		return err
	}
	c.summary.Recorded = len(c.outcomes) - e.marks
	e.warnOfAll()
	return nil
}

func (e *effects) noteStep(a *record.Application, step *loan.Step) {
	if step.Overruled {
		e.overruled++
	}
	changed := step.After.Outcome != step.Before.Outcome
	if e.servicer == nil {
		if changed && step.After.Outcome == loan.Bad && step.Facts[0].Dated && e.isAfterWindow(a, step.After) {
			e.afterWindow++
		}
		return
	}
	switch {
	case step.After.Gap != loan.NoGap:
		e.gaps[step.After.Gap] = append(e.gaps[step.After.Gap], a.Seq)
	case step.SaidBad:
		e.countReport(loan.Bad, step.After.At)
	case changed && step.After.Outcome.IsResult():
		e.countReport(step.After.Outcome, step.After.At)
	}
}

func (e *effects) isAfterWindow(a *record.Application, bad loan.Standing) bool {
	// If the rollout cannot be read, recounting the loan fails next.
	ro, _ := e.rolloutOf((*applicationRecord)(a))
	return ro != nil && champion.Age(fromMicros(a.At), fromMicros(bad.At)) > ro.Policy.Window
}

// isOnlyOfDoubt reports whether a loan has no result before or after, and nobody has newly reported it as open.
func isOnlyOfDoubt(d *record.Difference) bool {
	return !d.Stored.Outcome.IsResult() && (d.Due.Source.MarksDoubt() || d.Due.Outcome == loan.Unreported)
}

func (e *effects) noteDifference(d *record.Difference) {
	if isOnlyOfDoubt(d) {
		e.marks++
		return
	}
	if d.Stored.Outcome.IsResult() && !d.Stored.Source.IsInferred() {
		e.summary.Corrections++
		if !e.isNamed(d.Seq) {
			e.mended++
		} else if d.Due.Outcome == loan.Open && !d.Due.Source.MarksDoubt() {
			e.reopened++
		}
	}
	counts := e.summary.Servicer
	switch {
	case counts == nil:
	case !d.Due.Outcome.IsResult():
		counts.Reopened++
	case d.Due.Source == loan.FromClosing:
		counts.Closed++
	case d.Due.Source == loan.LeftCurrent:
		counts.LeftCurrent++
	case d.Due.Source == loan.NeverListed:
		counts.NeverListed++
	}
}

func (e *effects) warnOfAll() {
	switch closed := slices.Concat(e.gaps[loan.ClosedFromArrears], e.gaps[loan.StrayCodeAfterArrears]); {
	case len(closed) == 0:
	case len(e.servicer.strays.rows) > 0:
		e.warn("--written-off '%.80s' has a code or limit that matches no row, "+
			"so %s that went from arrears to another code stayed open: %s; "+
			"if it is mistyped, send the file again with the right one, and otherwise report each loan",
			e.servicer.strays.condition, plural.Of(len(closed), "loan"), e.namesOf(closed))
	default:
		e.warn("%s closed straight from arrears, as one that is written off does, and stayed open: %s; "+
			"say which loans were written off with --written-off, or report each one", plural.Of(len(closed), "loan"), e.namesOf(closed))
	}
	if unseen := e.gaps[loan.BadAfterUnseenEnd]; len(unseen) > 0 {
		e.warn("no file shows whether %s went bad within the window or after it: %s; "+
			"send the file of the window's last month, or report each one", plural.Of(len(unseen), "late loan"), e.namesOf(unseen))
	}
	warnOf := func(count int, noun, format string) {
		if count > 0 {
			e.warn(format, plural.Of(count, noun))
		}
	}
	warnOf(e.ahead, "report", "recorded %s dated after --as-of")
	warnOf(e.afterWindow, "report",
		"counted %s as bad though dated after the window; a loan that went bad only then should be reported good")
	warnOf(e.overruled, "report", "passed over %s whose outcome has been corrected or has changed since; give --correct to restore it")
	warnOf(e.reopened, "report", "took %s as reopening a loan that had a result")
	warnOf(len(e.summary.Refused), "report", "passed over %s on declined or misdated applications")
	warnOf(e.mended, "loan", "also mended %s that an earlier release had left wrong, as `registry mend` does")
}

// namesOf lists the first few of some applicants by the ids that the source gave them.
func (c *outcomeCheck) namesOf(applicants []int64) string {
	var ids []string
	for _, applicant := range applicants[:min(len(applicants), shownIDs)] {
		i, found := c.firstLineOf(applicant)
		if found {
			ids = append(ids, c.lines[i].id)
		}
	}
	return listOfIDs(ids, len(applicants))
}
