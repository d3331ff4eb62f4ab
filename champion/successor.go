package champion

import (
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
)

// Predecessor names the rollout that a successor took over from.
type Predecessor struct {
	Rollout string `json:"rollout"`
	// Event is the audit event of the state that was taken over.
	Event int64 `json:"event"`
}

// Successor returns the first state of a rollout that goes on from this one under another policy.
// The champion comes first, and then the other arms that were not dropped, each with its role,
// cut-off, weight, hold and cap. A pause goes on, and so does the way back from a promotion.
// The evidence starts afresh, so there is no prior.
func (s State) Successor(policy Policy) (State, error) {
	if err := s.Validate(); err != nil {
		return State{}, err
	}
	if err := policy.Validate(); err != nil {
		return State{}, err
	}
	next := State{Status: Running, Policy: policy}
	if s.Status == Paused {
		next.Status = Paused
	}
	kept := []int{s.Champion()}
	for i, arm := range s.Arms {
		if arm.Role != Champion && arm.Role != Dropped {
			kept = append(kept, i)
		}
	}
	for _, i := range kept {
		arm := s.Arms[i]
		arm.GuardFrom = 0
		arm.Anchor = arm.Weight
		if s.Status == Paused {
			arm.Anchor = arm.OnResume
		}
		next.Arms = append(next.Arms, arm)
	}
	for _, former := range s.Former {
		if position := slices.Index(kept, former); position > firstChampion {
			next.Former = append(next.Former, position)
		}
	}
	return next, next.checkFloor()
}

// HandOver stops the rollout, if it has not stopped, in favour of the named successor.
func (s State) HandOver(successor string) (State, error) {
	if s.ReplacedBy != "" {
		return State{}, fault.Conflict("rollout %s has already taken over from it; replace that one", s.ReplacedBy)
	}
	if s.Status != Stopped {
		var err error
		if s, err = s.Stop(); err != nil {
			return State{}, err
		}
	}
	s.ReplacedBy = successor
	return s, nil
}
