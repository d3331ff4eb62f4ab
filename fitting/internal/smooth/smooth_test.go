package smooth

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scorebook/scorebook/fitting/internal/binning"
	"github.com/scorebook/scorebook/fitting/internal/glm"
)

const testCells = 20

// drawn returns features of equal cells, and a target with the given log-odds by the first one's cell.
func drawn(rng *rand.Rand, rows, features int, logOdds func(cell int) float64) (target Target, all []*Feature) {
	for range features {
		codes, cells := make([]uint8, rows), make([]Cell, testCells+1)
		for row := range codes {
			codes[row] = uint8(rng.IntN(testCells))
			cells[codes[row]].Rows++
			cells[codes[row]].Weight++
		}
		all = append(all, NewNumber(codes, cells, testCells))
	}
	for _, cell := range all[0].codes {
		target.Y = append(target.Y, indicator(rng.Float64() < glm.Logistic(logOdds(int(cell)))))
	}
	return target, all
}

func bent(cell int) float64 { return 1.5 - 0.15*math.Abs(float64(cell)-12) }

func TestTheFitIsTheModeThatPenalisedRegressionFinds(t *testing.T) {
	for rows, tolerance := range map[int]float64{3000: 1e-3, 40_000: 1e-2} {
		target, features := drawn(rand.New(rand.NewPCG(1, 1)), rows, 5, bent)
		m, err := Fit(t.Context(), target, features, nil)
		if err != nil {
			t.Fatal(err)
		}
		problem := glm.Problem{X: glm.Matrix{Len: rows}, Y: target.Y}
		for _, f := range features {
			for _, term := range f.terms {
				problem.X.Terms = append(problem.X.Terms, glm.Term{Codes: f.codes, Table: term.values})
			}
		}
		problem.Penalty = diagonal(m.prior.precisions[:m.rows.width()])
		exact, err := glm.Fit(t.Context(), problem)
		if err != nil {
			t.Fatal(err)
		}
		if gap := floats.Distance(exact.Beta, m.coefficients(), math.Inf(1)); gap > tolerance {
			t.Errorf("on %d rows a coefficient is %.2g from the mode", rows, gap)
		}
		for cell, value := range m.Curve(0)[:testCells] {
			if miss := m.Intercept() + value - bent(cell); rows > 10_000 && math.Abs(miss) > 0.25 { // few rows flatten the peak
				t.Errorf("on %d rows the curve misses cell %d by %.2f", rows, cell, miss)
			}
		}
	}
}

func TestNoiseGetsUniformPValues(t *testing.T) {
	const samples, noise = 40, 10
	var below [2]float64
	rng := rand.New(rand.NewPCG(2, 2))
	for range samples {
		target, features := drawn(rng, 1000, 1+noise, bent)
		m, err := Fit(t.Context(), target, features, nil)
		if err != nil {
			t.Fatal(err)
		}
		joint, err := m.Eliminate()
		if err != nil {
			t.Fatal(err)
		}
		alone := EvidenceAlone(target, features)
		if joint.Evidence(0).P > 1e-3 || alone[0].P > 1e-3 {
			t.Errorf("the real feature has %+v, and %+v alone", joint.Evidence(0), alone[0])
		}
		for i := 1; i <= noise; i++ {
			below[0] += indicator(joint.Evidence(i).P < 0.1) / (samples * noise)
			below[1] += indicator(alone[i].P < 0.1) / (samples * noise)
		}
	}
	if slices.Min(below[:]) < 0.055 || slices.Max(below[:]) > 0.145 {
		t.Errorf("the shares of p-values below 0.1 are %.3f", below)
	}
}

func TestShapedPoolsWhatBreaksTheTrend(t *testing.T) {
	cells := []Cell{{1, 1}, {3, 1}, {1, 1}, {1, 1}}
	all := []binning.Shape{binning.Ascending, binning.Descending, binning.Peak, binning.Valley}
	for _, c := range []struct {
		turnCost float64
		want     []float64
		shape    binning.Shape
	}{
		{10, []float64{1, 1, 2, 6}, binning.Descending},
		{0.1, []float64{4, 0, 2, 6}, binning.Peak},
	} {
		if got, shape := Shaped([]float64{4, 0, 2, 6}, cells, all, c.turnCost); !floats.EqualApprox(got, c.want, 1e-12) || shape != c.shape {
			t.Errorf("at a cost of %g: %v, %s; want %v, %s", c.turnCost, got, shape, c.want, c.shape)
		}
	}
}

func TestCutsMatchAnExhaustiveSearch(t *testing.T) {
	const n = 9
	rng := rand.New(rand.NewPCG(3, 3))
	for range 50 {
		curve, cells := make([]float64, n), make([]Cell, n)
		for i := range cells {
			curve[i], cells[i] = rng.NormFloat64(), Cell{0.1 + rng.Float64(), 1 + rng.IntN(5)}
		}
		limits := StepLimits{MaxSteps: 2 + rng.IntN(4), Least: Cell{0.5, 4}, Cost: 0.02}
		loss := func(cuts []int) (sum float64) {
			from := 0
			for _, to := range append(slices.Clone(cuts), n) {
				rows := 0
				for _, cell := range cells[from:to] {
					rows += cell.Rows
				}
				weight := weightOf(cells[from:to])
				if len(cuts) >= limits.MaxSteps || rows < limits.Least.Rows || weight < limits.Least.Weight {
					return math.Inf(1)
				}
				sum, from = sum+Variance(curve[from:to], cells[from:to])*weight/weightOf(cells)+limits.Cost, to
			}
			return sum
		}
		least := math.Inf(1)
		for mask := range 1 << (n - 1) {
			var cuts []int
			for cut := 1; cut < n; cut++ {
				if mask>>(cut-1)&1 == 1 {
					cuts = append(cuts, cut)
				}
			}
			least = min(least, loss(cuts))
		}
		if cuts := Cuts(curve, cells, limits); math.Abs(loss(cuts)-least) > 1e-12 {
			t.Errorf("cuts %v lose %g, and the best %g", cuts, loss(cuts), least)
		}
	}
}

func diagonal(values []float64) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(len(values), values))
}
