package fitting

// fitParcelling gives each reject the label 1 - min(1, e(1 - p)), where e is its
// band's prudence factor, and fits on everyone (Ehrhardt et al. C.5).
func fitParcelling(s *fitState) (*estimate, error) {
	f, p := s.units, s.probabilities(s.units)
	labels := f.complete(func(unit int) float64 { return s.options.prudent(p[unit]) })
	fit, err := s.fitCompleted(labels)
	if err != nil {
		return nil, err
	}
	e := s.logit(fit.Beta, twoStepErrors, s.twoStep(fit, labels, func(unit int) float64 {
		if labels[unit] == 0 {
			return 0
		}
		return s.options.prudence(p[unit]) * p[unit] * (1 - p[unit])
	}))
	e.setLabels(f.sample, labels)
	e.bands = parcels(s, labels)
	return e, nil
}

func (o Options) prudence(p float64) float64 {
	factors := o.Prudence
	if len(factors) == 1 {
		return factors[0]
	}
	return factors[bandOf(p, len(factors))]
}

// prudent returns a reject's probability of good, given a financed applicant's.
func (o Options) prudent(p float64) float64 { return 1 - min(1, o.prudence(p)*(1-p)) }

// parcels tabulates the rejects' labels by score band.
func parcels(s *fitState, labels []float64) []Band {
	f, n := s.units, s.options.Bands
	bands, inferredBad := bandsOf(s.probabilities(f), n), make([]float64, n)
	for unit := f.financed; unit < f.len(); unit++ {
		inferredBad[bands[unit]] += f.weight(unit) * (1 - labels[unit])
	}
	var table []Band
	for band, t := range f.countBy(bands, n) {
		table = append(table, newBand(probabilityBandName(band, n), t, map[string]float64{
			"prudence":          s.options.prudence((float64(band) + 0.5) / float64(n)),
			"inferred_bad_rate": inferredBad[band] / t.rejected,
		}))
	}
	return table
}
