// Package fitting makes scorecards from applicants of whom only some were
// financed. It bins and selects features once, then fits one card for each
// reject inference strategy asked for, so that the cards differ by strategy alone.
// Only the strategy anchored chooses features and bins of its own.
//
// Models predict good. The same [Dataset] and [Options] give the same bits on
// any number of cores.
//
// A program that embeds the registry needs [Options], [Spec] and
// [ExperimentOptions] to say what it wants, and [Summary], [Report] and
// [Experiment] to read the answer. [Fit], [RunExperiment], [Evaluate], [HeldOut]
// and [Dataset] are the engine that the registry calls. Use them directly only for
// data that is already in memory and needs no record.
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
	options = options.WithDefaults()
	if err := options.validate(); err != nil {
		return nil, err
	}
	chosen, err := chooseStrategies(options.Strategies)
	if err != nil {
		return nil, err
	}
	if err := data.validate(); err != nil {
		return nil, err
	}
	if data, err = data.Where(options.Where); err != nil {
		return nil, err
	}
	train, holdout, err := split(data, options)
	if err != nil {
		return nil, err
	}
	s, err := prepareShared(ctx, data, options, train)
	if err != nil {
		return nil, err
	}
	result = &Result{Options: options, Summary: s.summary(holdout)}
	shared := newEvaluator(s, holdout)
	for _, strategy := range chosen {
		model, err := fitModel(strategy, shared, result.Summary)
		switch {
		case err == nil:
			result.Models = append(result.Models, model)
		case slices.Contains(options.Strategies, allStrategies) && fault.OfRequest(err):
			result.Summary.Skipped = append(result.Summary.Skipped, Skipped{strategy.Name, storedText(err)})
		default:
			return nil, fmt.Errorf("strategy %s: %w", strategy.Name, err)
		}
	}
	result.Summary.Warnings = append(result.Summary.Warnings, options.unusedSettingWarnings()...)
	triedAnchored := slices.ContainsFunc(chosen, func(s strategy) bool { return s.Name == anchoredStrategy })
	if advice := s.suggestAnchored(); advice != "" && !triedAnchored {
		result.Summary.Warnings = append(result.Summary.Warnings, advice)
	}
	return result, ctx.Err()
}

// prepareShared returns the state that the fit's summary describes. Where anchored is
// the only strategy, that is its own.
func prepareShared(ctx context.Context, data *Dataset, options Options, train *sample) (*fitState, error) {
	if !slices.Equal(options.Strategies, []string{anchoredStrategy}) {
		return prepare(ctx, data, options, train)
	}
	s, err := prepareAnchored(ctx, data, options, train)
	if err != nil {
		return nil, fmt.Errorf("strategy %s: %w", anchoredStrategy, err)
	}
	return s, nil
}

// fitModel fits one strategy on the shared state or, if it needs one, on its own.
func fitModel(strategy strategy, shared *evaluator, summary Summary) (Model, error) {
	s, err := shared.state.stateFor(strategy)
	if err != nil {
		return Model{}, err
	}
	if s == shared.state {
		return s.model(strategy, shared)
	}
	model, err := s.model(strategy, newEvaluator(s, shared.holdout))
	if err != nil {
		return Model{}, err
	}
	own := s.summary(nil)
	model.Report.Selection = &Selection{own.Characteristics, own.LeftOut, own.Spec}
	for _, warning := range own.Warnings {
		if !slices.Contains(summary.Warnings, warning) {
			model.Report.Warnings = append(model.Report.Warnings, warning)
		}
	}
	return model, nil
}

// model fits one strategy and reports on it.
func (s *fitState) model(strategy strategy, evaluator *evaluator) (Model, error) {
	e, err := s.estimate(strategy)
	if err != nil {
		return Model{}, err
	}
	card, err := s.card(e)
	if err != nil {
		return Model{}, err
	}
	coefficients, err := e.coefficients()
	if err != nil {
		return Model{}, err
	}
	report := Report{
		Coefficients: coefficients,
		StdErrors:    e.errorMethod,
		Diagnostics:  finiteOnly(e.diagnostics),
		Bands:        e.bands,
		Warnings:     append(e.warnings, e.signWarnings()...),
	}
	evaluator.measure(&report, card, e, strategy)
	return Model{strategy.Name, card, report}, nil
}

// recoverTo turns a panic, such as Gonum raises on a degenerate matrix, into an error.
func recoverTo(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("internal error in fitting: %v", cause)
	}
}
