// Package fitting makes scorecards from applicants of whom only some were
// financed. It bins and selects features once, then fits one card for each
// reject inference strategy asked for, so that the cards differ by strategy alone.
//
// Models predict good. The same [Dataset] and [Options] give the same bits on
// any number of cores.
//
// A program that embeds the registry needs [Options], [Spec] and
// [ExperimentOptions] to say what it wants, and [Summary], [Report] and
// [Experiment] to read the answer. [Fit], [RunExperiment], [Evaluate] and [Dataset]
// are the engine that the registry calls. Use them directly only for data that is
// already in memory and needs no record.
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
	train, holdout, err := split(data, options)
	if err != nil {
		return nil, err
	}
	s, err := prepare(ctx, data, options, train)
	if err != nil {
		return nil, err
	}
	result = &Result{Options: options, Summary: s.summary(holdout)}
	result.Summary.Warnings = append(result.Summary.Warnings, options.idleSettings()...)
	evaluator := newEvaluator(s, holdout)
	for _, strategy := range chosen {
		model, err := s.model(strategy, evaluator)
		switch {
		case err == nil:
			result.Models = append(result.Models, model)
		case slices.Contains(options.Strategies, allStrategies) && fault.OfRequest(err):
			result.Summary.Skipped = append(result.Summary.Skipped, Skipped{strategy.Name, storedText(err)})
		default:
			return nil, fmt.Errorf("strategy %s: %w", strategy.Name, err)
		}
	}
	return result, ctx.Err()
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
		Warnings:     append(e.warnings, e.signWarnings(s.options.Encoding)...),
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
