package registry

import (
	"context"
	"time"

	"github.com/scorebook/scorebook/champion"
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
