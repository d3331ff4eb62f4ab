package registry

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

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
