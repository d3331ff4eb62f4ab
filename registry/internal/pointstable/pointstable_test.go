package pointstable

import (
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scorebook/scorebook/internal/dev/cardtest"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

func read(content string) (*Result, error) { return readWith(content, Options{}) }

func readWith(content string, options Options) (*Result, error) {
	options.Scaling = scorecard.DefaultScaling()
	table, err := tabular.Open("card.csv", strings.NewReader(content), options.Columns.TableOptions())
	if err != nil {
		return nil, err
	}
	defer table.Close()
	return Read(table, options)
}

// summary lists the base and each bin's points, with a ? for an unseen bin.
func summary(def scorecard.Definition) string {
	text := number(def.Base)
	for _, f := range def.Features {
		text += "; " + f.Name + ":"
		for _, bin := range f.Bins {
			text += fmt.Sprintf(" %s=%v", bin.Label(), bin.Points)
			if bin.Unseen {
				text += "?"
			}
		}
	}
	return text
}

func TestAnyCardComesBackWithItsDigest(t *testing.T) {
	text := rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{
		"=1+1", "+x", "-1", "@a", "\t=1", "'=x", `"q"`, "a | b", "a, b", "a;b", "a%,%b", "missing", "other", "(other)", "else", "NA", "base", "(base)",
		"Total", "1.0", "[1, 2)", "<5", "e\u0301", "a\u00a0b", " a ", "a\r\nb", "{a}", "['a']", "# x", "feature", `a\n`,
	}))
	numbers := rapid.OneOf(rapid.Float64Range(-1e30, 1e30), rapid.SampledFrom([]float64{0, -9, 1.234, 12.345, 999, 0.72, 250}))
	rapid.Check(t, func(t *rapid.T) {
		def := cardtest.Card(t, text, numbers).Definition()
		def.Authored = rapid.Bool().Draw(t, "authored")
		if f := &def.Features[0]; f.Type == scorecard.Numeric {
			f.Formula = rapid.SampledFrom([]string{"", `-2 * "raw, x" / nullif(raw_y, -9)`}).Draw(t, "formula")
		}
		card, err := scorecard.New(def)
		if err != nil {
			t.Fatal(err)
		}
		var written strings.Builder
		if err := Write(&written, card); err != nil {
			t.Fatal(err)
		}
		result, err := read(written.String())
		if err != nil {
			t.Fatalf("%v in\n%s", err, &written)
		}
		again, err := scorecard.New(result.Definition)
		if err != nil || again.Digest() != card.Digest() || !result.HasAverages || len(result.Warnings) > 0 {
			t.Fatalf("%s\nis read as %s (%v), with warnings %q", &written, summary(result.Definition), err, result.Warnings)
		}
		records, _ := csv.NewReader(strings.NewReader(written.String())).ReadAll()
		for _, record := range records {
			for _, cell := range record {
				if _, err := strconv.ParseFloat(cell, 64); err != nil && strings.IndexAny(cell, "=+-@\t\r") == 0 {
					t.Fatalf("a spreadsheet would run %q", cell)
				}
			}
		}
	})
}

func TestRangeSpellings(t *testing.T) {
	n := notation{tabular.Format{Type: scorecard.Numeric, Decimal: tabular.Point}}
	for want, labels := range map[string][]string{
		"[25, 40)": {
			"[25, 40)", "[25,40)", "[25.0,40.0)", "[25; 40[", "25 to <40", "25 <= x < 40", "25 ≤ Age < 40", "25-<40", ">=25 and <40",
			"age >= 25 & age < 40", "25 to under 40", "25 <= ... < 40",
		},
		"(25, 40]":     {"(25,40]", "]25;40]", "25 < x <= 40", ">25 to 40", "25<-40"},
		"[25, 40]":     {"25-40", "25 – 40", "25 to 40", "25..40", "from 25 to 40"},
		"(-inf, 25)":   {"<25", "< 25", "[-inf,25)", "[-Inf, 25.0)", "(-∞, 25)", "x < 25", "under 25", "-inf to <25", "low-<25"},
		"(-inf, 25]":   {"<=25", "≤ 25", "up to 25", "25 or less"},
		"[40, inf)":    {">=40", "40+", "[40, inf)", "[40,+Inf]", "40 and over", "at least 40", "40 to inf", "40 <= x", "40-high"},
		"(40, inf)":    {">40", "over 40"},
		"[-5, -1]":     {"-5 - -1", "-5--1", "[-5,-1]"},
		"[0.5, 1.5)":   {"[0,5; 1,5)", "[0,5, 1,5)", "0.5% to <1.5%"},
		"[1000, 4999]": {"$1,000 - $4,999", "[1,000, 4,999]", "1e3 to 4999"},
	} {
		for _, label := range labels {
			if s, ok := n.span(label); !ok || s.Label() != want {
				t.Errorf("%q is %s (%v), want %s", label, s.Label(), ok, want)
			}
		}
	}
	for _, label := range []string{"25", "-9", "own", "A-1", "[1,000,2,000)", "< 1 year", "<", "25 tp 40", "[inf, 3)", "[NA, 3)", "2025-01-31"} {
		if s, ok := n.span(label); ok {
			t.Errorf("%q is read as %s", label, s.Label())
		}
	}
}

const head = "feature;bin;points\n"

func TestTypedTables(t *testing.T) {
	for name, c := range map[string]struct{ content, want, warning string }{
		"from a spreadsheet": {
			"Our card,,\n\nCharacteristic,Attribute,Score\nBase score,,500\nAge,40+,30\n,<25,5\n,special -9,1\n,25 to <40,20\n,Missing,7\n" +
				"Home,,\n,\"own, mortgage\",15\n,rent,3\n,else,0\n,blank,2\n",
			"500; Age: (-inf, 25)=5 [25, 40)=20 special -9=1 [40, inf)=30 (missing)=7; Home: own | mortgage=15 rent=3 (other)=0 (missing)=2",
			"does not state its scaling",
		},
		"scorecardpy": {
			",variable,bin,points\n0,basepoints,,449.0\n0,age,\"[-inf,26.0)%,%missing\",-8.0\n1,age,\"[26.0,inf)\",3.0\n2,age,-9.0,1.0\n" +
				"0,job,\"Other%,%yes, own\",4.0\n1,job,\"2.0%,%missing\",-1.0\n",
			"449; age: (-inf, 26)=-8 (missing)=-8 [26, inf)=3 special -9=1; job: Other | yes, own=4 2=-1 (missing)=-1 (other)=-1?",
			`"job": no bin takes other categories, so they earn its lowest points, -1`,
		},
		"rows mixed, decimal commas": {
			head + "r;>=1,5;2,5\nh;a|b, c;1\nr;<1,5;-0,5\nh;other;0\n",
			"0; r: (-inf, 1.5)=-0.5 [1.5, inf)=2.5 (missing)=-0.5?; h: a | b, c=1 (other)=0 (missing)=0?", "no bin takes missing values",
		},
		"counted bins": {
			head + "n;0;9\n;1-2;5\n;3+ or missing;1\n;999;4\n",
			"0; n: (-inf, 0)=1? [0, 1)=9 [1, 3)=5 [3, inf)=1 (missing)=1 special 999=4", `read "0" (line 2) as [0, 1)`,
		},
		"else among numbers": {
			head + "n;[0, 5);9\n;special -9, -8;2\n;else;3\n", "0; n: (-inf, 0)=3 [0, 5)=9 [5, inf)=3 special -9=2 special -8=2 (missing)=3", "",
		},
		"other as a category":         {head + "j;Other;9\n;else;3\n;NA;1\n", "0; j: Other=9 (other)=3 (missing)=1", ""},
		"codes":                       {head + "j;1, 2;9\n;3;3\n", "0; j: 1 | 2=9 3=3 (other)=3? (missing)=3?", ""},
		"ranges with units":           {head + "j;< 1 year;9\n", "0; j: < 1 year=9 (other)=9? (missing)=9?", "as a category"},
		"attribute names the feature": {"Attribute,Range,Points\nj,own,9\n", "0; j: own=9 (other)=9? (missing)=9?", ""},
		"quoted ranges":               {head + `j;"""<25""";9`, "0; j: <25=9 (other)=9? (missing)=9?", ""},
	} {
		t.Run(name, func(t *testing.T) {
			result, err := read(c.content)
			if err != nil {
				t.Fatal(err)
			}
			if got := summary(result.Definition); got != c.want || result.HasAverages {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
			if !strings.Contains(strings.Join(result.Warnings, "\n"), c.warning) {
				t.Errorf("warnings %q lack %q", result.Warnings, c.warning)
			}
		})
	}
}

func TestTheManualsTableIsComplete(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/reference/files.md")
	if err != nil {
		t.Fatal(err)
	}
	_, table, _ := strings.Cut(string(manual), "```csv")
	table, _, _ = strings.Cut(table, "```")
	result, err := read(table)
	if err != nil {
		t.Fatal(err)
	}
	if def := result.Definition; strings.Contains(summary(def), "?") || def.Features[1].Reason != "Housing status" {
		t.Errorf("got %+v", def)
	}
}

func TestRefusals(t *testing.T) {
	for content, want := range map[string]string{
		head + "age;<25;1\n;[30, inf);2\n":                 `feature "age": gap between "<25" (line 2) and "[30, inf)" (line 3)`,
		head + "age;<25;1\n;>25;2\n":                       "gap between",
		head + "age;[0, 24];1\n;[25, 99];2\n":              "gap between",
		head + "age;18-24;1\n;26-30;2\n":                   "gap between",
		head + "age;>=25;1\n;<=25;2\n":                     `feature "age": overlap between "<=25" (line 3) and ">=25" (line 2)`,
		head + "age;18-25;1\n;25-40;2\n":                   "set CardOptions.Closed to left",
		head + "age;<40;1\n;30;2\n;30;3\n":                 "special 30 is repeated",
		"Base points;500;\n" + head + "base;;400\nx;a;1\n": "lines 1 and 3 give different values for the base",
		head + "age;[40, 25);1\n":                          "holds no number",
		head + "age;<25;1\n;missing;2\n;NA;3\n":            `"missing" (line 3) and "NA" (line 4)`,
		head + "age;<25;1\n;25 tp 40;2\n":                  `line 3: "25 tp 40" is not a range`,
		head + "home;own, rent;1\n;Rent;2\n":               `feature "home": overlap: category "Rent" is on lines 2 and 3`,
		head + "age;<25;\n":                                `line 2, column "points": the bin "<25" has no points`,
		head + "age;<25;ten\n;25+;1\n":                     `"ten" is not a number`,
		head + "age;special -9;1\n;else;2\n":               "no bin is a range",
		head + "age;;5\n":                                  "points are given for no bin",
		head + "base;;5\n;<25;1\n":                         "belongs to no feature",
		head + "base;;5\nintercept;;6\n":                   "line 2 already gives the base",
		head + "base;;5\n":                                 "no features",
		"feature,bin,woe\nage,<25,1\n":                     `no column "points"`,
	} {
		if _, err := read(content); !errors.Is(err, fault.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", content, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add("<25", "25 to <40 or missing", "40+", "")
	f.Add(`"a|b" | c`, "['d' 'e']", "else", "categories")
	f.Add("special -9, -8", "0", "1-2", "range")
	f.Fuzz(func(t *testing.T, first, second, third, kind string) {
		var content strings.Builder
		_ = csv.NewWriter(&content).WriteAll([][]string{{"feature", "bin", "points", "kind"}, {"x", first, "1", kind}, {"", second, "2", ""}, {"x", third, "3", ""}})
		if _, err := read(content.String()); err != nil && !errors.Is(err, fault.ErrInvalid) {
			t.Fatalf("not a refusal: %v", err)
		}
	})
}
