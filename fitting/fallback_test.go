package fitting

import (
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/scorecard"
)

// withGaps has x1 with a special code that nobody has, x2 missing for many safe
// loans, x3 missing for a handful, and a category.
func withGaps() *Dataset {
	d := world(8, 3000, usualBeta, nil)
	d.addCategories("sign", func(row int) string { return map[bool]string{true: "up", false: "down"}[d.Columns[1].Numbers[row] > 0] })
	d.Columns[0].Special = []float64{-9}
	for row := range d.Labels {
		if d.Columns[1].Numbers[row] < -1 {
			d.Columns[1].Numbers[row] = math.NaN()
		}
		if row < 12 {
			d.Columns[2].Numbers[row] = math.NaN()
		}
	}
	return d
}

func lowestOf(points map[string]float64) float64 {
	return slices.Min(slices.Collect(maps.Values(points)))
}

func TestWhatTrainingDidNotShowEarnsTheLowestPoints(t *testing.T) {
	for _, encoding := range []Encoding{Smooth, WoE, Dummy} {
		card := mustFit(t, withGaps(), Options{Encoding: encoding, Features: []string{"x1", "x2", "x3", "sign"}}).Models[0].Card
		for name, labels := range map[string][]string{"x1": {"(missing)", "special -9"}, "x3": {"(missing)"},
			"sign": {"(missing)", "(other)"}} {
			points, _ := pointsOf(card, name)
			for _, label := range labels {
				wantNear(t, string(encoding)+": "+name+" "+label, points[label], lowestOf(points), 0)
			}
		}
		if points, ranges := pointsOf(card, "x2"); points["(missing)"] <= ranges[len(ranges)/2] {
			t.Errorf("%s: missing is common and safe in x2, yet earns %v", encoding, points)
		}
		if _, flags := card.Explain([]scorecard.Value{{}, {}, scorecard.Number(0), scorecard.Category("sideways")}); len(flags) != 2 {
			t.Errorf("%s flags %q", encoding, flags)
		}
	}
}

func TestAMissingRawNumberEarnsThePointsOfTheWorstValueSeen(t *testing.T) {
	d := withGaps()
	card := mustFit(t, d, Options{Encoding: Raw, Features: []string{"x1"}}).Models[0].Card
	wantNear(t, "the score", card.Score(nil), card.Score([]scorecard.Value{scorecard.Number(slices.Min(d.Columns[0].Numbers))}), 1e-9)
}

func TestTheSpecChoosesFallbacksAndWording(t *testing.T) {
	spec, err := ParseSpec("card.yaml", []byte(`
features:
  - {name: x1, edges: [-1, 0, 1], missing: 0, unseen: neutral, reason: Low x1,
reasons: {missing: No x1, "(-inf, -1)": Very low x1, -9: Coded x1}}
  - {name: x2, missing: Lowest}
  - {name: sign, missing: neutral, unseen: DOWN, reasons: {up: Sign is up, other: Unknown sign}}
`))
	if err != nil {
		t.Fatal(err)
	}
	for _, encoding := range []Encoding{Smooth, WoE} {
		result := mustFit(t, withGaps(), Options{Spec: spec, Encoding: encoding})
		card := result.Models[0].Card
		features := card.Definition().Features
		x1, _ := pointsOf(card, "x1")
		x2, _ := pointsOf(card, "x2")
		sign, _ := pointsOf(card, "sign")
		wantNear(t, "x1 missing", x1["(missing)"], x1["[0, 1)"], 0)
		wantNear(t, "x1's code", x1["special -9"], features[0].Average, 0.011)
		wantNear(t, "x2 missing", x2["(missing)"], lowestOf(x2), 0)
		wantNear(t, "sign missing", sign["(missing)"], features[2].Average, 0.011)
		wantNear(t, "sign unseen", sign["(other)"], sign["down"], 0)
		var reasons []string
		for _, bin := range features[0].Bins {
			reasons = append(reasons, bin.Reason)
		}
		if want := []string{"Very low x1", "", "", "", "Coded x1", "No x1"}; !slices.Equal(reasons, want) {
			t.Errorf("x1's bins have the reasons %q, want %q", reasons, want)
		}
		text, _ := result.Summary.Spec.YAML()
		written, err := ParseSpec("card.yaml", text)
		if err != nil || mustFit(t, withGaps(), Options{Spec: written, Encoding: encoding}).Models[0].Card.Digest() != card.Digest() {
			t.Errorf("another card came from its spec (%v):\n%s", err, text)
		}
	}
}

func TestSpecValuesThatMatchNoBinAreRefused(t *testing.T) {
	for phrase, f := range map[string]FeatureSpec{
		`"worst" is not a number`:     {Name: "x1", Missing: "worst"},
		`"left" is not a category`:    {Name: "sign", Unseen: "left"},
		`"[0, 7)" is not a number`:    {Name: "x1", Reasons: map[string]string{"[0, 7)": "a"}},
		"two reasons fall in the bin": {Name: "x1", Edges: []float64{0}, Reasons: map[string]string{"1": "a", "2": "b"}},
	} {
		wantRefusal(t, withGaps(), Options{Spec: &Spec{Features: []FeatureSpec{f}}}, "--spec", f.Name, phrase)
	}
	wantRefusal(t, withGaps(), Options{Method: MethodRelease1, Spec: &Spec{Features: []FeatureSpec{{Name: "x1", Missing: "lowest"}}}},
		"--method 1")
}

func TestABlankApplicationThatWouldPassIsWarnedOf(t *testing.T) {
	wantMention(t, mustFit(t, withGaps(), Options{Features: []string{"x2"}}).Models[0].Report.Warnings, "every field blank",
		"missing: lowest")
	for _, warning := range mustFit(t, withGaps(), Options{}).Models[0].Report.Warnings {
		if strings.Contains(warning, "blank") {
			t.Error(warning)
		}
	}
}
