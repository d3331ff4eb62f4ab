package fitting

import (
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
	fit    func(*fitState) (*estimate, error)
	infers bool // it draws conclusions about rejects, so it needs some
}

var strategies = []strategy{
	{StrategyInfo{"ignore", "The financed applicants stand for all who have the same features."}, fitIgnore, false},
	{StrategyInfo{"fuzzy", "Rejects repay as the financed-only model predicts, which gives that model again."}, fitFuzzy, true},
	{StrategyInfo{"reclassification", "Each reject is wholly good or wholly bad, by a threshold on the financed-only model."}, fitReclassification, true},
	{StrategyInfo{"augmentation", "Within a score band, the financed applicants stand for the rejects."}, fitAugmentation, true},
	{StrategyInfo{"twins", "The financing score adds to the repayment score; it cannot, so the card is that of ignore."}, fitTwins, true},
	{StrategyInfo{"parcelling", "Rejects go bad more often than financed applicants of the same score, by a factor that you give."}, fitParcelling, true},
	{StrategyInfo{"monte-carlo", "As parcelling, but with whole labels drawn many times and the fits pooled."}, fitMonteCarlo, true},
	{StrategyInfo{"reweighting", "The features explain the decision, and every applicant had some chance of being financed."}, fitReweighting, true},
	{StrategyInfo{"expert", "You know the bad rates of segments of the rejects."}, fitExpert, true},
	{StrategyInfo{"bureau", "Rejects would have repaid you as they repaid other lenders."}, fitBureau, true},
	{StrategyInfo{"heckman", "Unseen factors with normal errors sway both the decision and a linear probability of repayment."}, fitHeckman, true},
	{StrategyInfo{"bivariate-probit", "The decision and repayment are two probits whose unseen factors are correlated."}, fitBivariateProbit, true},
	{StrategyInfo{"bound-collapse", "The bad rate runs on in a straight line into the rejected score bands, or follows your outside table."}, fitBoundCollapse, true},
	{StrategyInfo{"mixture", "Among goods and among bads, numbers are jointly Gaussian and the other features independent."}, fitMixture, true},
	{StrategyInfo{"selection-em", "The decision is logistic in the features and in the outcome itself."}, fitSelectionEM, true},
	{StrategyInfo{"control-group", "Those approved regardless of score are a fair sample of all applicants."}, fitControlGroup, false},
	{StrategyInfo{anchoredStrategy, "What the old policy took for risky is risky among the rejects too, to the degree that the loans confirm it."}, fitAnchored, true},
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

// unusedSettingWarnings warns of settings that none of the chosen strategies reads.
func (o Options) unusedSettingWarnings() (warnings []string) {
	usual := Options{}.WithDefaults()
	for _, s := range []struct {
		flags   string
		given   bool
		readers []string
	}{
		{"--threshold or --iterate", o.Threshold != usual.Threshold || o.Iterate, []string{"reclassification"}},
		{"--prudence", !slices.Equal(o.Prudence, usual.Prudence), []string{"parcelling", "monte-carlo"}},
		{"--max-weight", o.MaxWeight != 0, []string{"reweighting"}},
		{"--selection-features", len(o.SelectionFeatures) > 0, []string{"heckman", "bivariate-probit"}},
		{"--segment or --rest-rate", len(o.Segments) > 0 || o.RestRate != nil, []string{"expert"}},
		{"--score-edges, --outside-rates or --prior", len(o.ScoreEdges)+len(o.OutsideRates) > 0 || o.Prior != 0, []string{"bound-collapse"}},
	} {
		reads := func(name string) bool { return name == allStrategies || slices.Contains(s.readers, name) }
		if s.given && !slices.ContainsFunc(o.Strategies, reads) {
			warnings = append(warnings, s.flags+" has no effect without --strategy "+strings.Join(s.readers, " or "))
		}
	}
	return warnings
}

// estimate runs one strategy. If it fails or panics, the others can still run.
// A failure that the data or the options caused is a fault.Invalid.
func (s *fitState) estimate(strategy strategy) (e *estimate, err error) {
	defer recoverTo(&err)
	if err := s.ctx.Err(); err != nil {
		return nil, err
	}
	if err := strategy.checkRejects(s.train); err != nil {
		return nil, err
	}
	return strategy.fit(s)
}

func (st strategy) checkRejects(train *sample) error {
	if st.infers && train.counts.NotFinanced == 0 {
		return fault.Invalid("there are no rejects to infer from; import applicants who were not financed, or use %s ignore",
			setting("strategy"))
	}
	return nil
}
