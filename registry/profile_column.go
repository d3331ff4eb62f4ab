package registry

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/scorecard"
)

// FeatureProfile describes one column. Its counts and quantiles are of rows, and its bins use the sample weights.
type FeatureProfile struct {
	Feature string         `json:"feature"`
	Type    scorecard.Type `json:"type"`
	// Missing counts the applications without a value, and MissingNotFinanced the rejects among them.
	Missing            int `json:"missing"`
	MissingNotFinanced int `json:"missing_not_financed"`
	// Special counts those with one of the column's special codes, which are left out of Distinct and Spread.
	Special  int `json:"special"`
	Distinct int `json:"distinct"`
	// Commonest counts those who share the commonest value.
	Commonest int `json:"commonest"`
	// Spread is nil unless the column is numeric and has a value.
	Spread *Spread `json:"spread,omitempty"`
	// IV is the information value of the Bins. Those are fine and follow no trend, so a card's will have less.
	IV   float64            `json:"iv"`
	Bins []fitting.BinStats `json:"bins"`
	// Notes says what is wrong with the column, or keeps it off a card.
	Notes []string `json:"notes"`
}

// Spread describes a column's numbers. Each quantile is one of them: the lowest with at least that share at or below it.
type Spread struct {
	Min    float64 `json:"min"`
	P1     float64 `json:"p1"`
	P25    float64 `json:"p25"`
	Median float64 `json:"median"`
	P75    float64 `json:"p75"`
	P99    float64 `json:"p99"`
	Max    float64 `json:"max"`
	Mean   float64 `json:"mean"`
	// LowOutliers and HighOutliers count the numbers that lie over three interquartile ranges beyond a
	// quartile. Where the quartiles are equal, the 1st and 99th percentiles take their place.
	LowOutliers  int `json:"low_outliers"`
	HighOutliers int `json:"high_outliers"`
}

func profileColumn(c *fitting.Column, labels []fitting.Label, binned fitting.ColumnProfile, protected bool) FeatureProfile {
	f := FeatureProfile{Feature: c.Name, Type: c.Type, IV: binned.IV, Bins: orEmpty(binned.Bins), Notes: []string{}}
	values := make([]float64, 0, len(labels)) // a category stands as its code
	for row, label := range labels {
		switch {
		case c.Value(row).IsMissing():
			f.Missing++
			if label == fitting.Unknown {
				f.MissingNotFinanced++
			}
		case c.Type == scorecard.Categorical:
			values = append(values, float64(c.Codes[row]))
		case slices.Contains(c.Special, c.Numbers[row]):
			f.Special++
		default:
			values = append(values, c.Numbers[row])
		}
	}
	slices.Sort(values)
	start := 0
	for end := 1; end <= len(values); end++ {
		if end == len(values) || values[end] != values[start] {
			f.Distinct++
			f.Commonest = max(f.Commonest, end-start)
			start = end
		}
	}
	if c.Type == scorecard.Numeric && len(values) > 0 {
		f.Spread = spreadOf(values)
	}
	if protected {
		f.Notes = append(f.Notes, "protected, so no card may use it")
	}
	if binned.Screened != "" {
		f.Notes = append(f.Notes, binned.Screened)
	}
	f.Notes = append(f.Notes, f.faults(len(labels))...)
	return f
}

func spreadOf(sorted []float64) *Spread {
	quantile := func(percent int) float64 { return sorted[(percent*len(sorted)+99)/100-1] }
	s := &Spread{Min: sorted[0], P1: quantile(1), P25: quantile(25), Median: quantile(50), P75: quantile(75), P99: quantile(99),
		Max: quantile(100)}
	for _, x := range sorted {
		s.Mean += x / float64(len(sorted))
	}
	s.Mean = min(max(s.Mean, s.Min), s.Max) // rounding must not take it outside them
	low := s.P25
	high := s.P75
	if low == high {
		low = s.P1
		high = s.P99
	}
	if reach := 3 * (high - low); reach > 0 {
		s.LowOutliers = sort.SearchFloat64s(sorted, low-reach)
		s.HighOutliers = len(sorted) - sort.Search(len(sorted), func(i int) bool { return sorted[i] > high+reach })
	}
	return s
}

// faults lists what a modeller should look into before using the column.
func (f *FeatureProfile) faults(rows int) (notes []string) {
	const nearlyAll, mostly = 0.99, 0.5
	share := func(n int) float64 { return float64(n) / float64(rows) }
	switch {
	case f.Missing == rows:
		return []string{"empty"}
	case f.Commonest == rows:
		return []string{"constant"}
	case share(f.Commonest) >= nearlyAll:
		notes = append(notes, fmt.Sprintf("nearly constant: %d differ", rows-f.Commonest))
	case share(f.Missing) >= mostly:
		notes = append(notes, fmt.Sprintf("%.0f%% missing", math.Floor(100*share(f.Missing))))
	}
	// An outlier of a skewed amount is ordinary. One that is far beyond even the outer percentiles is often a code or a slip.
	const farBeyond = 5
	if s := f.Spread; s != nil && s.P99 > s.P1 {
		reach := farBeyond * (s.P99 - s.P1)
		if s.Min < s.P1-reach {
			notes = append(notes, "its lowest value is extreme")
		}
		if s.Max > s.P99+reach {
			notes = append(notes, "its highest value is extreme")
		}
	}
	return notes
}
