package fitting

import (
	"cmp"
	"reflect"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/tabular"
)

// SpecOptions are a fit's options as a spec states them. Each key is the name of a flag, with
// underscores, and means what the field of that name in [Options] does.
type SpecOptions struct {
	Strategies []string `json:"strategy,omitempty" yaml:"strategy,omitempty"`
	Where      string   `json:"where,omitempty" yaml:"where,omitempty"`
	// From and To are dates that choose the applications. The registry reads them, and [Fit] does not.
	From        string   `json:"from,omitempty" yaml:"from,omitempty"`
	To          string   `json:"to,omitempty" yaml:"to,omitempty"`
	Holdout     *float64 `json:"holdout,omitempty" yaml:"holdout,omitempty"`
	HoldoutFrom string   `json:"holdout_from,omitempty" yaml:"holdout_from,omitempty"`
	Seed        *uint64  `json:"seed,omitempty" yaml:"seed,omitempty"`

	Features       []string `json:"features,omitempty" yaml:"features,omitempty"`
	Exclude        []string `json:"exclude,omitempty" yaml:"exclude,omitempty"`
	Method         int      `json:"method,omitempty" yaml:"method,omitempty"`
	Encoding       Encoding `json:"encoding,omitempty" yaml:"encoding,omitempty"`
	MaxBins        int      `json:"max_bins,omitempty" yaml:"max_bins,omitempty"`
	MinBinShare    float64  `json:"min_bin_share,omitempty" yaml:"min_bin_share,omitempty"`
	Trend          Trend    `json:"trend,omitempty" yaml:"trend,omitempty"`
	MinIV          float64  `json:"min_iv,omitempty" yaml:"min_iv,omitempty"`
	MaxCorrelation float64  `json:"max_correlation,omitempty" yaml:"max_correlation,omitempty"`

	// BaseScore, BaseOdds and PDO are the Scaling.
	BaseScore   float64 `json:"base_score,omitempty" yaml:"base_score,omitempty"`
	BaseOdds    float64 `json:"base_odds,omitempty" yaml:"base_odds,omitempty"`
	PDO         float64 `json:"pdo,omitempty" yaml:"pdo,omitempty"`
	WholePoints bool    `json:"whole_points,omitempty" yaml:"whole_points,omitempty"`

	ScoreColumn       string    `json:"score_column,omitempty" yaml:"score_column,omitempty"`
	Bands             int       `json:"bands,omitempty" yaml:"bands,omitempty"`
	QuantileBands     bool      `json:"quantile_bands,omitempty" yaml:"quantile_bands,omitempty"`
	Threshold         float64   `json:"threshold,omitempty" yaml:"threshold,omitempty"`
	Iterate           bool      `json:"iterate,omitempty" yaml:"iterate,omitempty"`
	Prudence          []float64 `json:"prudence,omitempty" yaml:"prudence,omitempty"`
	Draws             int       `json:"draws,omitempty" yaml:"draws,omitempty"`
	MaxWeight         float64   `json:"max_weight,omitempty" yaml:"max_weight,omitempty"`
	SelectionFeatures []string  `json:"selection_features,omitempty" yaml:"selection_features,omitempty"`
	Segments          []string  `json:"segment,omitempty" yaml:"segment,omitempty"`
	RestRate          *float64  `json:"rest_rate,omitempty" yaml:"rest_rate,omitempty"`
	ScoreEdges        []float64 `json:"score_edges,omitempty" yaml:"score_edges,omitempty"`
	OutsideRates      []float64 `json:"outside_rates,omitempty" yaml:"outside_rates,omitempty"`
	OutsideWeight     float64   `json:"outside_weight,omitempty" yaml:"outside_weight,omitempty"`
	Prior             float64   `json:"prior,omitempty" yaml:"prior,omitempty"`
}

// A specOption pairs a key of [SpecOptions] with its field there and in [Options]. The two have
// one type, except that the spec may hold a pointer, and holds a date as text.
type specOption struct {
	key            string
	stated, actual reflect.Value
}

// specKeys lists the keys of a part of the spec.
func specKeys[Part any]() (keys []string) {
	for field := range reflect.TypeFor[Part]().Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("yaml"), ",")
		keys = append(keys, key)
	}
	return keys
}

func pairOptions(stated *SpecOptions, actual *Options) (pairs []specOption) {
	scaling := map[string]*float64{"BaseScore": &actual.Scaling.Score, "BaseOdds": &actual.Scaling.Odds, "PDO": &actual.Scaling.PDO}
	fields := reflect.ValueOf(stated).Elem()
	for i, key := range specKeys[SpecOptions]() {
		name := fields.Type().Field(i).Name
		twin := reflect.ValueOf(actual).Elem().FieldByName(name)
		if scaling[name] != nil {
			twin = reflect.ValueOf(scaling[name]).Elem()
		}
		if twin.IsValid() {
			pairs = append(pairs, specOption{key, fields.Field(i), twin})
		}
	}
	return pairs
}

// WithSpec returns the options with those that their spec states, less the ones that the caller gave.
// Given reports that for a key of [SpecOptions]; if it is nil, an option counts as given where it is not zero.
// Giving either kind of hold-out overrules both. The result's spec has no options left, so a second call changes nothing.
// [Fit] and [RunExperiment] call it, so only a caller with defaults of its own needs to.
func (o Options) WithSpec(given func(key string) bool) (Options, error) {
	if o.Spec == nil || o.Spec.Options == nil {
		return o, nil
	}
	spec, stated := *o.Spec, *o.Spec.Options
	spec.Options = nil
	o.Spec = &spec
	pairs, isGiven := pairOptions(&stated, &o), map[string]bool{}
	for _, p := range pairs {
		isGiven[p.key] = !p.actual.IsZero()
		if given != nil {
			isGiven[p.key] = given(p.key)
		}
	}
	if isGiven["holdout"] || isGiven["holdout_from"] {
		stated.Holdout, stated.HoldoutFrom = nil, ""
	} else if stated.HoldoutFrom != "" {
		o.Holdout = 0 // the caller's default
	}
	for _, p := range pairs {
		switch {
		case p.stated.IsZero() || isGiven[p.key]:
		case p.stated.Type() == p.actual.Type():
			p.actual.Set(p.stated)
		case p.stated.Kind() == reflect.Pointer:
			p.actual.Set(p.stated.Elem())
		default:
			date, err := tabular.ParseDate(p.stated.String())
			if err != nil {
				return o, fault.Invalid("%s, options, %s: %w", setting("spec"), p.key, err)
			}
			p.actual.Set(reflect.ValueOf(date))
		}
	}
	return o, nil
}

// Recipe returns the spec that gives one of the result's models again, with no other option. It states
// the strategy, the hold-out and the seed, and any other option that is not at its default.
func (r *Result) Recipe(model int) Spec {
	actual, stated := r.Options, SpecOptions{}
	usual := Options{Method: actual.Method, Encoding: actual.Encoding}.WithDefaults()
	usual.Method = latestMethod
	usual.Encoding = Options{Method: actual.Method}.WithDefaults().Encoding
	defaults := pairOptions(&SpecOptions{}, &usual)
	strategy := r.Models[model].Strategy
	for i, p := range pairOptions(&stated, &actual) {
		isDefault := reflect.DeepEqual(p.actual.Interface(), defaults[i].actual.Interface())
		if p.stated.Type() == p.actual.Type() && !isDefault && isReadBy(p.key, []string{strategy}) {
			p.stated.Set(p.actual)
		}
	}
	stated.Features, stated.Exclude = nil, nil // the spec lists those itself
	stated.Strategies = []string{strategy}
	stated.Seed = &actual.Seed
	if actual.HoldoutFrom.IsZero() {
		stated.Holdout = &actual.Holdout
	} else {
		stated.HoldoutFrom = strings.TrimSuffix(actual.HoldoutFrom.Format(time.RFC3339), "T00:00:00Z")
	}
	spec := r.Summary.For(r.Models[model].Report).Spec
	spec.Options = &stated
	return spec
}

// forFeature returns the options with a feature's own limit on bins.
func (o Options) forFeature(f FeatureSpec) Options {
	o.MaxBins = cmp.Or(f.MaxBins, o.MaxBins)
	return o
}
