package fitting

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scorebook/scorebook/fitting/internal/binning"
	"github.com/scorebook/scorebook/fitting/internal/smooth"
)

const (
	// maxLevelCells is the most categories that get a coefficient each. The rarer
	// ones that may be named share one.
	maxLevelCells = 60
	// maxCellEdges leaves room in a byte for the special codes and for missing.
	maxCellEdges = 200

	// stepCost is what one more bin must take off the mean squared error of a
	// feature's points, in log-odds, and smoothTurnCost the same for a turn in their
	// trend. The variance of log-odds is on the scale of information value.
	stepCost       = 1e-4
	smoothTurnCost = 2e-3
)

// A fineFeature is a feature whose bins are the fine cells on which its smooth curve
// is fitted. They are cut over all training applicants, without using any outcome.
type fineFeature struct {
	*feature
	codes   []uint8 // each training unit's cell
	basis   *smooth.Feature
	byLevel []binCounts // of a categorical feature, by category code + 1
}

func newFineFeature(candidate *feature, train *sample, o Options) *fineFeature {
	f := &fineFeature{feature: candidate.unbinned()}
	if !f.numeric() {
		f.byLevel = f.countLevels(train)
		levels := f.commonLevels(f.byLevel[1:], minNamedRows, binCounts.allRows)
		groups := slices.Collect(slices.Chunk(levels[:min(len(levels), maxLevelCells)], 1))
		if len(levels) > maxLevelCells {
			groups = append(groups, levels[maxLevelCells:])
		}
		f.setGroups(groups, f.byLevel)
		f.codes = f.encode(train.rows)
		f.basis = smooth.NewCategory(f.codes, cellsOf(f.byBin))
		return f
	}
	f.edges = slices.Concat(f.prebinEdges(train, train.len(), o), f.spec.Edges)
	slices.Sort(f.edges)
	f.edges = slices.Compact(f.edges)
	if len(f.edges) > maxCellEdges {
		f.edges = f.spec.Edges
	}
	f.codes = f.encode(train.rows)
	f.byBin = train.countBy(f.codes, f.numBins())
	f.basis = smooth.NewNumber(f.codes, cellsOf(f.byBin), len(f.edges)+1)
	return f
}

func cellsOf(byBin []binCounts) []smooth.Cell {
	cells := make([]smooth.Cell, len(byBin))
	for i, t := range byBin {
		cells[i] = smooth.Cell{Weight: t.all(), Rows: t.allRows()}
	}
	return cells
}

func basesOf(features []*fineFeature) []*smooth.Feature {
	bases := make([]*smooth.Feature, len(features))
	for i, f := range features {
		bases[i] = f.basis
	}
	return bases
}

// A steppedFeature is a feature with its card's bins, and the curve rounded to them.
type steppedFeature struct {
	*feature
	codes []uint8 // each training unit's bin
	// size is the standard deviation of the steps over all applicants, in log-odds.
	// The feature's effect is the steps divided by it.
	size float64
	// cellWeights give size as a weighted sum of the curve, near enough for its standard error.
	cellWeights *smooth.Curve
	// The curve itself had this variance, and may have separated the classes.
	curveVariance float64
	separates     bool
}

// round turns a curve into bins. Each bin's value depends only on the curve, the
// bins and the trend, so a spec that lists them gives the same card again.
func (fine *fineFeature) round(curve *smooth.Curve, train *sample, o Options) steppedFeature {
	o = o.forFeature(fine.spec)
	f := steppedFeature{feature: fine.unbinned(), cellWeights: new(smooth.Curve)}
	f.curveVariance, f.separates = smooth.Variance(curve[:], cellsOf(fine.byBin)), fine.separates(curve)
	// A piece is some rows that share both a cell and a bin.
	type piece struct {
		cell, bin uint8
		weight    float64
	}
	var pieces []piece
	if f.numeric() {
		f.edges, f.trend = fine.chooseEdges(curve, train, o)
		var binOf [256]uint8
		f.byBin, binOf = f.regroup(fine.edges, fine.byBin)
		f.codes = make([]uint8, len(fine.codes))
		for unit, cell := range fine.codes {
			f.codes[unit] = binOf[cell]
		}
		for cell, t := range fine.byBin {
			pieces = append(pieces, piece{uint8(cell), binOf[cell], t.all()})
		}
	} else {
		if len(f.spec.Groups) > 0 {
			f.setGroups(f.specGroups(fine.byLevel[1:]), fine.byLevel)
		} else {
			f.warnings = fine.warnings
			f.setGroups(fine.chooseGroups(curve, train, o), fine.byLevel)
		}
		f.codes = f.encode(train.rows)
		for level, t := range fine.byLevel {
			pieces = append(pieces, piece{fine.levelBin[level], f.levelBin[level], t.all()})
		}
	}
	f.weigh(train.total.Count)

	f.effect = new([256]float64)
	for _, p := range pieces {
		if p.weight > 0 {
			f.effect[p.bin] += curve[p.cell] * p.weight / f.byBin[p.bin].all()
		}
	}
	bins := cellsOf(f.byBin)
	if f.trend != "" {
		shaped, _ := smooth.Shaped(f.effect[:], bins[:len(f.edges)+1], shapesOf(f.trend), 0)
		copy(f.effect[:], shaped)
	}
	f.size = math.Sqrt(smooth.Variance(f.effect[:], bins))
	if f.size > 0 {
		floats.Scale(1/f.size, f.effect[:])
	}
	for _, p := range pieces {
		f.cellWeights[p.cell] += f.effect[p.bin] * p.weight / train.total.all()
	}
	return f
}

// separates reports whether the curve alone ranks the loans all but perfectly. The
// penalty keeps such a fit finite, but nothing known at application is that good.
func (fine *fineFeature) separates(curve *smooth.Curve) bool {
	const perfectGini = 0.999
	var ranks ranking
	for cell, t := range fine.byBin {
		ranks = append(ranks, rank{curve[cell], t})
	}
	slices.SortStableFunc(ranks, func(a, b rank) int { return cmp.Compare(a.score, b.score) })
	return ranks.performance(func(float64) float64 { return 0.5 }).Gini >= perfectGini
}

// chooseEdges returns the spec's edges, or else those of the steps nearest to the curve.
func (fine *fineFeature) chooseEdges(curve *smooth.Curve, train *sample, o Options) ([]float64, Trend) {
	if len(fine.spec.Edges) > 0 {
		return fine.spec.Edges, fine.spec.Trend
	}
	cells := cellsOf(fine.byBin[:len(fine.edges)+1])
	shaped, shape := smooth.Shaped(curve[:], cells, shapesOf(cmp.Or(fine.spec.Trend, o.Trend)), smoothTurnCost)
	var edges []float64
	for _, cut := range smooth.Cuts(shaped, cells, stepLimits(shaped, cells, train, o)) {
		edges = append(edges, fine.edges[cut-1])
	}
	return edges, Trend(shape)
}

// chooseGroups ranks the categories' cells from the safest, and joins neighbours.
func (fine *fineFeature) chooseGroups(curve *smooth.Curve, train *sample, o Options) [][]int {
	if len(fine.groups) == 0 {
		return nil
	}
	order := make([]int, len(fine.groups))
	for cell := range order {
		order[cell] = cell
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(curve[b], curve[a]) })
	values, cells := pick(curve[:], order), pick(cellsOf(fine.byBin), order)
	cuts := smooth.Cuts(values, cells, stepLimits(values, cells, train, o))
	groups := make([][]int, len(cuts)+1)
	for level, cell := range fine.levelBin[1:] {
		if rank := slices.Index(order, int(cell)); rank >= 0 {
			group, _ := slices.BinarySearch(cuts, rank+1)
			groups[group] = append(groups[group], level)
		}
	}
	return groups
}

// stepLimits counts rejects toward a bin's size, since the curve covers them too.
func stepLimits(curve []float64, cells []smooth.Cell, train *sample, o Options) smooth.StepLimits {
	// A faint curve, such as that of a weak feature which the user named, still gets steps.
	const faintShare = 0.05
	return smooth.StepLimits{
		MaxSteps: o.MaxBins,
		Least:    smooth.Cell{Rows: leastBinRows(train.total.allRows(), o), Weight: o.MinBinShare * train.total.all() * (1 - 1e-12)},
		Cost:     max(min(stepCost, faintShare*smooth.Variance(curve, cells)), 1e-14),
	}
}

// prebinEdges returns the edges of the fine cells that bins are made of, from the first units, up to the given number.
func (f *feature) prebinEdges(train *sample, units int, o Options) []float64 {
	return f.quantileEdges(train, units, max(prebinCount, o.MaxBins), o.Method)
}

// quantileEdges returns round edges that cut the first units into about so many ranges of equal size.
func (f *feature) quantileEdges(train *sample, units, ranges, method int) []float64 {
	var values []float64
	for _, unit := range spread(0, units, edgeRows) {
		if x := f.Numbers[train.rows[unit]]; f.isQuantity(x) {
			values = append(values, x)
		}
	}
	slices.Sort(values)
	edges := binning.Edges(values, ranges)
	if method > methodRelease2 {
		return binning.BetweenDecimals(edges, values)
	}
	return edges
}
