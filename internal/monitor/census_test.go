package monitor

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/scorecard"
)

func TestACensusCutsAndCountsAsSortingWould(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for run := range 200 {
		scale, limit := math.Pow10(run%7-1), []int{1 << 20, 50}[run%2]
		numbers, c := make([]float64, 1+random.IntN(800)), newCensus(limit)
		for i := range numbers {
			numbers[i] = math.Round(1000*scale*random.NormFloat64()) / 1000
			c.add(numbers[i], cell{1, 1})
		}
		h, err := c.histogram("x", scorecard.Bin{Kind: scorecard.MissingBin})
		if err != nil {
			t.Fatal(err)
		}
		counted := make([]float64, len(h.counts))
		for _, x := range numbers {
			counted[h.lookup.Index(scorecard.Number(x))]++
		}
		for bin, count := range h.counts {
			if count.Expected != counted[bin] {
				t.Fatalf("run %d: %s holds %v, and the census says %v", run, count.Label, counted[bin], count.Expected)
			}
		}
		if c.coarse {
			continue
		}
		slices.Sort(numbers)
		var want []float64
		for k := 1; k < scoreBands; k++ {
			if edge := math.Round(100*numbers[k*len(numbers)/scoreBands]) / 100; edge > numbers[0] {
				want = append(want, edge)
			}
		}
		want = slices.Compact(want)
		for i, edge := range want {
			if h.lookup.Index(scorecard.Number(edge)) != i+1 || h.lookup.Index(scorecard.Number(edge-1e-6)) != i || len(h.counts) != len(want)+2 {
				t.Fatalf("run %d: the bands are %v, want the edges %v", run, h.counts, want)
			}
		}
	}
}

func TestTheGiniOfMoreRanksThanAreKeptIsAlmostExact(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var loans ranking
	var pBad []float64
	var labels []fitting.Label
	for range 2 * maxRanks {
		loan := scoredLoan{1 / (1 + math.Exp(2+random.NormFloat64())), 1, fitting.Good}
		if random.Float64() < loan.pBad {
			loan.label = fitting.Bad
		}
		loans.add(loan)
		pBad = append(pBad, loan.pBad)
		labels = append(labels, loan.label)
	}
	want, err := fitting.Evaluate(pBad, labels, nil)
	if err != nil {
		t.Fatal(err)
	}
	if got, _ := loans.gini(); math.Abs(*got-want.Gini) > 1e-6 || len(loans.weights) > maxRanks {
		t.Errorf("the Gini is %v from %d ranks, want %v", *got, len(loans.weights), want.Gini)
	}
}
