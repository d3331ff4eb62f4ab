package fitting

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/scorebook/scorebook/fitting/internal/binning"
	"github.com/scorebook/scorebook/scorecard"
)

const (
	// minNamedRows is the fewest training rows for which a category may be named
	// anywhere. A card outlives the erasure of the people it was fitted on.
	minNamedRows = 5
	// steadyRows is the least that a bin holds, or 5% of the rows if that is less.
	steadyRows = 30
	maxGroups  = 200
	// edgeRows is the most rows whose quantiles are taken for the pre-bins.
	edgeRows = 8192
)

const (
	prebinCount = 64
	// binCost and turnCost are what one more bin, and a turn in the trend, must add
	// to the chi-squared statistic. minBinGain is the same in information value,
	// which takes over on large samples, where any difference is significant.
	binCost     = 0.5
	turnCost    = 12.0
	minBinGain  = 1e-4
	minTurnGain = 2e-3
	// A category with less than rareShare of the financed rows is too rare to rank.
	rareShare = 0.01
)

// learn gives a feature its bins from the rows of train, and returns the rows'
// codes if it had to compute them.
func (f *feature) learn(train *sample, o Options) (codes []uint8, known bool) {
	o = o.forFeature(f.spec)
	f.special = f.specialCodes()
	switch {
	case !f.numeric():
		f.learnGroups(train, o)
	case o.Encoding == Raw && len(f.spec.Edges) == 0:
		codes = f.learnCenter(train)
	default:
		codes = f.learnRanges(train, o, nil)
	}
	f.weigh(train.total.Count)
	return codes, f.numeric()
}

func (f *feature) learnCenter(train *sample) []uint8 {
	f.linear = true
	if len(f.special) == 0 && train.weights == nil {
		f.center = sumAt(f.Numbers, train.rows) / float64(train.len())
		if isFinite(f.center) {
			f.byBin = []binCounts{train.total, {}}
			return nil
		}
	}
	codes, sum := f.encode(train.rows), 0.0
	for unit, row := range train.rows {
		if codes == nil || codes[unit] == 0 {
			sum += train.weight(unit) * f.Numbers[row]
		}
	}
	f.byBin = []binCounts{train.total, {}}
	if codes != nil {
		f.byBin = train.countBy(codes, f.numBins())
	}
	f.center = sum / f.byBin[0].all()
	if !isFinite(f.center) {
		f.center = 0
	}
	return codes
}

// chanceIV returns the information value that one more bin adds on average to a
// feature of pure noise. IV over this is close to a chi-squared statistic.
func (s *sample) chanceIV() float64 { return 1/float64(s.counts.Good) + 1/float64(s.counts.Bad) }

// leastBinRows returns the fewest rows that a range or a group may hold, given the total.
func leastBinRows(rows int, o Options) int {
	return max(minNamedRows, min(steadyRows, rows/20), int(math.Ceil(o.MinBinShare*float64(rows))))
}

func mergeLimits(train *sample, o Options, shapes []binning.Shape) binning.Limits {
	chance, total := train.chanceIV(), train.total
	return binning.Limits{
		MaxBins:   o.MaxBins,
		MinRows:   leastBinRows(total.Rows, o),
		MinWeight: o.MinBinShare * total.Weight() * (1 - 1e-12),
		Shapes:    shapes,
		BinCost:   max(binCost*chance, minBinGain),
		TurnCost:  max(turnCost*chance, minTurnGain),
	}
}

// learnRanges merges pre-bins for the highest information value, unless worth gives
// another measure from the rows' pre-bins.
func (f *feature) learnRanges(train *sample, o Options, worth func(codes []uint8) binning.Worth) []uint8 {
	f.edges, f.trend = f.spec.Edges, f.spec.Trend
	if len(f.edges) > 0 {
		codes := f.encode(train.rows)
		f.byBin = train.countBy(codes, f.numBins())
		return codes
	}
	fine := f.prebinEdges(train, train.financed, o)
	f.edges = fine
	codes := f.encode(train.rows)
	byPrebin := train.countBy(codes, f.numBins())

	limits := mergeLimits(train, o, shapesOf(cmp.Or(f.spec.Trend, o.Trend)))
	if worth != nil {
		limits.Worth = worth(codes)
	}
	cuts, shape := binning.Merge(countsOf(byPrebin[:len(fine)+1]), train.total.Count, limits)
	f.edges, f.trend = nil, Trend(shape)
	for _, cut := range cuts {
		f.edges = append(f.edges, fine[cut-1])
	}
	var merged [256]uint8
	f.byBin, merged = f.regroup(fine, byPrebin)
	for unit, prebin := range codes {
		codes[unit] = merged[prebin]
	}
	return codes
}

// regroup adds up the counts of pre-bins, whose edges include the feature's own. It
// also returns each pre-bin's bin.
func (f *feature) regroup(fineEdges []float64, byPrebin []binCounts) (byBin []binCounts, binOf [256]uint8) {
	byBin = make([]binCounts, f.numBins())
	bin := 0
	for prebin, t := range byPrebin {
		// Special codes and missing follow the last range, and keep a bin each.
		if prebin > len(fineEdges) || prebin > 0 && slices.Contains(f.edges, fineEdges[prebin-1]) {
			bin++
		}
		binOf[prebin], byBin[bin] = uint8(bin), byBin[bin].plus(t)
	}
	return byBin, binOf
}

func countsOf(byBin []binCounts) []binning.Count {
	counts := make([]binning.Count, len(byBin))
	for i, t := range byBin {
		counts[i] = t.Count
	}
	return counts
}

// spread returns up to n positions from [from, to), in order: one from each of n
// equal stretches, at a place that follows no period which the rows might have.
func spread(from, to, n int) []int {
	n = min(n, to-from)
	positions := make([]int, n)
	for k := range positions {
		low, high := k*(to-from)/n, (k+1)*(to-from)/n
		positions[k] = from + low + int(uint64(k)*0x9E3779B97F4A7C15>>40)%(high-low)
	}
	return positions
}

// countLevels counts an unpooled sample by category code + 1.
func (c *Column) countLevels(s *sample) []binCounts {
	byBin := make([]binCounts, len(c.Levels)+1)
	if s.weights != nil {
		for unit, row := range s.rows {
			s.add(&byBin[c.Codes[row]+1], unit)
		}
		return byBin
	}
	rows, codes, labels := make([][4]int32, len(byBin)), c.Codes, s.labels[:s.len()]
	for unit, row := range s.rows {
		rows[codes[row]+1][labels[unit]&3]++
	}
	for level, n := range rows {
		byBin[level] = countsOfRows(n)
	}
	return byBin
}

func (f *feature) learnGroups(train *sample, o Options) {
	all := f.countLevels(train)
	byBin := all[1:]
	var groups [][]int
	switch {
	case len(f.spec.Groups) > 0:
		groups = f.specGroups(byBin)
	case o.Encoding == Raw:
		levels := f.commonLevels(byBin, minNamedRows, financedRows)
		slices.SortFunc(levels, func(a, b int) int { return cmp.Compare(f.Levels[a], f.Levels[b]) })
		groups = slices.Collect(slices.Chunk(levels, 1))
	default:
		groups = f.mergeLevels(byBin, train, o)
	}
	f.setGroups(groups, all)
}

// setGroups makes bins of lists of category codes, given the counts by code + 1.
func (f *feature) setGroups(groups [][]int, all []binCounts) {
	f.levelBin = slices.Repeat([]uint8{uint8(len(groups))}, len(all))
	f.levelBin[0] = uint8(len(groups) + 1)
	for bin, group := range groups {
		var names []string
		for _, level := range group {
			f.levelBin[level+1], names = uint8(bin), append(names, f.Levels[level])
		}
		slices.Sort(names)
		f.groups = append(f.groups, names)
	}
	f.byBin = make([]binCounts, f.numBins())
	for level, t := range all {
		bin := int(f.levelBin[level])
		f.byBin[bin] = f.byBin[bin].plus(t)
		f.otherHoldsKnown = f.otherHoldsKnown || bin == len(groups) && t.Rows >= minNamedRows
	}
}

func financedRows(t binCounts) int { return t.Rows }

// commonLevels returns the categories with at least so many rows, the
// commonest first, and no more than a feature can have bins.
func (f *feature) commonLevels(byBin []binCounts, minRows int, rows func(binCounts) int) []int {
	var levels []int
	for level, t := range byBin {
		if rows(t) >= minRows {
			levels = append(levels, level)
		}
	}
	slices.SortFunc(levels, func(a, b int) int {
		return cmp.Or(cmp.Compare(rows(byBin[b]), rows(byBin[a])), cmp.Compare(f.Levels[a], f.Levels[b]))
	})
	if len(levels) > maxGroups {
		f.warn(warnNote, "%s: all but the %d commonest categories share the other bin", f.Name, maxGroups)
	}
	return levels[:min(len(levels), maxGroups)]
}

// mergeLevels ranks the common categories by bad rate and merges neighbours. Rare
// ones are left to the other bin: ranking them would mostly rank their noise.
func (f *feature) mergeLevels(byBin []binCounts, train *sample, o Options) [][]int {
	total := train.total.Count
	const wellMeasured = 50 // expected rows of the rarer class
	enough := min(rareShare*float64(total.Rows), wellMeasured*total.Weight()/min(total.Good, total.Bad))
	levels := f.commonLevels(byBin, max(minNamedRows, int(enough)), financedRows)
	if len(levels) == 0 {
		return nil
	}
	rate := func(level int) float64 { return byBin[level].Bad / byBin[level].Weight() }
	slices.SortStableFunc(levels, func(a, b int) int { return cmp.Compare(rate(a), rate(b)) })
	counts := make([]binning.Count, len(levels))
	for i, level := range levels {
		counts[i] = byBin[level].Count
	}
	cuts, _ := binning.Merge(counts, total, mergeLimits(train, o, shapesOf(Ascending)))
	var groups [][]int
	from := 0
	for _, to := range append(cuts, len(levels)) {
		groups, from = append(groups, levels[from:to]), to
	}
	return groups
}

// specGroups returns the spec's groups as category codes, and warns of the categories that it cannot use.
func (f *feature) specGroups(byBin []binCounts) (groups [][]int) {
	levelOf := map[string]int{}
	for level, name := range f.Levels {
		levelOf[scorecard.Fold(name)] = level
	}
	var unknown []string
	rare := 0
	for _, names := range f.spec.Groups {
		var group []int
		for _, name := range names {
			switch level, found := levelOf[scorecard.Fold(name)]; {
			case !found:
				unknown = append(unknown, strconv.Quote(name))
			case byBin[level].allRows() < minNamedRows:
				rare++
			default:
				group = append(group, level)
			}
		}
		if len(group) > 0 {
			groups = append(groups, group)
		}
	}
	if len(unknown) > 0 {
		f.warn(warnIgnored, "%s: no application has %s of the spec's groups, so check the spelling", f.Name, listNames(unknown))
	}
	if rare > 0 {
		f.warn(warnIgnored, "%s: %d of the spec's categories have fewer than %d training rows, and fall in the other bin",
			f.Name, rare, minNamedRows)
	}
	return groups
}
