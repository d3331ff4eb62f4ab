package registry

import (
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/record/attributes"
	"github.com/scorebook/scorebook/registry/internal/hugepage"
	"github.com/scorebook/scorebook/scorecard"
)

// columnLoader turns stored applicants into columns. Several goroutines may load
// separate ranges of rows at once.
type columnLoader struct {
	codec   *attributes.Codec
	columns []fitting.Column
	dates   []int64
	weights []float64
	erased  []bool

	mu        sync.Mutex
	spellings []string // of all categories; until finish, Codes point here
}

func newColumnLoader(s *schema, rows int) *columnLoader {
	l := &columnLoader{codec: s.codec(), dates: hugepage.Make[int64](rows), weights: hugepage.Make[float64](rows), erased: make([]bool, rows)}
	for _, f := range s.features {
		column := fitting.Column{Name: f.name, Type: f.format.Type, Special: f.special}
		switch column.Type {
		case "":
		case scorecard.Categorical:
			column.Codes = hugepage.Make[int32](rows)
		default:
			column.Numbers = hugepage.Make[float64](rows)
		}
		l.columns = append(l.columns, column)
	}
	return l
}

// load reads a span of applicants, as they stood after an event, into their places.
func (l *columnLoader) load(r readTx, span record.Span, cut record.Cut) error {
	next := int(record.Number(span.After))
	values, codes := make([]scorecard.Value, len(l.columns)), map[string]int32{"": -1}
	return r.EachTrainingApplicant(span, cut, func(at int64, weight float64, attributes string) error {
		row := next
		next++
		l.dates[row], l.weights[row], l.erased[row] = time.UnixMicro(at).Unix(), weight, attributes == ""
		if l.erased[row] {
			return nil
		}
		if err := l.codec.Decode(attributes, values); err != nil {
			return err
		}
		l.set(row, values, codes)
		return nil
	})
}

func (l *columnLoader) set(row int, values []scorecard.Value, codes map[string]int32) {
	for i := range l.columns {
		switch column := &l.columns[i]; {
		case column.Numbers != nil:
			x, isNumber := values[i].Float()
			if !isNumber {
				x = math.NaN()
			}
			column.Numbers[row] = x
		case column.Codes != nil:
			code, seen := codes[values[i].String()]
			if !seen {
				spelling := strings.Clone(values[i].String())
				l.mu.Lock()
				code, l.spellings = int32(len(l.spellings)), append(l.spellings, spelling)
				l.mu.Unlock()
				codes[spelling] = code
			}
			column.Codes[row] = code
		}
	}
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
