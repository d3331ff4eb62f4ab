package registry

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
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

// Outcome is how an approved application ended.
type Outcome string

// The outcomes.
const (
	Good       Outcome = "good"
	Bad        Outcome = "bad"
	NotTakenUp Outcome = "not-taken-up"
	// OpenLoan was booked and has no result yet. As a report, it takes back an earlier result.
	OpenLoan Outcome = "open"
)

// applicationRecord is everything on record about one application.
type applicationRecord record.Application

func (a *applicationRecord) date() time.Time { return fromMicros(a.At) }

// first returns the decision that the application came with, or that a rollout gave it.
func (a *applicationRecord) first() *record.Decision { return &a.Decisions[0] }

// verdict returns the one that stands after any overrides.
func (a *applicationRecord) verdict() Verdict {
	return Verdict(a.Decisions[len(a.Decisions)-1].Verdict)
}

// standingReport returns the newest report on the lender's own loan, or a zero row.
func (a *applicationRecord) standingReport() record.Outcome {
	for _, o := range slices.Backward(a.Outcomes) {
		if !o.FromBureau() {
			return o
		}
	}
	return record.Outcome{}
}

// outcome returns the result in the standing report, or "" while there is none.
func (a *applicationRecord) outcome() Outcome {
	if outcome := Outcome(a.standingReport().Outcome); outcome != OpenLoan {
		return outcome
	}
	return ""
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

// foundApplications is what the record holds under some ids.
type foundApplications struct{ record.Lookup }

// get returns the application with an id, or nil.
func (f foundApplications) get(id string) *applicationRecord { return (*applicationRecord)(f.ByID[id]) }

func (r readTx) applicationsByID(ids []string) (foundApplications, error) {
	found, err := r.LookUp(ids)
	return foundApplications{found}, err
}

// application returns the one with an id, which must be on record.
func (r readTx) application(id string) (*applicationRecord, error) {
	id = strings.TrimSpace(id)
	if err := checkID(id); err != nil {
		return nil, err
	}
	found, err := r.applicationsByID([]string{id})
	if err != nil {
		return nil, err
	}
	if found.get(id) == nil {
		return nil, unknownApplication(id)
	}
	return found.get(id), nil
}

func unknownApplication(id string) error {
	return fault.NotFound("there is no application %q in this portfolio; check the id, whose case and leading zeros count", id)
}

// These limit how many applicants [readTx.eachApplicant] visits.
const (
	latestApplicants = 100_000
	allApplicants    = math.MaxInt64
)

// eachApplicant visits the latest applicants that a card could have scored, with their values by
// feature: those neither erased nor declined by policy. Visit must not read the database.
func (r readTx) eachApplicant(s *schema, latest int64, visit func(*record.Applicant, []scorecard.Value) error) error {
	codec, values := s.codec(), make([]scorecard.Value, len(s.features))
	return r.EachScorableApplicant(latest, func(a record.Applicant) error {
		if err := codec.Decode(a.Attributes, values); err != nil {
			return err
		}
		return visit(&a, values)
	})
}
