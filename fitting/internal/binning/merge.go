// Package binning cuts a feature into fine pre-bins with round edges, and merges
// them into the bins of highest information value.
package binning

import (
	"cmp"
	"math"
	"slices"
)

// Count is what a bin holds: weights of goods and bads, and the rows behind them.
type Count struct {
	Good, Bad float64
	Rows      int
}

// Plus returns the two counts together.
func (c Count) Plus(other Count) Count {
	return Count{c.Good + other.Good, c.Bad + other.Bad, c.Rows + other.Rows}
}

// Weight returns the weight of the goods and bads together.
func (c Count) Weight() float64 { return c.Good + c.Bad }

// Pure reports whether the bin has rows, all of one class.
func (c Count) Pure() bool { return c.Rows > 0 && (c.Good == 0 || c.Bad == 0) }

// Evidence returns the bin's weight of evidence, ln(share of goods / share of
// bads), and its part of the information value. An empty bin has neither. A pure
// one first gains rows at the total's bad rate, enough for half a row of the
// rarer class, so that its WoE is finite and on the side that its rows show.
func (c Count) Evidence(total Count) (woe, iv float64) {
	if c.Rows == 0 {
		return 0, 0
	}
	goods, bads := c.Good/total.Good, c.Bad/total.Bad
	added := 0.0
	if c.Pure() {
		added = total.Weight() / float64(total.Rows) / 2 / min(total.Good, total.Bad)
	}
	woe = math.Log((goods + added) / (bads + added))
	return woe, (goods - bads) * woe
}

// Shape is the course of the bad rate from the first bin to the last.
type Shape string

// The shapes. A peak or a valley may lack one of its slopes.
const (
	Ascending  Shape = "ascending"
	Descending Shape = "descending"
	Peak       Shape = "peak"
	Valley     Shape = "valley"
	Free       Shape = "none"
)

// Limits constrain a merge.
type Limits struct {
	MaxBins   int
	MinRows   int
	MinWeight float64
	Shapes    []Shape // those allowed, the simplest first
	// BinCost is the information value that each bin must add, and TurnCost what a
	// peak or a valley must add over a monotone shape.
	BinCost, TurnCost float64
	// Worth, if set, takes the place of information value.
	Worth Worth
}

// Worth values the bin made of pre-bins [from, to), which has the given WoE.
type Worth func(from, to int, woe float64) float64

// Merge joins neighbouring pre-bins into the bins whose information value, less
// the costs, is highest within the limits. It returns the first pre-bin of each
// bin after the first. total also counts the rows outside the pre-bins.
func Merge(prebins []Count, total Count, limits Limits) (cuts []int, shape Shape) {
	runs := measureRuns(prebins, total, limits)
	best, shape := math.Inf(-1), limits.Shapes[0]
	for _, candidate := range limits.Shapes {
		found, value := runs.search(candidate, limits.MaxBins)
		if candidate == Peak || candidate == Valley {
			value -= limits.TurnCost
		}
		if value > best {
			best, cuts, shape = value, found, candidate
		}
	}
	return cuts, shape
}

// A run is the pre-bins [from, to), where they are enough for a bin.
type run struct {
	from, to    int
	value, rate float64
}

// runs lists every run, and for each boundary those that end and that start there,
// from the lowest bad rate up.
type runs struct {
	all              []run
	ending, starting [][]int
}

func measureRuns(prebins []Count, total Count, limits Limits) runs {
	n := len(prebins)
	r := runs{ending: make([][]int, n+1), starting: make([][]int, n+1)}
	for from := range n {
		var sum Count
		for to := from + 1; to <= n; to++ {
			sum = sum.Plus(prebins[to-1])
			if sum.Rows >= max(limits.MinRows, 1) && sum.Weight() >= limits.MinWeight {
				woe, value := sum.Evidence(total)
				if limits.Worth != nil {
					value = limits.Worth(from, to, woe)
				}
				r.all = append(r.all, run{from, to, value - limits.BinCost, sum.Bad / sum.Weight()})
			}
		}
	}
	slices.SortFunc(r.all, func(a, b run) int { return cmp.Compare(a.rate, b.rate) })
	for i, next := range r.all {
		r.ending[next.to], r.starting[next.from] = append(r.ending[next.to], i), append(r.starting[next.from], i)
	}
	return r
}

// A path is the best sequence of bins found that ends with a given run.
type path struct {
	value  float64
	run    *run
	before *path
}

// search is a dynamic programme over (number of bins, slope, last bin).
func (r runs) search(shape Shape, maxBins int) (cuts []int, value float64) {
	// The sign of the change in bad rate on each slope; 0 allows either.
	slopes := map[Shape][]float64{Ascending: {1}, Descending: {-1}, Peak: {1, -1}, Valley: {-1, 1}, Free: {0}}[shape]
	best := &path{value: math.Inf(-1)}
	var shorter [][]path // by slope, then by run
	for bins := range min(maxBins, len(r.ending)-1) {
		layer := make([][]path, len(slopes))
		for slope, sign := range slopes {
			paths := slices.Repeat([]path{{value: math.Inf(-1)}}, len(r.all))
			if bins == 0 {
				for _, i := range r.starting[0] {
					paths[i] = path{r.all[i].value, &r.all[i], nil}
				}
			} else {
				for _, earlier := range shorter[:slope+1] {
					r.extend(paths, earlier, sign)
				}
			}
			for _, i := range r.ending[len(r.ending)-1] {
				if paths[i].value > best.value {
					best = &paths[i]
				}
			}
			layer[slope] = paths
		}
		shorter = layer
	}
	for last := best; last.before != nil; last = last.before {
		cuts = append(cuts, last.run.from)
	}
	slices.Reverse(cuts)
	return cuts, best.value
}

// extend improves paths from those one bin shorter. At each boundary it walks the
// runs on both sides in the order of the slope, so that the runs which may come
// before the next one only ever grow in number.
func (r runs) extend(paths, shorter []path, sign float64) {
	inOrder := func(list []int, k int) int {
		if sign < 0 {
			return list[len(list)-1-k]
		}
		return list[k]
	}
	for boundary, starting := range r.starting {
		ending, seen := r.ending[boundary], 0
		var best *path
		for k := range starting {
			i := inOrder(starting, k)
			next := &r.all[i]
			for ; seen < len(ending); seen++ {
				j := inOrder(ending, seen)
				if sign != 0 && sign*(next.rate-r.all[j].rate) <= 0 {
					break
				}
				if best == nil || shorter[j].value > best.value {
					best = &shorter[j]
				}
			}
			if best != nil && best.value+next.value > paths[i].value {
				paths[i] = path{best.value + next.value, next, best}
			}
		}
	}
}
