package registry

import (
	"context"
	"fmt"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
)

// RetractOptions says how to take back a file.
type RetractOptions struct {
	// DryRun reports what would be taken back, and what rests on it, and stores nothing.
	DryRun bool
}

// Retraction says what was taken back, and what had rested on it.
type Retraction struct {
	// Event is the retraction's own number, or 0 in a dry run.
	Event     int64 `json:"event"`
	Retracted Event `json:"retracted"`
	// Applications and Outcomes count the rows that no longer count.
	Applications int64 `json:"applications"`
	Outcomes     int   `json:"outcomes"`
	// Restored counts the outcomes that still stand, since another file also reported them.
	Restored int `json:"restored"`
	// Features lists those that only the file had, and that the portfolio loses.
	Features []string `json:"features"`

	// These came about while the file counted. A retraction does not undo them: each is
	// for a person to keep, or to reverse with a rollback, a reinstatement or a new fit.
	Promotions  []Event  `json:"promotions"`
	Suspensions []Event  `json:"suspensions"`
	Versions    []string `json:"versions"`

	// Rollouts has those that the file bore on, as they stand afterwards.
	Rollouts []RolloutState `json:"rollouts"`
	Warnings []string       `json:"warnings"`
}

// Retract takes back an import or a set of outcomes, by the number of its event. It needs a
// reason. Evidence, fits, views and monitoring then stand as if the file had never come, and
// its ids can be sent again. Nothing is deleted: the trail shows both events, and versions
// fitted in between still reproduce. To undo a retraction, send the file again.
func (p *Portfolio) Retract(ctx context.Context, by By, event int64, options RetractOptions) (*Retraction, error) {
	if err := by.needReason("a retraction"); err != nil && !options.DryRun {
		return nil, err
	}
	var plan *retractionPlan
	check := func(ctx context.Context) error {
		plan = &retractionPlan{by: by}
		return p.read(ctx, func(r readTx) error { return plan.check(r, event) })
	}
	var err error
	if options.DryRun {
		err = check(ctx)
	} else {
		err = p.inTurn(ctx, func(ctx context.Context, _ bool) error {
			if err := check(ctx); err != nil {
				return err
			}
			return plan.write(ctx, p)
		})
	}
	if err != nil {
		return nil, err
	}
	return &plan.result, nil
}

// retractionPlan works out, from a snapshot, what a retraction will store.
type retractionPlan struct {
	by      By
	checked int64
	target  record.Event
	// void lists, in order, the events that stop counting: the target and its parts.
	void    []int64
	written record.WrittenBy
	// settlement is empty for an import, whose own outcomes go with its applications.
	settlement
	features *featureUndo
	result   Retraction
}

func (plan *retractionPlan) check(r readTx, number int64) (err error) {
	if plan.checked, err = r.LastEvent(); err != nil {
		return err
	}
	if plan.target, err = r.retractable(number); err != nil {
		return err
	}
	if plan.void, err = r.EventsOf(plan.target.Seq); err != nil {
		return err
	}
	if plan.written, err = r.WrittenBy(plan.void); err != nil {
		return err
	}
	plan.result = Retraction{Retracted: eventOf(plan.target), Outcomes: int(plan.written.Outcomes),
		Promotions: []Event{}, Suspensions: []Event{}, Versions: []string{}, Rollouts: []RolloutState{}, Warnings: []string{}}
	for _, span := range plan.written.Applicants {
		plan.result.Applications += span.Len()
	}
	if err := plan.warnOfLaterFiles(r); err != nil {
		return err
	}
	if plan.features, err = newFeatureUndo(r, plan.target, plan.void); err != nil {
		return err
	}
	plan.result.Features = plan.features.withdrawn()
	if err := plan.settleLoans(r); err != nil {
		return err
	}
	if err := plan.listVersions(r); err != nil {
		return err
	}
	return plan.listRolloutEvents(r)
}

// retractable returns the event that a number names, or says why it cannot be taken back.
func (r readTx) retractable(number int64) (record.Event, error) {
	event, err := r.fileEvent(number)
	if err != nil {
		return event, err
	}
	number = record.Number(event.Seq)
	switch event.Kind {
	case record.KindImport, record.KindOutcomes:
	case record.KindDecide:
		return event, fault.Conflict("event %d answered applications, and an answer stays on record; correct a wrong date with `registry redate`, "+
			"or a wrong decision with `registry override`", number)
	case record.KindRetract:
		return event, fault.Conflict("event %d is itself a retraction; to undo it, send the file again", number)
	default:
		return event, fault.Invalid("event %d is of the kind %s, and only an import or outcomes can be retracted; "+
			"`registry audit log --kind import` and `--kind outcomes` list those", number, event.Kind)
	}
	earlier, err := r.RetractionOf(event.Seq)
	if err == nil && earlier != 0 {
		return event, fault.Conflict("event %d was already retracted, by event %d", number, record.Number(earlier))
	}
	return event, err
}

// fileEvent returns the event with a number. For a part of a batch it returns the event of the whole file.
func (r readTx) fileEvent(number int64) (record.Event, error) {
	last, err := r.LastEvent()
	if err != nil {
		return record.Event{}, err
	}
	if number < 1 || number > record.Number(last) {
		return record.Event{}, fault.NotFound("there is no event %d in portfolio %s; `registry audit log` lists its %d", number, r.Portfolio.Name, record.Number(last))
	}
	seq, err := r.ClosingEvent(r.Portfolio.Seq(number))
	if err != nil {
		return record.Event{}, err
	}
	event, err := r.Event(seq)
	if err == nil && event.Kind == record.KindBatchPart {
		return event, fault.Conflict("event %d is part of a file that was never finished, so it does not count as it is", number)
	}
	return event, err
}

func (plan *retractionPlan) warn(format string, args ...any) {
	plan.result.Warnings = append(plan.result.Warnings, fmt.Sprintf(format, args...))
}

// listVersions finds the versions whose runs read the portfolio while the file counted.
func (plan *retractionPlan) listVersions(r readTx) error {
	runs, err := r.runs(r.Portfolio.Seq(0), r.Portfolio.End())
	if err != nil {
		return err
	}
	sawFile := map[int64]bool{}
	for _, run := range runs {
		sawFile[run.Number] = run.Sample.Event >= plan.result.Retracted.Number
	}
	versions, err := r.versions(r.Portfolio.Seq(0), r.Portfolio.End())
	for _, v := range versions {
		if !sawFile[v.Run] {
			continue
		}
		plan.result.Versions = append(plan.result.Versions, v.Label())
		if len(v.Live) > 0 {
			plan.warn("%s was fitted while the file counted, and is live in %s; consider fitting it again", v.Label(), strings.Join(v.Live, ", "))
		}
	}
	return err
}

// settleLoans works out what stands once the file is gone. That may differ for its own loans, for
// those of any later file, and for any that a servicer's files lack.
func (plan *retractionPlan) settleLoans(r readTx) error {
	if plan.target.Kind != record.KindOutcomes {
		return nil
	}
	fold := record.Fold{Cut: record.Present, Without: plan.void, Books: true, Since: plan.target.Seq}
	if err := r.LoansTouchedSince(plan.void[0], &fold); err != nil {
		return err
	}
	var err error
	if fold.Applicants, err = r.andTheirAmendments(fold.Applicants); err != nil {
		return err
	}
	var lostForGood, declinedSince int
	err = plan.settle(r, fold, func(d *record.Difference) {
		switch {
		case d.NeedsRow && d.Due.Outcome.IsResult() && !d.Due.Source.IsInferred():
			plan.result.Restored++
		case d.IsErased && d.Stored.Outcome.IsResult() && !d.Due.Outcome.IsResult():
			lostForGood++
		case d.NeedsRow && (*applicationRecord)(d.Application).verdict() != Approve:
			declinedSince++
		}
	})
	if err != nil {
		return err
	}
	if lostForGood > 0 {
		plan.warn("the result of %s goes for good, since no file can name an erased application", plural.Of(lostForGood, "erased loan"))
	}
	if declinedSince > 0 {
		plan.warn("gave no earlier result back to %s that an override has declined since; `registry query overrides` lists the overrides",
			plural.Of(declinedSince, "application"))
	}
	return plan.restateFeeds(r)
}

func (plan *retractionPlan) write(ctx context.Context, p *Portfolio) error {
	subject := fmt.Sprintf("event %d", plan.result.Retracted.Number)
	b := plan.batch(p, plan.by, subject, plan.checked, nil)
	b.finish = func(w writeTx) error {
		if err := plan.features.write(w); err != nil {
			return err
		}
		plan.result.Features = plan.features.withdrawn()
		if err := w.tx.Retract(plan.void); err != nil {
			return err
		}
		if err := plan.finish(w); err != nil {
			return err
		}
		plan.result.Event = record.Number(w.tx.NextEvent())
		summary := fmt.Sprintf("took back %s, %s of %s: %s", subject, plan.target.Kind, plan.target.Subject, plan.target.Summary)
		if err := w.record(record.KindRetract, subject, summary); err != nil {
			return err
		}
		return plan.rewindRollouts(w)
	}
	return b.write(ctx)
}
