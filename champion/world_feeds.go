package champion

import (
	"math"
	"math/rand/v2"

	"github.com/scorebook/scorebook/internal/fault"
)

// feedScenarios test a rollout against reports that are partial or late, and
// against applicants who come back. The two baselines read no reports: they always
// know each matured loan's true outcome.
var feedScenarios = []scenario{
	{
		world: "walk-aways", about: "40% of approvals are never taken up, and a looser challenger is worse",
		populate: servicedPopulation(feed{walkAway: 0.4}, 1, 1.556),
	},
	{
		world: "prepayment", about: "10% of good loans are repaid early and leave the servicer's file",
		populate: prepaymentPopulation,
	},
	{
		world: "late-bads", about: "bad loans are reported two months late, and a looser challenger is worse",
		populate: servicedPopulation(feed{lag: 2}, 1, 1.493),
	},
	{
		world: "late-equal", about: "bad loans are reported two months late, and a looser challenger is no better",
		populate: servicedPopulation(feed{lag: 2}, 0.6, 1.612),
	},
	{
		world: "reapply", about: "half of those declined apply again, to equal cards held at 90% and 10%",
		adjust: holdForRepeatApplicants, populate: reapplyPopulation,
	},
}

// A feed says how a world's reports fall short of the truth. They are a servicer's
// monthly files or, under [Policy.UnreportedGood], a list of defaults alone.
type feed struct {
	// walkAway is the share of approvals that never become loans, and are in no report.
	walkAway float64
	// prepay is the share of good loans that leave the servicer's file before their window ends.
	prepay float64
	// lag is how many months after its date a bad loan is reported.
	lag int
}

// servicedPopulation has a champion and a looser challenger that both know the
// true risk. Their cut-offs are given as multiples of break-even.
func servicedPopulation(f feed, champion, challenger float64) func(Plan) (population, error) {
	return func(plan Plan) (population, error) {
		limit := func(multiple float64) float64 { return min(multiple*plan.Policy.BreakEven(), 0.99) }
		return f.serve(plan, cutoffsOnTrueRisk(plan.Policy, 1, limit(champion), limit(challenger)))
	}
}

func prepaymentPopulation(plan Plan) (population, error) {
	p, err := benchmarkPopulation(plan)
	if err != nil {
		return p, err
	}
	return feed{prepay: 0.1}.serve(plan, p)
}

// serve gives a steady population this feed.
func (f feed) serve(plan Plan, p population) (population, error) {
	const mostLoans = 2_000_000 // each is held in memory until its window has passed
	if loans := plan.Applications * min(plan.Policy.Window, plan.Months); loans > mostLoans {
		return p, fault.Invalid("world %q follows each loan, and applications x window is %d, above the limit of %d; lower one of them",
			plan.World, loans, mostLoans)
	}
	values, draw := p.values(0), p.draw
	for i := range values {
		values[i] *= 1 - f.walkAway
	}
	p.feed, p.values = &f, steady(values)
	p.draw = func(random *rand.Rand, month int, scores []Score) applicant {
		a := draw(random, month, scores)
		a.walksAway = random.Float64() < f.walkAway
		if window := plan.Policy.Window; random.Float64() < f.prepay && window > 1 {
			a.repaidAge = 2 + random.IntN(window-1)
		}
		return a
	}
	return p, nil
}

func holdForRepeatApplicants(plan *Plan) {
	plan.Weights, plan.Policy.MaxStep, plan.Policy.Person = []float64{0.9, 0.1}, 0, "person"
}

// reapplyPopulation gives the equal world cautious cut-offs, so that both swap sets
// are profitable. Those whom only the challenger approves are declined more often,
// come back more often, and so are overcounted in its favour.
func reapplyPopulation(plan Plan) (population, error) {
	const mostRetries, retryShare = 2, 0.5
	p, err := equalPopulation(plan)
	limit := 0.48 * plan.Policy.BreakEven()
	for i := range p.arms {
		p.arms[i].Cutoff.MaxPBad = &limit
	}
	// The two cards differ only in which of two equally strong features they see.
	fit := fitInTheLimit([]int{0, 1, 2, 3, 4})
	value := normalIntegral(fit.seen, (math.Log(limit/(1-limit))-fit.intercept)/fit.slope, func(index float64) float64 {
		return plan.Policy.expectedReward(fit.truePBad(index))
	})
	p.values = steady([]float64{value, value})
	draw := p.draw
	p.draw = func(random *rand.Rand, month int, scores []Score) applicant {
		a := draw(random, month, scores)
		for len(a.retries) < mostRetries && random.Float64() < retryShare {
			a.retries = append(a.retries, retry{random.Float64(), random.Float64()})
		}
		return a
	}
	return p, err
}

// A retry is the draws that a declined applicant would get under a new id.
type retry struct{ draw, controlDraw float64 }

// apply takes an applicant through their application and any retries.
func (r *simulatedRollout) apply(a applicant, scores []Score) {
	approved := r.receive(a, scores)
	for _, again := range a.retries {
		if approved {
			return
		}
		if r.state.Policy.Person == "" {
			a.draw, a.controlDraw = again.draw, again.controlDraw
		} else {
			a.repeat = true
		}
		approved = r.receive(a, scores)
	}
}
