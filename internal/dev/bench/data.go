package main

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/record/attributes"
	"github.com/scorebook/scorebook/scorecard"
)

const numbers = 20

// applicants draws rows of 20 standard normal numbers, to four decimals, of which
// about one in six goes bad.
type applicants struct {
	random *rand.Rand
	x      [numbers]float64
	bad    bool
}

func newApplicants(seed uint64) *applicants {
	return &applicants{random: rand.New(rand.NewPCG(seed, 8))}
}

func (a *applicants) next() {
	index := 2.0
	for j := range a.x {
		a.x[j] = math.Round(1e4*a.random.NormFloat64()) / 1e4
		index += a.x[j] * float64(1-2*(j%2)) * (0.45 - 0.018*float64(j))
	}
	a.bad = a.random.Float64() < 1/(1+math.Exp(index))
}

// declined draws whether the lender declined this applicant: about three in ten, chosen on two features.
func (a *applicants) declined() bool { return a.x[0]-a.x[1]+a.random.NormFloat64() <= -0.9 }

func name(j int) string { return "x" + strconv.Itoa(j+1) }

func id(n int) string { return fmt.Sprintf("A%09d", n) }

// randomID returns a UUID that follows from a number.
func randomID(n int) string {
	random := rand.NewPCG(uint64(n), 1)
	high, low := random.Uint64(), random.Uint64()
	return fmt.Sprintf("%08x-%04x-%04x-%04x-%012x", high>>32, high>>16&0xffff, high&0xffff, low>>48, low&(1<<48-1))
}

func label(bad bool) fitting.Label {
	if bad {
		return fitting.Bad
	}
	return fitting.Good
}

// numericData has an outcome for every applicant, or with rejects set only for those not declined.
func numericData(rows int, rejects bool) *fitting.Dataset {
	data, a := &fitting.Dataset{Labels: make([]fitting.Label, rows)}, newApplicants(1)
	for j := range numbers {
		data.Columns = append(data.Columns, fitting.Column{Name: name(j), Type: scorecard.Numeric, Numbers: make([]float64, rows)})
	}
	for row := range rows {
		a.next()
		for j, x := range a.x {
			data.Columns[j].Numbers[row] = x
		}
		if !rejects || !a.declined() {
			data.Labels[row] = label(a.bad)
		}
	}
	return data
}

// categoricalData has 9 features of 4 levels each.
func categoricalData(rows int) *fitting.Dataset {
	data, random := &fitting.Dataset{Labels: make([]fitting.Label, rows)}, rand.New(rand.NewPCG(2, 8))
	for j := range 9 {
		data.Columns = append(data.Columns, fitting.Column{Name: name(j), Type: scorecard.Categorical,
			Levels: []string{"a", "b", "c", "d"}, Codes: make([]int32, rows)})
	}
	for row := range rows {
		index := 0.0
		for j := range data.Columns {
			level := random.Int32N(4)
			data.Columns[j].Codes[row], index = level, index+float64(level)*(0.25-0.02*float64(j))
		}
		data.Labels[row] = label(random.Float64() < 1/(1+math.Exp(index)))
	}
	return data
}

// outcomeColumn says what a file holds in the column bad.
type outcomeColumn int

const (
	noOutcomes       outcomeColumn = iota // the file has no such column
	allOutcomes                           // every applicant was financed
	financedOutcomes                      // the cell is blank for those who were declined
)

// csvFile describes a file of applicants. The same one always has the same rows.
type csvFile struct {
	name string
	// first is the number of its first id.
	first, rows int
	outcomes    outcomeColumn
	randomIDs   bool
	// dateOf, if set, gives the date of the applicant with a number. The file then has their sex and age too.
	dateOf func(n int) time.Time
}

func (f csvFile) header() []string {
	header := append([]string{"id"}, features()...)
	if f.outcomes != noOutcomes {
		header = append(header, "bad")
	}
	if f.dateOf != nil {
		header = append(header, "date", "sex", "age")
	}
	return header
}

// each visits the file's lines, without their ends, and the applicant of each.
func (f csvFile) each(visit func(n int, a *applicants, line []byte)) {
	a := newApplicants(uint64(f.first + 1))
	var line []byte
	for n := f.first; n < f.first+f.rows; n++ {
		a.next()
		if f.randomIDs {
			line = append(line[:0], randomID(n)...)
		} else {
			line = append(line[:0], id(n)...)
		}
		for _, x := range a.x {
			line = attributes.AppendNumber(append(line, ','), x)
		}
		switch {
		case f.outcomes == noOutcomes:
		case f.outcomes == financedOutcomes && a.declined():
			line = append(line, ',')
		case a.bad:
			line = append(line, ",1"...)
		default:
			line = append(line, ",0"...)
		}
		if f.dateOf != nil {
			line = f.dateOf(n).AppendFormat(append(line, ','), time.DateOnly)
			line = fmt.Appendf(line, ",%c,%d", "fm"[a.random.IntN(2)], 18+a.random.IntN(62))
		}
		visit(n, a, line)
	}
}

func (b *bench) writeCSV(f csvFile) {
	b.writeFile(f.name, func(w *bufio.Writer) {
		writeLine(w, []byte(strings.Join(f.header(), ",")))
		f.each(func(_ int, _ *applicants, line []byte) { writeLine(w, line) })
	})
}

func (b *bench) writeFile(name string, fill func(*bufio.Writer)) {
	out := must(os.Create(b.path(name)))
	w := bufio.NewWriter(out)
	fill(w)
	check(w.Flush())
	check(out.Close())
}

func writeLine(w *bufio.Writer, line []byte) {
	must(w.Write(line))
	check(w.WriteByte('\n'))
}

// eachDecided visits the applicants of a file, each with its row of another that `decide --format csv` made of it.
func (b *bench) eachDecided(f csvFile, decisions string, visit func(n int, a *applicants, line []byte, d decided)) {
	in := must(os.Open(b.path(decisions)))
	defer in.Close()
	rows := csv.NewReader(bufio.NewReader(in))
	header := must(rows.Read())
	column := func(name string) int { return slices.Index(header, name) }
	id, model, decision, reasons := column("id"), column("model"), column("decision"), column("reasons")
	f.each(func(n int, a *applicants, line []byte) {
		row := must(rows.Read())
		visit(n, a, line, decided{row[id], row[model], row[reasons], row[decision] == "approve"})
	})
}

type decided struct {
	id, model, reasons string
	approved           bool
}

func (a *applicants) outcome() string {
	if a.bad {
		return "bad"
	}
	return "good"
}

// writeOutcomes reports the loans of those of a file's applicants who were approved, and returns how many they are.
func (b *bench) writeOutcomes(name string, f csvFile, decisions string) (loans int) {
	b.writeFile(name, func(w *bufio.Writer) {
		writeLine(w, []byte("id,outcome"))
		b.eachDecided(f, decisions, func(_ int, a *applicants, _ []byte, d decided) {
			if d.approved {
				writeLine(w, []byte(d.id+","+a.outcome()))
				loans++
			}
		})
	})
	return loans
}

func features() (names []string) {
	for j := range numbers {
		names = append(names, name(j))
	}
	return names
}
