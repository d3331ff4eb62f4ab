package registry

import (
	"context"
	"fmt"
	"strings"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
)

// Rollout is a champion and its challengers, sharing a portfolio's applications.
// Its methods name an arm by its model, or by its position from 0, as in "#2".
type Rollout struct {
	portfolio *Portfolio
	name      string
}

// Rollout returns the named rollout, which need not exist until [Rollout.Start].
func (p *Portfolio) Rollout(name string) *Rollout { return &Rollout{p, name} }

// RolloutState is a rollout as it stood after one change.
type RolloutState struct {
	Name     string          `json:"name"`
	State    champion.Status `json:"state"`
	Champion string          `json:"champion"`
	Policy   champion.Policy `json:"policy"`
	Arms     []champion.Arm  `json:"arms"`
	// Cutoffs describes each arm's rule, such as "score >= 560".
	Cutoffs []string `json:"cutoffs"`
	// Replaces and ReplacedBy name the rollout's predecessor and successor.
	Replaces   string `json:"replaces,omitempty"`
	ReplacedBy string `json:"replaced_by,omitempty"`
	// Event is the audit event of the change, and Kind and Summary are that event's.
	Event   int64  `json:"event"`
	Kind    string `json:"kind"`
	Summary string `json:"summary"`
	// Change is the Summary without the weights that the change left.
	Change string `json:"change"`
	Stamp
	// Evidence is what the change rested on. Only [Rollout.History] fills it in.
	Evidence *champion.Evidence `json:"evidence,omitempty"`
	// Outlook says what to expect. Only starting a rollout or adding an arm fills it in.
	Outlook *champion.Outlook `json:"outlook,omitempty"`
	// Warnings name the features that a new live arm needs and recent applications lack.
	Warnings []string `json:"warnings,omitempty"`
	// Waiting is set where a change was asked for and not made, as it needs a second person. The
	// rest is then the rollout as it still stands, or for a start only its name and policy.
	Waiting *Proposal `json:"waiting,omitempty"`
}

// Rollouts returns each rollout as it stands, the one changed last at the end.
func (p *Portfolio) Rollouts(ctx context.Context) ([]RolloutState, error) {
	return view(ctx, p, func(r readTx) ([]RolloutState, error) {
		states, err := r.rollouts(record.Present)
		return mapSlice(states, (*rolloutState).public), err
	})
}

// History returns the rollout after each change, oldest first, with the evidence used.
func (ro *Rollout) History(ctx context.Context) ([]RolloutState, error) {
	return view(ctx, ro.portfolio, func(r readTx) ([]RolloutState, error) {
		current, err := r.rollout(ro.name)
		if err != nil {
			return nil, err
		}
		states, err := decodeStates(r.StatesOf(current.rollout))
		if err != nil {
			return nil, err
		}
		history := mapSlice(states, (*rolloutState).public)
		for i, s := range states {
			if history[i].Evidence, err = r.evidenceOf(s); err != nil {
				return nil, err
			}
		}
		return history, nil
	})
}

// evidenceOf returns what a stored state rested on, or nil.
func (r readTx) evidenceOf(s *rolloutState) (evidence *champion.Evidence, err error) {
	text, err := r.Evidence(s.seq)
	if err != nil {
		return nil, err
	}
	err = record.DecodeResult("evidence", text, &evidence)
	return evidence, err
}

func describeCutoff(c champion.Cutoff, policy champion.Policy) string {
	if c == (champion.Cutoff{}) {
		return fmt.Sprintf("p_bad < %.4g", policy.BreakEven())
	}
	return c.String()
}

func describeWeights(s champion.State) string {
	var parts []string
	for i, arm := range s.Arms {
		if arm.Live() {
			parts = append(parts, fmt.Sprintf("%s %.4g%%", s.Name(i), 100*arm.Weight))
		}
	}
	return strings.Join(parts, ", ")
}
