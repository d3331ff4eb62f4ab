package registry

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/store"
)

// Report says how one approved application ended.
type Report struct {
	ID      string
	Outcome Outcome
	// Date is when a bad loan went bad. Zero means the reports' AsOf.
	Date time.Time
}

// ReportScope says what a set of reports covers, and how it is taken.
type ReportScope struct {
	// AsOf is the day through which the reports are complete. Zero means that of the write.
	AsOf time.Time
	// Rollout, if set, is the only one that they are complete for.
	Rollout string
	// Partial says that other reports up to AsOf may be still to come, so that
	// silence about a loan means nothing.
	Partial bool
	// Correct lets a report restore an outcome that an earlier correction replaced.
	Correct bool
	// SkipUnknown passes over ids that are not on record, such as erased ones.
	SkipUnknown bool
}

// OutcomeSummary says what a set of reports changed.
type OutcomeSummary struct {
	Reports int `json:"reports"`
	// Recorded counts the new rows, and Corrections those of them that replace an earlier one.
	Recorded    int `json:"recorded"`
	Corrections int `json:"corrections"`
	// Good, Bad and NotTakenUp are parts of Reports.
	Good       int             `json:"good"`
	Bad        int             `json:"bad"`
	NotTakenUp int             `json:"not_taken_up"`
	AsOf       time.Time       `json:"as_of"`
	Partial    bool            `json:"partial"`
	Rollouts   []RolloutReview `json:"rollouts"`
	Warnings   []string        `json:"warnings"`
}

// RolloutReview is what new reports did to a running rollout.
type RolloutReview struct {
	Name     string            `json:"name"`
	Champion string            `json:"champion"`
	Arms     []champion.Arm    `json:"arms"`
	Changes  []champion.Change `json:"changes"`
}

// ReportOutcomes records outcomes, all or none, and then reviews the weights of
// each running rollout. A report that is on record already adds nothing, even if
// it has been corrected since, unless scope says Correct; one that says otherwise is a correction.
func (p *Portfolio) ReportOutcomes(ctx context.Context, by By, scope ReportScope, reports ...Report) (*OutcomeSummary, error) {
	return p.report(ctx, by, scope, "reports", func(b *outcomeBook) error {
		for chunk := range slices.Chunk(reports, chunkRows) {
			if err := b.enter(mapSlice(chunk, func(r Report) entry { return entry{Report: r} })); err != nil {
				return err
			}
		}
		return nil
	})
}

// entry is a report on its way into the book.
type entry struct {
	Report
	place string // where it came from, for messages
	// fromCase, if set, gives the report once the application is known, or none.
	fromCase func(*caseFile) (Report, error)
}

// outcomeBook stores one event's outcomes.
type outcomeBook struct {
	writing
	scope   ReportScope
	source  string
	states  stateCache
	changes tallies
	summary OutcomeSummary
	// These count the reports that deserve a warning.
	ahead, outdated, unknown, afterWindow int
}

func (p *Portfolio) report(ctx context.Context, by By, scope ReportScope, subject string, enter func(*outcomeBook) error) (*OutcomeSummary, error) {
	now := cmp.Or(by.At, time.Now())
	var reviewDate time.Time // undated partial reports say nothing of the date
	undated := scope.AsOf.IsZero() && by.At.IsZero()
	if scope.AsOf = day(cmp.Or(scope.AsOf, now)); !scope.Partial || !undated {
		reviewDate = later(scope.AsOf, by.At)
	}
	if err := checkNotFarAhead("--as-of", scope.AsOf, now); err != nil {
		return nil, err
	}
	if by.At.IsZero() && !scope.AsOf.Equal(day(now)) {
		by.At = scope.AsOf
	}
	b := &outcomeBook{scope: scope, source: sourceReport, states: stateCache{}, changes: tallies{},
		summary: OutcomeSummary{AsOf: scope.AsOf, Partial: scope.Partial, Rollouts: []RolloutReview{}, Warnings: []string{}}}
	if scope.AsOf.After(now) {
		b.warn("--as-of %s lies in the future, and loans count as if it had come", dateText(scope.AsOf))
	}
	err := p.write(ctx, by, func(w writing) error {
		b.writing = w
		rollouts, err := w.rollouts(everything)
		if scope.Rollout != "" && err == nil {
			rollouts = make([]*rolloutState, 1)
			rollouts[0], err = w.rollout(scope.Rollout)
		}
		if err != nil {
			return err
		}
		if err := enter(b); err != nil {
			return err
		}
		return b.close(subject, rollouts, reviewDate)
	})
	if err != nil {
		return nil, err
	}
	return &b.summary, nil
}

func (b *outcomeBook) warn(format string, args ...any) {
	b.summary.Warnings = append(b.summary.Warnings, fmt.Sprintf(format, args...))
}

func (b *outcomeBook) enter(entries []entry) error {
	for i := range entries {
		entries[i].ID = strings.TrimSpace(entries[i].ID)
		if err := checkID(entries[i].ID); err != nil {
			return err
		}
	}
	cases, err := b.casesByID(mapSlice(entries, func(e entry) string { return e.ID }))
	if err != nil {
		return err
	}
	for _, e := range entries {
		if err := b.enterOne(e, cases[e.ID]); err != nil && e.place != "" {
			return fmt.Errorf("%s: %w", e.place, err)
		} else if err != nil {
			return err
		}
	}
	return b.tx.Err()
}

func (b *outcomeBook) enterOne(e entry, c *caseFile) (err error) {
	switch {
	case c == nil && b.scope.SkipUnknown:
		b.unknown++
		return nil
	case c == nil:
		return fmt.Errorf("%w, or give --skip-unknown if it was erased", unknownApplication(e.ID))
	case c.verdict() != Approve:
		return fault.Conflict("application %q was declined, so it has no outcome; remove the report, or record an override if it was financed", e.ID)
	case e.fromCase != nil:
		if e.Report, err = e.fromCase(c); err != nil || e.Outcome == "" {
			return err
		}
	}
	dated := !e.Date.IsZero()
	e.Date = cmp.Or(e.Date, b.summary.AsOf).UTC().Truncate(time.Microsecond)
	switch {
	case !slices.Contains([]Outcome{Good, Bad, NotTakenUp}, e.Outcome):
		return fault.Invalid("%.40q, for application %q, is not an outcome; use good, bad or not-taken-up", e.Outcome, e.ID)
	case e.Date.Before(day(c.date())):
		return datedTooEarly(e.Date, c)
	}
	b.count(e.Report)
	isNew, err := b.isNew(e.Report, c, dated)
	if err = cmp.Or(err, checkDate("the outcome's date", e.Date)); err != nil || !isNew {
		return err
	}
	before := c.facts()
	b.summary.Recorded++
	b.summary.Corrections += int(bit(c.outcome().Outcome != ""))
	b.tx.Append(store.Outcomes, c.Seq, e.Date.UnixMicro(), string(e.Outcome), b.source)
	c.outcomes = append(c.outcomes, outcomeRow{Event: b.tx.Event(), At: e.Date.UnixMicro(), Outcome: e.Outcome, Source: b.source})
	err = b.changes.move(b.reading, b.states, before, c)
	if s := b.states[c.first().State]; s != nil && dated && e.Outcome == Bad && champion.Age(c.date(), e.Date) > s.Policy.Window {
		b.afterWindow++
	}
	return err
}

func datedTooEarly(date time.Time, c *caseFile) error {
	return fault.Invalid("the outcome of %q is dated %s, before the application on %s; fix the date", c.ID.String, dateText(date), dateText(c.date()))
}

func repeatedOutcome(id string) error {
	return fault.Invalid("id %q is repeated with another outcome; keep one report for each loan, and send a correction separately", id)
}

func (b *outcomeBook) count(r Report) {
	s := &b.summary
	s.Reports++
	s.Good += int(bit(r.Outcome == Good))
	s.Bad += int(bit(r.Outcome == Bad))
	s.NotTakenUp += int(bit(r.Outcome == NotTakenUp))
	b.ahead += int(bit(day(r.Date).After(s.AsOf)))
}

// isNew reports whether a report changes the record. A bad loan keeps the earliest
// date ever given, so that the order in which files arrive does not matter.
func (b *outcomeBook) isNew(r Report, c *caseFile, dated bool) (bool, error) {
	standing, at := c.outcome(), r.Date.UnixMicro()
	switch {
	case standing.Outcome == r.Outcome:
		return r.Outcome == Bad && at < standing.At, nil
	case standing.Event == b.tx.Event():
		return false, repeatedOutcome(r.ID)
	case b.scope.Correct || !slices.ContainsFunc(c.outcomes, func(o outcomeRow) bool { return !o.fromBureau() && o.Outcome == r.Outcome }):
		return true, nil
	}
	// This outcome was corrected. Unless it dates from after that, it is an old file's.
	correction, err := b.event(standing.Event)
	isNew := dated && day(r.Date).After(correction.At)
	b.outdated += int(bit(!isNew))
	return isNew, err
}

// close records the outcomes' event, then reviews the rollouts.
func (b *outcomeBook) close(subject string, rollouts []*rolloutState, reviewDate time.Time) error {
	s := &b.summary
	warnOf := func(reports int, format string) {
		if reports > 0 {
			b.warn(format, plural.Of(reports, "report"))
		}
	}
	warnOf(b.ahead, "recorded %s dated after --as-of")
	warnOf(b.afterWindow, "counted %s as bad though dated after the window; a loan that went bad only then should be reported good")
	warnOf(b.outdated, "passed over %s whose outcome has been corrected; give --correct to restore it")
	warnOf(b.unknown, "passed over %s on unknown applications")
	summary := fmt.Sprintf("recorded %s (%s)", plural.Of(s.Recorded, "outcome"), plural.Of(s.Corrections, "correction"))
	if !s.Partial {
		summary += ", complete through " + dateText(s.AsOf)
		for _, rollout := range rollouts {
			if err := b.advanceReports(rollout.name, s.AsOf); err != nil {
				return err
			}
		}
	}
	if b.tx.Pending() {
		if err := cmp.Or(b.addTallies(b.changes), b.record("outcomes", subject, summary)); err != nil {
			return err
		}
	}
	for _, rollout := range rollouts {
		if rollout.Status != champion.Running {
			continue
		}
		next, result, err := b.review(rollout, reviewDate, false)
		if err != nil {
			return err
		}
		s.Rollouts = append(s.Rollouts, RolloutReview{next.name, next.champion(), next.Arms, orEmpty(result.Changes)})
		for _, warning := range result.Evidence.Warnings {
			b.warn("%s: %s", next.name, warning)
		}
	}
	return nil
}
