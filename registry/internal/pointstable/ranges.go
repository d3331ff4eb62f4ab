package pointstable

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/scorecard"
)

func edgeOr(edge *float64, open float64) float64 {
	if edge == nil {
		return open
	}
	return *edge
}

// reach returns a range as a half-open interval of floats.
func (e entry) reach() (low, high float64) {
	low, high = edgeOr(e.From, math.Inf(-1)), edgeOr(e.To, math.Inf(1))
	if e.ExcludesFrom {
		low = math.Nextafter(low, math.Inf(1))
	}
	if e.IncludesTo {
		high = math.Nextafter(high, math.Inf(1))
	}
	return low, high
}

// joinRanges sorts the ranges among the places that ranges hold, and checks that they meet.
func (b *binner) joinRanges() error {
	var ranges []entry
	var places []int
	for i, e := range b.entries {
		if low, high := e.reach(); e.Kind == scorecard.RangeBin && low >= high {
			return fmt.Errorf("%s holds no number; put the lower edge first", e)
		} else if e.Kind == scorecard.RangeBin {
			ranges, places = append(ranges, e), append(places, i)
		}
	}
	if len(ranges) == 0 {
		return errors.New("no bin is a range; add one such as (-inf, inf)")
	}
	slices.SortStableFunc(ranges, func(x, y entry) int {
		xLow, _ := x.reach()
		yLow, _ := y.reach()
		return cmp.Compare(xLow, yLow)
	})
	stretched := ""
	for i := range ranges[1:] {
		below, above := &ranges[i], ranges[i+1]
		_, end := below.reach()
		switch start, _ := above.reach(); {
		case end > start:
			return fmt.Errorf("overlap between %s and %s; let each value fall in one bin, as in [25, 40) and [40, 60), and write a code as special -9", below, above)
		case end < start && !countsOn(*below, above):
			return fmt.Errorf("gap between %s and %s; start each bin where the last one ends, as in [25, 40) and [40, 60)", below, above)
		case end < start:
			below.To, below.IncludesTo = above.From, false
			stretched = cmp.Or(stretched, below.String()+" as "+below.Label())
		}
	}
	if stretched != "" {
		b.warn("a value between two counted bins goes to the lower, so read %s", stretched)
	}
	for i, place := range places {
		b.entries[place] = ranges[i]
	}
	b.coverEnds(places[0], places[len(places)-1])
	return nil
}

// countsOn reports whether a bin starts one unit after another's end, as 25-39
// does after 18-24, and 5000 after 4999.99.
func countsOn(below, above entry) bool {
	if (!below.counting && !above.counting) || !below.IncludesTo || above.ExcludesFrom {
		return false
	}
	_, endDecimals, _ := strings.Cut(number(*below.To), ".")
	_, startDecimals, _ := strings.Cut(number(*above.From), ".")
	unit := math.Pow10(-max(len(endDecimals), len(startDecimals)))
	return math.Abs(*above.From-*below.To-unit) < unit/1000
}

// coverEnds gives bins to the numbers beyond the lowest and highest ranges. A
// catch-all row gives them, and missing values, its points.
func (b *binner) coverEnds(lowest, highest int) {
	bottom, top := b.entries[lowest], b.entries[highest]
	isOther := func(e entry) bool { return e.Kind == scorecard.OtherBin }
	cover := func(place int, bin scorecard.Bin) {
		e := entry{span: span{Bin: bin}}
		if at := slices.IndexFunc(b.entries, isOther); at >= 0 {
			e.Points = b.entries[at].Points
		} else {
			e = b.cautious(bin, "values in "+bin.Label())
		}
		b.entries = slices.Insert(b.entries, place, e)
	}
	if top.To != nil {
		cover(highest+1, scorecard.Bin{Kind: scorecard.RangeBin, From: top.To, ExcludesFrom: top.IncludesTo})
	}
	if bottom.From != nil {
		cover(lowest, scorecard.Bin{Kind: scorecard.RangeBin, To: bottom.From, IncludesTo: bottom.ExcludesFrom})
	}
	if b.has(scorecard.OtherBin) && !b.has(scorecard.MissingBin) {
		cover(len(b.entries), scorecard.Bin{Kind: scorecard.MissingBin})
	}
	b.entries = slices.DeleteFunc(b.entries, isOther)
}
