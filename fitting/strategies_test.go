package fitting

import (
	"math"
	"slices"
	"testing"

	"github.com/scorebook/scorebook/fitting/internal/binning"
	"github.com/scorebook/scorebook/fitting/internal/glm"
)

func wantSameEstimates(t *testing.T, got, want Report) {
	t.Helper()
	for j, c := range want.Coefficients {
		wantNear(t, c.Term, got.Coefficients[j].Estimate, c.Estimate, 1e-9)
	}
}

func TestFuzzyAndTwinsEqualIgnore(t *testing.T) {
	hardCutoff := world(2, 3000, usualBeta, func(x []float64, _ bool) float64 { return indicator(x[0] > -0.5) })
	for _, d := range []*Dataset{usualWorld(1, 3000), hardCutoff} {
		for _, o := range []Options{{}, {Encoding: Dummy}, {Encoding: Raw}, {Encoding: Raw, Features: []string{"x1"}}} {
			o.Strategies = []string{"ignore", "fuzzy", "twins"}
			models := mustFit(t, d, o).Models
			for _, m := range models[1:] {
				wantSameEstimates(t, m.Report, models[0].Report)
				wantNear(t, "standard error", m.Report.Coefficients[1].StdError, models[0].Report.Coefficients[1].StdError, 0)
			}
		}
	}
}

// Large fits take short cuts, which must stay far inside the standard errors.
func TestLargeFitsAgreeWithPooledExactOnes(t *testing.T) {
	d, rng := fourLevels(300_000, 3), random(1, "test")
	for row := range d.Labels {
		if rng.Float64() < 0.5-0.12*float64(d.Columns[0].Codes[row]) {
			d.Labels[row] = Unknown
		}
	}
	o := Options{Threshold: 0.8, Prudence: []float64{2}}
	pooled, unpooled := rawStudy(t, d, o), rawStudy(t, d, o)
	unpooled.units = unpooled.everyRow()
	chosen, _ := chooseStrategies(ehrhardtStrategies)
	for _, strategy := range chosen {
		var fits [2][]Coefficient
		for i, s := range []*fitState{pooled, unpooled} {
			e, err := s.estimate(strategy)
			if err != nil {
				t.Fatal(err)
			}
			fits[i], _ = e.coefficients()
		}
		for j, want := range fits[0] {
			wantNear(t, strategy.Name+" "+want.Term, fits[1][j].Estimate, want.Estimate, 1e-6)
			wantNear(t, strategy.Name+" error", fits[1][j].StdError, want.StdError, 0.02*want.StdError)
		}
	}
}

func TestParcellingWithoutPrudenceIsNoSurerThanIgnore(t *testing.T) {
	d := usualWorld(1, 2000)
	ignore := fitRaw(t, d, "ignore", Options{})
	for j, c := range fitRaw(t, d, "parcelling", Options{Prudence: slices.Repeat([]float64{1}, 10)}).Coefficients {
		wantNear(t, c.Term, c.StdError, ignore.Coefficients[j].StdError, 1e-8)
	}
}

func TestPrudenceGoesByBandFromTheRiskiest(t *testing.T) {
	r := fitRaw(t, usualWorld(1, 5000), "parcelling", Options{Bands: 2, Prudence: []float64{100, 0.001}})
	wantNear(t, "band 1", r.Bands[0].Figures["inferred_bad_rate"], 1, 0)
	wantNear(t, "band 2", r.Bands[1].Figures["inferred_bad_rate"], 0, 0.001)
	if bandOf(0.1, 10) != 0 || bandOf(0, 10) != 0 || bandOf(0.10001, 10) != 1 || bandOf(1, 10) != 9 {
		t.Error("bands are not closed on the right")
	}
}

func TestAugmentationWarnsOfBandsWithNoFinancedRow(t *testing.T) {
	d := world(2, 4000, []float64{0, 2}, func(x []float64, _ bool) float64 { return indicator(x[0] > 0) })
	wantMention(t, fitRaw(t, d, "augmentation", Options{}).Warnings, "band 1,", "no financed row")
}

func TestReweightingUsesLoggedProbabilities(t *testing.T) {
	d := usualWorld(3, 2000)
	weighted := *d
	for row := range d.Labels {
		d.Approval = append(d.Approval, 0.1+0.3*float64(row%4))
		weighted.Weights = append(weighted.Weights, min(1/d.Approval[row], 5))
	}
	r := fitRaw(t, d, "reweighting", Options{MaxWeight: 5})
	wantSameEstimates(t, r, fitRaw(t, &weighted, "ignore", Options{}))
	var sum, squares float64
	for row, weight := range weighted.Weights {
		if d.Labels[row] != Unknown {
			sum, squares = sum+weight, squares+weight*weight
		}
	}
	wantNear(t, "effective sample size", r.Diagnostics["effective_sample_size"], sum*sum/squares, 1e-6)
	for row := range 1000 {
		d.Approval[row] = math.NaN()
	}
	wantNear(t, "logged rows", fitRaw(t, d, "reweighting", Options{}).Diagnostics["logged_rows"], 1000, 0)
}

func TestExpertAppliesTheFirstSegmentThatMatches(t *testing.T) {
	d := usualWorld(4, 2000)
	teams, relabelled := make([]string, 2000), slices.Clone(d.Labels)
	for row := range teams {
		teams[row] = []string{"R&D", "sales", "legal", ""}[row%4]
		switch {
		case d.Labels[row] != Unknown:
		case d.Columns[0].Numbers[row] < 0 && row%4 < 2, row%4 != 3 && d.Columns[1].Numbers[row] >= 1:
			relabelled[row] = Bad
		default:
			relabelled[row] = Good
		}
	}
	d.Columns = append(d.Columns, categories("team", teams))
	o := Options{Features: []string{"x1", "x2"}, Segments: []string{"X1 < 0 & team = r&d|Sales : 100%", "team=missing:0", "x2>=1:1"},
		RestRate: new(0.0)}
	wantSameEstimates(t, fitRaw(t, d, "expert", o), fitRaw(t, &Dataset{Columns: d.Columns, Labels: relabelled}, "ignore", o))

	wantRefusal(t, d, Options{Strategies: []string{"expert"}, Segments: []string{"x1<0:0.5"}}, "--rest-rate")
	for segment, phrase := range map[string]string{
		"x1<0": "a colon", "x1<0:1.5": "from 0 to 1", "x9<0:0.5": "x9", "x1<low:0.5": "not a number",
		"team<3:0.5": "categorical", "team=sails:0.5": "spelling", ":0.5": "conditions",
	} {
		wantRefusal(t, d, Options{Strategies: []string{"all"}, Segments: []string{segment}}, "--segment", phrase)
	}
}

func TestBureauAddsTheMatchedRejects(t *testing.T) {
	truth := world(5, 3000, usualBeta, nil)
	d := &Dataset{Columns: truth.Columns, Labels: slices.Clone(truth.Labels), Bureau: make([]Label, 3000)}
	for row := range 1000 {
		d.Labels[row] = Unknown
		if row < 400 {
			d.Bureau[row] = truth.Labels[row]
		} else {
			truth.Labels[row] = Unknown
		}
	}
	r := fitRaw(t, d, "bureau", Options{})
	wantSameEstimates(t, r, fitRaw(t, truth, "ignore", Options{}))
	wantNear(t, "match rate", r.Diagnostics["match_rate"], 0.4, 1e-12)
	wantNear(t, "rows measured", float64(r.Metrics.Rows), 2000, 0)
	wantMention(t, r.Warnings, "only 40%")
}

func TestControlGroupIsFittedOnAndTestedOn(t *testing.T) {
	d := usualWorld(6, 4000)
	only := &Dataset{Columns: d.Columns, Labels: make([]Label, 4000)}
	for row, label := range d.Labels {
		d.Control = append(d.Control, row%4 == 0)
		if d.Control[row] {
			only.Labels[row] = label
		}
	}
	wantSameEstimates(t, fitRaw(t, d, "control-group", Options{}), fitRaw(t, only, "ignore", Options{}))
	m := mustFit(t, d, Options{Strategies: []string{"parcelling"}}).Models[0]
	_, pBad := scoreRows(t, m.Card, d)
	want, _ := Evaluate(pBad, only.Labels, nil)
	wantNear(t, "control Gini", m.Report.Metrics.Control.Gini, want.Gini, 1e-12)
}

func TestBoundCollapseMatchesChenAndAstebro(t *testing.T) {
	lower, upper, estimate := collapse(binCounts{Count: binning.Count{Good: 86, Bad: 27, Rows: 113}, rejected: 20}, 0.2497, 0)
	wantNear(t, "Appendix D", estimate, 0.2406, 5e-5)
	wantNear(t, "lower bound", lower, 27.0/133, 1e-15)
	wantNear(t, "upper bound", upper, 47.0/133, 1e-15)
	_, _, estimate = collapse(binCounts{rejected: 8}, 0.25, 1)
	wantNear(t, "equation 5", estimate, 0.3, 1e-15)

	edges, byBin := []float64{0, 20, 40, 160, 180}, make([]binCounts, 4)
	for band, score := range []float64{10, 30, 100} {
		rate := 0.03673 + 0.001152*score
		byBin[band].Count = binning.Count{Good: 100 * (1 - rate), Bad: 100 * rate, Rows: 100}
	}
	rates, _ := mechanism(byBin, edges, Options{})
	wantNear(t, "Table 3, column 3", rates[3], 0.2326, 5e-5)
	rates, _ = mechanism(byBin, edges, Options{OutsideRates: []float64{0, 0, 0, 0.1419}}.WithDefaults())
	wantNear(t, "Table 3, column 4", rates[3], 0.1872, 5e-5)
}

func TestBoundCollapseBandsByTheHistoricalScore(t *testing.T) {
	d := world(7, 6000, usualBeta, func(x []float64, _ bool) float64 { return indicator(x[0] > -0.5) })
	d.Columns = append(d.Columns, numeric("old", slices.Clone(d.Columns[0].Numbers)))
	o := Options{ScoreColumn: "old", ScoreEdges: []float64{-0.5, 0.5}, OutsideRates: []float64{0.9, 0, 0}, OutsideWeight: 1, Draws: 10}
	r := fitRaw(t, d, "bound-collapse", o)
	if lowest := r.Bands[0]; lowest.Financed != 0 || lowest.Figures["lower"] != 0 || lowest.Figures["upper"] != 1 {
		t.Errorf("the rejected band is %+v", lowest)
	}
	wantNear(t, "inferred bad rate", *r.Metrics.InferredBadRate, 0.9, 0.01)
	d.Columns[3].Numbers[slices.Index(d.Labels, Unknown)] = math.NaN()
	o.Strategies = []string{"bound-collapse"}
	wantRefusal(t, d, o, "--score-column", "1 rejects")
}

func TestSelectionModelsWarnWithoutAnExtraFeature(t *testing.T) {
	d := probitWorld(1, 4000, 0.5)
	for _, strategy := range []string{"heckman", "bivariate-probit"} {
		wantMention(t, fitRaw(t, d, strategy, Options{}).Warnings, "adds nothing")
		o := probitOptions
		o.Strategies = []string{strategy}
		if r := mustFit(t, d, o).Models[0].Report; r.Diagnostics["no_selection_p_value"] > 0.001 {
			t.Errorf("%s on bins misses the selection: %v", strategy, r.Diagnostics)
		}
	}
}

// Pooling identical rows must change no estimate and no standard error.
func TestPooledRowsGiveTheSameFit(t *testing.T) {
	d := fourLevels(6000, 3)
	rng := random(1, "test")
	for row := range d.Labels {
		if rng.Float64() > glm.Logistic(float64(d.Columns[0].Codes[row])*0.7-0.3*float64(d.Columns[1].Codes[row])) {
			d.Labels[row] = Unknown
		}
	}
	for _, name := range []string{"ignore", "augmentation", "parcelling", "reweighting", "heckman", "bivariate-probit", "selection-em"} {
		chosen, _ := chooseStrategies([]string{name})
		var fits [2][]Coefficient
		for i := range fits {
			s := rawStudy(t, d, Options{})
			if !s.units.pooled {
				t.Fatal("the rows were not pooled")
			}
			if i == 1 {
				s.units = s.everyRow()
			}
			e, err := s.estimate(chosen[0])
			if err != nil {
				t.Fatal(name, err)
			}
			fits[i], _ = e.coefficients()
		}
		for j, c := range fits[0] {
			wantNear(t, name+" "+c.Term, c.Estimate, fits[1][j].Estimate, 1e-6)
			wantNear(t, name+" error of "+c.Term, c.StdError, fits[1][j].StdError, 1e-4*c.StdError)
		}
	}
}

func skippedBy(result *Result) (names []string) {
	for _, s := range result.Summary.Skipped {
		names = append(names, s.Strategy)
	}
	return names
}

func TestAllFitsWhatGreeneAllows(t *testing.T) {
	result := mustFit(t, greene(t), Options{Strategies: []string{"all"}, Holdout: 0.2})
	if got := skippedBy(result); !slices.Equal(got, []string{"expert", "bureau", "control-group"}) {
		t.Errorf("skipped %v", result.Summary.Skipped)
	}
}

func TestAllSkipsWhatTheDataRulesOut(t *testing.T) {
	all := Options{Strategies: []string{"ALL"}, Encoding: Raw, Draws: 5}
	noRejects := world(1, 500, usualBeta, nil)
	if result := mustFit(t, noRejects, all); len(result.Models) != 1 || len(result.Summary.Skipped) != len(Strategies())-1 {
		t.Errorf("without rejects, skipped %v", result.Summary.Skipped)
	}
	wantRefusal(t, noRejects, Options{Strategies: []string{"ignore", "fuzzy"}}, "fuzzy", "no rejects")

	cutoff := world(1, 2000, usualBeta, func(x []float64, _ bool) float64 { return indicator(x[0] > -0.5) })
	result := mustFit(t, cutoff, all)
	if want := []string{"reweighting", "expert", "bureau", "heckman", "bivariate-probit", "selection-em", "control-group",
		"anchored"}; !slices.Equal(skippedBy(result), want) {
		t.Errorf("with a hard cut-off, skipped %v", result.Summary.Skipped)
	}
}
