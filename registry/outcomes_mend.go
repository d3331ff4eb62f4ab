package registry

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/internal/loan"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
)

// MendOptions says how to mend a portfolio.
type MendOptions struct {
	// DryRun reports what would be mended, and stores nothing.
	DryRun bool
}

// Mending says which outcomes were put right.
type Mending struct {
	// Event is the mending's number. It is 0 in a dry run, and where nothing was wrong.
	Event int64 `json:"event"`
	// Mended counts the loans whose outcome changed, of which Loans lists the first hundred.
	Mended int          `json:"mended"`
	Loans  []MendedLoan `json:"loans"`
	// Rollouts names those whose reporting lags, or day of completeness, changed.
	Rollouts []string `json:"rollouts"`
}

// MendedLoan is a loan whose stored outcome was not the one that its reports give.
type MendedLoan struct {
	// ID is empty once erased, and Applicant is the number by which events refer to it.
	ID        string `json:"id"`
	Applicant int64  `json:"applicant"`
	// Was and Is give an outcome with its date and source, or say "open".
	Was string `json:"was"`
	Is  string `json:"is"`

	event int64
	isOld bool
}

// Mend gives every loan the outcome that its reports and its servicer's rows add up to. Today's writes keep
// to that by themselves, so it serves where [Portfolio.Replay] warns of what an earlier release left.
// The old outcomes stay on record, and the next review takes the new ones into account.
func (p *Portfolio) Mend(ctx context.Context, by By, options MendOptions) (*Mending, error) {
	var plan *mendPlan
	check := func(ctx context.Context) (err error) {
		plan, err = view(ctx, p, readTx.planMending)
		return err
	}
	if options.DryRun {
		if err := check(ctx); err != nil {
			return nil, err
		}
		return &plan.Mending, nil
	}
	if _, err := by.normalize(); err != nil {
		return nil, err
	}
	err := p.inTurn(ctx, func(ctx context.Context, _ bool) error {
		if err := check(ctx); err != nil || plan.Mended+len(plan.Rollouts) == 0 {
			return err
		}
		return plan.write(ctx, p, by)
	})
	if err != nil {
		return nil, err
	}
	return &plan.Mending, nil
}

// mendPlan compares every stored outcome with the fold of its loan's facts.
type mendPlan struct {
	Mending
	settlement
	checked int64
	// loans counts the applications compared, and old those of the mended that an earlier release left.
	loans, old int64
	// takesSilenceAsGood is set if any rollout does.
	takesSilenceAsGood bool
}

func (r readTx) planMending() (plan *mendPlan, err error) {
	plan = &mendPlan{Mending: Mending{Loans: []MendedLoan{}, Rollouts: []string{}}}
	if plan.checked, err = r.LastEvent(); err != nil {
		return nil, err
	}
	rollouts, err := r.rollouts(record.Present)
	if err != nil {
		return nil, err
	}
	plan.takesSilenceAsGood = slices.ContainsFunc(rollouts, func(s *rolloutState) bool { return s.Policy.UnreportedGood })
	fold := record.Fold{Cut: record.Present, Books: true, Each: func(int64, loan.Standing) { plan.loans++ }}
	if fold.Span, err = r.AllApplicants(); err != nil {
		return nil, err
	}
	// A retraction of format 2 left the feed as the retracted file had made it.
	if fold.Since, err = r.FirstRetractedInFormat2(); err != nil {
		return nil, err
	}
	if err := plan.settle(r, fold, plan.note); err != nil {
		return nil, err
	}
	if err := plan.nameLoans(r); err != nil || fold.Since == 0 {
		return plan, err
	}
	return plan, plan.checkFeeds(r, rollouts)
}

func (plan *mendPlan) note(d *record.Difference) {
	// Earlier releases marked no loan as in doubt. That changes no figure where every open loan is overdue anyway.
	if d.IsOld && isOnlyOfDoubt(d) && !plan.takesSilenceAsGood {
		return
	}
	plan.Mended++
	if d.IsOld {
		plan.old++
	}
	// What an earlier release left is only a warning, and must not crowd out a difference that fails a replay.
	isEarlyFailure := !d.IsOld && int64(plan.Mended)-plan.old <= maxDifferences
	if len(plan.Loans) < maxDifferences || isEarlyFailure {
		mended := MendedLoan{Applicant: d.Seq, Was: d.Stored.String(), Is: d.Due.String(), event: d.Event, isOld: d.IsOld}
		if len(d.Outcomes) > 0 {
			mended.event = d.Outcomes[len(d.Outcomes)-1].Event
		}
		plan.Loans = append(plan.Loans, mended)
	}
}

func (plan *mendPlan) nameLoans(r readTx) error {
	if len(plan.Loans) == 0 {
		return nil
	}
	onRecord, err := r.Applications(mapSlice(plan.Loans, func(m MendedLoan) int64 { return m.Applicant }))
	if err != nil {
		return err
	}
	for i, mended := range plan.Loans {
		plan.Loans[i].ID = onRecord[mended.Applicant].ID
		plan.Loans[i].Applicant = record.Number(mended.Applicant)
	}
	return nil
}

// checkFeeds keeps the restatements that would change a review.
func (plan *mendPlan) checkFeeds(r readTx, rollouts []*rolloutState) error {
	plan.restatements = map[string]record.Restatement{}
	for _, s := range rollouts {
		stored, err := r.feed(s, record.Present)
		if err != nil {
			return err
		}
		due, err := plan.restateFeed(r, s)
		if err != nil {
			return err
		}
		if stored.lag() != due.lag() || !stored.complete().Equal(due.complete()) {
			plan.Rollouts = append(plan.Rollouts, s.name)
		} else if plan.changes[s.rollout] == nil {
			delete(plan.restatements, s.name)
		}
	}
	return nil
}

func (plan *mendPlan) write(ctx context.Context, p *Portfolio, by By) error {
	subject := plural.Of(plan.Mended, "loan")
	b := plan.batch(p, by, subject, plan.checked, nil)
	b.finish = func(w writeTx) error {
		if err := plan.finish(w); err != nil {
			return err
		}
		plan.Event = record.Number(w.tx.NextEvent())
		summary := fmt.Sprintf("worked out afresh the outcomes of %s, and the reporting lags of %s",
			subject, plural.Of(len(plan.Rollouts), "rollout"))
		return w.record(record.KindMend, subject, summary)
	}
	return b.write(ctx)
}

// checkStandings compares each loan's stored outcome with the fold of its facts, and returns how many it compared. What an
// earlier release left wrong is a warning and no difference, since that release stored what its own rules gave.
func (r readTx) checkStandings() (differences []Difference, warnings []string, loans int64, err error) {
	plan, err := r.planMending()
	if err != nil {
		return nil, nil, 0, err
	}
	var example string
	for _, m := range plan.Loans {
		subject := fmt.Sprintf("application %q", m.ID)
		if m.ID == "" {
			subject = applicantLabel(m.Applicant)
		}
		if m.isOld {
			example = cmp.Or(example, fmt.Sprintf(", such as %s, which stands as %s and should be %s", subject, m.Was, m.Is))
		} else {
			differences = append(differences, Difference{
				Event: record.Number(m.event), Subject: subject, Field: "outcome", Stored: m.Was, Replayed: m.Is,
			})
		}
	}
	const remedy = "; `registry mend --dry-run` shows what is wrong, and `registry mend` puts it right"
	if plan.old > 0 {
		warnings = append(warnings, fmt.Sprintf("an earlier release left %s with an outcome that the reports do not give%s",
			plural.Of(plan.old, "loan"), example)+remedy)
	}
	for _, name := range plan.Rollouts {
		warnings = append(warnings, fmt.Sprintf("an earlier release left rollout %s with a reporting lag, or a day of completeness, "+
			"that rests on a retracted file", name)+remedy)
	}
	return differences, warnings, plan.loans, nil
}
