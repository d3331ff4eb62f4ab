package record

import (
	"cmp"
	"time"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/scorecard"
)

// FitOptions is the stored form of [fitting.Options], which explains each field. A field
// that a later format adds is omitted when zero, and zero means what held before.
type FitOptions struct {
	// Method is zero in a run of release 1.
	Method            int               `json:"method,omitempty"`
	Where             string            `json:"where,omitempty"`
	Strategies        []string          `json:"strategy,omitempty"`
	Features          []string          `json:"features,omitempty"`
	Exclude           []string          `json:"exclude,omitempty"`
	Encoding          fitting.Encoding  `json:"encoding,omitempty"`
	Holdout           float64           `json:"holdout"`
	HoldoutFrom       time.Time         `json:"holdout_from,omitzero"`
	Seed              uint64            `json:"seed"`
	Scaling           scorecard.Scaling `json:"scaling,omitzero"`
	WholePoints       bool              `json:"whole_points,omitempty"`
	Spec              *Spec             `json:"spec,omitempty"`
	MaxBins           int               `json:"max_bins,omitempty"`
	MinBinShare       float64           `json:"min_bin_share,omitempty"`
	Trend             fitting.Trend     `json:"trend,omitempty"`
	MinIV             float64           `json:"min_iv,omitempty"`
	MaxCorrelation    float64           `json:"max_correlation,omitempty"`
	Bands             int               `json:"bands,omitempty"`
	QuantileBands     bool              `json:"quantile_bands,omitempty"`
	Threshold         float64           `json:"threshold,omitempty"`
	Iterate           bool              `json:"iterate,omitempty"`
	Prudence          []float64         `json:"prudence,omitempty"`
	Draws             int               `json:"draws,omitempty"`
	MaxWeight         float64           `json:"max_weight,omitempty"`
	SelectionFeatures []string          `json:"selection_features,omitempty"`
	Segments          []string          `json:"segment,omitempty"`
	RestRate          *float64          `json:"rest_rate,omitempty"`
	ScoreColumn       string            `json:"score_column,omitempty"`
	ScoreEdges        []float64         `json:"score_edges,omitempty"`
	OutsideRates      []float64         `json:"outside_rates,omitempty"`
	OutsideWeight     float64           `json:"outside_weight,omitempty"`
	Prior             float64           `json:"prior,omitempty"`
}

// Spec is the stored form of [fitting.Spec]. Its options are not kept apart from the others.
type Spec struct {
	Derived    map[string]string `json:"derived,omitempty"`
	Features   []FeatureSpec     `json:"features"`
	SelectMore bool              `json:"select_more,omitempty"`
	LeftOut    []LeftOut         `json:"left_out,omitempty"`
}

// FeatureSpec is the stored form of [fitting.FeatureSpec].
type FeatureSpec struct {
	Name    string            `json:"name"`
	Reason  string            `json:"reason,omitempty"`
	Trend   fitting.Trend     `json:"trend,omitempty"`
	MaxBins int               `json:"max_bins,omitempty"`
	Edges   []float64         `json:"edges,omitempty"`
	Groups  [][]string        `json:"groups,omitempty"`
	Missing string            `json:"missing,omitempty"`
	Unseen  string            `json:"unseen,omitempty"`
	Reasons map[string]string `json:"reasons,omitempty"`
}

// LeftOut is the stored form of [fitting.LeftOut].
type LeftOut struct {
	Feature string `json:"feature"`
	Reason  string `json:"reason"`
}

// FitOptionsOf returns the stored form of options that have their defaults.
func FitOptionsOf(o fitting.Options) FitOptions {
	stored := FitOptions{
		Method: o.Method, Where: o.Where, Strategies: o.Strategies, Features: o.Features, Exclude: o.Exclude, Encoding: o.Encoding,
		Holdout: o.Holdout, HoldoutFrom: o.HoldoutFrom, Seed: o.Seed, Scaling: o.Scaling, WholePoints: o.WholePoints,
		MaxBins: o.MaxBins, MinBinShare: o.MinBinShare, Trend: o.Trend, MinIV: o.MinIV, MaxCorrelation: o.MaxCorrelation,
		Bands: o.Bands, Threshold: o.Threshold, Iterate: o.Iterate, Prudence: o.Prudence, Draws: o.Draws, MaxWeight: o.MaxWeight,
		SelectionFeatures: o.SelectionFeatures, Segments: o.Segments, RestRate: o.RestRate, ScoreColumn: o.ScoreColumn,
		ScoreEdges: o.ScoreEdges, OutsideRates: o.OutsideRates, OutsideWeight: o.OutsideWeight, Prior: o.Prior, QuantileBands: o.QuantileBands,
	}
	if o.Spec != nil {
		stored.Spec = &Spec{Derived: o.Spec.Derived, SelectMore: o.Spec.SelectMore}
		for _, f := range o.Spec.Features {
			stored.Spec.Features = append(stored.Spec.Features, FeatureSpec(f))
		}
		for _, out := range o.Spec.LeftOut {
			stored.Spec.LeftOut = append(stored.Spec.LeftOut, LeftOut(out))
		}
	}
	return stored
}

// Live returns the options that repeat the stored fit, by the method that made it.
func (o FitOptions) Live() fitting.Options {
	live := fitting.Options{
		Method: cmp.Or(o.Method, fitting.MethodRelease1),
		Where:  o.Where, Strategies: o.Strategies, Features: o.Features, Exclude: o.Exclude, Encoding: o.Encoding,
		Holdout: o.Holdout, HoldoutFrom: o.HoldoutFrom, Seed: o.Seed, Scaling: o.Scaling, WholePoints: o.WholePoints,
		MaxBins: o.MaxBins, MinBinShare: o.MinBinShare, Trend: o.Trend, MinIV: o.MinIV, MaxCorrelation: o.MaxCorrelation,
		Bands: o.Bands, Threshold: o.Threshold, Iterate: o.Iterate, Prudence: o.Prudence, Draws: o.Draws, MaxWeight: o.MaxWeight,
		SelectionFeatures: o.SelectionFeatures, Segments: o.Segments, RestRate: o.RestRate, ScoreColumn: o.ScoreColumn,
		ScoreEdges: o.ScoreEdges, OutsideRates: o.OutsideRates, OutsideWeight: o.OutsideWeight, Prior: o.Prior, QuantileBands: o.QuantileBands,
	}
	if o.Spec != nil {
		live.Spec = &fitting.Spec{Derived: o.Spec.Derived, SelectMore: o.Spec.SelectMore}
		for _, f := range o.Spec.Features {
			live.Spec.Features = append(live.Spec.Features, fitting.FeatureSpec(f))
		}
		for _, out := range o.Spec.LeftOut {
			live.Spec.LeftOut = append(live.Spec.LeftOut, fitting.LeftOut(out))
		}
	}
	return live
}
