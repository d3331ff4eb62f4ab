package registry

import (
	"context"
	"fmt"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// Override overturns the decision on an application that has no outcome yet. It
// needs a reason. The first decision stays on record, and the rollout's evidence
// counts the loan, or its absence, towards the verdict that the rollout gave.
func (p *Portfolio) Override(ctx context.Context, by By, id string, verdict Verdict) error {
	if verdict != Approve && verdict != Decline {
		return fault.Invalid("%s is approve or decline, not %.40q", fault.Named("decision", "verdict"), verdict)
	}
	if err := by.needReason("an override"); err != nil {
		return err
	}
	return p.writeInTurn(ctx, by, func(w writeTx) error {
		a, err := w.application(id)
		switch {
		case err != nil:
			return err
		case a.verdict() == verdict:
			return fault.Conflict("the decision on %q is %s already; there is nothing to override", id, verdict)
		case a.outcome() != "":
			return fault.Conflict("application %q has the outcome %s, so its decision stands; correct an outcome with `registry outcomes`", id, a.outcome())
		case w.by.At.Before(day(a.date())):
			return fault.Invalid("the override is dated %s, before the application on %s; set %s", dateText(w.by.At), dateText(a.date()), atField)
		}
		before, summary := a.facts(), fmt.Sprintf("overrode %s with %s", a.verdict(), verdict)
		override := record.Decision{Applicant: a.Seq, At: w.by.At.UnixMicro(), Source: record.SourceOverride, Verdict: string(verdict)}
		w.tx.AppendDecision(override)
		a.Decisions = append(a.Decisions, override)
		changes := tallies{}
		if err := changes.move(w.readTx, stateCache{}, before, a); err != nil {
			return err
		}
		if err := w.addTallies(changes); err != nil {
			return err
		}
		w.by.Reason = withoutID(w.by.Reason, &a.Applicant)
		return w.record(record.KindOverride, applicantLabel(a.Seq), summary)
	})
}
