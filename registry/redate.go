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

// Redating says which applications have a wrong date, and gives the right one.
type Redating struct {
	// IDs names the applications. Event, in its place, takes all that one event decided.
	IDs   []string
	Event int64
	Date  time.Time
}

// Redated says what a correction of dates changed.
type Redated struct {
	// Event is the correction's number, or 0 if every date was right already.
	Event        int64 `json:"event"`
	Applications int   `json:"applications"`
}

// Redate corrects the date of applications that a rollout decided, all or none. It needs a
// reason. Their decisions stay as they were answered. Their windows, and the month in which
// the evidence counts them, follow the new date. To undo it, correct the date again.
func (p *Portfolio) Redate(ctx context.Context, by By, options Redating) (Redated, error) {
	dateField := fault.Named("date", "Redating.Date")
	switch {
	case options.Date.IsZero():
		return Redated{}, fault.Invalid("give the right date with %s", dateField)
	case (len(options.IDs) == 0) == (options.Event == 0):
		return Redated{}, fault.Invalid("name the applications either by their ids or with %s", fault.Named("event", "Redating.Event"))
	}
	if err := cmp.Or(by.needReason("a correction of dates"), checkNotFarAhead(dateField, options.Date, by.At)); err != nil {
		return Redated{}, err
	}
	var result Redated
	err := p.inTurn(ctx, func(ctx context.Context, _ bool) error {
		plan := redatePlan{by: by, date: options.Date.UTC().Truncate(time.Microsecond), states: stateCache{}, changes: tallies{}}
		var settleLoans func(writeTx) error
		err := p.read(ctx, func(r readTx) (err error) {
			if err := plan.check(r, options); err != nil || len(plan.rows) == 0 {
				return err
			}
			settleLoans, err = r.settleRedates(plan.rows)
			return err
		})
		if err != nil || len(plan.rows) == 0 {
			return err
		}
		subject := plural.Of(len(plan.rows), "application")
		if len(plan.rows) == 1 {
			subject = applicantLabel(plan.rows[0].Applicant)
		}
		b := rowBatch(p, plan.by, subject, plan.checked, plan.rows, (*record.Writer).AppendRedate)
		b.finish = func(w writeTx) error {
			if err := w.addTallies(plan.changes); err != nil {
				return err
			}
			if err := settleLoans(w); err != nil {
				return err
			}
			result = Redated{Event: record.Number(w.tx.NextEvent()), Applications: len(plan.rows)}
			return w.record(record.KindRedate, subject, fmt.Sprintf("corrected the date of %s to %s", subject, dateText(plan.date)))
		}
		return b.write(ctx)
	})
	return result, err
}

// redatePlan works out, from a snapshot, what a correction of dates will store.
type redatePlan struct {
	by      By
	date    time.Time
	checked int64
	states  stateCache
	rows    []record.Redate
	changes tallies
}

func (plan *redatePlan) check(r readTx, options Redating) (err error) {
	if plan.checked, err = r.LastEvent(); err != nil {
		return err
	}
	if options.Event != 0 {
		return plan.checkEvent(r, options.Event)
	}
	for _, id := range slices.Compact(slices.Sorted(slices.Values(mapSlice(options.IDs, strings.TrimSpace)))) {
		a, err := r.application(id)
		if err != nil {
			return err
		}
		plan.by.Reason = withoutID(plan.by.Reason, &a.Applicant)
		if err := plan.add(r, a); err != nil {
			return err
		}
	}
	return nil
}

func (plan *redatePlan) checkEvent(r readTx, number int64) error {
	event, err := r.fileEvent(number)
	if err != nil {
		return err
	}
	if event.Kind != record.KindDecide {
		return fault.Invalid("event %d is of the kind %s and decided nothing; `registry audit log --kind decide` lists those that did",
			number, event.Kind)
	}
	events, err := r.EventsOf(event.Seq)
	if err != nil {
		return err
	}
	written, err := r.WrittenBy(events)
	if err != nil {
		return err
	}
	for _, span := range written.Applicants {
		for chunk := range span.Chunks() {
			onRecord, err := r.Applications(chunk)
			if err != nil {
				return err
			}
			for _, applicant := range chunk {
				if err := plan.add(r, (*applicationRecord)(onRecord[applicant])); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (plan *redatePlan) add(r readTx, a *applicationRecord) error {
	report := a.standingReport()
	switch {
	case !a.first().Routed():
		return fault.Conflict(
			"application %q was imported; retract its file with `registry retract %d`, and import it with the right dates",
			a.ID, record.Number(a.Event))
	case a.date().Equal(plan.date):
		return nil
	case a.outcome() != "" && fromMicros(report.At).Before(day(plan.date)):
		return fault.Conflict("application %q has an outcome dated %s, before that date; check the date, or %s",
			a.ID, dateText(fromMicros(report.At)), takeBackOutcome)
	}
	s, err := plan.states.get(r, a.first().State)
	if err != nil {
		return err
	}
	if restsOnOtherWindow(report, s.Policy, plan.date) {
		return fault.Conflict("a servicer's file made application %q %s on %s, which the new window does not bear out; %s",
			a.ID, report.Outcome, dateText(fromMicros(report.At)), takeBackOutcome)
	}
	facts := a.facts()
	plan.changes.of(s.rollout).Remove(s.State, facts)
	facts.Date = plan.date
	plan.changes.of(s.rollout).Add(s.State, facts)
	plan.rows = append(plan.rows, record.Redate{Applicant: a.Seq, At: plan.date.UnixMicro()})
	return nil
}

const takeBackOutcome = "first report the loan as open, or retract the outcome's file"

// restsOnOtherWindow reports whether a result that was derived from days past due would be wrong under
// the new date: good before the window ends, or bad after it.
func restsOnOtherWindow(report record.Outcome, policy champion.Policy, applied time.Time) bool {
	if report.Source != record.SourceDaysPastDue {
		return false
	}
	age := champion.Age(applied, fromMicros(report.At))
	return Outcome(report.Outcome) == Good && age < policy.Window || Outcome(report.Outcome) == Bad && age > policy.Window
}
