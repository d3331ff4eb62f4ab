package fitting

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/scorebook/scorebook/internal/plural"
)

// fitAugmentation weights each financed row by one over the financed share of its
// score band (Ehrhardt et al. C.3).
func fitAugmentation(s *fitState) (*estimate, error) {
	f, scoreBands := s.units, s.scoreBands()
	n := scoreBands.len()
	bands := scoreBands.ofEach(s.probabilities(f))
	byBin := f.countBy(bands, n)
	factors := make([]float64, n)
	for band, t := range byBin {
		factors[band] = t.all() / t.Weight()
	}
	e, err := weightedFit(s, f, func(unit int) float64 { return factors[bands[unit]] })
	if err != nil {
		return nil, err
	}
	var unfinanced []string
	orphans := 0
	for band, t := range byBin {
		e.bands = append(e.bands, newBand(scoreBands.name(band), t, map[string]float64{"weight": factors[band]}))
		if t.Rows == 0 && t.rejectedRows > 0 {
			unfinanced = append(unfinanced, fmt.Sprintf("band %d", band+1))
			orphans += t.rejectedRows
		}
	}
	if orphans > 0 {
		e.warn(warnCaution, "no financed row is in %s, so nobody stands for %s", listNames(unfinanced), plural.Of(orphans, "reject"))
	}
	e.warnOfLopsidedBands(s.options)
	return e, nil
}

// weightedFit fits on the financed units, with each one's weight times a factor.
func weightedFit(s *fitState, f *frame, factor func(unit int) float64) (*estimate, error) {
	weights := make([]float64, f.financed)
	var sum, squares, largest float64
	for unit := range weights {
		own := factor(unit)
		weight := f.weight(unit) * own
		weights[unit], sum, squares = weight, sum+weight, squares+weight*weight/f.size(unit)
		if own > largest {
			largest = own
		}
	}
	fit, err := s.refit(f, f.good, weights, s.base.Beta)
	if err != nil {
		return nil, err
	}
	e := s.logit(fit.Beta, sandwichErrors, func() (*mat.Dense, error) { return f.sandwich(fit, f.good, weights), nil })
	e.learnt = &completedSample{f.sample, f.good, weights}
	effective := sum * sum / squares // Kish's
	e.diagnostics["effective_sample_size"], e.diagnostics["max_weight"] = effective, largest
	if effective < float64(f.total.Rows)/4 {
		e.warn(warnCaution, "weights of up to %.3g leave an effective sample of %.0f out of %d financed rows", largest, effective, f.total.Rows)
	}
	return e, nil
}
