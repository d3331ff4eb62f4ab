package fitting

import "slices"

// fitFuzzy gives each reject its probability of good as a fractional label, and
// fits on everyone (Ehrhardt et al. C.1).
func fitFuzzy(s *fitState) (*estimate, error) {
	return fuzzyFit(s, slices.Clone(s.probabilities(s.units)))
}

// fuzzyFit fits on everyone, after putting the known outcomes in place of the
// financed units' probabilities. Where those are the financed-only model's,
// [fitState.twoStep] reduces to that model's covariance.
func fuzzyFit(s *fitState, labels []float64) (*estimate, error) {
	f := s.units
	copy(labels, f.good)
	fit, err := s.fitCompleted(labels)
	if err != nil {
		return nil, err
	}
	e := s.logit(fit.Beta, twoStepErrors, s.baseCovariance)
	e.setLabels(f.sample, labels)
	return e, nil
}
