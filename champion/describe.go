package champion

// armSums holds the totals behind one arm's shared evidence.
type armSums struct {
	scored, matured, approved int64
	// lending counts the arm's approvals and referrals, and unjudged is part of them.
	lending, unjudged      int64
	profit                 float64
	loans, swapIn, swapOut loanSums
}

type loanSums struct {
	set  SwapSet
	rate badRate
}

func (s *loanSums) add(c cell, reported bool) {
	s.set.Applications += c.applicants().Count
	if !reported {
		return
	}
	s.set.Loans += c.Count
	if c.Loan == Bad {
		s.set.Bad += c.Count
	}
	s.rate.add(c, c.Loan == Bad, 1)
}

func (s loanSums) swapSet() SwapSet {
	s.set.BadRate = ratio(s.rate.bad, s.rate.exposure)
	return s.set
}

func (cs cohorts) sumArms(arms, champion int) []armSums {
	sums := make([]armSums, arms)
	for i := range cs.months {
		m := &cs.months[i]
		matured := m.Maturity == Matured
		for _, c := range m.cells {
			reported := matured && c.Approve && (c.Loan == Bad || cs.outcome(c) == Good)
			for arm := range c.ScoredBy.all() {
				sums[arm].scored += c.applicants().Count
				if matured {
					sums[arm].matured += c.applicants().Count
				}
			}
			for arm := range c.ApprovedBy.all() {
				sums[arm].approved += c.applicants().Count
				sums[arm].loans.add(c, reported)
			}
			for arm := range (c.ApprovedBy | c.ReferredBy).all() {
				sums[arm].lending += c.Count
				if c.unjudged(arm) {
					sums[arm].unjudged += c.Count
				}
			}
			for arm := range c.swapping(champion).all() {
				if c.ApprovedBy.Has(arm) {
					sums[arm].swapIn.add(c, reported)
				} else {
					sums[arm].swapOut.add(c, reported)
				}
			}
			if matured {
				profit := cs.reward(m, c) * c.inverseProbability() * c.Amount
				for arm := range c.agreeing().all() {
					sums[arm].profit += profit
				}
			}
		}
	}
	return sums
}

// describe returns the evidence on every arm but for its traffic and its probability of being best.
func (cs cohorts) describe(s State) []ArmEvidence {
	champion := s.Champion()
	sums, pairs := cs.sumArms(len(s.Arms), champion), cs.sumLifts(len(s.Arms), champion)
	arms := make([]ArmEvidence, len(s.Arms))
	for i, arm := range s.Arms {
		sum := sums[i]
		found := ArmEvidence{
			Model: arm.Model, Role: arm.Role, Weight: arm.Weight,
			Scored: sum.scored, Matured: sum.matured,
			ApprovalRate: ratio(float64(sum.approved), float64(sum.scored)),
			BadRate:      sum.loans.swapSet().BadRate,
			Unjudged:     float64(sum.unjudged) / float64(max(sum.lending, 1)),
			Value:        ratio(sum.profit, float64(sum.matured)),
			SwapIn:       sum.swapIn.swapSet(), SwapOut: sum.swapOut.swapSet(),
		}
		if arm.Role != Dropped {
			found.Breach = cs.breach(i, arm.GuardFrom).reason
		}
		if i != champion {
			// Dropped arms count too: each was a chance of a false promotion.
			found.Lift = pairs[i].interval(s.Policy, len(s.Arms)-1)
			found.LiftMonths = pairs[i].months.String()
		}
		eligible := (arm.Role == Challenger || arm.Role == Shadow) && found.Breach == ""
		found.Promotable = eligible && found.Lift != nil && found.Lift.Low > 0
		arms[i] = found
	}
	return arms
}

func (cs cohorts) controlGroup(tally Tally) *ControlGroup {
	var group ControlGroup
	for _, traffic := range tally.Traffic {
		group.Applications += traffic.Control
	}
	if group.Applications == 0 && cs.policy.Control == 0 {
		return nil
	}
	for i := range cs.months {
		m := &cs.months[i]
		for _, c := range m.cells {
			if !c.Control {
				continue
			}
			group.Extra += c.Count
			switch outcome := cs.outcome(c); {
			case m.Maturity != Matured && outcome == Bad:
				group.YoungBad += c.Count
			case m.Maturity == Matured && (outcome == Good || outcome == Bad):
				group.Loans += c.Count
				group.Cost -= cs.reward(m, c) * c.Amount
				if outcome == Bad {
					group.Bad += c.Count
				}
			}
		}
	}
	return &group
}
