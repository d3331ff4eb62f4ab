package fitting

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/scorebook/scorebook/internal/fault"
)

// awkward returns a portfolio with columns of the kinds that break solvers.
func awkward(rng *rand.Rand, rows int) *Dataset {
	d := usualWorld(rng.Uint64(), rows)
	x := d.Columns[0].Numbers
	for j := range rng.IntN(5) {
		name, scale := fmt.Sprint("odd", j), math.Pow10(rng.IntN(41)-20)
		kinds := []func(row int) float64{
			func(row int) float64 { return (x[row] + rng.NormFloat64()) * scale },
			func(row int) float64 { return 1e12 + math.Round(x[row]+rng.NormFloat64()) },
			func(int) float64 { return math.Exp(8 * rng.NormFloat64()) },
			func(int) float64 { return indicator(rng.IntN(50) == 0) },
			func(row int) float64 { return []float64{math.NaN(), -9, math.Inf(1), x[row]}[rng.IntN(4)] },
			func(int) float64 { return (rng.Float64() - 0.5) * math.MaxFloat64 },
		}
		if kind := rng.IntN(len(kinds) + 1); kind < len(kinds) {
			d.addNumbers(name, kinds[kind]).Special = []float64{-9}[:rng.IntN(2)]
		} else {
			d.addCategories(name, func(row int) string { return fmt.Sprint(int(x[row] + 3*rng.ExpFloat64())) })
		}
	}
	weighted := rng.IntN(3) == 0
	for range d.Labels {
		d.Bureau, d.Control = append(d.Bureau, Label(rng.IntN(3))), append(d.Control, rng.IntN(5) == 0)
		if weighted {
			d.Weights = append(d.Weights, 1e-3*math.Exp(2*rng.NormFloat64()))
		}
	}
	return d
}

func TestAwkwardDataIsFittedOrRefusedPlainly(t *testing.T) {
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 0))
		d := awkward(rng, 20+rng.IntN(400))
		o := Options{
			Strategies: []string{"all"}, Encoding: []Encoding{Smooth, WoE, Dummy, Raw, Smooth}[seed%5],
			Holdout: 0.2 * float64(seed%2), Draws: 3, RestRate: new(0.5), Iterate: seed%7 == 0,
		}
		result, err := Fit(t.Context(), d, o)
		if err == nil {
			_, err = json.Marshal(result)
		}
		if err != nil {
			if !fault.OfRequest(err) {
				t.Errorf("seed %d: %v", seed, err)
			}
			continue
		}
		o.Strategies, o.Spec = nil, &result.Summary.Spec
		if again, err := Fit(t.Context(), d, o); err != nil {
			t.Errorf("seed %d, from its own spec: %v", seed, err)
		} else if again.Models[0].Card.Digest() != result.Models[0].Card.Digest() {
			t.Errorf("seed %d: its own spec gives another card", seed)
		}
	}
}

// A large smooth fit takes its steps from a thinned sample, which awkward data could mislead.
func TestLargeAwkwardDataConverges(t *testing.T) {
	for seed := range uint64(6) {
		rng := rand.New(rand.NewPCG(seed, 0))
		d := awkward(rng, 40_000)
		x := d.Columns[0].Numbers
		for row, label := range d.Labels {
			switch {
			case seed%3 == 1 && x[row] < -0.5: // a hard cut-off
				d.Labels[row] = Unknown
			case seed%3 == 2 && label == Bad && row%100 > 0: // rare bads
				d.Labels[row] = Good
			}
		}
		d.addNumbers("near copy", func(row int) float64 { return x[row] + 5*indicator(row%3000 == 0) })
		d.addNumbers("nearly tells", func(row int) float64 { return indicator(d.Labels[row] == Bad && row%10 == 0) })
		d.addCategories("many", func(row int) string { return fmt.Sprint(int(40 * math.Abs(x[row]) * rng.ExpFloat64())) })
		if _, err := Fit(t.Context(), d, Options{Strategies: []string{"ignore", "parcelling", anchoredStrategy}}); err != nil {
			t.Errorf("seed %d: %v", seed, err)
		}
	}
}
