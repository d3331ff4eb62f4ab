package fitting

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/scorebook/scorebook/scorecard"
)

// The words that [FeatureSpec].Missing and Unseen take, besides a value of the feature.
const (
	lowestPoints  = "lowest"
	neutralPoints = "neutral"
)

// neighbourPoints is the rule for a range that training left empty. It is not for specs.
const neighbourPoints = "(neighbour)"

// isEmpty reports whether nothing in training speaks for a range or a group. A smooth curve reaches those that hold only rejects.
func (f *feature) isEmpty(bin int) bool {
	t := f.byBin[bin]
	return t.Rows == 0 && (f.effect == nil || t.rejectedRows == 0)
}

// riskierNeighbour returns the lower points of the nearest ranges, on each side, that are not empty. If there is none it returns lowest.
func (f *feature) riskierNeighbour(bin int, fitted []scorecard.Bin, lowest float64) float64 {
	var points []float64
	for _, step := range []int{-1, 1} {
		for other := bin + step; other >= 0 && other <= len(f.edges); other += step {
			if !f.isEmpty(other) {
				points = append(points, fitted[other].Points)
				break
			}
		}
	}
	if len(points) == 0 {
		return lowest
	}
	return slices.Min(points)
}

// leastShownRows returns the financed rows from which training counts as having
// shown missing values, or a special code: those that any bin needs. Raw has no
// such limit, so that its card is its coefficients.
func (s *fitState) leastShownRows() int {
	if s.options.Encoding == Raw {
		return 1
	}
	return max(minNamedRows, min(steadyRows, s.train.total.Rows/20))
}

// fallback returns the rule that gives a bin its points, or "" if the fit does.
// The rule is lowestPoints, neutralPoints, or a value whose points the bin shares.
func (s *fitState) fallback(f *feature, bin int) string {
	if s.options.Method == MethodRelease1 {
		return ""
	}
	rule, shown := "", f.byBin[bin].Rows >= s.leastShownRows()
	switch {
	case bin == f.numBins()-1:
		rule = f.spec.Missing
	case !f.numeric() && bin == len(f.groups):
		// The other bin stands for unseen categories, unless it also holds known ones.
		rule, shown = f.spec.Unseen, shown && f.otherHoldsKnown
	case f.numeric() && bin > len(f.edges): // a special code
		if !shown {
			rule = f.spec.Unseen
		}
	case s.options.Method <= methodRelease2 || f.linear || !f.isEmpty(bin):
		return ""
	case f.numeric():
		return neighbourPoints
	default:
		return lowestPoints
	}
	switch {
	case rule != "" || shown:
		return rule
	case !s.rejectsShow(f, bin):
		return lowestPoints
	case f.effect[bin] > 0: // no inference earns more than the average
		return neutralPoints
	}
	return ""
}

// rejectsShow reports whether anchored can infer the points of missing values, or of a
// special code, from the rejects who had them. Features often go missing together, as when
// a bureau has no file, and the lowest points on each would count that one fact many times.
func (s *fitState) rejectsShow(f *feature, bin int) bool {
	isOther := !f.numeric() && bin == len(f.groups)
	return !isOther && s.curves != nil && s.curves.isBorneOut() && f.byBin[bin].rejectedRows >= s.leastShownRows()
}

// applyFallbacks gives the bins that have a rule their points. It follows the fit and
// changes no other points: a rule is a choice to be careful, and not an estimate.
func (s *fitState) applyFallbacks(f *feature, onCard *scorecard.Feature) {
	fitted := slices.Clone(onCard.Bins)
	lowest, neutral := math.Inf(1), 0.0
	for bin, t := range f.byBin {
		lowest, neutral = min(lowest, fitted[bin].Points), neutral+fitted[bin].Points*t.all()/s.train.total.all()
	}
	if f.linear {
		low, high := f.span(s.train)
		lowest = min(lowest, onCard.Slope*(low-f.center), onCard.Slope*(high-f.center))
	}
	for bin := range onCard.Bins {
		switch rule := s.fallback(f, bin); {
		case scorecard.Fold(rule) == "":
		case rule == neighbourPoints:
			onCard.Bins[bin].Points = f.riskierNeighbour(bin, fitted, lowest)
		case scorecard.Fold(rule) == lowestPoints:
			onCard.Bins[bin].Points = lowest
		case scorecard.Fold(rule) == neutralPoints:
			onCard.Bins[bin].Points = neutral
		default:
			joined, value, _ := f.binOf(rule) // checked by applySpecValues
			onCard.Bins[bin].Points = fitted[joined].Points
			if s.fallback(f, joined) == neighbourPoints {
				onCard.Bins[bin].Points = f.riskierNeighbour(joined, fitted, lowest)
			}
			if f.linear && joined == 0 {
				onCard.Bins[bin].Points += onCard.Slope * (value - f.center)
			}
		}
	}
}

// span returns a number's lowest and highest value in a sample, or its centre if it has none.
func (f *feature) span(s *sample) (low, high float64) {
	if f.spanned == nil {
		low, high = f.center, f.center
		for _, row := range s.rows {
			if x := f.Numbers[row]; (x < low || x > high) && f.isQuantity(x) {
				low, high = min(low, x), max(high, x)
			}
		}
		f.spanned = &[2]float64{low, high}
	}
	return f.spanned[0], f.spanned[1]
}

// binOf finds the bin of a value written in a spec, which must be a number or a
// category that the card names.
func (f *feature) binOf(text string) (bin int, number float64, err error) {
	if !f.numeric() {
		bin = slices.IndexFunc(f.groups, func(group []string) bool {
			return slices.ContainsFunc(group, func(name string) bool { return scorecard.Fold(name) == scorecard.Fold(text) })
		})
		if bin < 0 {
			return 0, 0, fmt.Errorf("%q is not a category with a bin on the card", text)
		}
		return bin, 0, nil
	}
	number, err = strconv.ParseFloat(scorecard.Fold(text), 64)
	if err != nil || !isFinite(number) {
		return 0, 0, fmt.Errorf("%q is not a number", text)
	}
	if k := slices.Index(f.special, number); k >= 0 {
		return len(f.edges) + 1 + k, number, nil
	}
	bin, onEdge := slices.BinarySearch(f.edges, number)
	if onEdge {
		bin++
	}
	return bin, number, nil
}
