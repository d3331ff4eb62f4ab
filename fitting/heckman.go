package fitting

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// fitHeckman is the two-step correction (Nguyen 2.5): a probit of the decision,
// then least squares of the outcome on the terms and the inverse Mills ratio.
func fitHeckman(s *fitState) (*estimate, error) {
	q, err := selectionEquations(s)
	if err != nil {
		return nil, err
	}
	probit, err := fitDecision(s, q, true)
	if err != nil {
		return nil, err
	}
	index := q.matrixOf(q.decision).Index(probit.Beta)
	mills := make([]float64, q.financed)
	for unit := range mills {
		mills[unit] = glm.Mills(index[unit])
	}
	x := glm.Matrix{Len: q.financed, Terms: append(slices.Clone(q.x.Terms), glm.Term{Values: mills})}
	columns := append(slices.Clone(q.outcome), x.Width()-1)
	normal := x.Sum(glm.Pass{Vectors: 1, Grams: 1, Visit: func(b *glm.Block) {
		for i := range b.Len {
			weight := q.weight(b.Start + i)
			b.Vector[0][i], b.Gram[0][i] = weight*q.good[b.Start+i], weight
		}
	}})
	bread, aliases := glm.Invert(glm.Pick(normal.Gram[0], columns, columns))
	if aliases != nil {
		return nil, fault.Invalid("the inverse Mills ratio only repeats the card's terms; add to %s one that the card lacks",
			setting("selection-features"))
	}
	beta := glm.Times(bread, pick(normal.Vector[0], columns))
	last := len(beta) - 1

	// The sandwich allows for the unequal variances of a linear probability model.
	// Its second part carries the probit's uncertainty, through the derivative of
	// the ratio m by the probit's index, which is -m(m + index).
	sums := x.Sum(glm.Pass{Betas: [][]float64{widen(beta, columns, x.Width())}, Grams: 2, Visit: func(b *glm.Block) {
		for i, fitted := range b.Index[0] {
			unit := b.Start + i
			weight, y, m := q.weight(unit), q.good[unit], mills[unit]
			b.Gram[0][i] = weight * weight / q.size(unit) * ((y-fitted)*(y-fitted) + y*(1-y))
			b.Gram[1][i] = weight * beta[last] * m * (m + index[unit])
		}
	}})
	meat := glm.Pick(sums.Gram[0], columns, columns)
	meat.Add(meat, glm.Sandwich(glm.Pick(sums.Gram[1], columns, q.decision), q.probitCovariance(probit, index)))
	covariance := glm.Sandwich(bread, meat)

	z := beta[last] / math.Sqrt(covariance.At(last, last))
	e := &estimate{
		design: s.design, link: scorecard.Linear, beta: beta, unscored: []string{"mills"},
		errorMethod: twoStepErrors, covariance: fixedCovariance(covariance), warnings: q.warnings,
		diagnostics: map[string]float64{"mills_z": z, "no_selection_p_value": twoSided(z)},
	}
	clipped := 0.0
	for unit, p := range q.matrixOf(q.outcome).Index(beta[:last]) {
		clipped += indicator(p <= 0 || p >= 1) * q.weight(unit) / q.total.all()
	}
	e.diagnostics["clipped_share"] = clipped
	e.warn(warnNote, "the card is a linear probability model, which leaves out the Mills term and clips p_bad into (0, 1), "+
		"for %.1f%% of the training rows", 100*clipped)
	return e, nil
}

func (q *equations) probitCovariance(probit *glm.Solution, index []float64) *mat.Dense {
	if !q.weighted() {
		return probit.Inverse
	}
	meat := q.matrixOf(q.decision).Sum(glm.Pass{Grams: 1, Visit: func(b *glm.Block) {
		for i := range b.Len {
			unit := b.Start + i
			z := index[unit]
			if unit >= q.financed {
				z = -z
			}
			score := q.weight(unit) * glm.Mills(z)
			b.Gram[0][i] = score * score
		}
	}}).Gram[0]
	return glm.Sandwich(probit.Inverse, meat)
}

// twoSided returns the p-value of a standard normal statistic.
func twoSided(z float64) float64 { return 2 * glm.NormalCDF(-math.Abs(z)) }
