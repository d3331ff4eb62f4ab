package fitting

import (
	"encoding/csv"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// table is a CSV file by column.
type table struct {
	names []string
	cells map[string][]string
}

// readTable stacks reference files. Columns that a later file lacks are blank there.
func readTable(t testing.TB, files ...string) table {
	t.Helper()
	var paths []string
	for _, file := range files {
		paths = append(paths, testenv.Reference(t, "data/"+file))
	}
	return readPaths(t, paths...)
}

func readPaths(t testing.TB, paths ...string) table {
	t.Helper()
	tb := table{cells: map[string][]string{}}
	for _, file := range paths {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		content := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text))
		if strings.Contains(file, "semicolon") {
			content = strings.NewReplacer(",", ".", ";", ",").Replace(content)
		}
		records, err := csv.NewReader(strings.NewReader(content)).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		for i, name := range records[0] {
			records[0][i] = strings.TrimSpace(name)
		}
		if tb.names == nil {
			tb.names = records[0]
		}
		for _, name := range tb.names {
			position := slices.Index(records[0], name)
			for _, record := range records[1:] {
				cell := ""
				if position >= 0 {
					cell = strings.TrimSpace(record[position])
				}
				tb.cells[name] = append(tb.cells[name], cell)
			}
		}
	}
	return tb
}

// dataset makes features of all columns but the outcome and the dropped.
func (tb table) dataset(outcome, bad string, dropped ...string) *Dataset {
	d := &Dataset{}
	for _, cell := range tb.cells[outcome] {
		d.Labels = append(d.Labels, map[bool]Label{true: Bad, false: Good}[cell == bad])
		if cell == "" {
			d.Labels[len(d.Labels)-1] = Unknown
		}
	}
	for _, name := range tb.names {
		if name != outcome && !slices.Contains(dropped, name) {
			d.Columns = append(d.Columns, parseColumn(name, tb.cells[name]))
		}
	}
	return d
}

func parseColumn(name string, cells []string) Column {
	numbers := make([]float64, len(cells))
	for row, cell := range cells {
		x, err := strconv.ParseFloat(strings.TrimSuffix(cell, "%"), 64)
		if cell == "" || cell == "NA" {
			x = math.NaN()
		} else if err != nil {
			return categories(name, cells)
		}
		numbers[row] = x
	}
	return numeric(name, numbers)
}

func numeric(name string, values []float64) Column {
	return Column{Name: name, Type: scorecard.Numeric, Numbers: values}
}

func categories(name string, cells []string) Column {
	c, codes := Column{Name: name, Type: scorecard.Categorical}, map[string]int32{"": -1}
	for _, cell := range cells {
		if _, known := codes[cell]; !known {
			codes[cell], c.Levels = int32(len(c.Levels)), append(c.Levels, cell)
		}
		c.Codes = append(c.Codes, codes[cell])
	}
	return c
}

func (tb table) rejectUnless(d *Dataset, decision, financed string) *Dataset {
	for row, cell := range tb.cells[decision] {
		if cell != financed {
			d.Labels[row] = Unknown
		}
	}
	return d
}

func greene(t testing.TB) *Dataset {
	tb := readTable(t, "greene.csv")
	return tb.rejectUnless(tb.dataset("DEFAULT", "1", "CARDHLDR", "EXP_INC", "SPENDING", "LOGSPEND"), "CARDHLDR", "1")
}

func autoLoans(t testing.TB) *Dataset {
	tb := readTable(t, "auto-accepts.csv", "auto-rejects.csv")
	d := tb.dataset("bad", "1", "weight")
	d.Weights = parseColumn("weight", tb.cells["weight"]).Numbers
	for row, weight := range d.Weights {
		if math.IsNaN(weight) {
			d.Weights[row] = 1
		}
	}
	return d
}

// world draws applicants with standard normal features x1, x2, ... whose log-odds
// of good are beta, and finances each with the probability that finance gives.
func world(seed uint64, n int, beta []float64, finance func(x []float64, good bool) float64) *Dataset {
	rng := rand.New(rand.NewPCG(seed, 1))
	d, x := &Dataset{Labels: make([]Label, n)}, make([]float64, len(beta)-1)
	for j := range x {
		d.Columns = append(d.Columns, numeric("x"+strconv.Itoa(j+1), make([]float64, n)))
	}
	for row := range n {
		index := beta[0]
		for j := range x {
			x[j] = rng.NormFloat64()
			d.Columns[j].Numbers[row], index = x[j], index+beta[j+1]*x[j]
		}
		good := rng.Float64() < glm.Logistic(index)
		if finance == nil || rng.Float64() < finance(x, good) {
			d.Labels[row] = map[bool]Label{true: Good, false: Bad}[good]
		}
	}
	return d
}

var usualBeta = []float64{1, 0.9, -0.6, 0.4}

func atRandomGivenX(x []float64, _ bool) float64 { return glm.Logistic(0.8 + 0.8*x[0] - 0.3*x[1]) }

func usualWorld(seed uint64, n int) *Dataset { return world(seed, n, usualBeta, atRandomGivenX) }

func mustFit(t testing.TB, d *Dataset, o Options) *Result {
	t.Helper()
	result, err := Fit(t.Context(), d, o)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// fitRaw fits one strategy on raw features and returns its report.
func fitRaw(t testing.TB, d *Dataset, strategy string, o Options) Report {
	t.Helper()
	o.Encoding, o.Strategies = Raw, []string{strategy}
	return mustFit(t, d, o).Models[0].Report
}

func wantRefusal(t *testing.T, d *Dataset, o Options, phrases ...string) {
	t.Helper()
	_, err := Fit(t.Context(), d, o)
	if !fault.OfRequest(err) {
		t.Fatalf("got %v, want a refusal that mentions %q", err, phrases)
	}
	wantMention(t, []string{storedText(err)}, phrases...)
}

// wantMention fails unless one of the texts holds all the phrases.
func wantMention(t *testing.T, texts []string, phrases ...string) {
	t.Helper()
	for _, text := range texts {
		if !slices.ContainsFunc(phrases, func(phrase string) bool { return !strings.Contains(text, phrase) }) {
			return
		}
	}
	t.Errorf("none of %q mentions %q", texts, phrases)
}

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.12g, want %.12g within %.3g", what, got, want, tolerance)
	}
}

// scoreRows scores every row as a user of the card would.
func scoreRows(t testing.TB, card *scorecard.Card, d *Dataset) (scores, pBad []float64) {
	t.Helper()
	var columns []*Column
	for _, f := range card.Definition().Features {
		c, err := d.column(setting("features"), f.Name)
		if err != nil {
			t.Fatal(err)
		}
		columns = append(columns, c)
	}
	values := make([]scorecard.Value, len(columns))
	for row := range d.Labels {
		for i, c := range columns {
			values[i] = c.Value(row)
		}
		scores = append(scores, card.Score(values))
		pBad = append(pBad, card.PBad(scores[row]))
	}
	return scores, pBad
}
