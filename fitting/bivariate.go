package fitting

import (
	"fmt"
	"math"
	"slices"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/scorecard"
)

const maxRho = 0.99

// fitBivariateProbit fits probits of the decision and the outcome, whose errors
// have correlation rho, by full maximum likelihood (Chen and Åstebro 5).
func fitBivariateProbit(s *fitState) (*estimate, error) {
	q, err := selectionEquations(s)
	if err != nil {
		return nil, err
	}
	decision, err := fitDecision(s, q, true)
	if err != nil {
		return nil, err
	}
	outcome, err := s.solve(s.design, outcomes,
		glm.Problem{X: q.matrixOf(q.outcome).Head(q.financed), Y: q.good, Weights: q.weights, Probit: true})
	if err != nil {
		return nil, err
	}
	m, start := joint{q, bivariateProbit, maxRho}, slices.Concat(decision.Beta, outcome.Beta, []float64{0})
	top, err := m.maximise(s.ctx, start, false, negligibleGain)
	if err != nil {
		return nil, err
	}
	e, rhoError, err := m.estimateAt(s, top)
	if err != nil {
		return nil, err
	}
	rho := top.dependence()
	ratio := max(2*(top.value-m.evaluate(start, false).value), 0)
	z := math.Sqrt(ratio)
	if q.weighted() && !math.IsNaN(rhoError) {
		// The ratio does not allow for sample weights, and Wald's test overstates
		// where the likelihood is flat, so both must agree.
		z = min(z, math.Abs(rho/rhoError))
	}
	e.link = scorecard.Probit
	e.diagnostics["rho"], e.diagnostics["rho_std_error"] = rho, rhoError
	e.diagnostics["likelihood_ratio"], e.diagnostics["no_selection_p_value"] = ratio, twoSided(z)
	if math.IsNaN(rhoError) {
		e.flaw = fmt.Sprintf("rho ran to its limit of %g and is held there, so the model does not suit the data", rho)
	}
	errors := glm.NewBinormal(rho)
	e.rejectsBadRate = m.rejectsBadRate(top, func(a, b float64) float64 {
		return min(max(errors.CDF(-a, -b)/max(glm.NormalCDF(-a), leastChance), 0), 1)
	})
	return e, nil
}

// leastChance keeps a probability that has underflowed out of a logarithm.
const leastChance = 1e-300

// bivariateProbit is the likelihood Φ(-a) for a reject, Φ₂(a, b, rho) for a good
// loan and Φ₂(a, -b, -rho) for a bad one.
func bivariateProbit(rho float64) func(a, b float64, label Label) contribution {
	distributions := [Bad + 1]glm.Binormal{Good: glm.NewBinormal(rho), Bad: glm.NewBinormal(-rho)}
	spare := 1 - rho*rho
	root := math.Sqrt(spare)
	return func(a, b float64, label Label) contribution {
		if label == Unknown {
			m := glm.Mills(-a)
			return contribution{math.Log(max(glm.NormalCDF(-a), leastChance)), [3]float64{-m}, [6]float64{m * (m - a)}}
		}
		sign := 1.0
		if label == Bad {
			sign = -1
		}
		b, r := sign*b, sign*rho
		chance := max(distributions[label].CDF(a, b), leastChance)
		distance := (a*a - 2*r*a*b + b*b) / spare
		// The derivatives of the chance by a, b and r, each over the chance.
		byA := glm.NormalDensity(a) * glm.NormalCDF((b-r*a)/root) / chance
		byB := glm.NormalDensity(b) * glm.NormalCDF((a-r*b)/root) / chance
		byR := math.Exp(-distance/2) / (2 * math.Pi * root) / chance
		second := [6]float64{
			-a*byA - r*byR, sign * byR, -b*byB - r*byR,
			-sign * byR * (a - r*b) / spare, -byR * (b - r*a) / spare, byR * (r + a*b - r*distance) / spare,
		}
		c := contribution{value: math.Log(chance), slope: [3]float64{byA, sign * byB, sign * byR}}
		for k, product := range outer(c.slope) {
			c.information[k] = product - second[k]
		}
		return c
	}
}
