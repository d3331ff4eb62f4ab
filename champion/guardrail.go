package champion

import (
	"fmt"
	"math"

	"github.com/scorebook/scorebook/internal/plural"
)

const (
	// A rate is taken to differ from a limit once the data favour another rate by
	// these odds. By Ville's inequality, odds of 100 arise by chance in at most
	// one rollout in 100, however often the test runs.
	guardrailOdds = 100
	// The tests of the latest months are several at each review, so each needs higher odds.
	recentOdds = 300
	// recentJump is the multiple of the limit that those tests look for.
	recentJump  = 1.5
	trafficOdds = 1000
	// A guardrail needs this many bads, or applications, whatever the odds.
	minGuardBads         = 5
	minGuardApplications = 50
)

// contradicts reports whether k events in n trials rule out the given rate. It
// is Robbins's mixture test: the likelihood averaged over a uniform rate,
// against the likelihood at the given one. It stays valid however often it runs.
func contradicts(k, n, rate, odds float64) bool {
	switch {
	case rate <= 0:
		return k > 0
	case rate >= 1:
		return k < n
	}
	mixed := logGamma(k+1) + logGamma(n-k+1) - logGamma(n+2)
	return mixed-k*math.Log(rate)-(n-k)*math.Log1p(-rate) >= math.Log(odds)
}

func logGamma(x float64) float64 {
	value, _ := math.Lgamma(x)
	return value
}

// A badRate is a rate among loans weighted by their inverse probability of approval.
type badRate struct{ exposure, exposureSquare, bad, badSquare float64 }

// add counts a cell, of whose eventual bads the share seen has had time to show.
func (r *badRate) add(c cell, bad bool, seen float64) {
	weight := c.inverseProbability()
	r.exposure += seen * weight * float64(c.Count)
	r.exposureSquare += seen * weight * weight * float64(c.Count)
	if bad {
		r.bad += weight * float64(c.Count)
		r.badSquare += weight * weight * float64(c.Count)
	}
}

func (r badRate) plus(other badRate) badRate {
	return badRate{r.exposure + other.exposure, r.exposureSquare + other.exposureSquare, r.bad + other.bad, r.badSquare + other.badSquare}
}

func (r badRate) rate() float64 { return min(r.bad/r.exposure, 1) }

// effectiveBads is Kish's effective number of bads, in which a few heavily weighted ones count as few.
func (r badRate) effectiveBads() float64 { return r.bad * r.bad / r.badSquare }

// isAbove reports whether the rate is above a limit on enough bads to be tested.
func (r badRate) isAbove(limit float64) bool {
	return r.bad > 0 && r.rate() > limit && r.effectiveBads() >= minGuardBads
}

func (r badRate) exceeds(limit float64) bool {
	return r.isAbove(limit) && contradicts(r.effectiveBads(), r.effectiveBads()/r.rate(), limit, guardrailOdds)
}

// hasJumpedAbove is Wald's likelihood ratio test of recentJump times the limit against
// the limit, for Poisson counts. It sees a jump sooner than a test that allows for any rate.
func (r badRate) hasJumpedAbove(limit float64) bool {
	if !r.isAbove(limit) {
		return false
	}
	bads := r.effectiveBads()
	expected := bads * limit / r.rate()
	return bads*math.Log(recentJump)-(recentJump-1)*expected >= math.Log(recentOdds)
}

// guardedRates is what the guardrails read of one arm, over some months of applications.
type guardedRates struct {
	scored, approved float64
	// counted is the bad rate in the months that count. soFar is that of all loans, as if no more will go bad.
	counted, soFar badRate
}

func (g guardedRates) plus(other guardedRates) guardedRates {
	return guardedRates{g.scored + other.scored, g.approved + other.approved, g.counted.plus(other.counted), g.soFar.plus(other.soFar)}
}

// guarded returns the cohorts that guardrails read. Since revision 1 young months
// count for them from their first bads, whether or not they move the weights.
// Since revision 2 every booked loan counts, whoever took it.
func (cs cohorts) guarded() cohorts {
	cs = cs.booked()
	if cs.revision >= 1 {
		return *cs.early
	}
	return cs
}

// guardedRates sums one month for an arm.
func (cs cohorts) guardedRates(m *cohort, arm int) (g guardedRates) {
	for _, c := range m.cells {
		if !c.ScoredBy.Has(arm) {
			continue
		}
		g.scored += float64(c.applicants().Count)
		if !c.ApprovedBy.Has(arm) {
			continue
		}
		g.approved += float64(c.applicants().Count)
		if !c.Approve || !c.Loan.financed() {
			continue
		}
		g.soFar.add(c, c.Loan == Bad, 1)
		if m.Counts == 0 {
			continue
		}
		seen := m.Counts
		if cs.revision >= 1 {
			// Raising F by its standard error keeps an error in the timing from suspending an arm.
			seen = min(cs.byRisk.seen(m, c)*(1+cs.timing.relativeError(m.Counts)), 1)
		}
		g.counted.add(c, m.countsAsBad(c), seen)
	}
	return g
}

func (cs cohorts) guardedRatesSince(from Month, arm int) (g guardedRates) {
	for i := range cs.months {
		if m := &cs.months[i]; m.Month >= from {
			g = g.plus(cs.guardedRates(m, arm))
		}
	}
	return g
}

// A breach is a guardrail that an arm is shown to break. The zero value is none.
type breach struct {
	reason string
	// from is the first month of applications that shows it.
	from Month
	// isSafer reports whether another arm, over the same months, keeps this
	// guardrail or breaks it by less.
	isSafer func(other guardedRates) bool
}

// breach tests an arm on the applications from a month on. A missing report can
// only lower a bad rate, so it never causes a suspension.
func (cs cohorts) breach(arm int, from Month) breach {
	p := cs.policy
	if p.MaxBadRate == 0 && p.MinApprovalRate == 0 && p.MaxApprovalRate == 0 {
		return breach{}
	}
	cs = cs.guarded()
	all := cs.guardedRatesSince(from, arm)
	found := all.approvalBreach(p)
	counted := func(g guardedRates) badRate { return g.counted }
	switch {
	case found.reason != "" || p.MaxBadRate == 0:
	case all.counted.exceeds(p.MaxBadRate):
		found = badRateBreach("its bad rate is an estimated", all, counted, p.MaxBadRate)
	case all.soFar.exceeds(p.MaxBadRate):
		found = badRateBreach("its bad rate is already", all, func(g guardedRates) badRate { return g.soFar }, p.MaxBadRate)
	case cs.revision >= 1:
		// A long good record would hide a recent rise, so each run of the latest young months is tested too.
		var recent guardedRates
		for i := len(cs.months) - 1; i >= 0 && cs.months[i].Month > from && cs.months[i].Maturity != Matured; i-- {
			recent = recent.plus(cs.guardedRates(&cs.months[i], arm))
			if recent.counted.hasJumpedAbove(p.MaxBadRate) {
				month := cs.months[i].Month
				lead := fmt.Sprintf("its bad rate on applications since %s is an estimated", month)
				found = badRateBreach(lead, recent, counted, p.MaxBadRate)
				found.from = month
				return found
			}
		}
	}
	found.from = from
	return found
}

func (g guardedRates) approvalBreach(p Policy) breach {
	if g.scored < minGuardApplications {
		return breach{}
	}
	const format = "its approval rate is %s on %s, %s the limit of %s"
	rate, basis := g.approved/g.scored, plural.Of(int64(g.scored), "application")
	switch {
	case rate < p.MinApprovalRate && contradicts(g.approved, g.scored, p.MinApprovalRate, guardrailOdds):
		return breach{
			reason:  fmt.Sprintf(format, percent(rate), basis, "below", percent(p.MinApprovalRate)),
			isSafer: func(other guardedRates) bool { return other.approved >= rate*other.scored },
		}
	case p.MaxApprovalRate > 0 && rate > p.MaxApprovalRate && contradicts(g.approved, g.scored, p.MaxApprovalRate, guardrailOdds):
		return breach{
			reason:  fmt.Sprintf(format, percent(rate), basis, "above", percent(p.MaxApprovalRate)),
			isSafer: func(other guardedRates) bool { return other.approved <= rate*other.scored },
		}
	}
	return breach{}
}

// badRateBreach describes a breach by the bad rate that tested picks. Bad rates are
// estimates, so another arm that is above the limit is safer only by two standard errors.
func badRateBreach(lead string, g guardedRates, tested func(guardedRates) badRate, limit float64) breach {
	rate := tested(g).rate()
	return breach{
		reason: fmt.Sprintf("%s %s, above the limit of %s", lead, percent(rate), percent(limit)),
		isSafer: func(rates guardedRates) bool {
			other := tested(rates)
			if other.exposure == 0 || other.rate() <= limit {
				return true
			}
			return other.rate()+2*math.Sqrt(rate*other.exposureSquare)/other.exposure < rate
		},
	}
}
