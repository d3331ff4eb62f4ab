package champion

// ownLoans sums the rewards of the matured applications that drew one arm.
type ownLoans struct {
	Sums
	loans          int64
	reward, square float64
}

func (o ownLoans) mean() float64 { return o.reward / float64(o.Count) }

func (o ownLoans) varianceOfMean() float64 {
	return max(o.square/float64(o.Count)-o.mean()*o.mean(), 0) / float64(o.Count)
}

// reviewOwnLoans is the review of the two baselines. It has the floor, step and
// bounds of [Review], but shares no evidence and takes every step in full.
func (r *simulatedRollout) reviewOwnLoans() {
	policy := r.state.Policy
	matured := len(r.months) - 1 - policy.Window
	if matured < 0 {
		return
	}
	for _, b := range r.months[matured] {
		if b.facts.Decision.Control || b.facts.Repeat {
			continue
		}
		own := &r.own[b.facts.Decision.Arm]
		own.Sums = own.plus(b.sums)
		if b.facts.Loan == Open && !b.walksAway {
			reward := policy.expectedReward(float64(min(b.badAge, 1)))
			own.loans += b.sums.Count
			own.reward += reward * b.sums.Amount
			own.square += reward * reward * b.sums.AmountSquared
		}
	}
	arms, loans := len(r.own), int64(0)
	for _, own := range r.own {
		loans += own.loans
	}
	belief := newPosterior(arms)
	var proved ArmSet
	for arm, own := range r.own {
		if own.Count < 2 {
			continue
		}
		belief.lift[arm], belief.covariance[arm][arm], belief.loans[arm] = own.mean(), own.varianceOfMean(), float64(loans)
		if champion := r.own[0]; arm > 0 && champion.Count >= 2 {
			both := own.plus(champion.Sums)
			n := float64(both.Count)
			unpaired := liftSums{
				n: n, amountSquared: both.AmountSquared, sum: n * (own.mean() - champion.mean()),
				leastVariance: n * n * (own.varianceOfMean() + champion.varianceOfMean()),
			}
			unpaired.monthsMatured = matured + 1
			if unpaired.forecastInterval(policy, arms-1).Low > 0 {
				r.notePromotable(arm)
				proved |= only(arm)
			}
		}
	}
	if r.rule == PerArmThompson {
		ranked := belief.rank(r.state.live())
		for arm := range (ranked.informed &^ proved).all() {
			ranked.championShare += ranked.best[arm] * standbyShare
		}
		r.state.reanchor()
		r.state.step(ranked)
	}
}
