package registry

import (
	"context"
	"math"
	"slices"
	"sort"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/monitor"
	"github.com/scorebook/scorebook/scorecard"
)

// ValidationFeature is one of a card's features, on the first sample of a [Validation].
type ValidationFeature struct {
	Feature string `json:"feature"`
	Formula string `json:"formula,omitempty"`
	// IV is the information value of the card's own bins. It is nil for a feature with a slope.
	IV   *float64        `json:"iv"`
	Bins []ValidationBin `json:"bins"`
	// PSI has the feature's population stability index in each sample but the first, against the first.
	PSI []float64 `json:"psi"`
}

// ValidationBin counts a bin's applicants, as sums of their sample weights.
type ValidationBin struct {
	Bin         string  `json:"bin"`
	Points      float64 `json:"points"`
	Good        float64 `json:"good"`
	Bad         float64 `json:"bad"`
	NotFinanced float64 `json:"not_financed"`
	// InferredGood and InferredBad share out the rejects to whom the strategy gave a label.
	InferredGood float64 `json:"inferred_good"`
	InferredBad  float64 `json:"inferred_bad"`
	// BadRate and WoE rest on the loans alone. OverallBadRate counts the inferred labels too.
	BadRate        *float64 `json:"bad_rate"`
	OverallBadRate *float64 `json:"overall_bad_rate"`
	WoE            *float64 `json:"woe"`
	// RestsOn is empty unless the fit recorded it.
	RestsOn fitting.Support `json:"rests_on,omitempty"`
}

func (v *validator) analyseFeatures(ctx context.Context) error {
	const mostCorrelated = 100
	points := mapSlice(v.samples, v.pointsOf)
	for i, f := range v.detail.Card.Definition().Features {
		if err := ctx.Err(); err != nil {
			return err
		}
		analysed, err := v.analyseFeature(f, i, points)
		if err != nil {
			return err
		}
		v.Features = append(v.Features, analysed)
	}
	if len(v.Features) <= mostCorrelated {
		v.Correlations = correlations(v.samples[0].data, points[0].points)
	}
	return nil
}

// featurePoints has where a sample's rows fall on a card, by feature and then by row.
type featurePoints struct {
	bins   [][]int32
	points [][]float64
}

func (v *validator) pointsOf(s *scoredSample) featurePoints {
	var placed featurePoints
	var lookups []*scorecard.Lookup
	for _, f := range v.detail.Card.Definition().Features {
		lookup, _ := scorecard.NewLookup(f.Type, f.Bins) // the card has passed this check
		lookups = append(lookups, lookup)
		placed.bins = append(placed.bins, make([]int32, len(s.scores)))
		placed.points = append(placed.points, make([]float64, len(s.scores)))
	}
	valuesOf := v.card.rowsOf(s.data)
	var earned []float64
	for row := range s.scores {
		values := valuesOf(row)
		earned = v.detail.Card.AppendPoints(earned[:0], values)
		for i, lookup := range lookups {
			placed.bins[i][row] = int32(lookup.Index(values[i]))
			placed.points[i][row] = earned[i]
		}
	}
	return placed
}

func (v *validator) analyseFeature(f scorecard.Feature, position int, bySample []featurePoints) (ValidationFeature, error) {
	analysed := ValidationFeature{Feature: f.Name, Formula: f.Formula, PSI: []float64{}}
	analysed.Bins = v.samples[0].countBins(f, bySample[0].bins[position])
	iv := weighBins(analysed.Bins, v.storedAnalysis(f.Name))
	count := func(sample int) []float64 {
		return relativeCounts(v.samples[sample].data, len(f.Bins), func(row int) int { return int(bySample[sample].bins[position][row]) })
	}
	if f.Slope == 0 && len(f.Products) == 0 {
		analysed.IV = &iv
	} else {
		bands := decilesOf(bySample[0].points[position])
		count = func(sample int) []float64 {
			return bands.count(v.samples[sample].data, bySample[sample].points[position])
		}
	}
	for sample := 1; sample < len(v.samples); sample++ {
		psi, err := stabilityIndex(count(0), count(sample))
		if err != nil {
			return analysed, err
		}
		analysed.PSI = append(analysed.PSI, psi)
	}
	return analysed, nil
}

// storedAnalysis returns the fit's own analysis of a feature's bins, or nil.
func (v *validator) storedAnalysis(feature string) []fitting.BinStats {
	if v.detail.Summary == nil {
		return nil
	}
	for _, c := range v.detail.Summary.Characteristics {
		if c.Feature == feature {
			return c.Bins
		}
	}
	return nil
}

func (s *scoredSample) countBins(f scorecard.Feature, binOf []int32) []ValidationBin {
	bins := mapSlice(f.Bins, func(b scorecard.Bin) ValidationBin { return ValidationBin{Bin: b.Label(), Points: b.Points} })
	for row, label := range s.data.Labels {
		bin := &bins[binOf[row]]
		weight := weightOf(s.data, row)
		switch label {
		case fitting.Good:
			bin.Good += weight
		case fitting.Bad:
			bin.Bad += weight
		case fitting.Unknown:
			bin.NotFinanced += weight
			if s.labels != nil && s.labels[row].Weight > 0 {
				bin.InferredBad += weight * s.labels[row].Bad
				bin.InferredGood += weight * (1 - s.labels[row].Bad)
			}
		}
	}
	for i := range bins {
		b := &bins[i]
		b.BadRate = rateOf(b.Bad, b.Good+b.Bad)
		b.OverallBadRate = rateOf(b.Bad+b.InferredBad, b.Good+b.Bad+b.InferredGood+b.InferredBad)
	}
	return bins
}

// weighBins gives bins their weights of evidence, and returns their information value. It takes the
// fit's own where there are any, since those are smoothed. Otherwise a bin needs both goods and bads.
func weighBins(bins []ValidationBin, stored []fitting.BinStats) (iv float64) {
	var good, bad float64
	for _, b := range bins {
		good += b.Good
		bad += b.Bad
	}
	for i := range bins {
		switch b := &bins[i]; {
		case len(stored) == len(bins):
			b.RestsOn = stored[i].RestsOn
			iv += stored[i].IV
			if stored[i].Rows > 0 {
				b.WoE = new(stored[i].WoE)
			}
		case b.Good > 0 && b.Bad > 0:
			b.WoE = new(math.Log(b.Good / good / (b.Bad / bad)))
			iv += (b.Good/good - b.Bad/bad) * *b.WoE
		}
	}
	return iv
}

// correlations returns Pearson's, by weight, between each pair of columns. It overwrites them.
func correlations(data *fitting.Dataset, columns [][]float64) [][]*float64 {
	varies := mapSlice(columns, func(column []float64) bool { return standardise(data, column) })
	matrix := make([][]*float64, len(columns))
	for i := range columns {
		matrix[i] = make([]*float64, len(columns))
		for j := range i + 1 {
			if !varies[i] || !varies[j] {
				continue
			}
			product := 0.0
			for row, x := range columns[i] {
				product += x * columns[j][row]
			}
			matrix[i][j] = new(min(max(product, -1), 1))
			matrix[j][i] = matrix[i][j]
		}
	}
	return matrix
}

// standardise centres and scales a column in place, so that the sum of the products of
// two such columns is their correlation. It returns false for one that does not vary.
func standardise(data *fitting.Dataset, column []float64) bool {
	if slices.Min(column) == slices.Max(column) {
		return false
	}
	var total, sum, squares float64
	for row, x := range column {
		total += weightOf(data, row)
		sum += weightOf(data, row) * x
	}
	for row := range column {
		column[row] = (column[row] - sum/total) * math.Sqrt(weightOf(data, row))
		squares += column[row] * column[row]
	}
	for row := range column {
		column[row] /= math.Sqrt(squares)
	}
	return squares > 0 && !math.IsInf(squares, 0)
}

// deciles holds the distinct edges that cut some numbers into ten bands of about equal count. An edge starts a band.
type deciles []float64

func decilesOf(numbers []float64) (edges deciles) {
	sorted := slices.Sorted(slices.Values(numbers))
	for tenth := 1; tenth < 10; tenth++ {
		edges = append(edges, sorted[tenth*len(sorted)/10])
	}
	return slices.Compact(edges)
}

func (d deciles) count(data *fitting.Dataset, numbers []float64) []float64 {
	return relativeCounts(data, len(d)+1, func(row int) int {
		return sort.Search(len(d), func(i int) bool { return d[i] > numbers[row] })
	})
}

// relativeCounts sums the weights in each bin, scaled so that they add up to the number of rows.
func relativeCounts(data *fitting.Dataset, bins int, binOf func(row int) int) []float64 {
	counts := make([]float64, bins)
	total := 0.0
	for row := range data.Labels {
		counts[binOf(row)] += weightOf(data, row)
		total += weightOf(data, row)
	}
	return mapSlice(counts, func(weight float64) float64 { return weight / total * float64(len(data.Labels)) })
}

func stabilityIndex(expected, actual []float64) (float64, error) {
	counts := make([]monitor.Count, len(expected))
	for i := range counts {
		counts[i] = monitor.Count{Expected: expected[i], Actual: actual[i]}
	}
	stability, err := monitor.PSI(counts, monitor.BreachPSI, 1)
	return stability.PSI, err
}
