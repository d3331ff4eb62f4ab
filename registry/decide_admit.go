package registry

import (
	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
)

// admit refuses a new application if the rollout has stopped, or if a live arm or the policy lacks a value.
func (rt *router) admit(a *incomingApplication) error {
	if err := rt.checkOpen(); err != nil {
		return err
	}
	if a.policyDecline != "" {
		return nil // a rule may decline before the bureau is asked
	}
	for _, position := range rt.required {
		if !a.given[position] {
			return cannotScore(a.whyNotGiven(position, rt.features))
		}
	}
	_, err := rt.amountOf(a)
	return err
}

// checkOpen refuses a new application once the rollout has stopped.
func (rt *router) checkOpen() error {
	if rt.state.Status != champion.Stopped {
		return nil
	}
	return fault.WithCode(fault.CodeRolloutStopped,
		fault.Conflict("rollout %s is stopped and takes no new application; send it, under the same id, to one that is running",
			rt.state.name))
}

func cannotScore(err error) error {
	return fault.WithCode(fault.CodeCannotScore, fault.Invalid("%w", err))
}

func (a *incomingApplication) whyNotGiven(position int, features *schema) error {
	for _, u := range a.unreadable {
		if u.position == position {
			return u.cause
		}
	}
	return fault.Invalid("application %q lacks the attribute %q, which is needed; give it, as null if it is unknown",
		a.id, features.features[position].name)
}

// amountOf returns nil for a policy decline, and unless the rollout weights profit by an amount.
func (rt *router) amountOf(a *incomingApplication) (*float64, error) {
	if rt.amount == absent || a.policyDecline != "" {
		return nil, nil
	}
	amount, given := a.values[rt.amount].Float()
	if !given || amount < 0 || amount > champion.MaxAmount {
		return nil,
			cannotScore(fault.Invalid("application %q: the amount %q is %q, and profit is weighted by it; give a number from 0 to %g",
				a.id, rt.state.Policy.Amount, a.values[rt.amount], float64(champion.MaxAmount)))
	}
	return &amount, nil
}
