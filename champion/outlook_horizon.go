package champion

import (
	"fmt"
	"math"

	"github.com/scorebook/scorebook/internal/plural"
)

// Horizon says how far a rollout has come toward its [Policy].Horizon.
type Horizon struct {
	// Planned is the number of months of applications that mature within it, and Matured how many have.
	// A month without applications does not count.
	Planned int `json:"planned_months"`
	Matured int `json:"matured_months"`
	// Ends is the month in which the last of them matures, or is expected to.
	Ends    Month `json:"ends"`
	Reached bool  `json:"reached"`
}

// horizon returns nil for a rollout that has none.
func (cs cohorts) horizon(now Month) *Horizon {
	if cs.policy.Horizon == 0 {
		return nil
	}
	h := &Horizon{Planned: cs.policy.plannedLooks(), Ends: now + Month(cs.policy.Horizon-1)}
	for i, m := range cs.months {
		if m.Maturity == Matured {
			h.Matured++
		}
		if i < h.Planned {
			h.Ends = MonthOf(m.Matures) + Month(h.Planned-1-i)
		}
	}
	h.Reached = h.Matured >= h.Planned
	return h
}

func (h *Horizon) describe() string {
	if h.Reached {
		return fmt.Sprintf("The horizon passed in %s. The intervals still hold, but a proof now needs stronger evidence.", h.Ends)
	}
	return fmt.Sprintf("The horizon is %s, by when %s of applications will have matured; so far %d have.",
		h.Ends, plural.Of(h.Planned, "month"), h.Matured)
}

// Prospect is what a proof can be expected to show by a given time.
type Prospect struct {
	// Chance is that of a proof, allowing for the error in the lift in view. It is nil unless that lift is positive.
	Chance *float64 `json:"chance"`
	// SmallestLift is the least lift that has an even chance of a proof at the end.
	SmallestLift float64 `json:"smallest_lift"`
}

// compareHorizons sets the prospects with and without a horizon. A rollout that has one is compared with itself
// without it. Any other is compared over the next three years with a successor, whose proof starts afresh.
func (o *Outlook) compareHorizons(p proof, liftError float64) {
	planned, endless := p, p
	endless.policy.Horizon = 0
	futureMonths := p.policy.plannedLooks() - p.monthsDecided
	if p.policy.Horizon == 0 {
		planned = proof{policy: p.policy, challengers: p.challengers, future: p.future}
		planned.policy.Horizon = outlookMonths
		futureMonths = planned.policy.plannedLooks()
	}
	if p.future.variance == 0 || planned.policy.plannedLooks() <= 0 || len(p.pending)+futureMonths <= 0 {
		return
	}
	o.WithHorizon = planned.prospect(o.Lift, liftError, futureMonths)
	o.WithoutHorizon = endless.prospect(o.Lift, liftError, futureMonths)
}

// prospect looks ahead through the pending months and a number of future ones. A negative number leaves out the last pending months.
func (p proof) prospect(lift *float64, liftError float64, futureMonths int) *Prospect {
	if futureMonths < 0 {
		p.pending = p.pending[:len(p.pending)+futureMonths]
		futureMonths = 0
	}
	prospect := &Prospect{SmallestLift: p.smallestLift(futureMonths)}
	if lift != nil && *lift > 0 {
		// Three points of Gauss-Hermite quadrature average the chance over the lifts that could be the true one.
		spread := math.Sqrt(3) * liftError
		chance := (p.chance(*lift-spread, futureMonths) + 4*p.chance(*lift, futureMonths) + p.chance(*lift+spread, futureMonths)) / 6
		prospect.Chance = new(math.Round(1000*chance) / 1000)
	}
	return prospect
}

// chance returns the probability that the lower bound is above zero in any of the months ahead.
func (p proof) chance(lift float64, futureMonths int) float64 {
	bounds := p.lowerBounds(lift, p.future, futureMonths)
	var total float64
	for n := range bounds {
		total += p.monthAhead(n, p.future).variance
	}
	if total <= 0 {
		return 0
	}
	luck := newWalk(len(bounds), total)
	applications := p.matured.n
	var chance float64
	for n, low := range bounds {
		month := p.monthAhead(n, p.future)
		applications += month.applications
		luck.stepTo(luck.variance + month.variance)
		chance += luck.stopAbove(-low * applications)
	}
	return chance
}

// describeHorizon says what a horizon buys, or would buy, or returns "" if that is unknown.
func (o Outlook) describeHorizon(volume string, e *Evidence) string {
	with, without := o.WithHorizon, o.WithoutHorizon
	switch {
	case with == nil:
		return ""
	case e.Horizon != nil && with.Chance != nil:
		return fmt.Sprintf("The chance of that proof by the horizon, %s, is %s; without a horizon it would be %s.",
			e.Horizon.Ends, chance(*with.Chance), chance(*without.Chance))
	case e.Horizon != nil:
		return fmt.Sprintf("%s, a lift of %s or more could be proved by the horizon, %s; without a horizon it would take %s.",
			volume, signed(with.SmallestLift), e.Horizon.Ends, signed(without.SmallestLift))
	}
	planned := fmt.Sprintf("a successor with --horizon %d, whose proof would start afresh,", outlookMonths)
	if e.Applications == 0 {
		planned = fmt.Sprintf("a rollout with --horizon %d", outlookMonths)
	}
	if with.Chance == nil {
		return fmt.Sprintf("%s, three years could prove a lift of %s or more; %s could prove %s.",
			volume, signed(without.SmallestLift), planned, signed(with.SmallestLift))
	}
	return fmt.Sprintf("Without a horizon, the rollout has a chance of %s of proving it in the next three years; %s would have %s.",
		chance(*without.Chance), planned, chance(*with.Chance))
}
