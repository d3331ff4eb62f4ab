package fitting

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/internal/fault"
)

// loansOnly is a portfolio in which everyone was financed.
func loansOnly(seed uint64, n int) *Dataset { return world(seed, n, usualBeta, nil) }

func quickExperiment(strategies ...string) ExperimentOptions {
	return ExperimentOptions{Options: Options{Strategies: strategies, Encoding: Raw, Draws: 2, Seed: 1}, Acceptance: []float64{0.6},
		Repeats: 1}
}

func mustExperiment(t testing.TB, d *Dataset, o ExperimentOptions) *Experiment {
	t.Helper()
	e, err := RunExperiment(t.Context(), d, o, nil)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func figureOf(t *testing.T, e *Experiment, series string, x float64, metric string) Figure {
	t.Helper()
	i := slices.IndexFunc(e.Figures, func(f Figure) bool { return f.Series == series && f.X == x && f.Metric == metric })
	if i < 0 {
		t.Fatalf("%s has no %s at %g; failures: %v", series, metric, x, e.Failures)
	}
	return e.Figures[i]
}

func TestExperimentIsTheSameOnAnyNumberOfCores(t *testing.T) {
	d, o := usualWorld(1, 1500), quickExperiment()
	o.Encoding, o.Acceptance, o.Folds, o.Noise, o.Sweep = WoE, []float64{0.8, 0.5}, 3, 0.5, []float64{2}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := mustExperiment(t, d, o)
	runtime.GOMAXPROCS(5)
	var steps []int
	many, err := RunExperiment(t.Context(), d, o, func(done, total int) { steps = append(steps, total-done) })
	if err != nil || !reflect.DeepEqual(one, many) {
		t.Errorf("five cores give another result than one (%v)", err)
	}
	if !slices.Equal(steps, []int{8, 7, 6, 5, 4, 3, 2, 1, 0}) {
		t.Errorf("progress left %v to do, want a countdown of 3 oracles and 6 trials", steps)
	}

	var stored Experiment
	encoded, err := json.Marshal(one)
	if err := errors.Join(err, json.Unmarshal(encoded, &stored)); err != nil || !reflect.DeepEqual(one, &stored) {
		t.Errorf("the result changes on its way through JSON (%v)", err)
	}
	if again := mustExperiment(t, d, stored.Options); !reflect.DeepEqual(again.Figures, one.Figures) {
		t.Error("the stored options give other figures")
	}
	o.Seed++
	if reflect.DeepEqual(mustExperiment(t, d, o).Figures, one.Figures) {
		t.Error("another seed gives the same figures")
	}
}

func TestExperimentLearnsNothingFromHiddenOrTestOutcomes(t *testing.T) {
	o := quickExperiment()
	o.Encoding, o.Noise = WoE, 0.5
	run, err := newExperimentRun(t.Context(), loansOnly(2, 2000), o)
	if err != nil {
		t.Fatal(err)
	}
	flip := func(rows func(row int) bool) {
		for row := range run.labels {
			if rows(row) {
				run.labels[row] = Good + Bad - run.labels[row]
			}
		}
	}
	order, _, err := run.approvalOrder(0)
	if err != nil {
		t.Fatal(err)
	}
	known := run.decide(order, 0.6)
	before := run.trial(0, known, run.compared)

	flip(func(row int) bool { return run.folds[0].train[row] && known[row] == Unknown })
	if after := run.trial(0, run.decide(order, 0.6), run.compared); !reflect.DeepEqual(before, after) {
		t.Error("the hidden outcomes change a card")
	}
	flip(func(row int) bool { return run.folds[0].test[row] || run.folds[0].train[row] && known[row] == Unknown })
	if again, _, _ := run.approvalOrder(0); !slices.Equal(again, order) {
		t.Error("the test outcomes change the lender's decisions")
	}
	for i, after := range run.trial(0, run.decide(order, 0.6), run.compared) {
		if after.err != nil {
			t.Fatal(after.err)
		}
		wantNear(t, run.compared[i].series+"'s Gini on reversed test outcomes", after.values[giniMetric], -before[i].values[giniMetric], 1e-12)
	}
}

// A lender's card that had seen the loans it decides would find their bads even
// among features of pure noise.
func TestLenderCannotSeeTheOutcomeItDecides(t *testing.T) {
	var gap float64
	const worlds = 20
	for seed := range uint64(worlds) {
		run, err := newExperimentRun(t.Context(), world(seed, 400, make([]float64, 21), nil), quickExperiment())
		if err != nil {
			t.Fatal(err)
		}
		order, _, err := run.approvalOrder(0)
		if err != nil {
			t.Fatal(err)
		}
		for i, row := range order {
			gap += indicator(run.labels[row] == Bad) * math.Copysign(2, float64(2*i-len(order))) / float64(len(order)) / worlds
		}
	}
	wantNear(t, "the rejects' bad rate less that of the financed", gap, 0, 0.05) // in sample it is about 0.2
}

func TestMechanismsBiasIgnoreAsTheoryHolds(t *testing.T) {
	d := world(3, 12_000, []float64{1, 0.5, 1.5, 0.4}, nil)
	excess := func(mechanism string) (*Experiment, Figure) {
		o := quickExperiment("ignore")
		o.Mechanism, o.Sweep = mechanism, []float64{3}
		e := mustExperiment(t, d, o)
		return e, figureOf(t, e, oracleSeries, 0.6, "brier_diff")
	}
	for _, mechanism := range []string{mcar, mar} {
		e, oracle := excess(mechanism)
		wantNear(t, "the oracle's lead under "+mechanism, oracle.Value, 0, 0.001)
		wantMention(t, e.Verdict, "Keep ignore")
		wantMention(t, e.Verdict, "comes from 1 at 60%")
	}
	e, oracle := excess(mnar)
	if e.Options.HiddenFeature != "x2" || *oracle.High > -0.02 {
		t.Errorf("hiding %s, the oracle leads by %g; want x2, the strongest, and a clear lead", e.Options.HiddenFeature, -oracle.Value)
	}
	wantMention(t, e.Method, "x2, the strongest feature")
	wantMention(t, e.Verdict, "Try parcelling with --prudence 3")
}

func TestHiddenFeatureIsTheLendersAlone(t *testing.T) {
	d := loansOnly(4, 1500)
	names := func(v featureView) (names []string) {
		s, err := v.prepare(t.Context(), d.Labels, slices.Repeat([]bool{true}, len(d.Labels)))
		if err != nil {
			t.Fatal(err)
		}
		for _, f := range s.features {
			names = append(names, f.Name)
		}
		return slices.Sorted(slices.Values(names))
	}
	for _, c := range []struct {
		options Options
		seen    []string
	}{
		{Options{}, []string{"x2", "x3"}},
		{Options{Features: []string{"x2"}}, []string{"x2"}},
		{Options{Features: []string{"X1", "x3"}}, []string{"x3"}},
		{Options{Exclude: []string{"x1", "x2"}}, []string{"x3"}},
		{Options{Spec: &Spec{Features: []FeatureSpec{{Name: "x1", Edges: []float64{0}}, {Name: "x2"}}}}, []string{"x2"}},
		{Options{Spec: &Spec{Features: []FeatureSpec{{Name: "x3"}}, LeftOut: []LeftOut{{Feature: "x1"}}}}, []string{"x3"}},
	} {
		run, err := newExperimentRun(t.Context(), d, ExperimentOptions{Options: c.options, HiddenFeature: "X1"})
		if err != nil {
			t.Fatal(err)
		}
		if modeller, lender := names(run.modeller), names(run.lender); !slices.Equal(modeller, c.seen) ||
			!slices.Equal(lender, append([]string{"x1"}, c.seen...)) {
			t.Errorf("%+v: the modeller has %v and the lender %v; want %v, and x1 besides", c.options, modeller, lender, c.seen)
		}
	}
}

func TestLenderAcceptsByWeightAndHistoricalScore(t *testing.T) {
	d, o := loansOnly(5, 2000), quickExperiment()
	risk := d.Columns[1].Numbers // its coefficient is negative
	for _, x := range risk {
		d.Weights = append(d.Weights, 1+9*indicator(x > 0))
	}
	o.ScoreColumn = "x2"
	run, err := newExperimentRun(t.Context(), d, o)
	if err != nil {
		t.Fatal(err)
	}
	order, _, err := run.approvalOrder(0)
	if err != nil {
		t.Fatal(err)
	}
	known := run.decide(order, 0.6)
	var financed, all float64
	for i, row := range order {
		financed, all = financed+d.Weights[row]*indicator(known[row] != Unknown), all+d.Weights[row]
		if i > 0 && risk[row] < risk[order[i-1]] {
			t.Fatal("the queue is not in order of the historical score, the safest first")
		}
	}
	wantNear(t, "the financed share of the weight", financed/all, 0.6, 0.001)
}

func TestFoldsTestEveryLoanOnceAndNoReject(t *testing.T) {
	d := usualWorld(6, 1003)
	run, err := newExperimentRun(t.Context(), d, quickExperiment())
	if err != nil {
		t.Fatal(err)
	}
	for row, label := range d.Labels {
		var tested, trained float64
		for _, f := range run.folds {
			tested, trained = tested+indicator(f.test[row]), trained+indicator(f.train[row] != f.lender[row] && !f.test[row])
		}
		if loan := indicator(label != Unknown); tested != loan || trained != 4*loan {
			t.Fatalf("row %d, labelled %d, is tested %g times and trained on %g", row, label, tested, trained)
		}
	}
	for _, f := range run.folds {
		wantNear(t, "a fold's bads", float64(newSample(d, d.Labels, f.test).counts.Bad), float64(run.loans.Bad)/5, 1)
	}
}

func TestExperimentMetricsByHand(t *testing.T) {
	d := &Dataset{Weights: []float64{3, 1, 2, 2, 1, 1}}
	loans := newSample(d, []Label{Good, Bad, Good, Bad, Good, Bad}, nil)
	r := rankExactly([]float64{0.9, 0.9, 0.6, 0.6, 0.2, 0.1}, loans).result(func(score float64) float64 { return 1 - score }, 0.6)
	wantNear(t, "error rate", r.values[errorRateMetric], (1+2+1)/10.0, 1e-12)
	wantNear(t, "bad rate, with half of the tied loans approved", r.values[badRateMetric], (1+1)/6.0, 1e-12)
}

func TestIntervalIsNadeauAndBengios(t *testing.T) {
	// In R: qt(0.975, 4) * sqrt((1/5 + 1/4) * var(x)), and t.test(x) without the overlap.
	values := []float64{1, 2, 3, 4, 5}
	mean, corrected := (&results{parts: 5, overlap: 0.25}).interval(values, usualMiss)
	_, plain := (&results{parts: 5}).interval(values, usualMiss)
	wantNear(t, "mean", mean, 3, 1e-12)
	wantNear(t, "corrected margin", corrected, 2.944865, 1e-6)
	wantNear(t, "plain margin", plain, 1.963243, 1e-6)
}

func TestPairedIntervalsCoverTheMeanOverPortfolios(t *testing.T) {
	const portfolios = 80
	o := quickExperiment("reclassification")
	o.Repeats = 3
	var figures []Figure
	truth := 0.0
	for seed := range uint64(portfolios) {
		f := figureOf(t, mustExperiment(t, loansOnly(seed, 1000), o), "reclassification", 0.6, "brier_diff")
		figures, truth = append(figures, f), truth+f.Value/portfolios
	}
	covered := 0.0
	for _, f := range figures {
		covered += indicator(*f.Low <= truth && truth <= *f.High) / portfolios
	}
	t.Logf("coverage %.3f", covered)
	wantNear(t, "coverage", covered, 0.95, 0.075) // three standard errors
}

func TestExperimentSurvivesFailures(t *testing.T) {
	o := quickExperiment("reweighting", "parcelling")
	o.Acceptance, o.ScoreColumn, o.Features = []float64{0.7, 0.001}, "x1", []string{"x1", "x2"}
	e := mustExperiment(t, loansOnly(7, 2000), o)
	figureOf(t, e, "parcelling", 0.7, "gini_diff")
	var failures []string
	for _, f := range e.Failures {
		failures = append(failures, f.Series+" at "+percent(f.X)+": "+f.Reason)
		if slices.ContainsFunc(e.Figures, func(g Figure) bool { return g.Series == f.Series && g.X == f.X }) {
			t.Errorf("%s has figures at %g, where it failed", f.Series, f.X)
		}
	}
	wantMention(t, failures, "reweighting at 70%", "separation")
	wantMention(t, failures, "ignore at 0.1%")
	wantMention(t, e.Verdict, "With 70% accepted")
	wantMention(t, e.Verdict, "could not be fitted, as at 0.1%")
}

func TestExperimentRefusals(t *testing.T) {
	d := loansOnly(8, 200)
	for phrase, o := range map[string]ExperimentOptions{
		"--acceptance 1 ":        {Acceptance: []float64{0.5, 1}},
		"--acceptance NaN":       {Acceptance: []float64{math.NaN()}},
		"raise --acceptance":     {Acceptance: []float64{0.001}},
		"--sweep 0":              {Sweep: []float64{0}},
		"--folds 1":              {Folds: 1},
		"at least 100 of each":   {Folds: 20},
		"--repeats 51":           {Repeats: 51},
		"--noise -1":             {Noise: -1},
		"--test-acceptance 70":   {TestAcceptance: 70},
		"use mcar, mar or mnar":  {Mechanism: "nmar"},
		"hides no feature":       {Mechanism: mar, HiddenFeature: "x1"},
		`"age", which is not`:    {HiddenFeature: "age"},
		"leaves the models no":   {HiddenFeature: "x1", Options: Options{Features: []string{"x1"}}},
		"hidden from the models": {HiddenFeature: "x1", Options: Options{SelectionFeatures: []string{"x1"}}},
		"cannot try bureau":      {Options: Options{Strategies: []string{"bureau"}}},
		"--features names":       {Options: Options{Features: []string{"age"}}},
		"takes no hold-out":      {Options: Options{Holdout: 0.2}},
		`--preset "four"`:        {Preset: "four"},
		"takes only --seed":      {Preset: presetBoundary, Mechanism: mcar},
		"takes no --folds":       {Preset: presetWellSpecified, Folds: 3},
		"drop --acceptance":      {Preset: presetSelection, Acceptance: []float64{0.5}},
	} {
		if _, err := RunExperiment(t.Context(), d, o, nil); !fault.OfRequest(err) {
			t.Errorf("got %v, want a refusal that mentions %q", err, phrase)
		} else {
			wantMention(t, []string{storedText(err)}, phrase)
		}
	}
}

func TestExperimentStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := RunExperiment(ctx, loansOnly(9, 500), quickExperiment(), func(done, total int) {
		if done == total-2 {
			cancel()
		}
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the cancellation and no result", err)
	}
}

func TestPresetsFindWhatThePapersDo(t *testing.T) {
	t.Run("reclassification sharpens the boundary", func(t *testing.T) {
		e := mustExperiment(t, nil, ExperimentOptions{Preset: presetBoundary})
		for _, x := range []float64{-1, 2} {
			truth := glm.Logistic(x - 0.5)
			wantNear(t, "the oracle", figureOf(t, e, oracleSeries, x, "p_good").Value, truth, 0.02)
			wantNear(t, "ignore", figureOf(t, e, "ignore", x, "p_good").Value, truth, 0.03)
			if p := figureOf(t, e, "reclassification", x, "p_good").Value; math.Abs(p-0.5) < math.Abs(truth-0.5)+0.04 {
				t.Errorf("reclassification gives %.3f at %g, which is no surer than the truth, %.3f", p, x, truth)
			}
		}
	})
	small := ExperimentOptions{Options: Options{Strategies: []string{"mixture"}}, Acceptance: []float64{0.7}, Repeats: 2}
	t.Run("ignore reaches the best possible figures of a well-specified model", func(t *testing.T) {
		small.Preset = presetWellSpecified
		e := mustExperiment(t, nil, small)
		// The classes' means lie a Mahalanobis distance of 2 apart.
		wantNear(t, "Gini", figureOf(t, e, "ignore", 0.7, "gini").Value, 2*glm.NormalCDF(math.Sqrt2)-1, 0.006)
		wantNear(t, "KS", figureOf(t, e, "ignore", 0.7, "ks").Value, 2*glm.NormalCDF(1)-1, 0.008)
		wantNear(t, "error rate", figureOf(t, e, "ignore", 0.7, "error_rate").Value, glm.NormalCDF(-1), 0.004)
	})
	t.Run("the mixture beats a misspecified model", func(t *testing.T) {
		small.Preset = presetMisspecified
		if lead := figureOf(t, mustExperiment(t, nil, small), "mixture", 0.7, "gini_diff"); *lead.Low < 0.05 {
			t.Errorf("the mixture leads by as little as %g", *lead.Low)
		}
	})
	t.Run("weak and strong selection follow the bad rate", func(t *testing.T) {
		d, o := loansOnly(10, 1000), quickExperiment()
		o.Preset, o.Acceptance = presetSelection, nil
		badRate := float64(newSample(d, d.Labels, nil).counts.Bad) / 1000
		got := mustExperiment(t, d, o).Options
		wantNear(t, "weak", got.Acceptance[0], 1-badRate, 1e-9)
		wantNear(t, "strong", got.Acceptance[1], 1-2*badRate, 1e-9)
		wantNear(t, "test acceptance", got.TestAcceptance, 1-badRate, 1e-9)
	})
}

func BenchmarkExperiment(b *testing.B) {
	d := loansOnly(1, 30_000)
	for b.Loop() {
		mustExperiment(b, d, ExperimentOptions{})
	}
}

func TestALeadMustAllowForTheNumberOfRivals(t *testing.T) {
	ginis := func(name string, values ...float64) series {
		s := series{name: name, byRate: make([][]result, 1)}
		for _, gini := range values {
			s.byRate[0] = append(s.byRate[0], result{values: [len(metricNames)]float64{giniMetric: gini}})
		}
		return s
	}
	ignore := ginis("ignore", 0.5, 0.5, 0.5, 0.5, 0.5)
	r := &results{rates: []float64{0.5}, series: []series{ignoreAt: ignore}, parts: 5}
	// Each lies 4.2 standard errors from ignore: p = 0.013.
	lucky, poor := ginis("lucky", 0.51, 0.52, 0.53, 0.54, 0.55), ginis("poor", 0.49, 0.48, 0.47, 0.46, 0.45)
	if alone := r.comparisons([]series{lucky}, byRanking); !alone[0].wins() {
		t.Error("the only rival does not win")
	}
	crowd := r.comparisons([]series{poor, ignore, ignore, ignore, lucky}, byRanking)
	if crowd[0].series != "lucky" || crowd[0].wins() || !crowd[4].loses() {
		t.Errorf("among five: %+v; want no winner and one loser", crowd)
	}
}

func TestMixtureFindsTheClassesBelowAHardCutOff(t *testing.T) {
	e := mustExperiment(t, nil, ExperimentOptions{Preset: presetWellSpecified, Options: Options{Strategies: []string{"mixture"}},
		Acceptance: []float64{0.3}, Repeats: 2})
	wantNear(t, "its Gini less the oracle's", figureOf(t, e, "mixture", 0.3, "gini").Value-figureOf(t, e, oracleSeries, 0.3, "gini").Value,
		0, 0.01)
}
