package registry

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// reproduceTolerance is how far a coefficient may move, relative to its size or
// its standard error, whichever is greater. Processors round their sums differently.
const reproduceTolerance = 1e-6

// Reproduction is the result of fitting a version again.
type Reproduction struct {
	Model string `json:"model"`
	// Reproduced means the same rows gave the same bins, and coefficients within
	// one part in a million. Identical means the very same card.
	Reproduced bool `json:"reproduced"`
	Identical  bool `json:"identical"`
	SameData   bool `json:"same_data"`
	Rows       int  `json:"rows"`
	// Erased counts the rows that the version learnt from and that are now gone.
	Erased int    `json:"erased"`
	Digest string `json:"digest"`
	// Difference is the greatest among the coefficients, or nil if the terms differ.
	Difference *float64 `json:"difference"`
	Summary    string   `json:"summary"`
}

// Reproduce fits a version again from its recorded rows, method, options and seed, leaving
// out whatever was recorded later. It stores nothing.
func (p *Portfolio) Reproduce(ctx context.Context, model string) (*Reproduction, error) {
	detail, err := p.Model(ctx, model)
	if err != nil {
		return nil, err
	}
	if detail.Recalibration != nil {
		return p.reproduceRecalibration(ctx, detail)
	}
	if detail.Report == nil {
		return nil, fault.Invalid("%s was imported, so there is no fit to repeat", detail.Label())
	}
	options, err := optionsThatFitted(detail)
	if err != nil {
		return nil, err
	}
	sample := detail.Origin.Sample
	fit, digest, err := p.fitSample(ctx, &sample, options)
	erased := sample.LeftOut.Erased - detail.Origin.Sample.LeftOut.Erased
	if err != nil {
		return nil, fmt.Errorf("refitting %s, of whose rows %d were erased: %w", detail.Label(), erased, err)
	}
	again := fit.Models[0]
	r := &Reproduction{Model: detail.Label(), Identical: again.Card.Digest() == detail.Digest, SameData: digest == detail.Origin.DataDigest,
		Rows: sample.Rows, Erased: erased, Digest: again.Card.Digest(),
		Difference: greatestDifference(detail.Report.Coefficients, again.Report.Coefficients)}
	r.Reproduced = r.SameData && r.Difference != nil && *r.Difference <= reproduceTolerance &&
		slices.Equal(binLabels(detail.Card), binLabels(again.Card))
	r.Summary = r.describe(detail.Origin.Build)
	return r, nil
}

// optionsThatFitted returns the options that fit a version again, alone.
func optionsThatFitted(detail *ModelDetail) (fitting.Options, error) {
	stored, err := record.JSON[record.FitOptions](detail.Origin.Parameters).Decode("run")
	options := stored.Live()
	options.Strategies = []string{detail.Strategy}
	return options, err
}

// trainingLabels fits a fitted version again, and returns the rows that it learnt from. They are positions
// in the dataset of its sample. If some were erased since, the labels are those of a fit without them.
func (p *Portfolio) trainingLabels(ctx context.Context, detail *ModelDetail) ([]fitting.TrainingRow, error) {
	options, err := optionsThatFitted(detail)
	if err != nil {
		return nil, err
	}
	sample := detail.Origin.Sample
	data, _, err := p.datasetToFit(ctx, &sample, &options)
	if err != nil {
		return nil, err
	}
	return fitting.TrainingRows(ctx, data, options)
}

func greatestDifference(stored, again []fitting.Coefficient) *float64 {
	if !slices.EqualFunc(stored, again, func(a, b fitting.Coefficient) bool { return a.Term == b.Term }) {
		return nil
	}
	greatest := 0.0
	for i, c := range stored {
		greatest = max(greatest, math.Abs(c.Estimate-again[i].Estimate)/max(math.Abs(c.Estimate), c.StdError, 1e-300))
	}
	return &greatest
}

func binLabels(card *scorecard.Card) (labels []string) {
	for _, f := range card.Definition().Features {
		labels = append(append(labels, f.Name), mapSlice(f.Bins, scorecard.Bin.Label)...)
	}
	return labels
}

func (r *Reproduction) describe(build string) string {
	change := "the refit has other features or bins"
	if r.Difference != nil {
		change = fmt.Sprintf("the coefficients differ by up to %.2g", *r.Difference)
	}
	switch {
	case r.Reproduced && r.Identical:
		return fmt.Sprintf("%s is reproduced exactly from its %s.", r.Model, plural.Of(r.Rows, "row"))
	case r.Reproduced:
		return fmt.Sprintf("%s is reproduced from its %s within the tolerance: %s.", r.Model, plural.Of(r.Rows, "row"), change)
	case r.Erased > 0:
		return fmt.Sprintf("%s cannot be reproduced exactly, as %d of its rows were erased since. Without them %s.", r.Model, r.Erased, change)
	case !r.SameData:
		return fmt.Sprintf("%s is not reproduced: its rows are not those that it was fitted on. Run `registry audit verify`.", r.Model)
	default:
		return fmt.Sprintf("%s is not reproduced: the rows are the same, but %s. It was fitted by build %s, and this is %s.", r.Model, change, build, Build())
	}
}
