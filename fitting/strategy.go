package fitting

import (
	"reflect"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
)

// StrategyInfo introduces a strategy.
type StrategyInfo struct {
	Name       string `json:"name"`
	Assumption string `json:"assumption"`
}

type strategy struct {
	StrategyInfo
	fit     func(*fitState) (*estimate, error)
	infers  bool // it draws conclusions about rejects, so it needs some
	learner learner
}

const ignoreStrategy = "ignore"

var strategies = []strategy{
	{StrategyInfo{ignoreStrategy, "The financed applicants stand for all who have the same features."},
		fitIgnore, false, fromLoans{}},
	{StrategyInfo{"fuzzy", "Rejects repay as the financed-only model predicts, which gives that model again."},
		fitFuzzy, true, fromLoans{}},
	{StrategyInfo{"reclassification", "Each reject is wholly good or wholly bad, by a threshold on the financed-only model."},
		fitReclassification, true, fromLoans{}},
	{StrategyInfo{"augmentation", "Within a score band, the financed applicants stand for the rejects."},
		fitAugmentation, true, fromLoans{}},
	{StrategyInfo{"twins", "The financing score adds to the repayment score; it cannot, so the card is that of ignore."},
		fitTwins, true, fromLoans{}},
	{StrategyInfo{"parcelling", "Rejects go bad more often than financed applicants of the same score, by a factor that you give."},
		fitParcelling, true, fromLoans{}},
	{StrategyInfo{"monte-carlo", "As parcelling, but with whole labels drawn many times and the fits pooled."},
		fitMonteCarlo, true, fromLoans{}},
	{StrategyInfo{"reweighting", "The features explain the decision, and every applicant had some chance of being financed."},
		fitReweighting, true, fromLoans{}},
	{StrategyInfo{"expert", "You know the bad rates of segments of the rejects."},
		fitExpert, true, fromLoans{}},
	{StrategyInfo{"bureau", "Rejects would have repaid you as they repaid other lenders."},
		fitBureau, true, fromLoans{}},
	{StrategyInfo{"heckman", "Unseen factors with normal errors sway both the decision and a linear probability of repayment."},
		fitHeckman, true, fromLoans{}},
	{StrategyInfo{"bivariate-probit", "The decision and repayment are two probits whose unseen factors are correlated."},
		fitBivariateProbit, true, fromLoans{}},
	{StrategyInfo{"bound-collapse", "The bad rate runs on in a straight line into the rejected score bands, or follows your outside table."},
		fitBoundCollapse, true, fromLoans{}},
	{StrategyInfo{"mixture", "Among goods and among bads, numbers are jointly Gaussian and the other features independent."},
		fitMixture, true, fromLoans{}},
	{StrategyInfo{"selection-em", "The decision is logistic in the features and in the outcome itself."},
		fitSelectionEM, true, fromLoans{}},
	{StrategyInfo{"control-group", "Those approved regardless of score are a fair sample of all applicants."},
		fitControlGroup, false, fromLoans{}},
	{StrategyInfo{anchoredStrategy,
		"What the old policy took for risky is risky among the rejects too, to the degree that the loans confirm it."},
		fitAnchored, true, fromPolicy{}},
}

// Strategies lists the reject inference strategies, in the order that "all" fits them.
func Strategies() []StrategyInfo {
	infos := make([]StrategyInfo, len(strategies))
	for i, s := range strategies {
		infos[i] = s.StrategyInfo
	}
	return infos
}

func chooseStrategies(names []string) ([]strategy, error) {
	if slices.Equal(names, []string{allStrategies}) {
		return strategies, nil
	}
	var known []string
	for _, s := range strategies {
		known = append(known, s.Name)
	}
	var chosen []strategy
	for i, name := range names {
		position := slices.Index(known, name)
		switch {
		case name == allStrategies:
			return nil, fault.Invalid("%s all cannot be combined with other names; give it alone", setting("strategy"))
		case position < 0:
			return nil, fault.Invalid("%s %q is unknown; use all, or any of %s", setting("strategy"), name, strings.Join(known, ", "))
		case slices.Contains(names[:i], name):
			return nil, fault.Invalid("%s names %q twice; name it once", setting("strategy"), name)
		}
		chosen = append(chosen, strategies[position])
	}
	return chosen, nil
}

// settingReaders lists the strategies that read each setting which not all of them read, by its key in a spec.
var settingReaders = map[string][]string{
	"threshold":          {"reclassification"},
	"iterate":            {"reclassification"},
	"prudence":           {"parcelling", "monte-carlo"},
	"quantile_bands":     {"augmentation", "parcelling", "monte-carlo", "bound-collapse"},
	"max_weight":         {"reweighting"},
	"selection_features": {"heckman", "bivariate-probit"},
	"segment":            {"expert"},
	"rest_rate":          {"expert"},
	"score_edges":        {"bound-collapse"},
	"outside_rates":      {"bound-collapse"},
	"outside_weight":     {"bound-collapse"},
	"prior":              {"bound-collapse"},
}

// isReadBy reports whether any of some strategies reads a setting.
func isReadBy(key string, strategies []string) bool {
	readers, isSpecial := settingReaders[key]
	return !isSpecial || slices.ContainsFunc(strategies,
		func(name string) bool { return name == allStrategies || slices.Contains(readers, name) })
}

// warnOfUnusedSettings warns of settings that none of the chosen strategies reads.
func (d *development) warnOfUnusedSettings() {
	usual := Options{}.WithDefaults()
	defaults := pairOptions(&SpecOptions{}, &usual)
	for i, p := range pairOptions(&SpecOptions{}, &d.options) {
		isGiven := !reflect.DeepEqual(p.actual.Interface(), defaults[i].actual.Interface())
		isEmpty := p.actual.Kind() == reflect.Slice && p.actual.Len() == 0
		if isGiven && !isEmpty && !isReadBy(p.key, d.options.Strategies) {
			d.warn(warnIgnored, "--%s has no effect without --strategy %s", strings.ReplaceAll(p.key, "_", "-"),
				strings.Join(settingReaders[p.key], " or "))
		}
	}
}

// estimate runs one strategy. If it fails or panics, the others can still run.
// A failure that the data or the options caused is a fault.Invalid.
func (s *fitState) estimate(strategy strategy) (e *estimate, err error) {
	defer recoverTo(&err)
	if err := s.ctx.Err(); err != nil {
		return nil, err
	}
	if strategy.infers {
		if err := s.train.checkRejects(); err != nil {
			return nil, err
		}
	}
	return strategy.fit(s)
}

func (s *sample) checkRejects() error {
	if s.counts.NotFinanced == 0 {
		return fault.Invalid("there are no rejects to infer from; import applicants who were not financed, or use %s ignore",
			setting("strategy"))
	}
	return nil
}
