package evaluation

import "gonum.org/v1/gonum/mathext"

// Calibration sets the bad rate of some loans beside the mean of their p_bad.
type Calibration struct {
	BadRate     float64 `json:"bad_rate"`
	BadRateLow  float64 `json:"bad_rate_low"`
	BadRateHigh float64 `json:"bad_rate_high"`
	Predicted   float64 `json:"predicted_bad_rate"`
}

// Band is the loans whose scores lie from MinScore to MaxScore, both included.
type Band struct {
	MinScore float64 `json:"min_score"`
	MaxScore float64 `json:"max_score"`
	Rows     int     `json:"rows"`
	Calibration
}

// bands cuts the loans into ten bands of about equal weight, riskiest first. Loans
// that share a score stay together, so a coarse card has fewer bands.
func (r *ranking) bands() []Band {
	const count = 10
	var bands []Band
	start := 0
	for _, end := range r.steps(r.ties(r.loans), count) {
		rows := r.loans[start:end]
		bands = append(bands, Band{r.scores[rows[0]], r.scores[rows[len(rows)-1]], len(rows), r.calibration(rows)})
		start = end
	}
	return bands
}

// steps goes through runs of tied rows, and returns how many rows it has passed each
// time that their weight reaches a further 1/count of the whole. The last is all of them.
func (r *ranking) steps(runs [][]int32, count int) (ends []int) {
	total, weight := r.totalWeight(r.loans), 0.0
	rows, reached := 0, 0
	for i, run := range runs {
		rows, weight = rows+len(run), weight+r.totalWeight(run)
		step := int(weight/total*float64(count) + 1e-9)
		if step > reached || i == len(runs)-1 {
			ends, reached = append(ends, rows), step
		}
	}
	return ends
}

func (r *ranking) calibration(loans []int32) Calibration {
	var total, bad, predicted float64
	for _, row := range loans {
		w := r.weight(row)
		total += w
		bad += w * r.bad(row)
		predicted += w * r.pBad[row]
	}
	c := Calibration{BadRate: bad / total, Predicted: predicted / total}
	c.BadRateLow, c.BadRateHigh = JeffreysInterval(c.BadRate, r.effectiveLoans(loans, c.BadRate))
	return c
}

// effectiveLoans is the number of unweighted loans that would give a bad rate as precisely as these do
// (Korn and Graubard, Survey Methodology 24, 1998). Kish's number ignores the outcomes, so it is far too
// low where the goods were sampled and weigh more. It serves only where all the outcomes are alike.
func (s Sample) effectiveLoans(loans []int32, badRate float64) float64 {
	if s.Weights == nil {
		return float64(len(loans))
	}
	var total, squares, squaredErrors float64
	for _, row := range loans {
		w := s.weight(row)
		miss := w * (s.bad(row) - badRate)
		total += w
		squares += w * w
		squaredErrors += miss * miss
	}
	if badRate <= 0 || badRate >= 1 {
		return total * total / squares
	}
	return badRate * (1 - badRate) * total * total / squaredErrors
}

// JeffreysInterval bounds a rate seen in a number of trials, which need not be whole.
// It holds the middle 95% of Beta(events + 1/2, others + 1/2).
func JeffreysInterval(rate, trials float64) (low, high float64) {
	a, b := rate*trials+0.5, (1-rate)*trials+0.5
	low, high = 0, 1
	if rate > 0 {
		low = mathext.InvRegIncBeta(a, b, 0.025)
	}
	if rate < 1 {
		high = mathext.InvRegIncBeta(a, b, 0.975)
	}
	return low, high
}
