// Package evaluation measures cards against known outcomes. It compares several on
// one sample, recalibrates one, and checks one that was made elsewhere. It reads
// and stores nothing itself.
//
// Weights are sampling weights: they enter every estimate, and intervals rest on
// the number of rows. Every interval is two-sided at 95%.
package evaluation

import (
	"cmp"
	"slices"

	"github.com/scorebook/scorebook/fitting"
)

// Sample is the applicants on whom cards are measured. Each slice has an element for each.
type Sample struct {
	// Labels is [fitting.Unknown] for a reject, who counts in approval rates only.
	Labels []fitting.Label
	// Weights and Amounts may be nil, which means 1 throughout.
	Weights, Amounts []float64
}

func (s Sample) weight(row int32) float64 {
	if s.Weights == nil {
		return 1
	}
	return s.Weights[row]
}

func (s Sample) isLoan(row int32) bool { return s.Labels[row] != fitting.Unknown }

// bad is the outcome as a number: 1 for a bad loan, and otherwise 0.
func (s Sample) bad(row int32) float64 {
	if s.Labels[row] == fitting.Bad {
		return 1
	}
	return 0
}

// Model is a card's scores of a sample. A higher score is safer.
type Model struct {
	Name   string
	Scores []float64
	PBad   func(score float64) float64
}

// Economics is what a good loan earns and a bad one loses, per unit of amount.
type Economics struct{ Gain, Loss float64 }

// Result is one model's figures on the whole sample, and on each segment.
type Result struct {
	Model string `json:"model"`
	Figures
	Segments []SegmentFigures `json:"segments,omitempty"`
}

// SegmentFigures is one model's figures on one segment.
type SegmentFigures struct {
	Segment string `json:"segment"`
	Figures
}

// Figures measures one model on some loans.
type Figures struct {
	// Rows counts the loans and Bad the bad ones, without their weights.
	Rows int `json:"rows"`
	Bad  int `json:"bad"`
	// Gini, its interval and KS are nil unless there are both good and bad loans.
	Gini     *float64 `json:"gini"`
	GiniLow  *float64 `json:"gini_low"`
	GiniHigh *float64 `json:"gini_high"`
	KS       *float64 `json:"ks"`
	Brier    float64  `json:"brier"`
	LogScore float64  `json:"log_score"`
	Calibration
	// Profit is per loan of the sample, approving where p_bad is below break-even.
	Profit float64 `json:"profit"`
	// Difference is nil for the first model, with which the others are compared.
	Difference *Difference `json:"difference,omitempty"`
	Bands      []Band      `json:"bands"`
	Cutoffs    []Cutoff    `json:"cutoffs"`
}

// Compare measures each model, and compares each after the first with the first, loan
// by loan. The sample must hold a loan. Segments may be nil, and one without a loan is left out.
func Compare(sample Sample, models []Model, economics Economics, segments *Segments) ([]Result, error) {
	results := make([]Result, len(models))
	var baseline []*ranking
	for i, model := range models {
		whole := rank(sample, model)
		rankings := append([]*ranking{whole}, whole.split(segments)...)
		if i == 0 {
			baseline = rankings
		}
		for part, r := range rankings {
			if len(r.loans) == 0 {
				continue
			}
			figures, err := r.figures(economics)
			if err != nil {
				return nil, err
			}
			if i > 0 {
				figures.Difference = r.difference(baseline[part], economics)
			}
			if r == whole {
				results[i] = Result{Model: model.Name, Figures: figures}
			} else {
				results[i].Segments = append(results[i].Segments, SegmentFigures{segments.Names[part-1], figures})
			}
		}
	}
	return results, nil
}

// A ranking is some rows of a sample in the order of one model's scores, riskiest first.
type ranking struct {
	Sample
	scores, pBad []float64 // by row of the sample
	// applicants holds the rows, and loans those of them that have an outcome.
	applicants, loans []int32
	// area is the area under the ROC curve, or nil without both good and bad loans.
	area *area
}

func rank(sample Sample, model Model) *ranking {
	r := &ranking{Sample: sample, scores: model.Scores, pBad: make([]float64, len(model.Scores)),
		applicants: make([]int32, len(model.Scores))}
	for row, score := range model.Scores {
		r.applicants[row], r.pBad[row] = int32(row), model.PBad(score)
	}
	slices.SortFunc(r.applicants, func(a, b int32) int { return cmp.Or(cmp.Compare(r.scores[a], r.scores[b]), cmp.Compare(a, b)) })
	r.measure(make([]float64, len(r.scores)))
	return r
}

// split returns a ranking of each segment's rows.
func (r *ranking) split(segments *Segments) []*ranking {
	if segments == nil {
		return nil
	}
	parts := make([]*ranking, len(segments.Names))
	for i := range parts {
		parts[i] = &ranking{Sample: r.Sample, scores: r.scores, pBad: r.pBad}
	}
	for _, row := range r.applicants {
		part := parts[segments.Of[row]]
		part.applicants = append(part.applicants, row)
	}
	influence := make([]float64, len(r.scores)) // shared, since no row is in two segments
	for _, part := range parts {
		part.measure(influence)
	}
	return parts
}

func (r *ranking) measure(influence []float64) {
	for _, row := range r.applicants {
		if r.isLoan(row) {
			r.loans = append(r.loans, row)
		}
	}
	r.area = r.areaUnderCurve(influence)
}

// ties cuts ranked rows into the runs that share a score.
func (r *ranking) ties(rows []int32) [][]int32 {
	var runs [][]int32
	for start, end := 0, 1; end <= len(rows); end++ {
		if end == len(rows) || r.scores[rows[end]] != r.scores[rows[start]] {
			runs, start = append(runs, rows[start:end]), end
		}
	}
	return runs
}

func (r *ranking) totalWeight(rows []int32) (total float64) {
	for _, row := range rows {
		total += r.weight(row)
	}
	return total
}

func (r *ranking) figures(economics Economics) (Figures, error) {
	pBad, labels, weights := make([]float64, len(r.loans)), make([]fitting.Label, len(r.loans)), make([]float64, len(r.loans))
	f := Figures{Rows: len(r.loans), Calibration: r.calibration(r.loans), Bands: r.bands(), Cutoffs: r.cutoffs(economics)}
	for i, row := range r.loans {
		pBad[i], labels[i], weights[i] = r.pBad[row], r.Labels[row], r.weight(row)
		f.Bad += int(r.bad(row))
	}
	performance, err := fitting.Evaluate(pBad, labels, weights)
	if err != nil {
		return f, err
	}
	f.Brier, f.LogScore = performance.Brier, performance.LogScore
	f.Profit = r.mean(func(row int32) float64 { return r.profitAtBreakEven(row, economics) }).Estimate
	if r.area != nil {
		gini := r.area.gini()
		f.Gini, f.GiniLow, f.GiniHigh, f.KS = &gini.Estimate, &gini.Low, &gini.High, &performance.KS
	}
	return f, nil
}
