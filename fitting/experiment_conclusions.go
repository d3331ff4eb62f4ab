package fitting

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// method describes in words how the experiment was run.
func (run *experimentRun) method() []string {
	var data string
	if run.NeedsData() {
		data = fmt.Sprintf("It took %d financed loans, %d of them bad, through %d-fold cross-validation",
			run.loans.Good+run.loans.Bad, run.loans.Bad, run.Folds)
		if run.Repeats > 1 {
			data += fmt.Sprintf(" %d times", run.Repeats)
		}
	} else {
		w := run.simulatedWorld()
		data = fmt.Sprintf("It simulated %d training sets of %d and a test set of %d, with %s",
			run.Repeats, w.trainRows, w.testRows, w.description)
	}
	lender := "by a scorecard on the features that the models see (MAR)"
	switch {
	case run.Mechanism == mcar:
		lender = "by chance (MCAR)"
	case run.usesHistoricalScore():
		lender = fmt.Sprintf("by the historical score, %s (MAR if the models see all that went into it)", run.ScoreColumn)
	case run.choseHidden:
		lender = fmt.Sprintf("by a scorecard with %s, the strongest feature, which the models and the oracle do not see (MNAR)",
			run.HiddenFeature)
	case run.Mechanism == mnar:
		lender = fmt.Sprintf("by a scorecard with %s, which the models and the oracle do not see (MNAR)", run.HiddenFeature)
	}
	if run.Noise > 0 && run.Mechanism != mcar {
		lender += fmt.Sprintf(", blurred by %g standard deviations", run.Noise)
	}
	lender = "A simulated lender declined training loans " + lender + "."
	if run.hasLenderSeries() && !run.usesHistoricalScore() {
		lender += " Its card learnt from a fifth of them, which no other card saw."
	}
	return []string{
		data + ".",
		lender,
		"Their outcomes were hidden from all but the oracle. Every card was tested on other loans, declined or not.",
	}
}

// A comparison is how a series compares with ignore on a metric, averaged over the
// acceptance rates at which both were fitted.
type comparison struct {
	series string
	mean   float64
	// gain is the mean, signed so that more is better.
	gain float64
	// clear is set if the difference is beyond chance and large enough to matter.
	clear bool
	// partial is set if the series failed at a rate where ignore did not.
	partial bool
}

// A criterion is a metric on which the conclusions rest.
type criterion struct {
	metric
	subject    string
	sign       float64 // 1 if more is better, or -1
	negligible float64
}

var (
	byRanking     = criterion{giniMetric, "Ranking (Gini)", 1, 0.001}
	byProbability = criterion{brierMetric, "Probabilities (Brier score)", -1, 0.0001}
)

// comparisons lists the other series that have figures, the best first. A lead must clear an
// interval widened for their number (Bonferroni), or one of a dozen would often win by luck.
func (r *results) comparisons(others []series, c criterion) (comparisons []comparison) {
	for _, s := range others {
		sums, rates, partial := make([]float64, len(s.byRate[0])), 0.0, false
		for rate := range r.rates {
			if differences := r.differences(s, rate, c.metric); differences != nil {
				floats.Add(sums, differences)
				rates++
			} else if allFitted(r.series[ignoreAt].byRate[rate]) {
				partial = true
			}
		}
		if rates > 0 {
			floats.Scale(1/rates, sums)
			mean, margin := r.interval(sums, usualMiss)
			if c.sign*mean > 0 {
				_, margin = r.interval(sums, usualMiss/float64(len(others)))
			}
			comparisons = append(comparisons, comparison{s.name, mean, c.sign * mean, math.Abs(mean) > max(margin, c.negligible), partial})
		}
	}
	slices.SortStableFunc(comparisons, func(x, y comparison) int { return cmp.Compare(y.gain, x.gain) })
	return comparisons
}

func (s comparison) wins() bool  { return s.clear && s.gain > 0 }
func (s comparison) loses() bool { return s.clear && s.gain < 0 }

// conclusions says what the figures show, and ends with what to do.
func (run *experimentRun) conclusions(r *results) []string {
	lines := append([]string{r.costOfHiding()}, r.againstLender()...)
	if rate := slices.IndexFunc(r.series[ignoreAt].byRate, func(folds []result) bool { return !allFitted(folds) }); rate >= 0 {
		lines = append(lines, fmt.Sprintf("Nothing is compared where ignore itself could not be fitted, as at %s.", percent(r.rates[rate])))
	}
	others := r.series[ignoreAt+1:]
	if len(others) == 0 {
		return lines
	}
	ranking, probability := r.comparisons(others, byRanking), r.comparisons(others, byProbability)
	if len(ranking) == 0 {
		return append(lines, "No other strategy could be fitted, so nothing was compared with ignore.")
	}
	lines = append(lines, "Averaged over the acceptance rates, and asking more of a lead the more strategies were tried:",
		describeComparisons(byRanking, ranking), describeComparisons(byProbability, probability))
	if len(run.Sweep) > 0 {
		lines = append(lines, run.bestPrudence(r))
	}
	if !run.NeedsData() {
		return lines
	}
	return append(lines, advice(ranking, probability),
		"This holds for the simulated lender. Your real rejects lie beyond every loan here, and only a rollout with a control group can test a card on them.")
}

// lowestRate returns the position of the lowest acceptance rate at which ignore has figures.
func (r *results) lowestRate() int {
	rate := len(r.rates) - 1
	for !allFitted(r.series[ignoreAt].byRate[rate]) {
		rate--
	}
	return rate
}

// againstLender compares the score that a new card would replace with ignore and anchored.
func (r *results) againstLender() []string {
	rate := r.lowestRate()
	if r.lender == nil || !allFitted(r.lender[0].byRate[rate]) {
		return nil
	}
	line := fmt.Sprintf("The lender's own score, which a new card must beat, has %.3f", stat.Mean(r.lender[0].values(rate, giniMetric), nil))
	for _, s := range r.series {
		if ginis := s.values(rate, giniMetric); s.name == anchoredStrategy && ginis != nil {
			line += fmt.Sprintf(", and anchored %.3f", stat.Mean(ginis, nil))
		}
	}
	return []string{line + "."}
}

// costOfHiding compares ignore with the oracle at the lowest rate that has figures.
func (r *results) costOfHiding() string {
	rate := r.lowestRate()
	gap, margin := r.interval(r.differences(r.series[oracleAt], rate, giniMetric), usualMiss)
	return fmt.Sprintf("With %s accepted, ignore has a Gini of %.3f and the oracle %.3f: the hidden outcomes are worth %.3f (%.3f to %.3f).",
		percent(r.rates[rate]), stat.Mean(r.series[ignoreAt].values(rate, giniMetric), nil),
		stat.Mean(r.series[oracleAt].values(rate, giniMetric), nil), gap, gap-margin, gap+margin)
}

func describeComparisons(c criterion, comparisons []comparison) string {
	var better, worse []string
	for _, s := range comparisons {
		text := fmt.Sprintf("%s (%+.4f)", s.series, s.mean)
		if s.partial {
			text = fmt.Sprintf("%s (%+.4f where it could be fitted)", s.series, s.mean)
		}
		if s.wins() {
			better = append(better, text)
		} else if s.loses() {
			worse = append(worse, text)
		}
	}
	switch {
	case len(better)+len(worse) == 0:
		return fmt.Sprintf("- %s: no strategy is clearly better or worse than ignore.", c.subject)
	case len(better) == 0:
		return fmt.Sprintf("- %s: none is clearly better than ignore. Worse: %s.", c.subject, strings.Join(worse, ", "))
	case len(worse) == 0:
		return fmt.Sprintf("- %s: better than ignore: %s. None is clearly worse.", c.subject, strings.Join(better, ", "))
	}
	return fmt.Sprintf("- %s: better than ignore: %s. Worse: %s.", c.subject, strings.Join(better, ", "), strings.Join(worse, ", "))
}

// advice names the best strategy that wins on one criterion and does not lose on the other.
func advice(ranking, probability []comparison) string {
	for _, s := range slices.Concat(ranking, probability) {
		loses := func(other comparison) bool { return other.series == s.series && other.loses() }
		if s.wins() && !slices.ContainsFunc(ranking, loses) && !slices.ContainsFunc(probability, loses) {
			name, factor, swept := strings.Cut(s.series, ":")
			if swept {
				name += " with --prudence " + factor
			}
			return fmt.Sprintf("Try %s as a challenger to ignore.", name)
		}
	}
	return "Keep ignore: nothing here gives a reason to infer the rejects' outcomes."
}

// bestPrudence names the factor with the lowest Brier score at each rate. Ignore
// takes part as the factor 1, which gives its card.
func (run *experimentRun) bestPrudence(r *results) string {
	factors := append([]float64{1}, run.Sweep...)
	swept := append([]series{r.series[ignoreAt]}, r.series[len(r.series)-len(run.Sweep):]...)
	var bests []string
	for rate, acceptance := range r.rates {
		best, lowest := 0.0, math.Inf(1)
		for i, s := range swept {
			if values := s.values(rate, brierMetric); values != nil && stat.Mean(values, nil) < lowest {
				best, lowest = factors[i], stat.Mean(values, nil)
			}
		}
		if best > 0 {
			bests = append(bests, fmt.Sprintf("%g at %s", best, percent(acceptance)))
		}
	}
	return "Among the swept prudence factors and 1, which is ignore, the lowest Brier score comes from " + strings.Join(bests, ", ") + "."
}

func percent(share float64) string { return fmt.Sprintf("%.4g%%", 100*share) }
