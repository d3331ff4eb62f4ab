package fitting

import "github.com/scorebook/scorebook/scorecard"

// Result is what one call of [Fit] made.
type Result struct {
	// Options are those given, with every default filled in. With the same
	// Dataset they give the same cards, for all the strategies or for any one.
	Options Options
	Summary Summary
	Models  []Model // in the order of Options.Strategies
	// Warnings tells of the whole fit: each kind once, the gravest first, with the strategies that it is about.
	Warnings []string
}

// Summary is the part of a fit that all its strategies share.
type Summary struct {
	Training        Counts           `json:"training"`
	Holdout         Counts           `json:"holdout"`
	Characteristics []Characteristic `json:"characteristics,omitempty"`
	LeftOut         []LeftOut        `json:"left_out,omitempty"`
	// Spec holds the choices made, to edit and fit again.
	Spec     Spec      `json:"spec"`
	Skipped  []Skipped `json:"skipped,omitempty"`
	Warnings []string  `json:"warnings,omitempty"`
}

// Counts are numbers of rows, without their weights.
type Counts struct {
	Good        int `json:"good"`
	Bad         int `json:"bad"`
	NotFinanced int `json:"not_financed"`
}

// LeftOut says why a column is not on the card.
type LeftOut struct {
	Feature string `json:"feature" yaml:"feature"`
	Reason  string `json:"reason" yaml:"reason"`
}

// Skipped says why "all" did not fit a strategy.
type Skipped struct {
	Strategy string `json:"strategy"`
	Reason   string `json:"reason"`
}

// Characteristic is the analysis of one binned feature on the training rows.
type Characteristic struct {
	Feature string     `json:"feature"`
	IV      float64    `json:"iv"`
	Trend   Trend      `json:"trend,omitempty"`
	Bins    []BinStats `json:"bins"` // in the order of the card's bins
}

// BinStats describes one bin. Good, Bad and NotFinanced are sums of weights.
type BinStats struct {
	Bin         string   `json:"bin"`
	Rows        int      `json:"rows"`  // financed
	Share       float64  `json:"share"` // of the financed weight
	Good        float64  `json:"good"`
	Bad         float64  `json:"bad"`
	NotFinanced float64  `json:"not_financed"`
	BadRate     *float64 `json:"bad_rate,omitempty"` // nil in an empty bin
	WoE         float64  `json:"woe"`
	IV          float64  `json:"iv"`
	// RestsOn says where the bin's points come from. Release 1 did not record it.
	RestsOn Support `json:"rests_on,omitempty"`
}

// Support is what a bin's points rest on.
type Support string

// The kinds of support.
const (
	OnLoans     Support = "loans"     // enough of the bin's applicants were financed
	OnInference Support = "inference" // nearly all were rejected
	OnRule      Support = "rule"      // training did not show such values, or the spec says so
)

// Selection is the features and bins of a card that does not share its fit's.
type Selection struct {
	Characteristics []Characteristic `json:"characteristics"`
	LeftOut         []LeftOut        `json:"left_out,omitempty"`
	Spec            Spec             `json:"spec"`
}

// For returns the summary as it applies to one model of the fit.
func (s Summary) For(report Report) Summary {
	if own := report.Selection; own != nil {
		s.Characteristics, s.LeftOut, s.Spec = own.Characteristics, own.LeftOut, own.Spec
	}
	return s
}

// Model is one strategy's card.
type Model struct {
	Strategy string
	Card     *scorecard.Card
	Report   Report
	// Warnings joins those of the Summary and of the Report.
	Warnings []string
}

// Report is what a fit found out about one model.
type Report struct {
	// Coefficients predict good, on the scale of the card's link.
	Coefficients []Coefficient `json:"coefficients"`
	// StdErrors names their method: "model", "sandwich", "two-step sandwich",
	// "multiple imputation", "bootstrap" or "posterior".
	StdErrors string  `json:"std_errors"`
	Metrics   Metrics `json:"metrics"`
	// Diagnostics are the strategy's own figures, such as "rho" or "match_rate".
	Diagnostics map[string]float64 `json:"diagnostics,omitempty"`
	// Bands is the strategy's table of score bands or segments, if it has one.
	Bands    []Band   `json:"bands,omitempty"`
	Gains    []Gain   `json:"gains"`
	Warnings []string `json:"warnings,omitempty"`
	// SameAs names an earlier strategy of the fit that gave the very same card.
	SameAs string `json:"same_as,omitempty"`
	// Unfit says why the card is not fit to use. Empty means only that the fit found no such reason.
	Unfit string `json:"unfit,omitempty"`
	// Selection is set for a card with features and bins of its own, beside others that share the summary's. See [Summary.For].
	Selection *Selection `json:"selection,omitempty"`
}

// Coefficient is one term's estimate. A term is "(intercept)", a feature's name,
// "feature=bin" for an indicator, "a*b" for a product, or "mills".
type Coefficient struct {
	Term     string  `json:"term"`
	Estimate float64 `json:"estimate"`
	StdError float64 `json:"std_error"`
}

// Performance measures predictions against known outcomes.
type Performance struct {
	Rows    int     `json:"rows"`
	BadRate float64 `json:"bad_rate"`
	Gini    float64 `json:"gini"`
	KS      float64 `json:"ks"`
	// Brier is the mean squared error of the probability of bad.
	Brier float64 `json:"brier"`
	// LogScore is the mean of minus the log of the probability given to what happened.
	LogScore float64 `json:"log_score"`
}

// Metrics measures a card. No inferred label enters a [Performance].
type Metrics struct {
	Performance
	// Covers names the rows measured: "financed hold-out rows", or "financed
	// training rows" when nothing was held out.
	Covers    string  `json:"covers"`
	TrainGini float64 `json:"train_gini"`
	// GiniGap is TrainGini less the hold-out's Gini.
	GiniGap *float64 `json:"gini_gap,omitempty"`
	// OverallBadRate covers all training rows, with the rejects as inferred.
	OverallBadRate  float64  `json:"overall_bad_rate"`
	InferredBadRate *float64 `json:"inferred_bad_rate,omitempty"`
	// OddsRatio is the financed rows' odds of good over the rejects' inferred odds.
	OddsRatio *float64 `json:"known_to_inferred_odds,omitempty"`
	// Control measures those of the covered rows that were approved regardless of score.
	Control *Performance `json:"control,omitempty"`
}

// Band is a score band, or an expert's segment, of the training rows. Financed,
// Bad and NotFinanced are sums of weights.
type Band struct {
	Band        string  `json:"band"`
	Financed    float64 `json:"financed"`
	Bad         float64 `json:"bad"`
	NotFinanced float64 `json:"not_financed"`
	// Figures are the strategy's own, such as "weight", or "lower" and "upper".
	Figures map[string]float64 `json:"figures,omitempty"`
}
