package registry

import (
	"cmp"
	"context"
	"fmt"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/store"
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
	by, err := by.settled()
	if err == nil && name != "" {
		err = checkName("an experiment", name)
	}
	if err := cmp.Or(err, checkName("a portfolio", p.name)); err != nil {
		return nil, err
	}
	run := newRun{kind: runExperiment, seed: options.Seed}
	var data *fitting.Dataset
	if options.NeedsData() {
		run.sample = Sample{Period: options.Period, AsOf: by.At}
		if data, err = p.learnable(ctx, &run.sample); err != nil {
			return nil, err
		}
		run.dataDigest = digestOf(data, false)
	} else if options.Period != (Period{}) {
		return nil, fault.Invalid("--preset %q reads none of your loans; drop --from and --to", options.Preset)
	}
	found, err := fitting.RunExperiment(ctx, data, options.ExperimentOptions, options.Progress)
	if err != nil {
		return nil, err
	}
	run.name, run.parameters, run.result = cmp.Or(name, found.Options.Preset, found.Options.Mechanism), found.Options, found
	result := &Experiment{Experiment: *found}
	err = p.create(ctx, by, func(w writing) error {
		seq, err := w.appendRun(run)
		for _, f := range found.Figures {
			if f.Low == nil {
				w.tx.Append(store.RunMetrics, seq, f.Series, f.X, f.Metric, f.Value)
			} else {
				w.tx.Append(store.RunMetrics, seq, f.Series, f.X, f.Metric, f.Value, *f.Low, *f.High)
			}
		}
		result.Run = store.Ordinal(seq)
		return cmp.Or(err, w.record("experiment", run.name, fmt.Sprintf("run %d compared strategies at %s",
			result.Run, plural.Of(len(found.Options.Acceptance), "acceptance rate"))))
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

// Experiment returns a stored experiment by its run's number.
func (p *Portfolio) Experiment(ctx context.Context, number int64) (*Experiment, error) {
	result := &Experiment{Run: number}
	if err := p.result(ctx, number, runExperiment, &result.Experiment); err != nil {
		return nil, err
	}
	return result, nil
}
