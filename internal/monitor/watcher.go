package monitor

import (
	"fmt"
	"math"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/scorecard"
)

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
	development, live ranking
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

// HasBaseline reports whether the card could score any row of its development sample.
func (w *Watcher) HasBaseline() bool { return w.developmentRows > 0 }

// Applications counts some live applications by the bins of a [Watcher].
type Applications struct {
	watcher *Watcher
	// counts has those of the score's bins, and then those of each feature's.
	counts        [][]float64
	all, unscored int
}

// NewApplications returns empty counts. Several goroutines may each fill their own.
func (w *Watcher) NewApplications() *Applications {
	a := &Applications{watcher: w}
	for _, h := range w.histograms() {
		a.counts = append(a.counts, make([]float64, len(h.counts)))
	}
	return a
}

func (w *Watcher) histograms() []*histogram { return append([]*histogram{w.score}, w.features...) }

// Add counts an application, whatever its verdict, by its values of the card's features and its score.
func (a *Applications) Add(values []scorecard.Value, score float64) {
	w := a.watcher
	if !isFinite(score) {
		return
	}
	a.counts[0][w.score.lookup.Index(scorecard.Number(score))]++
	for i, feature := range w.features {
		a.counts[1+i][feature.lookup.Index(values[i])]++
	}
	a.all++
	if !w.card.CanScore(values) {
		a.unscored++
	}
}

// isFinite is false for the score that a huge value brings about on a card without bins.
func isFinite(score float64) bool { return !math.IsNaN(score) && !math.IsInf(score, 0) }

// AddLatest adds to the applications whose stability is tested.
func (w *Watcher) AddLatest(a *Applications) {
	for i, h := range w.histograms() {
		for bin, count := range a.counts[i] {
			h.counts[bin].Actual += count
		}
	}
	w.applications += a.all
	w.unscored += a.unscored
}

// Loan is what the checks need of a booked loan.
type Loan struct {
	Month champion.Month // of its application
	// Weight is the inverse of its probability of approval, which is above zero.
	Weight float64
	// Matured is set where its whole month has.
	Matured bool
	// Label is Unknown while it has no result, and BadAge is the [champion.Age] at which it went bad.
	Label  fitting.Label
	BadAge int
}

// LoanOf returns a loan whose month has not matured.
func LoanOf(f *champion.Facts) Loan {
	loan := Loan{Month: champion.MonthOf(f.Date), Weight: 1 / f.Decision.ApprovalProbability}
	if f.Loan == champion.Good {
		loan.Label = fitting.Good
	}
	if f.Loan == champion.Bad {
		loan.Label = fitting.Bad
		loan.BadAge = champion.Age(f.Date, f.BadOn)
	}
	return loan
}

// AddLoan counts a loan with the score that the card gives it. A matured one without a result is left out.
//
// Only the loans that the arm approves count. Any other was made because another arm
// knew better, so it would flatter this one's calibration. A cut-off also lowers the
// Gini among those who pass it, so the development sample is cut in the same way.
func (w *Watcher) AddLoan(score champion.Score, loan Loan) {
	switch {
	case !isFinite(score.Points):
	case !loan.Matured:
		w.addYoungLoan(score, loan)
	case loan.Label != fitting.Unknown && w.approves(score):
		w.addMaturedLoan(score, loan)
	}
}

func (w *Watcher) addMaturedLoan(score champion.Score, loan Loan) {
	if w.firstMatured == nil || loan.Month < *w.firstMatured {
		w.firstMatured = new(loan.Month)
	}
	band := &w.bands[w.score.lookup.Index(scorecard.Number(score.Points))]
	band.add(oneLoan(score.PBad, loan.Weight))
	if loan.Label == fitting.Bad {
		band.add(oneBad(loan.Weight))
	}
	w.live.add(scoredLoan{score.PBad, loan.Weight, loan.Label})
}

// Unscored warns of the applications that an outside model did not score, if there were any.
func (w *Watcher) Unscored(arm string) []string {
	if w.unscored == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%s: its probability was missing or impossible for %d of the latest %s", arm, w.unscored, plural.Of(w.applications, "application"))}
}
