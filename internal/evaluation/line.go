package evaluation

import (
	"math"

	"github.com/scorebook/scorebook/scorecard"
)

// A calibrationLine is the regression of outcomes on a card's own index:
// p_bad = link(intercept + slope * index). A calibrated card has intercept 0 and slope 1.
type calibrationLine struct {
	def     scorecard.Definition
	loans   []indexedLoan
	bads    int
	badRate float64
}

// An indexedLoan's weight is its share of the sample, and bad is 1 or 0.
type indexedLoan struct{ index, weight, bad float64 }

func newCalibrationLine(card *scorecard.Card, sample Sample, scores []float64, include func(row int32) bool) *calibrationLine {
	l := &calibrationLine{def: card.Definition()}
	offset, factor := l.def.Scaling.Line(l.def.Link)
	total := 0.0
	for row := range int32(len(scores)) {
		if include(row) {
			l.loans = append(l.loans, indexedLoan{(scores[row] - offset) / factor, sample.weight(row), sample.bad(row)})
			l.bads += int(sample.bad(row))
			total += sample.weight(row)
		}
	}
	for i := range l.loans {
		loan := &l.loans[i]
		loan.weight /= total
		l.badRate += loan.weight * loan.bad
	}
	return l
}

func (l *calibrationLine) meanPBad(intercept, slope float64) (mean float64) {
	for _, loan := range l.loans {
		mean += loan.weight * l.def.Link.PBad(intercept+slope*loan.index)
	}
	return mean
}

// interceptFor finds, by bisection, the intercept at which the mean p_bad is the target.
func (l *calibrationLine) interceptFor(target, slope float64) (intercept float64, reached bool) {
	const widest, precision = 1 << 20, 1e-9
	reach := 1.0
	for l.meanPBad(-reach, slope) < target || l.meanPBad(reach, slope) > target {
		reach *= 4
		if reach > widest {
			return 0, false
		}
	}
	low, high := -reach, reach
	for high-low > precision {
		if middle := (low + high) / 2; l.meanPBad(middle, slope) > target {
			low = middle
		} else {
			high = middle
		}
	}
	return (low + high) / 2, true
}

// moments are the sums of a quantity times 1, the index and its square: a symmetric 2 by 2 matrix.
type moments struct{ one, index, square float64 }

func (m *moments) add(quantity, index float64) {
	m.one, m.index, m.square = m.one+quantity, m.index+quantity*index, m.square+quantity*index*index
}

// solve returns the matrix's inverse times (a, b).
func (m moments) solve(a, b float64) (x, y float64) {
	determinant := m.one*m.square - m.index*m.index
	return (m.square*a - m.index*b) / determinant, (m.one*b - m.index*a) / determinant
}

// quadratic returns (a, b) times the matrix times (a, b).
func (m moments) quadratic(a, b float64) float64 { return m.one*a*a + 2*m.index*a*b + m.square*b*b }

// equations returns the sums of the residuals, which are zero at the solution, with
// the sums of their derivatives and of their squares. Under the logit link, these are
// the equations of maximum likelihood.
func (l *calibrationLine) equations(intercept, slope float64) (residuals, derivatives, squares moments) {
	const h = 1e-5
	link := l.def.Link
	for _, loan := range l.loans {
		at := intercept + slope*loan.index
		residual := loan.weight * (link.PBad(at) - loan.bad)
		residuals.add(residual, loan.index)
		derivatives.add(loan.weight*(link.PBad(at-h)-link.PBad(at+h))/(2*h), loan.index)
		squares.add(residual*residual, loan.index)
	}
	return residuals, derivatives, squares
}

// levelError is the sandwich standard error of an intercept that was fitted with the slope held at 1.
func (l *calibrationLine) levelError(intercept float64) float64 {
	_, derivatives, squares := l.equations(intercept, 1)
	if derivatives.one <= 0 {
		return 0
	}
	return math.Sqrt(squares.one) / derivatives.one
}

// A lineFit has sandwich standard errors, which stay right under sample weights.
type lineFit struct{ slope, slopeError, interceptError float64 }

// fit estimates the intercept and the slope together, by Newton's method. It starts
// from a flat line, which is safe however wrong the card's scaling is. It fails where
// the scores separate good from bad completely, or do not vary.
func (l *calibrationLine) fit() (fit lineFit, converged bool) {
	const maxSteps, precision = 30, 1e-8
	intercept, _ := l.interceptFor(l.badRate, 0)
	slope := 0.0
	for range maxSteps {
		residuals, derivatives, squares := l.equations(intercept, slope)
		if varies := derivatives.index*derivatives.index < (1-1e-10)*derivatives.one*derivatives.square; !varies {
			break
		}
		interceptStep, slopeStep := derivatives.solve(residuals.one, residuals.index)
		intercept, slope = intercept+interceptStep, slope+slopeStep
		if math.Abs(interceptStep)+math.Abs(slopeStep) < precision {
			return lineFit{slope, math.Sqrt(squares.quadratic(derivatives.solve(0, 1))),
				math.Sqrt(squares.quadratic(derivatives.solve(1, 0)))}, true
		}
	}
	return fit, false
}
