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
	"github.com/scorebook/scorebook/internal/record"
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
	// Event is the number to give to a retraction. It is 0 if nothing was stored.
	Event   int64 `json:"event"`
	Reports int   `json:"reports"`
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
	return p.report(ctx, by, scope, "reports", func(b *outcomePlan) error {
		for chunk := range slices.Chunk(reports, chunkRows) {
			if err := b.enter(mapSlice(chunk, func(r Report) entry { return entry{Report: r} })); err != nil {
				return err
			}
		}
		return nil
	})
}

// entry is a report on its way into the plan.
type entry struct {
	Report
	place string // where it came from, for messages
	// fromCase, if set, gives the report once the application is known, or none.
	fromRecord func(*applicationRecord) (Report, error)
}

// outcomePlan works out, from a snapshot, what one set of reports will store.
type outcomePlan struct {
	readTx
	// rows are the outcomes to append, and planned has the last of them for each applicant.
	rows    []record.Outcome
	planned map[int64]record.Outcome
	scope   ReportScope
	source  string
	states  stateCache
	changes tallies
	summary OutcomeSummary
	// These count the reports that deserve a warning.
	ahead, outdated, unknown, afterWindow int
}

func (p *Portfolio) report(ctx context.Context, by By, scope ReportScope, subject string, enter func(*outcomePlan) error) (*OutcomeSummary, error) {
	now := cmp.Or(by.At, time.Now())
	var reviewDate time.Time // undated partial reports say nothing of the date
	undated := scope.AsOf.IsZero() && by.At.IsZero()
	scope.AsOf = day(cmp.Or(scope.AsOf, now))
	if !scope.Partial || !undated {
		reviewDate = later(scope.AsOf, by.At)
	}
	if err := checkNotFarAhead(fault.Named("as-of", "ReportScope.AsOf"), scope.AsOf, now); err != nil {
		return nil, err
	}
	if by.At.IsZero() && !scope.AsOf.Equal(day(now)) {
		by.At = scope.AsOf
	}
	var b *outcomePlan
	err := p.inTurn(ctx, func(ctx context.Context, _ bool) error {
		b = &outcomePlan{scope: scope, source: record.SourceReport, states: stateCache{}, changes: tallies{}, planned: map[int64]record.Outcome{},
			summary: OutcomeSummary{AsOf: scope.AsOf, Partial: scope.Partial, Rollouts: []RolloutReview{}, Warnings: []string{}}}
		if scope.AsOf.After(now) {
			b.warn("--as-of %s lies in the future, and loans count as if it had come", dateText(scope.AsOf))
		}
		checked, err := view(ctx, p, func(r readTx) (int64, error) {
			b.readTx = r
			if _, err := r.rolloutsInScope(scope); err != nil {
				return 0, err
			}
			if err := enter(b); err != nil {
				return 0, err
			}
			return r.LastEvent()
		})
		if err != nil {
			return err
		}
		return outcomeBatch(p, by, subject, checked, b.rows, func(w writeTx) error { return b.close(w, subject, reviewDate) }).write(ctx)
	})
	if err != nil {
		return nil, err
	}
	return &b.summary, nil
}

// rolloutsInScope returns the rollouts that a set of reports is complete for.
func (r readTx) rolloutsInScope(scope ReportScope) ([]*rolloutState, error) {
	if scope.Rollout == "" {
		return r.rollouts(record.Everything)
	}
	s, err := r.rollout(scope.Rollout)
	return []*rolloutState{s}, err
}

func (b *outcomePlan) warn(format string, args ...any) {
	b.summary.Warnings = append(b.summary.Warnings, fmt.Sprintf(format, args...))
}

func (b *outcomePlan) enter(entries []entry) error {
	for i := range entries {
		entries[i].ID = strings.TrimSpace(entries[i].ID)
		if err := checkID(entries[i].ID); err != nil {
			return err
		}
	}
	onRecord, err := b.applicationsByID(mapSlice(entries, func(e entry) string { return e.ID }))
	if err != nil {
		return err
	}
	for _, e := range entries {
		if err := b.enterOne(e, onRecord.get(e.ID)); err != nil && e.place != "" {
			return fmt.Errorf("%s: %w", e.place, err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (b *outcomePlan) enterOne(e entry, c *applicationRecord) (err error) {
	switch {
	case c == nil && b.scope.SkipUnknown:
		b.unknown++
		return nil
	case c == nil:
		return fault.NotFound("%w, or give %s if it was erased", unknownApplication(e.ID), fault.Named("skip-unknown", "ReportScope.SkipUnknown"))
	case c.verdict() != Approve:
		return fault.Conflict("application %q was declined, so it has no outcome; remove the report, or record an override if it was financed", e.ID)
	}
	if row, planned := b.planned[c.Seq]; planned && c.standingReport() != row {
		c.Outcomes = append(c.Outcomes, row)
	}
	if e.fromRecord != nil {
		e.Report, err = e.fromRecord(c)
		if err != nil || e.Outcome == "" {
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
	if err := checkDate("the outcome's date", e.Date); err != nil {
		return err
	}
	isNew, err := b.isNew(e.Report, c, dated)
	if err != nil || !isNew {
		return err
	}
	before := c.facts()
	b.summary.Recorded++
	b.summary.Corrections += int(bit(c.outcome() != ""))
	row := record.Outcome{Applicant: c.Seq, At: e.Date.UnixMicro(), Outcome: string(e.Outcome), Source: b.source}
	b.rows, b.planned[c.Seq], c.Outcomes = append(b.rows, row), row, append(c.Outcomes, row)
	err = b.changes.move(b.readTx, b.states, before, c)
	if s := b.states[c.first().State]; s != nil && dated && e.Outcome == Bad && champion.Age(c.date(), e.Date) > s.Policy.Window {
		b.afterWindow++
	}
	return err
}

func datedTooEarly(date time.Time, c *applicationRecord) error {
	return fault.Invalid("the outcome of %q is dated %s, before the application on %s; fix the date", c.ID, dateText(date), dateText(c.date()))
}

func repeatedOutcome(id string) error {
	return fault.Invalid("id %q is repeated with another outcome; keep one report for each loan, and send a correction separately", id)
}

func (b *outcomePlan) count(r Report) {
	s := &b.summary
	s.Reports++
	s.Good += int(bit(r.Outcome == Good))
	s.Bad += int(bit(r.Outcome == Bad))
	s.NotTakenUp += int(bit(r.Outcome == NotTakenUp))
	b.ahead += int(bit(day(r.Date).After(s.AsOf)))
}

// isNew reports whether a report changes the record. A bad loan keeps the earliest
// date ever given, so that the order in which files arrive does not matter.
func (b *outcomePlan) isNew(r Report, c *applicationRecord, dated bool) (bool, error) {
	_, inTheseReports := b.planned[c.Seq]
	standing, at := c.standingReport(), r.Date.UnixMicro()
	switch {
	case c.outcome() == r.Outcome:
		return r.Outcome == Bad && at < standing.At, nil
	case inTheseReports:
		return false, repeatedOutcome(r.ID)
	case b.scope.Correct || !slices.ContainsFunc(c.Outcomes, func(o record.Outcome) bool { return !o.FromBureau() && Outcome(o.Outcome) == r.Outcome }):
		return true, nil
	}
	// This outcome was corrected. Unless it dates from after that, it is an old file's.
	correction, err := b.event(standing.Event)
	isNew := dated && day(r.Date).After(correction.At)
	b.outdated += int(bit(!isNew))
	return isNew, err
}

// close records the outcomes' event, then reviews the rollouts.
func (b *outcomePlan) close(w writeTx, subject string, reviewDate time.Time) error {
	rollouts, err := w.rolloutsInScope(b.scope)
	if err != nil {
		return err
	}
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
			if err := w.advanceReports(rollout.name, s.AsOf); err != nil {
				return err
			}
		}
	}
	if w.tx.Pending() {
		if err := w.addTallies(b.changes); err != nil {
			return err
		}
		s.Event = record.Number(w.tx.NextEvent())
		if err := w.record(kindOutcomes, subject, summary); err != nil {
			return err
		}
	}
	for _, rollout := range rollouts {
		if rollout.Status != champion.Running {
			continue
		}
		next, result, err := w.review(rollout, reviewDate, false)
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
