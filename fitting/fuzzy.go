package fitting

// fitFuzzy gives each reject its probability of good as a fractional label, and
// fits on everyone (Ehrhardt et al. C.1).
func fitFuzzy(s *study) (*estimate, error) {
	return s.fuzzyFit(s.probabilities(s.units))
}

// fuzzyFit fits on everyone, with p as the rejects' labels. Where p is the
// financed-only model's, [study.twoStep] reduces to that model's covariance.
func (s *study) fuzzyFit(p []float64) (*estimate, error) {
	f := s.units
	labels := f.complete(func(unit int) float64 { return p[unit] })
	fit, err := s.refit(f, labels, f.weights, s.base.Beta)
	if err != nil {
		return nil, err
	}
	e := s.logit(fit.Beta, twoStepErrors, s.baseCovariance)
	e.rejectsBadRate = f.inferredBadRate(labels)
	return e, nil
}
