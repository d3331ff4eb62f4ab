package binning

import (
	"math"
	"slices"
	"strconv"
)

// Edges returns ascending edges that cut the sorted values into about count
// runs of about equal size; a value on an edge belongs above it. Few distinct
// values each get a run. An edge is the roundest number near its quantile.
func Edges(sorted []float64, count int) []float64 {
	var steps []int // where the value changes
	for i := 1; i < len(sorted); i++ {
		if sorted[i] != sorted[i-1] {
			steps = append(steps, i)
		}
	}
	var edges []float64
	if len(steps) < count {
		for _, i := range steps {
			edges = append(edges, separator(sorted[i-1], sorted[i]))
		}
		return edges
	}
	slack := len(sorted) / count / 3
	for k := 1; k < count; k++ {
		i := k * len(sorted) / count
		if low, high := sorted[max(i-slack-1, 0)], sorted[i+slack]; low < high {
			edges = append(edges, separator(low, high))
			continue
		}
		// The quantile lies within a heap of equal values, which gets a run of its own.
		next, _ := slices.BinarySearch(steps, i+1)
		for _, step := range steps[max(next-1, 0):min(next+1, len(steps))] {
			edges = append(edges, separator(sorted[step-1], sorted[step]))
		}
	}
	slices.Sort(edges)
	return slices.Compact(edges)
}

// BetweenDecimals moves the edges that lie on decimal values to between the values. A decimal is seldom exact in
// binary, so another program's 0.3 may fall just short of an edge at 0.3. A whole edge stays where it is, unless
// the values are few and some are decimals.
func BetweenDecimals(edges, sorted []float64) []float64 {
	isDecimal := func(x float64) bool { return x != math.Trunc(x) }
	if !slices.ContainsFunc(sorted, isDecimal) {
		return edges
	}
	const fewValues = 64
	few := len(slices.Compact(slices.Clone(sorted))) <= fewValues
	moved := slices.Clone(edges)
	for k, edge := range edges {
		tolerance := 1e-9 * math.Abs(edge) // arithmetic leaves 0.1 + 0.2 next to 0.3
		i, _ := slices.BinarySearch(sorted, edge-tolerance)
		if i == 0 || i == len(sorted) || sorted[i] > edge+tolerance || !few && !isDecimal(edge) {
			continue
		}
		quarter := edge/4 - sorted[i-1]/4
		if between := separator(sorted[i-1]+quarter, edge-quarter); between > sorted[i-1] {
			moved[k] = between
		}
	}
	slices.Sort(moved)
	return slices.Compact(moved)
}

// separator returns the roundest number above low and up to high: a multiple of
// the largest unit among ... 100, 50, 10, 5, 1, 0.5 ... that has one there.
func separator(low, high float64) float64 {
	if low < 0 && high >= 0 {
		return 0
	}
	top := int(math.Ceil(math.Log10(max(math.Abs(low), math.Abs(high)))))
	for exponent := top; exponent > top-15; exponent-- {
		for _, digit := range []float64{5, 1} {
			multiple := math.Round((low/2 + high/2) / (digit * math.Pow10(exponent)))
			// Going through text gives the float nearest the decimal, as a file's would be.
			text := strconv.FormatFloat(multiple*digit, 'f', 0, 64) + "e" + strconv.Itoa(exponent)
			if x, err := strconv.ParseFloat(text, 64); err == nil && x > low && x <= high {
				return x
			}
			text = strconv.FormatFloat((multiple+1)*digit, 'f', 0, 64) + "e" + strconv.Itoa(exponent)
			if x, err := strconv.ParseFloat(text, 64); err == nil && x > low && x <= high {
				return x
			}
		}
	}
	return high
}

// gridCells is the number of equal cells by which a [Locator] finds its way.
const gridCells = 2048

// Locator counts the edges at or below a number, faster than a binary search.
type Locator struct {
	edges      []float64 // then NaN, which no number passes
	low, scale float64
	passed     [gridCells]uint8 // the number of edges in earlier cells
}

// NewLocator indexes up to 255 ascending edges.
func NewLocator(edges []float64) *Locator {
	l := &Locator{edges: append(slices.Clone(edges), math.NaN())}
	if len(edges) > 1 {
		l.low, l.scale = edges[0], (gridCells-1)/(edges[len(edges)-1]-edges[0])
	}
	for _, edge := range edges {
		for cell := l.cell(edge) + 1; cell < gridCells; cell++ {
			l.passed[cell]++
		}
	}
	return l
}

// cell never falls as x rises, which is all that Encode needs of it.
func (l *Locator) cell(x float64) int {
	position := (x - l.low) * l.scale
	if position >= gridCells {
		return gridCells - 1
	}
	if position > 0 {
		return int(position)
	}
	return 0
}

// Encode sets codes[i] to the number of edges at or below values[rows[i]], or to
// missing if that value is not finite.
func (l *Locator) Encode(codes []uint8, values []float64, rows []int32, missing uint8) {
	codes = codes[:len(rows)]
	for i, row := range rows {
		x := values[row]
		if math.IsNaN(x * 0) {
			codes[i] = missing
			continue
		}
		passed := l.passed[l.cell(x)]
		for x >= l.edges[passed] {
			passed++
		}
		codes[i] = passed
	}
}
