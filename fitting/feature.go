package fitting

import (
	"math"
	"slices"

	"github.com/scorebook/scorebook/fitting/internal/binning"
	"github.com/scorebook/scorebook/scorecard"
)

// A feature is a column with the bins learnt for it. A numeric one's bins are its
// ranges, its special codes, then missing; a categorical one's are its groups,
// other, then missing. A bin's position is its code, and fits in a byte.
type feature struct {
	*Column
	spec  FeatureSpec
	named bool // the user chose it, so automatic selection leaves it be

	edges    []float64
	special  []float64
	groups   [][]string
	levelBin []uint8 // by category code + 1, so that missing comes first
	trend    Trend

	// otherHoldsKnown is set if the other bin holds a category common enough to name.
	otherHoldsKnown bool
	reasons         []string // by bin, from the spec

	// A linear feature is a raw number. It has one range, and enters less center.
	linear  bool
	center  float64
	spanned *[2]float64 // kept by span

	// Under the smooth encoding a feature enters as its effect, which has variance 1
	// over all applicants. Its coefficient b costs penalty·b²/2 in log-likelihood.
	effect  *[256]float64
	penalty float64

	byBin []binCounts // by bin, of the training rows
	woe   [256]float64
	iv    float64
	warnings
}

// unbinned returns a feature for the same column and spec, with no bins yet.
func (f *feature) unbinned() *feature {
	return &feature{Column: f.Column, spec: f.spec, named: f.named, special: f.specialCodes()}
}

// specialCodes returns the column's special codes in order, each once.
func (c *Column) specialCodes() (codes []float64) {
	for _, code := range c.Special {
		if isFinite(code) && !slices.Contains(codes, code) {
			codes = append(codes, code)
		}
	}
	slices.Sort(codes)
	return codes
}

func (f *feature) numeric() bool { return f.Type == scorecard.Numeric }

func (f *feature) numBins() int {
	if f.numeric() {
		return len(f.edges) + 1 + len(f.special) + 1
	}
	return len(f.groups) + 2
}

// bins returns the card's bins, without points.
func (f *feature) bins() []scorecard.Bin {
	var bins []scorecard.Bin
	if f.numeric() {
		bins = make([]scorecard.Bin, len(f.edges)+1)
		for i := range bins {
			bins[i].Kind = scorecard.RangeBin
		}
		for i := range f.edges {
			bins[i].To, bins[i+1].From = &f.edges[i], &f.edges[i]
		}
		for i := range f.special {
			bins = append(bins, scorecard.Bin{Kind: scorecard.SpecialBin, Code: &f.special[i]})
		}
	} else {
		for _, group := range f.groups {
			bins = append(bins, scorecard.Bin{Kind: scorecard.CategoryBin, Categories: group})
		}
		bins = append(bins, scorecard.Bin{Kind: scorecard.OtherBin})
	}
	bins = append(bins, scorecard.Bin{Kind: scorecard.MissingBin})
	for i, t := range f.byBin {
		// A smooth curve reaches the ranges and groups that hold only rejects.
		reached := f.effect != nil && t.rejectedRows > 0 && (bins[i].Kind == scorecard.RangeBin || bins[i].Kind == scorecard.CategoryBin)
		bins[i].Unseen = t.Rows == 0 && !reached
	}
	for i, reason := range f.reasons {
		bins[i].Reason = reason
	}
	return bins
}

// encode returns each row's bin, as [scorecard.Lookup] finds it. For a linear
// feature whose rows are all plain numbers it returns nil.
func (f *feature) encode(rows []int32) []uint8 {
	if f.linear && len(f.special) == 0 && isFinite(sumAt(f.Numbers, rows)) {
		return nil
	}
	codes := make([]uint8, len(rows))
	if !f.numeric() {
		levels, levelBin := f.Codes, f.levelBin
		for i, row := range rows {
			codes[i] = levelBin[levels[row]+1]
		}
		return codes
	}
	binning.NewLocator(f.edges).Encode(codes, f.Numbers, rows, uint8(f.numBins()-1))
	for k, code := range f.special {
		for i, row := range rows {
			if f.Numbers[row] == code {
				codes[i] = uint8(len(f.edges) + 1 + k)
			}
		}
	}
	return codes
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func sumAt(values []float64, rows []int32) float64 {
	var s0, s1, s2, s3 float64
	for ; len(rows) >= 4; rows = rows[4:] {
		s0 += values[rows[0]]
		s1 += values[rows[1]]
		s2 += values[rows[2]]
		s3 += values[rows[3]]
	}
	for _, row := range rows {
		s0 += values[row]
	}
	return (s0 + s1) + (s2 + s3)
}

// isQuantity reports whether x is neither missing nor a special code.
func (c *Column) isQuantity(x float64) bool { return isFinite(x) && !slices.Contains(c.Special, x) }

// occupied returns the number of bins that hold financed rows.
func (f *feature) occupied() (n int) {
	for _, t := range f.byBin {
		if t.Rows > 0 {
			n++
		}
	}
	return n
}

// populated returns the number of bins that hold any applicant.
func (f *feature) populated() (n int) {
	for _, t := range f.byBin {
		if t.allRows() > 0 {
			n++
		}
	}
	return n
}

// weigh sets the weights of evidence and the information value from the counts by bin.
func (f *feature) weigh(total binning.Count) {
	for bin, t := range f.byBin {
		woe, iv := t.Evidence(total)
		f.woe[bin], f.iv = woe, f.iv+iv
	}
}

// analysis describes the feature's bins, whose counts are of the given sample.
func (f *feature) analysis(counted *sample) Characteristic {
	total := counted.total.Count
	c := Characteristic{Feature: f.Name, IV: f.iv, Trend: f.trend}
	for i, bin := range f.bins() {
		t := f.byBin[i]
		stats := BinStats{Bin: bin.Label(), Rows: t.Rows, Good: t.Good, Bad: t.Bad, NotFinanced: t.rejected}
		if counted.hasBothClasses() {
			stats.WoE, stats.IV = t.Evidence(total)
		}
		if t.Rows > 0 {
			stats.Share = t.Weight() / total.Weight()
			stats.BadRate = new(t.Bad / t.Weight())
		}
		c.Bins = append(c.Bins, stats)
	}
	return c
}

// characteristic is the analysis of a card's feature, with what each bin's points rest on.
func (s *fitState) characteristic(f *feature) Characteristic {
	c := f.analysis(s.train)
	for i, bin := range f.bins() {
		switch {
		case s.fallback(f, i) != "" || bin.Unseen && !s.rejectsShow(f, i):
			c.Bins[i].RestsOn = OnRule
		case f.byBin[i].restsOnInference():
			c.Bins[i].RestsOn = OnInference
		default:
			c.Bins[i].RestsOn = OnLoans
		}
	}
	return c
}
