package champion

// A month's level is how its bad rate compares with that of the same pools over
// the whole rollout. It is measured on every loan, and not only on the swap sets,
// so a recession shows in it months before any one pool could show it.

const (
	// levelPriorBads is the weight, in bads, of the prior that a level is 1.
	levelPriorBads = 15.0
	// The current level is the worse of two averages of the months' levels, which
	// have these half-lives in months. Bad news therefore counts at once and good
	// news slowly, because reports that are late or missing look like good news.
	quickHalfLife, slowHalfLife = 1.0, 4.0
)

type levels struct {
	ofMonth []float64
	// current is the level expected of the next loans.
	current float64
}

// estimateLevels fits the pools' rates and the months' levels in turn, which is
// iterative proportional fitting of a Poisson model.
func estimateLevels(pools []pool, months []*cohort) levels {
	level := levels{ofMonth: make([]float64, len(months))}
	bads, expected := make([]float64, len(months)), make([]float64, len(months))
	for i := range months {
		level.ofMonth[i] = 1
		for _, p := range pools {
			bads[i] += float64(p.months[i].bads.Count)
		}
	}
	for range 4 {
		clear(expected)
		for _, p := range pools {
			rate := p.rateAt(level.ofMonth)
			for i, m := range p.months {
				expected[i] += rate * m.seen * float64(m.loans.Count)
			}
		}
		for i := range months {
			level.ofMonth[i] = (bads[i] + levelPriorBads) / (expected[i] + levelPriorBads)
		}
	}
	average := func(halfLife float64) float64 {
		allBads, allExpected := levelPriorBads, levelPriorBads
		for i, weight := range recency(months, halfLife) {
			allBads, allExpected = allBads+weight*bads[i], allExpected+weight*expected[i]
		}
		return allBads / allExpected
	}
	level.current = max(average(quickHalfLife), average(slowHalfLife))
	return level
}

// rateAt returns the pool's bad rate by count, given the level of each month.
func (p pool) rateAt(levels []float64) float64 {
	var bads, exposure float64
	for i, m := range p.months {
		bads, exposure = bads+float64(m.bads.Count), exposure+levels[i]*m.seen*float64(m.loans.Count)
	}
	if exposure == 0 {
		return 0
	}
	return bads / exposure
}
