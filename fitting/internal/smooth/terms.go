// Package smooth fits an additive logistic model in which each feature has a smooth
// curve, and rounds those curves to steps.
//
// A feature comes cut into fine cells, and its curve is a sum of a few terms that
// each give a value to every cell. The coefficients have normal priors, which is
// a ridge penalty, and the priors' variances are learnt from the data. Where the
// data is silent a curve's bends stay at zero, so its line carries on.
package smooth

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// Curve has a value for each of a feature's cells.
type Curve = [256]float64

// Cell is what a fine bin holds of all applicants. It tells nothing of outcomes.
type Cell struct {
	Weight float64
	Rows   int
}

// A kind is a class of terms whose coefficients are expected to be of like size.
type kind uint8

const (
	line      kind = iota // a number's normal score
	bend                  // a change of slope, from a knot outwards
	heap                  // a single value that many applicants share, such as 0
	jump                  // a change of height, from a threshold on
	level                 // a category
	code                  // missing, a special code, or the rare categories together
	score                 // the lender's old score, in standard deviations
	scoreBend             // a bend in that
	kinds
)

// usualSize is the standard deviation expected of each kind's coefficients, in log-odds.
var usualSize = [kinds]float64{line: 0.25, bend: 0.2, heap: 0.2, jump: 1, level: 0.3, code: 1, score: 0.3, scoreBend: 0.2}

type term struct {
	kind   kind
	values *Curve
}

func (t term) isCurved() bool {
	return t.kind == bend || t.kind == heap || t.kind == jump || t.kind == scoreBend
}

// Feature is a column cut into at most 256 cells, with the terms of its curve.
// Every term averages zero over all applicants.
type Feature struct {
	codes []uint8 // each row's cell
	cells []Cell
	// ranges counts the first cells of a number, which are in the order of their values.
	ranges int
	terms  []term
}

// heapShare is the share of a number's rows that gives one cell a term of its own.
const heapShare = 0.1

// knots are the normal scores near which a curve may bend.
var knots = []float64{-1.6, -0.9, -0.3, 0.3, 0.9, 1.6}

// NewNumber returns a numeric feature. Its first cells, as many as ranges, are in
// the order of their values. The others are special codes and missing.
func NewNumber(codes []uint8, cells []Cell, ranges int) *Feature {
	f := &Feature{codes: codes, cells: cells, ranges: ranges}
	scores, total := normalScores(cells[:ranges]), weightOf(cells[:ranges])
	occupied := slices.DeleteFunc(slices.Clone(scores), math.IsNaN)
	if len(occupied) > 1 {
		f.addRangeTerm(line, scores, func(z float64) float64 { return z })
	}
	if len(occupied) > 2 {
		for _, knot := range knotsAmong(occupied[1 : len(occupied)-1]) {
			f.addRangeTerm(bend, scores, bendAt(knot))
		}
		for i, cell := range cells[:ranges] {
			if cell.Weight >= heapShare*total {
				f.addRangeTerm(heap, scores, func(z float64) float64 { return indicator(z == scores[i]) })
			}
		}
	}
	for i := ranges; i < len(cells); i++ {
		f.addIndicator(code, i)
	}
	return f
}

// bendAt returns a term that is 0 on the inner side of a knot, and rises from it outwards.
func bendAt(knot float64) func(z float64) float64 {
	return func(z float64) float64 { return max(math.Copysign(1, knot)*(z-knot), 0) }
}

// NewScore returns a feature for a lender's old score, whose cells have the given normal scores. Its line
// may bend as any number's does, so the slope that carries on below the cut-off is the one nearest to it.
// A scale below 1 narrows the prior of all its terms by that factor.
func NewScore(codes []uint8, cells []Cell, values []float64, scale float64) *Feature {
	mean, deviation := Mean(values, cells), math.Sqrt(Variance(values, cells))
	scores := make([]float64, len(values))
	for i, value := range values {
		scores[i] = (value - mean) / max(deviation, 1e-3)
	}
	f := &Feature{codes: codes, cells: cells, ranges: len(cells)}
	f.addRangeTerm(score, scores, func(z float64) float64 { return z })
	for _, knot := range knots {
		f.addRangeTerm(scoreBend, scores, bendAt(knot))
	}
	for _, t := range f.terms {
		floats.Scale(scale, t.values[:])
	}
	return f
}

// rareShare is the share of the applicants below which a category is rare.
const rareShare = 0.01

// NewCategory returns a categorical feature, whose last cell is missing. Rare categories
// also share a term, since together they may show a risk that none has the loans to prove.
func NewCategory(codes []uint8, cells []Cell) *Feature {
	f, total := &Feature{codes: codes, cells: cells}, weightOf(cells)
	var rare []int
	for i, cell := range cells[:len(cells)-1] {
		f.addIndicator(level, i)
		if cell.Rows > 0 && cell.Weight < rareShare*total {
			rare = append(rare, i)
		}
	}
	f.addIndicator(code, len(cells)-1)
	if len(rare) > 1 {
		f.addIndicator(code, rare...)
	}
	return f
}

// normalScores places each cell at the normal quantile of its middle rank, and
// scales the result to variance 1. An empty cell has NaN.
func normalScores(cells []Cell) []float64 {
	total, scores := weightOf(cells), make([]float64, len(cells))
	var below, sum, squares float64
	for i, cell := range cells {
		scores[i] = math.NaN()
		if cell.Rows > 0 {
			const least = 1e-6 // keeps the quantile finite under extreme weights
			z := distuv.UnitNormal.Quantile(min(max((below+cell.Weight/2)/total, least), 1-least))
			scores[i], below = z, below+cell.Weight
			sum, squares = sum+z*cell.Weight/total, squares+z*z*cell.Weight/total
		}
	}
	if deviation := math.Sqrt(squares - sum*sum); deviation > 0 {
		for i := range scores {
			scores[i] = (scores[i] - sum) / deviation
		}
	}
	return scores
}

// knotsAmong moves each knot to the nearest of the ascending scores.
func knotsAmong(scores []float64) []float64 {
	var placed []float64
	for _, knot := range knots {
		nearest := scores[0]
		for _, z := range scores {
			if math.Abs(z-knot) < math.Abs(nearest-knot) {
				nearest = z
			}
		}
		placed = append(placed, nearest)
	}
	return slices.Compact(placed)
}

// addRangeTerm adds a function of the normal score, centred on the ranges so that
// it says nothing about missing values. An empty range takes its neighbour's value.
func (f *Feature) addRangeTerm(k kind, scores []float64, value func(z float64) float64) {
	values, ranges := new(Curve), f.cells[:len(scores)]
	z := scores[slices.IndexFunc(ranges, func(c Cell) bool { return c.Rows > 0 })]
	for i, cell := range ranges {
		if cell.Rows > 0 {
			z = scores[i]
		}
		values[i] = value(z)
	}
	mean := Mean(values[:], ranges)
	for i := range ranges {
		values[i] -= mean
	}
	f.terms = append(f.terms, term{k, values})
}

// addIndicator adds a term that is 1 higher in the given cells, unless they are empty.
func (f *Feature) addIndicator(k kind, cells ...int) {
	values, rows := new(Curve), 0
	for _, i := range cells {
		values[i], rows = 1, rows+f.cells[i].Rows
	}
	if rows > 0 {
		floats.AddConst(-Mean(values[:], f.cells), values[:len(f.cells)])
		f.terms = append(f.terms, term{k, values})
	}
}

// Straight returns the feature without its bends, heaps and jumps.
func (f *Feature) Straight() *Feature {
	straight := *f
	straight.terms = slices.DeleteFunc(slices.Clone(f.terms), term.isCurved)
	return &straight
}

// Terms returns the number of coefficients in the features' curves.
func Terms(features []*Feature) (n int) {
	for _, f := range features {
		n += len(f.terms)
	}
	return n
}

// curve sums the terms with the given coefficients.
func (f *Feature) curve(coefficients []float64) *Curve {
	curve := new(Curve)
	for k, t := range f.terms {
		for i := range f.cells {
			curve[i] += coefficients[k] * t.values[i]
		}
	}
	return curve
}

func weightOf(cells []Cell) (weight float64) {
	for _, cell := range cells {
		weight += cell.Weight
	}
	return weight
}

// Mean returns the mean of the cells' values, by weight.
func Mean(values []float64, cells []Cell) (mean float64) {
	for i, cell := range cells {
		mean += cell.Weight * values[i]
	}
	return mean / weightOf(cells)
}

// Variance returns the variance of the cells' values, by weight.
func Variance(values []float64, cells []Cell) (variance float64) {
	mean := Mean(values, cells)
	for i, cell := range cells {
		variance += cell.Weight * (values[i] - mean) * (values[i] - mean)
	}
	return variance / weightOf(cells)
}

func indicator(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
