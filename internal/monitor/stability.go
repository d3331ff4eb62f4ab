package monitor

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scorebook/scorebook/internal/fault"
)

// The customary limits of the population stability index.
const (
	WatchPSI  = 0.10
	BreachPSI = 0.25
)

// emptyBinCount stands in for the count of an empty bin, whose logarithm is infinite.
const emptyBinCount = 0.5

// Count is how many applicants fell in a bin at development and live. Both are
// counts, not shares, since the sample sizes say what chance can explain.
type Count struct {
	Label            string
	Expected, Actual float64
}

// Stability is a population stability index with its parts.
type Stability struct {
	PSI float64 `json:"psi"`
	// PValue is the chance of so high an index from sampling alone.
	PValue float64 `json:"p_value"`
	// Level is Watch or Breach only where the index is both high and beyond chance.
	Level Level `json:"level"`
	// SinceLaunch is the index against the rollout's first months. It is set, and decides
	// what is a breach, where those already differed from a development sample without rejects.
	SinceLaunch *float64 `json:"psi_since_launch,omitempty"`
	// Smoothed is set where any bin is.
	Smoothed bool           `json:"smoothed"`
	Bins     []StabilityBin `json:"bins"`
}

// StabilityBin is one bin's true shares and its part of the index.
type StabilityBin struct {
	Label    string  `json:"label"`
	Expected float64 `json:"expected"`
	Actual   float64 `json:"actual"`
	PSI      float64 `json:"psi"`
	// Smoothed marks a bin that is empty on one side only.
	Smoothed bool `json:"smoothed"`
}

// PSI returns the sum over bins of (a - e) ln(a/e), for shares e and a. A bin that is
// empty in one sample is given half an applicant there, or the other sample's share
// if that is less. A bin that is empty in both adds nothing.
//
// Without any shift, PSI / (1/n + 1/m) is about chi-squared with one degree of
// freedom less than there are bins, which gives the p-value. An index of
// breachAt or more can be a Breach. Tests is the number of indexes that share the
// chance of a false alarm.
func PSI(counts []Count, breachAt float64, tests int) (Stability, error) {
	if !(breachAt > 0) {
		return Stability{}, fault.Invalid("the PSI limit is %v; give a positive number, such as %v", breachAt, BreachPSI)
	}
	var expected, actual float64
	for _, c := range counts {
		if !isCount(c.Expected) || !isCount(c.Actual) {
			return Stability{}, fault.Invalid("bin %q has the counts %v and %v; both must be finite and not negative", c.Label, c.Expected, c.Actual)
		}
		expected, actual = expected+c.Expected, actual+c.Actual
	}
	if expected == 0 || actual == 0 {
		return Stability{PValue: 1, Level: NoData}, nil
	}
	s, used := Stability{PValue: 1, Level: OK}, 0
	for _, c := range counts {
		bin := StabilityBin{Label: c.Label, Expected: c.Expected / expected, Actual: c.Actual / actual}
		if e, a := bin.Expected, bin.Actual; e > 0 || a > 0 {
			bin.Smoothed = e == 0 || a == 0
			if e == 0 {
				e = min(emptyBinCount/expected, a)
			}
			if a == 0 {
				a = min(emptyBinCount/actual, e)
			}
			bin.PSI = (a - e) * (math.Log(a) - math.Log(e))
			used++
		}
		s.PSI += bin.PSI
		s.Smoothed = s.Smoothed || bin.Smoothed
		s.Bins = append(s.Bins, bin)
	}
	if used > 1 {
		s.PValue = distuv.ChiSquared{K: float64(used - 1)}.Survival(s.PSI / (1/expected + 1/actual))
	}
	switch {
	case s.PSI >= breachAt && s.PValue < breachP/float64(tests):
		s.Level = Breach
	case s.PSI >= min(WatchPSI, breachAt) && s.PValue < watchP:
		s.Level = Watch
	}
	return s, nil
}

func isCount(x float64) bool { return x >= 0 && x <= 1e18 }
