package registry

import (
	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/loan"
	"github.com/scorebook/scorebook/internal/record"
)

// Verdict is the answer to an application.
type Verdict string

// The verdicts. Only a rollout whose policy asks for referrals gives Refer. The record
// keeps a PolicyDecline apart, but a rollout answers one with Decline.
const (
	Approve       Verdict = "approve"
	Decline       Verdict = "decline"
	Refer         Verdict = "refer"
	PolicyDecline Verdict = "policy-decline"
	// Superseded is never an answer. It is what stands of an application once an amendment has replaced it.
	Superseded Verdict = record.VerdictSuperseded
)

// answer returns the verdict as a caller is told it.
func (v Verdict) answer() Verdict {
	if v == PolicyDecline {
		return Decline
	}
	return v
}

// facts describes the application to the rollout that decided it.
func (a *applicationRecord) facts() champion.Facts {
	report := a.standingReport()
	return factsOf(&record.Routed{
		Decision: *a.first(), Standing: string(a.verdict()), Outcome: report.Outcome, OutcomeAt: report.At, InDoubt: report.IsInDoubt(),
	})
}

func factsOf(r *record.Routed) champion.Facts {
	standing := Verdict(r.Standing)
	facts := champion.Facts{
		Date:           fromMicros(r.At),
		Decision:       routeOf(&r.Decision),
		Repeat:         r.RepeatApplicant,
		PolicyDeclined: Verdict(r.Verdict) == PolicyDecline,
		Unsettled:      standing == Refer,
		Superseded:     standing == Superseded,
	}
	if r.Amount != nil {
		facts.Amount = *r.Amount
	}
	if r.Course != "" {
		// Only damage makes a course unreadable, and `audit verify` reports that.
		facts.Amends = new(champion.Course)
		if stored, err := r.Course.Decode("course of an amendment"); err == nil && stored != nil {
			*facts.Amends = champion.Course(*stored)
		}
	}
	if standing == Approve {
		outcome, _ := loan.ParseOutcome(r.Outcome) // the record's readers have refused any unknown word
		facts.Loan = outcome.Tallied()
	}
	if facts.Loan == champion.Open && r.InDoubt {
		facts.Loan = champion.InDoubt
	}
	if facts.Loan == champion.Bad {
		facts.BadOn = fromMicros(r.OutcomeAt)
	}
	return facts
}

// routeOf returns a rollout's decision as [champion.State.Route] gave it, without the draws.
func routeOf(d *record.Decision) champion.Decision {
	return champion.Decision{
		Arm:                 d.Arm,
		Control:             d.Control,
		Approve:             Verdict(d.Verdict) == Approve,
		Refer:               Verdict(d.Verdict) == Refer,
		ArmProbability:      d.ArmProbability,
		ApprovalProbability: d.ApprovalProbability,
		ReferralProbability: d.ReferralProbability,
		ScoredBy:            d.ScoredBy,
		ApprovedBy:          d.ApprovedBy,
		ReferredBy:          d.ReferredBy,
	}
}
