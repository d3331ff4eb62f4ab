package registry

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/evaluation"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

const strategyRecalibrated = "recalibrated"

// RecalibrateOptions says what a card's probabilities should match.
type RecalibrateOptions struct {
	// Period and Where choose the loans. Their defaults come from the card's sample, as in [EvaluateOptions].
	Period Period
	Where  string
	// BadRate, if not zero, is the rate expected of the period's financed loans, young
	// ones included. Zero means the rate observed among those with a final outcome.
	BadRate float64
}

// Recalibration says how a version differs from its parent.
type Recalibration struct {
	Parent string `json:"parent"`
	// Where is the condition that the loans met, if any.
	Where string `json:"where,omitempty"`
	// Rows counts the loans on which the mean p_bad was moved from Before to After.
	Rows   int     `json:"rows"`
	Before float64 `json:"predicted_before"`
	After  float64 `json:"predicted_after"`
	// Stated is set if the bad rate was given, and not observed.
	Stated bool `json:"stated"`
	// PointsAdded is the change in the base points. Slope multiplies the parent's log-odds.
	PointsAdded float64  `json:"points_added"`
	Slope       float64  `json:"slope"`
	Warnings    []string `json:"warnings"`
}

// String describes the change in a sentence.
func (r *Recalibration) String() string {
	basis, slope := "their outcomes", ""
	if r.Stated {
		basis = "a stated bad rate"
	}
	if r.Slope != 1 {
		slope = fmt.Sprintf(", and its log-odds are multiplied by %.3f", r.Slope)
	}
	return fmt.Sprintf("Every bin has the points of %s. The base points moved by %+g%s, "+
		"which takes the mean p_bad of %s from %.2f%% to %.2f%% to match %s.",
		r.Parent, r.PointsAdded, slope, plural.Of(r.Rows, "loan")+describeScope(Period{}, r.Where), 100*r.Before, 100*r.After, basis)
}

// RecalibratedVersion is a new version. Its metrics cover the loans that it was
// recalibrated on, and are empty if the bad rate was stated.
type RecalibratedVersion struct {
	FittedVersion
	Recalibration Recalibration `json:"recalibration"`
}

// Recalibrate registers the next version of a model: a card that ranks applicants as the
// given version does, and whose p_bad matches a period's loans. It changes no rollout.
func (p *Portfolio) Recalibrate(ctx context.Context, by By, model string, options RecalibrateOptions) (*RecalibratedVersion, error) {
	by, err := by.normalize()
	if err != nil {
		return nil, err
	}
	if !(options.BadRate >= 0 && options.BadRate < 1) {
		return nil, fault.Invalid("%s is %g; give a rate between 0 and 1, such as 0.08 for 8%%",
			fault.Named("bad-rate", "RecalibrateOptions.BadRate"), options.BadRate)
	}
	if err := checkText("the condition", options.Where, maxText); err != nil {
		return nil, err
	}
	parent, err := view(ctx, p, func(r readTx) (*ModelDetail, error) { return r.usableParent(model) })
	if err != nil {
		return nil, err
	}
	where, warnings := chooseCondition(options.Where, parent)
	parameters := record.RecalibrationOptions{Method: evaluation.RecalibrationMethod, Parent: parent.Label(), BadRate: options.BadRate,
		Where: where}
	sample := Sample{Period: choosePeriod(options.Period, parent), AsOf: by.At}
	result, err := p.recalibrateSample(ctx, &sample, recalibrationPlan{parameters, parent, options.Where == ""})
	if err != nil {
		return nil, err
	}
	result.Warnings = orEmpty(append(warnings, result.Warnings...))
	v := &RecalibratedVersion{Recalibration: result.Recalibration, FittedVersion: FittedVersion{
		Model: parent.Model, Strategy: strategyRecalibrated, Digest: result.card.Digest(),
		Report: result.report, Warnings: result.Warnings,
	}}
	err = p.write(ctx, by, func(w writeTx) error {
		described := newRun{kind: runRecalibration, name: parent.Model, sample: sample, dataDigest: result.dataDigest}
		run, err := appendRun(w, described, parameters, result.Recalibration)
		if err != nil {
			return err
		}
		v.Run = record.Number(run)
		if v.Version, err = w.appendVersion(parent.Model, run, strategyRecalibrated, result.card, nil); err != nil {
			return err
		}
		summary := fmt.Sprintf("run %d recalibrated %s as %s on %s", v.Run, parent.Label(), v.Label(), plural.Of(result.Rows, "loan"))
		return w.record(record.KindModelRecalibrate, v.Label(), summary)
	})
	if err != nil {
		return nil, err
	}
	return v, nil
}

// usableParent refuses a retired version, which a recalibration would bring back into use.
func (r readTx) usableParent(model string) (*ModelDetail, error) {
	parent, err := r.detail(model)
	if err != nil {
		return nil, err
	}
	if parent.Status == statusRetired {
		return nil, fault.Conflict("%s is retired, so it cannot be recalibrated; choose another version", parent.Label())
	}
	return parent, nil
}

// A recalibrationPlan is a recalibration with every default filled in.
type recalibrationPlan struct {
	record.RecalibrationOptions
	parent *ModelDetail
	// inherited is set where the condition is the parent's own, and not the caller's.
	inherited bool
}

// A recalibratedCard is a recalibration that has been computed and not stored.
type recalibratedCard struct {
	Recalibration
	card       *scorecard.Card
	report     fitting.Report
	dataDigest string
}

func (p *Portfolio) recalibrateSample(ctx context.Context, sample *Sample, plan recalibrationPlan) (*recalibratedCard, error) {
	data, warnings, err := p.calibrationRows(ctx, sample, plan)
	if err != nil {
		return nil, err
	}
	parent := plan.parent
	badRate := plan.BadRate
	if badRate == 0 {
		definition, err := view(ctx, p, func(r readTx) (string, error) { return r.badDefinition(*sample, data) })
		if err != nil {
			return nil, err
		}
		warnings = append(warnings, sampleWarnings(data, definition, parent)...)
		if report := parent.founder().Report; report != nil && report.Diagnostics["score_trust"] > 0 {
			warnings = append(warnings,
				parent.Label()+" learnt from the old score, so it predicts for all applicants and overstates the risk of "+
					"those whom that score chose; recalibrating on their loans undoes that, so use loans that this card chose, "+
					"or state --bad-rate")
		}
	}
	loans := evaluation.Sample{Labels: data.Labels, Weights: data.Weights}
	scores := parent.scored(data).Scores
	var line *evaluation.Recalibration
	if badRate > 0 {
		line, err = evaluation.RecalibrateToRate(parent.Card, loans, scores, badRate)
	} else {
		line, err = evaluation.Recalibrate(parent.Card, loans, scores)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", parent.Label(), err)
	}
	added := math.Round((line.Card.Definition().Base-parent.Card.Definition().Base)*1e9) / 1e9
	result := &recalibratedCard{card: line.Card, dataDigest: digestOf(data, false), Recalibration: Recalibration{
		Parent: parent.Label(), Where: plan.Where, Rows: len(data.Labels), Before: line.Before, After: line.Target, Stated: badRate > 0,
		PointsAdded: added, Slope: line.Slope.Estimate, Warnings: orEmpty(append(warnings, line.Warnings...))}}
	result.report = fitting.Report{Coefficients: []fitting.Coefficient{line.Intercept, line.Slope}, StdErrors: "sandwich",
		Gains: []fitting.Gain{}, Metrics: fitting.Metrics{Covers: "no rows, since the bad rate was stated", OverallBadRate: line.Target}}
	if badRate == 0 {
		metrics := &result.report.Metrics
		pBad := mapSlice(scoresOf(data, newParsedCard(line.Card)), line.Card.PBad)
		metrics.Performance, err = fitting.Evaluate(pBad, data.Labels, data.Weights)
		metrics.Covers, metrics.TrainGini = "financed training rows", metrics.Gini
	}
	return result, err
}

// calibrationRows returns the financed loans that a version can score. For a stated rate they
// need no outcome, and where the period has none, its other applicants stand in for them.
func (p *Portfolio) calibrationRows(ctx context.Context, sample *Sample, plan recalibrationPlan,
) (_ *fitting.Dataset, warnings []string, err error) {
	stated := plan.BadRate > 0
	data, _, err := p.load(ctx, sample, &loader{withOpenLoans: stated})
	if err != nil {
		return nil, nil, err
	}
	var rows []int
	if len(data.Labels) > 0 {
		if rows, err = rowsInSample(data, plan.Where, plan.inherited); err != nil {
			return nil, nil, err
		}
	}
	switch {
	case countLoans(pickRows(data.Labels, rows)) > 0:
		rows = slices.DeleteFunc(rows, func(row int) bool { return data.Labels[row] == fitting.Unknown })
	case !stated:
		return nil, nil, fault.Invalid("%w, or state the rate with %s", errNoLoans(*sample),
			fault.Named("bad-rate", "RecalibrateOptions.BadRate"))
	case len(rows) == 0:
		return nil, nil, fault.Invalid("a bad rate is that of some applicants, and the period has none; import some, or widen %s and %s",
			fromField, toField)
	default:
		warnings = append(warnings, "the period has no financed loan, so the bad rate is taken as that of all its applicants")
	}
	all := len(rows)
	rows = scorableRows(data, rows, newParsedCard(plan.parent.Card))
	switch {
	case len(rows) == 0:
		return nil, nil, errNotScored(plan.parent)
	case len(rows) < all:
		warnings = append(warnings,
			fmt.Sprintf("left out %s for which %s has no probability", plural.Of(all-len(rows), "loan"), plan.Parent))
	}
	if n := sample.LeftOut.Unreported; n > 0 {
		warnings = append(warnings, fmt.Sprintf("left out %s with no outcome on record; if those are mostly good, "+
			"the card overstates risk", plural.Of(n, "financed loan")))
	}
	return subset(data, rows), warnings, nil
}

// reproduceRecalibration is [Portfolio.Reproduce] for a recalibrated version.
func (p *Portfolio) reproduceRecalibration(ctx context.Context, detail *ModelDetail) (*Reproduction, error) {
	options, err := record.JSON[record.RecalibrationOptions](detail.Origin.Parameters).Decode("run")
	if err != nil {
		return nil, err
	}
	if options.Method != evaluation.RecalibrationMethod {
		return nil, fault.Conflict("%s was recalibrated by method %d, which this build does not know; upgrade Scorebook", detail.Label(),
			options.Method)
	}
	sample := detail.Origin.Sample
	again, err := p.recalibrateSample(ctx, &sample, recalibrationPlan{RecalibrationOptions: options, parent: detail.parent})
	erased := sample.LeftOut.Erased - detail.Origin.Sample.LeftOut.Erased
	if err != nil {
		return nil, fmt.Errorf("recalibrating %s again, of whose rows %d were erased: %w", detail.Label(), erased, err)
	}
	// The two numbers that a recalibration sets are rounded, so only the very same card will do.
	stored, def := detail.Card.Definition(), again.card.Definition()
	difference := max(math.Abs(def.Base-stored.Base), math.Abs(def.Scaling.PDO-stored.Scaling.PDO)) / stored.Scaling.PDO
	r := &Reproduction{Model: detail.Label(), Rows: again.Rows, Erased: erased, Digest: again.card.Digest(), Difference: &difference}
	r.Identical = r.Digest == detail.Digest
	r.SameData = again.dataDigest == detail.Origin.DataDigest
	r.Reproduced = r.SameData && r.Identical
	r.Summary = r.describe(detail.Origin.Build)
	return r, nil
}
