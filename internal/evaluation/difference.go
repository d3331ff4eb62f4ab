package evaluation

import "math"

// z95 is the normal quantile of a two-sided 95% interval.
const z95 = 1.959963984540054

// Interval is an estimate with its 95% confidence interval.
type Interval struct {
	Estimate float64 `json:"estimate"`
	Low      float64 `json:"low"`
	High     float64 `json:"high"`
}

func normalInterval(estimate, variance float64) Interval {
	margin := z95 * math.Sqrt(variance)
	return Interval{estimate, estimate - margin, estimate + margin}
}

// Difference is a model's figures less those of the first model, on the same loans.
// Pairing cancels the luck of the sample, so these intervals are narrower than the models' own.
type Difference struct {
	// Gini is nil without two good loans and two bad ones.
	Gini     *Interval `json:"gini"`
	Brier    Interval  `json:"brier"`
	LogScore Interval  `json:"log_score"`
	Profit   Interval  `json:"profit"`
}

// Differences compares each model with a baseline on the whole sample, loan by loan.
func Differences(sample Sample, baseline Model, models []Model, economics Economics) []*Difference {
	ranked := rank(sample, baseline)
	differences := make([]*Difference, len(models))
	for i, model := range models {
		differences[i] = rank(sample, model).difference(ranked, economics)
	}
	return differences
}

// difference returns nil for a single loan, which gives no interval.
func (r *ranking) difference(baseline *ranking, economics Economics) *Difference {
	if len(r.loans) < 2 {
		return nil
	}
	d := &Difference{
		Brier:    r.mean(func(row int32) float64 { return r.squaredError(row) - baseline.squaredError(row) }),
		LogScore: r.mean(func(row int32) float64 { return r.logLoss(row) - baseline.logLoss(row) }),
		Profit: r.mean(func(row int32) float64 {
			return r.profitAtBreakEven(row, economics) - baseline.profitAtBreakEven(row, economics)
		}),
	}
	if r.area != nil && r.area.rarer >= 2 {
		variance := 0.0
		for _, row := range r.loans {
			gap := r.area.influence[row] - baseline.area.influence[row]
			variance += gap * gap
		}
		d.Gini = new(normalInterval(2*(r.area.value-baseline.area.value), 4*variance))
	}
	return d
}

// mean is the weighted mean of a quantity over the loans.
func (r *ranking) mean(of func(row int32) float64) Interval {
	total, sum, squares := r.totalWeight(r.loans), 0.0, 0.0
	for _, row := range r.loans {
		sum += r.weight(row) * of(row)
	}
	mean := sum / total
	for _, row := range r.loans {
		deviation := r.weight(row) / total * (of(row) - mean)
		squares += deviation * deviation
	}
	return normalInterval(mean, squares*besselFactor(len(r.loans)))
}

func (r *ranking) squaredError(row int32) float64 {
	miss := r.bad(row) - r.pBad[row]
	return miss * miss
}

// logLoss has the floor of [fitting.Evaluate], which keeps a certain, wrong prediction finite.
func (r *ranking) logLoss(row int32) float64 {
	const least = 1e-15
	if r.bad(row) == 1 {
		return -math.Log(max(r.pBad[row], least))
	}
	return -math.Log(max(1-r.pBad[row], least))
}
