package evaluation

import (
	"math"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/scorecard"
)

const (
	// maxExactValues is how many different values a [Census] tells apart in any case.
	maxExactValues = 1024
	// maxCountedCategories bounds the memory that an attribute such as a name can take. A category
	// that first comes after so many others is not among the commonest.
	maxCountedCategories = 100_000
)

// Census counts the rows with each value of an attribute, as finely as forming segments needs, in bounded memory.
type Census struct {
	// Counts is in order of first appearance. A category has its first spelling.
	Counts []Count

	categorical bool
	special     []float64
	// positions goes by a number, and by a category both as it is spelt and folded.
	positions map[scorecard.Value]int
	least     float64
}

// Count is how many rows have a value.
type Count struct {
	Value scorecard.Value
	Rows  int
}

// NewCensus begins a census of categories, or of numbers among which some are special codes.
func NewCensus(categorical bool, special []float64) *Census {
	return &Census{categorical: categorical, special: special, positions: map[scorecard.Value]int{}, least: math.Inf(1)}
}

// IsExact reports whether Counts has each value as it was added.
func (c *Census) IsExact() bool { return len(c.Counts) <= maxExactValues }

// Add counts rows that have a value. It returns the value's position in Counts, which holds only while the census is exact.
func (c *Census) Add(v scorecard.Value, rows int) (position int) {
	// The edge of a band is rounded anyway, so only the least number need be exact.
	if x, isNumber := v.Float(); isNumber && !slices.Contains(c.special, x) {
		if !c.IsExact() && x > c.least {
			v = scorecard.Number(roundEdge(x))
		}
		c.least = min(c.least, x)
	}
	position, known := c.positions[v]
	switch {
	case known:
	case !c.categorical:
		position = c.positionOf(v, v)
	case len(c.positions) >= 2*maxCountedCategories:
		return 0
	default:
		spelt := scorecard.Category(strings.Clone(v.String()))
		position = c.positionOf(scorecard.Category(scorecard.Fold(spelt.String())), spelt)
		c.positions[spelt] = position
	}
	c.Counts[position].Rows += rows
	return position
}

// positionOf returns the position under a key, where it puts the value if there is none.
func (c *Census) positionOf(key, v scorecard.Value) int {
	if _, known := c.positions[key]; !known {
		c.positions[key] = len(c.Counts)
		c.Counts = append(c.Counts, Count{Value: v})
	}
	return c.positions[key]
}
