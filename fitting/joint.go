package fitting

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/internal/fault"
)

// A joint model gives the likelihood of a row's decision and outcome from three
// numbers: a, the decision's index; b, the outcome's index; and t, which ties them.
type joint struct {
	*equations
	// at returns the likelihood of one row, for a value of t.
	at    func(t float64) func(a, b float64, label Label) contribution
	bound float64 // of t, either side of zero
}

// A contribution is one row's log-likelihood with its derivatives by (a, b, t).
type contribution struct {
	value       float64
	slope       [3]float64
	information [6]float64 // minus the second derivatives: aa, ab, bb, at, bt, tt
}

// outer returns the products of v's elements, in the order of contribution.information.
func outer(v [3]float64) [6]float64 {
	return [6]float64{v[0] * v[0], v[0] * v[1], v[1] * v[1], v[0] * v[2], v[1] * v[2], v[2] * v[2]}
}

func (c *contribution) addScaled(weight float64, other *contribution) {
	c.value += weight * other.value
	for k, slope := range other.slope {
		c.slope[k] += weight * slope
	}
	for k, information := range other.information {
		c.information[k] += weight * information
	}
}

// A point is a joint model evaluated at some parameters: the decision's
// coefficients, the outcome's, then t. Weights are scaled to average 1.
type point struct {
	parameters  []float64
	value       float64
	gradient    []float64
	information *mat.Dense
}

func (p point) dependence() float64 { return p.parameters[len(p.parameters)-1] }

// evaluate sums the rows' contributions. With squares, the information is the sum
// of the squared weighted scores, which is the meat of a sandwich.
func (m joint) evaluate(parameters []float64, squares bool) point {
	split, last, width := len(m.decision), len(parameters)-1, m.x.Width()
	row, scale := m.at(parameters[last]), float64(m.total.Rows+m.total.rejectedRows)/m.total.all()
	betas := [][]float64{widen(parameters, m.decision, width), widen(parameters[split:], m.outcome, width)}
	sums := m.x.Sum(glm.Pass{Betas: betas, Vectors: 4, Grams: 3, Totals: 3, Visit: func(b *glm.Block) {
		for i := range b.Len {
			unit := b.Start + i
			shares := [Bad + 1]float64{Unknown: 1}
			if unit < m.financed {
				shares = [Bad + 1]float64{Good: m.good[unit], Bad: 1 - m.good[unit]}
			}
			var sum contribution
			for label, share := range shares {
				if share == 0 {
					continue
				}
				c, weight := row(b.Index[0][i], b.Index[1][i], Label(label)), scale*m.weight(unit)
				if squares {
					c.information, share = outer(c.slope), share*weight/m.size(unit)
				}
				sum.addScaled(weight*share, &c)
			}
			h := &sum.information
			b.Vector[0][i], b.Vector[1][i], b.Vector[2][i], b.Vector[3][i] = sum.slope[0], sum.slope[1], h[3], h[4]
			b.Gram[0][i], b.Gram[1][i], b.Gram[2][i] = h[0], h[1], h[2]
			b.Total[0], b.Total[1], b.Total[2] = b.Total[0]+sum.value, b.Total[1]+sum.slope[2], b.Total[2]+h[5]
		}
	}})
	stack := func(a, b []float64, t float64) []float64 {
		return slices.Concat(pick(a, m.decision), pick(b, m.outcome), []float64{t})
	}
	information := mat.NewDense(last+1, last+1, nil)
	byDependence := stack(sums.Vector[2], sums.Vector[3], sums.Total[2])
	for i, j := range m.decision {
		information.SetRow(i, stack(sums.Gram[0].RawRowView(j), sums.Gram[1].RawRowView(j), byDependence[i]))
	}
	for i, j := range m.outcome {
		information.SetRow(split+i, stack(sums.Gram[1].RawRowView(j), sums.Gram[2].RawRowView(j), byDependence[split+i]))
	}
	information.SetRow(last, byDependence)
	return point{parameters, sums.Total[0], stack(sums.Vector[0], sums.Vector[1], sums.Total[1]), information}
}

// fixDependence returns the information with no terms that tie t to the other parameters.
func fixDependence(information *mat.Dense) *mat.Dense {
	held := mat.DenseCopyOf(information)
	n, _ := held.Dims()
	unit := make([]float64, n)
	unit[n-1] = 1
	held.SetRow(n-1, unit)
	held.SetCol(n-1, unit)
	return held
}

// direction returns Newton's step, damped as Marquardt does where the likelihood
// is not concave. It returns nil if no damping helps.
func (p point) direction(dependenceFixed bool) []float64 {
	gradient, information := slices.Clone(p.gradient), p.information
	if dependenceFixed {
		gradient[len(gradient)-1], information = 0, fixDependence(information)
	}
	damped := mat.DenseCopyOf(information)
	for damping := 1e-7; damping < 1e6; damping *= 4 {
		if inverse, aliases := glm.Invert(damped); aliases == nil {
			return glm.Times(inverse, gradient)
		}
		for j := range gradient {
			damped.Set(j, j, information.At(j, j)+damping*math.Abs(information.At(j, j)))
		}
	}
	return nil
}

// ascend takes one step that does not lower the likelihood, and returns the gain
// that the whole step promised. It stays put if it finds no such step.
func (m joint) ascend(from point, dependenceFixed bool) (to point, promised float64) {
	last := len(from.parameters) - 1
	step := from.direction(dependenceFixed)
	if step != nil && math.Abs(from.dependence()) >= m.bound && step[last]*from.dependence() > 0 {
		step = from.direction(true)
	}
	if step == nil {
		return from, math.Inf(1)
	}
	promised = floats.Dot(step, from.gradient) / 2
	length, edge := 1.0, math.Copysign(m.bound, step[last])
	if step[last] != 0 {
		length = min(1, (edge-from.dependence())/step[last])
	}
	for range 30 {
		parameters := floats.AddScaledTo(make([]float64, last+1), from.parameters, length, step)
		if math.Abs(parameters[last]-edge) < 1e-9 {
			parameters[last] = edge
		}
		to = m.evaluate(parameters, false)
		if to.value >= from.value {
			return to, promised
		}
		length /= 2
		if promised < negligibleGain {
			break
		}
	}
	return from, promised
}

// negligibleGain is a rise in log-likelihood not worth another step: it leaves
// each parameter within a thousandth of a standard error, before the last step.
const negligibleGain = 1e-7

// maximise climbs from start until the gain promised is below tolerance.
func (m joint) maximise(ctx context.Context, start []float64, dependenceFixed bool, tolerance float64) (point, error) {
	const maxSteps = 200
	at := m.evaluate(start, false)
	for range maxSteps {
		if err := ctx.Err(); err != nil {
			return at, err
		}
		next, promised := m.ascend(at, dependenceFixed)
		stuck := !(next.value > at.value)
		if promised < tolerance || stuck && promised < 1e-3 {
			return next, nil
		}
		at = next
		if stuck {
			break
		}
	}
	return at, fault.Invalid("the joint likelihood of decision and outcome has no clear maximum; use fewer features, or another strategy")
}

// estimateAt returns the estimate at a maximum, and the standard error of t. At its
// bound t has none (NaN), and the other errors take it as fixed.
func (m joint) estimateAt(s *fitState, top point) (e *estimate, dependenceError float64, err error) {
	last, atBound := len(top.parameters)-1, math.Abs(top.dependence()) >= m.bound
	information, method := top.information, modelErrors
	if atBound {
		information = fixDependence(information)
	}
	covariance, aliases := glm.Invert(information)
	if aliases != nil {
		return nil, 0, fault.Invalid("the likelihood is flat: these features cannot tell selection from risk; add features, or use another strategy")
	}
	if m.weighted() {
		covariance, method = glm.Sandwich(covariance, m.evaluate(top.parameters, true).information), sandwichErrors
	}
	dependenceError = math.Sqrt(covariance.At(last, last))
	if atBound {
		dependenceError = math.NaN()
	}
	split := len(m.decision)
	e = s.logit(top.parameters[split:last], method, fixedCovariance(mat.DenseCopyOf(covariance.Slice(split, last, split, last))))
	e.warnings, e.diagnostics["log_likelihood"] = m.warnings, top.value
	return e, dependenceError, nil
}

// rejectsBadRate averages a reject's probability of bad, given the indexes.
func (m joint) rejectsBadRate(top point, pBad func(a, b float64) float64) *float64 {
	width := m.x.Width()
	betas := [][]float64{widen(top.parameters, m.decision, width), widen(top.parameters[len(m.decision):], m.outcome, width)}
	bad := m.x.Sum(glm.Pass{From: m.financed, Betas: betas, Totals: 1, Visit: func(b *glm.Block) {
		for i := range b.Len {
			b.Total[0] += m.weight(b.Start+i) * pBad(b.Index[0][i], b.Index[1][i])
		}
	}}).Total[0]
	return new(bad / m.total.rejected)
}

// bic returns Schwarz's criterion for a model of all of a sample's rows.
func (s *sample) bic(logLikelihood float64, parameters int) float64 {
	return float64(parameters)*math.Log(float64(s.total.Rows+s.total.rejectedRows)) - 2*logLikelihood
}
