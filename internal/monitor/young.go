package monitor

import (
	"maps"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
)

// YoungLoans tests the loans that have not matured, by the bads that they have shown
// so far. Observed is the bad rate that they are heading for.
type YoungLoans struct {
	BandTest
	// From and To are the first and last months of application that the test covers.
	From *champion.Month `json:"from,omitempty"`
	To   *champion.Month `json:"to,omitempty"`
	// AtLeast marks Observed as a lower bound, because it is not known how many of the bads are still to come.
	AtLeast bool `json:"at_least"`
	// BookBadRate is the bad rate that the same error in the card implies for all the
	// young loans from From on, whichever arm approved them. A recalibration needs that rate.
	BookBadRate float64 `json:"book_bad_rate,omitempty"`
}

// youngMonth adds up one month's loans, and its bads by their age on going bad.
type youngMonth struct {
	loans loanSums
	bads  map[int]loanSums
	// book adds up all the month's loans without weights, those that the arm would decline too.
	book loanSums
}

func (w *Watcher) addYoungLoan(score champion.Score, loan Loan) {
	m := w.young[loan.Month]
	if m == nil {
		m = &youngMonth{bads: map[int]loanSums{}}
		w.young[loan.Month] = m
	}
	m.book.add(oneLoan(score.PBad, 1))
	if !w.approves(score) {
		return
	}
	m.loans.add(oneLoan(score.PBad, loan.Weight))
	if loan.Label == fitting.Bad {
		bads := m.bads[loan.BadAge]
		bads.add(oneBad(loan.Weight))
		m.bads[loan.BadAge] = bads
	}
}

// leastShare is the smallest share of bads to project from. A month that is too young to
// have shown this share is tested as if it had, which catches a wave of early defaults.
const leastShare = 0.05

// An agedMonth is a young month's sums, scaled down to the share of its bads that should have shown.
type agedMonth struct {
	month champion.Month
	sums  loanSums
	share float64
	// estimated is false where the share is an upper bound.
	estimated bool
}

// agedMonths returns the months that have not matured, oldest first.
func (w *Watcher) agedMonths(e champion.Evidence) []agedMonth {
	lastReported := champion.MonthOf(e.Complete.AddDate(0, 0, 1)) - 1 - champion.Month(e.ReportLag)
	var months []agedMonth
	for _, month := range e.Months {
		young := w.young[month.Month]
		if young == nil || young.loans.loans == 0 || month.Maturity == champion.Matured {
			continue
		}
		m, age := agedMonth{month: month.Month, sums: young.loans, share: 1}, int(lastReported-month.Month)
		if e.Timing.Reliable {
			if age < 0 {
				continue
			}
			share := e.Timing.F[min(age, len(e.Timing.F)-1)]
			m.share, m.estimated = max(share, leastShare), share >= leastShare
		}
		m.sums.exposure *= m.share
		m.sums.expected *= m.share
		m.sums.expectedSquares *= m.share
		for _, badAge := range slices.Sorted(maps.Keys(young.bads)) {
			if badAge <= age || !e.Timing.Reliable {
				m.sums.add(young.bads[badAge])
			}
		}
		months = append(months, m)
	}
	return months
}

// youngLoans tests each run of months that ends with the latest one, so that older, sound
// months cannot hide a change in the newest. Months whose share is only a bound are
// tested apart from the others. It returns the worst test, or the longest if all are OK.
func (w *Watcher) youngLoans(e champion.Evidence, limit float64) YoungLoans {
	months := w.agedMonths(e)
	firstBound := slices.IndexFunc(months, func(m agedMonth) bool { return !m.estimated })
	worst := YoungLoans{BandTest: newRateTest("", loanSums{}, 0).BandTest}
	for first := range months {
		run := months[first:]
		if first < firstBound {
			run = months[first:firstBound]
		}
		var sums loanSums
		for _, m := range run {
			sums.add(m.sums)
		}
		from, to := run[0].month, run[len(run)-1].month
		test := newRateTest(monthRange(from, to), sums, timingVariance(run, e.Timing.Bads))
		test.grade(limit, len(months))
		if test.Level.Severity() > worst.Level.Severity() || test.Level == worst.Level && test.Level != OK && test.PValue < worst.PValue {
			worst = YoungLoans{BandTest: test.BandTest, From: &from, To: &to, AtLeast: !run[0].estimated}
		}
	}
	if worst.AtLeast && worst.Level == OK {
		worst.Level = NoData // a lower bound that is low says nothing
	}
	if worst.Level == Breach && worst.Predicted > 0 {
		worst.BookBadRate = min(worst.Observed/worst.Predicted*w.meanPBadSince(*worst.From), highestBadRate)
	}
	return worst
}

// highestBadRate keeps a projected rate within what a card can be recalibrated to.
const highestBadRate = 0.99

// meanPBadSince returns the card's mean p_bad on all young loans from a month on.
func (w *Watcher) meanPBadSince(from champion.Month) float64 {
	var book loanSums
	for _, month := range slices.Sorted(maps.Keys(w.young)) {
		if month >= from {
			book.add(w.young[month].book)
		}
	}
	return book.expected / book.exposure
}

// timingVariance is the variance of the bads expected so far that comes from having
// estimated the shares on a limited number of dated bads. Two points F <= G of an
// empirical distribution have the covariance F (1 - G) / n.
func timingVariance(months []agedMonth, datedBads float64) (variance float64) {
	for _, a := range months {
		for _, b := range months {
			if a.estimated && b.estimated {
				eventual := a.sums.expected / a.share * b.sums.expected / b.share
				variance += eventual * min(a.share, b.share) * (1 - max(a.share, b.share)) / datedBads
			}
		}
	}
	return variance
}

func monthRange(from, to champion.Month) string {
	if from == to {
		return from.String()
	}
	return from.String() + " to " + to.String()
}
