package champion

import "math/rand/v2"

// pastBads draws the dated bads that the lender had on record before the rollout,
// counted by age. They are loans that the champion approved.
func pastBads(plan Plan, world population, random *rand.Rand) []float64 {
	history := make([]float64, plan.Policy.Window+1)
	if world.badAge == nil {
		for range plan.HistoryBads {
			history[uniformBadAge(random, plan.Policy.Window)]++
		}
		return history
	}
	scores := make([]Score, len(world.arms))
	// The limit on draws ends the search in a world where the champion approves almost nobody.
	for found, draws := 0, 0; found < plan.HistoryBads && draws < 1000*plan.HistoryBads; draws++ {
		a := world.next(random, 0, plan.Policy.Window, scores)
		if a.badAge > 0 && world.arms[0].Cutoff.Approves(scores[0], plan.Policy.BreakEven()) {
			history[a.badAge]++
			found++
		}
	}
	return history
}
