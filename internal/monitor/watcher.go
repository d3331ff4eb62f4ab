package monitor

import (
	"fmt"
	"math"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/scorecard"
)

// scoreBands is the number of equally filled bands into which development is cut.
const scoreBands = 10

// Watcher gathers what one card meets live, beside its development sample.
type Watcher struct {
	card        *scorecard.Card
	approves    func(champion.Score) bool
	score       *histogram
	features    []*histogram
	bands       []Band // by the score's bins; Predicted is a sum until Health
	development outcomes
	live        outcomes
}

// histogram counts one quantity by bin, at development and live.
type histogram struct {
	name   string
	lookup *scorecard.Lookup
	counts []Count
}

func newHistogram(name string, featureType scorecard.Type, bins []scorecard.Bin) (*histogram, error) {
	lookup, err := scorecard.NewLookup(featureType, bins)
	h := &histogram{name: name, lookup: lookup, counts: make([]Count, len(bins))}
	for i, bin := range bins {
		h.counts[i].Label = bin.Label()
	}
	return h, err
}

func (h *histogram) at(v scorecard.Value) *Count { return &h.counts[h.lookup.Index(v)] }

// quantileBins cuts numbers into ranges of about equal count, and adds the others.
func quantileBins(numbers []float64, others ...scorecard.Bin) []scorecard.Bin {
	sorted := slices.Sorted(slices.Values(numbers))
	bins := []scorecard.Bin{{Kind: scorecard.RangeBin}}
	for k := 1; k < scoreBands && len(sorted) > 0; k++ {
		edge, last := math.Round(100*sorted[k*len(sorted)/scoreBands])/100, &bins[len(bins)-1]
		if edge > sorted[0] && (last.From == nil || edge > *last.From) {
			last.To = &edge
			bins = append(bins, scorecard.Bin{Kind: scorecard.RangeBin, From: &edge})
		}
	}
	return append(bins, others...)
}

// NewWatcher measures a card on its development sample, whose rows valuesOf gives
// in the order of the card's features. Approves is the arm's cut-off.
func NewWatcher(card *scorecard.Card, approves func(champion.Score) bool, data *fitting.Dataset, valuesOf func(row int) []scorecard.Value) (*Watcher, error) {
	w := &Watcher{card: card, approves: approves}
	scores := make([]float64, len(data.Labels))
	for row := range scores {
		scores[row] = card.Score(valuesOf(row))
	}
	var err error
	if w.score, err = newHistogram("score", scorecard.Numeric, quantileBins(scores, scorecard.Bin{Kind: scorecard.MissingBin})); err != nil {
		return nil, err
	}
	w.score.counts = w.score.counts[:len(w.score.counts)-1] // no score is missing
	w.bands = make([]Band, len(w.score.counts))
	for i, f := range card.Definition().Features {
		h, err := newHistogram(f.Name, f.Type, stabilityBins(f, len(scores), func(row int) scorecard.Value { return valuesOf(row)[i] }))
		if err != nil {
			return nil, fmt.Errorf("feature %q: %w", f.Name, err)
		}
		w.features = append(w.features, h)
	}
	weightOf, meanWeight := relativeWeights(data)
	for row, score := range scores {
		weight := weightOf(row) / meanWeight
		w.score.at(scorecard.Number(score)).Expected += weight
		for i, v := range valuesOf(row) {
			w.features[i].at(v).Expected += weight
		}
		w.addOutcome(&w.development, score, data.Labels[row], weight)
	}
	return w, nil
}

// relativeWeights lets counts keep the sample's size, which says what chance can explain.
func relativeWeights(data *fitting.Dataset) (weightOf func(row int) float64, mean float64) {
	if data.Weights == nil {
		return func(int) float64 { return 1 }, 1
	}
	for _, weight := range data.Weights {
		mean += weight / float64(len(data.Weights))
	}
	return func(row int) float64 { return data.Weights[row] }, mean
}

// stabilityBins are the card's own, or deciles for a feature that it does not bin.
func stabilityBins(f scorecard.Feature, rows int, valueOf func(row int) scorecard.Value) []scorecard.Bin {
	if f.Slope == 0 && len(f.Products) == 0 {
		return f.Bins
	}
	var numbers []float64
	for row := range rows {
		if x, isNumber := valueOf(row).Float(); isNumber {
			numbers = append(numbers, x)
		}
	}
	return quantileBins(numbers, slices.DeleteFunc(f.Bins, func(b scorecard.Bin) bool { return b.Kind == scorecard.RangeBin })...)
}

// AddApplication counts a live application, whatever its verdict, for stability.
func (w *Watcher) AddApplication(values []scorecard.Value) {
	w.score.at(scorecard.Number(w.card.Score(values))).Actual++
	for i, v := range values {
		w.features[i].at(v).Actual++
	}
}

// AddLoan counts a matured loan, which had a probability of approval above zero.
func (w *Watcher) AddLoan(values []scorecard.Value, label fitting.Label, approval float64) {
	score := w.card.Score(values)
	band := &w.bands[w.score.lookup.Index(scorecard.Number(score))]
	band.Loans++
	band.Predicted += w.card.PBad(score)
	if label == fitting.Bad {
		band.Bad++
	}
	w.addOutcome(&w.live, score, label, 1/approval)
}

// addOutcome keeps only the loans that the arm approves. A cut-off lowers the Gini
// among those that pass it, so both samples must be cut alike.
func (w *Watcher) addOutcome(sample *outcomes, score float64, label fitting.Label, weight float64) {
	if pBad := w.card.PBad(score); label != fitting.Unknown && w.approves(champion.Score{Points: score, PBad: pBad}) {
		sample.pBad, sample.labels, sample.weights = append(sample.pBad, pBad), append(sample.labels, label), append(sample.weights, weight)
	}
}
