package monitor

import (
	"maps"
	"math"
	"slices"

	"github.com/scorebook/scorebook/scorecard"
)

// scoreBands is the number of equally filled bands into which development is cut.
const scoreBands = 10

// census counts numbers finely enough that they can be cut into bands afterwards, in bounded memory.
//
// A band's edge is a quantile rounded to hundredths. So it is enough to know, of each number, the nearest
// hundredth and on which side of it the number lies. Those that agree in both share a cell. If
// the cells grow too many, the edges are rounded to three significant digits instead.
type census struct {
	cells  map[float64]cell // by a number that could be one of the cell's
	limit  int
	coarse bool
}

type cell struct {
	rows   int
	weight float64
}

func newCensus(limit int) *census { return &census{cells: map[float64]cell{}, limit: limit} }

// nearestEdge also returns the distance between the possible edges there.
func (c *census) nearestEdge(x float64) (edge, step float64) {
	if c.coarse && math.Abs(x) >= 1000 {
		step = math.Pow10(int(math.Log10(math.Abs(x))) - 2)
		return math.Round(x/step) * step, step
	}
	perUnit := 100.0
	for size := 10.0; c.coarse && size <= math.Abs(x); size *= 10 {
		perUnit /= 10
	}
	return math.Round(perUnit*x) / perUnit, 1 / perUnit
}

func (c *census) add(x float64, more cell) {
	key, step := c.nearestEdge(x)
	if x < key {
		key -= step / 4
	}
	sum := c.cells[key]
	c.cells[key] = cell{sum.rows + more.rows, sum.weight + more.weight}
	if len(c.cells) > c.limit && !c.coarse {
		fine := c.cells
		c.cells = map[float64]cell{}
		c.coarse = true
		for _, x := range slices.Sorted(maps.Keys(fine)) {
			c.add(x, fine[x])
		}
	}
}

// histogram cuts the numbers into ranges of about equal count, which it fills. The other bins given follow them, empty.
func (c *census) histogram(name string, others ...scorecard.Bin) (*histogram, error) {
	keys := slices.Sorted(maps.Keys(c.cells))
	ranges := c.quantileBins(keys)
	h, err := newHistogram(name, scorecard.Numeric, slices.Concat(ranges, others))
	if err != nil {
		return nil, err
	}
	band := 0
	for _, key := range keys {
		for ranges[band].To != nil && key >= *ranges[band].To {
			band++
		}
		h.counts[band].Expected += c.cells[key].weight
	}
	return h, nil
}

func (c *census) quantileBins(keys []float64) []scorecard.Bin {
	rows := 0
	for _, sum := range c.cells {
		rows += sum.rows
	}
	bins := []scorecard.Bin{{Kind: scorecard.RangeBin}}
	passed, k := 0, 1
	for _, key := range keys {
		passed += c.cells[key].rows
		for ; k < scoreBands && k*rows/scoreBands < passed; k++ {
			edge, _ := c.nearestEdge(key)
			if last := &bins[len(bins)-1]; edge > keys[0] && (last.From == nil || edge > *last.From) {
				last.To = &edge
				bins = append(bins, scorecard.Bin{Kind: scorecard.RangeBin, From: &edge})
			}
		}
	}
	return bins
}
