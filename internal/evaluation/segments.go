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
	census := NewCensus(c.Type == scorecard.Categorical, c.Special)
	s := &Segments{Of: make([]int32, max(len(c.Numbers), len(c.Codes)))}
	for row := range s.Of {
		census.Add(c.Value(row), 1)
	}
	segmenter, err := census.Segmenter()
	if err != nil {
		return nil, fmt.Errorf("segmenting by %s: %w", c.Name, err)
	}
	s.Names = segmenter.Names
	for row := range s.Of {
		s.Of[row] = int32(segmenter.Of(c.Value(row)))
	}
	return s, nil
}

// Segmenter finds a value's segment.
type Segmenter struct {
	Names  []string
	lookup *scorecard.Lookup
}

// Of returns the segment's position in Names.
func (s *Segmenter) Of(v scorecard.Value) int { return s.lookup.Index(v) }

// Segmenter forms the segments of the values that have been counted.
func (c *Census) Segmenter() (*Segmenter, error) {
	featureType, makeBins := scorecard.Numeric, c.numberBins
	if c.categorical {
		featureType, makeBins = scorecard.Categorical, c.categoryBins
	}
	bins := append(makeBins(), scorecard.Bin{Kind: scorecard.MissingBin})
	lookup, err := scorecard.NewLookup(featureType, bins)
	s := &Segmenter{lookup: lookup}
	for _, bin := range bins {
		s.Names = append(s.Names, segmentName(bin))
	}
	return s, err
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
func (c *Census) categoryBins() []scorecard.Bin {
	categories := slices.DeleteFunc(slices.Clone(c.Counts), func(n Count) bool { return scorecard.Fold(n.Value.String()) == "" })
	slices.SortFunc(categories, func(a, b Count) int { return cmp.Or(b.Rows-a.Rows, cmp.Compare(a.Value.String(), b.Value.String())) })
	var bins []scorecard.Bin
	for _, category := range categories[:min(len(categories), maxCategories)] {
		if category.Rows >= minNamedRows {
			bins = append(bins, scorecard.Bin{Kind: scorecard.CategoryBin, Categories: []string{category.Value.String()}})
		}
	}
	return append(bins, scorecard.Bin{Kind: scorecard.OtherBin})
}

type countedNumber struct {
	x    float64
	rows int
}

func (c *Census) numberBins() []scorecard.Bin {
	var numbers []countedNumber
	for _, count := range c.Counts {
		if x, isNumber := count.Value.Float(); isNumber && !slices.Contains(c.special, x) {
			numbers = append(numbers, countedNumber{x, count.Rows})
		}
	}
	slices.SortFunc(numbers, func(a, b countedNumber) int { return cmp.Compare(a.x, b.x) })
	bins, lone := []scorecard.Bin{{Kind: scorecard.RangeBin}}, slices.Clone(c.special)
	if len(numbers) > maxValues {
		bins = bands(numbers)
	} else {
		for _, number := range numbers {
			if number.rows >= minNamedRows {
				lone = append(lone, number.x)
			}
		}
	}
	for _, x := range lone {
		bins = append(bins, scorecard.Bin{Kind: scorecard.SpecialBin, Code: &x})
	}
	return bins
}

// bands cuts sorted numbers into ranges of about equal count.
func bands(numbers []countedNumber) []scorecard.Bin {
	rows := 0
	for _, number := range numbers {
		rows += number.rows
	}
	bins := []scorecard.Bin{{Kind: scorecard.RangeBin}}
	passed, k := 0, 1
	for _, number := range numbers {
		passed += number.rows
		for ; k < numberBands && k*rows/numberBands < passed; k++ {
			edge, last := roundEdge(number.x), &bins[len(bins)-1]
			if edge > numbers[0].x && (last.From == nil || edge > *last.From) {
				last.To = &edge
				bins = append(bins, scorecard.Bin{Kind: scorecard.RangeBin, From: &edge})
			}
		}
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
