// Package binning cuts a feature into fine pre-bins with round edges, and merges
// them into the bins of highest information value.
package binning

import (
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
}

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

// runs describes every run of pre-bins [from, to), at position to*(n+1) + from.
type runs struct {
	n           int
	value, rate []float64 // value is -Inf for a run too small to be a bin
}

func measureRuns(prebins []Count, total Count, limits Limits) runs {
	n := len(prebins)
	r := runs{n, slices.Repeat([]float64{math.Inf(-1)}, (n+1)*(n+1)), make([]float64, (n+1)*(n+1))}
	for from := range n {
		var sum Count
		for to := from + 1; to <= n; to++ {
			sum = sum.Plus(prebins[to-1])
			if sum.Rows >= max(limits.MinRows, 1) && sum.Weight() >= limits.MinWeight {
				_, iv := sum.Evidence(total)
				r.value[r.at(from, to)], r.rate[r.at(from, to)] = iv-limits.BinCost, sum.Bad/sum.Weight()
			}
		}
	}
	return r
}

func (r runs) at(from, to int) int { return to*(r.n+1) + from }

// path is the best way found to end with a given run as a given bin on a given slope.
type path struct {
	value       float64
	from, slope int32 // of the bin before
}

// search is a dynamic programme over (number of bins, slope, last bin).
func (r runs) search(shape Shape, maxBins int) (cuts []int, best float64) {
	// The sign of the change in bad rate on each slope; 0 allows either.
	slopes := map[Shape][]float64{Ascending: {1}, Descending: {-1}, Peak: {1, -1}, Valley: {-1, 1}, Free: {0}}[shape]
	maxBins = min(maxBins, r.n)
	paths := slices.Repeat([]path{{value: math.Inf(-1)}}, maxBins*len(slopes)*len(r.value))
	layer := func(bin, slope int) []path { return paths[(bin*len(slopes)+slope)*len(r.value):] }
	best = math.Inf(-1)
	var lastBin, lastSlope, lastFrom int
	for bin := range maxBins {
		for slope, sign := range slopes {
			here := layer(bin, slope)
			for to := 1; to <= r.n; to++ {
				if bin == 0 {
					here[r.at(0, to)].value = r.value[r.at(0, to)]
					continue
				}
				for earlier := max(slope-1, 0); earlier <= slope; earlier++ {
					r.extend(here, layer(bin-1, earlier), to, sign, earlier)
				}
			}
			for from := range r.n {
				if value := here[r.at(from, r.n)].value; value > best {
					best, lastBin, lastSlope, lastFrom = value, bin, slope, from
				}
			}
		}
	}
	for to := r.n; lastBin > 0; lastBin-- {
		cuts = append(cuts, lastFrom)
		step := layer(lastBin, lastSlope)[r.at(lastFrom, to)]
		to, lastFrom, lastSlope = lastFrom, int(step.from), int(step.slope)
	}
	slices.Reverse(cuts)
	return cuts, best
}

// extend improves the paths whose last bin ends at to, from those one bin shorter.
func (r runs) extend(here, shorter []path, to int, sign float64, slope int) {
	for from := 1; from < to; from++ {
		run := r.at(from, to)
		if math.IsInf(r.value[run], -1) {
			continue
		}
		for start := range from {
			before := r.at(start, from)
			value := shorter[before].value + r.value[run]
			if value > here[run].value && (sign == 0 || sign*(r.rate[run]-r.rate[before]) > 0) {
				here[run] = path{value, int32(start), int32(slope)}
			}
		}
	}
}
