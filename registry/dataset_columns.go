package registry

import (
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/registry/internal/hugepage"
	"github.com/scorebook/scorebook/scorecard"
)

// columnLoader turns applications into columns. Several goroutines may set separate rows at once.
type columnLoader struct {
	columns []fitting.Column
	dates   []int64
	weights []float64

	mu        sync.Mutex
	spellings []string // of all categories; until finish, Codes point here
}

func newColumnLoader(s *schema, rows int) *columnLoader {
	l := &columnLoader{dates: hugepage.Make[int64](rows), weights: hugepage.Make[float64](rows)}
	for _, f := range s.features {
		column := fitting.Column{Name: f.name, Type: f.format.Type, Special: f.special}
		switch column.Type {
		case "":
		case scorecard.Categorical:
			column.Codes = hugepage.Make[int32](rows)
		case scorecard.Numeric, scorecard.Date:
			column.Numbers = hugepage.Make[float64](rows)
		}
		l.columns = append(l.columns, column)
	}
	return l
}

// categoryCodes remembers the codes that one goroutine has given to spellings.
type categoryCodes map[string]int32

func (l *columnLoader) set(place int, row *record.Scanned, values []scorecard.Value, codes categoryCodes) {
	l.dates[place] = time.UnixMicro(row.At).Unix()
	l.weights[place] = row.Weight
	for i := range l.columns {
		switch column := &l.columns[i]; {
		case column.Numbers != nil:
			x, isNumber := values[i].Float()
			if !isNumber {
				x = math.NaN()
			}
			column.Numbers[place] = x
		case column.Codes != nil:
			column.Codes[place] = l.codeOf(values[i].String(), codes)
		}
	}
}

// codeOf returns -1 for a missing value.
func (l *columnLoader) codeOf(spelling string, codes categoryCodes) int32 {
	if spelling == "" {
		return -1
	}
	if code, seen := codes[spelling]; seen {
		return code
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	codes[spelling] = int32(len(l.spellings))
	l.spellings = append(l.spellings, strings.Clone(spelling))
	return codes[spelling]
}

// finish moves the kept rows into data.
func (l *columnLoader) finish(data *fitting.Dataset, kept []int32) {
	for _, column := range l.columns {
		if column.Type == "" {
			continue
		}
		column.Numbers, column.Codes = keepRows(column.Numbers, kept), keepRows(column.Codes, kept)
		l.numberLevels(&column)
		data.Columns = append(data.Columns, column)
	}
	data.Dates = keepRows(l.dates, kept)
	if weights := keepRows(l.weights, kept); slices.ContainsFunc(weights, func(w float64) bool { return w != 1 }) {
		data.Weights = weights
	}
}

// keepRows compacts values in place.
func keepRows[T any](values []T, kept []int32) []T {
	if values == nil || len(kept) == len(values) {
		return values
	}
	for to, from := range kept {
		values[to] = values[from]
	}
	return values[:len(kept)]
}

// numberLevels numbers a column's categories in order of appearance, under their
// first spelling, so that the result does not depend on which goroutine read what.
func (l *columnLoader) numberLevels(column *fitting.Column) {
	if column.Codes == nil {
		return
	}
	levelOf, byFold := slices.Repeat([]int32{-1}, len(l.spellings)), map[string]int32{}
	for row, code := range column.Codes {
		if code < 0 {
			continue
		}
		if levelOf[code] < 0 {
			spelling := l.spellings[code]
			level, seen := byFold[scorecard.Fold(spelling)]
			if !seen {
				level, column.Levels = int32(len(column.Levels)), append(column.Levels, spelling)
				byFold[scorecard.Fold(spelling)] = level
			}
			levelOf[code] = level
		}
		column.Codes[row] = levelOf[code]
	}
}
