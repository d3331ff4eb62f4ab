package fitting

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/stat"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/scorecard"
)

// untidy has weights, gaps, special codes, values on round edges and categories.
func untidy(n int) *Dataset {
	d := usualWorld(9, n)
	for row := range n {
		d.Weights = append(d.Weights, 0.5+float64(row%3))
		d.Columns[0].Numbers[row] = math.Round(d.Columns[0].Numbers[row]*100) / 100
		if row%13 < 2 {
			d.Columns[1].Numbers[row] = []float64{math.NaN(), -9}[row%13]
		}
	}
	d.Columns[1].Special = []float64{-9, -8}
	d.addCategories("grade", func(row int) string {
		return []string{"no", "", "007", "a: b", "null"}[int(math.Abs(d.Columns[2].Numbers[row]+2))%5]
	})
	d.Columns = slices.Delete(d.Columns, 2, 3)
	return d
}

func TestReportsDescribeTheCardsAsUsersScoreThem(t *testing.T) {
	large := untidy(60_000)
	large.Weights = nil
	for _, c := range []struct {
		data      *Dataset
		options   Options
		tolerance float64
	}{
		{untidy(2000), Options{Strategies: []string{"all"}}, 1e-9},
		{untidy(2000), Options{Encoding: Dummy, WholePoints: true}, 1e-9},
		{untidy(2000), Options{Strategies: []string{"all"}, Encoding: Raw}, 1e-9},
		{large, Options{}, 1e-9},
		{large, Options{Encoding: Raw}, 1e-5},
	} {
		c.options.Draws = 4
		for _, m := range mustFit(t, c.data, c.options).Models {
			scores, pBad := scoreRows(t, m.Card, c.data)
			want, _ := Evaluate(pBad, c.data.Labels, c.data.Weights)
			got := m.Report.Metrics
			wantNear(t, m.Strategy+" Brier", got.Brier, want.Brier, c.tolerance)
			wantNear(t, m.Strategy+" log score", got.LogScore, want.LogScore, c.tolerance)
			if m.Strategy != "heckman" { // whose clipped probabilities tie where its scores do not
				wantNear(t, m.Strategy+" Gini", got.Gini, want.Gini, c.tolerance)
				wantNear(t, m.Strategy+" KS", got.KS, want.KS, 20*c.tolerance)
			}
			def := m.Card.Definition()
			average := def.Base
			for _, f := range def.Features {
				average += f.Average
			}
			wantNear(t, m.Strategy+" average score", average, stat.Mean(scores, c.data.Weights), 0.02)
			gain, approved := m.Report.Gains[len(m.Report.Gains)/2], make([]float64, len(scores))
			for row, score := range scores {
				approved[row] = indicator(score >= gain.Cutoff-1e-9)
				if c.options.WholePoints && score != math.Round(score) {
					t.Fatalf("score %v is not whole", score)
				}
			}
			wantNear(t, m.Strategy+" approval rate", gain.ApprovalRate, stat.Mean(approved, c.data.Weights), 20*c.tolerance)
		}
	}
}

func TestRawCoefficientsGiveTheCardsProbabilities(t *testing.T) {
	d := usualWorld(1, 1000)
	d.addNumbers("far", func(row int) float64 { return 5000 + 100*d.Columns[2].Numbers[row] })
	o := Options{Encoding: Raw, Features: []string{"x1", "far"}, Strategies: []string{"ignore", "mixture"},
		Scaling: scorecard.Scaling{Score: 200, Odds: 5, PDO: 33}}
	for _, m := range mustFit(t, d, o).Models {
		a, b, index := d.Columns[0].Numbers[0], d.Columns[3].Numbers[0], 0.0
		values := map[string]float64{intercept: 1, "x1": a, "far": b, "x1*x1": a * a, "x1*far": a * b, "far*far": b * b}
		for _, c := range m.Report.Coefficients {
			index += c.Estimate * values[c.Term]
		}
		_, pBad := scoreRows(t, m.Card, d)
		wantNear(t, m.Strategy, pBad[0], glm.Logistic(-index), 1e-10)
	}
}

func TestEvaluateMatchesCountingPairs(t *testing.T) {
	// Of 3 x 4 weighted pairs, 8 are in order and 2 tie.
	got, err := Evaluate([]float64{0.1, 0.4, 0.4, 0.8, 0.2, 0.9}, []Label{Good, Good, Bad, Bad, Bad, Unknown}, []float64{1, 2, 1, 2, 1, 9})
	if err != nil {
		t.Fatal(err)
	}
	wantNear(t, "Gini", got.Gini, 2*9.0/12-1, 1e-15)
	wantNear(t, "KS", got.KS, 0.5, 1e-15)
	wantNear(t, "Brier", got.Brier, (0.01+2*0.16+0.36+2*0.04+0.64)/7, 1e-15)
	wantNear(t, "log score", got.LogScore, -math.Log(0.9*0.6*0.6*0.4*0.8*0.8*0.2)/7, 1e-15)
	if _, err := Evaluate([]float64{math.NaN()}, []Label{Good}, nil); err == nil {
		t.Error("NaN was accepted")
	}
}

func TestStoredOptionsReproduceEachModelOnAnyNumberOfCores(t *testing.T) {
	d := untidy(12_000)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	first := mustFit(t, d, Options{Strategies: []string{"all"}, Encoding: Raw, Holdout: 0.2, Seed: 7, Draws: 3, RestRate: new(0.4)})
	stored, _ := json.Marshal(first.Options)
	runtime.GOMAXPROCS(5)
	for _, want := range first.Models {
		var o Options
		if err := json.Unmarshal(stored, &o); err != nil {
			t.Fatal(err)
		}
		o.Strategies = []string{want.Strategy}
		got := mustFit(t, d, o).Models[0]
		if diff := cmp.Diff(want.Report, got.Report); diff != "" || got.Card.Digest() != want.Card.Digest() {
			t.Errorf("%s differs: %s", want.Strategy, diff)
		}
	}
}

func TestHoldoutIsStratifiedAndUnseen(t *testing.T) {
	d := usualWorld(1, 3000)
	o := Options{Holdout: 0.25, Seed: 3}
	result := mustFit(t, d, o)
	train, held := result.Summary.Training, result.Summary.Holdout
	for _, n := range [][2]int{{train.Good, held.Good}, {train.Bad, held.Bad}, {train.NotFinanced, held.NotFinanced}} {
		wantNear(t, "held out", float64(n[1]), float64(n[0]+n[1])/4, 0.5)
	}
	o.Seed++
	if mustFit(t, d, o).Models[0].Card.Digest() == result.Models[0].Card.Digest() {
		t.Error("another seed gave the same card")
	}

	o.HoldoutFrom = time.Unix(2000, 0)
	wantRefusal(t, d, o, "--holdout-from", "--date")
	for row := range d.Labels {
		d.Dates = append(d.Dates, int64(row))
	}
	before := mustFit(t, d, o).Models[0]
	for row := 2000; row < 3000; row++ {
		d.Labels[row] = []Label{Unknown, Bad, Good}[d.Labels[row]]
	}
	after := mustFit(t, d, o).Models[0]
	if after.Card.Digest() != before.Card.Digest() {
		t.Error("held-out outcomes changed the card")
	}
	wantNear(t, "Gini with the hold-out reversed", after.Report.Metrics.Gini, -before.Report.Metrics.Gini, 1e-12)
	wantMention(t, after.Report.Warnings, "overfitted")
	o.HoldoutFrom = time.Unix(5000, 0)
	wantRefusal(t, d, o, "--holdout-from", "both on each side")
}

func TestHeldOutMarksTheRowsThatDoNotShapeTheCard(t *testing.T) {
	for _, o := range []Options{{Holdout: 0.25, Seed: 3}, {Holdout: 0.25, Where: "x1>0"}} {
		d := usualWorld(1, 2000)
		before := mustFit(t, d, o)
		held, err := HeldOut(d, o)
		if err != nil {
			t.Fatal(err)
		}
		trained := 0
		for row := range held {
			if held[row] {
				d.Columns[1].Numbers[row] = 0
			} else {
				trained++
			}
		}
		if n := before.Summary.Training; trained != n.Good+n.Bad+n.NotFinanced ||
			mustFit(t, d, o).Models[0].Card.Digest() != before.Models[0].Card.Digest() {
			t.Errorf("%+v: %d rows are not held out, and the fit trained on %+v", o, trained, n)
		}
	}
}

func TestBadOptionsNameTheirFlag(t *testing.T) {
	d := usualWorld(1, 200)
	for phrase, o := range map[string]Options{
		`--strategy "fuzy"`:       {Strategies: []string{"fuzy"}},
		`"twins" twice`:           {Strategies: []string{"twins", "Twins"}},
		"--strategy all":          {Strategies: []string{"all", "twins"}},
		`--features names "x9"`:   {Features: []string{"x9"}},
		`--features names " X1"`:  {Features: []string{"x1", " X1"}},
		"--exclude names":         {Exclude: []string{"x9"}},
		"both --features and":     {Features: []string{"x1"}, Exclude: []string{"x1"}},
		"no feature is left":      {Exclude: []string{"x1", "x2", "x3"}},
		"--selection-features":    {Strategies: []string{"all"}, SelectionFeatures: []string{"x9"}},
		"--method 4":              {Method: 4},
		"--encoding":              {Encoding: "onehot"},
		"--holdout 1":             {Holdout: 1},
		"--threshold NaN":         {Threshold: math.NaN()},
		"--prudence -1":           {Prudence: []float64{-1}},
		"--prudence has 2":        {Prudence: []float64{1, 2}},
		"--draws 1":               {Draws: 1},
		"--max-weight 0.5":        {MaxWeight: 0.5},
		"--outside-rates has 1":   {OutsideRates: []float64{0.5}},
		"--score-edges":           {ScoreEdges: []float64{2, 1}},
		"--whole-points":          {WholePoints: true, Encoding: Raw},
		"--trend":                 {Trend: "up"},
		"must be positive":        {Scaling: scorecard.Scaling{PDO: -20}},
		"numeric; give edges":     {Spec: &Spec{Features: []FeatureSpec{{Name: "x1", Groups: [][]string{{"a"}}}}}},
		`--spec names "nonesuch"`: {Spec: &Spec{Features: []FeatureSpec{{Name: "nonesuch"}}}},
	} {
		wantRefusal(t, d, o, phrase)
	}
}

func TestASettingThatNoStrategyReadsIsPointedOut(t *testing.T) {
	wantMention(t, mustFit(t, usualWorld(1, 500), Options{Prudence: []float64{2}}).Summary.Warnings, "--prudence", "parcelling")
}

func TestFitStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Fit(ctx, usualWorld(1, 500), Options{Strategies: []string{"all"}}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
