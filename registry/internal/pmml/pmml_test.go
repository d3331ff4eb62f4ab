package pmml

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scorebook/scorebook/internal/dev/cardtest"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

var defaults = Options{Scaling: scorecard.DefaultScaling()}

func readCard(t rapid.TB, text []byte, options Options) *scorecard.Card {
	t.Helper()
	result, err := Read("card.pmml", text, options)
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	card, err := scorecard.New(result.Definition)
	if err != nil {
		t.Fatal(err)
	}
	return card
}

// binnedCard draws a card without slopes, and with text that XML and PMML's arrays must escape.
func binnedCard(t *rapid.T) *scorecard.Card {
	text := rapid.OneOf(rapid.StringOfN(rapid.SampledFrom([]rune("ab1 '\"\\<&>\n\té年")), 1, 4, -1), rapid.SampledFrom([]string{"score", "total_points"}))
	def := cardtest.Card(t, text, rapid.Map(rapid.IntRange(-999, 999), func(n int) float64 { return float64(n) / 100 })).Definition()
	for i := range def.Features {
		def.Features[i].Slope, def.Features[i].Products = 0, nil
		if def.Features[i].Type == scorecard.Numeric && rapid.Bool().Draw(t, "derived") {
			def.Features[i].Formula = drawFormula(t, 3)
		}
	}
	def.Authored = rapid.Bool().Draw(t, "authored")
	card, err := scorecard.New(def)
	if err != nil {
		t.Fatal(err)
	}
	return card
}

func TestAnyCardComesBackWithItsScoresAndReasons(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		card := binnedCard(t)
		var written bytes.Buffer
		if err := Write(&written, "pd@1", card); err != nil {
			t.Fatal(err)
		}
		again, features := readCard(t, written.Bytes(), defaults), card.Definition().Features
		for i, f := range again.Definition().Features {
			if f.Name != features[i].Name || f.Formula != features[i].Formula {
				t.Fatalf("%q = %q came back as %q = %q", features[i].Name, features[i].Formula, f.Name, f.Formula)
			}
		}
		for range 20 {
			var values []scorecard.Value
			for _, f := range features {
				values = append(values, cardtest.Value(t, f))
			}
			answer := func(c *scorecard.Card) string {
				return fmt.Sprintf("%v %v %q %q", c.Score(values), c.PBad(c.Score(values)), c.Reasons(values), c.Flags(values))
			}
			if answer(again) != answer(card) {
				t.Fatalf("%q gets %s, and had %s, from\n%s", values, answer(again), answer(card), &written)
			}
		}
	})
}

func TestExportsPassTheSchema(t *testing.T) {
	arguments := []string{"--noout", "--schema", testenv.Reference(t, "cases/pmml/pmml-4-4.xsd")}
	testenv.Program(t, "xmllint")
	for seed := range 30 {
		var written bytes.Buffer
		path := fmt.Sprintf("%s/%d.pmml", t.TempDir(), seed)
		if err := errors.Join(Write(&written, "pd@1", rapid.Custom(binnedCard).Example(seed)), os.WriteFile(path, written.Bytes(), 0o600)); err != nil {
			t.Fatal(err)
		}
		arguments = append(arguments, path)
	}
	if output, err := exec.CommandContext(t.Context(), "xmllint", arguments...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
}

func TestTheStandardsSampleGivesJPMMLsAnswer(t *testing.T) {
	text, err := os.ReadFile(testenv.Reference(t, "cases/pmml/sample.pmml"))
	if err != nil {
		t.Fatal(err)
	}
	card, values := readCard(t, text, defaults), []scorecard.Value{scorecard.Category("engineering"), scorecard.Number(25), scorecard.Number(500)}
	if score, reasons := card.Score(values), card.Reasons(values); score != 29 || !slices.Equal(reasons, []string{"RC2_3", "RC1"}) {
		t.Errorf("got %v and %q", score, reasons)
	}
}

// document holds one characteristic, on the field x.
type document struct {
	data, domain, mining, model, before string
	// predicates earn 1 point, 2 points, and so on.
	predicates []string
}

func (d document) text() []byte {
	if d.data == "" {
		d.data = `optype="continuous" dataType="double"`
	}
	attributes := ""
	for i, predicate := range d.predicates {
		attributes += fmt.Sprintf(`<Attribute partialScore="%d">%s</Attribute>`, i+1, predicate)
	}
	return fmt.Appendf(nil, `<PMML><DataDictionary><DataField name="x" %s>%s</DataField></DataDictionary>
		<Scorecard %s><MiningSchema><MiningField name="x" %s/></MiningSchema>%s
		<Characteristics><Characteristic>%s</Characteristic></Characteristics></Scorecard></PMML>`, d.data, d.domain, d.model, d.mining, d.before, attributes)
}

func is(operator, value string) string {
	return fmt.Sprintf(`<SimplePredicate field="x" operator=%q value=%q/>`, operator, value)
}

func joined(operator string, predicates ...string) string {
	return fmt.Sprintf(`<CompoundPredicate booleanOperator=%q>%s</CompoundPredicate>`, operator, strings.Join(predicates, ""))
}

func set(operator, items string) string {
	return fmt.Sprintf(`<SimpleSetPredicate field="x" booleanOperator=%q><Array>%s</Array></SimpleSetPredicate>`, operator, items)
}

const (
	always = "<True/>"
	words  = `optype="categorical" dataType="string"`
)

func TestOtherProgramsScorecards(t *testing.T) {
	split := []string{is("isMissing", ""), is("lessThan", "5"), always}
	for want, d := range map[string]document{
		"(-inf, 1)=1 [1, 5]=2 (5, inf)=3 (missing)=3":          {predicates: []string{is("lessThan", "1"), is("lessOrEqual", "5"), always}},
		"special -9=1 (-inf, 0)=2 [0, inf)=1? (missing)=1":     {predicates: []string{joined("or", is("isMissing", ""), is("equal", "-9")), is("lessThan", "0")}},
		"(-inf, 19)=1 [19, inf)=2 (missing)=1?":                {predicates: []string{is("lessOrEqual", "18"), is("greaterOrEqual", "19")}},
		"(-inf, 3)=1 [3, inf)=2 (missing)=1":                   {predicates: []string{joined("surrogate", is("lessThan", "3"), always), is("lessThan", "INF")}},
		"(-inf, 1]=2 (1, 2]=1 (2, inf)=2 (missing)=2":          {predicates: []string{joined("xor", is("greaterThan", "1"), is("greaterThan", "2")), always}},
		"(-inf, 5)=2 [5, inf)=3 (missing)=3":                   {mining: `missingValueReplacement="7"`, predicates: split},
		"(-inf, 0)=1 [0, 5)=2 [5, 9]=3 (9, inf)=1 (missing)=1": {mining: `outliers="asMissingValues" lowValue="0" highValue="9"`, predicates: split},
		"(-inf, inf)=2 (missing)=1":                            {mining: `outliers="asExtremeValues" lowValue="0" highValue="4"`, predicates: split},
		"special -99=1 (-inf, 5)=2 [5, inf)=3 (missing)=1":     {domain: `<Value value="-99" property="missing"/><Value value="NA" property="missing"/>`, predicates: split},
		"(-inf, 0]=1? (0, 5)=2 [5, inf)=3 (missing)=1":         {domain: `<Interval closure="openOpen" leftMargin="0"/>`, predicates: split},
		`a b | c"d | e=2 (other)=1 (missing)=2`:                {data: words, predicates: []string{set("isNotIn", `"a b" "c\"d" e`), always}},
		"1 | 2=1 (other)=2 (missing)=2":                        {data: `optype="categorical" dataType="double"`, predicates: []string{set("isIn", "1.0 2"), always}},
		"a=2 b=3 (other)=1 (missing)=1": {
			data: words, domain: `<Value value="a"/><Value value="b"/>`, mining: `invalidValueTreatment="asMissing"`,
			predicates: []string{is("isMissing", ""), is("equal", "a"), always},
		},
	} {
		var got []string
		for _, bin := range readCard(t, d.text(), defaults).Definition().Features[0].Bins {
			got = append(got, fmt.Sprint(bin.Label(), "=", bin.Points, map[bool]string{true: "?"}[bin.Unseen]))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got  %s\nwant %s", strings.Join(got, " "), want)
		}
	}
}

func TestFieldsAreReadAsThePortfolioHasThem(t *testing.T) {
	numeric := Options{Scaling: scorecard.DefaultScaling(), Known: func(string) Known { return Known{Type: scorecard.Numeric} }}
	const cast = `<LocalTransformations><DerivedField name="double(x)" dataType="double"><FieldRef field="x"/></DerivedField></LocalTransformations>`
	for name, d := range map[string]document{
		"codes as text": {data: words, predicates: []string{is("equal", "1"), always}},
		"a boolean":     {data: `optype="categorical" dataType="boolean"`, predicates: []string{is("equal", "true"), always}},
		"a cast":        {before: cast, predicates: []string{`<SimplePredicate field="double(x)" operator="greaterThan" value="0"/>`, always}},
	} {
		card := readCard(t, d.text(), numeric)
		one, zero := card.Score([]scorecard.Value{scorecard.Number(1)}), card.Score([]scorecard.Value{scorecard.Number(0)})
		if f := card.Definition().Features[0]; f.Name != "x" || f.Type != scorecard.Numeric || one != 1 || zero != 2 {
			t.Errorf("%s: 1 scores %v and 0 scores %v on %+v", name, one, zero, f)
		}
	}
}

func TestPointsAboveAreMirrored(t *testing.T) {
	d := document{model: `initialScore="500" reasonCodeAlgorithm="pointsAbove" baselineScore="1.5"`, predicates: []string{is("lessThan", "5"), always}}
	card := readCard(t, d.text(), Options{Scaling: scorecard.DefaultScaling(), HigherIsRiskier: true})
	risky := []scorecard.Value{scorecard.Number(7)}
	if score, reasons := card.Score(risky), card.Reasons(risky); score != 1200-502 || reasons[0] != "x" {
		t.Errorf("got %v and %q", score, reasons)
	}
}

func TestWhatCannotBeHonouredIsRefusedByName(t *testing.T) {
	plain := []string{is("lessThan", "5"), always}
	for want, text := range map[string][]byte{
		"line 3, <ComplexPartialScore>": document{predicates: []string{is("lessThan", "5") + "<ComplexPartialScore/>"}}.text(),
		"<DerivedField>":                document{before: `<LocalTransformations><DerivedField name="x"/></LocalTransformations>`, predicates: plain}.text(),
		"<Target>":                      document{before: `<Targets><Target rescaleFactor="2"/></Targets>`, predicates: plain}.text(),
		"<Surprise>":                    document{before: `<Surprise/>`, predicates: plain}.text(),
		"pointsAbove":                   document{model: `reasonCodeAlgorithm="pointsAbove"`, predicates: plain}.text(),
		"isScorable":                    document{model: `isScorable="false"`, predicates: plain}.text(),
		`dataType "date"`:               document{data: `dataType="date"`, predicates: plain}.text(),
		`"lessThan" cannot be applied`:  document{data: words, predicates: plain}.text(),
		`both "x" and "y"`:              document{predicates: []string{joined("and", plain[0], `<SimplePredicate field="y"/>`)}}.text(),
		`"x": gap between 5 and 9`:      document{predicates: []string{plain[0], is("greaterThan", "9")}}.text(),
		`"A" is in two bins`:            document{data: words, predicates: []string{is("equal", "a"), is("equal", "A")}}.text(),
		"<TreeModel>":                   []byte("<PMML><TreeModel/></PMML>"),
		"not PMML":                      []byte("<html/>"),
		"unexpected EOF":                []byte("<PMML><Scorecard>"),
		"attributes, which no":          []byte("<PMML " + strings.Repeat(`a="" `, 2_000_000)),
		"nests them":                    bytes.Repeat([]byte("<a>"), 1000),
	} {
		if _, err := Read("card.pmml", text, defaults); !errors.Is(err, fault.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(document{predicates: []string{joined("or", is("isMissing", ""), set("isIn", "1 2")), is("lessThan", "0"), always}}.text())
	f.Fuzz(func(t *testing.T, text []byte) {
		if _, err := Read("card.pmml", text, defaults); err != nil && !errors.Is(err, fault.ErrInvalid) {
			t.Fatalf("not a refusal: %v", err)
		}
	})
}
