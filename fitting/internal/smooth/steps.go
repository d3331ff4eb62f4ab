package smooth

import (
	"math"
	"slices"

	"github.com/scorebook/scorebook/fitting/internal/binning"
)

// Shaped returns the values nearest to a curve in log-odds of good that have one
// of the shapes, which describe the bad rate. It prefers a monotone shape unless
// a turn lowers the mean squared error by more than turnCost.
func Shaped(curve []float64, cells []Cell, shapes []binning.Shape, turnCost float64) ([]float64, binning.Shape) {
	var best []float64
	bestShape, least := shapes[0], math.Inf(1)
	consider := func(shape binning.Shape, values []float64, cost float64) {
		for i, cell := range cells {
			cost += cell.Weight * (values[i] - curve[i]) * (values[i] - curve[i])
		}
		if cost < least || best == nil {
			best, bestShape, least = values, shape, cost
		}
	}
	curve, turnCost = curve[:len(cells)], turnCost*weightOf(cells)
	for _, shape := range shapes {
		sign := 1.0 // of the curve's first slope
		if shape == binning.Ascending || shape == binning.Peak {
			sign = -1
		}
		switch shape {
		case binning.Free:
			consider(shape, slices.Clone(curve), 0)
		case binning.Ascending, binning.Descending:
			consider(shape, monotone(curve, cells, sign), 0)
		default:
			for turn := range cells {
				consider(shape, append(monotone(curve[:turn], cells[:turn], sign), monotone(curve[turn:], cells[turn:], -sign)...), turnCost)
			}
		}
	}
	return best, bestShape
}

// monotone is isotonic regression, by pooling adjacent violators. The values
// never fall if sign is 1, and never rise if it is -1.
func monotone(curve []float64, cells []Cell, sign float64) []float64 {
	type pool struct {
		mean, weight float64
		cells        int
	}
	pools := make([]pool, 0, len(cells))
	for i, cell := range cells {
		next := pool{curve[i], max(cell.Weight, 1e-300), 1}
		for len(pools) > 0 && sign*(next.mean-pools[len(pools)-1].mean) < 0 {
			last := pools[len(pools)-1]
			weight := last.weight + next.weight
			next = pool{last.mean + (next.mean-last.mean)*(next.weight/weight), weight, last.cells + next.cells}
			pools = pools[:len(pools)-1]
		}
		pools = append(pools, next)
	}
	values := make([]float64, 0, len(cells))
	for _, p := range pools {
		for range p.cells {
			values = append(values, p.mean)
		}
	}
	return values
}

// StepLimits constrain the steps of a curve.
type StepLimits struct {
	MaxSteps int
	Least    Cell // that a step holds
	// Cost is what each step must take off the mean squared error.
	Cost float64
}

// Cuts returns the first cell of each step after the first, for the steps that
// are nearest to the curve by least squares. It is a dynamic programme over the
// number of steps and the last step's start.
func Cuts(curve []float64, cells []Cell, limits StepLimits) []int {
	n := len(cells)
	rows, weights, sums := make([]int, n+1), make([]float64, n+1), make([]float64, n+1)
	for i, cell := range cells {
		rows[i+1], weights[i+1], sums[i+1] = rows[i]+cell.Rows, weights[i]+cell.Weight, sums[i]+cell.Weight*curve[i]
	}
	// A path is the best cuts found for the cells before some position.
	type path struct {
		value float64 // the sum of squares explained, less the costs
		cuts  []int
	}
	none := path{value: math.Inf(-1)}
	best, shorter := none, slices.Repeat([]path{none}, n+1)
	shorter[0].value = 0
	for range min(limits.MaxSteps, n) {
		longer := slices.Repeat([]path{none}, n+1)
		for to := range longer {
			start := -1
			for from := range to {
				weight, sum := weights[to]-weights[from], sums[to]-sums[from]
				if rows[to]-rows[from] < max(limits.Least.Rows, 1) || weight < limits.Least.Weight {
					break
				}
				if value := shorter[from].value + sum*sum/weight - limits.Cost*weights[n]; value > longer[to].value {
					longer[to].value, start = value, from
				}
			}
			if start > 0 {
				longer[to].cuts = append(slices.Clone(shorter[start].cuts), start)
			}
		}
		if longer[n].value > best.value {
			best = longer[n]
		}
		shorter = longer
	}
	return best.cuts
}
