package champion

import (
	"math"
	"strconv"
)

// WeightRule is a version of the method by which reviews set the weights. A
// rollout keeps its rule until someone changes it, so that every review can be
// replayed under the rule that made it.
type WeightRule int

// The rules. In a [Policy], 0 means UniformRule.
const (
	// UniformRule is release 1's. All months count alike, and each arm gets the
	// floor plus a share of the rest.
	UniformRule WeightRule = 1
	// AdaptiveRule pools like applicants, favours recent months and uses young
	// loans from their first bads. An arm that is surely not best gets only the floor.
	AdaptiveRule WeightRule = 2
	// CalmRule is AdaptiveRule, but it moves traffic by the full step only to an arm that is 80%
	// likely to earn more, or back to a champion that more likely than not does.
	CalmRule WeightRule = 3
)

// String returns the rule's name.
func (r WeightRule) String() string {
	switch r {
	case 0, UniformRule:
		return "uniform"
	case AdaptiveRule:
		return "adaptive"
	case CalmRule:
		return "calm"
	}
	return "rule " + strconv.Itoa(int(r))
}

// Each rule has its own default floor.
const adaptiveFloor, uniformFloor = 0.005, 0.05

func (r WeightRule) usualFloor() float64 {
	if r >= AdaptiveRule {
		return adaptiveFloor
	}
	return uniformFloor
}

func (p Policy) weightRule() WeightRule { return max(p.WeightRule, UniformRule) }

// adaptive reports whether the rule is AdaptiveRule, or one that builds on it.
func (p Policy) adaptive() bool { return p.WeightRule >= AdaptiveRule }

// estimate returns the lifts as the rollout's rule estimates them.
func (cs cohorts) estimate(s State) posterior {
	if cs.policy.adaptive() {
		return cs.pooledPosterior(s)
	}
	return cs.posterior(len(s.Arms), s.Champion())
}

// A ranking is what the evidence says to a step of the weights.
type ranking struct {
	posterior
	// informed holds the arms with enough evidence for their weights to move.
	informed ArmSet
	// best is each informed arm's probability of being best.
	best []float64
	// championShare is the least that the adaptive rule aims to give the champion.
	championShare float64
	// isForProof says that most of championShare serves a proof, and is no mere standby.
	isForProof bool
	// isUrgent says that a proof could lapse without that share, or miss its horizon.
	isUrgent bool
}

func (p posterior) rank(live ArmSet) ranking {
	informed := p.informed(live)
	return ranking{posterior: p, informed: informed, best: p.probabilityBest(informed)}
}

// preference is 1 for the arm with the highest lift, and falls twentyfold with each place.
func (r ranking) preference(arm int) float64 {
	preference := 1.0
	for other := range r.informed.all() {
		if r.lift[other]-r.lift[arm] > 1e-9*math.Abs(r.lift[arm]) {
			preference /= 20
		}
	}
	return max(preference, leastSlope)
}

// aims returns the weights that the rule would set if it could move them freely.
// Held arms, and arms with too little evidence, stay at their anchors.
func (s State) aims(r ranking, championShare float64) []demand {
	floor := s.leastUnits()
	aims := make([]demand, len(s.Arms))
	for i, arm := range s.Arms {
		low := min(floor, arm.ceiling())
		switch {
		case !r.informed.Has(i) || arm.Held:
			aims[i] = exactly(toUnits(arm.Anchor))
		case !s.Policy.adaptive():
			aims[i] = demand{base: float64(low), slope: r.best[i] + leastSlope, low: low, high: arm.ceiling()}
		default:
			if arm.Role == Champion {
				low = min(max(low, toUnits(championShare)), arm.ceiling())
			}
			aims[i] = demand{slope: r.best[i] + leastSlope, low: low, high: arm.ceiling()}
		}
	}
	return aims
}

// leastUnits returns the floor in whole units. It is never 0, which would end an arm's evidence for good.
func (s State) leastUnits() int { return max(toUnits(s.Floor()), 1) }

// maxStepUnits returns the policy's MaxStep in whole units.
func (s State) maxStepUnits() int { return int(s.Policy.MaxStep*units + 1e-6) }

// step sets the weights by Thompson sampling: the nearest to their aims that lie
// within MaxStep of the anchors.
func (s *State) step(r ranking) {
	aims := s.aims(r, r.championShare)
	targets, ok := allocate(aims)
	if !ok {
		// Floors and held weights come before the champion's share.
		aims = s.aims(r, 0)
		targets, ok = allocate(aims)
	}
	s.setWeights(s.anchors())
	if !ok {
		return
	}
	reach := s.maxStepUnits()
	moves, placed := make([]demand, len(s.Arms)), 0.0
	for i, anchor := range s.anchors() {
		moves[i] = demand{
			base: float64(targets[i]), slope: 1,
			low:  max(anchor-reach, min(aims[i].low, anchor)),
			high: min(anchor+reach, max(aims[i].high, anchor)),
		}
		placed += moves[i].at(0)
	}
	if s.Policy.adaptive() && placed < units {
		// What the leader cannot take yet goes to the runners-up in order, and not to all alike.
		for arm := range r.informed.all() {
			moves[arm].slope = r.preference(arm)
		}
	}
	if shares, ok := allocate(moves); ok {
		s.setWeights(shares)
	}
}
