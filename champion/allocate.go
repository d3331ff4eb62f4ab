package champion

import "math"

// Weights are whole numbers of units, so that they add up to exactly 1 and a
// logged probability is exactly the one used.
const units = 10_000

func toUnits(weight float64) int { return int(math.Round(weight * units)) }
func fromUnits(n int) float64    { return float64(n) / units }

// A demand is what one arm asks of the traffic, in units. It gets base + slope*t,
// kept between low and high. [allocate] finds the one t at which all demands add up.
type demand struct {
	base, slope float64
	low, high   int
}

func exactly(n int) demand { return demand{low: n, high: n} }

func (c demand) at(t float64) float64 {
	return min(max(c.base+c.slope*t, float64(c.low)), float64(c.high))
}

// allocate shares all the units among the demands. It reports false where the
// bounds allow no answer. A demand with room between its bounds needs a slope of
// at least leastSlope.
func allocate(demands []demand) ([]int, bool) {
	least, most := 0, 0
	for _, c := range demands {
		least, most = least+c.low, most+c.high
	}
	if least > units || most < units {
		return nil, false
	}
	below, above := -units/leastSlope, units/leastSlope
	for range 80 {
		t, total := (below+above)/2, 0.0
		for _, c := range demands {
			total += c.at(t)
		}
		if total > units {
			above = t
		} else {
			below = t
		}
	}
	shares, left := make([]int, len(demands)), units
	for i, c := range demands {
		shares[i] = int(c.at(below))
		left -= shares[i]
	}
	// Largest remainders first. The margin makes position, not rounding error, break a tie.
	for ; left > 0; left-- {
		next, largest := 0, math.Inf(-1)
		for i, c := range demands {
			if remainder := c.at(below) - float64(shares[i]); shares[i] < c.high && remainder > largest+1e-6 {
				next, largest = i, remainder
			}
		}
		shares[next]++
	}
	return shares, true
}

const leastSlope = 1e-6

func (a Arm) ceiling() int {
	if a.Cap > 0 {
		return toUnits(a.Cap)
	}
	return units
}

// rebalance gives the pinned arms their units. The arms that are not held make up
// the difference, in proportion to their weight above the floor. The anchors move
// in the same way, so that the month's reviews gain no extra step from the change.
func (s *State) rebalance(pinned map[int]int) bool {
	weights, ok := s.rescaled(pinned, func(a Arm) float64 { return a.Weight })
	if !ok {
		return false
	}
	anchors, ok := s.rescaled(pinned, func(a Arm) float64 { return a.Anchor })
	if !ok {
		anchors = weights
	}
	for i := range s.Arms {
		s.Arms[i].Weight, s.Arms[i].Anchor = fromUnits(weights[i]), fromUnits(anchors[i])
	}
	return true
}

func (s State) rescaled(pinned map[int]int, weight func(Arm) float64) ([]int, bool) {
	floor := toUnits(s.Floor())
	demands := make([]demand, len(s.Arms))
	for i, arm := range s.Arms {
		now := toUnits(weight(arm))
		share, isPinned := pinned[i]
		switch {
		case !arm.Live():
		case isPinned:
			demands[i] = exactly(share)
		case arm.Held:
			demands[i] = exactly(toUnits(arm.Weight))
		default:
			low := min(floor, now, arm.ceiling())
			demands[i] = demand{base: float64(low), slope: float64(now-low) + leastSlope, low: low, high: arm.ceiling()}
		}
	}
	return allocate(demands)
}

// retire takes an arm out of the traffic and hands its weight to the champion,
// or to the others if the champion is held or capped. If no arm may take it, the
// champion takes it despite its hold or cap, since every application needs an answer.
func (s *State) retire(arm int, role Role) {
	gone, champion := &s.Arms[arm], &s.Arms[s.Champion()]
	weight := toUnits(champion.Weight) + toUnits(gone.Weight)
	anchor := toUnits(champion.Anchor) + toUnits(gone.Anchor)
	gone.Role, gone.Weight, gone.Anchor, gone.Held = role, 0, 0, false
	if champion.Held || max(weight, anchor) > champion.ceiling() {
		if s.rebalance(nil) {
			return
		}
		champion.Cap = 0
	}
	champion.Weight, champion.Anchor = fromUnits(weight), fromUnits(anchor)
	if champion.Held {
		s.reanchor()
	}
}

func (s *State) setWeights(shares []int) {
	for i := range s.Arms {
		s.Arms[i].Weight = fromUnits(shares[i])
	}
}

func (s *State) reanchor() {
	for i := range s.Arms {
		s.Arms[i].Anchor = s.Arms[i].Weight
	}
}

func (s State) anchors() []int {
	anchors := make([]int, len(s.Arms))
	for i, arm := range s.Arms {
		anchors[i] = toUnits(arm.Anchor)
	}
	return anchors
}
