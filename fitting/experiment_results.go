package fitting

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scorebook/scorebook/internal/fault"
)

// A metric is a position in metricNames.
type metric int

const (
	giniMetric metric = iota
	ksMetric
	brierMetric
	logScoreMetric
	errorRateMetric
	badRateMetric
)

var metricNames = [...]string{"gini", "ks", "brier", "log_score", "error_rate", "bad_rate"}

// A result is how one card did on one fold, or why there was no card.
type result struct {
	values [len(metricNames)]float64
	err    error
}

// result measures a ranking of loans. The error rate calls a loan bad where p_bad
// is above a half. The bad rate is that of the best-scored share, in which the
// loans tied at the cut-off take part pro rata.
func (r ranking) result(pBad func(score float64) float64, acceptance float64) result {
	total := r.total().Weight()
	var wrong, approvedBad float64
	room := acceptance * total
	for _, next := range slices.Backward(r) {
		if pBad(next.score) > 0.5 {
			wrong += next.Good
		} else {
			wrong += next.Bad
		}
		approved := min(room, next.Weight())
		approvedBad, room = approvedBad+approved*next.Bad/next.Weight(), room-approved
	}
	p := r.performance(pBad)
	measured := result{values: [...]float64{
		giniMetric: p.Gini, ksMetric: p.KS, brierMetric: p.Brier, logScoreMetric: p.LogScore,
		errorRateMetric: wrong / total, badRateMetric: approvedBad / (acceptance * total),
	}}
	if slices.ContainsFunc(measured.values[:], func(x float64) bool { return !isFinite(x) }) {
		return result{err: fault.Invalid("the card gives some test loans no finite score; look for extreme values, or use %s woe",
			setting("encoding"))}
	}
	return measured
}

func firstError(folds []result) error {
	for _, r := range folds {
		if r.err != nil {
			return r.err
		}
	}
	return nil
}

func allFitted(folds []result) bool { return firstError(folds) == nil }

// results holds all that an experiment measured.
type results struct {
	rates  []float64
	series []series
	// lender holds the series of the lender's own score, if it has one.
	lender []series
	// parts is the number of folds in one cross-validation, or of independent
	// training sets. Overlap is the former's ratio of test rows to training rows.
	parts, overlap float64
}

// The positions of the two series that every experiment has.
const oracleAt, ignoreAt = 0, 1

type series struct {
	name   string
	byRate [][]result // and then by fold
}

func (run *experimentRun) newResults(oracles, lenders []result) *results {
	r := &results{rates: run.Acceptance, series: []series{oracleAt: {oracleSeries, slices.Repeat([][]result{oracles}, len(run.Acceptance))}}}
	r.parts = float64(run.Repeats)
	if run.NeedsData() {
		r.parts, r.overlap = float64(run.Folds), 1/float64(run.Folds-1)
	}
	if run.hasLenderSeries() {
		r.lender = []series{{lenderSeries, slices.Repeat([][]result{lenders}, len(run.Acceptance))}}
	}
	for _, e := range run.compared {
		s := series{name: e.series}
		for range run.Acceptance {
			s.byRate = append(s.byRate, make([]result, len(run.folds)))
		}
		r.series = append(r.series, s)
	}
	return r
}

// values returns a metric on each fold, or nil if any fold failed.
func (s series) values(rate int, m metric) []float64 {
	if !allFitted(s.byRate[rate]) {
		return nil
	}
	values := make([]float64, len(s.byRate[rate]))
	for fold, r := range s.byRate[rate] {
		values[fold] = r.values[m]
	}
	return values
}

// differences returns a metric less ignore's on each fold, or nil if either failed.
func (r *results) differences(s series, rate int, m metric) []float64 {
	own, base := s.values(rate, m), r.series[ignoreAt].values(rate, m)
	if own == nil || base == nil {
		return nil
	}
	for fold := range own {
		own[fold] -= base[fold]
	}
	return own
}

// interval returns the mean over the folds and the half-width of its interval, which
// misses with the chance given. Folds that share training rows err together, so
// the mean's variance is taken as (1/parts + overlap) s², not s²/parts (Nadeau and
// Bengio 2003, "Inference for the generalization error"). Repeats steady the mean
// and s² but do not count as more parts: they bring no new loans, and intervals that
// counted them were too narrow in simulation.
func (r *results) interval(values []float64, miss float64) (mean, margin float64) {
	mean, variance := stat.MeanVariance(values, nil)
	t := distuv.StudentsT{Sigma: 1, Nu: r.parts - 1}.Quantile(1 - miss/2)
	return mean, t * math.Sqrt((1/r.parts+r.overlap)*max(variance, 0))
}

const usualMiss = 0.05

func (r *results) figures() (figures []Figure) {
	add := func(s series, rate int, name string, values []float64) {
		if values != nil {
			mean, margin := r.interval(values, usualMiss)
			figures = append(figures, Figure{s.name, r.rates[rate], name, mean, new(mean - margin), new(mean + margin)})
		}
	}
	for m, name := range metricNames {
		for _, s := range slices.Concat(r.series[:ignoreAt], r.lender, r.series[ignoreAt:]) {
			for rate := range r.rates {
				add(s, rate, name, s.values(rate, metric(m)))
				if s.name != r.series[ignoreAt].name {
					add(s, rate, name+"_diff", r.differences(s, rate, metric(m)))
				}
			}
		}
	}
	return figures
}

func (r *results) failures() (failures []Failure) {
	for _, s := range r.series {
		for rate, folds := range s.byRate {
			if failed := slices.DeleteFunc(slices.Clone(folds), func(r result) bool { return r.err == nil }); len(failed) > 0 {
				failures = append(failures, Failure{s.name, r.rates[rate], len(failed), storedText(failed[0].err)})
			}
		}
	}
	return failures
}
