package binning

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// partitionValue returns a partition's value, or -Inf if it breaks a limit or the shape.
func partitionValue(prebins []Count, cuts []int, total Count, limits Limits) float64 {
	value, from, course := 0.0, 0, ""
	var last Count
	for _, to := range append(slices.Clone(cuts), len(prebins)) {
		var bin Count
		for _, c := range prebins[from:to] {
			bin = bin.Plus(c)
		}
		if bin.Rows < limits.MinRows || len(cuts) >= limits.MaxBins {
			return math.Inf(-1)
		}
		if from > 0 {
			move := "="
			if change := bin.Bad/bin.Weight() - last.Bad/last.Weight(); change != 0 {
				move = map[bool]string{true: "+", false: "-"}[change > 0]
			}
			if course == "" || course[len(course)-1:] != move {
				course += move
			}
		}
		_, iv := bin.Evidence(total)
		value, from, last = value+iv-limits.BinCost, to, bin
	}
	allowed := map[Shape][]string{Ascending: {"", "+"}, Descending: {"", "-"}, Peak: {"", "+", "-", "+-"}, Valley: {"", "+", "-", "-+"}}
	if shape := limits.Shapes[0]; shape != Free && !slices.Contains(allowed[shape], course) {
		return math.Inf(-1)
	}
	return value
}

func TestMergeFindsWhatExhaustiveSearchFinds(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for round := range 400 {
		prebins := make([]Count, 2+rng.IntN(8))
		total := Count{1, 1, 2}
		for i := range prebins {
			good, bad := 2+rng.IntN(30), rng.IntN(12)
			prebins[i] = Count{float64(good), float64(bad), good + bad}
			total = total.Plus(prebins[i])
		}
		shape := []Shape{Ascending, Descending, Peak, Valley, Free}[round%5]
		limits := Limits{MaxBins: 2 + rng.IntN(5), MinRows: 1 + rng.IntN(total.Rows/3), Shapes: []Shape{shape}, BinCost: rng.Float64() / 50}
		best := math.Inf(-1)
		for mask := range 1 << (len(prebins) - 1) {
			var cuts []int
			for i := 1; i < len(prebins); i++ {
				if mask>>(i-1)&1 == 1 {
					cuts = append(cuts, i)
				}
			}
			best = max(best, partitionValue(prebins, cuts, total, limits))
		}
		cuts, _ := Merge(prebins, total, limits)
		if got := partitionValue(prebins, cuts, total, limits); !(math.Abs(got-best) < 1e-12) {
			t.Fatalf("%v under %+v: cuts %v are worth %g, the best %g", prebins, limits, cuts, got, best)
		}
	}
}

func TestEvidenceMatchesNguyenTable3(t *testing.T) {
	total := Count{53299, 2717, 56016}
	for _, c := range []struct {
		bins [][3]float64 // goods, bads, WoE
		iv   float64
	}{
		{[][3]float64{{27682, 873, 0.48}, {16314, 946, -0.13}, {9303, 898, -0.64}}, 0.200},
		{[][3]float64{{33114, 934, 0.59}, {20185, 1783, -0.55}}, 0.317},
	} {
		sum := 0.0
		for _, bin := range c.bins {
			woe, iv := Count{bin[0], bin[1], int(bin[0] + bin[1])}.Evidence(total)
			sum += iv
			if math.Abs(woe-bin[2]) > 0.005 {
				t.Errorf("WoE %.3f, want %.2f", woe, bin[2])
			}
		}
		if math.Abs(sum-c.iv) > 0.0005 {
			t.Errorf("IV %.4f, want %.3f", sum, c.iv)
		}
	}
}

func TestSeparatorIsTheRoundestNumber(t *testing.T) {
	for _, c := range [][3]float64{
		{0, 1, 1}, {-3, 7, 0}, {0.713, 0.724, 0.72}, {1432, 1570, 1500}, {-0.31, -0.29, -0.3}, {99, 100, 100},
		{0.1, math.Nextafter(0.1, 1), math.Nextafter(0.1, 1)}, {1e308, 1.7e308, 1.5e308},
	} {
		if got := separator(c[0], c[1]); got != c[2] {
			t.Errorf("separator(%g, %g) = %g, want %g", c[0], c[1], got, c[2])
		}
	}
}

func TestEdgesAscendAndTheLocatorCountsThem(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for round := range 300 {
		values, scale := make([]float64, 1+rng.IntN(600)), math.Pow10(rng.IntN(620)-315)
		for i := range values {
			values[i] = []float64{rng.NormFloat64(), math.Floor(rng.ExpFloat64() * 30), max(rng.NormFloat64(), 0)}[round%3] * scale
		}
		slices.Sort(values)
		edges := Edges(values, 64)
		if len(edges) >= 128 || !slices.IsSorted(edges) || len(edges) > 0 && (edges[0] <= values[0] || edges[len(edges)-1] > values[len(values)-1]) {
			t.Fatalf("edges %v of %v", edges, values)
		}
		for _, edge := range edges {
			values = append(values, edge, math.Nextafter(edge, math.Inf(-1)))
		}
		values = append(values, math.MaxFloat64, -math.MaxFloat64, math.NaN(), math.Inf(1))
		rows, codes := make([]int32, len(values)), make([]uint8, len(values))
		for i := range rows {
			rows[i] = int32(i)
		}
		NewLocator(edges).Encode(codes, values, rows, 255)
		for i, x := range values {
			want := len(slices.DeleteFunc(slices.Clone(edges), func(edge float64) bool { return edge > x }))
			if math.IsNaN(x) || math.IsInf(x, 0) {
				want = 255
			}
			if int(codes[i]) != want {
				t.Fatalf("%g among %v: got %d, want %d", x, edges, codes[i], want)
			}
		}
	}
}
