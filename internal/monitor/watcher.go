package monitor

import (
	"fmt"
	"math"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/scorecard"
)

// scoreBands is the number of equally filled bands into which development is cut.
const scoreBands = 10

// Development is the usual baseline of stability.
const Development = "development"

// Watcher gathers what one card meets live, beside its development sample.
type Watcher struct {
	baseline string
	card     *scorecard.Card
	approves func(champion.Score) bool
	score    *histogram
	features []*histogram
	// bands adds up the matured loans by the score's bins, and young the others by month.
	bands        []loanSums
	young        map[champion.Month]*youngMonth
	firstMatured *champion.Month
	// development and live hold the loans on which the two Ginis are measured.
	development, live []scoredLoan
	// applications counts those added for stability, and unscored those of them that an outside model did not score.
	developmentRows, applications, unscored int
	// hasRejects says that the baseline holds applications without an outcome.
	hasRejects bool
}

// histogram counts one quantity by bin, at development and live.
type histogram struct {
	name   string
	lookup *scorecard.Lookup
	counts []Count
	// launch counts the applications of the rollout's first months, by the same bins.
	launch []float64
}

func newHistogram(name string, featureType scorecard.Type, bins []scorecard.Bin) (*histogram, error) {
	lookup, err := scorecard.NewLookup(featureType, bins)
	h := &histogram{name: name, lookup: lookup, counts: make([]Count, len(bins)), launch: make([]float64, len(bins))}
	for i, bin := range bins {
		h.counts[i].Label = bin.Label()
	}
	return h, err
}

func (h *histogram) at(v scorecard.Value) *Count { return &h.counts[h.lookup.Index(v)] }

// quantileBins cuts numbers into ranges of about equal count, and appends the other bins given.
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
// in the order of the card's features. Approves is the arm's cut-off. Rows that an
// outside model did not score are passed over.
func NewWatcher(card *scorecard.Card, approves func(champion.Score) bool, data *fitting.Dataset, valuesOf func(row int) []scorecard.Value) (*Watcher, error) {
	w := &Watcher{baseline: Development, card: card, approves: approves, young: map[champion.Month]*youngMonth{}}
	var rows []int
	var scores []float64
	for row := range data.Labels {
		if values := valuesOf(row); card.CanScore(values) {
			rows, scores = append(rows, row), append(scores, card.Score(values))
		}
	}
	var err error
	if w.score, err = newHistogram("score", scorecard.Numeric, quantileBins(scores, scorecard.Bin{Kind: scorecard.MissingBin})); err != nil {
		return nil, err
	}
	w.score.counts = w.score.counts[:len(w.score.counts)-1] // no score is missing
	w.bands = make([]loanSums, len(w.score.counts))
	def := card.Definition()
	for i, f := range def.Features {
		bins := f.Bins // an outside model's bins are bands of its probability
		if def.External == nil {
			bins = stabilityBins(f, len(data.Labels), func(row int) scorecard.Value { return valuesOf(row)[i] })
		}
		h, err := newHistogram(f.Name, f.Type, bins)
		if err != nil {
			return nil, fmt.Errorf("feature %q: %w", f.Name, err)
		}
		w.features = append(w.features, h)
	}
	weightOf, meanWeight := relativeWeights(data)
	for i, row := range rows {
		score, weight := champion.Score{Points: scores[i], PBad: card.PBad(scores[i])}, weightOf(row)/meanWeight
		w.score.at(scorecard.Number(score.Points)).Expected += weight
		values := valuesOf(row)
		for j, feature := range w.features {
			feature.at(values[j]).Expected += weight
		}
		w.hasRejects = w.hasRejects || data.Labels[row] == fitting.Unknown
		if data.Labels[row] != fitting.Unknown && approves(score) {
			w.development = append(w.development, scoredLoan{score.PBad, weight, data.Labels[row]})
		}
	}
	w.developmentRows = len(rows)
	return w, nil
}

// HasBaseline reports whether the card could score any row of its development sample.
func (w *Watcher) HasBaseline() bool { return w.developmentRows > 0 }

// NewWatcherOfMonth is [NewWatcher] for a card without a development sample. One month's
// applications stand in for it. They give no Gini, so a fall in that is not checked.
func NewWatcherOfMonth(card *scorecard.Card, approves func(champion.Score) bool, month champion.Month, applications [][]scorecard.Value) (*Watcher, error) {
	unlabelled := &fitting.Dataset{Labels: make([]fitting.Label, len(applications))}
	w, err := NewWatcher(card, approves, unlabelled, func(row int) []scorecard.Value { return applications[row] })
	if err != nil {
		return nil, err
	}
	w.baseline = "the applications of " + month.String()
	return w, nil
}

// relativeWeights returns each row's weight and their mean. Dividing by the mean makes the
// weights add up to the number of rows, on which the tests of significance rest.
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
	for i, feature := range w.features {
		feature.at(values[i]).Actual++
	}
	w.applications++
	if !w.card.CanScore(values) {
		w.unscored++
	}
}

// Score returns what the card makes of an application.
func (w *Watcher) Score(values []scorecard.Value) champion.Score {
	points := w.card.Score(values)
	return champion.Score{Points: points, PBad: w.card.PBad(points)}
}

// AddLoan counts a matured loan, which had a probability of approval above zero.
//
// Only the loans that the arm approves count. Any other was made because another arm
// knew better, so it would flatter this one's calibration. A cut-off also lowers the
// Gini among those who pass it, so the development sample is cut in the same way.
func (w *Watcher) AddLoan(score champion.Score, label fitting.Label, f champion.Facts) {
	if !w.approves(score) {
		return
	}
	if month := champion.MonthOf(f.Date); w.firstMatured == nil || month < *w.firstMatured {
		w.firstMatured = new(month)
	}
	weight := 1 / f.Decision.ApprovalProbability
	band := &w.bands[w.score.lookup.Index(scorecard.Number(score.Points))]
	band.add(oneLoan(score.PBad, weight))
	if label == fitting.Bad {
		band.add(oneBad(weight))
	}
	w.live = append(w.live, scoredLoan{score.PBad, weight, label})
}

// Unscored warns of the applications that an outside model did not score, if there were any.
func (w *Watcher) Unscored(arm string) []string {
	if w.unscored == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%s: its probability was missing or impossible for %d of the latest %s", arm, w.unscored, plural.Of(w.applications, "application"))}
}
