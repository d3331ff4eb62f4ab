package monitor

import (
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/scorecard"
)

// cellsPerCard is shared by the censuses of a card's score and of the features that it does not bin.
const cellsPerCard = 1 << 20

// Baseline measures a card on the applications that live ones will be compared with, in one pass.
// They come in parts, which several goroutines may fill. The parts are merged one at a time.
type Baseline struct {
	card     *scorecard.Card
	approves func(champion.Score) bool
	features []baselineFeature
	scores   *census
	loans    ranking
	// rows counts all that were added, weight sums their weights, and scored counts those that the card could score.
	rows, scored int
	weight       float64
	hasRejects   bool
}

type baselineFeature struct {
	// histogram has the card's own bins.
	*histogram
	bins []scorecard.Bin
	// numbers is nil unless the points vary within a range. Deciles then take the place of the ranges.
	numbers *census
}

// NewBaseline begins the baseline of an arm, whose cut-off is approves.
func NewBaseline(card *scorecard.Card, approves func(champion.Score) bool) (*Baseline, error) {
	def := card.Definition()
	// An outside model's bins are bands of its probability, which serve as they are.
	unbinned := func(f scorecard.Feature) bool { return def.External == nil && (f.Slope != 0 || len(f.Products) > 0) }
	censuses := 1
	for _, f := range def.Features {
		if unbinned(f) {
			censuses++
		}
	}
	b := &Baseline{card: card, approves: approves, scores: newCensus(cellsPerCard / 4)}
	for _, f := range def.Features {
		h, err := newHistogram(f.Name, f.Type, f.Bins)
		if err != nil {
			return nil, fmt.Errorf("feature %q: %w", f.Name, err)
		}
		feature := baselineFeature{histogram: h, bins: f.Bins}
		if unbinned(f) {
			feature.numbers = newCensus(cellsPerCard / max(censuses, 4))
		}
		b.features = append(b.features, feature)
	}
	return b, nil
}

// BaselinePart is some of the applications of a [Baseline].
type BaselinePart struct {
	baseline *Baseline
	rows     int
	weight   float64
	// binWeights goes by feature and then by bin, and numbers by feature.
	binWeights [][]float64
	numbers    [][]weightedNumber
	scored     []scoredRow
}

type weightedNumber struct{ x, weight float64 }

type scoredRow struct {
	score  champion.Score
	weight float64
	label  fitting.Label
}

// NewPart returns an empty part.
func (b *Baseline) NewPart() *BaselinePart {
	p := &BaselinePart{baseline: b, numbers: make([][]weightedNumber, len(b.features))}
	for _, f := range b.features {
		p.binWeights = append(p.binWeights, make([]float64, len(f.bins)))
	}
	return p
}

// Add counts an application by its values of the card's features. One that an outside model did not score is passed over.
func (p *BaselinePart) Add(values []scorecard.Value, weight float64, label fitting.Label) {
	p.rows++
	p.weight += weight
	card := p.baseline.card
	points := card.Score(values)
	if !card.CanScore(values) || !isFinite(points) {
		return
	}
	p.scored = append(p.scored, scoredRow{champion.Score{Points: points, PBad: card.PBad(points)}, weight, label})
	for i := range p.baseline.features {
		f := &p.baseline.features[i]
		bin := f.lookup.Index(values[i])
		p.binWeights[i][bin] += weight
		if x, isNumber := values[i].Float(); isNumber && f.numbers != nil {
			number := weightedNumber{x, weight}
			if f.bins[bin].Kind != scorecard.RangeBin {
				number.weight = 0 // a special code counts towards the deciles, and then has its own bin
			}
			p.numbers[i] = append(p.numbers[i], number)
		}
	}
}

// Merge adds a part.
func (b *Baseline) Merge(p *BaselinePart) {
	b.rows += p.rows
	b.weight += p.weight
	b.scored += len(p.scored)
	for i, f := range b.features {
		for bin, weight := range p.binWeights[i] {
			f.counts[bin].Expected += weight
		}
		for _, number := range p.numbers[i] {
			f.numbers.add(number.x, cell{1, number.weight})
		}
	}
	for _, row := range p.scored {
		b.scores.add(row.score.Points, cell{1, row.weight})
		switch {
		case row.label == fitting.Unknown:
			b.hasRejects = true
		case b.approves(row.score):
			b.loans.add(scoredLoan{row.score.PBad, row.weight, row.label})
		}
	}
}

// Watcher ends the baseline, and returns the watcher that compares with it. Name is [Development], or
// says what stands in for that. Applications without outcomes give no Gini, so a fall in it is then not checked.
func (b *Baseline) Watcher(name string) (w *Watcher, err error) {
	w = &Watcher{
		baseline: name, card: b.card, approves: b.approves, young: map[champion.Month]*youngMonth{},
		development: b.loans, developmentRows: b.scored, hasRejects: b.hasRejects,
	}
	if w.score, err = b.scores.histogram("score", scorecard.Bin{Kind: scorecard.MissingBin}); err != nil {
		return nil, err
	}
	w.score.counts = w.score.counts[:len(w.score.counts)-1] // no score is missing
	w.bands = make([]loanSums, len(w.score.counts))
	for _, f := range b.features {
		h, err := f.finish()
		if err != nil {
			return nil, fmt.Errorf("feature %q: %w", f.name, err)
		}
		w.features = append(w.features, h)
	}
	if b.weight == 0 {
		return w, nil
	}
	// The tests of significance rest on the number of rows, so the weights are scaled to add up to it.
	meanWeight := b.weight / float64(b.rows)
	for _, h := range w.histograms() {
		for bin := range h.counts {
			h.counts[bin].Expected /= meanWeight
		}
	}
	return w, nil
}

func (f baselineFeature) finish() (*histogram, error) {
	if f.numbers == nil {
		return f.histogram, nil
	}
	var others []scorecard.Bin
	var counts []Count
	for i, bin := range f.bins {
		if bin.Kind != scorecard.RangeBin {
			others = append(others, bin)
			counts = append(counts, f.counts[i])
		}
	}
	h, err := f.numbers.histogram(f.name, others...)
	if err != nil {
		return nil, err
	}
	h.counts = slices.Concat(h.counts[:len(h.counts)-len(counts)], counts)
	return h, nil
}
