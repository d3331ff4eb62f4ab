package champion

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// Between cards that are about as good as each other, the probability of being best wanders
// from month to month, and traffic that follows it swings for no gain. The calm rule takes the
// adaptive rule's step, splits it into transfers from one arm to another, and makes a transfer
// in full only where the evidence supports it. A smaller MaxStep would be no cure, since it
// would slow the retreat from a harmful card as well.

const (
	// A transfer is made in full if the arm that gains is sureChance likely to earn more than
	// the arm that loses. The champion is the safe place, so it needs only retreatChance.
	sureChance    = 0.8
	retreatChance = 0.5
	// unsurePart is the part of any other transfer that is made.
	unsurePart = 0.15
)

// A transfer is traffic that a review takes from one arm and gives to another.
type transfer struct {
	from, to int
	// wanted is the size of the full step, in units, and made is the part of it that was taken.
	wanted, made int
	// chance is the probability that the arm that gains earns more than the arm that loses.
	chance float64
}

// chanceOfEarningMore returns the probability that an arm earns more than another.
func (p posterior) chanceOfEarningMore(arm, other int) float64 {
	lead := p.lift[arm] - p.lift[other]
	variance := p.covariance[arm][arm] + p.covariance[other][other] - 2*p.covariance[arm][other]
	// Arms that have always agreed differ only by rounding errors.
	if variance <= 1e-12*p.covariance[arm][arm] {
		return 0.5
	}
	return distuv.UnitNormal.CDF(lead / math.Sqrt(variance))
}

// transfers splits the move from the anchors to the weights into transfers, the surest first.
func (s State) transfers(belief posterior) []transfer {
	gains := make([]int, len(s.Arms))
	for i, arm := range s.Arms {
		gains[i] = toUnits(arm.Weight) - toUnits(arm.Anchor)
	}
	var pairs []transfer
	for from := range s.Arms {
		for to := range s.Arms {
			if gains[from] < 0 && gains[to] > 0 {
				pairs = append(pairs, transfer{from: from, to: to, chance: belief.chanceOfEarningMore(to, from)})
			}
		}
	}
	// The last digits of a chance differ between processors, so they must not decide the order.
	slices.SortStableFunc(pairs, func(a, b transfer) int { return cmp.Compare(toUnits(b.chance), toUnits(a.chance)) })
	var transfers []transfer
	for _, t := range pairs {
		t.wanted = min(-gains[t.from], gains[t.to])
		if t.wanted == 0 {
			continue
		}
		t.made = t.wanted
		gains[t.from] += t.wanted
		gains[t.to] -= t.wanted
		transfers = append(transfers, t)
	}
	return transfers
}

// isSure reports whether the evidence supports a transfer in full.
func (t transfer) isSure(champion int) bool {
	return t.chance >= sureChance || t.to == champion && t.chance > retreatChance
}

// calm cuts back the transfers that the evidence does not support, and sets the weights to what is left
// of them. An arm is still raised to the floor, and the champion to a share that a proof cannot wait for.
func (s *State) calm(transfers []transfer, ranked ranking) {
	var urgentShare float64
	if ranked.isUrgent {
		urgentShare = ranked.championShare
	}
	shares, aims := s.anchors(), s.aims(ranked, urgentShare)
	for i := range transfers {
		t := &transfers[i]
		if !t.isSure(s.Champion()) {
			part := int(unsurePart * float64(t.wanted))
			owed := aims[t.to].low - shares[t.to]
			t.made = min(max(part, owed), t.wanted)
		}
		shares[t.from] -= t.made
		shares[t.to] += t.made
	}
	s.setWeights(shares)
}
