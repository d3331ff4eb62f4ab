package champion

import "math"

const (
	// falsePromotionRate is the one-sided error allowed over all challengers and all looks.
	falsePromotionRate = 0.05
	// mixtureLoans tunes the confidence sequence, as a variance counted in
	// break-even loans. The sequence is tightest near eight times as many.
	mixtureLoans = 400
)

// boundary returns how far a sum with the given variance may stray upward, at
// any time, with probability alpha. It is the one-sided Gaussian mixture bound
// of Waudby-Smith et al., "Time-uniform central limit theory and asymptotic
// confidence sequences" (arXiv 2103.06476), with prior = 1/rho^2:
//
//	sqrt(2 (V + prior) ln(1 + sqrt(1 + V/prior) / (2 alpha)))
func boundary(variance, prior, alpha float64) float64 {
	if prior <= 0 {
		return 0
	}
	return math.Sqrt(2 * (variance + prior) * math.Log1p(math.Sqrt(1+variance/prior)/(2*alpha)))
}

// liftSums adds up one arm's reward less the champion's, over the matured
// applications that both scored.
type liftSums struct {
	n, amountSquared float64
	sum, square      float64
	// leastVariance is the variance that sum would have with break-even loans.
	leastVariance float64
	// overdue and unjudged bound what the outcomes never seen could add to sum.
	overdue, unjudged span
}

type span struct{ low, high float64 }

// widen allows for a loan of unknown outcome that enters the sum times scale.
func (s *span) widen(p Policy, scale float64) {
	s.low += min(scale*p.Gain, -scale*p.Loss)
	s.high += max(scale*p.Gain, -scale*p.Loss)
}

func (cs cohorts) sumLifts(arms, champion int) []liftSums {
	pairs := make([]liftSums, arms)
	for i := range cs.months {
		m := &cs.months[i]
		if m.Maturity != Matured {
			continue
		}
		for _, c := range m.cells {
			if !c.ScoredBy.Has(champion) {
				continue
			}
			for arm := range c.ScoredBy.all() {
				pairs[arm].n += float64(c.Count)
				pairs[arm].amountSquared += c.AmountSquared
			}
			entered, sign := c.liftsAffected(champion)
			scale := sign * c.inverseProbability()
			z := scale * cs.reward(m, c)
			for arm := range entered.all() {
				pair := &pairs[arm]
				pair.sum += z * c.Amount
				pair.square += z * z * c.AmountSquared
				if cs.outcome(c) == Open {
					pair.overdue.widen(cs.policy, scale*c.Amount)
				}
			}
			for arm := range c.differing(champion).all() {
				pair := &pairs[arm]
				pair.leastVariance += cs.breakEvenLiftSquare(m, c, arm, champion)
				if c.unjudged(arm) {
					pair.unjudged.widen(cs.policy, c.Amount)
				}
				if c.unjudged(champion) {
					pair.unjudged.widen(cs.policy, -c.Amount)
				}
			}
		}
	}
	return pairs
}

// interval returns the lift, or nil without data. The variance used is at least
// that of break-even loans. The lower bound assumes the worst of every unknown
// outcome, and the upper bound the best.
func (p liftSums) interval(policy Policy, challengers int) *Interval {
	if p.n == 0 {
		return nil
	}
	prior := mixtureLoans * policy.Gain * policy.Loss * p.amountSquared / p.n
	radius := boundary(p.variance(), prior, falsePromotionRate/float64(challengers))
	return &Interval{
		Estimate: p.sum / p.n,
		Low:      (p.sum - radius + p.overdue.low + p.unjudged.low) / p.n,
		High:     (p.sum + radius + p.overdue.high + p.unjudged.high) / p.n,
	}
}

func (p liftSums) variance() float64 {
	return max(p.square-p.sum*p.sum/max(p.n, 1), p.leastVariance)
}
