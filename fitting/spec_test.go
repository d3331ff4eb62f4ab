package fitting

import (
	"cmp"
	"slices"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/fault"
)

func TestTheWrittenSpecGivesTheSameCard(t *testing.T) {
	d := untidy(5000)
	d.addNumbers("noise", func(row int) float64 { return float64(row % 2) })
	for _, encoding := range []Encoding{Smooth, WoE, Dummy, Raw} {
		o := Options{Encoding: encoding, Holdout: 0.2}
		first := mustFit(t, d, o)
		text, err := first.Summary.Spec.YAML()
		if err != nil {
			t.Fatal(err)
		}
		if o.Spec, err = ParseSpec("card.yaml", text); err != nil {
			t.Fatal(err)
		}
		if again := mustFit(t, d, o); again.Models[0].Card.Digest() != first.Models[0].Card.Digest() {
			t.Errorf("%s: another card came from\n%s", encoding, text)
		}
	}
}

func TestSpecFixesBinsTrendsAndWording(t *testing.T) {
	spec, err := ParseSpec("card.yaml", []byte(`
features:
  - {name: X1, edges: [-0.5, 0.72], reason: Too little of x1}
  - {name: grade, groups: [[no, 007], ["a: b"]]}
  - {name: x2, trend: ascending}
`))
	if err != nil {
		t.Fatal(err)
	}
	result := mustFit(t, untidy(5000), Options{Spec: spec})
	features := result.Models[0].Card.Definition().Features
	var labels []string
	for _, bin := range slices.Concat(features[0].Bins, features[1].Bins) {
		labels = append(labels, bin.Label())
	}
	want := []string{"(-inf, -0.5)", "[-0.5, 0.72)", "[0.72, inf)", "(missing)", "007 | no", "a: b", "(other)", "(missing)"}
	if !slices.Equal(labels, want) || features[0].Reason != "Too little of x1" {
		t.Errorf("bins %q, reason %q", labels, features[0].Reason)
	}
	if _, points := pointsOf(result.Models[0].Card, "x2"); len(points) < 3 ||
		!slices.IsSortedFunc(points, func(a, b float64) int { return cmp.Compare(b, a) }) {
		t.Errorf("x2's points do not fall: %v", points)
	}
	bins := mustFit(t, untidy(5000), Options{Spec: spec, Encoding: WoE}).Summary.Characteristics[2].Bins
	if ranges := bins[:len(bins)-3]; len(ranges) < 3 ||
		!slices.IsSortedFunc(ranges, func(a, b BinStats) int { return int(1e9 * (*a.BadRate - *b.BadRate)) }) {
		t.Errorf("x2's bad rate does not ascend: %+v", ranges)
	}

	open := &Spec{Features: spec.Features[:1], SelectMore: true, LeftOut: []LeftOut{{Feature: "grade"}}}
	if got := mustFit(t, untidy(5000), Options{Spec: open}).Summary.Spec.Features; len(got) != 2 || got[1].Name != "x2" {
		t.Errorf("select_more gave %+v", got)
	}
}

func TestAutomaticTrendFindsAValley(t *testing.T) {
	d := world(1, 8000, []float64{1, 1}, nil)
	d.addNumbers("folded", func(row int) float64 { return (5 - d.Columns[0].Numbers[row]) * float64(1-row%2*2) })
	for name, want := range map[string]Trend{"x1": Descending, "folded": Valley} {
		if got := mustFit(t, d, Options{Features: []string{name}}).Summary.Characteristics[0].Trend; got != want {
			t.Errorf("%s has trend %s, want %s", name, got, want)
		}
	}
}

func TestBadSpecsAreRefusedWithTheirLine(t *testing.T) {
	for text, phrases := range map[string][]string{
		"":                                       {"empty"},
		"features:\n  - name: a\n    edge: [1]":  {"line 3", `unknown key "edge"`, "edges"},
		"features:\n  - name: a\n    edges: low": {"line 3", "wrong form"},
		"features:\n  - name: a\n  - name: b\n    edges: [2, 1]": {"line 3", `"b"`, "out of order"},
		"features:\n  - name: a\n  - name: A":                    {"line 3", "twice"},
		"features:\n  - {name: a, trend: up}":                    {"line 2", `"up"`},
		"features:\n  - {name: a, groups: [[x], [X]]}":           {"line 2", "twice"},
		"features: [": {"YAML"},
		"features:\n  - {" + strings.Repeat("a: 1, ", 20_000) + "}": {"line 2", "more than 256 keys"},
	} {
		_, err := ParseSpec("card.yaml", []byte(text))
		if !fault.OfRequest(err) {
			t.Fatalf("%q: got %v", text, err)
		}
		wantMention(t, []string{storedText(err)}, append(phrases, "card.yaml")...)
	}
}

func FuzzParseSpec(f *testing.F) {
	f.Add("features:\n  - {name: a, edges: [1, 2.5e-7], reason: 'x: y'}\n  - {name: b, groups: [[no, '~'], [c]]}\n")
	f.Fuzz(func(t *testing.T, text string) {
		spec, err := ParseSpec("card.yaml", []byte(text))
		if err != nil {
			return
		}
		written, err := spec.YAML()
		if err == nil {
			_, err = ParseSpec("card.yaml", written)
		}
		if err != nil {
			t.Errorf("%q cannot be written and read again: %v", text, err)
		}
	})
}
