package fitting

import (
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/scorebook/scorebook/fitting/internal/glm"
)

// fitTwins fits the outcome on the repayment score and the financing score
// together, labels the rejects from that, and goes on as fuzzy does (Ehrhardt et
// al. C.4). Both scores are linear in the same terms, so the second adds nothing.
func fitTwins(s *fitState) (*estimate, error) {
	f := s.units
	const slack = 3e-3 // the card does not depend on this score
	financing, err := fitFinancing(s, f, slack)
	if err != nil {
		return nil, err
	}
	repayment, decision := make([]float64, f.len()), make([]float64, f.len())
	f.x.Sum(glm.Pass{Betas: [][]float64{s.base.Beta, financing}, Visit: func(b *glm.Block) {
		copy(repayment[b.Start:], b.Index[0])
		copy(decision[b.Start:], b.Index[1])
	}})
	scores := glm.Matrix{Len: f.len(), Terms: []glm.Term{{Values: repayment}, {Values: decision}}}
	names := design{terms: []term{{name: "the repayment score"}, {name: "the financing score"}}}
	problem := glm.Problem{X: scores.Head(f.financed), Y: f.good, Weights: f.weights, Start: []float64{0, 1, 0}, Slack: usualSlack}
	problem.Penalty = penaltyOfScores(s.design, s.base.Beta, financing)
	twin, err := glm.Fit(s.ctx, problem)
	if errors.As(err, new(*glm.CollinearError)) || errors.As(err, new(*glm.SeparationError)) {
		// One score is a multiple of the other, as it must be with a single term.
		scores.Terms = scores.Terms[:1]
		problem.X, problem.Start = scores.Head(f.financed), problem.Start[:2]
		problem.Penalty = penaltyOfScores(s.design, s.base.Beta)
		twin, err = s.solve(names, outcomes, problem)
	}
	if err != nil {
		return nil, err
	}
	e, err := fuzzyFit(s, predict(scores, twin.Beta))
	if err != nil {
		return nil, err
	}
	e.diagnostics["repayment_score_coefficient"] = twin.Beta[1]
	if len(twin.Beta) > 2 {
		e.diagnostics["financing_score_coefficient"] = twin.Beta[2]
	}
	return e, nil
}

// penaltyOfScores restates a design's ridge for a model of an intercept and some
// scores, each given by its coefficients on the design.
func penaltyOfScores(d design, scores ...[]float64) *mat.Dense {
	penalty := d.penalty(1)
	if penalty == nil {
		return nil
	}
	coefficients := mat.NewDense(1+len(scores), len(scores[0]), nil)
	for i, beta := range scores {
		coefficients.SetRow(1+i, beta)
	}
	return glm.Sandwich(coefficients, penalty)
}
