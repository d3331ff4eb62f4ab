package evaluation

import (
	"fmt"

	"github.com/scorebook/scorebook/internal/plural"
)

// Doubts says where a model's figures suggest that it was entered wrongly: it ranks
// risk backwards, or not at all, or its probabilities are far from the bad rate.
// IfReversed is the advice to give in the first case.
func (r Result) Doubts(ifReversed string) []string {
	const farOff = 1.5
	if r.Gini == nil {
		return nil
	}
	measured := fmt.Sprintf("on the portfolio's %s its Gini is %.3f (%.3f to %.3f)", plural.Of(r.Rows, "loan"), *r.Gini, *r.GiniLow,
		*r.GiniHigh)
	switch {
	case *r.GiniHigh < 0:
		return []string{fmt.Sprintf("%s ranks risk backwards, and would approve the riskiest applicants: %s. %s", r.Model, measured,
			ifReversed)}
	case *r.Gini < 0:
		return []string{fmt.Sprintf("%s may rank risk backwards: %s. %s", r.Model, measured, ifReversed)}
	case *r.GiniLow <= 0:
		return []string{fmt.Sprintf("%s is not shown to rank risk: %s", r.Model, measured)}
	case r.Predicted*farOff < r.BadRate && r.Predicted < r.BadRateLow, r.Predicted > r.BadRate*farOff && r.Predicted > r.BadRateHigh:
		return []string{fmt.Sprintf("%s predicts that %.1f%% of the portfolio's loans go bad, and %.1f%% did. "+
			"A cut-off on p_bad, the default one included, would be misplaced; `registry model recalibrate %[1]s` mends that",
			r.Model, 100*r.Predicted, 100*r.BadRate)}
	}
	return nil
}
