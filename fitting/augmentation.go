package fitting

import "gonum.org/v1/gonum/mat"

// fitAugmentation weights each financed row by one over the financed share of its
// score band (Ehrhardt et al. C.3).
func fitAugmentation(s *fitState) (*estimate, error) {
	f, n := s.units, s.options.Bands
	bands := bandsOf(s.probabilities(f), n)
	byBin := f.countBy(bands, n)
	factors := make([]float64, n)
	for band, t := range byBin {
		factors[band] = t.all() / t.Weight()
	}
	e, err := weightedFit(s, f, func(unit int) float64 { return factors[bands[unit]] })
	if err != nil {
		return nil, err
	}
	for band, t := range byBin {
		name := probabilityBandName(band, n)
		e.bands = append(e.bands, newBand(name, t, map[string]float64{"weight": factors[band]}))
		if t.Rows == 0 && t.rejectedRows > 0 {
			e.warn("band %d, p in %s, has no financed row, so nobody stands for its rejects (%d)", band+1, name, t.rejectedRows)
		}
	}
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
		e.warn("weights of up to %.3g leave an effective sample of %.0f out of %d financed rows", largest, effective, f.total.Rows)
	}
	return e, nil
}
