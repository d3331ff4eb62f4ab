package registry

import (
	"github.com/scorebook/scorebook/champion"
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
	return factsOf(&record.Routed{Decision: *a.first(), Standing: string(a.verdict()), Outcome: report.Outcome, OutcomeAt: report.At})
}

func factsOf(r *record.Routed) champion.Facts {
	facts := champion.Facts{Date: fromMicros(r.At), Loan: champion.Open, Decision: champion.Decision{
		Arm: r.Arm, Control: r.Control, Approve: Verdict(r.Verdict) == Approve, ArmProbability: r.ArmProbability,
		ApprovalProbability: r.ApprovalProbability, ScoredBy: r.ScoredBy, ApprovedBy: r.ApprovedBy,
		Refer: Verdict(r.Verdict) == Refer, ReferralProbability: r.ReferralProbability, ReferredBy: r.ReferredBy,
	}}
	facts.PolicyDeclined, facts.Unsettled = Verdict(r.Verdict) == PolicyDecline, Verdict(r.Standing) == Refer
	facts.Repeat = r.RepeatApplicant
	if r.Amount != nil {
		facts.Amount = *r.Amount
	}
	switch outcome := Outcome(r.Outcome); {
	case Verdict(r.Standing) != Approve:
		facts.Loan = champion.NoLoan
	case outcome == Good:
		facts.Loan = champion.Good
	case outcome == Bad:
		facts.Loan, facts.BadOn = champion.Bad, fromMicros(r.OutcomeAt)
	case outcome == NotTakenUp:
		facts.Loan = champion.NotTakenUp
	}
	return facts
}
