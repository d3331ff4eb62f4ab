package fitting

// fitParcelling gives each reject the label 1 - min(1, e(1 - p)), where e is its
// band's prudence factor, and fits on everyone (Ehrhardt et al. C.5).
func fitParcelling(s *fitState) (*estimate, error) {
	f, p, prudence := s.units, s.probabilities(s.units), s.prudence()
	labels := f.complete(func(unit int) float64 { return prudence.label(p[unit]) })
	fit, err := s.fitCompleted(labels)
	if err != nil {
		return nil, err
	}
	e := s.logit(fit.Beta, twoStepErrors, s.twoStep(fit, labels, func(unit int) float64 {
		if labels[unit] == 0 {
			return 0
		}
		return prudence.at(p[unit]) * p[unit] * (1 - p[unit])
	}))
	e.setLabels(f.sample, labels)
	prudence.tabulate(s, e)
	return e, nil
}

// prudence holds the factors on a reject's probability of bad: one, or one for each band.
type prudence struct {
	bands   scoreBands
	factors []float64
}

func (s *fitState) prudence() prudence { return prudence{s.scoreBands(), s.options.Prudence} }

func (r prudence) inBand(band int) float64 { return r.factors[min(band, len(r.factors)-1)] }

func (r prudence) at(p float64) float64 { return r.inBand(int(r.bands.of(p))) }

// label returns a reject's probability of good, given a financed applicant's.
func (r prudence) label(p float64) float64 { return 1 - min(1, r.at(p)*(1-p)) }

// tabulate gives an estimate its table of the rejects' labels by score band.
func (r prudence) tabulate(s *fitState, e *estimate) {
	f, p := s.units, s.probabilities(s.units)
	bands, inferredBad := r.bands.ofEach(p), make([]float64, r.bands.len())
	for unit := f.financed; unit < f.len(); unit++ {
		inferredBad[bands[unit]] += f.weight(unit) * (1 - r.label(p[unit]))
	}
	for band, t := range f.countBy(bands, r.bands.len()) {
		e.bands = append(e.bands, newBand(r.bands.name(band), t, map[string]float64{
			"prudence":          r.inBand(band),
			"inferred_bad_rate": inferredBad[band] / t.rejected,
		}))
	}
	if len(r.factors) > 1 {
		e.warnOfLopsidedBands(s.options)
	}
}
