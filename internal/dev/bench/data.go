package main

import (
	"bufio"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strconv"

	"github.com/scorebook/scorebook/fitting"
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

// writeCSV writes applicants with the ids from first on.
func (b *bench) writeCSV(file string, first, rows int, outcomes outcomeColumn) {
	out := must(os.Create(b.path(file)))
	w, a, line := bufio.NewWriter(out), newApplicants(uint64(first+1)), []byte("id")
	for j := range numbers {
		line = append(append(line, ','), name(j)...)
	}
	if outcomes != noOutcomes {
		line = append(line, ",bad"...)
	}
	must(w.Write(append(line, '\n')))
	for row := range rows {
		a.next()
		line = append(line[:0], id(first+row)...)
		for _, x := range a.x {
			line = strconv.AppendFloat(append(line, ','), x, 'f', -1, 64)
		}
		switch {
		case outcomes == noOutcomes:
		case outcomes == financedOutcomes && a.declined():
			line = append(line, ',')
		case a.bad:
			line = append(line, ",1"...)
		default:
			line = append(line, ",0"...)
		}
		must(w.Write(append(line, '\n')))
	}
	check(w.Flush())
	check(out.Close())
}
