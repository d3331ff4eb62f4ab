package evaluation

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scorebook/scorebook/fitting"
)

func TestAWeightedBadRatesIntervalMatchesTheBootstraps(t *testing.T) {
	const rows, draws = 1500, 1000
	for name, weightOf := range map[string]func(bad bool, random *rand.Rand) float64{
		"goods sampled": func(bad bool, _ *rand.Rand) float64 { return map[bool]float64{true: 1, false: 4.75}[bad] },
		"bads sampled":  func(bad bool, _ *rand.Rand) float64 { return map[bool]float64{true: 3, false: 1}[bad] },
		"at random":     func(_ bool, random *rand.Rand) float64 { return 0.1 + random.ExpFloat64() },
	} {
		random := rand.New(rand.NewPCG(5, 6))
		var sample Sample
		for range rows {
			bad := random.Float64() < 0.2
			sample.Labels = append(sample.Labels, map[bool]fitting.Label{true: fitting.Bad, false: fitting.Good}[bad])
			sample.Weights = append(sample.Weights, weightOf(bad, random))
		}
		rates := make([]float64, draws)
		for i := range rates {
			var bad, all float64
			for range rows {
				row := random.Int32N(rows)
				bad += sample.weight(row) * sample.bad(row)
				all += sample.weight(row)
			}
			rates[i] = bad / all
		}
		slices.Sort(rates)
		ranked := rank(sample, Model{Scores: make([]float64, rows), PBad: func(float64) float64 { return 0.1 }})
		c := ranked.calibration(ranked.loans)
		if ratio := (c.BadRateHigh - c.BadRateLow) / (rates[974] - rates[25]); ratio < 0.9 || ratio > 1.1 {
			t.Errorf("%s: the interval is %.2f times as wide as the bootstrap's", name, ratio)
		}
	}
}
