package fitting

import (
	"context"
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
)

// Fit fits a card for each of the options' strategies. A named strategy that the
// data does not allow is an error; under "all" it is listed as skipped.
func Fit(ctx context.Context, data *Dataset, options Options) (result *Result, err error) {
	defer recoverTo(&err)
	d, err := newDevelopment(ctx, data, options)
	if err != nil {
		return nil, err
	}
	shared, err := d.sharedState()
	if err != nil {
		return nil, err
	}
	result = &Result{Options: d.options, Summary: d.summary(shared)}
	var fitted []*fittedModel
	for _, strategy := range d.strategies {
		model, err := d.fitModel(strategy, shared)
		switch {
		case err == nil:
			fitted = append(fitted, model)
		case slices.Contains(d.options.Strategies, allStrategies) && fault.OfRequest(err):
			result.Summary.Skipped = append(result.Summary.Skipped, Skipped{strategy.Name, storedText(err)})
		default:
			return nil, fmt.Errorf("strategy %s: %w", strategy.Name, err)
		}
	}
	markRepeats(fitted)
	result.add(fitted, slices.Concat(shared.warnings, d.warnings, d.advice(shared, fitted)))
	return result, ctx.Err()
}

// A fittedModel is a model whose warnings are not yet sentences.
type fittedModel struct {
	Model
	estimate *estimate
	warnings
}

// fitModel fits one strategy and reports on it. Shared is the state that the fit's summary describes.
func (d *development) fitModel(strategy strategy, shared *fitState) (*fittedModel, error) {
	s, err := d.stateFor(strategy)
	if err != nil {
		return nil, err
	}
	e, err := s.estimate(strategy)
	if err != nil {
		return nil, err
	}
	card, err := s.card(e)
	if err != nil {
		return nil, err
	}
	coefficients, err := e.coefficients()
	if err != nil {
		return nil, err
	}
	report := Report{Coefficients: coefficients, StdErrors: e.errorMethod, Diagnostics: finiteOnly(e.diagnostics), Bands: e.bands}
	m := &fittedModel{Model: Model{Strategy: strategy.Name, Card: card, Report: report}, estimate: e, warnings: e.warnings}
	if s != shared {
		m.Report.Selection = new(s.selection())
		ofFeatures := s.warnings
		m.warnings = append(m.warnings, ofFeatures.without(shared.warnings)...)
	}
	s.warnOfSigns(m)
	s.evaluator().measure(m, strategy)
	return m, s.judge(m)
}

// add puts the models in the result, and words the warnings: the shared ones, each model's, and all of them together.
func (r *Result) add(fitted []*fittedModel, shared warnings) {
	r.Summary.Warnings = shared.sentences()
	all := slices.Clone(shared)
	for _, m := range fitted {
		m.Report.Warnings = m.sentences()
		m.Warnings = slices.Concat(shared, m.warnings).sentences()
		r.Models = append(r.Models, m.Model)
		if len(fitted) == 1 {
			all = append(all, m.warnings...)
			continue
		}
		for _, own := range m.warnings {
			if !slices.ContainsFunc(fitted, func(other *fittedModel) bool { return !slices.Contains(other.warnings, own) }) {
				all = append(all, own) // it holds of every card
			} else {
				all = append(all, warnings{own}.about(m.Strategy)...)
			}
		}
	}
	for _, skipped := range r.Summary.Skipped {
		all.warn(warnSkipped, "%s (%s)", skipped.Strategy, skipped.Reason)
	}
	r.Warnings = all.sentences()
}

// recoverTo turns a panic, such as Gonum raises on a degenerate matrix, into an error.
func recoverTo(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("internal error in fitting: %v", cause)
	}
}
