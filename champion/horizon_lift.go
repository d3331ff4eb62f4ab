package champion

import "math"

// addLook ends a matured month, in which the arm may have been compared with the champion.
func (p *liftSums) addLook(plan lookPlan, wasCompared bool) {
	p.monthsMatured++
	if wasCompared {
		p.looks = append(p.looks, look{p.variance(), errorAtLook(p.monthsMatured, plan.looks) / float64(plan.challengers)})
	}
}

// forecastInterval is interval for sums that run into months still to mature, and so have no looks.
func (p liftSums) forecastInterval(policy Policy, challengers int) *Interval {
	if policy.Horizon == 0 || p.n == 0 {
		return p.interval(policy, challengers)
	}
	return p.plannedInterval(policy, lookPlan{policy.plannedLooks(), challengers}.forecast(max(p.monthsMatured, 1)))
}

// plannedInterval puts each bound a number of standard errors from the estimate.
//
// A swap set with few loans may by luck show too few bads. That raises the estimate and lowers the observed
// variance at once, and a horizon's tighter bounds have no slack for it. So each bound takes the variance that
// the sum would have if the bound were the truth, as Wilson's interval does for a proportion:
//
//	radius^2 = z^2 (observed variance + radius * variance of shortfall)
func (p liftSums) plannedInterval(policy Policy, z float64) *Interval {
	radius := func(added, subtracted swapExposure) float64 {
		half := z * z * varianceOfShortfall(policy, added, subtracted) / 2
		ifTrue := half + math.Sqrt(half*half+z*z*max(p.observedVariance(), 0))
		return max(ifTrue, z*math.Sqrt(p.variance()))
	}
	return p.within(radius(p.swapIn, p.swapOut), radius(p.swapOut, p.swapIn))
}

// A swapExposure sums the amounts of a swap set's applications, and their squares over their chances of a loan.
type swapExposure struct{ amount, weightedSquare float64 }

func (e *swapExposure) add(c cell, v verdict) {
	if v != decline && c.probability(v) > 0 {
		e.amount += c.Amount
		e.weightedSquare += c.AmountSquared / c.probability(v)
	}
}

// varianceOfShortfall returns how much a sum's variance would rise with each unit by which the truth
// lay below it. The shortfall is laid on the two swap sets in proportion to their variances. More bads
// in the set that is added raise the variance, and fewer in the set that is subtracted lower it.
func varianceOfShortfall(p Policy, added, subtracted swapExposure) float64 {
	total := added.weightedSquare + subtracted.weightedSquare
	perLoss := func(e swapExposure) float64 {
		if e.amount == 0 {
			return 0
		}
		return (p.Loss - p.Gain) * e.weightedSquare / e.amount * e.weightedSquare / total
	}
	return max(perLoss(added)-perLoss(subtracted), 0)
}
