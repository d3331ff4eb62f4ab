package fitting

import "github.com/scorebook/scorebook/internal/fault"

// fitBureau fits on the financed rows and on the rejects that have an outside
// outcome (Nguyen 2.2). The other rejects stay out.
func fitBureau(s *fitState) (*estimate, error) {
	labelled := s.train
	if len(s.data.Bureau) > 0 {
		labelled = s.train.where(s.data, func(row int32, label Label) (Label, bool) {
			if label == Unknown {
				label = s.data.Bureau[row]
			}
			return label, label != Unknown
		})
	}
	matchedRows := labelled.financed - s.train.financed
	if matchedRows == 0 {
		return nil, fault.Invalid("no reject has a bureau outcome; import some")
	}
	e, err := s.fitOn(labelled)
	if err != nil {
		return nil, err
	}
	own := s.train.total
	matched := labelled.total.Weight() - own.Weight()
	rate := min(matched/own.rejected, 1)
	e.rejectsBadRate = new(min(max((labelled.total.Bad-own.Bad)/matched, 0), 1))
	e.diagnostics["matched_rows"], e.diagnostics["match_rate"] = float64(matchedRows), rate
	if rate < 0.5 {
		e.warn(warnCaution, "only %.0f%% of the rejects have a bureau outcome, and those who got no loan elsewhere are likely the riskiest",
			100*rate)
	}
	return e, nil
}

// fitOn is logistic regression on another sample's known outcomes.
func (s *fitState) fitOn(other *sample) (*estimate, error) {
	f := newFrame(other, s.design)
	fit, err := s.refit(f, f.good, f.weights, s.base.Beta)
	if err != nil {
		return nil, err
	}
	method, covariance := f.plainErrors(fit)
	e := s.logit(fit.Beta, method, covariance)
	e.hasEvidence = true
	e.learnt = &completedSample{units: other, good: other.good}
	return e, nil
}
