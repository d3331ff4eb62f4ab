package fitting

import "github.com/scorebook/scorebook/fitting/internal/smooth"

// A learner is the source of a smooth fit's curves. Most strategies take theirs from
// the loans, and differ only afterwards. The strategy anchored has a learner of its own.
type learner interface {
	// begin refuses rows or options that it cannot learn from, and may adjust the options.
	begin(s *fitState) error
	// barred says why a column may not be on the card even if the user names it, or returns "".
	barred(s *fitState, c *Column) string
	// varies reports whether a feature has values to tell apart.
	varies(f *feature) bool
	// vouchFor returns the features that stay whatever the outcomes say, by position,
	// each with the p-value of the evidence for it.
	vouchFor(s *fitState, features []*smooth.Feature, named []bool) (map[int]float64, error)
	// fitCurves fits the features together. The selection may hand it their model of the outcomes.
	fitCurves(s *fitState, features []*fineFeature, ofOutcomes *smooth.Model) (*smoothFit, error)
	// strength is a feature's worth, on the scale of information value.
	strength(f steppedFeature) float64
	// finish readies the state for its strategies, once the curves are final.
	finish(s selector) error
}

// fromLoans learns from the outcomes of the financed rows alone.
type fromLoans struct{}

func (fromLoans) begin(*fitState) error { return nil }

func (fromLoans) barred(*fitState, *Column) string { return "" }

func (fromLoans) varies(f *feature) bool { return f.occupied() > 1 }

func (fromLoans) vouchFor(*fitState, []*smooth.Feature, []bool) (map[int]float64, error) {
	return map[int]float64{}, nil
}

func (fromLoans) fitCurves(s *fitState, features []*fineFeature, ofOutcomes *smooth.Model) (*smoothFit, error) {
	if ofOutcomes != nil {
		return &smoothFit{model: ofOutcomes}, nil
	}
	model, err := s.fitTo(s.outcomes(), basesOf(features), nil)
	return &smoothFit{model: model}, err
}

func (fromLoans) strength(f steppedFeature) float64 { return f.iv }

// finish fits the financed-only model on the steps.
func (fromLoans) finish(s selector) error { return s.fitFinanced(Smooth, s.curves.coefficients()) }
