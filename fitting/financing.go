package fitting

import (
	"errors"
	"slices"

	"github.com/scorebook/scorebook/fitting/internal/glm"
)

// decisionLabels returns the decision as labels: margin for a reject, 1 - margin otherwise.
func (s *sample) decisionLabels(margin float64) []float64 {
	labels := slices.Repeat([]float64{1 - margin}, s.len())
	for unit := s.financed; unit < len(labels); unit++ {
		labels[unit] = margin
	}
	return labels
}

// fitFinancing returns a logistic model of the decision on the card's terms. Lenders
// do use hard cut-offs, so separation is no failure here: labels a hair inside 0
// and 1 then keep the coefficients finite.
func fitFinancing(s *fitState, f *frame, slack float64) ([]float64, error) {
	problem := glm.Problem{X: f.x, Y: f.decisionLabels(0), Weights: f.weights, Slack: slack}
	fit, err := s.solve(s.design, decisions, problem)
	if errors.Is(err, errSeparation) {
		problem.Y = f.decisionLabels(1e-5)
		fit, err = s.solve(s.design, decisions, problem)
	}
	if err != nil {
		return nil, err
	}
	return fit.Beta, nil
}
