package pages

import (
	"context"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

type diffView struct {
	*registry.Diff
	// Features holds the bins whose points differ, and Same counts the rest.
	Features []changedFeature
	Same     int
	Others   []string
	Age      age
}

type changedFeature struct {
	Name string
	Bins []registry.PointsChange
}

// Swapped counts the applicants decided differently.
func (d diffView) Swapped() int { return d.SwapIn.Applicants + d.SwapOut.Applicants }

// KnownBadRate is nil where no outcome is known.
func (diffView) KnownBadRate(s registry.Swapped) *float64 {
	if s.Good+s.Bad == 0 {
		return nil
	}
	return new(float64(s.Bad) / float64(s.Good+s.Bad))
}

// diffPage shows the version in the path as a change from the one named by "from".
func diffPage(v *visit) (*page, error) {
	from := v.FormValue("from")
	if from == "" {
		return nil, fault.Invalid("choose the version to compare with, on the model's page")
	}
	portfolio, to := v.portfolio, v.PathValue("model")
	diff, age, err := lastOrNew(v, func(ctx context.Context) (*registry.Diff, error) {
		return portfolio.Diff(ctx, from, to, registry.DiffOptions{Examples: 10})
	})
	if err != nil {
		return nil, err
	}
	d := diffView{Diff: new(*diff), Age: age}
	if age.Outdated {
		d.Examples = nil // since one of them may have been erased
	}
	for _, change := range diff.Points {
		if !change.Changed() {
			d.Same++
			continue
		}
		if n := len(d.Features); n == 0 || scorecard.Fold(d.Features[n-1].Name) != scorecard.Fold(change.Feature) {
			d.Features = append(d.Features, changedFeature{Name: change.Feature})
		}
		last := &d.Features[len(d.Features)-1]
		last.Bins = append(last.Bins, change)
	}
	d.Others, err = otherVersions(v, diff.B)
	return &page{template: "diff", Section: "models", Title: diff.B + " against " + diff.A, Body: d}, err
}

// Figure formats the points of a line. Slopes and products are too small for two decimals.
func (diffView) Figure(line registry.PointsChange, x *float64) string {
	if strings.HasPrefix(line.Bin, "per unit above ") || strings.HasPrefix(line.Bin, "times ") {
		return numeric(digits)(x)
	}
	return numeric(points)(x)
}

// Change is B's points less A's, or says which card alone has the line.
func (d diffView) Change(line registry.PointsChange) string {
	switch {
	case line.A == nil:
		return "added"
	case line.B == nil:
		return "removed"
	}
	return signed(d.Figure(line, new(*line.B-*line.A)))
}
