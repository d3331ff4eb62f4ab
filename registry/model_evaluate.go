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
	// Period starts by default where the versions' development samples do, and has no end.
	Period
	// Where keeps the applications that meet a condition, such as "income<1500 & housing=rent".
	// The default is the condition of the versions' development samples, which "all" sets aside.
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
	scope := describeScope(o.Period, o.Where)
	if o.HeldOut {
		scope += " that no version is known to have learnt from"
	}
	return scope
}

func (o EvaluateOptions) validate() error {
	if !(min(o.Gain, o.Loss) > 0 && max(o.Gain, o.Loss) <= champion.MaxAmount) {
		return fault.Invalid("%s and %s must be above 0, and at most %g", fault.Named("gain", "EvaluateOptions.Gain"),
			fault.Named("loss", "EvaluateOptions.Loss"), champion.MaxAmount)
	}
	return cmp.Or(o.Period.validate(), checkText("the condition", o.Where, maxText))
}

// Evaluation is the stored result of measuring versions on the same loans.
type Evaluation struct {
	Run int64 `json:"run"`
	// Options are those that applied, with the condition and the start that the versions' samples gave.
	Options EvaluateOptions `json:"options"`
	// Sample counts the period's applications, before Options.Where.
	Sample Sample `json:"sample"`
	// BadDefinition says what made a loan bad in the imports and rollouts that the loans come from.
	BadDefinition string `json:"bad_definition"`
	// Models is in the order asked for. Each has the same segments.
	Models []ModelEvaluation `json:"models"`
	// Champion is nil if there was none at the time, or it could not score all the loans.
	Champion *Yardstick `json:"champion,omitempty"`
	Warnings []string   `json:"warnings"`
}

// Yardstick is the champion with which an [Evaluation] compares its versions, whether or not it is among them.
// Its fields mean what those of a [ModelEvaluation] do.
type Yardstick struct {
	Model       string `json:"model"`
	SeenRows    int    `json:"seen_rows"`
	SeenUnknown bool   `json:"seen_unknown,omitempty"`
}

// String names the champion, and says whether the loans flatter it.
func (y *Yardstick) String() string {
	switch {
	case y.SeenRows > 0:
		return fmt.Sprintf("%s, which learnt from %d of these loans", y.Model, y.SeenRows)
	case y.SeenUnknown:
		return y.Model + ", which may have learnt from these loans"
	}
	return y.Model
}

// ModelEvaluation is one version's part of an [Evaluation]; docs/reference/cards.md explains its figures.
type ModelEvaluation struct {
	evaluation.Result
	Run int64 `json:"run"`
	// Against names the version from which the differences are taken. It is empty for that one.
	Against string `json:"against,omitempty"`
	// SeenRows counts the loans that the version was fitted or recalibrated on.
	SeenRows int `json:"seen_rows"`
	// SeenUnknown is set for a card that was made elsewhere, and may have learnt from loans that SeenRows does not count.
	SeenUnknown bool `json:"seen_unknown,omitempty"`
	// FromChampion is the version's figures less those of [Evaluation].Champion.
	FromChampion *evaluation.Difference `json:"from_champion,omitempty"`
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
	options.Gain = cmp.Or(options.Gain, defaultEconomics.Gain)
	options.Loss = cmp.Or(options.Loss, defaultEconomics.Loss)
	if err := options.validate(); err != nil {
		return nil, err
	}
	m, err := view(ctx, p, func(r readTx) (*measurement, error) { return r.beginMeasurement(models, options) })
	if err != nil {
		return nil, err
	}
	e := m.Evaluation
	e.Sample.AsOf = by.At
	digest, err := m.measure(ctx, p)
	if err != nil {
		return nil, err
	}
	labels := mapSlice(m.versions, (*ModelDetail).Label)
	err = p.write(ctx, by, func(w writeTx) error {
		described := newRun{kind: runEvaluation, name: runEvaluation, sample: e.Sample, dataDigest: digest}
		run, err := appendRun(w, described, evaluationParameters{labels, e.Options}, e)
		if err != nil {
			return err
		}
		e.setRun(record.Number(run))
		for _, m := range e.Models {
			w.appendFigures(run, m.Result)
		}
		return w.record(record.KindEvaluate, labels[0],
			fmt.Sprintf("run %d evaluated %s on %s", e.Run, strings.Join(labels, ", "), plural.Of(e.Models[0].Rows, "loan")))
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

// beginMeasurement finds the versions and their champion, and completes the options from the versions' samples.
func (r readTx) beginMeasurement(references []string, options EvaluateOptions) (*measurement, error) {
	if len(references) == 0 || len(references) > maxEvaluated {
		return nil, fault.Invalid("name from 1 to %d versions to evaluate, not %d", maxEvaluated, len(references))
	}
	m := &measurement{inherited: options.Where == ""}
	for _, reference := range references {
		v, err := r.detail(reference)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(m.versions, func(other *ModelDetail) bool { return other.seq == v.seq }) {
			m.versions = append(m.versions, v)
		}
	}
	where, warnings := chooseCondition(options.Where, m.versions...)
	options.Where = where
	options.Period = choosePeriod(options.Period, m.versions...)
	m.Evaluation = &Evaluation{Options: options, Sample: Sample{Period: options.Period}, Warnings: orEmpty(warnings)}
	var err error
	m.champion, err = r.championOf(m.versions[0])
	return m, err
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

// Evaluations returns those that include a version, the newest first.
func (p *Portfolio) Evaluations(ctx context.Context, model string) ([]*Evaluation, error) {
	return view(ctx, p, func(r readTx) ([]*Evaluation, error) {
		m, err := r.model(model)
		if err != nil {
			return nil, err
		}
		return r.evaluations(m.label())
	})
}

func (r readTx) evaluations(label string) ([]*Evaluation, error) {
	runs, err := r.runs(r.Portfolio.Seq(0), r.Portfolio.End())
	if err != nil {
		return nil, err
	}
	evaluations := []*Evaluation{}
	for _, run := range slices.Backward(runs) {
		if run.Kind != runEvaluation {
			continue
		}
		var parameters evaluationParameters
		if err := record.DecodeResult("run", string(run.Parameters), &parameters); err != nil {
			return nil, err
		}
		if !slices.Contains(parameters.Models, label) {
			continue
		}
		e := new(Evaluation)
		if err := record.DecodeResult("run", run.result, e); err != nil {
			return nil, err
		}
		e.setRun(run.Number)
		evaluations = append(evaluations, e)
	}
	return evaluations, nil
}

// LatestEvaluation returns the newest evaluation that includes a version, or nil if none does.
//
// Deprecated: Use [Portfolio.Evaluations].
func (p *Portfolio) LatestEvaluation(ctx context.Context, model string) (*Evaluation, error) {
	evaluations, err := p.Evaluations(ctx, model)
	if err != nil || len(evaluations) == 0 {
		return nil, err
	}
	return evaluations[0], nil
}
