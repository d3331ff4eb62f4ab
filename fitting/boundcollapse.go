package fitting

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scorebook/scorebook/internal/fault"
)

// fitBoundCollapse bounds each score band's bad rate, collapses the bounds to an
// estimate through a model of the missing outcomes, and imputes the band's rejects
// at that rate (Chen and Åstebro 3 to 5). Each imputation draws the financed bad
// rates afresh, and the financed-only model too where it forms the bands.
func fitBoundCollapse(s *fitState) (*estimate, error) {
	o, rng := s.options, random(s.options.Seed, "bound-collapse")
	f, scores, edges, err := bandScores(s)
	if err != nil {
		return nil, err
	}
	n := len(edges) - 1
	bandAt := func(score float64) int {
		band, _ := slices.BinarySearch(edges[1:n], score)
		return band
	}
	byBin := make([]binCounts, n)
	for unit, score := range scores {
		if !math.IsNaN(score) {
			f.add(&byBin[bandAt(score)], unit)
		}
	}
	drawScores := func() []float64 { return scores }
	if o.ScoreColumn == "" {
		if drawScores, err = posterior(s, f, rng); err != nil {
			return nil, err
		}
	}
	e, err := impute(s, f, rng, func() func(int) float64 {
		drawn, scores := redraw(byBin, rng), drawScores()
		rates, _ := mechanism(drawn, edges, o)
		for band, t := range drawn {
			_, _, rates[band] = collapse(t, rates[band], o.Prior)
		}
		return func(unit int) float64 { return 1 - rates[bandAt(scores[unit])] }
	})
	if err != nil {
		return nil, err
	}
	rates, line := mechanism(byBin, edges, o)
	for band, t := range byBin {
		lower, upper, estimate := collapse(t, rates[band], o.Prior)
		e.bands = append(e.bands, newBand(fmt.Sprintf("(%.6g, %.6g]", edges[band], edges[band+1]), t,
			map[string]float64{"lower": lower, "upper": upper, "mechanism": rates[band], "estimate": estimate}))
	}
	e.diagnostics["line_intercept"], e.diagnostics["line_slope"] = line[0], line[1]
	if line[1] == 0 {
		e.warn(warnCaution, "the financed bad rates show no slope across the bands, so one rate is extrapolated to all")
	}
	e.warnOfLopsidedBands(o)
	e.hasEvidence = o.ScoreColumn != ""
	return e, nil
}

// bandScores returns each unit's score (NaN if a financed row has none) and the
// edges of the bands, the outermost included.
func bandScores(s *fitState) (f *frame, scores, edges []float64, err error) {
	o, low, high := s.options, 0.0, 1.0
	f = s.units
	if o.ScoreColumn == "" {
		scores = s.probabilities(f)
	} else {
		f = s.everyRow()
		if scores, low, high, err = s.historicalScores(); err != nil {
			return nil, nil, nil, err
		}
	}
	if inner := o.ScoreEdges; len(inner) > 0 {
		return f, scores, slices.Concat([]float64{min(low, inner[0])}, inner, []float64{max(high, inner[len(inner)-1])}), nil
	}
	if o.QuantileBands {
		if o.ScoreColumn == "" { // the line goes through the bands' midpoints, so the outer ones end where the scores do
			low, high = slices.Min(scores), slices.Max(scores)
		}
		return f, scores, slices.Concat([]float64{low}, f.quantiles(scores, o.Bands), []float64{high}), nil
	}
	for k := range o.Bands + 1 {
		edges = append(edges, low+(high-low)*float64(k)/float64(o.Bands))
	}
	return f, scores, edges, nil
}

func (s *fitState) historicalScores() (scores []float64, low, high float64, err error) {
	c, err := s.data.numericScoreColumn(s.options.ScoreColumn)
	if err != nil {
		return nil, 0, 0, err
	}
	scores, low, high = make([]float64, s.train.len()), math.Inf(1), math.Inf(-1)
	var financed, unscoredRejects int
	for unit, row := range s.train.rows {
		switch x := c.Numbers[row]; {
		case c.isQuantity(x):
			scores[unit], low, high = x, min(low, x), max(high, x)
			if unit < s.train.financed {
				financed++
			}
		case unit < s.train.financed:
			scores[unit] = math.NaN()
		default:
			unscoredRejects++
		}
	}
	if unscoredRejects > 0 || financed == 0 || low == high {
		return nil, 0, 0, fault.Invalid("%s %q must vary, and hold a score for every reject and some financed rows (%d rejects lack one); "+
			"fill it in, or drop the flag to band by the financed-only model", setting("score-column"), c.Name, unscoredRejects)
	}
	return scores, low, high, nil
}

// mechanism returns each band's probability that a missing outcome is bad: a line
// through the financed bad rates at the bands' midpoints, weighted by their size
// and mixed with the outside rates. It also returns the line's intercept and slope.
func mechanism(byBin []binCounts, edges []float64, o Options) (rates []float64, line [2]float64) {
	midpoint := func(band int) float64 { return (edges[band] + edges[band+1]) / 2 }
	var total binCounts
	for _, t := range byBin {
		total = total.plus(t)
	}
	var xs, ys, weights []float64 // Gonum wants weights that count rows
	for band, t := range byBin {
		if t.Rows > 0 {
			xs, ys, weights = append(xs, midpoint(band)), append(ys, t.Bad/t.Weight()), append(weights,
				t.Weight()/total.Weight()*float64(total.Rows))
		}
	}
	line[0] = ys[0]
	if len(xs) > 1 {
		line[0], line[1] = stat.LinearRegression(xs, ys, weights, false)
	}
	rates = make([]float64, len(byBin))
	for band := range rates {
		rates[band] = min(max(line[0]+line[1]*midpoint(band), 0), 1)
		if len(o.OutsideRates) > 0 {
			rates[band] += o.OutsideWeight * (o.OutsideRates[band] - rates[band])
		}
	}
	return rates, line
}

// collapse returns a band's bad rate if all its rejects are good and if all are
// bad (equation 2), and the estimate between them (equation 4).
func collapse(t binCounts, mechanism, prior float64) (lower, upper, estimate float64) {
	lower, upper = 0, 1
	if all := 2*prior + t.all(); all > 0 {
		lower, upper = (prior+t.Bad)/all, (prior+t.Bad+t.rejected)/all
	}
	return lower, upper, lower + mechanism*(upper-lower)
}

// redraw draws each band's financed bad rate from its beta posterior.
func redraw(byBin []binCounts, rng *rand.Rand) []binCounts {
	drawn := slices.Clone(byBin)
	for band, t := range byBin {
		if t.Good > 0 && t.Bad > 0 {
			perWeight := float64(t.Rows) / t.Weight()
			rate := distuv.Beta{Alpha: t.Bad * perWeight, Beta: t.Good * perWeight, Src: rng}.Rand()
			drawn[band].Good, drawn[band].Bad = (1-rate)*t.Weight(), rate*t.Weight()
		}
	}
	return drawn
}
