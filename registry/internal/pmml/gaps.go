package pmml

import (
	"fmt"
	"math"
	"slices"

	"github.com/scorebook/scorebook/scorecard"
)

// matchStretches returns the attribute for the numbers below the first edge, between each two edges, and above the last.
// It refuses a gap between two ranges. Between the values of a list, such as the codes 2 and 5, there is none.
func (b *binner) matchStretches(edges []float64) ([]int, error) {
	stretches := []int{b.match(scorecard.Number(math.Nextafter(-math.MaxFloat64, 0)))}
	var steps []int // the unmatched stretches between two neighbouring whole numbers
	for i, edge := range edges {
		stretches = append(stretches, b.match(justAbove(edge)))
		if stretches[i+1] == unmatched && i+1 < len(edges) && edge == math.Trunc(edge) && edges[i+1] == edge+1 {
			steps = append(steps, i+1)
		}
	}
	if !b.hasRanges {
		return stretches, nil
	}
	if b.counts(edges, steps) {
		for _, i := range steps {
			stretches[i] = b.match(scorecard.Number(edges[i-1]))
		}
		if len(steps) > 0 && !b.isWhole {
			b.assumed = fmt.Sprintf("it seems to count, so a value between %s and %s goes with the lower",
				number(edges[steps[0]-1]), number(edges[steps[0]]))
		}
	}
	isMatched := func(matched int) bool { return matched != unmatched }
	firstMatched := slices.IndexFunc(stretches, isMatched)
	lastMatched := len(stretches) - 1
	for lastMatched > 0 && !isMatched(stretches[lastMatched]) {
		lastMatched--
	}
	for i := 1; i < len(edges); i++ {
		_, isValid := b.prepare(justAbove(edges[i-1]))
		startsGap := isValid && !isMatched(stretches[i])
		if startsGap && firstMatched >= 0 && firstMatched < i && i < lastMatched {
			return nil, fmt.Errorf("gap between %s and %s, where no Attribute matches; start each range where the last one ends, "+
				"or give a count the dataType integer", number(edges[i-1]), number(edges[i]))
		}
	}
	return stretches, nil
}

func justAbove(edge float64) scorecard.Value {
	return scorecard.Number(math.Nextafter(edge, math.Inf(1)))
}

// counts reports whether ranges such as <= 18 and >= 19 are those of a count, and so leave no gap. Many programs call every
// number a double, so the type seldom tells. A lone step among small numbers, as from 0 to 1, may well be a gap in a ratio.
func (b *binner) counts(edges []float64, steps []int) bool {
	const small = 10
	switch {
	case b.isWhole:
		return true
	case b.hasFractions || slices.ContainsFunc(edges, func(edge float64) bool { return edge != math.Trunc(edge) }):
		return false
	}
	return len(steps) > 1 || len(steps) == 1 && math.Abs(edges[steps[0]]) > small
}
