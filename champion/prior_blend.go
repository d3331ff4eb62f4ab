package champion

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A blend predicts risk from all the arms at once. It is a Bayesian logistic
// regression on their logits, each measured from break-even:
//
//	logit p_bad = b[0] + sum of b[a] * (logit p_bad[a] - logit break-even)
//
// The prior on each coefficient has a standard deviation of 1, around the plain
// average of the logits. The posterior is Laplace's approximation.
type blend struct {
	arms           []int
	breakEvenLogit float64
	coefficients   []float64
	precision      mat.Cholesky
}

func (b *blend) size() int { return len(b.arms) + 1 }

func logit(p float64) float64 {
	const least = 1e-6
	p = min(max(p, least), 1-least)
	return math.Log(p / (1 - p))
}

func (b *blend) fillTerms(scores []Score, terms []float64) {
	terms[0] = 1
	for j, arm := range b.arms {
		terms[j+1] = logit(scores[arm].PBad) - b.breakEvenLogit
	}
}

// predict returns an applicant's p_bad, and leaves the regression's terms in terms.
func (b *blend) predict(scores []Score, terms []float64) float64 {
	b.fillTerms(scores, terms)
	return logistic(floats.Dot(b.coefficients, terms))
}

// standardError returns that of a quantity with the given gradient in the coefficients.
func (b *blend) standardError(gradient []float64) float64 {
	g := mat.NewVecDense(len(gradient), gradient)
	var solved mat.VecDense
	// The only error is a warning about rounding, which the prior keeps small.
	_ = b.precision.SolveVecTo(&solved, g)
	return math.Sqrt(max(mat.Dot(g, &solved), 0))
}

// fitBlend runs Newton's method, and reports whether it converged.
func fitBlend(arms []int, breakEven float64, loans []Row) (*blend, bool) {
	b := &blend{arms: arms, breakEvenLogit: logit(breakEven)}
	size := b.size()
	priorMean := append([]float64{b.breakEvenLogit}, Even(len(arms))...)
	b.coefficients = append([]float64(nil), priorMean...)

	design, meanWeight := make([]float64, len(loans)*size), 0.0
	for i, loan := range loans {
		b.fillTerms(loan.Scores, design[i*size:(i+1)*size])
		meanWeight += loan.Weight / float64(len(loans))
	}
	const maxSteps, longestStep, tolerance = 60, 0.5, 1e-4
	for range maxSteps {
		gradient, hessian := make([]float64, size), make([]float64, size*size)
		for j := range size {
			gradient[j], hessian[j*size+j] = priorMean[j]-b.coefficients[j], 1
		}
		for i, loan := range loans {
			terms := design[i*size : (i+1)*size]
			// Weights are scaled to a mean of 1, so that they add no certainty.
			weight, pBad := loan.Weight/max(meanWeight, math.SmallestNonzeroFloat64), logistic(floats.Dot(b.coefficients, terms))
			floats.AddScaled(gradient, weight*(loan.pBad()-pBad), terms)
			for j, term := range terms {
				floats.AddScaled(hessian[j*size:(j+1)*size], weight*pBad*(1-pBad)*term, terms)
			}
		}
		var step mat.VecDense
		if !b.precision.Factorize(mat.NewSymDense(size, hessian)) || b.precision.SolveVecTo(&step, mat.NewVecDense(size, gradient)) != nil {
			return nil, false
		}
		length := mat.Norm(&step, math.Inf(1))
		floats.AddScaled(b.coefficients, min(1, longestStep/length), step.RawVector().Data)
		if length < tolerance {
			return b, true
		}
	}
	return nil, false
}
