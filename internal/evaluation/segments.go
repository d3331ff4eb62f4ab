package evaluation

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/scorecard"
)

// Segments puts each row of a sample in one segment. A segment may be empty.
type Segments struct {
	Names []string
	// Of holds each row's segment, as a position in Names.
	Of []int32
}

const (
	// minNamedRows is the fewest rows for which a value is named. Results are stored
	// for good, so they must not repeat a value that could point to one person.
	minNamedRows = 5
	// maxCategories is how many categories get a segment each. The rarer ones share one.
	maxCategories = 30
	// A number with at most maxValues values has a segment for each. Any other is
	// cut into numberBands ranges of about equal count.
	maxValues, numberBands = 10, 5
)

// SegmentsOf segments rows by a column. Missing values and special codes have segments of their own.
func SegmentsOf(c *fitting.Column) (*Segments, error) {
	bins, rows := numberBins(c), len(c.Numbers)
	featureType := scorecard.Numeric
	if c.Type == scorecard.Categorical {
		bins, rows, featureType = categoryBins(c), len(c.Codes), scorecard.Categorical
	}
	bins = append(bins, scorecard.Bin{Kind: scorecard.MissingBin})
	lookup, err := scorecard.NewLookup(featureType, bins)
	if err != nil {
		return nil, fmt.Errorf("segmenting by %s: %w", c.Name, err)
	}
	s := &Segments{Of: make([]int32, rows)}
	for _, bin := range bins {
		s.Names = append(s.Names, segmentName(bin))
	}
	for row := range s.Of {
		s.Of[row] = int32(lookup.Index(c.Value(row)))
	}
	return s, nil
}

func segmentName(bin scorecard.Bin) string {
	switch {
	case bin.Kind == scorecard.SpecialBin:
		return scorecard.Number(*bin.Code).String()
	case bin.Kind == scorecard.RangeBin && bin.From == nil && bin.To == nil:
		return "(other)"
	}
	return bin.Label()
}

// categoryBins lists the commonest categories first.
func categoryBins(c *fitting.Column) []scorecard.Bin {
	counts := map[string]int{}
	for _, code := range c.Codes {
		if code >= 0 {
			counts[c.Levels[code]]++
		}
	}
	names := slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) })
	var bins []scorecard.Bin
	for _, name := range names[:min(len(names), maxCategories)] {
		if counts[name] >= minNamedRows {
			bins = append(bins, scorecard.Bin{Kind: scorecard.CategoryBin, Categories: []string{name}})
		}
	}
	return append(bins, scorecard.Bin{Kind: scorecard.OtherBin})
}

func numberBins(c *fitting.Column) []scorecard.Bin {
	numbers := slices.DeleteFunc(slices.Clone(c.Numbers), func(x float64) bool { return math.IsNaN(x) || slices.Contains(c.Special, x) })
	slices.Sort(numbers)
	bins, lone := []scorecard.Bin{{Kind: scorecard.RangeBin}}, slices.Clone(c.Special)
	if values := slices.Compact(slices.Clone(numbers)); len(values) <= maxValues {
		for _, x := range values {
			first := slices.Index(numbers, x)
			if last := first + minNamedRows - 1; last < len(numbers) && numbers[last] == x {
				lone = append(lone, x)
			}
		}
	} else {
		for k := 1; k < numberBands; k++ {
			edge, last := roundEdge(numbers[k*len(numbers)/numberBands]), &bins[len(bins)-1]
			if edge > numbers[0] && (last.From == nil || edge > *last.From) {
				last.To = &edge
				bins = append(bins, scorecard.Bin{Kind: scorecard.RangeBin, From: &edge})
			}
		}
	}
	for _, x := range lone {
		bins = append(bins, scorecard.Bin{Kind: scorecard.SpecialBin, Code: &x})
	}
	return bins
}

// roundEdge keeps four significant digits, which is enough to tell years apart.
func roundEdge(x float64) float64 {
	rounded, err := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 4, 64), 64)
	if err != nil {
		return x // rounding went past the largest number
	}
	return rounded
}

// periodNames spells the period that holds a time, so that the names sort by date.
var periodNames = map[string]func(time.Time) string{
	"month":   func(t time.Time) string { return t.Format("2006-01") },
	"quarter": func(t time.Time) string { return fmt.Sprintf("%04d-Q%d", t.Year(), (t.Month()+2)/3) },
	"year":    func(t time.Time) string { return t.Format("2006") },
}

// SegmentsByPeriod segments rows by the "month", "quarter" or "year" of their dates,
// which are in Unix seconds. It returns nil for any other word.
func SegmentsByPeriod(period string, dates []int64) *Segments {
	name := periodNames[period]
	if name == nil {
		return nil
	}
	const day = 24 * 60 * 60
	nameOfDay := map[int64]string{}
	dayOf := func(date int64) int64 { return int64(math.Floor(float64(date) / day)) }
	for _, date := range dates {
		if nameOfDay[dayOf(date)] == "" {
			nameOfDay[dayOf(date)] = name(time.Unix(date, 0).UTC())
		}
	}
	s := &Segments{Names: slices.Compact(slices.Sorted(maps.Values(nameOfDay))), Of: make([]int32, len(dates))}
	for row, date := range dates {
		position, _ := slices.BinarySearch(s.Names, nameOfDay[dayOf(date)])
		s.Of[row] = int32(position)
	}
	return s
}
