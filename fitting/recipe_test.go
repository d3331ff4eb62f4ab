package fitting

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/scorecard"
)

func mustParse(t *testing.T, text string) *Spec {
	t.Helper()
	spec, err := ParseSpec("spec", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

func TestASpecCanStateEveryOption(t *testing.T) {
	elsewhere := []string{"Spec", "Scaling"}
	for field := range reflect.TypeFor[Options]().Fields() {
		stated, found := reflect.TypeFor[SpecOptions]().FieldByName(field.Name)
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if !slices.Contains(elsewhere, field.Name) &&
			(!found || stated.Tag.Get("yaml") != key+",omitempty" || stated.Tag.Get("json") != key+",omitempty") {
			t.Errorf("SpecOptions lacks %s under the key %s", field.Name, key)
		}
	}
}

func TestARecipeRedevelopsItsCardWithNoOtherOption(t *testing.T) {
	w := newScoredWorld(1, 4000)
	d := withOldScore(w.data, w.grades("A1", "A2", "B1", "B2", "C1", "C2"))
	d.Dates = make([]int64, len(d.Labels))
	for row := range d.Dates {
		d.Dates[row] = int64(row) * 3600
	}
	for _, o := range []Options{
		{Strategies: []string{anchoredStrategy}, ScoreColumn: oldScoreName, Holdout: 0.3, Seed: 7, WholePoints: true,
			Scaling: scorecard.Scaling{PDO: 40}},
		{Strategies: []string{"parcelling", "reclassification"}, Prudence: []float64{3, 2}, Bands: 2, QuantileBands: true, Threshold: 0.9,
			Encoding: WoE, Where: "x3>-1", HoldoutFrom: time.Unix(3000*3600, 0), Exclude: []string{oldScoreName}},
		{Method: MethodRelease1, Strategies: []string{"expert"}, RestRate: new(0.4), MaxBins: 3},
		{Spec: &Spec{Derived: map[string]string{"gap": "x1 - x2", "unused": "x3 / x3"}}, Exclude: []string{oldScoreName}},
	} {
		first := mustFit(t, d, o)
		recipe := first.Recipe(0)
		text, err := recipe.YAML()
		if err != nil {
			t.Fatal(err)
		}
		again := mustFit(t, d, Options{Spec: mustParse(t, string(text))})
		if len(again.Models) != 1 || again.Models[0].Card.Digest() != first.Models[0].Card.Digest() {
			t.Errorf("another card comes of\n%s", text)
		}
		wantNoMention(t, again.Warnings, "no effect")
	}
}

func TestAnOptionThatIsGivenOverrulesTheSpec(t *testing.T) {
	spec := mustParse(t, "options: {strategy: fuzzy, holdout-from: 2024-03, seed: 0, pdo: 30, max_bins: 4}")
	o, err := Options{Spec: spec, MaxBins: 5}.WithSpec(nil)
	if err != nil || o.MaxBins != 5 || o.Scaling.PDO != 30 || o.Strategies[0] != "fuzzy" || o.HoldoutFrom.Month() != time.March ||
		spec.Options == nil {
		t.Errorf("got %+v, %v", o, err)
	}
	o, _ = Options{Spec: spec, Seed: 1}.WithSpec(func(key string) bool { return key == "holdout" })
	if o.Seed != 0 || !o.HoldoutFrom.IsZero() || o.Spec.Options != nil {
		t.Errorf("with a hold-out of 0 given, got %+v", o)
	}
	wantRefusal(t, loansOnly(1, 500), Options{Spec: mustParse(t, "options: {holdout_from: soon}")}, "--spec", "holdout_from")
	if _, err := ParseSpec("spec", []byte("options:\n  hold_out: 0.1")); err == nil || !strings.Contains(err.Error(), "line 2") ||
		!strings.Contains(err.Error(), "holdout,") {
		t.Errorf("a misspelt option gives %v", err)
	}
}

func TestADerivedCharacteristicIsFittedAndScoredFromRawColumns(t *testing.T) {
	d := loansOnly(1, 3000)
	income, payment := numeric("Income", make([]float64, 3000)), numeric("payment", make([]float64, 3000))
	income.Special = []float64{-9}
	for row, x := range d.Columns[0].Numbers {
		income.Numbers[row] = []float64{0, -9, 1000, 2500, 4000, 9000, 20_000}[row%7]
		payment.Numbers[row] = math.Abs(income.Numbers[row]) * math.Exp(-2-x/2)
	}
	d.Columns = []Column{income, payment, d.Columns[1]}
	result := mustFit(t, d, Options{Spec: mustParse(t, "derived: {pti: payment / income}\nfeatures: [{name: pti}, {name: x2}]")})
	card := result.Models[0].Card
	pBad := make([]float64, len(d.Labels))
	for row := range pBad {
		var inputs []scorecard.Value
		for _, input := range card.Inputs() {
			inputs = append(inputs, d.find(input.Name).Value(row))
		}
		pBad[row] = card.PBad(card.Score(card.Derive(nil, inputs)))
	}
	wantNear(t, "the Gini from raw columns", giniOf(pBad, d.Labels, nil), result.Models[0].Report.Metrics.Gini, 1e-9)
	bins := result.Summary.Characteristics[0].Bins
	if missing := bins[len(bins)-1].Rows; missing != 858 || len(d.Columns) != 3 {
		t.Errorf("%d rows have no ratio, want those with an income of 0 or -9", missing)
	}

	for text, phrase := range map[string]string{
		"derived: {pti: payment / salary}":       `"salary" is not a numeric column`,
		"derived: {a: payment * 2, b: a + 1}":    `"a" is not a numeric column`,
		"derived: {INCOME: payment + 1}":         "is a column already",
		"derived: {a: x2 + 1, A: payment * 0.5}": "is a column already",
	} {
		wantRefusal(t, d, Options{Spec: mustParse(t, text)}, phrase)
	}
	if _, err := ParseSpec("spec", []byte("derived: {pti: payment / }")); err == nil || !strings.Contains(err.Error(), `derived "pti"`) {
		t.Errorf("a broken formula gives %v", err)
	}
	wantMention(t, mustFit(t, d, Options{Spec: mustParse(t, "derived: {pti: payment / income}\nfeatures: [{name: x2}]")}).Warnings,
		"pti is derived but")
}
