package champion

import "math"

// A rollout's first loans take months to show any bads. Until then the prior may take
// traffic from a challenger that it rules out, and give it to the champion. It never
// gives a challenger traffic, since past loans cannot show whom the champion declined.

const (
	// The prior rules a challenger out if it rests on minBadsToRuleOut bad loans, and puts
	// the lift below zero nine times in ten. That is enough for a step that lasts only a few months.
	minBadsToRuleOut = 200
	// ruledOutShare is what such an arm keeps, so that its own loans can prove the prior wrong.
	ruledOutShare = 0.05
)

func (p *Prior) covers(arms ArmSet) bool { return p != nil && arms&^p.ScoredBy == 0 }

// lift returns what the prior alone says of an arm that it covers. The standard error
// leaves out swapInDoubt, which is a fear that a challenger is worse than it looks.
func (p *Prior) lift(policy Policy, arm, champion int) (lift, stdError float64) {
	for _, g := range p.Groups {
		if g.ApprovedBy.Has(arm) == g.ApprovedBy.Has(champion) {
			continue
		}
		lent := g.Share * g.Amount
		if g.ApprovedBy.Has(champion) {
			lent = -lent
		}
		lift += lent * policy.expectedReward(g.BadRate)
		stdError = math.Hypot(stdError, lent*(policy.Gain+policy.Loss)*g.BadRate*g.doubt())
	}
	return lift, stdError
}

// ruledOut returns the challengers whose traffic the prior would give to the champion. It returns
// none unless early evidence is on its way, since a mistake would otherwise stand for a whole window.
func (s State) ruledOut(timing Timing) (arms ArmSet) {
	evidenceIsNear := s.Policy.adaptive() && s.Policy.EarlyEvidence && timing.Reliable
	if !evidenceIsNear || s.Arms[s.Champion()].Held || !s.Prior.covers(s.live()) || s.Prior.Bads < minBadsToRuleOut {
		return 0
	}
	for i, arm := range s.Arms {
		lift, stdError := s.Prior.lift(s.Policy, i, s.Champion())
		if arm.Role == Challenger && !arm.Held && lift < -nineInTenSDs*stdError {
			arms |= only(i)
		}
	}
	return arms
}

func (s State) ruledOutWeight() float64 { return max(s.Floor(), ruledOutShare) }

// giveToChampion moves the arms' weights from their anchors down toward ruledOutWeight,
// as far as the champion may rise in a month.
func (s *State) giveToChampion(arms ArmSet) {
	shares, champion := s.anchors(), s.Champion()
	room := min(s.maxStepUnits(), s.Arms[champion].ceiling()-shares[champion])
	kept := toUnits(s.ruledOutWeight())
	for arm := range arms.all() {
		given := max(min(shares[arm]-kept, room), 0)
		shares[arm], shares[champion], room = shares[arm]-given, shares[champion]+given, room-given
	}
	s.setWeights(shares)
}
