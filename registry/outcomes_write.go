package registry

import (
	"cmp"
	"context"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
)

// report takes a set of reports in two steps. It checks them against a snapshot,
// without the write lock, and then writes the plan that the check made.
func (p *Portfolio) report(ctx context.Context, by By, scope ReportScope, source reportSource) (*OutcomeSummary, error) {
	if _, err := by.normalize(); err != nil {
		return nil, err
	}
	now := cmp.Or(by.At, time.Now())
	undated := scope.AsOf.IsZero() && by.At.IsZero()
	scope.AsOf = day(cmp.Or(scope.AsOf, now))
	if err := checkNotFarAhead(scopeField("as-of", "AsOf"), scope.AsOf, now); err != nil {
		return nil, err
	}
	var reviewDate time.Time // undated partial reports say nothing of the date
	if !scope.Partial || !undated {
		reviewDate = later(scope.AsOf, by.At)
	}
	if by.At.IsZero() && !scope.AsOf.Equal(day(now)) {
		by.At = scope.AsOf
	}
	if scope.DryRun {
		return view(ctx, p, func(r readTx) (*OutcomeSummary, error) {
			plan, err := r.planOutcomes(scope, by.At, source)
			if err != nil {
				return nil, err
			}
			return &plan.summary, plan.preview(r, reviewDate)
		})
	}

	var plan *outcomePlan
	err := p.inTurn(ctx, func(ctx context.Context, _ bool) (err error) {
		plan, err = view(ctx, p, func(r readTx) (*outcomePlan, error) { return r.planOutcomes(scope, by.At, source) })
		if err != nil {
			return err
		}
		by := by
		by.At = plan.effectiveTime(by.At)
		subject := cmp.Or(source.file, "reports")
		b := plan.batch(p, by, subject, plan.seenThrough, plan.pending.Facts)
		b.finish = func(w writeTx) error {
			if err := plan.record(w, subject); err != nil {
				return err
			}
			return plan.review(w, reviewDate)
		}
		return b.write(ctx)
	})
	if err != nil {
		return nil, err
	}
	return &plan.summary, nil
}

// record stores all of the plan but its facts and outcomes, and records its event.
func (p *outcomePlan) record(w writeTx, subject string) error {
	if len(p.pending.Facts) == 0 && len(p.settings) == 0 {
		return nil
	}
	for _, ro := range p.rollouts {
		// A change to a rollout does not wait for a file, and may have changed its bad definition.
		s, err := w.rollout(ro.name)
		if err != nil {
			return err
		}
		if s.Policy.BadDays != ro.Policy.BadDays {
			return errChanged
		}
		if err := w.tx.AppendFeedEntry(ro.name, ro.entry); err != nil {
			return err
		}
	}
	if p.pending.File != nil {
		if err := w.tx.AppendServicerFile(*p.pending.File); err != nil {
			return err
		}
	}
	for _, setting := range p.settings {
		w.tx.AppendSetting(setting.Name, setting.Value)
	}
	if err := p.finish(w); err != nil {
		return err
	}
	p.summary.Event = record.Number(w.tx.NextEvent())
	return w.record(record.KindOutcomes, subject, p.describe())
}

// review reviews each running rollout that the reports are for.
func (p *outcomePlan) review(w writeTx, date time.Time) error {
	for _, ro := range p.rollouts {
		s, err := w.rollout(ro.name)
		if err != nil {
			return err
		}
		if !ro.inScope || s.Status != champion.Running {
			continue
		}
		next, result, err := w.review(s, date, false)
		if err != nil {
			return err
		}
		p.addReview(s, next.State, result)
	}
	return nil
}

func (p *outcomePlan) rehearses() bool {
	return rehearses(mapSlice(p.rollouts, func(ro *reportedRollout) *rolloutState { return ro.rolloutState }))
}

// preview reviews the rollouts as the plan would leave them, and stores nothing.
func (p *outcomePlan) preview(r readTx, reviewDate time.Time) error {
	for _, ro := range p.rollouts {
		if !ro.inScope || ro.Status != champion.Running {
			continue
		}
		in, stored, err := r.reviewInputs(ro.rolloutState, ro.notAfterNow(reviewDate))
		if err != nil {
			return err
		}
		ro.feed.fillReviewInputs(in)
		after := tallies{ro.rollout: &stored}
		after.add(p.changes)
		tally := *after[ro.rollout]
		if reviewDate.IsZero() {
			in.Date = ro.lastActive(tally, in.Date)
		}
		result := champion.Result{Next: ro.State}
		if !in.Date.IsZero() {
			if result, err = champion.Review(ro.State, in.With(tally)); err != nil {
				return err
			}
		}
		p.addReview(ro.rolloutState, result.Next, result)
	}
	return nil
}

func (p *outcomePlan) addReview(before *rolloutState, next champion.State, result champion.Result) {
	p.summary.Rollouts = append(p.summary.Rollouts, RolloutReview{
		Name: before.name, Champion: next.Arms[next.Champion()].Model, Arms: next.Arms, Changes: orEmpty(result.Changes),
		WeightsBefore: mapSlice(before.Arms, func(arm champion.Arm) float64 { return arm.Weight }),
	})
	for _, warning := range result.Evidence.Warnings {
		p.warn("%s: %s", before.name, warning)
	}
}
