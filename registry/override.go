package registry

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/store"
)

// Override overturns the decision on an application that has no outcome yet. It
// needs a reason. The first decision stays on record, and the rollout's evidence
// counts the loan, or its absence, towards the verdict that the rollout gave.
func (p *Portfolio) Override(ctx context.Context, by By, id string, verdict Verdict) error {
	if verdict != Approve && verdict != Decline {
		return fault.Invalid("--decision is approve or decline, not %.40q", verdict)
	}
	if strings.TrimSpace(by.Reason) == "" {
		return fault.Invalid("an override needs --reason, which goes on record")
	}
	return p.write(ctx, by, func(w writing) error {
		c, err := w.caseOf(id)
		switch {
		case err != nil:
			return err
		case c.verdict() == verdict:
			return fault.Conflict("the decision on %q is %s already; there is nothing to override", id, verdict)
		case c.outcome().Outcome != "":
			return fault.Conflict("application %q has the outcome %s, so its decision stands; correct an outcome with `registry outcomes`", id, c.outcome().Outcome)
		case w.by.At.Before(day(c.date())):
			return fault.Invalid("the override is dated %s, before the application on %s; set --at", dateText(w.by.At), dateText(c.date()))
		}
		before, summary := c.facts(), fmt.Sprintf("overrode %s with %s", c.verdict(), verdict)
		w.tx.Append(store.Decisions, c.Seq, w.by.At.UnixMicro(), sourceOverride, string(verdict))
		c.decisions = append(c.decisions, decisionRow{Verdict: verdict})
		changes := tallies{}
		w.by.Reason = withoutID(w.by.Reason, c)
		return cmp.Or(changes.move(w.reading, stateCache{}, before, c), w.addTallies(changes), w.record("override", applicantLabel(c.Seq), summary))
	})
}
