package fitting

import (
	"fmt"
	"slices"
)

// markRepeats notes each card that an earlier strategy gave too.
func markRepeats(fitted []*fittedModel) {
	firstWith := map[string]string{}
	for _, m := range fitted {
		m.Report.SameAs = firstWith[m.Card.Digest()]
		if m.Report.SameAs == "" {
			firstWith[m.Card.Digest()] = m.Strategy
		}
	}
}

// judge says so if a measured card is not fit to use.
func (s *fitState) judge(m *fittedModel) (err error) {
	if m.Report.Unfit, err = s.whyUnfit(m); err != nil || m.Report.Unfit == "" {
		return err
	}
	// Advice on the finer points of such a card would only distract, and might harm the others.
	m.warnings = slices.DeleteFunc(m.warnings, func(w warning) bool { return w.kind == warnOddsRatio || w.kind == warnWrongSign })
	m.warn(warnUnfit, "%s", m.Report.Unfit)
	return nil
}

// whyUnfit returns the plainest evidence against a card, or "".
func (s *fitState) whyUnfit(m *fittedModel) (string, error) {
	// A strategy may rightly give up a little Gini on the loans for the rejects' sake, but not this much.
	const giniLoss = 0.1
	metrics := m.Report.Metrics
	switch {
	case metrics.Gini <= 0:
		return fmt.Sprintf("it ranks the %s no better than chance (Gini %.3f)", metrics.Covers, metrics.Gini), nil
	case m.estimate.flaw != "":
		return m.estimate.flaw, nil
	case s.base == nil || m.Strategy == ignoreStrategy:
		return "", nil
	}
	plainCard, err := s.card(s.logit(s.base.Beta, "", nil))
	if err != nil {
		return "", err
	}
	plain := s.evaluator().evaluation(plainCard)
	if metrics.Gini < plain.metrics.Gini-giniLoss {
		return fmt.Sprintf("its Gini is %.3f where ignore's is %.3f", metrics.Gini, plain.metrics.Gini), nil
	}
	if inferred := metrics.InferredBadRate; inferred != nil && !m.estimate.hasEvidence {
		ofLoans := s.train.total.Bad / s.train.total.Weight()
		byIgnore := plain.train.rejectRisks(plainCard.PBad, 1).badRate(1)
		if *inferred < min(ofLoans, byIgnore)/2 {
			return fmt.Sprintf("it takes the rejects to be %.1f%% bad, where the loans are %.1f%%", 100**inferred, 100*ofLoans), nil
		}
	}
	return "", nil
}
