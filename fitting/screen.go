package fitting

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scorebook/scorebook/fitting/internal/binning"
	"github.com/scorebook/scorebook/internal/lazy"
	"github.com/scorebook/scorebook/scorecard"
)

const (
	// screenedRows is the most financed rows, and the most rejects, that screening reads.
	screenedRows = 2048
	// minEvidence is the fewest rows on which a column is called an id or a leak.
	minEvidence = 20
	// minSerial is more consecutive whole numbers than ages or terms would give.
	minSerial = 100
)

// release1IDName is how method 1 recognises the name of an id.
var release1IDName = lazy.Regexp(`(?i:(^|[^\pL])(id|uid|uuid|guid|key|ref|ssn|phone)($|[^\pL])|(^|[^\pL])(no|nr|number|index)\.?$)|\p{Ll}(Id|ID)$`)

// A screener looks for ids, dates, free text and leaks in a part of the training rows.
type screener struct {
	train              *sample
	financed, rejected []int // units
	method             int
}

func newScreener(train *sample, method int) screener {
	return screener{train, spread(0, train.financed, screenedRows), spread(train.financed, train.len(), screenedRows), method}
}

// namedLikeID takes a column's distinct whole numbers, in order.
func (p screener) namedLikeID(c *Column, values []valueCount) bool {
	if p.method == MethodRelease1 {
		return release1IDName().MatchString(c.Name)
	}
	digits := func(v valueCount) int { return len(strconv.FormatFloat(v.value, 'f', 0, 64)) }
	return suggestsID(c.Name, values[0].value > 0 && digits(values[0]) == digits(values[len(values)-1]))
}

// cell is one value as a number that sorts: a category's code, or -Inf if missing.
type cell struct {
	value float64
	label Label
}

var missingCell = math.Inf(-1)

func (c *Column) sortable(row int) float64 {
	switch {
	case c.isMissing(row):
		return missingCell
	case c.Type == scorecard.Categorical:
		return float64(c.Codes[row])
	}
	return c.Numbers[row]
}

// A valueCount counts the rows that share a value.
type valueCount struct {
	value float64
	binning.Count
}

// distinctValues returns the distinct values among the units, in order, with missing first.
func (p screener) distinctValues(c *Column, units []int) []valueCount {
	cells := make([]cell, len(units))
	for i, unit := range units {
		cells[i] = cell{c.sortable(int(p.train.rows[unit])), p.train.labels[unit]}
	}
	slices.SortFunc(cells, func(a, b cell) int { return cmp.Compare(a.value, b.value) })
	values := make([]valueCount, 0, len(cells))
	for i, cell := range cells {
		if i == 0 || cell.value != cells[i-1].value {
			values = append(values, valueCount{value: cell.value})
		}
		last := &values[len(values)-1]
		last.Rows++
		if cell.label == Bad {
			last.Bad++
		} else {
			last.Good++
		}
	}
	return values
}

// screen says why a column should not be chosen unasked, or returns "".
func (p screener) screen(c *Column) string {
	financed := p.distinctValues(c, p.financed)
	if kind := p.identify(c, financed); kind != "" {
		return kind
	}
	if leak := p.leaksDecision(c, financed); leak != "" {
		return leak
	}
	return leaksOutcome(c, financed)
}

// identify recognises ids, dates and free text.
func (p screener) identify(c *Column, values []valueCount) string {
	rows := len(p.financed)
	if values[0].value == missingCell {
		rows, values = rows-values[0].Rows, values[1:]
	}
	if len(values) == 0 {
		return ""
	}
	distinct := float64(len(values)) / float64(rows)
	if c.Type == scorecard.Categorical {
		if len(values) < minEvidence || distinct < 0.6 {
			return ""
		}
		words := 0
		for _, r := range values {
			words += len(strings.Fields(c.Levels[int(r.value)]))
		}
		if words >= 2*len(values) {
			return "free text: most rows have a value of their own"
		}
		return "an id: most rows have a value of their own"
	}
	if slices.ContainsFunc(values, func(r valueCount) bool { return r.value != math.Trunc(r.value) }) {
		return ""
	}
	if !slices.ContainsFunc(values, func(r valueCount) bool { return !isCompactDate(r.value) }) {
		return "a date: its numbers read as year, month and day"
	}
	if distinct >= 0.8 && len(values) >= minEvidence/2 && p.namedLikeID(c, values) ||
		distinct == 1 && len(c.Numbers) >= minSerial && isSerial(c.Numbers) {
		return "an id: whole numbers that hardly repeat"
	}
	if p.method != MethodRelease1 && p.countsUp(c) {
		return "an id: long whole numbers that rise from each row to the next"
	}
	return ""
}

// countsUp recognises serial numbers with gaps, whatever their name. A file may also be
// sorted by an amount, but amounts repeat, or are short, or span more than a factor of ten.
func (p screener) countsUp(c *Column) bool {
	const leastSerial = 100_000
	numbers := make([]float64, len(p.financed))
	for i, unit := range p.financed {
		numbers[i] = c.Numbers[p.train.rows[unit]]
	}
	return len(numbers) >= minSerial && ascending(numbers) && numbers[0] >= leastSerial && numbers[len(numbers)-1] < 10*numbers[0] &&
		!suggestsQuantity(nameWords(c.Name))
}

func isCompactDate(x float64) bool {
	if x < 19000101 || x > 21001231 {
		return false
	}
	_, err := time.Parse("20060102", fmt.Sprintf("%.0f", x))
	return err == nil
}

// isSerial reports whether the numbers are whole, distinct and nearly consecutive.
func isSerial(numbers []float64) bool {
	low, high := slices.Min(numbers), slices.Max(numbers)
	if !(high-low < 3*float64(len(numbers))) {
		return false
	}
	seen := make([]bool, int(high-low)+1)
	for _, x := range numbers {
		if x != math.Trunc(x) || seen[int(x-low)] {
			return false
		}
		seen[int(x-low)] = true
	}
	return true
}

// leaksDecision recognises a column that is only filled in once a loan is granted.
func (p screener) leaksDecision(c *Column, financed []valueCount) string {
	if len(p.rejected) < minEvidence/2 || c.lacksRejects(p.train, p.method) {
		return ""
	}
	usual := slices.MaxFunc(p.distinctValues(c, p.rejected), func(a, b valueCount) int { return cmp.Compare(a.Rows, b.Rows) })
	ofRejects, ofFinanced := float64(usual.Rows)/float64(len(p.rejected)), 0.0
	if i := slices.IndexFunc(financed, func(r valueCount) bool { return r.value == usual.value }); i >= 0 {
		ofFinanced = float64(financed[i].Rows) / float64(len(p.financed))
	}
	switch {
	case usual.value == missingCell && ofRejects >= 0.9 && ofFinanced <= ofRejects-0.3:
		return fmt.Sprintf("a leak: empty for %.0f%% of the rejects but %.0f%% of the financed", 100*ofRejects, 100*ofFinanced)
	case ofRejects >= 0.98 && ofFinanced <= 0.25:
		return fmt.Sprintf("a leak: %.0f%% of the rejects share one value, but %.0f%% of the financed", 100*ofRejects, 100*ofFinanced)
	}
	return ""
}

// leaksOutcome recognises a column that tells of the repayment itself: one with
// values that mark a third of the bads and next to no good.
func leaksOutcome(c *Column, values []valueCount) string {
	var total binning.Count
	for _, r := range values {
		total = total.Plus(r.Count)
	}
	telling := func(marked binning.Count) bool {
		// No good among a few rows proves little, so the test must still pass with three more.
		expected := total.Good * marked.Bad / total.Bad
		return marked.Bad >= max(minEvidence, total.Bad/3) && marked.Good <= 0.002*expected && marked.Good+3 <= 0.02*expected
	}
	var badValues, fromBelow, fromAbove binning.Count
	found := false
	for i, r := range values {
		if r.Rows >= minNamedRows && r.Good <= 0.01*r.Bad {
			badValues = badValues.Plus(r.Count)
		}
		if c.Type == scorecard.Numeric {
			if r.value != missingCell {
				fromBelow = fromBelow.Plus(r.Count)
			}
			fromAbove = fromAbove.Plus(values[len(values)-1-i].Count)
		}
		found = found || telling(badValues) || telling(fromBelow) || telling(fromAbove)
	}
	if found {
		return "a leak: some of its values separate a third or more of the bads from the goods, as if known after the outcome"
	}
	return ""
}
