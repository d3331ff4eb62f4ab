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
	trafficOdds   = 1000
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
type badRate struct{ exposure, bad, badSquare float64 }

// add counts a cell, of whose eventual bads the share seen has had time to show.
func (r *badRate) add(c cell, bad bool, seen float64) {
	weight := c.inverseProbability()
	r.exposure += seen * weight * float64(c.Count)
	if bad {
		r.bad += weight * float64(c.Count)
		r.badSquare += weight * weight * float64(c.Count)
	}
}

func (r badRate) rate() float64 { return min(r.bad/r.exposure, 1) }

// exceeds tests the rate on Kish's effective number of bads, so that a few
// heavily weighted ones count as few.
func (r badRate) exceeds(limit float64) bool {
	if r.bad == 0 || r.rate() <= limit {
		return false
	}
	bads := r.bad * r.bad / r.badSquare
	return bads >= minGuardBads && contradicts(bads, bads/r.rate(), limit, guardrailOdds)
}

// breach says which guardrail an arm is shown to break, or "". The bad rate is
// tested on the months that count, and on all loans as if no more will go bad.
// A missing report can only lower either, so it never causes a suspension.
func (cs cohorts) breach(arm int, from Month) string {
	p := cs.policy
	if p.MaxBadRate == 0 && p.MinApprovalRate == 0 && p.MaxApprovalRate == 0 {
		return ""
	}
	var scored, approved float64
	var counted, soFar badRate
	for _, m := range cs.months {
		for _, c := range m.cells {
			if m.Month < from || !c.ScoredBy.Has(arm) {
				continue
			}
			scored += float64(c.Count)
			if !c.ApprovedBy.Has(arm) {
				continue
			}
			approved += float64(c.Count)
			if c.Approve && c.Loan.financed() {
				soFar.add(c, c.Loan == Bad, 1)
				if m.Counts > 0 {
					counted.add(c, m.countsAsBad(c), m.Counts)
				}
			}
		}
	}
	if scored >= minGuardApplications {
		const format = "its approval rate is %s on %s, %s the limit of %s"
		rate, basis := approved/scored, plural.Of(int64(scored), "application")
		if rate < p.MinApprovalRate && contradicts(approved, scored, p.MinApprovalRate, guardrailOdds) {
			return fmt.Sprintf(format, percent(rate), basis, "below", percent(p.MinApprovalRate))
		}
		if p.MaxApprovalRate > 0 && rate > p.MaxApprovalRate && contradicts(approved, scored, p.MaxApprovalRate, guardrailOdds) {
			return fmt.Sprintf(format, percent(rate), basis, "above", percent(p.MaxApprovalRate))
		}
	}
	switch {
	case p.MaxBadRate == 0:
	case counted.exceeds(p.MaxBadRate):
		return fmt.Sprintf("its bad rate is an estimated %s, above the limit of %s", percent(counted.rate()), percent(p.MaxBadRate))
	case soFar.exceeds(p.MaxBadRate):
		return fmt.Sprintf("its bad rate is already %s, above the limit of %s", percent(soFar.rate()), percent(p.MaxBadRate))
	}
	return ""
}

// checkTraffic fills in each arm's own traffic and tests it against the logged
// probabilities, overall and in the latest month, where a new fault shows first.
func (e *Evidence) checkTraffic(tally Tally) {
	e.TrafficOK = true
	for i := range e.Arms {
		arm := &e.Arms[i]
		var last Traffic
		for _, month := range e.Months {
			last = tally.Traffic[ArmMonth{month.Month, i}]
			arm.Applications += last.Drawn
			arm.Approved += last.Approved
			arm.Bad += last.Bad
			arm.Expected += last.Expected
		}
		arm.Expected = fromUnits(toUnits(arm.Expected))
		arm.TrafficOK = len(e.Months) == 0 ||
			plausible(arm.Applications, arm.Expected, e.Applications) &&
				plausible(last.Drawn, last.Expected, e.Months[len(e.Months)-1].Applications)
		e.TrafficOK = e.TrafficOK && arm.TrafficOK
	}
}

func plausible(drawn int64, expected float64, applications int64) bool {
	n := float64(applications)
	return drawn <= applications && !contradicts(float64(drawn), n, expected/n, trafficOdds)
}
