package champion

import "math"

// The adaptive rule's estimate of the lifts. Applicants to whom the arms gave the
// same verdicts are alike, whichever arm they drew. So their loans can be pooled
// over months, with no weighting by 1/q. The model is
//
//	bad rate = the pool's own rate x the level of the month
//
// and the lifts are those of the next applicants, at the current level.

// halfLife is the number of months over which a month's evidence loses half its weight.
const halfLife = 24

// A pattern is what the arms said of an application.
type pattern struct {
	scoredBy, approvedBy, referredBy ArmSet
	// Amendments are seen only under some draws, so each of their pools is a pattern of its own, which these tell apart.
	amended bool
	given   verdict
}

func patternOf(k Key) pattern {
	p := pattern{scoredBy: k.ScoredBy, approvedBy: k.ApprovedBy, referredBy: k.ReferredBy}
	if k.Kind == amendmentCell {
		p.amended = true
		p.given = k.given()
	}
	return p
}

// A pool is the applications of one pattern that were given the same verdict.
// One that was declined or referred holds loans only through overrides.
type pool struct {
	pattern pattern
	// agreeing holds the arms whose verdict was the one given.
	agreeing ArmSet
	approved bool
	// months has one entry for each month that counts.
	months []poolMonth
}

type poolMonth struct {
	// seen is the share of the eventual bads that have had time to show.
	seen         float64
	applications Sums
	// size is what the applications add to their pattern. An amendment stands for all that other draws would have brought.
	size patternSize
	// loans are the financed applications whose state is known, and bads part of them.
	loans, bads Sums
}

// pools sorts the months that count into pools, in a fixed order.
func (cs cohorts) pools(counted []*cohort, timing riskTiming) []pool {
	type poolKey struct {
		pattern  pattern
		agreeing ArmSet
	}
	var pools []pool
	index := map[poolKey]int{}
	find := func(k Key) int {
		key := poolKey{patternOf(k), k.agreeing()}
		if _, known := index[key]; !known {
			index[key] = len(pools)
			pools = append(pools, pool{pattern: key.pattern, agreeing: key.agreeing, approved: k.Approve,
				months: make([]poolMonth, len(counted))})
		}
		return index[key]
	}
	for at, m := range counted {
		for _, c := range m.cells {
			if !c.Approve && c.ApprovedBy != 0 && c.Kind != amendmentCell {
				// Those who might have been approved need an estimate even if none of them was.
				find(Key{ScoredBy: c.ScoredBy, ApprovedBy: c.ApprovedBy, ReferredBy: c.ReferredBy, Approve: true})
			}
			i := find(c.Key)
			month := &pools[i].months[at]
			month.seen = timing.seen(m, c)
			month.applications = month.applications.plus(c.Sums)
			standsFor := 1.0
			if c.Kind == amendmentCell {
				standsFor = c.inverseProbability()
			}
			month.size.applications += standsFor * float64(c.Count)
			month.size.amount += standsFor * c.Amount
			if overdue := m.Maturity == Matured && cs.outcome(c) == Open; c.Loan.financed() && !overdue {
				month.loans = month.loans.plus(c.Sums)
			}
			if m.countsAsBad(c) {
				month.bads = month.bads.plus(c.Sums)
			}
		}
	}
	return pools
}

func (cs cohorts) countedMonths() []*cohort {
	var counted []*cohort
	for i := range cs.months {
		if cs.months[i].Counts > 0 {
			counted = append(counted, &cs.months[i])
		}
	}
	return counted
}

// recency returns each month's weight: 1 for the latest, halving with every halfLife before it.
func recency(months []*cohort, halfLife float64) []float64 {
	weights := make([]float64, len(months))
	for i, m := range months {
		weights[i] = math.Exp2(float64(m.Month-months[len(months)-1].Month) / halfLife)
	}
	return weights
}
