package fitting

import (
	"context"
	"slices"
)

// Experiment is what [RunExperiment] found.
type Experiment struct {
	// Options are those given, with every default filled in.
	Options ExperimentOptions `json:"options"`
	// Method says in words what was done.
	Method   []string  `json:"method"`
	Figures  []Figure  `json:"figures"`
	Failures []Failure `json:"failures,omitempty"`
	// Skipped are the strategies that an experiment on this data cannot try.
	Skipped []Skipped `json:"skipped,omitempty"`
	// Verdict says in words what the figures show.
	Verdict []string `json:"verdict"`
}

// Figure is one point of a curve: a mean over the folds, with its 95% interval.
type Figure struct {
	// Series is a strategy, a swept factor such as "parcelling:1.5", "oracle" (ignore
	// with nothing hidden), or "lender" (the score that the simulated lender declined by).
	Series string `json:"series"`
	// X is the acceptance rate or, for the metric "p_good", the feature's value.
	X float64 `json:"x"`
	// Metric is "gini", "ks", "brier", "log_score", "error_rate" or "bad_rate", or
	// one of those and "_diff" for the paired difference from ignore. The preset
	// ehrhardt-1 has only "p_good".
	Metric string   `json:"metric"`
	Value  float64  `json:"value"`
	Low    *float64 `json:"low,omitempty"`
	High   *float64 `json:"high,omitempty"`
}

// Failure says why a series has no figures at an acceptance rate, X. One failed
// fold is enough, because the mean of the others would flatter the strategy.
type Failure struct {
	Series string  `json:"series"`
	X      float64 `json:"x"`
	// Folds is the number that failed, and Reason is the first one's.
	Folds  int    `json:"folds"`
	Reason string `json:"reason"`
}

// Metrics lists the metrics that have figures, the chief one first.
func (e *Experiment) Metrics() []string {
	var names []string
	for _, f := range e.Figures {
		if !slices.Contains(names, f.Metric) {
			names = append(names, f.Metric)
		}
	}
	return names
}

// RunExperiment finds out how each strategy would have done had fewer of the
// financed loans been financed. It hides the outcomes below a rising cut-off, fits
// on what is left, and tests on other loans, from both sides of the cut-off
// (Ehrhardt et al. 4.2). Real rejects take no part.
//
// Data may be nil unless the options' [ExperimentOptions.NeedsData] holds.
// Progress may be nil, and is never called from two goroutines at once.
func RunExperiment(ctx context.Context, data *Dataset, options ExperimentOptions, progress func(done, total int)) (e *Experiment, err error) {
	defer recoverTo(&err)
	run, err := newExperimentRun(ctx, data, options)
	if err != nil {
		return nil, err
	}
	if run.Preset == presetBoundary {
		return run.boundary()
	}
	results, err := run.runTrials(progress)
	if err != nil {
		return nil, err
	}
	return &Experiment{
		Options: run.ExperimentOptions, Method: run.method(), Skipped: run.skipped,
		Figures: results.figures(), Failures: results.failures(), Verdict: run.conclusions(results),
	}, nil
}
