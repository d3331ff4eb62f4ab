package pointstable

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

var errNoRange = errors.New("no bin is a range; add one such as (-inf, inf)")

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

// joinRanges sorts the ranges from low to high, leaving the other bins where they
// are, and checks that each starts where the last one ends.
func (b *binner) joinRanges() error {
	b.closeLadder()
	b.findCodesAmongRanges()
	var ranges []entry
	var places []int
	for i, e := range b.entries {
		if e.Kind != scorecard.RangeBin {
			continue
		}
		if low, high := e.reach(); low >= high {
			return fmt.Errorf("%s holds no number; put the lower edge first", e)
		}
		ranges, places = append(ranges, e), append(places, i)
	}
	if len(ranges) == 0 {
		return errNoRange
	}
	slices.SortStableFunc(ranges, func(x, y entry) int {
		xLow, _ := x.reach()
		yLow, _ := y.reach()
		return cmp.Compare(xLow, yLow)
	})
	stretched := ""
	for i := range ranges[1:] {
		if err := b.assignSharedEdge(&ranges[i], &ranges[i+1]); err != nil {
			return err
		}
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

func (e entry) isLoneValue() bool {
	return e.counting && e.From != nil && e.To != nil && *e.From == *e.To
}

// findCodesAmongRanges turns a lone value that a range also takes, such as 0 beside
// [-inf, 300), into a special code, which is matched first. And it turns what looked like
// a code into a value if it fills a gap, as -1 does between <=-2 and 0.
func (b *binner) findCodesAmongRanges() {
	type interval struct{ low, high float64 }
	var ranges []interval
	highestStart := math.Inf(-1)
	for _, e := range b.entries {
		if e.From != nil {
			highestStart = max(highestStart, *e.From)
		}
		if e.Kind == scorecard.RangeBin && !e.isLoneValue() {
			low, high := e.reach()
			ranges = append(ranges, interval{low, high})
		}
	}
	slices.SortFunc(ranges, func(x, y interval) int { return cmp.Compare(x.low, y.low) })
	for i, e := range b.entries {
		if !e.isLoneValue() && !e.mayCount {
			continue
		}
		x := cmp.Or(e.Code, e.From)
		above := sort.Search(len(ranges), func(j int) bool { return ranges[j].low > *x })
		bin := scorecard.Bin{Points: e.Points, Unseen: e.Unseen, Reason: e.Reason}
		switch {
		case above > 0 && *x < ranges[above-1].high:
			bin.Kind, bin.Code = scorecard.SpecialBin, x
			b.entries[i].span = span{Bin: bin}
		case e.mayCount && above > 0 && *x < highestStart:
			bin.Kind, bin.From, bin.To, bin.IncludesTo = scorecard.RangeBin, x, x, true
			b.entries[i].span = span{Bin: bin, counting: true}
		}
	}
}

// assignSharedEdge gives the edge that 25 - 35 and 35 - 50 share to one of them. A
// label that spells out its end, as <=35 does, keeps it.
func (b *binner) assignSharedEdge(below, above *entry) error {
	shared := below.IncludesTo && above.From != nil && !above.ExcludesFrom && *below.To == *above.From
	switch {
	case !shared || (!below.counting && !above.counting) || below.isLoneValue():
	case b.closed == "":
		closed := fault.Named("closed", "CardOptions.Closed")
		return fault.Invalid("overlap between %s and %s, which both take %s; set %s to left if a range includes its lower edge, or to right if its upper",
			below, above, number(*below.To), closed)
	case !above.counting || (below.counting && b.closed == "left"):
		below.IncludesTo = false
	default:
		above.ExcludesFrom = true
	}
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
	takesTheRest := func(e entry) bool { return e.Kind == scorecard.OtherBin }
	cover := func(place int, bin scorecard.Bin) {
		e := entry{span: span{Bin: bin}}
		if at := slices.IndexFunc(b.entries, takesTheRest); at >= 0 {
			e.Points, e.Reason = b.entries[at].Points, b.entries[at].Reason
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
	b.entries = slices.DeleteFunc(b.entries, takesTheRest)
}
