package tabular

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/scorecard"
)

// check compares the parsed values, or a refusal if want starts with "!".
func check(t *testing.T, r result, err error, want string) {
	t.Helper()
	if refusal, refused := strings.CutPrefix(want, "!"); refused {
		wantRefusal(t, err, refusal)
	} else if err != nil || r.values != want {
		t.Errorf("got %q (%v), want %q", r.values, err, want)
	}
}

const april3, march4 = "1743638400", "1741046400"

func TestInferringOneFilesFormats(t *testing.T) {
	for name, c := range map[string]struct {
		content string
		options Options
		want    string
	}{
		"thousands by the column":  {"a;b\n1,234;x\n2.5;x\n", Options{}, "1234|x / 2.5|x"},
		"decimals by the column":   {"a;b\n1,234;x\n2,5;x\n", Options{}, "1.234|x / 2.5|x"},
		"by another column":        {"a;b\n1.234;2,5\n", Options{}, "1234|2.5"},
		"by the flag":              {"a;b\n1,234;x\n", Options{Decimal: "Comma"}, "1.234|x"},
		"a point among commas":     {"a,b\n1.234,x\n", Options{}, "1.234|x"},
		"thousands among hundreds": {"a,b\n\"1,200\",x\n950,x\n", Options{}, "1200|x / 950|x"},
		"dollars":                  {"a,b\n\"$1,200\",x\n", Options{}, "1200|x"},
		"unsettled comma":          {"a,b\n\"1,234\",x\n", Options{}, `!line 2, column "a": "1,234" may be 1234 or 1.234; pass --decimal`},
		"unsettled point":          {"a;b\n1.234;x\n", Options{}, "!--decimal"},
		"tabs and hundreds":        {"a\tb\n1.234\tx\n950\tx\n", Options{}, "!--decimal"},
		"columns disagree":         {"a;b;c\n1.234;2,5;2.5\n", Options{}, "!--decimal"},
		"two marks":                {"a;b\n1.5;x\n2,5;x\n3.5;x\n", Options{}, `!line 3, column "a": "2,5" has another decimal mark`},
		"flag contradicted":        {"a;b\n1.234;x\n0.5;x\n", Options{Decimal: Comma}, "!contradicts --decimal comma"},
		"odd cell": {"id,net income\n1,100\n2,12k\n3,300\n", Options{},
			`!f line 3, column "net income": "12k" is not a number; fix the cell or pass --categorical "net income"`},
		"odd first cell":       {"a,b\nx,twelve\ny,100\nz,200\n", Options{}, `!line 2, column "b"`},
		"odd first row":        {"id,a,b\nA,twelve,some\nB,1,2\nC,3,4\n", Options{}, `!line 2, column "a"`},
		"odd cell under codes": {"x1,x2\nown,abc\nrent,3\nown,4\n", Options{}, `!line 2, column "x2"`},
		"two currencies":       {"a,b\n$5,x\n€6,x\n", Options{}, `!line 3, column "a": "€6" is in another currency`},
		"python's none":        {"a,b\n1,None\nNone,x\ninf,y\n", Options{}, "1|None / |x / |y"},
		"percent and bare":     {"a,b\n13.5%,x\n14,x\n0,x\n", Options{}, "13.5|x / 14|x / 0|x"},
		"percent, fraction":    {"a,b\n13.5%,x\n0.14,x\n", Options{}, "!may mean 0.14% or 14%"},
		"order by the column":  {"a,b\n03/04/2025,x\n1/13/1970,x\n", Options{}, march4 + "|x / 1036800|x"},
		"order by another":     {"a,b\n03/04/2025,13/1/1970\n", Options{}, april3 + "|1036800"},
		"order by the flag":    {"a,b\n03/04/2025,x\n", Options{DateOrder: "mdy"}, march4 + "|x"},
		"order by dots":        {"a,b\n03.04.2025,x\n", Options{}, april3 + "|x"},
		"order unsettled":      {"a,b\n03/04/2025,x\n", Options{}, "!--date-order"},
		"two orders":           {"a,b\n13/04/2025,x\n04/13/2025,x\n", Options{}, "!write them alike"},
		"impossible date":      {"a,b\n2025-02-28,x\n2025-02-30,x\n", Options{}, `!line 3, column "a": "2025-02-30" is not a date`},
	} {
		t.Run(name, func(t *testing.T) {
			r, err := read(t, c.content, c.options)
			check(t, r, err, c.want)
		})
	}
}

func TestAValueMeansWhatItDidInImport(t *testing.T) {
	const english, french = "a,b\n\"1,200.5\",x\n", "a;b\n1.200,5;x\n"
	for name, c := range map[string]struct{ imported, decided, want string }{
		"english":                 {english, "a,b\n\"1,234\",x\n", "1234|x"},
		"french":                  {french, "a;b\n1,234;x\n", "1.234|x"},
		"french thousands":        {french, "a,b\n1.234,x\n", "1234|x"},
		"whole numbers":           {"a,b\n1200,x\n", "a,b\n\"1,234\",x\n", "1234|x"},
		"french against english":  {english, "a;b\n2,5;x\n", "2.5|x"},
		"told by another column":  {"a,b\n1.5,2.5\n", "a;b\n1,234;2,5\n", "1.234|2.5"},
		"columns always differed": {"a;b\n1,5;2.5\n", "a;b\n1,234;2.5\n", "1.234|2.5"},
		"never had thousands":     {"a;b\n1,5;x\n", "a,b\n1.234,x\n", "!--decimal"},
		"percent, percent":        {"a\n83.70%\n", "a\n83.7%\n", "83.7"},
		"percent, points":         {"a\n83.70%\n", "a\n83.7\n0.5\n12\n", "83.7 / 0.5 / 12"},
		"percent, fraction":       {"a\n83.70%\n", "a\n0.837\n", "!write it with its % sign"},
		"points, percent":         {"a\n83.7\n0.4\n20\n", "a\n83.7%\n", "83.7"},
		"fraction, percent":       {"a\n0.837\n0.2\n0.4\n1.1\n-9\n", "a\n83.7%\n", "0.837"},
		"either, percent":         {"a\n0.8\n1.7\n", "a\n83.7%\n", "!without the % sign"},
		"month first":             {"a\n12/31/2024\n", "a\n03/04/2025\n", march4},
		"own order wins":          {"a\n12/31/2024\n", "a\n03/04/2025\n13/1/1970\n", april3 + " / 1036800"},
		"dots against the import": {"a\n12/31/2024\n", "a\n03.04.2025\n", "!--date-order"},
		"iso settles nothing":     {"a\n2024-12-31\n", "a\n03/04/2025\n", "!--date-order"},
		"serial":                  {"a\n2024-12-31\n", "a\n45750\n", april3},
		"category stays one":      {"a\nA\nB\n1\n", "a\n1.0\n", "1"},
		"number stays one":        {"a\n5\n", "a\nfive\n", "!not a number"},
		"no type yet":             {"a,b\nNA,1\n", "a,b\nown,1\n", "own|1"},
	} {
		t.Run(name, func(t *testing.T) {
			stored, _ := json.Marshal(mustRead(t, c.imported, Options{}).Formats)
			var known []Format
			if err := json.Unmarshal(stored, &known); err != nil {
				t.Fatal(err)
			}
			var wants []Want
			for _, format := range known {
				wants = append(wants, Want{Known: format})
			}
			r, err := read(t, c.decided, Options{}, wants...)
			check(t, r, err, c.want)
		})
	}
}

func TestCodesKeepOneSpelling(t *testing.T) {
	for imported, want := range map[string]string{"1\n12": "1 / 1 / 1 / 0", "01\n12": "01 / 01 / 01 / 00", "01\n1": "1 / 1 / 01 / 0"} {
		known := mustRead(t, "a\n"+imported, Options{}, Want{Type: scorecard.Categorical}).Formats[0]
		r, err := read(t, "a\n1\n1.0\n01\n0\n", Options{}, Want{Known: known})
		check(t, r, err, want)
	}
}

func TestSkippedColumnsGiveEvidenceUnlessTheyAreIDs(t *testing.T) {
	english := Want{Known: Format{Type: scorecard.Numeric, Decimal: Point, Thousands: true}}
	for skipped, want := range map[string]string{"2,5": "2,5|1234", "12.345.678": "12.345.678|1.234"} {
		r, err := read(t, "a;b\n"+skipped+";1.234\n", Options{}, Want{Skip: true}, english)
		check(t, r, err, want)
	}
}

func TestAStoredNumberIsTheSameCategoryAsItsText(t *testing.T) {
	r, err := read(t, `{"a":1.234} {"a":"1.234"} {"a":"1.10"}`, Options{}, Want{Type: scorecard.Categorical})
	check(t, r, err, "1.234 / 1.234 / 1.10")
}

func TestSurveyCounts(t *testing.T) {
	r := mustRead(t, "id,a,b,c,d\nNA,1,x,,2025-01-31\n2,None,None,?,\n3,007,n/a,.,\n", Options{}, Want{Skip: true})
	var types []scorecard.Type
	for _, format := range r.Formats {
		types = append(types, format.Type)
	}
	if r.Rows != 3 || !slices.Equal(r.Missing, []int{0, 1, 1, 3, 2}) || !slices.Equal(types, []scorecard.Type{"", "numeric", "categorical", "", "date"}) {
		t.Errorf("%d rows, missing %v, types %q", r.Rows, r.Missing, types)
	}
	if !strings.Contains(r.notes, `read "None" as missing`) || !strings.Contains(r.notes, `read "007" as a number`) {
		t.Errorf("notes: %s", r.notes)
	}
}

// BenchmarkImport opens, surveys and parses a million rows of 20 numbers.
func BenchmarkImport(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	var header, block []byte
	for i := range 20 {
		header = fmt.Appendf(header, "x%d%c", i, ",\n"[i/19])
	}
	for i := range 20 * 10_000 {
		block = fmt.Appendf(block, "%.*f%c", i%3*2, random.NormFloat64()*100, ",\n"[i%20/19])
	}
	path := filepath.Join(b.TempDir(), "f.csv")
	if err := os.WriteFile(path, append(header, bytes.Repeat(block, 100)...), 0o600); err != nil {
		b.Fatal(err)
	}
	file, err := os.Open(path)
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	b.SetBytes(int64(100 * len(block)))
	for b.Loop() {
		table, err := Open("f", file, Options{})
		if err != nil {
			b.Fatal(err)
		}
		survey, err := table.Survey(nil)
		if err != nil {
			b.Fatal(err)
		}
		if err := table.Each(func(row Row) error {
			for i, cell := range row.Cells {
				if _, err := survey.Formats[i].Parse(cell); err != nil {
					return err
				}
			}
			return nil
		}); err != nil {
			b.Fatal(err)
		}
		table.Close()
	}
}
