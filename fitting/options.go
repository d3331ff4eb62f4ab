package fitting

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// Encoding says how features enter a model.
type Encoding string

// The encodings.
const (
	Smooth Encoding = "smooth" // bins whose points follow smooth curves, fitted together
	WoE    Encoding = "woe"    // bins, one coefficient per feature
	Dummy  Encoding = "dummy"  // bins, one coefficient per bin
	Raw    Encoding = "raw"    // numbers as they are, categories as indicators
)

// The versions of the fitting method. A version never changes the cards that it
// makes, so a stored fit can always be repeated. Improvements get a new version.
const (
	// MethodRelease1 has no smooth encoding, and gives missing values and unseen
	// categories neutral points.
	MethodRelease1 = 1
	// methodRelease2 chooses features more leniently, whatever their sign. It lets edges lie on decimal
	// values, gives an empty bin neutral points, takes a column that the rejects' file lacks
	// for a leak, and its anchored does not learn from an old score.
	methodRelease2 = 2
	// latestMethod is the default, for which a zero [Options].Method stands.
	latestMethod = 3
)

// Options says how to fit. A zero value means the default. Each field matches the
// command-line flag of its JSON name, with hyphens.
type Options struct {
	// Method is the version of the fitting method.
	Method int `json:"method,omitempty"`
	// Where keeps only the applicants who meet a condition, as in [Dataset.Where].
	Where string `json:"where,omitempty"`
	// Strategies are fitted in this order. Empty means ignore; "all" means every
	// one that the data allows.
	Strategies []string `json:"strategy,omitempty"`
	// Features are the card's features. Empty means automatic selection.
	Features []string `json:"features,omitempty"`
	Exclude  []string `json:"exclude,omitempty"`
	Encoding Encoding `json:"encoding,omitempty"`
	// Holdout is the share of the goods, of the bads and of the rejects that is
	// kept out of training. Zero trains on every row.
	Holdout float64 `json:"holdout"`
	// HoldoutFrom holds out the applications from this time on, in place of Holdout.
	HoldoutFrom time.Time         `json:"holdout_from,omitzero"`
	Seed        uint64            `json:"seed"`
	Scaling     scorecard.Scaling `json:"scaling,omitzero"`
	WholePoints bool              `json:"whole_points,omitempty"`
	Spec        *Spec             `json:"spec,omitempty"`

	// MaxBins limits a feature's ranges or groups of categories.
	MaxBins int `json:"max_bins,omitempty"`
	// MinBinShare is the least share of the rows, and of their weight, in one. Only
	// the smooth encoding counts the rejects among them.
	MinBinShare float64 `json:"min_bin_share,omitempty"`
	// Trend is the shape of the bad rate over a numeric feature's ranges.
	Trend Trend `json:"trend,omitempty"`
	// MinIV and MaxCorrelation steer automatic selection.
	MinIV          float64 `json:"min_iv,omitempty"`
	MaxCorrelation float64 `json:"max_correlation,omitempty"`

	// Bands is the number of score bands.
	Bands int `json:"bands,omitempty"`
	// QuantileBands gives each band an equal share of the applicants, and not an equal width.
	QuantileBands bool `json:"quantile_bands,omitempty"`
	// Threshold is the probability of good above which reclassification labels a reject good. Iterate
	// repeats that until the labels stop changing.
	Threshold float64 `json:"threshold,omitempty"`
	Iterate   bool    `json:"iterate,omitempty"`
	// Prudence multiplies a reject's probability of bad in parcelling and
	// monte-carlo: one factor, or one per band, the riskiest first.
	Prudence []float64 `json:"prudence,omitempty"`
	// Draws is the number of imputations, and of bootstrap samples.
	Draws int `json:"draws,omitempty"`
	// MaxWeight caps the weights of reweighting. Zero is no cap.
	MaxWeight float64 `json:"max_weight,omitempty"`
	// SelectionFeatures is the whole list for the financing equation of heckman
	// and bivariate-probit. Empty means the card's features.
	SelectionFeatures []string `json:"selection_features,omitempty"`
	// Segments are the expert's bad rates for rejects, each written like
	// "income<1500 & housing=rent:0.4". The first that matches applies, and
	// RestRate where none does.
	Segments []string `json:"segment,omitempty"`
	RestRate *float64 `json:"rest_rate,omitempty"`
	// ScoreColumn holds the old score, by which the lender decided. Anchored learns from it, and bound-collapse
	// forms its bands on it. ScoreEdges are the edges between those if equal ones will not do.
	ScoreColumn string    `json:"score_column,omitempty"`
	ScoreEdges  []float64 `json:"score_edges,omitempty"`
	// OutsideRates are bad rates from another source, one per band from the
	// lowest score up. OutsideWeight is their share in bound-collapse's mechanism.
	OutsideRates  []float64 `json:"outside_rates,omitempty"`
	OutsideWeight float64   `json:"outside_weight,omitempty"`
	// Prior is bound-collapse's Dirichlet count for each class in each band.
	Prior float64 `json:"prior,omitempty"`
}

const (
	allStrategies = "all"
	maxBinsLimit  = 50
	maxBands      = 100
)

// WithDefaults returns the options with every default filled in.
func (o Options) WithDefaults() Options {
	names := make([]string, len(o.Strategies))
	for i, name := range o.Strategies {
		names[i] = scorecard.Fold(name)
	}
	o.Strategies = names
	if len(names) == 0 {
		o.Strategies = []string{"ignore"}
	}
	o.Method = cmp.Or(o.Method, latestMethod)
	usualEncoding := Smooth
	if o.Method == MethodRelease1 {
		usualEncoding = WoE
	}
	if o.Method > methodRelease2 {
		o.Spec = o.Spec.withEmptyListsAsOneBin()
	}
	o.Encoding = cmp.Or(Encoding(scorecard.Fold(string(o.Encoding))), usualEncoding)
	if !o.HoldoutFrom.IsZero() {
		o.Holdout, o.HoldoutFrom = 0, o.HoldoutFrom.UTC()
	}
	usual := scorecard.DefaultScaling()
	o.Scaling.Score = cmp.Or(o.Scaling.Score, usual.Score)
	o.Scaling.Odds = cmp.Or(o.Scaling.Odds, usual.Odds)
	o.Scaling.PDO = cmp.Or(o.Scaling.PDO, usual.PDO)
	o.MaxBins = cmp.Or(o.MaxBins, 8)
	usualBinShare := 0.01
	if o.Encoding == Smooth {
		// The penalty steadies a small bin's points, so a rare sign such as a bankruptcy can keep its own.
		usualBinShare = 0.002
	}
	o.MinBinShare = cmp.Or(o.MinBinShare, usualBinShare)
	o.Trend = cmp.Or(Trend(scorecard.Fold(string(o.Trend))), AutoTrend)
	o.MinIV = cmp.Or(o.MinIV, 0.002)
	o.MaxCorrelation = cmp.Or(o.MaxCorrelation, 0.95)
	o.Bands = cmp.Or(o.Bands, 10)
	o.Threshold = cmp.Or(o.Threshold, 0.5)
	if len(o.Prudence) == 0 {
		o.Prudence = []float64{1.15}
	}
	o.Draws = cmp.Or(o.Draws, 50)
	o.OutsideWeight = cmp.Or(o.OutsideWeight, 0.5)
	return o
}

// validate checks what can be checked without the data. Call it after WithDefaults.
func (o Options) validate() error {
	type rule struct {
		flag   string
		values []float64
		holds  func(x float64) bool
		want   string
	}
	one := func(x float64) []float64 { return []float64{x} }
	within := func(low, high float64) func(float64) bool {
		return func(x float64) bool { return x >= low && x <= high }
	}
	rules := []rule{
		{"holdout", one(o.Holdout), func(x float64) bool { return x >= 0 && x < 1 }, "a share from 0 to below 1, such as 0.2"},
		{"max-bins", one(float64(o.MaxBins)), within(2, maxBinsLimit), "a number from 2 to 50"},
		{"min-bin-share", one(o.MinBinShare), within(0, 0.5), "a share up to 0.5"},
		{"min-iv", one(o.MinIV), within(0, 100), "an information value such as 0.02"},
		{"max-correlation", one(o.MaxCorrelation), within(0, 1), "a correlation from 0 to 1"},
		{"bands", one(float64(o.Bands)), within(2, maxBands), "a number from 2 to 100"},
		{"threshold", one(o.Threshold), func(x float64) bool { return x > 0 && x < 1 }, "a probability between 0 and 1"},
		{"prudence", o.Prudence, func(x float64) bool { return x > 0 && x <= 1000 }, "a factor above 0 and up to 1000, such as 1.15"},
		{"draws", one(float64(o.Draws)), within(2, 10_000), "a number from 2 to 10000"},
		{"max-weight", one(o.MaxWeight), func(x float64) bool { return x == 0 || within(1, math.MaxFloat64)(x) }, "a cap of at least 1"},
		{"score-edges", o.ScoreEdges, within(-math.MaxFloat64, math.MaxFloat64), "finite numbers"},
		{"outside-rates", o.OutsideRates, within(0, 1), "bad rates from 0 to 1"},
		{"outside-weight", one(o.OutsideWeight), within(0, 1), "a share up to 1"},
		{"prior", one(o.Prior), within(0, 1e12), "a count of 0 or more"},
	}
	if o.RestRate != nil {
		rules = append(rules, rule{"rest-rate", one(*o.RestRate), within(0, 1), "a bad rate from 0 to 1"})
	}
	for _, r := range rules {
		for _, value := range r.values {
			if !r.holds(value) {
				return fault.Invalid("%s %g is out of range; give %s", setting(r.flag), value, r.want)
			}
		}
	}
	if err := o.Scaling.Validate(); err != nil {
		return fault.Invalid("%w", err)
	}
	return o.validateCombination()
}

func (o Options) validateCombination() error {
	scoreBands := o.Bands
	if len(o.ScoreEdges) > 0 {
		scoreBands = len(o.ScoreEdges) + 1
	}
	switch {
	case o.Method < MethodRelease1 || o.Method > latestMethod:
		return fault.Invalid("%s %d is unknown to this build; use %d to %d, or upgrade Scorebook",
			setting("method"), o.Method, MethodRelease1, latestMethod)
	case o.Method == MethodRelease1 && (o.Encoding == Smooth || o.Spec.hasFallbacks()):
		return fault.Invalid("%s %d has no smooth encoding, and no rules for missing or unseen values; use the default method",
			setting("method"), o.Method)
	case o.QuantileBands && len(o.ScoreEdges) > 0:
		return fault.Invalid("%s and %s both set the bands; give one", setting("quantile-bands"), setting("score-edges"))
	case !slices.Contains([]Encoding{Smooth, WoE, Dummy, Raw}, o.Encoding):
		return fault.Invalid("%s %q is unknown; use smooth, woe, dummy or raw", setting("encoding"), o.Encoding)
	case shapesOf(o.Trend) == nil:
		return fault.Invalid("%s %q is unknown; use %s", setting("trend"), o.Trend, trendNames)
	case o.WholePoints && o.Encoding == Raw:
		return fault.Invalid("%s needs bins, and %s raw has none; use another encoding", setting("whole-points"), setting("encoding"))
	case len(o.Prudence) != 1 && len(o.Prudence) != o.Bands:
		return fault.Invalid("%s has %d factors; give one, or one for each of the %d bands", setting("prudence"), len(o.Prudence), o.Bands)
	case !ascending(o.ScoreEdges) || scoreBands > maxBands:
		return fault.Invalid("%s %v: give fewer than %d edges, each above the last", setting("score-edges"), o.ScoreEdges, maxBands)
	case len(o.OutsideRates) > 0 && len(o.OutsideRates) != scoreBands:
		return fault.Invalid("%s has %d rates; give one for each of the %d bands", setting("outside-rates"), len(o.OutsideRates), scoreBands)
	case o.Spec != nil:
		return o.Spec.validate("the spec", nil)
	}
	return nil
}

// ascending reports whether the values are finite and each is above the last.
func ascending(values []float64) bool {
	last := math.Inf(-1)
	for _, value := range values {
		if !(value > last) || math.IsInf(value, 0) {
			return false
		}
		last = value
	}
	return true
}
