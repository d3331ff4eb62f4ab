package fitting

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/scorecard"
)

var manyWeakBeta = []float64{2, 0.5, -0.45, 0.4, -0.35, 0.3, -0.25, 0.2, -0.2, 0.15, -0.1}

// cutOffOn finances those whose index by the given coefficients is above zero.
func cutOffOn(coefficients ...float64) func([]float64, bool) float64 {
	return func(x []float64, _ bool) float64 {
		index := 0.0
		for j, coefficient := range coefficients {
			index += coefficient * x[j]
		}
		return indicator(index > 0)
	}
}

var ignoreAndAnchored = Options{Strategies: []string{"ignore", anchoredStrategy}}

// anchoredLead returns anchored's mean lead over ignore in Gini, and its last report.
func anchoredLead(t *testing.T, finance func([]float64, bool) float64) (lead float64, last Report) {
	const samples = 6
	fresh := world(99, 8000, manyWeakBeta, nil)
	for seed := range uint64(samples) {
		models := mustFit(t, world(seed, 3000, manyWeakBeta, finance), ignoreAndAnchored).Models
		lead, last = lead+(giniOn(t, models[1].Card, fresh)-giniOn(t, models[0].Card, fresh))/samples, models[1].Report
	}
	return lead, last
}

func TestAnchoredBorrowsFromASensiblePolicy(t *testing.T) {
	lead, report := anchoredLead(t, cutOffOn(manyWeakBeta[1:]...))
	if d := report.Diagnostics; lead < 0.02 || d["policy_gini"] < 0.98 || d["policy_z"] < 2 {
		t.Errorf("it leads by %.3f, with %v", lead, d)
	}
	wantNear(t, "the multiple", report.Diagnostics["policy_multiple"], 1, 0.3)
}

func TestAnchoredWarnsOfASenselessPolicyAndLosesLittle(t *testing.T) {
	for phrase, finance := range map[string]func([]float64, bool) float64{
		"explain little of the old decisions": func([]float64, bool) float64 { return 0.5 },
		"contradict the old policy":           cutOffOn(-1, 1, -1),
		"do not bear out the old policy":      cutOffOn(1, 1, -1, -1),
	} {
		lead, report := anchoredLead(t, finance)
		wantMention(t, report.Warnings, phrase)
		if lead < -0.02 {
			t.Errorf("where the loans %s, it trails by %.3f", phrase, -lead)
		}
	}
}

func TestAnchoredUsesAFeatureThatOnlyTheRejectsVaryIn(t *testing.T) {
	d := world(1, 4000, usualBeta, func(x []float64, _ bool) float64 { return indicator(x[0] > -0.3 && x[2] > -1) })
	d.addCategories("arrears", func(row int) string {
		return map[bool]string{true: "yes", false: "no"}[d.Columns[2].Numbers[row] <= -1]
	})
	o := ignoreAndAnchored
	o.Exclude = []string{"x3"}
	result := mustFit(t, d, o)
	wantLeftOut(t, result, map[string]string{"arrears": "constant among the financed"})
	anchored := result.Models[1]
	if points, _ := pointsOf(anchored.Card, "arrears"); !(points["yes"] < points["no"]-10) {
		t.Errorf("arrears has the points %v", points)
	}
	own := result.Summary.For(anchored.Report)
	if last := own.Characteristics[len(own.Characteristics)-1]; last.Feature != "arrears" || last.Bins[1].RestsOn != OnInference {
		t.Errorf("its last characteristic is %+v", last)
	}

	o.Strategies = []string{anchoredStrategy}
	alone := mustFit(t, d, o)
	if diff := cmp.Diff(own.Characteristics, alone.Summary.Characteristics); diff != "" ||
		alone.Models[0].Card.Digest() != anchored.Card.Digest() {
		t.Errorf("fitted alone it differs: %s", diff)
	}
	o.Spec = &own.Spec
	if mustFit(t, d, o).Models[0].Card.Digest() != anchored.Card.Digest() {
		t.Error("its own spec gives another card")
	}
}

func TestAnchoredInfersPointsForMissingValuesThatOnlyRejectsHad(t *testing.T) {
	// One applicant in 20 has no file at the bureau, which leaves five features blank, and is declined.
	withNoFiles := func(finance func([]float64, bool) float64) *Dataset {
		d := world(1, 6000, manyWeakBeta, finance)
		for row := 0; row < len(d.Labels); row += 20 {
			d.Labels[row] = Unknown
			for _, c := range d.Columns[:5] {
				c.Numbers[row] = math.NaN()
			}
		}
		return d
	}
	earnsLowest := func(m Model) bool {
		points, ranges := pointsOf(m.Card, "x1")
		return points["(missing)"] <= slices.Min(ranges)
	}
	d := withNoFiles(cutOffOn(manyWeakBeta[1:]...))
	models := mustFit(t, d, ignoreAndAnchored).Models
	points, _ := pointsOf(models[1].Card, "x1")
	bins := models[1].Report.Selection.Characteristics[0].Bins
	if !earnsLowest(models[0]) || earnsLowest(models[1]) || points["(missing)"] >= 0 || bins[len(bins)-1].RestsOn != OnInference {
		t.Errorf("anchored gives x1 the points %v, and the last rest on %s", points, bins[len(bins)-1].RestsOn)
	}
	if _, flags := models[1].Card.Explain(make([]scorecard.Value,
		len(models[1].Card.Definition().Features))); !strings.Contains(strings.Join(flags, " "), "x1") {
		t.Errorf("a value that no loan had is flagged as %q", flags)
	}
	careful := Options{Strategies: []string{anchoredStrategy},
		Spec: &Spec{Features: []FeatureSpec{{Name: "x1", Missing: "lowest"}}, SelectMore: true}}
	if !earnsLowest(mustFit(t, d, careful).Models[0]) {
		t.Error("the spec does not overrule the inference")
	}
	if !earnsLowest(mustFit(t, withNoFiles(cutOffOn(-1, 1, -1)), ignoreAndAnchored).Models[1]) {
		t.Error("a policy that the loans contradict is trusted about missing values")
	}
}

func TestAnExcludedColumnHasNoPartInThePolicy(t *testing.T) {
	d := world(2, 3000, usualBeta, cutOffOn(1, 0, 1))
	excluded := mustFit(t, d, Options{Strategies: []string{anchoredStrategy}, Exclude: []string{"x3"}})
	d.Columns = d.Columns[:2]
	if mustFit(t, d, Options{Strategies: []string{anchoredStrategy}}).Models[0].Card.Digest() != excluded.Models[0].Card.Digest() {
		t.Error("the card is not that of data without the column")
	}
}

func TestAnchoredIsSuggestedOnlyWhereItCouldHelp(t *testing.T) {
	suggested := func(d *Dataset, o Options) bool {
		return slices.ContainsFunc(mustFit(t, d, o).Summary.Warnings, func(w string) bool { return strings.Contains(w, "anchored") })
	}
	cutOff, chance := world(1, 2000, usualBeta, cutOffOn(1, -1)), world(1, 2000, usualBeta, func([]float64, bool) float64 { return 0.5 })
	if !suggested(cutOff, Options{}) || suggested(cutOff, ignoreAndAnchored) || suggested(chance, Options{}) ||
		suggested(loansOnly(1, 2000), Options{}) {
		t.Error("want a suggestion under a cut-off, unless it was fitted, and none under chance or without rejects")
	}
	wantRefusal(t, loansOnly(1, 500), Options{Strategies: []string{anchoredStrategy}}, "no rejects")
	wantRefusal(t, cutOff, Options{Strategies: []string{anchoredStrategy}, Encoding: Raw}, "smooth", "--encoding")
}

func TestAnExperimentSetsAnchoredBesideTheLendersOwnScore(t *testing.T) {
	o := ExperimentOptions{Options: Options{Strategies: []string{anchoredStrategy}}, Acceptance: []float64{0.3}, Repeats: 1}
	e := mustExperiment(t, world(1, 4000, manyWeakBeta, nil), o)
	gini := func(series string) float64 { return figureOf(t, e, series, 0.3, "gini").Value }
	if !(gini("ignore") < gini(anchoredStrategy) && gini(lenderSeries) < gini(oracleSeries) && gini(lenderSeries) > 0.35) {
		t.Errorf("ignore %.3f, anchored %.3f, lender %.3f, oracle %.3f", gini("ignore"), gini(anchoredStrategy), gini(lenderSeries),
			gini(oracleSeries))
	}
	wantMention(t, e.Verdict, "lender's own score", "anchored")
}
