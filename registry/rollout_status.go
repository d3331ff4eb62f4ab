package registry

import (
	"context"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// Status is a rollout with its evidence on one day.
type Status struct {
	Name     string          `json:"name"`
	State    champion.Status `json:"state"`
	Champion string          `json:"champion"`
	Arms     []ArmStatus     `json:"arms"`
	Policy   champion.Policy `json:"policy"`
	champion.Evidence
	// BadDays is how many days past due make a loan bad: the policy's, or else what the
	// servicer's files were read by. It is 0 while there is no such definition.
	BadDays int `json:"bad_days,omitempty"`
	// Servicer is nil until a servicer's file has listed one of the rollout's loans.
	Servicer *ServicerBook `json:"servicer,omitempty"`
	// Waiting is a change that needs a second person.
	Waiting *Proposal `json:"waiting,omitempty"`
}

// ArmStatus is an arm's evidence with its settings.
type ArmStatus struct {
	champion.ArmEvidence
	// Name is the model, with the arm's number where two arms share it.
	Name   string  `json:"name"`
	Cutoff string  `json:"cutoff"`
	Held   bool    `json:"held"`
	Cap    float64 `json:"cap,omitempty"`
}

// Status weighs the evidence on a date, which decides what has matured and what
// is overdue. The zero date is today. It changes nothing, and its time does not
// grow with the number of decisions, unless the date is before the latest review.
// Then it counts them again, and gives the rollout as it was known on that date.
func (ro *Rollout) Status(ctx context.Context, date time.Time) (*Status, error) {
	return view(ctx, ro.portfolio, func(r readTx) (*Status, error) {
		s, err := r.rollout(ro.name)
		if err != nil {
			return nil, err
		}
		if !date.IsZero() && day(date).Before(s.LastReview) {
			return r.pastStatus(ro.name, date)
		}
		evidence, err := r.evidence(s, date)
		if err != nil {
			return nil, err
		}
		status := newStatus(s, evidence)
		if err := r.addFeed(status, s); err != nil {
			return nil, err
		}
		return status, r.addGovernance(status, s)
	})
}

func newStatus(s *rolloutState, evidence champion.Evidence) *Status {
	status := &Status{Name: s.name, State: s.Status, Champion: s.champion(), Policy: s.Policy, Evidence: evidence}
	for i, arm := range s.Arms {
		status.Arms = append(status.Arms, ArmStatus{evidence.Arms[i], s.Name(i), describeCutoff(arm.Cutoff, s.Policy), arm.Held, arm.Cap})
	}
	return status
}

// pastStatus leaves out the servicer's book and any change that waits, which speak of the present.
func (r readTx) pastStatus(name string, date time.Time) (*Status, error) {
	past, err := r.viewRollout(name, date)
	if err != nil {
		return nil, err
	}
	status := newStatus(past.state, past.evidence)
	status.Warnings = append(status.Warnings, past.leftOut()...)
	definition, err := r.badDays(past.state)
	status.BadDays = definition.Days
	return status, err
}

// addGovernance adds to a status the change that waits, and a warning of each card that uses a protected attribute.
func (r readTx) addGovernance(status *Status, s *rolloutState) (err error) {
	if status.Waiting, err = r.waitingFor(s.name); err != nil {
		return err
	}
	protected, err := r.protected()
	if err != nil || len(protected) == 0 {
		return err
	}
	uses, err := r.protectedInUse(s, protected)
	status.Warnings = append(status.Warnings, uses...)
	return err
}

// Estimate is what a rollout's log says of a version that was not one of its arms.
type Estimate struct {
	Model  string `json:"model"`
	Cutoff string `json:"cutoff"`
	champion.Estimate
	// Erased counts the applications left out because their attributes are gone.
	Erased int64 `json:"erased"`
	// Seen counts the matured applications on record when the version was fitted.
	// If it learnt from them, the estimate flatters it.
	Seen int64 `json:"seen_in_training"`
}

// Estimate measures a model and cut-off on the rollout's matured applications, as of a date as in
// [Rollout.Status]. It scores every one of them.
func (ro *Rollout) Estimate(ctx context.Context, candidate champion.Arm, date time.Time) (*Estimate, error) {
	return view(ctx, ro.portfolio, func(r readTx) (*Estimate, error) {
		s, features, err := r.rolloutAndSchema(ro.name)
		if err != nil {
			return nil, err
		}
		arms, err := r.resolveArms(candidate)
		if err != nil {
			return nil, err
		}
		if _, err := champion.Start(s.Policy, arms, nil); err != nil {
			return nil, err
		}
		return r.estimate(s, features, arms[0], date)
	})
}

func (r readTx) estimate(s *rolloutState, features *schema, arm champion.Arm, date time.Time) (*Estimate, error) {
	in, _, err := r.reviewInputs(s, date)
	if err != nil {
		return nil, err
	}
	detail, err := r.detail(arm.Model)
	if err != nil {
		return nil, err
	}
	_, card, err := r.scorer(features, arm.Model)
	if err != nil {
		return nil, err
	}
	result := &Estimate{Model: arm.Model, Cutoff: describeCutoff(arm.Cutoff, s.Policy)}
	log, trained := champion.NewCandidate(s.State), detail.Origin.Sample
	codec, values := features.codec(), make([]scorecard.Value, len(features.features))
	err = r.EachRouted(s.rollout, true, func(row *record.Routed) error {
		if row.Attributes == "" {
			result.Erased++
			return nil
		}
		facts := factsOf(row)
		if row.Event <= r.Portfolio.Seq(trained.Event) && trained.holds(facts.Date) && !s.Policy.WindowEnd(facts.Date).After(trained.AsOf) {
			result.Seen++
		}
		err := codec.Decode(row.Attributes, values)
		log.AddScore(facts, arm.Cutoff, card.scoreUnder(&s.Policy, values))
		return err
	})
	if err != nil {
		return nil, err
	}
	result.Estimate, err = log.Estimate(in.Date, in.Complete)
	return result, err
}
