package fitting

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// ExperimentOptions plans an experiment. As in [Options], a zero value means the default, and each
// field matches the flag of its JSON name.
type ExperimentOptions struct {
	// Options says how each card is fitted. No Strategies means all, ignore is
	// always among them, and the folds take the place of a hold-out.
	Options
	// Preset reruns a paper's experiment: "ehrhardt-1", "ehrhardt-2" or "ehrhardt-3"
	// on simulated data, or "chen-astebro" on the Dataset.
	Preset string `json:"preset,omitempty"`
	// Mechanism is what the simulated lender declines by: "mar", a scorecard on the
	// models' features, or ScoreColumn if there is one; "mnar", a scorecard that
	// also has HiddenFeature; or "mcar", chance.
	Mechanism string `json:"mechanism,omitempty"`
	// HiddenFeature is kept from the models. It defaults to the feature with the
	// highest information value.
	HiddenFeature string `json:"hidden_feature,omitempty"`
	// Noise blurs the lender's score by so many of its standard deviations, as
	// overrides do. Zero is a hard cut-off.
	Noise float64 `json:"noise,omitempty"`
	// Acceptance lists the shares of the loans, by weight, whose outcomes stay known.
	Acceptance []float64 `json:"acceptance,omitempty"`
	// Folds is the number of parts in a cross-validation, and Repeats the number
	// of cross-validations or, on simulated data, of training sets.
	Folds   int `json:"folds,omitempty"`
	Repeats int `json:"repeats,omitempty"`
	// TestAcceptance is the share of the test loans that a card approves for the
	// metric "bad_rate".
	TestAcceptance float64 `json:"test_acceptance,omitempty"`
	// Sweep lists prudence factors, each of which adds a series of parcelling.
	Sweep []float64 `json:"sweep,omitempty"`
}

// The mechanisms: outcomes missing completely at random, at random given the
// features, and not at random.
const (
	mcar = "mcar"
	mar  = "mar"
	mnar = "mnar"
)

// NeedsData reports whether the experiment runs on a Dataset, not on simulated data.
func (o ExperimentOptions) NeedsData() bool {
	preset := scorecard.Fold(o.Preset)
	return preset == "" || preset == presetSelection
}

// withDefaults repeats the cross-validation of few loans, where that is cheap and
// one pass says little.
func (o ExperimentOptions) withDefaults(loans int) ExperimentOptions {
	const fewLoans = 20_000
	if len(o.Strategies) == 0 {
		o.Strategies = []string{allStrategies}
	}
	o.Options = o.WithDefaults()
	if o.Mechanism == "" && o.HiddenFeature != "" {
		o.Mechanism = mnar
	}
	o.Mechanism = cmp.Or(scorecard.Fold(o.Mechanism), mar)
	if len(o.Acceptance) == 0 {
		o.Acceptance = []float64{0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3}
	}
	o.Acceptance = slices.Compact(slices.Sorted(slices.Values(o.Acceptance)))
	slices.Reverse(o.Acceptance)
	o.Sweep = slices.Compact(slices.Sorted(slices.Values(o.Sweep)))
	if o.NeedsData() {
		o.Folds = cmp.Or(o.Folds, 5)
	}
	if loans <= fewLoans {
		o.Repeats = cmp.Or(o.Repeats, 3)
	}
	o.Repeats = cmp.Or(o.Repeats, 1)
	o.TestAcceptance = cmp.Or(o.TestAcceptance, 0.7)
	return o
}

// validate checks the options. Call it after withDefaults.
func (o ExperimentOptions) validate() error {
	const maxList, maxFolds, maxRepeats = 50, 20, 50
	for _, rate := range o.Acceptance {
		if !(rate > 0 && rate < 1) {
			return fault.Invalid("%s %g is out of range; give shares between 0 and 1, such as 0.8,0.5 (the oracle stands for 1)",
				setting("acceptance"), rate)
		}
	}
	for _, factor := range o.Sweep {
		if !(factor > 0 && factor <= 1000) {
			return fault.Invalid("%s %g is out of range; give prudence factors above 0 and up to 1000, such as 1.5,2,3", setting("sweep"), factor)
		}
	}
	switch {
	case !slices.Contains([]string{mcar, mar, mnar}, o.Mechanism):
		return fault.Invalid("%s %q is unknown; use mcar, mar or mnar", setting("mechanism"), o.Mechanism)
	case o.HiddenFeature != "" && o.Mechanism != mnar:
		return fault.Invalid("%s %s hides no feature; use mnar, or drop %s", setting("mechanism"), o.Mechanism, setting("hidden-feature"))
	case max(len(o.Acceptance), len(o.Sweep)) > maxList:
		return fault.Invalid("%s has %d values and %s %d; give at most %d of each",
			setting("acceptance"), len(o.Acceptance), setting("sweep"), len(o.Sweep), maxList)
	case o.NeedsData() && (o.Folds < 2 || o.Folds > maxFolds):
		return fault.Invalid("%s %d is out of range; give a number from 2 to %d", setting("folds"), o.Folds, maxFolds)
	case o.Repeats < 1 || o.Repeats > maxRepeats:
		return fault.Invalid("%s %d is out of range; give a number from 1 to %d", setting("repeats"), o.Repeats, maxRepeats)
	case !(o.Noise >= 0 && o.Noise <= 100):
		return fault.Invalid("%s %g is out of range; give standard deviations from 0 to 100, such as 0.5", setting("noise"), o.Noise)
	case !(o.TestAcceptance > 0 && o.TestAcceptance < 1):
		return fault.Invalid("%s %g is out of range; give a share between 0 and 1, such as 0.7", setting("test-acceptance"), o.TestAcceptance)
	case o.Where != "" && !o.NeedsData():
		return fault.Invalid("%s %s reads none of your loans; drop %s", setting("preset"), o.Preset, setting("where"))
	case o.Holdout != 0 || !o.HoldoutFrom.IsZero():
		return fault.Invalid("an experiment tests on its folds and takes no hold-out; set %s", setting("folds"))
	}
	return o.Options.validate()
}

// A strategySeries is a strategy under the name of its series.
type strategySeries struct {
	series   string
	strategy strategy
	prudence float64 // a swept factor, or 0
}

// The series that are not strategies.
const (
	oracleSeries = "oracle"
	lenderSeries = "lender"
)

// listSeries returns ignore, then the other strategies, then the sweep.
func (o ExperimentOptions) listSeries() (compared []strategySeries, skipped []Skipped, err error) {
	chosen, err := chooseStrategies(o.Strategies)
	if err != nil {
		return nil, nil, err
	}
	obstacles := map[string]error{
		"bureau":        errors.New("the loans whose outcomes are hidden have no bureau outcomes"),
		"control-group": errors.New("the simulated lender approves nobody regardless of score"),
	}
	if len(o.Segments) == 0 && o.RestRate == nil {
		obstacles["expert"] = fault.Invalid("it needs your bad rates, from %s and %s", setting("segment"), setting("rest-rate"))
	}
	if err := o.checkAnchored(); err != nil {
		obstacles[anchoredStrategy] = err
	}
	compared = []strategySeries{{series: "ignore", strategy: strategyNamed("ignore")}}
	for _, s := range chosen {
		switch obstacle := obstacles[s.Name]; {
		case obstacle != nil && o.Strategies[0] != allStrategies:
			return nil, nil, fault.Invalid("the experiment cannot try %s: %w; leave it out of %s", s.Name, obstacle, setting("strategy"))
		case obstacle != nil:
			skipped = append(skipped, Skipped{s.Name, storedText(obstacle)})
		case s.Name != "ignore":
			compared = append(compared, strategySeries{series: s.Name, strategy: s})
		}
	}
	for _, factor := range o.Sweep {
		compared = append(compared, strategySeries{fmt.Sprintf("parcelling:%g", factor), strategyNamed("parcelling"), factor})
	}
	return compared, skipped, nil
}

func strategyNamed(name string) strategy {
	return strategies[slices.IndexFunc(strategies, func(s strategy) bool { return s.Name == name })]
}
