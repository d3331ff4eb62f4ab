package registry

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/evaluation"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
)

// maxEvaluated is the most versions in one evaluation. Each needs a score for every applicant in memory.
const maxEvaluated = 32

// EvaluateOptions says on which loans versions are measured. A zero field means its default.
type EvaluateOptions struct {
	Period
	// Where keeps the applications that meet a condition, such as "income<1500 & housing=rent".
	Where string `json:"where,omitempty"`
	// HeldOut keeps only the applications that none of the versions learnt from.
	HeldOut bool `json:"held_out,omitempty"`
	// By is a feature, or "month", "quarter" or "year". Each of its segments is measured too.
	By string `json:"by,omitempty"`
	// Gain (1) is the profit on a good loan and Loss (5) the loss on a bad one, per
	// loan or per unit of the feature that Amount names.
	Gain   float64 `json:"gain"`
	Loss   float64 `json:"loss"`
	Amount string  `json:"amount,omitempty"`
}

// Scope says how the loans were chosen, to follow the word "loans". It is empty if all were.
func (o EvaluateOptions) Scope() string {
	var scope string
	if !o.From.IsZero() {
		scope += " from " + dateText(o.From)
	}
	if !o.To.IsZero() {
		scope += " up to " + dateText(o.To)
	}
	if o.Where != "" {
		scope += " where " + o.Where
	}
	if o.HeldOut {
		scope += " that no version learnt from"
	}
	return scope
}

func (o EvaluateOptions) validate() error {
	if !(min(o.Gain, o.Loss) > 0 && max(o.Gain, o.Loss) <= champion.MaxAmount) {
		return fault.Invalid("%s and %s must be above 0, and at most %g", fault.Named("gain", "EvaluateOptions.Gain"), fault.Named("loss", "EvaluateOptions.Loss"), champion.MaxAmount)
	}
	return cmp.Or(o.Period.validate(), checkText("the condition", o.Where, maxText))
}

// Evaluation is the stored result of measuring versions on the same loans.
type Evaluation struct {
	Run     int64           `json:"run"`
	Options EvaluateOptions `json:"options"`
	// Sample counts the period's applications, before Options.Where.
	Sample Sample `json:"sample"`
	// BadDefinition says what made a loan bad in the imports and rollouts that the loans come from.
	BadDefinition string `json:"bad_definition"`
	// Models is in the order asked for. Each has the same segments.
	Models   []ModelEvaluation `json:"models"`
	Warnings []string          `json:"warnings"`
}

// ModelEvaluation is one version's part of an [Evaluation]; docs/reference/monitoring.md explains its figures.
type ModelEvaluation struct {
	evaluation.Result
	Run int64 `json:"run"`
	// Against names the version from which the differences are taken. It is empty for that one.
	Against string `json:"against,omitempty"`
	// SeenRows counts the loans that the version was fitted or recalibrated on.
	SeenRows int `json:"seen_rows"`
}

// evaluationParameters is what a run of the kind [runEvaluation] was asked for.
type evaluationParameters struct {
	Models []string `json:"models"`
	EvaluateOptions
}

// Evaluate measures versions on the same financed loans, compares each with the first,
// and stores the result as a run. The loans are those that [Portfolio.Fit] could learn from.
func (p *Portfolio) Evaluate(ctx context.Context, by By, models []string, options EvaluateOptions) (*Evaluation, error) {
	by, err := by.normalize()
	if err != nil {
		return nil, err
	}
	options.Gain, options.Loss = cmp.Or(options.Gain, 1), cmp.Or(options.Loss, 5)
	if err := options.validate(); err != nil {
		return nil, err
	}
	versions, err := view(ctx, p, func(r readTx) ([]*loadedModel, error) { return r.distinctModels(models) })
	if err != nil {
		return nil, err
	}
	e := &Evaluation{Options: options, Sample: Sample{Period: options.Period, AsOf: by.At}, Warnings: []string{}}
	digest, err := p.measure(ctx, e, versions)
	if err != nil {
		return nil, err
	}
	labels := mapSlice(versions, (*loadedModel).label)
	err = p.write(ctx, by, func(w writeTx) error {
		run, err := appendRun(w, newRun{kind: runEvaluation, name: runEvaluation, sample: e.Sample, dataDigest: digest}, evaluationParameters{labels, options}, e)
		if err != nil {
			return err
		}
		e.setRun(record.Number(run))
		for _, m := range e.Models {
			w.appendFigures(run, m.Result)
		}
		return w.record(record.KindEvaluate, labels[0], fmt.Sprintf("run %d evaluated %s on %s", e.Run, strings.Join(labels, ", "), plural.Of(e.Models[0].Rows, "loan")))
	})
	if err != nil {
		return nil, err
	}
	return e, nil
}

func (e *Evaluation) setRun(number int64) {
	e.Run = number
	for i := range e.Models {
		e.Models[i].Run = number
	}
}

func (r readTx) distinctModels(references []string) ([]*loadedModel, error) {
	if len(references) == 0 || len(references) > maxEvaluated {
		return nil, fault.Invalid("name from 1 to %d versions to evaluate, not %d", maxEvaluated, len(references))
	}
	var models []*loadedModel
	for _, reference := range references {
		m, err := r.model(reference)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(models, func(other *loadedModel) bool { return other.Seq == m.Seq }) {
			models = append(models, m)
		}
	}
	return models, nil
}

// appendFigures stores a version's main figures for SQL.
func (w writeTx) appendFigures(run int64, r evaluation.Result) {
	add := func(metric string, value, low, high *float64) {
		if value != nil {
			w.tx.AppendRunMetric(record.RunMetric{Run: run, Series: r.Model, Metric: metric, Value: *value, Low: low, High: high})
		}
	}
	add("gini", r.Gini, r.GiniLow, r.GiniHigh)
	add("ks", r.KS, nil, nil)
	add("brier", &r.Brier, nil, nil)
	add("log_score", &r.LogScore, nil, nil)
	add("bad_rate", &r.BadRate, &r.BadRateLow, &r.BadRateHigh)
	add("predicted_bad_rate", &r.Predicted, nil, nil)
	add("profit", &r.Profit, nil, nil)
	if r.Difference != nil && r.Difference.Gini != nil {
		add("gini_diff", &r.Difference.Gini.Estimate, &r.Difference.Gini.Low, &r.Difference.Gini.High)
	}
}

// Evaluation returns the evaluation that a run stored.
func (p *Portfolio) Evaluation(ctx context.Context, run int64) (*Evaluation, error) {
	e := new(Evaluation)
	if err := runResult(ctx, p, run, runEvaluation, e); err != nil {
		return nil, err
	}
	e.setRun(run)
	return e, nil
}

// LatestEvaluation returns the newest evaluation that includes a version, or nil if none does.
func (p *Portfolio) LatestEvaluation(ctx context.Context, model string) (*Evaluation, error) {
	m, err := view(ctx, p, func(r readTx) (*loadedModel, error) { return r.model(model) })
	if err != nil {
		return nil, err
	}
	runs, err := p.Runs(ctx)
	if err != nil {
		return nil, err
	}
	for _, run := range slices.Backward(runs) {
		if run.Kind != runEvaluation {
			continue
		}
		var parameters evaluationParameters
		if err := record.DecodeResult("run", string(run.Parameters), &parameters); err != nil {
			return nil, err
		}
		if slices.Contains(parameters.Models, m.label()) {
			return p.Evaluation(ctx, run.Number)
		}
	}
	return nil, nil
}
