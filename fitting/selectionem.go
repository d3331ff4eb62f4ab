package fitting

import (
	"context"
	"slices"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/internal/fault"
)

const (
	// maxDelta bounds the effect of being good on the log-odds of being financed.
	maxDelta   = 6
	maxEMSteps = 25
	// supportDrop is half the 95% point of chi-squared with one degree of freedom.
	supportDrop = 1.92
)

// fitSelectionEM fits P(good | x) = σ(b) together with P(financed | x, y) =
// σ(a + delta·y), under which outcomes are missing not at random (Ehrhardt et al.
// 2.2 to 2.5). Delta = 0 is the MAR model.
//
// The likelihood may have several peaks, so EM starts from the best of a profile
// over delta. EM is slow where much is missing, so Newton's method finishes.
func fitSelectionEM(s *fitState) (*estimate, error) {
	q := sameEquations(s)
	decision, err := fitDecision(s, q, false)
	if err != nil {
		return nil, err
	}
	outcome := s.base
	if s.options.Encoding == Smooth { // the joint model has no ridge, so the MAR model must have none
		outcome, err = s.solve(s.design, outcomes, glm.Problem{X: q.x.Head(q.financed), Y: q.good, Weights: q.weights, Start: s.base.Beta})
		if err != nil {
			return nil, err
		}
	}
	m := joint{q, selectionModel(true), maxDelta}
	mar := m.evaluate(slices.Concat(decision.Beta, outcome.Beta, []float64{0}), false)
	profile, err := m.profile(s.ctx, mar)
	if err != nil {
		return nil, err
	}
	start := mar
	for _, at := range profile {
		if at.value > start.value {
			start = at
		}
	}
	path := selectionEM(q, start.parameters)
	top, err := m.maximise(s.ctx, path[len(path)-1].parameters, false, negligibleGain)
	if err != nil {
		return nil, err
	}
	e, deltaError, err := m.estimateAt(s, top)
	if err != nil {
		return nil, err
	}
	delta, parameters := top.dependence(), len(top.parameters)
	e.rejectsBadRate = m.rejectsBadRate(top, func(a, b float64) float64 { return 1 - goodIfRejected(a, b, delta) })
	e.diagnostics["delta"], e.diagnostics["delta_std_error"], e.diagnostics["em_iterations"] = delta, deltaError, float64(len(path)-1)
	e.diagnostics["bic"], e.diagnostics["mar_bic"] = q.bic(top.value, parameters), q.bic(mar.value, parameters-1)
	e.diagnostics["mar_log_likelihood"] = mar.value
	e.warn(warnNote, "the comparison with the MAR model rests on the assumed logistic form of both equations; no data can test it")
	low, high := delta, delta
	for _, at := range profile {
		if at.value > top.value-supportDrop {
			low, high = min(low, at.dependence()), max(high, at.dependence())
		}
	}
	if !(deltaError < 0.5) || high-low > 2 {
		e.warn(warnCaution, "the likelihood is flat in delta, the outcome's effect on financing (estimate %.2f): "+
			"quite different cards fit about as well", delta)
	}
	return e, nil
}

// profile maximises the likelihood with t held at each of a few values, outwards
// from origin, where it is 0.
func (m joint) profile(ctx context.Context, origin point) ([]point, error) {
	points := []point{origin}
	for _, side := range []float64{1, -1} {
		at := origin
		for _, size := range []float64{1, 2, 4} {
			start := slices.Clone(at.parameters)
			start[len(start)-1] = side * size
			var err error
			at, err = m.maximise(ctx, start, true, 1e-2)
			if fault.OfRequest(err) {
				break
			} else if err != nil {
				return nil, err
			}
			points = append(points, at)
		}
	}
	return points, nil
}

// selectionEM returns the points that EM visits. Each M-step is one Newton step on
// the expected complete-data likelihood (Lange's EM gradient algorithm).
func selectionEM(q *equations, start []float64) []point {
	m := joint{q, selectionModel(false), maxDelta}
	path := []point{m.evaluate(start, false)}
	for range maxEMSteps {
		next, promised := m.ascend(path[len(path)-1], false)
		path = append(path, next)
		if promised < 1e-4 {
			break
		}
	}
	return path
}

// goodIfRejected is the E-step: P(good | x, not financed).
func goodIfRejected(a, b, delta float64) float64 {
	return glm.Logistic(b - glm.Softplus(a+delta) + glm.Softplus(a))
}

// selectionModel returns the observed-data likelihood. Its information is the
// observed one (Louis's formula), or else the complete data's, which EM steps by.
func selectionModel(observed bool) func(delta float64) func(a, b float64, label Label) contribution {
	return func(delta float64) func(a, b float64, label Label) contribution {
		return func(a, b float64, label Label) contribution {
			if label != Unknown {
				return completeRow(a, b, delta, 1, indicator(label == Good))
			}
			good, bad := completeRow(a, b, delta, 0, 1), completeRow(a, b, delta, 0, 0)
			share := glm.Logistic(good.value - bad.value)
			var c contribution
			c.addScaled(share, &good)
			c.addScaled(1-share, &bad)
			c.value = bad.value + glm.Softplus(good.value-bad.value)
			if observed {
				for k := range good.slope {
					good.slope[k] -= bad.slope[k]
				}
				for k, product := range outer(good.slope) {
					c.information[k] -= share * (1 - share) * product
				}
			}
			return c
		}
	}
}

// completeRow is the contribution of a row with decision z and outcome y, each 0 or 1.
func completeRow(a, b, delta, z, y float64) contribution {
	a += delta * y
	financed, good := glm.Logistic(a), glm.Logistic(b)
	spread := financed * (1 - financed)
	return contribution{
		value:       z*a - glm.Softplus(a) + y*b - glm.Softplus(b),
		slope:       [3]float64{z - financed, y - good, y * (z - financed)},
		information: [6]float64{spread, 0, good * (1 - good), y * spread, 0, y * spread},
	}
}
