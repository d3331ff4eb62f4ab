package champion

import "slices"

// A proof projects one arm's confidence sequence forward, to say when its lower
// bound would rise above zero if the lift kept a given size. It takes the swap sets
// to be at break-even risk, as the sequence's own least variance does.
type proof struct {
	policy      Policy
	challengers int
	matured     liftSums
	// monthsDecided counts the rollout's months of applications so far.
	monthsDecided int
	// pending holds the months already decided that have not matured, in order.
	pending []proofMonth
	// monthly describes a month of applications still to come.
	monthly swapSizes
	// future is such a month at the weights that the arm would have if it led.
	future proofMonth
}

type proofMonth struct {
	matures                               Month
	applications, amountSquared, variance float64
}

// swapSizes holds, for one arm, the applications that it and the champion both
// scored, and sums of squared amounts: over all of them, and over each swap set's loans.
type swapSizes struct{ applications, all, in, out float64 }

// proofs returns one for each arm. The champion's is empty.
func (cs cohorts) proofs(s State) []proof {
	champion, arms := s.Champion(), len(s.Arms)
	proofs, sizes := make([]proof, arms), make([]swapSizes, arms)
	month := make([]proofMonth, arms)
	for i := range cs.months {
		m := cs.months[i]
		m.Counts = 1
		clear(month)
		for _, c := range m.cells {
			if !c.ScoredBy.Has(champion) {
				continue
			}
			for arm := range c.ScoredBy.all() {
				month[arm].applications += float64(c.applicants().Count)
				month[arm].amountSquared += c.applicants().AmountSquared
			}
			for arm := range c.differing(champion).all() {
				month[arm].variance += cs.breakEvenLiftSquare(&m, c, arm, champion)
				sizes[arm].addSwap(c.verdictOf(arm) > c.verdictOf(champion), m.takeUp*c.AmountSquared)
			}
		}
		for arm, added := range month {
			sizes[arm].applications += added.applications
			sizes[arm].all += added.amountSquared
			if m.Maturity == Young && added.applications > 0 {
				added.matures = MonthOf(m.Matures)
				proofs[arm].pending = append(proofs[arm].pending, added)
			}
		}
	}
	volume := cs.monthlyVolume(s.Prior)
	for arm, sums := range cs.sumLifts(arms, champion) {
		if sizes[arm].applications < minLoans {
			sizes[arm] = s.Prior.swapSizes(arm, champion, sizes[arm])
		}
		p := &proofs[arm]
		p.policy, p.challengers, p.matured = s.Policy, max(arms-1, 1), sums
		p.monthsDecided = len(cs.months)
		p.monthly = sizes[arm].scaledTo(volume)
		p.future = p.monthAt(s.weightsIfLeading(arm))
	}
	return proofs
}

func (z *swapSizes) addSwap(in bool, amountSquared float64) {
	if in {
		z.in += amountSquared
	} else {
		z.out += amountSquared
	}
}

// swapSizes returns the sizes among past applicants, or the fallback if the prior does not cover the two arms.
func (p *Prior) swapSizes(arm, champion int, fallback swapSizes) swapSizes {
	if !p.covers(only(arm) | only(champion)) {
		return fallback
	}
	sizes, approved := swapSizes{applications: 1}, 0.0
	for _, g := range p.Groups {
		amountSquared := g.Share * g.Amount * g.Amount
		sizes.all, approved = sizes.all+amountSquared, approved+g.Share
		if g.ApprovedBy.Has(arm) != g.ApprovedBy.Has(champion) {
			sizes.addSwap(g.ApprovedBy.Has(arm), amountSquared)
		}
	}
	sizes.all /= approved
	return sizes
}

func (z swapSizes) scaledTo(applications float64) swapSizes {
	if z.applications == 0 {
		return swapSizes{}
	}
	scale := applications / z.applications
	return swapSizes{applications, scale * z.all, scale * z.in, scale * z.out}
}

// weightsIfLeading returns the weights that an arm and the champion would reach if the arm led: most
// of the traffic for the arm, unless the weights cannot move.
func (s State) weightsIfLeading(arm int) (rival, champion float64) {
	leader, current := s.Arms[arm], s.Arms[s.Champion()]
	if leader.Held || current.Held || s.Policy.MaxStep == 0 {
		return leader.Weight, current.Weight
	}
	champion = s.Floor()
	if s.Policy.adaptive() {
		champion = max(champion, s.Policy.shareForProof())
	}
	rival = min(1-champion, fromUnits(leader.ceiling()))
	return rival, 1 - rival
}

// monthAt returns a future month in which the arm and the champion have the given weights.
func (p proof) monthAt(rival, champion float64) proofMonth {
	least := fromUnits(1)
	variance := p.policy.Gain * p.policy.Loss * (p.monthly.in/max(rival, least) + p.monthly.out/max(champion, least))
	return proofMonth{applications: p.monthly.applications, amountSquared: p.monthly.all, variance: variance}
}

// monthlyVolume returns the median of the latest three months' applications, which
// passes over a month that has only begun. Until there are three, the past stands in.
func (cs cohorts) monthlyVolume(prior *Prior) float64 {
	var counts []float64
	for _, m := range cs.months[max(len(cs.months)-3, 0):] {
		counts = append(counts, float64(m.Applications))
	}
	if len(counts) < 3 && prior != nil && prior.Monthly > 0 {
		counts = append(counts, prior.Monthly)
	}
	if len(counts) == 0 {
		return 0
	}
	slices.Sort(counts)
	return counts[len(counts)/2]
}

func (p proof) proved() bool {
	lift := p.matured.interval(p.policy, p.challengers)
	return lift != nil && lift.Low > 0
}

// monthAhead returns the month that matures after n others.
func (p proof) monthAhead(n int, future proofMonth) proofMonth {
	if n < len(p.pending) {
		return p.pending[n]
	}
	return future
}

// lowerBounds returns the lift's lower bound after each further month matures:
// first the pending months, then the given number of future ones.
func (p proof) lowerBounds(lift float64, future proofMonth, futureMonths int) []float64 {
	sums := p.matured
	sums.leastVariance, sums.square = sums.variance(), 0
	bounds := make([]float64, len(p.pending)+futureMonths)
	for n := range bounds {
		month := p.monthAhead(n, future)
		sums.n += month.applications
		sums.amountSquared += month.amountSquared
		sums.sum += lift * month.applications
		sums.leastVariance += month.variance
		sums.monthsMatured++
		if projected := sums.forecastInterval(p.policy, p.challengers); projected != nil {
			bounds[n] = projected.Low
		}
	}
	return bounds
}

// monthsNeeded returns how many more months must mature to prove a lift, given at
// most that many future months. It returns 0 if they are too few.
func (p proof) monthsNeeded(lift float64, futureMonths int) int {
	return 1 + slices.IndexFunc(p.lowerBounds(lift, p.future, futureMonths), func(low float64) bool { return low > 0 })
}

// smallestLift returns the least lift that could be proved once the given number
// of future months has matured. That is how far the bound lies below a lift of 0.
func (p proof) smallestLift(futureMonths int) float64 {
	p.matured.sum = 0
	bounds := p.lowerBounds(0, p.future, futureMonths)
	return -bounds[len(bounds)-1]
}
