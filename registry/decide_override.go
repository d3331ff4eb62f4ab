package registry

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// Override is a person's decision on an application: it settles a referral, or
// overturns an approval or a decline.
type Override struct {
	ID       string
	Decision Verdict
	// Reason is for the audit trail. The default is that of the write.
	Reason string
	// ApplicantReasons are what a declined applicant is told. The default is the
	// reasons that came with the referral or the first decline.
	ApplicantReasons []string
}

var applicantReasonsField = fault.Named("applicant-reasons", "Override.ApplicantReasons")

func (o Override) validate() error {
	switch {
	case o.Decision != Approve && o.Decision != Decline:
		return fault.Invalid("%s is approve or decline, not %.40q", fault.Named("decision", "Override.Decision"), o.Decision)
	case o.Decision == Approve && len(o.ApplicantReasons) > 0:
		return fault.Invalid("an approval has no reasons for the applicant; leave out %s", applicantReasonsField)
	case len(o.ApplicantReasons) > maxReasons:
		return fault.Invalid("%s has %d reasons; give the main %d at most", applicantReasonsField, len(o.ApplicantReasons), maxReasons)
	}
	for _, reason := range o.ApplicantReasons {
		if strings.TrimSpace(reason) == "" {
			return fault.Invalid("%s has a blank reason; remove it", applicantReasonsField)
		}
		if err := checkText("a reason for the applicant", reason, maxText); err != nil {
			return err
		}
	}
	return cmp.Or(checkID(strings.TrimSpace(o.ID)), checkText("the reason", o.Reason, maxText))
}

// Override records a person's decision, without reasons of its own for the applicant.
//
// Deprecated: Use [Portfolio.OverrideWithWarnings].
func (p *Portfolio) Override(ctx context.Context, by By, id string, verdict Verdict) error {
	_, _, err := p.OverrideWithWarnings(ctx, by, Override{ID: id, Decision: verdict})
	return err
}

// OverrideOne records a person's decision, and returns the reasons for the applicant.
//
// Deprecated: Use [Portfolio.OverrideWithWarnings].
func (p *Portfolio) OverrideOne(ctx context.Context, by By, o Override) (applicantReasons []string, err error) {
	applicantReasons, _, err = p.OverrideWithWarnings(ctx, by, o)
	return applicantReasons, err
}

// OverrideWithWarnings records a person's decision on an application that has no outcome yet, and returns
// the reasons for the applicant. It needs a reason. The first decision stays on record, and the rollout's
// evidence counts the loan, or its absence, towards the verdict that the rollout gave. It warns if it
// overturns a policy decline or an earlier override, or leaves a declined applicant without reasons.
func (p *Portfolio) OverrideWithWarnings(ctx context.Context, by By, o Override) (applicantReasons, warnings []string, err error) {
	by.Reason = cmp.Or(o.Reason, by.Reason)
	if err := cmp.Or(o.validate(), by.needReason("an override")); err != nil {
		return nil, nil, err
	}
	var doubts overrideDoubts
	err = p.writeInTurn(ctx, by, func(w writeTx) error {
		a, err := w.application(o.ID)
		if err != nil {
			return err
		}
		if a.stands(o.Decision) {
			return fault.Conflict("the decision on %q is %s already; there is nothing to override", o.ID, o.Decision)
		}
		summary := fmt.Sprintf("overrode %s with %s", a.verdict(), o.Decision)
		if a.verdict() == Refer {
			summary = fmt.Sprintf("settled a referral with %s", o.Decision)
		}
		doubts.noteApproval(a, o.Decision)
		changes := tallies{}
		row, err := w.planOverride(a, o, w.by, changes, stateCache{})
		if err != nil {
			return err
		}
		w.tx.AppendDecision(row)
		if applicantReasons, err = a.overrideReasons(); err != nil {
			return err
		}
		doubts.noteReasons(o.Decision, applicantReasons)
		if err := w.addTallies(changes); err != nil {
			return err
		}
		if a.needsSettling() {
			if err := w.settleDecided([]int64{a.Seq}); err != nil {
				return err
			}
		}
		w.by.Reason = withoutID(w.by.Reason, &a.Applicant)
		return w.record(record.KindOverride, applicantLabel(a.Seq), summary)
	})
	if err != nil {
		return nil, nil, err
	}
	return applicantReasons, doubts.warnings(), nil
}

// stands reports whether an override with a verdict would change nothing. One may still
// turn an imported policy decline into a decline, which brings it back into inference.
func (a *applicationRecord) stands(verdict Verdict) bool {
	return a.verdict() == verdict || a.first().Routed() && a.verdict().answer() == verdict
}

// planOverride returns an override's row. It adds the row to the application in
// memory, and adds to changes what it does to the rollout's sums.
func (r readTx) planOverride(a *applicationRecord, o Override, by By, changes tallies, states stateCache) (row record.Decision, err error) {
	if err := by.checkMayOverride(o.ID, Verdict(a.first().Verdict)); err != nil {
		return row, err
	}
	at := by.At
	switch {
	case a.verdict() == Superseded:
		return row, r.refuseSuperseded(a)
	case a.outcome() != "":
		return row, fault.WithCode(fault.CodeOutcomeConflict, fault.Conflict(
			"application %q has the outcome %s, so its decision stands; correct an outcome with `registry outcomes`", o.ID, a.outcome()))
	case at.Before(day(a.date())):
		return row, fault.Invalid("the override is dated %s, before the application on %s; set %s",
			dateText(at), dateText(a.date()), atField)
	}
	row = record.Decision{Applicant: a.Seq, At: at.UnixMicro(), Source: record.SourceOverride, Verdict: string(o.Decision)}
	if len(o.ApplicantReasons) > 0 {
		row.ApplicantReasons, err = record.Encode(mapSlice(o.ApplicantReasons, strings.TrimSpace))
		if err != nil {
			return row, err
		}
	}
	before := a.facts()
	a.Decisions = append(a.Decisions, row)
	return row, changes.move(r, states, before, a)
}

// overrideReasons returns the reasons for the applicant, if the decision that stands is an override that declines.
func (a *applicationRecord) overrideReasons() ([]string, error) {
	switch standing := &a.Decisions[len(a.Decisions)-1]; {
	case len(a.Decisions) == 1 || a.verdict() != Decline:
		return nil, nil
	case standing.ApplicantReasons != "":
		return standing.ApplicantReasons.Decode("override")
	case a.first().Routed():
		return a.first().Reasons.Decode("decision")
	}
	return nil, nil
}
