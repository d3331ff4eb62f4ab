package registry

import (
	"cmp"
	"context"
	"fmt"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
)

// ExperimentOptions says which loans to experiment on, and how.
type ExperimentOptions struct {
	fitting.ExperimentOptions
	Period Period
	// Progress, if set, is called after each trial.
	Progress func(done, total int)
}

// Experiment is a comparison of strategies, on record as a run.
type Experiment struct {
	Run int64 `json:"run"`
	fitting.Experiment
}

// RunExperiment compares strategies on the portfolio's financed loans, as
// [fitting.RunExperiment] describes, and stores the result as a run. It registers
// no model. An empty name means that of the preset, or else of the mechanism.
func (p *Portfolio) RunExperiment(ctx context.Context, by By, name string, options ExperimentOptions) (*Experiment, error) {
	by, err := by.normalize()
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(checkName("a portfolio", p.name), checkName("an experiment", cmp.Or(name, "unnamed"))); err != nil {
		return nil, err
	}
	run := newRun{kind: runExperiment, seed: options.Seed}
	var data *fitting.Dataset
	if options.NeedsData() {
		if options.Period, err = options.Period.withSpec(options.Spec); err != nil {
			return nil, err
		}
		run.sample = Sample{Period: options.Period, AsOf: by.At}
		if data, err = p.nonEmptyDataset(ctx, &run.sample); err != nil {
			return nil, err
		}
		if err := p.hidePersons(ctx, &run.sample, data, &options.Options); err != nil {
			return nil, err
		}
		if _, err := p.hideProtected(ctx, &run.sample, data, &options.Options, append(namesInFormulas(options.Spec), options.HiddenFeature)...); err != nil {
			return nil, err
		}
		run.dataDigest = digestOf(data, false)
	} else if options.Period != (Period{}) {
		return nil, fault.Invalid("%s %q reads none of your loans; drop %s and %s",
			fault.Named("preset", "ExperimentOptions.Preset"), options.Preset, fromField, toField)
	}
	found, err := fitting.RunExperiment(ctx, data, options.ExperimentOptions, options.Progress)
	if err != nil {
		return nil, err
	}
	run.name = cmp.Or(name, found.Options.Preset, found.Options.Mechanism)
	result := &Experiment{Experiment: *found}
	err = p.create(ctx, by, func(w writeTx) error {
		seq, err := appendRun(w, run, found.Options, found)
		if err != nil {
			return err
		}
		for _, f := range found.Figures {
			w.tx.AppendRunMetric(record.RunMetric{Run: seq, Series: f.Series, X: &f.X, Metric: f.Metric, Value: f.Value, Low: f.Low, High: f.High})
		}
		result.Run = record.Number(seq)
		return w.record(record.KindExperiment, run.name, fmt.Sprintf("run %d compared strategies at %s",
			result.Run, plural.Of(len(found.Options.Acceptance), "acceptance rate")))
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

// Experiment returns a stored experiment by its run's number.
func (p *Portfolio) Experiment(ctx context.Context, number int64) (*Experiment, error) {
	result := &Experiment{Run: number}
	if err := runResult(ctx, p, number, runExperiment, &result.Experiment); err != nil {
		return nil, err
	}
	return result, nil
}
