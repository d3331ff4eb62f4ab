package champion

import "math"

// A poolEstimate is a pool summed over its months, each by its recency.
type poolEstimate struct {
	pool
	belief rateBelief
	// applications and lent give the amount lent per application.
	applications, lent float64
	// loans is Kish's effective number of loans that have run their window, which
	// allows for unequal amounts and weights. Their bads are counted on the same scale.
	loans, bads float64
	// timingError is the relative standard error that the timing leaves in loans.
	timingError float64
}

func (p pool) sum(weights []float64, level levels, timingErrors []float64) poolEstimate {
	e := poolEstimate{pool: p}
	var bads, exposure, exposureSquare, timingError float64
	for i, m := range p.months {
		weight, atRisk := weights[i], m.seen*level.ofMonth[i]
		e.applications += weight * float64(m.applications.Count)
		e.lent += weight * m.loans.Amount
		bads += weight * m.bads.Amount
		exposure += weight * atRisk * m.loans.Amount
		exposureSquare += weight * weight * atRisk * m.loans.AmountSquared
		timingError += weight * atRisk * m.loans.Amount * timingErrors[i]
	}
	if exposure > 0 && exposureSquare > 0 {
		e.loans = exposure * exposure / exposureSquare
		e.bads, e.timingError = e.loans*bads/exposure, timingError/exposure
	}
	return e
}

// calibrate scales the learnt beliefs to the rollout's own loans, since bad rates
// may have moved since the past ones. The swap-ins then get a second factor of
// their own, whose relative standard error it returns.
func calibrate(pools []poolEstimate) (swapInError float64) {
	factor, _ := observedOverExpected(pools, false)
	for i := range pools {
		if belief := &pools[i].belief; belief.learnt {
			belief.rate *= factor
		}
	}
	factor, swapInError = observedOverExpected(pools, true)
	for i := range pools {
		if belief := &pools[i].belief; belief.swapIn {
			belief.rate *= factor
		}
	}
	return swapInError
}

// observedOverExpected compares the bads of the swap-in pools, or of the others, with
// what their learnt beliefs expect. The ratio starts from 1, with swapInDoubt as its error.
func observedOverExpected(pools []poolEstimate, swapIn bool) (factor, relativeError float64) {
	const priorBads = 1 / (swapInDoubt * swapInDoubt)
	bads, expected := priorBads, priorBads
	for _, p := range pools {
		if p.belief.learnt && p.belief.swapIn == swapIn {
			bads, expected = bads+p.bads, expected+p.loans*p.belief.rate
		}
	}
	return bads / expected, 1 / math.Sqrt(bads)
}

// A poolProfit is the estimated profit on the next application of a pool.
type poolProfit struct {
	mean, variance float64
	// Two errors are shared among pools: that of the timing, and that of the factor
	// for swap-ins. These are the changes in the mean for one standard error of each.
	shared [2]float64
}

func (e poolEstimate) profit(policy Policy, level, meanAmount, swapInError float64) poolProfit {
	if !e.approved && e.loans == 0 {
		return poolProfit{}
	}
	perApplication := e.lent / max(e.applications, math.SmallestNonzeroFloat64)
	if e.approved {
		// One imagined loan of the mean amount stands in where there is no other.
		perApplication = (e.lent + meanAmount) / (e.applications + 1)
	}
	priorLoans := e.belief.bads / e.belief.rate
	loans := e.loans + priorLoans
	rate := (e.bads + e.belief.bads) / loans
	lossPerRate := perApplication * (policy.Gain + policy.Loss) * level
	// A lucky run of few loans must not look certain, so the variance is taken half way to the prior's rate.
	rateVariance := (rate + e.belief.rate) / 2 / loans
	profit := poolProfit{
		mean:     perApplication * policy.expectedReward(min(rate*level, 1)),
		variance: lossPerRate * lossPerRate * rateVariance,
	}
	profit.shared[0] = lossPerRate * rate * e.timingError * e.loans / loans
	if e.belief.swapIn {
		profit.shared[1] = lossPerRate * rate * swapInError * priorLoans / loans
	}
	return profit
}

// patternSize is how common a pattern is among the applications, each counted by its month's weight.
type patternSize struct{ applications, amount float64 }

// pooledPosterior estimates each lift on the patterns that the arm and the champion both scored.
func (cs cohorts) pooledPosterior(s State) posterior {
	arms, champion := len(s.Arms), s.Champion()
	p := newPosterior(arms)
	counted := cs.countedMonths()
	if len(counted) == 0 {
		return p
	}
	timing := cs.byRisk
	pools, weights := cs.pools(counted, timing), recency(counted, halfLife)
	level, timingErrors := estimateLevels(pools, counted), cs.timingErrors(counted, timing)

	estimates := make([]poolEstimate, len(pools))
	sizes, scored := map[pattern]patternSize{}, make([]float64, arms)
	for i, pool := range pools {
		estimates[i] = pool.sum(weights, level, timingErrors)
		estimates[i].belief = rateBelief{rate: cs.policy.BreakEven(), bads: vagueBads}
		if pool.approved {
			estimates[i].belief = s.Prior.belief(pool.pattern, s.live(), cs.policy.BreakEven())
		}
		// The prior fades like the rollout's first month.
		estimates[i].belief.bads = max(estimates[i].belief.bads*weights[0], vagueBads)
		if !pool.pattern.scoredBy.Has(champion) {
			continue
		}
		size, loans := sizes[pool.pattern], 0.0
		before := size.applications
		for at, m := range pool.months {
			weight := weights[at] * counted[at].Counts
			size.applications += weight * m.size.applications
			size.amount += weight * m.size.amount
			loans += float64(m.loans.Count)
		}
		sizes[pool.pattern] = size
		for arm := range pool.pattern.scoredBy.all() {
			if !pool.pattern.amended {
				scored[arm] += size.applications - before
			}
			p.loans[arm] += loans
		}
	}
	swapInError := calibrate(estimates)

	effect, shared := make([]float64, arms), make([][2]float64, arms)
	for _, e := range estimates {
		size := sizes[e.pattern]
		if size.applications == 0 {
			continue
		}
		profit := e.profit(cs.policy, level.current, size.amount/size.applications, swapInError)
		differing, sign := e.liftsAffected(champion)
		for arm := range differing.all() {
			if scored[arm] == 0 {
				continue // only amendments count yet
			}
			effect[arm] = sign * size.applications / scored[arm]
			p.lift[arm] += effect[arm] * profit.mean
			for k, change := range profit.shared {
				shared[arm][k] += effect[arm] * change
			}
		}
		for arm := range differing.all() {
			for other := range differing.all() {
				p.covariance[arm][other] += effect[arm] * effect[other] * profit.variance
			}
		}
	}
	for arm := range arms {
		for other := range arms {
			p.covariance[arm][other] += shared[arm][0]*shared[other][0] + shared[arm][1]*shared[other][1]
		}
	}
	return p
}

// liftsAffected returns the arms whose lift a pool's profit enters, and with which sign.
// It counts for the arms that agree with its verdict where the champion does not,
// and against the arms that disagree where the champion agrees.
func (p pool) liftsAffected(champion int) (ArmSet, float64) {
	if p.agreeing.Has(champion) {
		return p.pattern.scoredBy &^ p.agreeing, -1
	}
	return p.agreeing, 1
}
