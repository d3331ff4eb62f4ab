package fitting

import (
	"errors"
	"maps"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// An estimate is what a strategy returns.
type estimate struct {
	design design
	link   scorecard.Link
	// beta has the intercept, the design's terms, then the unscored terms.
	beta     []float64
	unscored []string
	// covariance is computed on demand, since an experiment needs only the card.
	covariance  func() (*mat.Dense, error)
	errorMethod string

	rejectsBadRate *float64 // nil leaves it to the card
	// learnt is nil if the strategy learnt from the financed training rows as they are.
	learnt      *completedSample
	diagnostics map[string]float64
	bands       []Band
	warnings
	// probabilities gives any rows' inferred probability of good, where a strategy knows more of them than its card does.
	probabilities func(rows []int32) []float64
	// hasEvidence is set if the rejects' risk rests on more than the features: an old score, outside outcomes or a control group.
	hasEvidence bool
	// flaw, if set, says why the card is not fit to use.
	flaw string
}

// The methods of standard errors.
const (
	modelErrors      = "model"
	sandwichErrors   = "sandwich"
	twoStepErrors    = "two-step sandwich"
	imputationErrors = "multiple imputation"
	posteriorErrors  = "posterior"
	bootstrapErrors  = "bootstrap"
)

// logit returns a logistic estimate on the fit's design.
func (s *fitState) logit(beta []float64, errorMethod string, covariance func() (*mat.Dense, error)) *estimate {
	return &estimate{design: s.design, link: scorecard.Logit, beta: beta, errorMethod: errorMethod, covariance: covariance,
		diagnostics: map[string]float64{}}
}

// coefficients reports the estimate in the features' own units.
func (e *estimate) coefficients() ([]Coefficient, error) {
	covariance, err := e.covariance()
	if err != nil {
		return nil, err
	}
	uncenter := e.uncentering()
	beta, covariance := glm.Times(uncenter, e.beta), glm.Sandwich(uncenter, covariance)
	coefficients := make([]Coefficient, len(beta))
	for j := range coefficients {
		var name string
		if extra := j - 1 - len(e.design.terms); extra >= 0 {
			name = e.unscored[extra]
		} else {
			name = e.design.name(j)
		}
		coefficients[j] = Coefficient{name, beta[j], math.Sqrt(covariance.At(j, j))}
		if !isFinite(beta[j]) || !isFinite(coefficients[j].StdError) {
			return nil, fault.Invalid("the data cannot pin down the coefficient of %q; leave its feature out with %s", name, setting("exclude"))
		}
	}
	return coefficients, nil
}

// uncentering returns the linear map from coefficients on x - center to those on x.
func (e *estimate) uncentering() *mat.Dense {
	m := mat.NewDense(len(e.beta), len(e.beta), nil)
	add := func(i, j int, value float64) { m.Set(i, j, m.At(i, j)+value) }
	for j := range e.beta {
		add(j, j, 1)
	}
	for j, t := range e.design.terms {
		if t.isNumber() {
			add(0, j+1, -t.feature.center)
		} else if t.times != nil {
			add(0, j+1, t.feature.center*t.times.center)
			add(e.design.numberColumn(t.feature), j+1, -t.times.center)
			add(e.design.numberColumn(t.times), j+1, -t.feature.center)
		}
	}
	return m
}

// finiteOnly removes the figures that JSON cannot hold.
func finiteOnly(figures map[string]float64) map[string]float64 {
	maps.DeleteFunc(figures, func(_ string, value float64) bool { return !isFinite(value) })
	if len(figures) == 0 {
		return nil
	}
	return figures
}

// solve fits a regression whose columns are those of d, and names the term at
// fault if it cannot. classes says what the regression tells apart.
func (s *fitState) solve(d design, classes string, problem glm.Problem) (*glm.Solution, error) {
	solution, err := glm.Fit(s.ctx, problem)
	if collinear, ok := errors.AsType[*glm.CollinearError](err); ok {
		return nil, fault.Invalid("%q is constant, or a duplicate of other terms, on the rows that tell %s; leave its feature out",
			d.name(collinear.Aliases[0].Column), classes)
	}
	if separation, ok := errors.AsType[*glm.SeparationError](err); ok {
		return nil, fault.Invalid("%q, alone or with others, splits %s perfectly, so the fit cannot converge (%w); "+
			"leave its feature out, or use another strategy", d.name(separation.Column), classes, errSeparation)
	}
	return solution, err
}

var errSeparation = errors.New("separation")

// The classes that a regression tells apart.
const (
	outcomes  = "the goods from the bads"
	decisions = "the financed from the rejects"
)

// usualSlack is how far from its optimum a large fit may stop: a thousandth of a
// standard error on a million rows.
const usualSlack = 1e-6

// refit fits the outcome model to the first len(labels) units of a frame.
func (s *fitState) refit(f *frame, labels, weights, start []float64) (*glm.Solution, error) {
	// The ridge keeps its proportion to the known outcomes' weight.
	known := float64(f.financed)
	if weights != nil {
		known = floats.Sum(weights[:f.financed])
	}
	return s.solve(s.design, outcomes, glm.Problem{
		X: f.x.Head(len(labels)), Y: labels, Weights: weights, Start: start, Slack: usualSlack,
		Penalty: s.design.penalty(known / s.train.total.Weight()),
	})
}

// fitCompleted fits the outcome model to labels for all the training units. It
// starts from the financed-only model, where the information is the same whatever
// the labels.
func (s *fitState) fitCompleted(labels []float64) (*glm.Solution, error) {
	f, p := s.units, s.probabilities(s.units)
	if f.information == nil {
		f.information = f.rejectsGram(func(unit int) float64 { return p[unit] * (1 - p[unit]) })
		f.information.Add(f.information, s.base.Information)
	}
	return s.solve(s.design, outcomes, glm.Problem{
		X: f.x, Y: labels, Weights: f.weights, Start: s.base.Beta, Information: f.information, Slack: usualSlack,
		Penalty: s.design.penalty(1),
	})
}

// rejectsGram sums weight * factor * xx' over the rejects.
func (f *frame) rejectsGram(factor func(unit int) float64) *mat.Dense {
	return f.x.Sum(glm.Pass{From: f.financed, Grams: 1, Visit: func(b *glm.Block) {
		for i := range b.Len {
			b.Gram[0][i] = f.weight(b.Start+i) * factor(b.Start+i)
		}
	}}).Gram[0]
}

// probabilities returns each unit's probability of good under the financed-only model.
func (s *fitState) probabilities(f *frame) []float64 {
	if f.p == nil {
		f.p = predict(f.x, s.base.Beta)
	}
	return f.p
}

// complete returns every unit's share of goods: the known one, or what infer gives.
func (s *sample) complete(infer func(unit int) float64) []float64 {
	labels := append(make([]float64, 0, s.len()), s.good...)
	for unit := s.financed; unit < s.len(); unit++ {
		labels = append(labels, infer(unit))
	}
	return labels
}

// setLabels records the completed labels that an estimate was fitted on, and the rejects' bad rate under them.
func (e *estimate) setLabels(s *sample, labels []float64) {
	var bad, all float64
	for unit := s.financed; unit < s.len(); unit++ {
		bad += s.weight(unit) * (1 - labels[unit])
		all += s.weight(unit)
	}
	e.rejectsBadRate = new(bad / all)
	e.learnt = &completedSample{units: s, good: labels}
}
