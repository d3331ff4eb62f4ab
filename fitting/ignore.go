package fitting

// fitIgnore is logistic regression on the financed rows (Ehrhardt et al. 3.2).
func fitIgnore(s *fitState) (*estimate, error) {
	method, covariance := s.units.plainErrors(s.base)
	return s.logit(s.base.Beta, method, covariance), nil
}
