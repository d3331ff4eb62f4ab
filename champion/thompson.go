package champion

import (
	"math"
	"math/rand/v2"
	"slices"
)

// minLoans is how many counted loans an arm and the champion must both have
// scored before that arm's weight moves.
const minLoans = 200

// A posterior is the joint normal estimate of each arm's lift over the
// champion, from matured and early evidence. The champion's own entries are 0.
type posterior struct {
	lift       []float64
	covariance [][]float64
	loans      []float64
}

func newPosterior(arms int) posterior {
	return posterior{lift: make([]float64, arms), covariance: squareMatrix(arms), loans: make([]float64, arms)}
}

// posterior estimates each lift on the applications that the arm and the
// champion both scored. The covariance averages the observed second moments with
// those expected at break-even risk, because the observed ones alone would be
// overconfident about a small swap set.
func (cs cohorts) posterior(arms, champion int) posterior {
	p := newPosterior(arms)
	n := make([]float64, arms)
	for i := range cs.months {
		m := &cs.months[i]
		if m.Counts == 0 {
			continue
		}
		for _, c := range m.cells {
			if !c.ScoredBy.Has(champion) {
				continue
			}
			counted := m.Counts * float64(c.Count)
			for arm := range c.ScoredBy.all() {
				n[arm] += m.Counts * float64(c.applicants().Count)
				if c.Loan.financed() {
					p.loans[arm] += counted
				}
			}
			cs.addToPosterior(&p, m, c, champion)
		}
	}
	for arm := range arms {
		if n[arm] == 0 {
			continue
		}
		p.lift[arm] /= n[arm]
		for other := range arms {
			if n[other] > 0 {
				p.covariance[arm][other] /= n[arm] * n[other]
			}
		}
	}
	return p
}

// addToPosterior adds a cell to the sums behind the lifts and their covariance.
func (cs cohorts) addToPosterior(p *posterior, m *cohort, c cell, champion int) {
	addMoment := func(arms ArmSet, moment float64) {
		for arm := range arms.all() {
			for other := range arms.all() {
				p.covariance[arm][other] += m.Counts * m.Counts * moment / 2
			}
		}
	}
	entered, sign := c.liftsAffected(champion)
	z := sign * c.inverseProbability() * cs.reward(m, c)
	for arm := range entered.all() {
		p.lift[arm] += m.Counts * z * c.Amount
	}
	addMoment(entered, z*z*c.AmountSquared)
	for _, v := range [...]verdict{approve, refer} {
		// These are the arms whose lift a loan under that verdict would enter.
		arms := c.armsThat(v)
		if arms.Has(champion) {
			arms = c.differing(champion)
		}
		addMoment(arms, cs.breakEvenSquare(m, c, v))
	}
}

func squareMatrix(n int) [][]float64 {
	rows := make([][]float64, n)
	for i := range rows {
		rows[i] = make([]float64, n)
	}
	return rows
}

// informed returns the candidates with enough evidence, or none if fewer than two have it.
func (p posterior) informed(candidates ArmSet) ArmSet {
	var informed ArmSet
	for arm := range candidates.all() {
		if p.loans[arm] >= minLoans {
			informed |= only(arm)
		}
	}
	if informed.size() < 2 {
		return 0
	}
	return informed
}

// bestPairs is the number of antithetic pairs drawn, for an error below 0.01.
const bestPairs = 2048

// probabilityBest returns, by position, each given arm's probability of having
// the highest lift. It integrates over a fixed set of points, so it is a
// function of its input. Arms that tie, as those that always agree do, share.
func (p posterior) probabilityBest(among ArmSet) []float64 {
	best := make([]float64, len(p.lift))
	arms := slices.Collect(among.all())
	if len(arms) == 0 {
		return best
	}
	factor, tie := p.cholesky(arms), 0.0
	for _, arm := range arms {
		tie = max(tie, 1e-7*math.Sqrt(p.covariance[arm][arm]))
	}
	random := rand.New(rand.NewPCG(1, 2))
	normal, up, down := make([]float64, len(arms)), make([]float64, len(arms)), make([]float64, len(arms))
	for range bestPairs {
		for i, arm := range arms {
			normal[i] = random.NormFloat64()
			noise := 0.0
			for j, loading := range factor[i][:i+1] {
				noise += loading * normal[j]
			}
			up[i], down[i] = p.lift[arm]+noise, p.lift[arm]-noise
		}
		creditWinners(best, arms, up, tie)
		creditWinners(best, arms, down, tie)
	}
	for arm := range best {
		best[arm] /= 2 * bestPairs
	}
	return best
}

func creditWinners(wins []float64, arms []int, values []float64, tie float64) {
	bar, winners := slices.Max(values)-tie, 0.0
	for _, value := range values {
		if value >= bar {
			winners++
		}
	}
	for i, value := range values {
		if value >= bar {
			wins[arms[i]] += 1 / winners
		}
	}
}

// cholesky factors the covariance of the given arms. The matrix may be
// singular: an arm that earlier ones determine gets no noise of its own.
func (p posterior) cholesky(arms []int) [][]float64 {
	factor := squareMatrix(len(arms))
	for i, arm := range arms {
		for j, other := range arms[:i+1] {
			rest := p.covariance[arm][other]
			for k := range j {
				rest -= factor[i][k] * factor[j][k]
			}
			switch {
			case i == j && rest > 1e-10*p.covariance[arm][arm]:
				factor[i][j] = math.Sqrt(rest)
			case i != j && factor[j][j] > 0:
				factor[i][j] = rest / factor[j][j]
			}
		}
	}
	return factor
}
