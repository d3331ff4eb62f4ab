package pmml

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scorebook/scorebook/scorecard"
)

// drawFormula reads at least one attribute, and none that a drawn card has as a feature.
func drawFormula(t *rapid.T, depth int) string {
	if depth == 0 || rapid.IntRange(0, 3).Draw(t, "leaf") == 0 {
		return rapid.SampledFrom([]string{"payment", `"net ""pay"""`, "nullif(income, -9, -8)"}).Draw(t, "input")
	}
	operands := []string{drawFormula(t, depth-1), drawFormula(t, depth-1)}
	if at := rapid.IntRange(0, 4).Draw(t, "constant"); at < len(operands) {
		operands[at] = rapid.SampledFrom([]string{"12", "-0.5", "1e-9"}).Draw(t, "number")
	}
	return "(" + operands[0] + rapid.SampledFrom([]string{" + ", " - ", " * ", " / "}).Draw(t, "operator") + operands[1] + ")"
}

// outcome lists the bins with their points and the warnings, or gives the refusal.
func outcome(text []byte, known Known) string {
	options := defaults
	options.KnowsScaling = true
	options.Known = func(string) Known { return known }
	result, err := Read("card.pmml", text, options)
	if err != nil {
		return err.Error()
	}
	f := result.Definition.Features[0]
	parts := []string{f.Formula}
	for _, bin := range f.Bins {
		parts = append(parts, fmt.Sprintf("%s=%g", bin.Label(), bin.Points))
	}
	return strings.Join(append(parts, result.Warnings...), " ")
}

func TestGapsAreToldFromCountsAndCodes(t *testing.T) {
	const integer = `optype="categorical" dataType="integer"`
	step := func(edge int) []string {
		return []string{is("lessOrEqual", fmt.Sprint(edge)), is("greaterOrEqual", fmt.Sprint(edge+1))}
	}
	numbers := Known{Type: scorecard.Numeric}
	whole := Known{Type: scorecard.Numeric, OnlyWhole: true}
	fractions := Known{Type: scorecard.Numeric, HasFractions: true}
	for name, c := range map[string]struct {
		document
		known Known
		want  string
	}{
		"sets of codes": {document{data: integer, predicates: []string{set("isIn", "1 2"), set("isIn", "5 6")}}, whole,
			"special 1=1 special 2=1 special 5=2 special 6=2 (-inf, inf)=1"},
		"codes one by one": {document{predicates: []string{is("equal", "12"), is("equal", "60")}}, numbers, "special 12=1 special 60=2"},
		"ranges over valid codes": {document{domain: `<Value value="1"/><Value value="2"/><Value value="5"/>`,
			predicates: []string{is("lessThan", "3"), is("greaterThan", "3")}}, numbers, "special 5=2"},
		"a ratio from 0 to 1":      {document{predicates: step(0)}, Known{}, "gap between 0 and 1"},
		"a ratio from 1 to 2":      {document{predicates: step(1)}, Known{}, "gap between 1 and 2"},
		"an integer":               {document{data: integer, predicates: step(0)}, Known{}, "(-inf, 1)=1 [1, inf)=2"},
		"whole in the history":     {document{predicates: step(0)}, whole, "(-inf, 1)=1 [1, inf)=2"},
		"an age":                   {document{predicates: step(18)}, Known{}, "a value between 18 and 19 goes with the lower"},
		"fractions in the history": {document{predicates: step(18)}, fractions, "gap between 18 and 19"},
		"a fractional edge":        {document{predicates: append([]string{is("lessThan", "0.5")}, step(18)...)}, Known{}, "gap between 18 and 19"},
		"a gap after a count": {document{data: integer, predicates: []string{is("lessOrEqual", "0"), is("equal", "1"), is("greaterOrEqual", "5")}},
			Known{}, "gap between 1 and 5"},
	} {
		if got := outcome(c.text(), c.known); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestDroolsExtensionsAreNeverPassedOverInSilence(t *testing.T) {
	strategy := func(name string) string { return `<Extension name="scoringStrategy" value="` + name + `"/>` }
	weighted := []string{`<Extension name="weight" value="3"/>` + is("lessThan", "1"), always}
	for before, want := range map[string]string{
		strategy("WEIGHTED_AGGREGATE_SCORE"): `scoringStrategy is "WEIGHTED_AGGREGATE_SCORE"`,
		strategy("AVERAGE_SCORE"):            `scoringStrategy is "AVERAGE_SCORE"`,
		strategy("AGGREGATE_SCORE"):          "[1, inf)=2 (missing)=2 card.pmml: passed over the extensions named weight",
		"":                                   "passed over the extensions named weight",
	} {
		if got := outcome(document{before: before, predicates: weighted}.text(), Known{}); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", before, got, want)
		}
	}
}

func TestArithmeticOfOtherProgramsBecomesAFormula(t *testing.T) {
	const x, twelve = `<FieldRef field="x"/>`, `<Constant>12</Constant>`
	for name, c := range map[string]struct {
		document
		expression, want string
	}{
		"a product":       {document{}, `<Apply function="*">` + twelve + x + `</Apply>`, "12 * x (-inf, 1)=1"},
		"a division":      {document{}, `<Apply function="/">` + twelve + x + `</Apply>`, "12 / x, divides by zero"},
		"whole numbers":   {document{data: `dataType="integer"`}, `<Apply function="/">` + x + twelve + `</Apply>`, "which engines round"},
		"a logarithm":     {document{}, `<Apply function="ln">` + x + `</Apply>`, "ln is not + - * or /"},
		"a default":       {document{}, `<Apply function="+" mapMissingTo="0">` + x + x + `</Apply>`, "replaces missing values"},
		"a treated input": {document{mining: `missingValueReplacement="0"`}, `<Apply function="+">` + x + x + `</Apply>`, "a replacement"},
		"a circle":        {document{}, `<Apply function="+">` + x + `<FieldRef field="d"/></Apply>`, "too long"},
	} {
		c.before = `<LocalTransformations><DerivedField name="d" dataType="double">` + c.expression + `</DerivedField></LocalTransformations>`
		c.predicates = []string{`<SimplePredicate field="d" operator="lessThan" value="1"/>`, always}
		if got := outcome(c.text(), Known{}); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
