package champion

import "math/rand/v2"

// A simulatedPast is what a simulated lender had on record before its rollout.
type simulatedPast struct {
	// badAges counts the bad loans by their age on going bad, as [Inputs].History does.
	badAges []float64
	prior   *Prior
}

// maxPastApplicants bounds the work of drawing a past, in a world where bads are
// rare or very many are asked for.
const maxPastApplicants = 100_000

// drawPast draws applicants until the champion's loans among them hold
// plan.HistoryBads bads. The arms were trained on none of them.
func drawPast(plan Plan, world population, start State, random *rand.Rand) simulatedPast {
	p := simulatedPast{badAges: make([]float64, plan.Policy.Window+1), prior: plan.Prior}
	bads := 0
	if plan.World != DataWorld {
		var record Past
		for bads < plan.HistoryBads && len(record.Applicants) < maxPastApplicants {
			scores := make([]Score, len(world.arms))
			a := world.next(random, 0, plan.Policy.Window, scores)
			row := Row{Bad: a.badAge > 0, Weight: 1, Amount: a.amount, Scores: scores}
			record.Applicants = append(record.Applicants, row)
			if !world.arms[0].Cutoff.Approves(scores[0], plan.Policy.BreakEven()) {
				continue
			}
			record.Loans = append(record.Loans, row)
			if row.Bad {
				p.badAges[a.badAge]++
				record.DatedBads = append(record.DatedBads, DatedBad{scores, a.badAge})
				bads++
			}
		}
		if plan.Policy.adaptive() {
			p.prior = start.learnPrior(record)
		}
	}
	for ; bads < plan.HistoryBads; bads++ {
		p.badAges[world.drawBadAge(random, plan.Policy.BreakEven()/2, plan.Policy.Window)]++
	}
	return p
}
