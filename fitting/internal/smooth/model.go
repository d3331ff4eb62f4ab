package smooth

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scorebook/scorebook/fitting/internal/glm"
)

// Model is a fit at the mode of its posterior. Its curves are in log-odds of 1.
type Model struct {
	rows       *rows
	prior      *prior
	parameters []float64
	// The likelihood near the mode is a parabola: it has this information, and at
	// coefficients of zero it would have this slope.
	information *mat.Dense
	slopeAtZero []float64
	covariance  *mat.Dense // of the parameters
}

// ErrNotConverged reports a fit that found no mode.
var ErrNotConverged = errors.New("the smooth fit did not converge")

// Fit fits the features' curves together. They are pulled toward a multiple of the
// anchor, which must be of the same features, or toward zero if it is nil. Where the
// residuals show that a curve jumps, it gives the curve that term and fits again.
func Fit(ctx context.Context, target Target, features []*Feature, anchor *Anchor) (*Model, error) {
	const maxRefits = 2
	for refits := 0; ; refits++ {
		m, err := fitTerms(ctx, target, features, anchor)
		if err != nil || refits == maxRefits {
			return m, err
		}
		features = m.withJumps()
		if features == nil {
			return m, nil
		}
	}
}

// fitTerms fits the terms that the features have.
func fitTerms(ctx context.Context, target Target, features []*Feature, anchor *Anchor) (*Model, error) {
	all := newRows(target, features)
	thinned := all.thinned()
	m := newModel(all, anchor)
	// Many rows pin the coefficients down, so the prior matters less and is learnt sooner.
	const learningSteps, largeLearningSteps = 5, 2
	if thinned != all {
		// A rough answer from few rows saves passes over them all.
		m.rows = thinned
		if err := m.climb(ctx, thinned, 0, float64(all.width())); err != nil {
			return nil, err
		}
		m.rows = all
		return m, m.climb(ctx, thinned, largeLearningSteps, 0.05*float64(all.width()))
	}
	return m, m.climb(ctx, all, learningSteps, 0.01)
}

func newModel(r *rows, anchor *Anchor) *Model {
	m := &Model{rows: r, prior: newPrior(r, anchor), parameters: make([]float64, r.width()+1)}
	m.parameters[0] = math.Log(r.classes[1] / r.classes[0])
	return m
}

// climb is Newton's method. The gradient comes from all the model's rows, so the
// answer does too. The information only sets the steps' direction, and comes from
// the thinned rows. The prior's variances are learnt in the first learningSteps. It
// stops when a step would raise the log-posterior by less than half the tolerance.
func (m *Model) climb(ctx context.Context, thinned *rows, learningSteps int, tolerance float64) error {
	const (
		maxSteps = 200
		// staleMove is the variance of a change in log-odds that outdates the information.
		staleMove = 0.01
	)
	beta := m.coefficients()
	gradient, stale := m.rows.gradient(beta), true
	for taken := range maxSteps {
		if err := ctx.Err(); err != nil {
			return err
		}
		if stale {
			m.information = thinned.information(beta, m.rows.scale)
		}
		if stale || taken <= learningSteps {
			var err error
			if m.covariance, err = m.prior.covariance(m.information); err != nil {
				return err
			}
		}
		slope := m.prior.slope(m.parameters, gradient)
		step := glm.Times(m.covariance, slope)
		promised := floats.Dot(step, slope)
		if promised < tolerance && taken >= learningSteps {
			floats.Add(m.parameters, step)
			m.slopeAtZero = floats.AddTo(gradient, gradient, glm.Times(m.information, beta))
			return nil
		}
		var shortened bool
		gradient, shortened = m.advance(step, promised)
		beta = m.coefficients()
		stale = shortened || promised > staleMove*m.information.At(0, 0) || taken > 2*learningSteps+8
		if taken < learningSteps {
			m.prior.learn(m.rows, m.parameters, m.covariance)
		}
	}
	return ErrNotConverged
}

// advance takes a step, halved as often as it overshoots, and returns the gradient there.
func (m *Model) advance(step []float64, promised float64) (gradient []float64, shortened bool) {
	from := slices.Clone(m.parameters)
	for length := 1.0; ; length /= 2 {
		floats.AddScaledTo(m.parameters, from, length, step)
		gradient = m.rows.gradient(m.coefficients())
		if floats.Dot(step, m.prior.slope(m.parameters, gradient)) > -promised/2 || length < 1e-6 {
			return gradient, length < 1
		}
	}
}

func (m *Model) coefficients() []float64 { return m.prior.coefficients(m.parameters) }

// Intercept returns the mean log-odds of all applicants.
func (m *Model) Intercept() float64 { return m.parameters[0] }

// Curve returns the curve of feature i.
func (m *Model) Curve(i int) *Curve {
	return m.rows.features[i].curve(m.rows.own(i, m.coefficients()))
}

// Penalty returns twice what feature i's curve costs in log-prior, in units of the
// target's own weights. Scaling the curve by b would cost b² times as much.
func (m *Model) Penalty(i int) (penalty float64) {
	precisions := m.rows.own(i, m.prior.precisions)
	for k, deviation := range m.rows.own(i, m.parameters) {
		penalty += precisions[k] * deviation * deviation
	}
	return penalty / m.rows.scale
}

// Covariance returns the posterior covariance of the intercept and of one weighted
// sum of each feature's curve, the weights being by cell.
func (m *Model) Covariance(weights []*Curve) *mat.Dense {
	last := m.rows.width()
	sums := mat.NewDense(1+len(weights), last+1, nil)
	sums.Set(0, 0, 1)
	for i, f := range m.rows.features {
		row := sums.RawRowView(1 + i)
		for k, t := range f.terms {
			row[m.rows.starts[i]+k] = floats.Dot(weights[i][:], t.values[:])
		}
		row[last] = floats.Dot(row[:last], m.prior.anchor)
	}
	return glm.Sandwich(sums, m.covariance)
}

// Multiple returns the multiple of the policy's score that the model estimated, and its standard error.
func (m *Model) Multiple() (multiple, stdError float64) {
	last := m.rows.width()
	return m.parameters[last], math.Sqrt(m.covariance.At(last, last))
}

// Posterior returns the model's terms after the intercept, and the covariance of the intercept and their coefficients.
func (m *Model) Posterior() ([]glm.Term, *mat.Dense) {
	last := m.rows.width()
	coefficients := mat.NewDense(last, last+1, nil)
	for j, anchor := range m.prior.anchor {
		coefficients.Set(j, j, 1)
		coefficients.Set(j, last, anchor)
	}
	return m.rows.terms(), glm.Sandwich(coefficients, m.covariance)
}
