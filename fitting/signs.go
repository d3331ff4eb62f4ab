package fitting

import (
	"math"
	"slices"

	"github.com/scorebook/scorebook/scorecard"
)

// runsAgainstBadRates reports whether points, given by bin, tend to be higher where the loans did worse. That
// is right where one feature corrects another, as a price does a loan's amount, and is otherwise noise.
// The ranges or groups are also judged on their own, since a large missing bin could outweigh them.
func (f *feature) runsAgainstBadRates(points func(bin int) float64) bool {
	ordinary := len(f.groups)
	if f.numeric() {
		ordinary = len(f.edges) + 1
	}
	return slices.ContainsFunc([]int{ordinary, f.numBins()}, func(bins int) bool {
		var earned, goodRates, weights []float64
		for bin, t := range f.byBin[:bins] {
			if t.Rows >= minNamedRows {
				earned = append(earned, points(bin))
				goodRates = append(goodRates, t.Good/t.Weight())
				weights = append(weights, t.Weight())
			}
		}
		return len(earned) > 1 && slices.Max(earned)-slices.Min(earned) > 1e-9 && correlation(earned, goodRates, weights) < 0
	})
}

// slopeOpposesLoans reports whether a raw number's slope gives the bad loans more points than the good, on average.
func (f *feature) slopeOpposesLoans(slope float64, train *sample) bool {
	const mostRows = 1 << 15
	var sums, weights [Bad + 1]float64
	for _, unit := range spread(0, train.financed, mostRows) {
		if x := f.Numbers[train.rows[unit]]; f.isQuantity(x) {
			sums[train.labels[unit]] += train.weight(unit) * x
			weights[train.labels[unit]] += train.weight(unit)
		}
	}
	return slope*(sums[Good]/weights[Good]-sums[Bad]/weights[Bad]) < 0
}

// warnOfSigns names the features whose points run against their own bad rates, or against their curve.
func (s *fitState) warnOfSigns(m *fittedModel) {
	reversed := map[*feature]bool{}
	for j, t := range m.estimate.design.terms {
		if t.table != nil && t.table == t.feature.effect && m.estimate.beta[j+1] < 0 {
			reversed[t.feature] = true
		}
	}
	for i, onCard := range m.Card.Definition().Features {
		f := s.features[i]
		var opposed bool
		if f.linear {
			opposed = len(onCard.Products) == 0 && f.slopeOpposesLoans(onCard.Slope, s.train)
		} else {
			opposed = f.runsAgainstBadRates(func(bin int) float64 { return onCard.Bins[bin].Points })
		}
		if opposed || reversed[f] {
			m.warn(warnWrongSign, "%s", f.Name)
			continue
		}
		for bin := range onCard.Bins {
			if s.rewardsRisk(f, onCard, bin) {
				m.warn(warnWrongSign, "%s=%s", f.Name, onCard.Bins[bin].Label())
			}
		}
	}
}

// rewardsRisk reports whether one bin earns well above its feature's average, though its own loans clearly did worse than the rest.
func (s *fitState) rewardsRisk(f *feature, onCard scorecard.Feature, bin int) bool {
	const clearZ, leastLead = 3, 0.25 // the lead is in doublings of the odds
	t, total := f.byBin[bin], s.train.total
	if t.Rows < steadyRows || f.linear || onCard.Bins[bin].Points-onCard.Average < leastLead*s.options.Scaling.PDO {
		return false
	}
	// The variance of a weight of evidence is about one over the bads plus one over the goods that the bin would have by chance.
	variance := s.train.chanceIV() * total.Weight() / t.Weight()
	return f.woe[bin] < -clearZ*math.Sqrt(variance)
}
