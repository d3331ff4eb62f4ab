package monitor

import (
	"gonum.org/v1/gonum/mathext"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/evaluation"
)

// Band is some of the loans that an arm approves, such as those of one score band.
type Band struct {
	Label string `json:"label"`
	// Loans and Bad are plain counts.
	Loans float64 `json:"loans"`
	Bad   float64 `json:"bad"`
	// Predicted is the loans' mean p_bad. Like the observed rate, it weights each loan by
	// the inverse of its probability of approval, so that the loans stand for all
	// whom the arm would approve, and not just those whom the other arms liked too.
	Predicted float64 `json:"predicted"`
}

// BandTest is a band with its Jeffreys test.
type BandTest struct {
	Band
	Observed float64 `json:"observed"`
	// Low and High bound the true bad rate at 95%.
	Low  float64 `json:"low"`
	High float64 `json:"high"`
	// PValue is small where the card understates the risk.
	PValue float64 `json:"p_value"`
	Level  Level   `json:"level"`
}

// Calibration is the test of each band of matured loans, and of all bands together.
type Calibration struct {
	Bands   []BandTest `json:"bands"`
	Overall BandTest   `json:"overall"`
	// Level is the worst of them.
	Level Level `json:"level"`
	// From is the month of the earliest loan, if there is one.
	From *champion.Month `json:"from,omitempty"`
}

// loanSums adds up some loans, of which each has a weight w and a probability of bad p.
type loanSums struct {
	loans, bads float64 // counts
	// The sums of w, of w p, and of w over the bad loans.
	exposure, expected, bad float64
	// The last two again, with w squared. They measure the noise in bad.
	expectedSquares, badSquares float64
}

func oneLoan(pBad, weight float64) loanSums {
	return loanSums{loans: 1, exposure: weight, expected: weight * pBad, expectedSquares: weight * weight * pBad}
}

// oneBad is what a loan adds by going bad.
func oneBad(weight float64) loanSums {
	return loanSums{bads: 1, bad: weight, badSquares: weight * weight}
}

func (s *loanSums) add(other loanSums) {
	s.loans += other.loans
	s.bads += other.bads
	s.exposure += other.exposure
	s.expected += other.expected
	s.bad += other.bad
	s.expectedSquares += other.expectedSquares
	s.badSquares += other.badSquares
}

// A rateTest compares the bad rate of some loans with their predicted one.
type rateTest struct {
	BandTest
	// trials is the number of unweighted loans that would be as informative.
	trials float64
}

// newRateTest takes the variance of the expected number of bads, where that is itself an estimate.
func newRateTest(label string, s loanSums, expectedVariance float64) rateTest {
	if s.exposure == 0 {
		return rateTest{BandTest: BandTest{Band: Band{Label: label}, High: 1, PValue: 1, Level: NoData}}
	}
	// Kish's design effect, on the bads expected or on those seen. Taking the greater
	// keeps a few heavily weighted bads from counting as many.
	designEffect := 1.0
	if s.expected > 0 {
		designEffect = (s.expectedSquares + expectedVariance) / s.expected
	}
	if s.bad > 0 {
		designEffect = max(designEffect, s.badSquares/s.bad)
	}
	t := rateTest{trials: s.exposure / designEffect}
	t.Band = Band{Label: label, Loans: s.loans, Bad: s.bads, Predicted: min(s.expected/s.exposure, 1)}
	t.Observed = min(s.bad/s.exposure, 1)
	t.Low, t.High = evaluation.JeffreysInterval(t.Observed, t.trials)
	t.PValue, t.Level = t.chanceBelow(t.Predicted), OK
	return t
}

// chanceBelow is the p-value of the one-sided Jeffreys test: the mass of
// Beta(bad + 1/2, good + 1/2) below a rate.
func (t rateTest) chanceBelow(rate float64) float64 {
	return mathext.RegIncBeta(t.Observed*t.trials+0.5, (1-t.Observed)*t.trials+0.5, min(rate, 1))
}

// tolerated is the ratio of observed to predicted that a breach must clearly exceed:
// 1.1 at the usual limit of 1.25. No card is exact, and on enough loans any error is
// significant. Without this margin, luck would soon lift a small error past the limit.
func tolerated(limit float64) float64 { return 1 + 0.4*(limit-1) }

// grade sets the level. Limit is the ratio of observed to predicted that is a breach,
// and tests is the number of tests that share the chance of a false alarm.
func (t *rateTest) grade(limit float64, tests int) {
	margin := tolerated(limit) * t.Predicted
	switch {
	case t.Bad == 0:
		// With a tiny p_bad the prior alone gives a small p-value, but no bad is no sign of risk.
	case t.Observed >= limit*t.Predicted && t.chanceBelow(margin) < breachP/float64(tests):
		t.Level = Breach
	case t.Observed >= margin && t.PValue < watchP/float64(tests):
		t.Level = Watch
	}
}

// minBandExcess is the least by which one band's bad rate must exceed its prediction
// to be a breach. In a safe band, a large ratio can be a very small loss.
const minBandExcess = 0.02

// calibrate tests the bands that have loans. A single band is allowed twice the
// error of the whole, since a card is less exact in its parts.
func calibrate(labels []string, bands []loanSums, limit float64) Calibration {
	var all loanSums
	var tests []rateTest
	for i, band := range bands {
		if band.loans > 0 {
			all.add(band)
			tests = append(tests, newRateTest(labels[i], band, 0))
		}
	}
	overall := newRateTest("all", all, 0)
	overall.grade(limit, 1)
	// Overstated risk turns good applicants away, or means that bads are not being reported.
	if overall.Level == OK && overall.Observed*limit <= overall.Predicted && 1-overall.PValue < breachP {
		overall.Level = Watch
	}
	c := Calibration{Overall: overall.BandTest, Level: overall.Level}
	for _, test := range tests {
		test.grade(1+2*(limit-1), len(tests))
		if test.Level == Breach && test.Observed-test.Predicted < minBandExcess {
			test.Level = Watch
		}
		c.Bands, c.Level = append(c.Bands, test.BandTest), Worse(c.Level, test.Level)
	}
	return c
}
