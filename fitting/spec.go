package fitting

import (
	"fmt"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/scorebook/scorebook/fitting/internal/binning"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// Trend is the shape of the bad rate as a numeric feature rises.
type Trend string

// The trends.
const (
	AutoTrend  Trend = "auto"     // monotone, unless one turn is clearly better
	Monotone   Trend = "monotone" // ascending or descending
	Ascending  Trend = "ascending"
	Descending Trend = "descending"
	Peak       Trend = "peak"
	Valley     Trend = "valley"
	NoTrend    Trend = "none"
)

const trendNames = "auto, monotone, ascending, descending, peak, valley or none"

// shapesOf returns the shapes that a trend allows, or nil for an unknown trend.
func shapesOf(trend Trend) []binning.Shape {
	return map[Trend][]binning.Shape{
		AutoTrend:  {binning.Ascending, binning.Descending, binning.Peak, binning.Valley},
		Monotone:   {binning.Ascending, binning.Descending},
		Ascending:  {binning.Ascending},
		Descending: {binning.Descending},
		Peak:       {binning.Peak},
		Valley:     {binning.Valley},
		NoTrend:    {binning.Free},
	}[trend]
}

// Spec holds a modeller's choices of features, bins and wording. With Options it is the whole recipe for a card.
type Spec struct {
	// Options stand in for the options that the caller does not give. See [Options.WithSpec].
	Options *SpecOptions `json:"options,omitempty" yaml:"options,omitempty"`
	// Derived gives new numeric columns by name, each as a [scorecard.Formula] such as "payment / income".
	Derived map[string]string `json:"derived,omitempty" yaml:"derived,omitempty"`
	// Features are the card's features, unless [Options].Features names others.
	Features []FeatureSpec `json:"features" yaml:"features"`
	// SelectMore lets automatic selection add to Features.
	SelectMore bool `json:"select_more,omitempty" yaml:"select_more"`
	// LeftOut are columns that automatic selection must not take.
	LeftOut []LeftOut `json:"left_out,omitempty" yaml:"left_out,omitempty"`
}

// FeatureSpec fixes what it gives of one feature, and leaves the rest to the fit.
type FeatureSpec struct {
	Name string `json:"name" yaml:"name"`
	// Reason is the wording given to an applicant whom this feature costs points.
	Reason string `json:"reason,omitempty" yaml:"reason,omitempty"`
	Trend  Trend  `json:"trend,omitempty" yaml:"trend,omitempty"`
	// MaxBins limits this feature's ranges or groups, in place of [Options].MaxBins.
	MaxBins int `json:"max_bins,omitempty" yaml:"max_bins,omitempty"`
	// Edges are where a numeric feature's ranges start; an empty list that is not nil means one range.
	// Smooth points still follow Trend. The other encodings warn if the bad rates break it.
	Edges []float64 `json:"edges,omitempty" yaml:"edges,omitempty,flow"`
	// Groups are a categorical feature's bins. Other categories share the other bin.
	Groups [][]string `json:"groups,omitempty" yaml:"groups,omitempty"`
	// Missing says what a missing value earns: "lowest", the feature's lowest points;
	// "neutral", its average; or a value, that value's points. Empty means what the
	// training loans show, or lowest if too few of them lack the value.
	Missing string `json:"missing,omitempty" yaml:"missing,omitempty"`
	// Unseen is the same for a category, or a special code, that training did not show.
	Unseen string `json:"unseen,omitempty" yaml:"unseen,omitempty"`
	// Reasons gives single bins their own wording. A key is "missing", "other", a
	// bin's label, or any value in the bin.
	Reasons map[string]string `json:"reasons,omitempty" yaml:"reasons,omitempty"`
}

func (s *Spec) hasFallbacks() bool {
	return s != nil && slices.ContainsFunc(s.Features, func(f FeatureSpec) bool { return f.Missing != "" || f.Unseen != "" })
}

// withEmptyListsAsOneBin restates an empty list of edges or groups as a limit of one bin, which survives storage. The spec may be nil.
func (s *Spec) withEmptyListsAsOneBin() *Spec {
	if s == nil {
		return nil
	}
	restated := *s
	restated.Features = slices.Clone(s.Features)
	for i := range restated.Features {
		f := &restated.Features[i]
		if len(f.Edges)+len(f.Groups) == 0 && (f.Edges != nil || f.Groups != nil) {
			f.Edges, f.Groups, f.MaxBins = nil, nil, 1
		}
	}
	return &restated
}

// leftOutNames returns the folded names under LeftOut. The spec may be nil.
func (s *Spec) leftOutNames() map[string]bool {
	names := map[string]bool{}
	if s != nil {
		for _, entry := range s.LeftOut {
			names[scorecard.Fold(entry.Feature)] = true
		}
	}
	return names
}

// validate takes the features' YAML nodes, if there are any, for their line numbers.
func (s *Spec) validate(source string, nodes []yaml.Node) error {
	seen := map[string]bool{}
	for i, f := range s.Features {
		problem := f.problem()
		if seen[scorecard.Fold(f.Name)] {
			problem = "it is listed twice; keep one entry"
		}
		seen[scorecard.Fold(f.Name)] = true
		if problem == "" {
			continue
		}
		if i < len(nodes) {
			source = fmt.Sprintf("%s line %d", source, nodes[i].Line)
		}
		return fault.Invalid("%s, feature %q: %s", source, f.Name, problem)
	}
	return s.validateDerived(source)
}

func (f FeatureSpec) problem() string {
	switch {
	case scorecard.Fold(f.Name) == "":
		return "it has no name; add one"
	case f.Trend != "" && shapesOf(f.Trend) == nil:
		return fmt.Sprintf("trend %q is unknown; use %s", f.Trend, trendNames)
	case len(f.Edges) > 0 && len(f.Groups) > 0:
		return "it has both edges and groups; keep edges for a number, groups for categories"
	case f.MaxBins < 0 || f.MaxBins > maxBinsLimit:
		return fmt.Sprintf("max_bins %d is out of range; give a number from 1 to %d", f.MaxBins, maxBinsLimit)
	case f.MaxBins > 0 && max(len(f.Edges)+1, len(f.Groups)) > f.MaxBins:
		return fmt.Sprintf("its edges or groups make more bins than max_bins %d; delete them to bin it afresh", f.MaxBins)
	case !ascending(f.Edges):
		return fmt.Sprintf("edges %v are out of order; each must be finite and above the last", f.Edges)
	case max(len(f.Edges)+1, len(f.Groups)) > maxGroups:
		return fmt.Sprintf("it has more than %d bins; merge some", maxGroups)
	}
	grouped := map[string]bool{}
	for _, group := range f.Groups {
		for _, category := range group {
			folded := scorecard.Fold(category)
			if folded == "" || grouped[folded] {
				return fmt.Sprintf("category %q is blank or listed twice; list each category once", category)
			}
			grouped[folded] = true
		}
	}
	return ""
}
