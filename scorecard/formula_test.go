package scorecard_test

import (
	"database/sql"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scorebook/scorebook/scorecard"
)

func TestFormulasAreSpeltOneWay(t *testing.T) {
	for text, want := range map[string]string{
		"a/b":                       "a / b",
		"((a)) - (b - 1.50) - c":    "a - (b - 1.5) - c",
		"(a+b)*-2/(c*A)":            "(a + b) * -2 / (c * a)",
		"a-1":                       "a - 1",
		"a / -b":                    "a / (-1 * b)",
		`"net ""pay""" / "revol.é"`: `"net ""pay""" / revol.é`,
		"NULLIF(a,-7,-9,-7)+1e3":    "nullif(a, -9, -7) + 1000",
	} {
		f, err := scorecard.ParseFormula(text)
		if err != nil || f.String() != want {
			t.Errorf("%s is spelt %v, want %s (%v)", text, f, want, err)
		}
	}
}

func TestBadFormulasAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"":                                    "character 1: put a column's name",
		"1 + 2":                               "names no column",
		"loan amount / income":                "character 6: put one of + - * / here, or the whole name in double quotes",
		"(a + b":                              "close the bracket",
		"log(a)":                              `no function "log"`,
		"a; DROP TABLE t":                     "character 2",
		"a * 1e999":                           "finite number",
		"nullif(a)":                           "nullif(income, -9, -8)",
		`a / " "`:                             "put a column's name",
		"---a":                                "put a column's name",
		"(((((((a)))))))":                     "at most 6 deep",
		"a" + strings.Repeat("+a", 32):        "at most 32 names and numbers",
		"-a" + strings.Repeat("*-a", 20):      "at most 32 names and numbers",
		strings.Repeat("(", 1_000_000) + "a)": "keep it within 4000",
	} {
		if _, err := scorecard.ParseFormula(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %s", text, err, want)
		}
	}
}

func TestResolveRespellsAndTakesCodesAsMissing(t *testing.T) {
	f, err := scorecard.ParseFormula("pay / nullif(income, 999)")
	if err != nil {
		t.Fatal(err)
	}
	f, err = f.Resolve(func(name string) (string, []float64) {
		return strings.ToUpper(name), map[string][]float64{"income": {-9}}[name]
	})
	if err != nil || f.String() != "PAY / nullif(INCOME, -9, 999)" {
		t.Fatalf("got %v, %v", f, err)
	}
	for inputs, want := range map[[2]float64]string{{3, 4}: "0.75", {3, 0}: "NaN", {0, 0}: "NaN", {3, -9}: "NaN", {-9, 3}: "-3",
		{1e300, 1e-300}: "NaN"} {
		if got := fmt.Sprint(f.Compute(inputs[:])); got != want {
			t.Errorf("%v gives %s, want %s", inputs, got, want)
		}
	}
}

// derivedDefinition adds a derived feature to the usual card, which reads age and home.
func derivedDefinition(formula string) scorecard.Definition {
	def := definition()
	def.Features = append(def.Features, scorecard.Feature{Name: "ratio", Type: scorecard.Numeric, Formula: formula, Bins: []scorecard.Bin{
		{Kind: scorecard.RangeBin, To: new(0.3), Points: 7},
		{Kind: scorecard.RangeBin, From: new(0.3), To: new(2.0), Points: 2},
		{Kind: scorecard.RangeBin, From: new(2.0), Points: -4},
		{Kind: scorecard.MissingBin, Points: -11},
	}})
	return def
}

func TestADerivedFeatureReadsRawInputs(t *testing.T) {
	card := mustCard(t, derivedDefinition("pay/AGE"))
	if got := fmt.Sprint(card.Inputs(), card.InputsOf(2)); got != "[{age numeric} {home categorical} {pay numeric}] [2 0]" {
		t.Errorf("inputs: %s", got)
	}
	if card.Digest() != mustCard(t, derivedDefinition("(pay / AGE)")).Digest() {
		t.Error("spacing changed the digest")
	}
	inputs := []scorecard.Value{scorecard.Number(30), scorecard.Category("own"), scorecard.Number(9)}
	space := make([]scorecard.Value, 3)
	if line := card.Lines(card.Derive(nil, inputs))[2]; line.Value != "0.3" || line.Points != 2 {
		t.Errorf("9 / 30 gives %+v", line)
	}
	if n := testing.AllocsPerRun(10, func() { card.Score(card.Derive(space, inputs)) }); n != 0 {
		t.Errorf("scoring allocates %v times", n)
	}
	for _, formula := range []string{"ratio + 1", "home / age", "pay /"} {
		if _, err := scorecard.New(derivedDefinition(formula)); err == nil || !strings.Contains(err.Error(), `feature "ratio"`) {
			t.Errorf("%s: got %v", formula, err)
		}
	}
}

// arithmetic is a formula's text beside a function that computes it without the parser.
type arithmetic struct {
	text    string
	compute func(values map[string]float64) float64
}

func drawArithmetic(t *rapid.T, depth int) arithmetic {
	if depth == 0 || rapid.IntRange(0, 3).Draw(t, "stop") == 0 {
		return rapid.SampledFrom([]arithmetic{
			{"age", func(v map[string]float64) float64 { return v["age"] }},
			{`"net pay"`, func(v map[string]float64) float64 { return v["net pay"] }},
			{"3", func(map[string]float64) float64 { return 3 }},
			{"-0.1", func(map[string]float64) float64 { return -0.1 }},
			{"nullif(age, -9)", func(v map[string]float64) float64 {
				if v["age"] == -9 {
					return math.NaN()
				}
				return v["age"]
			}},
		}).Draw(t, "operand")
	}
	left := drawArithmetic(t, depth-1)
	right := drawArithmetic(t, depth-1)
	operator := rapid.SampledFrom([]string{"+", "-", "*", "/"}).Draw(t, "operator")
	return arithmetic{"(" + left.text + operator + right.text + ")", func(v map[string]float64) float64 {
		a, b := left.compute(v), right.compute(v)
		if operator == "/" && b == 0 {
			return math.NaN()
		}
		return map[string]float64{"+": a + b, "-": a - b, "*": a * b, "/": a / b}[operator]
	}}
}

func TestDerivedFeaturesAgreeWithPlainArithmeticAndWithSQL(t *testing.T) {
	number := rapid.SampledFrom([]float64{0, 0.9, 3, 6, 30, -9, 0.1, math.NaN()})
	inEachEngine(t, func(t *testing.T, db *sql.DB) {
		rapid.Check(t, func(t *rapid.T) {
			drawn := drawArithmetic(t, 3)
			def := derivedDefinition(drawn.text + ` + 0 * "net pay"`)
			if rapid.Bool().Draw(t, "sloped") {
				def.Features[2].Slope = 1.5
				def.Features[0].Products = []scorecard.Product{{With: "ratio", Points: 0.25}}
			}
			card := mustCard(t, def)
			rows := make([][]scorecard.Value, 6)
			for i := range rows {
				values := map[string]float64{"age": number.Draw(t, "age"), "net pay": number.Draw(t, "pay")}
				rows[i] = []scorecard.Value{scorecard.Number(values["age"]), scorecard.Category("own"),
					scorecard.Number(values["net pay"])}
				want := scorecard.Number(drawn.compute(values) + 0*values["net pay"])
				if got := card.Derive(nil, rows[i])[2]; got != want {
					t.Fatalf("%s of %v is %v, want %v", drawn.text, values, got, want)
				}
			}
			asText := rapid.Bool().Draw(t, "as text")
			wantScores(t, card, rows, sqlScores(t, db, card, rows, asText))
			wantReasons(t, db, card, rows, asText)
		})
	})
}

func TestTheDeepestFormulaRunsInTheShell(t *testing.T) {
	def := derivedDefinition(strings.Repeat("age + 1 / (", 6) + "age + 1 / pay" + strings.Repeat(")", 6))
	def.Features[2].Slope = 1
	card := mustCard(t, def)
	const load = "CREATE TABLE t AS SELECT 23 AS age, 'rent' AS home, 4 AS pay;"
	values := card.Derive(nil, []scorecard.Value{scorecard.Number(23), scorecard.Category("rent"), scorecard.Number(4)})
	if got := shellScores(t, card, load); math.Abs(got[0]-card.Score(values)) > 1e-9 {
		t.Errorf("the score is %v, want %v", got, card.Score(values))
	}
	if got := inShell(t, load, card.ReasonsSQL()); got != strings.Join(card.Reasons(values), "; ")+"\n" {
		t.Errorf("the reasons are %q", got)
	}
}

// Every text of up to four characters is tried, as a feature and as a formula's input.
func TestSQLGivesNullForTextThatIsNoNumber(t *testing.T) {
	texts := []string{"2024-01-05", "1.5E-3", "-.5e+2", "1e5.5", "1e5e5", "1e999", "12e45678901", "1 000", "Infinity", "0x10"}
	for level := []string{""}; len(level[0]) < 4; {
		var longer []string
		for _, text := range level {
			for _, character := range "1.e+-" {
				longer = append(longer, text+string(character))
			}
		}
		level = longer
		texts = append(texts, level...)
	}
	isNumber := regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?)?$`)
	card := mustCard(t, derivedDefinition("pay / age"))
	var rows [][]scorecard.Value
	for _, text := range texts {
		rows = append(rows, []scorecard.Value{scorecard.Category(text), {}, {}}, []scorecard.Value{{}, {}, scorecard.Category(text)})
	}
	inEachEngine(t, func(t *testing.T, db *sql.DB) {
		for i, score := range sqlScores(t, db, card, rows, true) {
			text := texts[i/2]
			scorable := isNumber.MatchString(text) || slices.Contains([]string{".", "-"}, text)
			if math.IsNaN(score) == scorable {
				t.Errorf("%q scores %v", text, score)
			}
		}
	})
}
