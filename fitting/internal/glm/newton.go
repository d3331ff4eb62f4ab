package glm

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	maxIterations = 100
	// From largeRows on, a fit starts from the answer on every pilotStride-th block.
	largeRows   = 100_000
	pilotStride = 16
	// A fit has converged when a step moves no term's part of the index by more
	// than the tolerance. That step is still taken, which squares the error.
	tolerance      = 1e-8
	largeTolerance = 1e-5
	pilotTolerance = 3e-2
)

// Problem is a binary regression by weighted maximum likelihood.
type Problem struct {
	X       Matrix
	Y       []float64 // the share of successes in each row, from 0 to 1
	Weights []float64 // nil means 1 throughout
	Probit  bool      // in place of the logit link
	Start   []float64 // optional
	// Penalty, if set, takes beta' Penalty beta / 2 off the log-likelihood. Every
	// information matrix, given or returned, then includes it.
	Penalty *mat.Dense
	// Information at Start, if the caller has it, spares the first pass most of its work.
	Information *mat.Dense
	// Slack is how far from the answer a large fit may stop, to save a pass. Zero
	// means about 1e-10. Small fits are cheap, and always exact.
	Slack float64
}

// Solution is a converged fit.
type Solution struct {
	Beta        []float64
	Information *mat.Dense // minus the Hessian of the log-likelihood
	Inverse     *mat.Dense // of Information
}

// CollinearError reports columns that the others determine.
type CollinearError struct{ Aliases []Alias }

func (e *CollinearError) Error() string {
	return fmt.Sprintf("column %d is determined by the columns before it", e.Aliases[0].Column)
}

// SeparationError reports a likelihood with no maximum.
type SeparationError struct {
	Column int // the one whose coefficient runs away fastest
}

func (e *SeparationError) Error() string {
	return fmt.Sprintf("column %d separates the classes", e.Column)
}

// Fit solves the problem by Newton's method. It fails with a [*CollinearError], a
// [*SeparationError] or the context's error, and never returns an unconverged fit.
func Fit(ctx context.Context, p Problem) (*Solution, error) {
	zero := make([]float64, p.X.Width())
	start, known, limit := p.Start, p.Information, tolerance
	if p.X.Len >= largeRows {
		limit = max(largeTolerance, math.Sqrt(p.Slack))
		if pilot := p.pilot(ctx); pilot != nil {
			start, known = pilot, nil
		}
	}
	if start != nil {
		if solution, err := p.newton(ctx, start, known, 1, limit); err == nil {
			return solution, nil
		}
	}
	// Only from zero, where all rows count alike, can the two failures be told apart.
	return p.newton(ctx, zero, nil, 1, limit)
}

// pilot returns the answer on a part of the rows, or nil if that is no better a
// start than Start: it fails, or lies within its own noise of Start.
func (p Problem) pilot(ctx context.Context) []float64 {
	const noise = 4 // standard errors
	from := p.Start
	if from == nil {
		from = make([]float64, p.X.Width())
	}
	fit, err := p.newton(ctx, from, nil, pilotStride, pilotTolerance)
	if err != nil {
		return nil
	}
	meanWeight := 1.0
	if p.Weights != nil {
		meanWeight = floats.Sum(p.Weights[:p.X.Len]) / float64(p.X.Len)
	}
	move := floats.SubTo(make([]float64, len(from)), fit.Beta, from)
	if floats.Dot(move, Times(fit.Information, move))/meanWeight < noise*noise*float64(len(from)) && p.Start != nil {
		return nil
	}
	return fit.Beta
}

func (p Problem) newton(ctx context.Context, start []float64, known *mat.Dense, stride int, limit float64) (*Solution, error) {
	beta := slices.Clone(start)
	gradient, information := p.derivatives(beta, known, stride)
	spread := make([]float64, len(beta))
	for j := range spread {
		spread[j] = math.Sqrt(information.At(j, j) / information.At(0, 0))
	}
	var step []float64
	for iteration := range maxIterations {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		inverse, aliases := Invert(information)
		if aliases != nil && iteration == 0 {
			return nil, &CollinearError{aliases}
		}
		if aliases != nil {
			break
		}
		step = Times(inverse, gradient)
		if _, size := largestMove(step, spread, 0); size < limit {
			if column, flat := flattest(inverse, information, spread); flat {
				return nil, &SeparationError{column}
			}
			floats.Add(beta, step)
			return &Solution{beta, information, inverse}, nil
		}
		beta, gradient, information = p.climb(beta, step, information, stride)
	}
	column, _ := largestMove(step, spread, min(1, len(step)-1))
	return nil, &SeparationError{column}
}

func largestMove(step, spread []float64, from int) (column int, size float64) {
	column = from
	for j := from; j < len(step); j++ {
		if move := math.Abs(step[j]) * spread[j]; move > size || math.IsNaN(move) {
			column, size = j, move
		}
	}
	return column, size
}

// flattest catches a fit that stopped only because the probabilities of separated
// rows rounded to 1, which leaves their column with next to no information.
func flattest(inverse, information *mat.Dense, spread []float64) (column int, flat bool) {
	errors := make([]float64, len(spread))
	for j := range errors {
		errors[j] = math.Sqrt(inverse.At(j, j) * information.At(0, 0))
	}
	column, size := largestMove(errors, spread, min(1, len(spread)-1))
	return column, size > 1/math.Sqrt(minPivot)*10
}

// climb takes the step, halving it until the likelihood has risen. It needs no
// logarithms to tell: the likelihood is concave, so it has risen if it is still
// rising, or if it is close to the parabola that the step assumed.
func (p Problem) climb(from, step []float64, before *mat.Dense, stride int) (beta, gradient []float64, information *mat.Dense) {
	assumed := floats.Dot(step, Times(before, step))
	beta = make([]float64, len(from))
	for length := 1.0; ; length /= 2 {
		floats.AddScaledTo(beta, from, length, step)
		gradient, information = p.derivatives(beta, nil, stride)
		slope, curvature := floats.Dot(step, gradient), floats.Dot(step, Times(information, step))
		if slope >= 0 || slope > -assumed/2 && curvature > assumed/2 || length < 1e-12 {
			return beta, gradient, information
		}
	}
}

// derivatives sums the information only if it is not known.
func (p Problem) derivatives(beta []float64, known *mat.Dense, stride int) (gradient []float64, information *mat.Dense) {
	grams := 1
	if known != nil {
		grams = 0
	}
	sums := p.X.Sum(Pass{Stride: stride, Betas: [][]float64{beta}, Vectors: 1, Grams: grams, Visit: func(b *Block) {
		index := b.Index[0]
		y, slope, curvature := p.Y[b.Start:][:len(index)], b.Vector[0][:len(index)], index
		if known == nil {
			curvature = b.Gram[0][:len(index)]
		}
		if p.Probit {
			for i, z := range index {
				up, down := Mills(z), Mills(-z)
				slope[i] = y[i]*up - (1-y[i])*down
				curvature[i] = y[i]*up*(up+z) + (1-y[i])*down*(down-z)
			}
		} else {
			Sigmoid(index)
			for i, probability := range index {
				slope[i], curvature[i] = y[i]-probability, probability*(1-probability)
			}
		}
		if p.Weights != nil {
			for i, weight := range p.Weights[b.Start:][:len(index)] {
				slope[i] *= weight
				curvature[i] *= weight
			}
		}
	}})
	gradient = sums.Vector[0]
	if p.Penalty != nil {
		floats.Sub(gradient, Times(p.Penalty, beta))
	}
	if known != nil {
		return gradient, known
	}
	if p.Penalty != nil {
		sums.Gram[0].Add(sums.Gram[0], p.Penalty)
	}
	return gradient, sums.Gram[0]
}
