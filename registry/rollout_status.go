package registry

import (
	"cmp"
	"context"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
)

// Status is a rollout with its evidence on one day.
type Status struct {
	Name     string          `json:"name"`
	State    champion.Status `json:"state"`
	Champion string          `json:"champion"`
	Arms     []ArmStatus     `json:"arms"`
	Policy   champion.Policy `json:"policy"`
	champion.Evidence
	// Breaches are the checks of [Rollout.Monitor] that are in breach, if [StatusOptions] asked for them.
	Breaches []MonitorCheck `json:"breaches,omitempty"`
	// LastMove is what the latest review did and why, if it did anything and no person has changed the rollout since.
	LastMove string `json:"last_move,omitempty"`
	// Replaces and ReplacedBy name the rollout's predecessor and successor.
	Replaces   string `json:"replaces,omitempty"`
	ReplacedBy string `json:"replaced_by,omitempty"`
	// WeighedAt is set where the figures are at another gain or loss than the policy's.
	WeighedAt *Economics `json:"weighed_at,omitempty"`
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

// Economics is the profit on a good loan and the loss on a bad one, as in a [champion.Policy].
type Economics struct {
	Gain float64 `json:"gain"`
	Loss float64 `json:"loss"`
}

// StatusOptions says how to weigh a rollout's evidence. The zero value weighs it today, as its reviews do.
type StatusOptions struct {
	// Date decides what has matured and what is overdue. If it is past, the status is as it was known at the end of that day.
	Date time.Time
	// Gain and Loss, unless 0, stand in for the policy's. The loans and verdicts stay as they were.
	Gain, Loss float64
	// Monitor asks for Breaches, which also bear on the next step. In a portfolio of over 50,000
	// applications they are those that [Rollout.Monitor] last found.
	Monitor bool
}

// Status is [Rollout.StatusWith] for a date alone. Its time does not grow with the number of
// decisions, unless something has happened since that date and they must be counted again.
func (ro *Rollout) Status(ctx context.Context, date time.Time) (*Status, error) {
	return ro.StatusWith(ctx, StatusOptions{Date: date})
}

// StatusWith weighs the evidence, and says what to do next. It changes nothing.
func (ro *Rollout) StatusWith(ctx context.Context, options StatusOptions) (*Status, error) {
	return view(ctx, ro.portfolio, func(r readTx) (*Status, error) {
		s, err := r.rollout(ro.name)
		if err != nil {
			return nil, err
		}
		status, err := r.status(s, options)
		if err != nil {
			return nil, err
		}
		if options.Monitor {
			if err := r.addBreaches(status, options.Date); err != nil {
				return nil, err
			}
		}
		status.advise(day(options.Date).After(s.notAfterNow(options.Date)))
		return status, nil
	})
}

func (r readTx) status(s *rolloutState, options StatusOptions) (*Status, error) {
	in, tally, err := r.reviewInputs(s, options.Date)
	if err != nil {
		return nil, err
	}
	if !options.Date.IsZero() && in.Date.Before(day(s.lastNews(tally, in))) {
		return r.pastStatus(s.name, in, options)
	}
	status, err := newStatus(s, in.With(tally), options)
	if err != nil {
		return nil, err
	}
	if err := r.addFeed(status, s); err != nil {
		return nil, err
	}
	return status, r.addGovernance(status, s)
}

// lastNews returns the time of the rollout's latest application, report, review or change. The start
// is left out, since a rollout that replays history starts after all of it.
func (s *rolloutState) lastNews(tally champion.Tally, in *record.ReviewInputs) time.Time {
	latest := later(s.lastActive(tally, s.notAfterNow(latestDate)), in.Complete)
	if s.kind == record.KindStart {
		return latest
	}
	return later(latest, s.notAfter(s.stamp.At, s.stamp.RecordedAt))
}

// latestDate lies beyond any date that can be recorded.
var latestDate = time.Date(9999, 12, 31, 0, 0, 0, 0, time.UTC)

func newStatus(s *rolloutState, in champion.Inputs, options StatusOptions) (*Status, error) {
	weighed := s.State
	weighed.Policy.Gain = cmp.Or(options.Gain, s.Policy.Gain)
	weighed.Policy.Loss = cmp.Or(options.Loss, s.Policy.Loss)
	result, err := champion.Review(weighed, in)
	if err != nil {
		return nil, err
	}
	status := &Status{Name: s.name, State: s.Status, Champion: s.champion(), Policy: s.Policy, Evidence: result.Evidence,
		Replaces: s.Replaces.Rollout, ReplacedBy: s.ReplacedBy}
	if weighed.Policy != s.Policy {
		status.WeighedAt = &Economics{weighed.Policy.Gain, weighed.Policy.Loss}
	}
	if s.review != nil {
		status.LastMove = s.stamp.Reason
	}
	for i, arm := range s.Arms {
		status.Arms = append(status.Arms, ArmStatus{result.Evidence.Arms[i], s.Name(i),
			describeCutoff(arm.Cutoff, s.Policy), arm.Held, arm.Cap})
	}
	return status, nil
}

// pastStatus leaves out the servicer's book and any change that waits, which speak of the present.
func (r readTx) pastStatus(name string, in *record.ReviewInputs, options StatusOptions) (*Status, error) {
	past, err := r.viewRollout(name, options.Date)
	if err != nil {
		return nil, err
	}
	reports, err := r.feed(past.state, past.cut)
	if err != nil {
		return nil, err
	}
	reports.fillReviewInputs(in)
	status, err := newStatus(past.state, in.With(past.tally), options)
	if err != nil {
		return nil, err
	}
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
	if status.Waiting == nil {
		if status.Waiting, err = r.waitingSuccessor(s.name); err != nil {
			return err
		}
	}
	protected, err := r.protected()
	if err != nil || len(protected) == 0 {
		return err
	}
	uses, err := r.protectedInUse(s, protected)
	status.Warnings = append(status.Warnings, uses...)
	return err
}

// waitingSuccessor returns a proposed start that would replace the named rollout, or nil.
func (r readTx) waitingSuccessor(name string) (*Proposal, error) {
	open, err := r.openProposals()
	for _, waiting := range open {
		if waiting.From == 0 && waiting.Next != nil && waiting.Next.Replaces.Rollout == name {
			return r.waitingFor(waiting.rollout)
		}
	}
	return nil, err
}
