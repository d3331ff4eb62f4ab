package registry

import (
	"cmp"
	"context"
	"slices"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/scorecard"
)

// Candidate is a column that a card's development considered, and what became of it.
type Candidate struct {
	Feature string `json:"feature"`
	Kept    bool   `json:"kept"`
	Reason  string `json:"reason"`
	// IV is on fine bins, as in a [Profile], and Missing is a share of the rows. Both are
	// nil for a protected attribute, and for a derived feature that is not on the card.
	IV      *float64 `json:"iv"`
	Missing *float64 `json:"missing"`
}

// listCandidates puts the card's features first, and then the others from the most informative down.
func (v *validator) listCandidates(ctx context.Context) error {
	if v.detail.Sample == nil {
		return nil
	}
	fitted := v.detail.founder()
	options, err := optionsThatFitted(fitted)
	if err != nil {
		return err
	}
	v.Candidates = addUnoffered(fates(v.card.features, fitted, options), v.samples[0].data.Columns)
	protected, err := view(ctx, v.portfolio, readTx.protected)
	if err != nil {
		return err
	}
	data := *v.samples[0].data
	data.Columns = nil
	for i, f := range v.detail.Card.Definition().Features {
		if f.Formula != "" {
			data.Columns = append(data.Columns, *v.card.derivedColumn(v.samples[0].data, i))
		}
	}
	data.Columns = append(data.Columns, v.samples[0].data.Columns...)
	profiles, err := fitting.Profile(ctx, &data, "")
	if err != nil {
		return err
	}
	ivs := map[string]float64{}
	for _, profile := range slices.Backward(profiles) {
		ivs[scorecard.Fold(profile.Feature)] = profile.IV
	}
	for i := range v.Candidates {
		c := &v.Candidates[i]
		if column := columnOf(&data, c.Feature); column != nil && !holdsName(protected, c.Feature) {
			c.IV = new(ivs[scorecard.Fold(c.Feature)])
			c.Missing = new(missingShare(column, len(data.Labels)))
		}
	}
	slices.SortStableFunc(v.Candidates[len(v.card.features):], func(a, b Candidate) int { return cmp.Compare(b.rank(), a.rank()) })
	return nil
}

func (c Candidate) rank() float64 {
	if c.IV == nil {
		return -1
	}
	return *c.IV
}

func missingShare(column *fitting.Column, rows int) float64 {
	missing := 0
	for row := range rows {
		if column.Value(row).IsMissing() {
			missing++
		}
	}
	return float64(missing) / float64(rows)
}

// fates says why each column is on a card or off it. The card may be an edit of the one that was fitted.
func fates(onCard []string, fitted *ModelDetail, options fitting.Options) (candidates []Candidate) {
	named := options.Features
	if len(named) == 0 && options.Spec != nil {
		named = mapSlice(options.Spec.Features, func(f fitting.FeatureSpec) string { return f.Name })
	}
	chosen := featuresOf(fitted.Card)
	for _, name := range onCard {
		reason := "chosen automatically, as it adds to what the others tell"
		switch {
		case !holdsName(chosen, name):
			reason = "added in an edit of " + fitted.Label()
		case holdsName(named, name):
			reason = "named by the modeller"
		}
		candidates = append(candidates, Candidate{Feature: name, Kept: true, Reason: reason})
	}
	for _, name := range chosen {
		if !holdsName(onCard, name) {
			candidates = append(candidates, Candidate{Feature: name, Reason: "removed in an edit of " + fitted.Label()})
		}
	}
	for _, out := range fitted.Summary.LeftOut {
		if !holdsName(onCard, out.Feature) {
			candidates = append(candidates, Candidate{Feature: out.Feature, Reason: out.Reason})
		}
	}
	return candidates
}

// addUnoffered lists the columns of which the fit said nothing, since the modeller named others.
func addUnoffered(candidates []Candidate, columns []fitting.Column) []Candidate {
	listed := mapSlice(candidates, func(c Candidate) string { return c.Feature })
	for _, column := range columns {
		if !holdsName(listed, column.Name) {
			candidates = append(candidates, Candidate{Feature: column.Name, Reason: "not offered to the fit"})
		}
	}
	return candidates
}
