package tabular

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/scorecard"
)

// column makes a file of one column beside an id.
func column(cells string) string { return "x,id\n" + strings.ReplaceAll(cells, " ", ",k\n") + ",k\n" }

func TestTrueAndFalseAreSpeltAsInTheImport(t *testing.T) {
	for _, c := range []struct{ imported, later, want string }{
		{"True False", "1 0 1.0 TRUE no Y FALSCH 2", "true false true TRUE false true false 2"},
		{"1 0 NA", "true False yes N 2", "1 0 1 0 2"},
		{"Y N", "1 false", "y n"},
		{"Ja Nein", "1 false", "ja nein"},
		{"OUI NON", "true 0", "oui non"},
		{"yes no unknown", "1 false unknown", "yes no unknown"},
		{"True 0 1 False", "1 0", "true false"},
		// These are not columns of true and false.
		{"M F", "0 false", "0 false"},
		{"F F", "0", "0"},
		{"Y N U", "1", "1"},
		{"no low high", "0", "0"},
		{"0 1 2", "true", "!not a number"},
	} {
		known := mustRead(t, column(c.imported), Options{}).Formats[0]
		r, err := read(t, column(c.later), Options{}, Want{Known: known})
		r.values = strings.NewReplacer("|k / ", " ", "|k", "").Replace(r.values)
		t.Run(c.imported, func(t *testing.T) { check(t, r, err, c.want) })
	}
	if got, _ := FormatOfCategories([]string{"Yes", "No"}).Parse("1"); got != scorecard.Category("yes") {
		t.Errorf("against a card's Yes and No, 1 is %v", got)
	}
}

func TestWordsForMissing(t *testing.T) {
	r := mustRead(t, column("80 EXEMPT -1.0 5"), Options{}, Want{Missing: []string{"Exempt", "-1", "n.d."}})
	if r.values != "80|k / |k / |k / 5|k" || r.Missing[0] != 2 || r.MissingWords != "-1\nexempt" {
		t.Errorf("got %s, with %d missing by %q", r.values, r.Missing[0], r.MissingWords)
	}
	var stored Format
	text, _ := json.Marshal(r.Formats[0])
	if err := json.Unmarshal(text, &stored); err != nil || stored != r.Formats[0] || !strings.Contains(string(text), `["-1","exempt","n.d."]`) {
		t.Errorf("%s came back as %+v: %v", text, stored, err)
	}
	_, err := read(t, column("80 Exempt 5"), Options{Importing: true})
	wantRefusal(t, err, "--missing Exempt", "--categorical x")
}

func TestColumnsWithOneName(t *testing.T) {
	if r := mustRead(t, "d,x,D\n1,2,1\n", Options{}); r.header != "d|x" || r.cells != "1|2" || !strings.Contains(r.notes, "read as one") {
		t.Errorf("got %s: %s, noting %q", r.header, r.cells, r.notes)
	}
	const differing = "d,x,d\n1,2,1\n3,4,5\n"
	_, err := read(t, differing, Options{Importing: true})
	wantRefusal(t, err, "line 3", `--drop "d#2"`)
	for drop, want := range map[string]string{"d#1": "5", "D#2": "3"} {
		table, err := Open("f", strings.NewReader(differing), Options{})
		must(t, err)
		var last string
		if table.DropTwin("d#3") || table.DropTwin("x#1") || !table.DropTwin(drop) {
			t.Errorf("%s: the wrong names were taken for twins", drop)
		}
		must(t, table.Each(func(row Row) error { last = row.Cells[0]; return nil }))
		must(t, table.Close())
		if last != want {
			t.Errorf("without %s, d is %s", drop, last)
		}
	}
}

func TestARFFAndBzip2(t *testing.T) {
	const arff = "% Loans\n@RELATION loans\n\n@attribute 'net income' numeric\n@attribute job{a,'b, c'}\n@data\n% first\n1.234, 'b, c'\n?,'it\\'s' % last\n"
	if r := mustRead(t, arff, Options{}); r.header != "net income|job" || r.values != "1.234|b, c / |it's" {
		t.Errorf("got %s: %s", r.header, r.values)
	}
	for rest, want := range map[string]string{"{0 1}\n": "sparse ARFF", "1,a,2\n": "line 10: the row does not have one value"} {
		_, err := read(t, arff+rest, Options{})
		wantRefusal(t, err, want)
	}
	for _, name := range []string{"bzip2.zip", "table.csv.bz2"} {
		if r := mustRead(t, testFile(t, name), Options{}); r.cells != "1|0 / 2|1" {
			t.Errorf("%s: got %s", name, r.cells)
		}
	}
}

func TestARFFsNumberedCategoriesAreWarnedOf(t *testing.T) {
	const arff = "@relation r\n@attribute region {1,2,3}\n@attribute bad {0,1}\n@data\n1,0\n3,1\n"
	if r := mustRead(t, arff, Options{Importing: true}); !strings.Contains(r.notes, "declared as categories") || strings.Contains(r.notes, "bad") {
		t.Errorf("got the notes %q", r.notes)
	}
}

func TestTrueIsOneOnlyWhereACardTellsOneFromZero(t *testing.T) {
	for _, c := range []struct {
		edge     float64
		excluded bool
		want     string
	}{{0.5, false, "1/0"}, {1, false, "1/0"}, {0, true, "1/0"}, {0, false, ""}, {1, true, ""}} {
		upper := scorecard.Bin{Kind: scorecard.RangeBin, From: &c.edge, ExcludesFrom: c.excluded}
		if got := TruthOf(scorecard.Feature{Bins: []scorecard.Bin{upper}}); got != c.want {
			t.Errorf("a range %s gives %q, want %q", upper.Label(), got, c.want)
		}
	}
}

func TestPercentagesTakeTheScaleOfACardsEdges(t *testing.T) {
	for edge, want := range map[float64]string{0.3: "0.95|k", 1.5: "!may be fractions or percentages", 30: "95|k"} {
		known := FormatOfRanges([]scorecard.Bin{{Kind: scorecard.RangeBin, To: &edge}, {Kind: scorecard.RangeBin, From: &edge}})
		r, err := read(t, column("95%"), Options{}, Want{Known: known})
		check(t, r, err, want)
	}
}
