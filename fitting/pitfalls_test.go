package fitting

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/scorecard"
)

// addNumbers appends a numeric column computed row by row.
func (d *Dataset) addNumbers(name string, value func(row int) float64) *Column {
	values := make([]float64, len(d.Labels))
	for row := range values {
		values[row] = value(row)
	}
	d.Columns = append(d.Columns, numeric(name, values))
	return &d.Columns[len(d.Columns)-1]
}

func (d *Dataset) addCategories(name string, value func(row int) string) {
	cells := make([]string, len(d.Labels))
	for row := range cells {
		cells[row] = value(row)
	}
	d.Columns = append(d.Columns, categories(name, cells))
}

func wantLeftOut(t *testing.T, result *Result, reasons map[string]string) {
	t.Helper()
	for name, phrase := range reasons {
		i := slices.IndexFunc(result.Summary.LeftOut, func(out LeftOut) bool { return out.Feature == name })
		if i < 0 || !strings.Contains(result.Summary.LeftOut[i].Reason, phrase) {
			t.Errorf("%s is not left out as %q: %v", name, phrase, result.Summary.LeftOut)
		}
	}
}

func TestOneClassIsRefused(t *testing.T) {
	d := world(1, 100, []float64{50, 1}, nil)
	wantRefusal(t, d, Options{}, "100 good and 0 bad")
	wantRefusal(t, &Dataset{}, Options{}, "no applicants")
}

func TestABinOfGoodsKeepsItsRateAndAFiniteWoE(t *testing.T) {
	d := world(1, 2000, usualBeta, nil)
	for row, label := range d.Labels[:60] {
		if label == Good {
			d.Columns[0].Numbers[row] = math.NaN()
		}
	}
	for _, encoding := range []Encoding{Smooth, WoE, Dummy} {
		result := mustFit(t, d, Options{Encoding: encoding})
		bins := result.Summary.Characteristics[0].Bins
		if missing := bins[len(bins)-1]; *missing.BadRate != 0 || !(missing.WoE > 1 && missing.WoE < 10) {
			t.Errorf("the missing bin is %+v", missing)
		}
		wantMention(t, result.Summary.Warnings, "x1", "(missing)", "only goods")
	}
}

func TestSeparationConstantsAndDuplicatesAreNamed(t *testing.T) {
	d := world(2, 600, usualBeta, nil)
	d.addNumbers("tell", func(row int) float64 { return indicator(d.Labels[row] == Good) + float64(row%7)/100 })
	d.addNumbers("flat", func(int) float64 { return 0.1 })
	d.addNumbers("twice", func(row int) float64 { return 2*d.Columns[0].Numbers[row] + 1 })
	d.addNumbers("copy", func(row int) float64 { return d.Columns[0].Numbers[row] })
	d.addNumbers("void", func(int) float64 { return math.NaN() })
	for name, phrase := range map[string]string{"tell": "separation", "flat": "constant", "twice": "duplicate of x1", "void": "constant"} {
		wantRefusal(t, d, Options{Encoding: Raw, Features: []string{"x1", name}}, name, phrase)
	}
	wantRefusal(t, d, Options{Features: []string{"x1", "tell"}}, "tell", "separation")
	wantLeftOut(t, mustFit(t, d, Options{Encoding: Raw}), map[string]string{"tell": "leak", "flat": "constant", "twice": "duplicate of x1"})
	for _, encoding := range []Encoding{Smooth, WoE} {
		wantLeftOut(t, mustFit(t, d, Options{Encoding: encoding, Exclude: []string{"twice"}}),
			map[string]string{"flat": "constant", "copy": "correlation 1.00 with x1", "void": "constant"})
	}
	wantMention(t, mustFit(t, d, Options{Features: []string{"x1", "copy"}}).Summary.Warnings, "copy", "duplicate of x1")
}

func TestWeightsActAsRepeatedRows(t *testing.T) {
	d := usualWorld(3, 900)
	for row := 0; row < 900; row += 11 {
		d.Columns[1].Numbers[row] = math.NaN()
	}
	var source []int
	for row := range d.Labels {
		d.Weights = append(d.Weights, float64(1+row%3)/8)
		source = append(source, slices.Repeat([]int{row}, 1+row%3)...)
	}
	repeated := &Dataset{}
	for _, row := range source {
		repeated.Labels = append(repeated.Labels, d.Labels[row])
	}
	for _, c := range d.Columns {
		repeated.addNumbers(c.Name, func(row int) float64 { return c.Numbers[source[row]] })
	}
	spec := &Spec{Features: []FeatureSpec{{Name: "x1", Edges: []float64{-1, 0, 1}}, {Name: "x2", Edges: []float64{0}}}}
	strategies := slices.Concat(ehrhardtStrategies, []string{"reweighting", "heckman"})
	for _, o := range []Options{{Strategies: strategies, Spec: spec, Encoding: WoE}, {Strategies: strategies, Encoding: Raw}} {
		want := mustFit(t, repeated, o).Models
		for i, m := range mustFit(t, d, o).Models {
			wantSameEstimates(t, m.Report, want[i].Report)
			wantNear(t, m.Strategy+" Gini", m.Report.Metrics.Gini, want[i].Report.Metrics.Gini, 1e-9)
		}
	}
}

func TestBinsHoldEnoughRowsAndEnoughWeight(t *testing.T) {
	d := world(4, 3000, usualBeta, nil)
	for row := range d.Labels {
		d.Weights = append(d.Weights, 0.3+60*indicator(d.Columns[0].Numbers[row] > 1.5))
	}
	for _, c := range mustFit(t, d, Options{MinBinShare: 0.05, MaxBins: 6}).Summary.Characteristics {
		ranges := c.Bins[:len(c.Bins)-1]
		if len(ranges) > 6 || slices.ContainsFunc(ranges, func(b BinStats) bool { return b.Rows < 150 || b.Share < 0.05 }) {
			t.Errorf("%s has bins %+v", c.Feature, ranges)
		}
	}
}

func TestAWrongSignIsDroppedOrFlagged(t *testing.T) {
	d := world(5, 8000, []float64{1, 1.5, -0.5}, nil)
	d.addNumbers("echo", func(row int) float64 { return d.Columns[0].Numbers[row] + d.Columns[1].Numbers[row] })
	wantLeftOut(t, mustFit(t, d, Options{Encoding: WoE, Exclude: []string{"x2"}}), map[string]string{"echo": "wrong sign", "x2": "excluded"})
	wantMention(t, mustFit(t, d, Options{Encoding: WoE, Features: []string{"x1", "ECHO"}}).Models[0].Report.Warnings, "echo", "wrong sign")
}

func TestADroppedFeatureReturnsWithBinsThatAddSomething(t *testing.T) {
	// Beside x1, which it follows, debt is harmful. On its own it looks helpful,
	// except that its very lowest values are safe either way.
	d, rng := world(5, 20_000, []float64{1, 1.5, -0.5}, nil), random(1, "test")
	d.addNumbers("debt", func(row int) float64 { return d.Columns[0].Numbers[row] + d.Columns[1].Numbers[row] })
	for row, label := range d.Labels {
		if rng.Float64() < 0.012+0.01*indicator(label == Good) {
			d.Columns[2].Numbers[row] = -9
		}
	}
	result := mustFit(t, d, Options{Encoding: WoE, Exclude: []string{"x2"}})
	if got := result.Models[0].Report.Coefficients; len(got) != 3 || got[2].Estimate < 2*got[2].StdError {
		t.Errorf("coefficients %v, left out %v", got, result.Summary.LeftOut)
	}
	first := mustFit(t, d, Options{Encoding: WoE, Features: []string{"x1", "debt"}})
	wantMention(t, first.Models[0].Report.Warnings, "debt", "wrong sign")
}

func TestIdsDatesTextLeaksAndNoiseAreLeftOut(t *testing.T) {
	d, rng := usualWorld(6, 6000), random(1, "test")
	d.addNumbers("serial", func(row int) float64 { return float64(1000 + row) })
	d.addNumbers("CustomerID", func(int) float64 { return float64(rng.IntN(1e9)) })
	d.addNumbers("opened", func(row int) float64 { return float64(20240101 + row%28) })
	d.addNumbers("applied", func(row int) float64 { return float64(row) }).Type = scorecard.Date
	d.addCategories("code", func(row int) string { return fmt.Sprint("A", row) })
	d.addCategories("note", func(row int) string { return fmt.Sprint("called on day ", row) })
	d.addNumbers("rate", func(row int) float64 {
		return rng.Float64() / indicator(d.Labels[row] != Unknown) * indicator(d.Labels[row] != Unknown)
	})
	d.addNumbers("spent", func(row int) float64 { return rng.Float64() * indicator(d.Labels[row] != Unknown) })
	d.addNumbers("recovered", func(row int) float64 { return rng.Float64() * indicator(d.Labels[row] == Bad && row%2 == 0) })
	d.addNumbers("income", func(int) float64 { return float64(rng.IntN(1e9)) })
	want := map[string]string{
		"serial": "an id", "CustomerID": "an id", "opened": "a date", "applied": "a date", "code": "an id", "note": "free text",
		"rate": "a leak: empty", "spent": "a leak", "recovered": "a leak",
	}
	raw := mustFit(t, d, Options{Encoding: Raw})
	wantLeftOut(t, raw, want)
	if len(raw.Summary.LeftOut) != len(want) {
		t.Errorf("left out %v", raw.Summary.LeftOut)
	}
	want["income"] = ""
	wantLeftOut(t, mustFit(t, d, Options{}), want)
	wantMention(t, mustFit(t, d, Options{Encoding: Raw, Features: []string{"x1", "rate"}}).Summary.Warnings, "rate", "leak")
	wantRefusal(t, d, Options{Features: []string{"applied"}}, "applied", "date")
}

func TestTheAutoPairFitsWithoutItsLeaks(t *testing.T) {
	result := mustFit(t, autoLoans(t), Options{Holdout: 0.2, Strategies: ehrhardtStrategies})
	wantLeftOut(t, result, map[string]string{"loan_term": "leak", "loan_amt": "leak", "app_id": "id"})
	wantNear(t, "Gini", result.Models[0].Report.Metrics.Gini, 0.5, 0.06)
}

func TestRareCategoriesAreNeverNamed(t *testing.T) {
	d := usualWorld(7, 400)
	d.addCategories("job", func(row int) string {
		if row < 4 {
			return "astronaut"
		}
		return map[bool]string{true: "clerk", false: "driver"}[d.Columns[0].Numbers[row] > 0]
	})
	spec := &Spec{Features: []FeatureSpec{{Name: "job", Groups: [][]string{{"Clerk", "astronaut"}, {"driver"}}}}}
	for _, o := range []Options{{}, {Encoding: Dummy}, {Encoding: Raw}, {Spec: spec}} {
		o.Features, o.Strategies, o.Draws = []string{"job", "x2"}, []string{"all"}, 5
		result := mustFit(t, d, o)
		result.Options.Spec = nil
		text, err := json.Marshal(result)
		if err != nil || strings.Contains(string(text), "astronaut") || !strings.Contains(string(text), "driver") {
			t.Errorf("%v: %s", err, text)
		}
	}
}

func TestMethod1GivesUnseenValuesNeutralPoints(t *testing.T) {
	d := world(8, 3000, usualBeta, nil)
	d.addCategories("sign", func(row int) string { return map[bool]string{true: "up", false: "down"}[d.Columns[1].Numbers[row] > 0] })
	d.Columns[0].Special = []float64{-9}
	for _, encoding := range []Encoding{WoE, Dummy, Raw} {
		card := mustFit(t, d, Options{Method: MethodRelease1, Encoding: encoding, Features: []string{"x1", "sign"}}).Models[0].Card
		for _, values := range [][]scorecard.Value{{{}, {}}, {scorecard.Number(-9), scorecard.Category("sideways")}} {
			if _, flags := card.Explain(values); len(flags) != 2 {
				t.Errorf("%s flags %v", encoding, flags)
			}
			for _, line := range card.Lines(values) {
				wantNear(t, line.Feature+" "+line.Bin, line.Points, line.Average*indicator(encoding != WoE), 0.011)
			}
		}
	}
}

func TestGroupedCountsAreToldThatBinsNeedRows(t *testing.T) {
	d := &Dataset{Labels: []Label{Good, Bad, Good, Bad}, Weights: []float64{9500, 500, 1500, 500}}
	d.addCategories("grade", func(row int) string { return []string{"A", "B"}[row/2] })
	for _, encoding := range []Encoding{Smooth, WoE, Raw} {
		wantRefusal(t, d, Options{Encoding: encoding}, "grade", "real rows", "a row for each loan")
	}
}

func TestUnweightedRejectsBesideWeightedLoansAreWarnedOf(t *testing.T) {
	d := usualWorld(1, 500)
	for _, label := range d.Labels {
		d.Weights = append(d.Weights, 1+29*indicator(label == Good))
	}
	wantMention(t, mustFit(t, d, Options{}).Summary.Warnings, "every reject has weight 1", "--weight")
}

func TestSmallFilesFitOrSayWhy(t *testing.T) {
	fitted := 0
	for seed := range uint64(90) {
		d := usualWorld(seed, 6+int(seed))
		d.addCategories("kind", func(row int) string { return []string{"a", "b", "b", ""}[row%4] })
		o := Options{Holdout: 0.2, Strategies: []string{"all"}, Draws: 4, Encoding: []Encoding{Smooth, WoE, Dummy, Raw}[seed%4]}
		result, err := Fit(t.Context(), d, o)
		if err != nil {
			wantRefusal(t, d, o, "good and")
			continue
		}
		if _, err := json.Marshal(result); err != nil || result.Models[0].Strategy != "ignore" {
			t.Errorf("seed %d: %v, skipped %v", seed, err, result.Summary.Skipped)
		}
		fitted++
	}
	if fitted < 70 {
		t.Errorf("only %d of 90 small files were fitted", fitted)
	}
}
