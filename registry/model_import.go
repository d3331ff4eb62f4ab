package registry

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// incomingCard is a card made elsewhere, on its way to becoming a version.
type incomingCard struct {
	definition  scorecard.Definition
	hasAverages bool
	// inPercent names the new features whose edges are in percent.
	inPercent []string
	warnings  []string
	// inputs are the attributes that the card reads. [Portfolio.fitToPortfolio] sets them.
	inputs []scorecard.Input
	// parent is the version that the card was edited from, or nil.
	parent *ModelDetail
}

// ImportCard registers a card made elsewhere as the next version of the named model.
// The file is a card's JSON, a points table or a PMML scorecard. It also returns warnings.
func (p *Portfolio) ImportCard(ctx context.Context, by By, name string, file File, options CardOptions) (v Version, warnings []string, err error) {
	if err := cmp.Or(checkName("a model", name), options.validate()); err != nil {
		return v, nil, err
	}
	var parent *ModelDetail
	if options.Parent != "" {
		if parent, err = p.Model(ctx, options.Parent); err != nil {
			return v, nil, err
		}
		options.fallbackScaling = parent.Card.Definition().Scaling
	}
	h, err := p.history(ctx)
	if err != nil {
		return v, nil, err
	}
	incoming, err := readCard(ctx, file, options, h)
	if err != nil {
		return v, nil, err
	}
	incoming.parent = parent
	return p.registerImport(ctx, by, name, filepath.Base(cmp.Or(file.Name, "the input")), incoming, h)
}

// ImportModel is [Portfolio.ImportCard] with a scaling as the only option. The scaling, if
// not zero, serves a file that states none. A file that states its own keeps it, with a warning.
//
// Deprecated: Use [Portfolio.ImportCard].
func (p *Portfolio) ImportModel(ctx context.Context, by By, name string, file File, scaling scorecard.Scaling) (v Version, warnings []string, err error) {
	var options CardOptions
	if scaling != (scorecard.Scaling{}) && scaling != scorecard.DefaultScaling() {
		options = CardOptions{BaseScore: &scaling.Score, BaseOdds: &scaling.Odds, PDO: &scaling.PDO, preferFileScaling: true}
	}
	return p.ImportCard(ctx, by, name, file, options)
}

// registerImport stores a card as a version. Source says where it came from.
func (p *Portfolio) registerImport(ctx context.Context, by By, name, source string, incoming *incomingCard, h *history) (v Version, warnings []string, err error) {
	card, err := p.fitToPortfolio(ctx, incoming)
	if err != nil {
		return v, nil, err
	}
	if err := p.checkKinship(ctx, incoming, card, h); err != nil {
		return v, nil, err
	}
	result, err := h.check(name, card)
	if err != nil {
		return v, nil, err
	}
	result.Warnings = orEmpty(slices.Concat(firstWarnings(incoming.warnings), firstWarnings(result.Warnings)))
	strategy := "imported"
	if incoming.definition.External != nil {
		strategy = strategyExternal
	}
	parameters := importParameters{File: source}
	if incoming.parent != nil {
		parameters.Parent = incoming.parent.Label()
		source += ", as an edit of " + parameters.Parent
	}
	var label string
	err = p.create(ctx, by, func(w writeTx) error {
		features, err := w.currentSchema()
		if err != nil {
			return err
		}
		if err := incoming.addFeaturesTo(features); err != nil {
			return err
		}
		if err := w.saveSchema(features); err != nil {
			return err
		}
		run, err := appendRun(w, newRun{kind: runModelImport, name: name}, parameters, result)
		if err != nil {
			return err
		}
		number, err := w.appendVersion(name, run, strategy, card, nil)
		if err != nil {
			return err
		}
		label = versionLabel(name, number)
		return w.record(record.KindModelImport, label, fmt.Sprintf("run %d imported %s from %s", record.Number(run), label, source))
	})
	if err != nil {
		return v, nil, err
	}
	// The version is stored, so a cancellation must not make the call look like a failure.
	detail, err := p.Model(context.WithoutCancel(ctx), label)
	if err != nil {
		return v, nil, err
	}
	return detail.Version, result.Warnings, nil
}

// firstWarnings shortens the list of a card with thousands of features, which nobody would read.
func firstWarnings(warnings []string) []string {
	const most = 200
	if len(warnings) <= most {
		return warnings
	}
	return append(warnings[:most:most], fmt.Sprintf("%d more warnings are left out", len(warnings)-most))
}

// fitToPortfolio checks a card against the portfolio's applicants, and fills in its
// average points. It reads many rows, so it runs before the write.
func (p *Portfolio) fitToPortfolio(ctx context.Context, incoming *incomingCard) (*scorecard.Card, error) {
	if err := incoming.checkTexts(); err != nil {
		return nil, err
	}
	unmeasured, err := scorecard.New(incoming.definition)
	if err != nil {
		return nil, fault.Invalid("%w", err)
	}
	incoming.inputs = unmeasured.Inputs()
	measured := incoming.hasAverages
	err = p.readIfAny(ctx, func(r readTx) error {
		features, err := r.currentSchema()
		if err != nil {
			return err
		}
		incoming.warnOfNewFeatures(features)
		incoming.warnings = append(incoming.warnings, warnOfListedMarks(features, incoming.definition)...)
		incoming.respellCategories(features)
		if err := incoming.addFeaturesTo(features); err != nil || measured {
			return err
		}
		measured, err = r.measureAverages(features, &incoming.definition)
		return err
	})
	if err != nil {
		return nil, err
	}
	if !measured {
		for i, f := range incoming.definition.Features {
			incoming.definition.Features[i].Average = meanOfBins(f.Bins)
		}
		incoming.warnings = append(incoming.warnings, "the portfolio has no applicants, so reasons are ranked against the mean of each feature's bins; "+
			"import history first to rank them against your population")
	}
	return scorecard.New(incoming.definition)
}

func (c *incomingCard) checkTexts() error {
	for _, f := range c.definition.Features {
		if err := cmp.Or(checkText("a feature's name", f.Name, maxText), checkText("a reason", f.Reason, maxText)); err != nil {
			return err
		}
		for _, bin := range f.Bins {
			if err := checkText("a reason", bin.Reason, maxText); err != nil {
				return err
			}
		}
	}
	if model := c.definition.External; model != nil {
		return cmp.Or(checkText("a feature's name", model.Reasons, maxText), checkDigest(model.Digest))
	}
	return nil
}

func (c *incomingCard) warnOfNewFeatures(features *schema) {
	var unknown []string
	for _, input := range c.inputs {
		if features.position(input.Name) == absent {
			unknown = append(unknown, input.Name)
		}
	}
	if len(unknown) > 0 && len(features.features) > 0 && c.definition.External == nil {
		c.warnings = append(c.warnings, fmt.Sprintf("the portfolio's applicants lack the features %q; check their spelling", unknown))
	}
}

// respellCategories writes a card's categories as the portfolio's applicants have them:
// True for 1, or 07 for 7. Otherwise no applicant would ever match them.
func (c *incomingCard) respellCategories(features *schema) {
	for i, f := range c.definition.Features {
		position := features.position(f.Name)
		if position == absent || f.Type != scorecard.Categorical || features.features[position].format.Type != f.Type {
			continue
		}
		bins, example := slices.Clone(f.Bins), ""
		for j := range bins {
			bins[j].Categories = mapSlice(bins[j].Categories, func(name string) string {
				value, err := features.features[position].format.Parse(name)
				if err != nil || value.IsMissing() || scorecard.Fold(value.String()) == scorecard.Fold(name) {
					return name
				}
				example = fmt.Sprintf("%q as %q", name, value)
				return value.String()
			})
		}
		// A card that tells two spellings apart keeps both.
		if _, err := scorecard.NewLookup(f.Type, bins); err == nil && example != "" {
			c.definition.Features[i].Bins = bins
			c.warnings = append(c.warnings, fmt.Sprintf("feature %q: wrote its categories as the portfolio does, %s", f.Name, example))
		}
	}
}

// addFeaturesTo makes the card's inputs features of the portfolio.
func (c *incomingCard) addFeaturesTo(features *schema) error {
	inPercent := map[string]bool{}
	for _, name := range c.inPercent {
		inPercent[name] = true
	}
	for _, f := range c.definition.Features {
		if f.Formula != "" {
			continue
		}
		format := tabular.Format{Type: f.Type}
		switch {
		case inPercent[f.Name]:
			format = tabular.Percentages()
		case f.Type == scorecard.Numeric:
			format = tabular.FormatOfRanges(f.Bins)
		case f.Type == scorecard.Categorical:
			format = tabular.FormatOfCategories(slices.Concat(mapSlice(f.Bins, func(bin scorecard.Bin) []string { return bin.Categories })...))
		}
		position := features.ensure(f.Name)
		features.features[position].learn(format)
	}
	for _, input := range c.inputs {
		if err := checkText("a feature's name", input.Name, maxText); err != nil {
			return err
		}
		if err := features.require(input.Name, input.Type); err != nil {
			return err
		}
	}
	for _, f := range c.definition.Features {
		if f.Formula == "" {
			features.keepListedMarks(f)
		}
	}
	if model := c.definition.External; model != nil && model.Reasons != "" {
		return features.require(model.Reasons, scorecard.Categorical)
	}
	return nil
}

// measureAverages sets each feature's average points, from which reasons are ranked.
// It returns false, and sets none, if the portfolio has no applicants.
func (r readTx) measureAverages(features *schema, def *scorecard.Definition) (bool, error) {
	card, err := scorecard.New(*def)
	if err != nil {
		return false, err
	}
	b, err := features.bind(&loadedModel{parsedCard: newParsedCard(card)})
	if err != nil {
		return false, err
	}
	sums, total := make([]float64, len(def.Features)), 0.0
	err = r.eachRecent(features, func(a *record.Scanned, values []scorecard.Value) error {
		for i, line := range card.Lines(b.pick(values)) {
			sums[i] += a.Weight * line.Points
		}
		total += a.Weight
		return nil
	})
	if err != nil || total == 0 {
		return false, err
	}
	for i := range def.Features {
		def.Features[i].Average = sums[i] / total
	}
	return true, nil
}

func meanOfBins(bins []scorecard.Bin) float64 {
	sum, n := 0.0, 0.0
	for _, bin := range bins {
		if !bin.Unseen {
			sum, n = sum+bin.Points, n+1
		}
	}
	return sum / max(n, 1)
}
