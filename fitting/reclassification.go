package fitting

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/internal/fault"
)

const maxRelabellings = 500

// fitReclassification labels a reject good where p is above the threshold, and
// fits on everyone (Ehrhardt et al. C.2). Iterated, it is classification EM.
func fitReclassification(s *fitState) (*estimate, error) {
	f, p := s.units, s.probabilities(s.units)
	fit, labels, rounds, err := reclassify(s, f, p, s.base.Beta)
	if err != nil {
		return nil, err
	}
	var e *estimate
	if s.options.Iterate {
		e = s.logit(fit.Beta, bootstrapErrors, s.bootstrap("reclassification", s.reclassifyAfresh))
	} else {
		e = s.logit(fit.Beta, twoStepErrors, s.twoStep(fit, labels, smoothedStep(s, p)))
	}
	e.setLabels(f.sample, labels)
	e.diagnostics["iterations"] = float64(rounds)
	if *e.rejectsBadRate == 0 {
		e.flaw = fmt.Sprintf("every reject is labelled good at --threshold %g, so raise it", s.options.Threshold)
	}
	return e, nil
}

func reclassify(s *fitState, f *frame, p, start []float64) (fit *glm.Solution, labels []float64, rounds int, err error) {
	for ; rounds <= maxRelabellings; rounds++ {
		next := f.complete(func(unit int) float64 { return indicator(p[unit] > s.options.Threshold) })
		if slices.Equal(next, labels) {
			return fit, labels, rounds, nil
		}
		labels = next
		if fit, err = s.refit(f, labels, f.weights, start); err != nil || !s.options.Iterate {
			return fit, labels, rounds + 1, err
		}
		start, p = fit.Beta, predict(f.x, fit.Beta)
	}
	return nil, nil, rounds, fault.Invalid("the labels did not settle in %d rounds; drop %s or change %s",
		maxRelabellings, setting("iterate"), setting("threshold"))
}

// reclassifyAfresh repeats the whole procedure on a bootstrap sample.
func (s *fitState) reclassifyAfresh(replicate *sample) ([]float64, error) {
	f := newFrame(replicate, s.design)
	first, err := s.refit(f, f.good, f.weights, s.base.Beta)
	if err != nil {
		return nil, err
	}
	fit, _, _, err := reclassify(s, f, predict(f.x, first.Beta), first.Beta)
	if err != nil {
		return nil, err
	}
	return fit.Beta, nil
}

// smoothedStep returns the derivative of a hard label by the log-odds, with the step
// at the threshold smoothed by a logistic kernel of Silverman's width.
func smoothedStep(s *fitState, p []float64) func(unit int) float64 {
	const reach = 12 // widths, beyond which the kernel is nil
	f := s.units
	var indexes, weights []float64
	for _, unit := range spread(f.financed, f.len(), edgeRows) {
		indexes, weights = append(indexes, logOdds(p[unit])), append(weights, f.weight(unit))
	}
	deviation := stat.PopStdDev(indexes, weights)
	width := max(0.58*deviation*math.Pow(float64(f.counts.NotFinanced), -0.2), 0.01)
	step := logOdds(s.options.Threshold)
	low, high := glm.Logistic(step-reach*width), glm.Logistic(step+reach*width)
	return func(unit int) float64 {
		if p[unit] < low || p[unit] > high {
			return 0
		}
		k := glm.Logistic((logOdds(p[unit]) - step) / width)
		return k * (1 - k) / width
	}
}

func logOdds(p float64) float64 {
	const least = 1e-15
	return math.Log(max(p, least) / max(1-p, least))
}

func indicator(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
