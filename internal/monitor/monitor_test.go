package monitor

import (
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/champion"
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
	s, err := PSI(counts, BreachPSI)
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
	if high < 400 || breaches > 20 {
		t.Errorf("of 1000 samples of 30, %d have a high index and %d breach; want most high and few breaches", high, breaches)
	}
}

// The wanted figures are R's pbeta and qbeta.
func TestJeffreysMatchesR(t *testing.T) {
	c, err := Calibrate([]Band{{"a", 100, 9, 0.05}, {"b", 50, 0, 0.02}, {"c", 200, 30, 0.1}, {"empty", 0, 0, math.NaN()}})
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []float64{0.04267933774166788, 0.84582141827320789, 0.01251245481855078} {
		near(t, "p-value of "+c.Bands[i].Label, c.Bands[i].PValue, want)
	}
	near(t, "low", c.Bands[0].Low, 0.0454699184787)
	near(t, "high", c.Bands[0].High, 0.1577946114375)
	near(t, "overall p-value", c.Overall.PValue, 0.0060784561677)
	levels := []Level{c.Bands[0].Level, c.Bands[1].Level, c.Bands[2].Level, c.Bands[3].Level, c.Level}
	if diff := cmp.Diff([]Level{Watch, OK, Watch, NoData, Watch}, levels); diff != "" {
		t.Error(diff)
	}
	if _, err := json.Marshal(c); err != nil {
		t.Error(err)
	}
}

func TestCalibrationLevels(t *testing.T) {
	for want, bands := range map[Level][]Band{
		Breach: {{"all bad", 5, 5, 0.3}, {"sound", 1000, 100, 0.1}},
		OK:     {{"no bad at a tiny p_bad", 3, 0, 1e-6}, {"overstated", 1000, 10, 0.1}},
		NoData: nil,
	} {
		if c, err := Calibrate(bands); err != nil || c.Level != want {
			t.Errorf("%v: level %s, error %v; want %s", bands, c.Level, err, want)
		}
	}
}

func TestBadInputIsRefused(t *testing.T) {
	for _, band := range []Band{{"", 5, 6, 0.1}, {"", 5, -1, 0.1}, {"", 5, 1, math.NaN()}, {"", math.Inf(1), 1, 0.1}} {
		if _, err := Calibrate([]Band{band}); !errors.Is(err, fault.ErrInvalid) {
			t.Errorf("%v: got %v", band, err)
		}
	}
	if _, err := PSI([]Count{{"", -1, 1}}, BreachPSI); !errors.Is(err, fault.ErrInvalid) {
		t.Errorf("a negative count: got %v", err)
	}
	if _, err := PSI(nil, math.NaN()); !errors.Is(err, fault.ErrInvalid) {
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
