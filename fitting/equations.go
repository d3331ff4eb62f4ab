package fitting

import (
	"slices"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/internal/fault"
)

// equations are a model of the decision and one of the outcome, each on some of
// the columns of one matrix.
type equations struct {
	*frame
	decision, outcome []int // columns; both start with the intercept
	decisionDesign    design
	warnings
}

// sameEquations uses the card's terms for both.
func sameEquations(s *fitState) *equations {
	columns := make([]int, s.units.x.Width())
	for j := range columns {
		columns[j] = j
	}
	return &equations{frame: s.units, decision: columns, outcome: columns, decisionDesign: s.design}
}

// selectionEquations models the decision on the selection features. Those on the
// card enter as they do there. The others are binned against the decision.
func selectionEquations(s *fitState) (*equations, error) {
	q := sameEquations(s)
	columns, err := s.data.columns(setting("selection-features"), s.options.SelectionFeatures)
	if err != nil {
		return nil, err
	}
	var shared, extra []*feature
	for _, c := range columns {
		if i := slices.IndexFunc(s.features, func(f *feature) bool { return f.Column == c }); i >= 0 {
			shared = append(shared, s.features[i])
		} else {
			extra = append(extra, &feature{Column: c})
		}
	}
	added, err := decisionTerms(s, extra)
	if err != nil {
		return nil, err
	}
	for _, f := range extra {
		if !slices.ContainsFunc(added, func(t term) bool { return t.feature == f }) {
			q.warn(warnDropped, "selection feature %s is left out: no split of its values tells the financed from the rejects", f.Name)
		}
	}
	union := design{terms: slices.Concat(s.design.terms, added)}
	if len(union.terms) > maxTerms {
		return nil, fault.Invalid("the two equations would have %d terms, and the limit is %d; name fewer %s",
			len(union.terms), maxTerms, setting("selection-features"))
	}
	if len(added) > 0 {
		q.frame = newFrame(s.train, union)
	} else {
		q.warn(warnCaution, "--selection-features adds nothing to the card's features, so only the assumed normal errors "+
			"identify the correction; add a feature that swayed the decision but not repayment")
	}
	if len(columns) > 0 {
		q.decision, q.decisionDesign = []int{0}, design{}
		for j, t := range union.terms {
			if j >= len(s.design.terms) || slices.Contains(shared, t.feature) {
				q.decision, q.decisionDesign.terms = append(q.decision, j+1), append(q.decisionDesign.terms, t)
			}
		}
	}
	return q, nil
}

func decisionTerms(s *fitState, features []*feature) ([]term, error) {
	if len(features) == 0 {
		return nil, nil
	}
	decided := s.train.where(s.data, func(_ int32, label Label) (Label, bool) {
		if label == Unknown {
			return Bad, true
		}
		return Good, true
	})
	if err := learnAll(s.ctx, features, decided, s.options); err != nil {
		return nil, err
	}
	useful := slices.DeleteFunc(slices.Clone(features), func(f *feature) bool { return !f.linear && f.occupied() < 2 })
	if s.options.Encoding == Smooth {
		return newDesign(useful, WoE).terms, nil
	}
	return newDesign(useful, s.options.Encoding).terms, nil
}

// matrixOf returns the given columns, of which the first is the intercept.
func (q *equations) matrixOf(columns []int) glm.Matrix {
	m := glm.Matrix{Len: q.x.Len}
	for _, j := range columns[1:] {
		m.Terms = append(m.Terms, q.x.Terms[j-1])
	}
	return m
}

// widen returns coefficients on some columns as coefficients on all.
func widen(beta []float64, columns []int, width int) []float64 {
	wide := make([]float64, width)
	for i, j := range columns {
		wide[j] = beta[i]
	}
	return wide
}

func fitDecision(s *fitState, q *equations, probit bool) (*glm.Solution, error) {
	return s.solve(q.decisionDesign, decisions,
		glm.Problem{X: q.matrixOf(q.decision), Y: q.decisionLabels(0), Weights: q.weights, Probit: probit})
}
