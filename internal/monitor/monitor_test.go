package monitor

import (
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
)

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) < 1e-9) {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func stability(t *testing.T, expected, actual []float64) Stability {
	t.Helper()
	counts := make([]Count, len(expected))
	for i := range counts {
		counts[i] = Count{Expected: expected[i], Actual: actual[i]}
	}
	s, err := PSI(counts, BreachPSI, 1)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := json.Marshal(s); err != nil {
		t.Fatal(err)
	}
	return s
}

// The wanted figures are R's sum((a-e)*log(a/e)) and pchisq.
func TestPSIMatchesR(t *testing.T) {
	development := []float64{200, 300, 400, 100}
	steady := stability(t, development, []float64{36, 40, 55, 19})
	near(t, "PSI", steady.PSI, 0.0204230434416714)
	near(t, "p-value", steady.PValue, 0.4464012684226694)
	shifted := stability(t, development, []float64{30, 40, 20, 60})
	near(t, "PSI", shifted.PSI, 0.712777686502676)
	if steady.Level != OK || shifted.Level != Breach || shifted.Smoothed {
		t.Errorf("steady is %s; shifted is %+v", steady.Level, shifted)
	}
}

func TestEmptyBinsAreSmoothedAndFlagged(t *testing.T) {
	full, holed := []float64{200, 300, 400, 100, 0}, []float64{50, 50, 50, 0, 0}
	for _, s := range []Stability{stability(t, full, holed), stability(t, holed, full)} {
		near(t, "PSI", s.PSI, 0.412559284370998)
		if !s.Smoothed || !s.Bins[3].Smoothed || s.Bins[4].Smoothed || s.Bins[0].Smoothed {
			t.Errorf("only the fourth bin should be flagged: %+v", s)
		}
	}
	if s := stability(t, full, make([]float64, 5)); s.Level != NoData {
		t.Errorf("with no live applicant the level is %s", s.Level)
	}
}

func TestSmallSamplesRarelyBreachByChance(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	development := []float64{500, 500, 500, 500, 500, 500, 500, 500, 500, 500}
	high, breaches := 0, 0
	for range 1000 {
		live := make([]float64, len(development))
		for range 30 {
			live[random.IntN(len(live))]++
		}
		s := stability(t, development, live)
		if s.PSI >= BreachPSI {
			high++
		}
		if s.Level == Breach {
			breaches++
		}
	}
	if high < 400 || breaches > 3 {
		t.Errorf("of 1000 samples of 30, %d have a high index and %d breach; want most high and few breaches", high, breaches)
	}
}

func TestBadCountsAreRefused(t *testing.T) {
	if _, err := PSI([]Count{{"", -1, 1}}, BreachPSI, 1); !errors.Is(err, fault.ErrInvalid) {
		t.Errorf("a negative count: got %v", err)
	}
	if _, err := PSI(nil, math.NaN(), 1); !errors.Is(err, fault.ErrInvalid) {
		t.Errorf("a limit that is no number: got %v", err)
	}
}

func TestVintagesStopWhereReportsDo(t *testing.T) {
	january := champion.MonthOf(time.Date(2025, 1, 9, 0, 0, 0, 0, time.UTC))
	tally := champion.Tally{Cells: map[champion.Key]champion.Sums{
		{Month: january, Loan: champion.Good}:               {Count: 6},
		{Month: january, Loan: champion.Bad, BadAge: 1}:     {Count: 1},
		{Month: january, Loan: champion.Bad, BadAge: 2}:     {Count: 3},
		{Month: january, Loan: champion.NoLoan}:             {Count: 50},
		{Month: january, Loan: champion.NotTakenUp}:         {Count: 5},
		{Month: january + 2, Loan: champion.Open}:           {Count: 3},
		{Month: january + 2, Loan: champion.Bad, BadAge: 2}: {Count: 1},
		{Month: january + 4, Loan: champion.Open}:           {Count: 2},
	}}
	want := []Vintage{
		{january, 10, 4, []float64{0, 0.1, 0.4}},
		{january + 2, 4, 1, []float64{0, 0}},
		{january + 4, 2, 0, []float64{}},
	}
	if diff := cmp.Diff(want, Vintages(tally, 2, time.Date(2025, 5, 30, 0, 0, 0, 0, time.UTC))); diff != "" {
		t.Error(diff)
	}
}

func TestGiniAgreesWithAFits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var loans ranking
	var pBad, weights []float64
	var labels []fitting.Label
	for range 500 {
		loan := scoredLoan{float64(1+random.IntN(9)) / 10, 1 + random.Float64(), fitting.Good}
		if random.Float64() < loan.pBad {
			loan.label = fitting.Bad
		}
		loans.add(loan)
		pBad, weights, labels = append(pBad, loan.pBad), append(weights, loan.weight), append(labels, loan.label)
	}
	want, err := fitting.Evaluate(pBad, labels, weights)
	if err != nil {
		t.Fatal(err)
	}
	got, _ := loans.gini()
	near(t, "Gini", *got, want.Gini)
}

func TestTwoYearsOfLooksAtAGrowingSampleRaiseAFalseAlarmOnceInAHundred(t *testing.T) {
	const runs = 50_000
	random, limit, alarms := rand.New(rand.NewPCG(1, 1)), distuv.UnitNormal.Quantile(1-growingBreachP), 0
	for range runs {
		sum := 0.0
		for month := 1.0; month <= 24; month++ {
			sum += random.NormFloat64()
			if sum > limit*math.Sqrt(month) {
				alarms++
				break
			}
		}
	}
	if rate := float64(alarms) / runs; rate < 0.005 || rate > 0.01 {
		t.Errorf("%v of runs raise an alarm, want just under 0.01", rate)
	}
}
