package fitting

import (
	"math/rand/v2"
	"runtime"
	"strconv"
	"testing"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/scorecard"
)

var ehrhardtStrategies = []string{"ignore", "fuzzy", "reclassification", "augmentation", "twins", "parcelling"}

func twentyNumbers(n int, finance func([]float64, bool) float64) *Dataset {
	beta := []float64{1.5}
	for j := range 20 {
		beta = append(beta, (0.1+0.02*float64(j))*float64(1-j%2*2))
	}
	return world(1, n, beta, finance)
}

func fourLevels(n, features int) *Dataset {
	rng, d := rand.New(rand.NewPCG(2, 2)), &Dataset{Labels: make([]Label, n)}
	for j := range features {
		d.Columns = append(d.Columns, Column{
			Name: "c" + strconv.Itoa(j), Type: scorecard.Categorical, Levels: []string{"a", "b", "c", "d"}, Codes: make([]int32, n),
		})
	}
	for row := range n {
		index := 1.5
		for j := range d.Columns {
			level := rng.Int32N(4)
			d.Columns[j].Codes[row], index = level, index+0.25*(float64(level)-1.5)
		}
		d.Labels[row] = Bad
		if rng.Float64() < glm.Logistic(index) {
			d.Labels[row] = Good
		}
	}
	return d
}

func BenchmarkFit(b *testing.B) {
	const n = 1_000_000
	numbers := func() *Dataset { return twentyNumbers(n, nil) }
	withRejects := func() *Dataset { return twentyNumbers(n, atRandomGivenX) }
	for _, c := range []struct {
		name    string
		data    func() *Dataset
		options Options
	}{
		{"numbers-raw", numbers, Options{Encoding: Raw}},
		{"numbers-raw-holdout", numbers, Options{Encoding: Raw, Holdout: 0.2}},
		{"levels-raw", func() *Dataset { return fourLevels(n, 9) }, Options{Encoding: Raw}},
		{"method-1", withRejects, Options{Method: MethodRelease1, Holdout: 0.2}},
		{"default", withRejects, Options{Holdout: 0.2}},
		{"anchored", withRejects, Options{Holdout: 0.2, Strategies: []string{anchoredStrategy}}},
		{"six", withRejects, Options{Holdout: 0.2, Strategies: ehrhardtStrategies}},
	} {
		b.Run(c.name, func(b *testing.B) {
			data := c.data()
			b.ReportAllocs()
			for b.Loop() {
				mustFit(b, data, c.options)
			}
		})
	}
}

// BenchmarkTenMillion reports the memory that the process has taken from the
// system, the 1.6 GB of data included. Run one case at a time.
func BenchmarkTenMillion(b *testing.B) {
	for name, options := range map[string]Options{
		"raw":      {Encoding: Raw},
		"default":  {Holdout: 0.2},
		"anchored": {Holdout: 0.2, Strategies: []string{"ignore", anchoredStrategy}},
		"six":      {Holdout: 0.2, Strategies: ehrhardtStrategies},
	} {
		b.Run(name, func(b *testing.B) {
			data := twentyNumbers(10_000_000, atRandomGivenX)
			for b.Loop() {
				mustFit(b, data, options)
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.Sys)/1e9, "GB")
		})
	}
}
