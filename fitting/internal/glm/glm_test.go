package glm

import (
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func randomColumns(rng *rand.Rand, n int) []column {
	columns := make([]column, n)
	for j := range columns {
		for i := range columns[j] {
			columns[j][i] = rng.NormFloat64() * math.Pow10(rng.IntN(7)-3)
		}
	}
	return columns
}

func TestKernelsMatchThePortableOnesBitForBit(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for round := range 50 {
		x := randomColumns(rng, 9)
		var got, want column
		same := func(kernel string) {
			if got != want {
				t.Fatalf("%s differs from its portable twin", kernel)
			}
		}
		multiply(&got, &x[0], &x[1])
		multiplyPortable(&want, &x[0], &x[1])
		same("multiply")
		subtract(&got, &x[0], x[1][0])
		subtractPortable(&want, &x[0], x[1][0])
		same("subtract")
		combine(&got, x[:1+round%9], x[8][:9])
		combinePortable(&want, x[:1+round%9], x[8][:9])
		same("combine")
		got[0], want[0] = dot(&x[2], &x[3]), dotPortable(&x[2], &x[3])
		same("dot")
		got, want = x[4], x[4]
		Sigmoid(got[:blockRows-round])
		sigmoidPortable(want[:blockRows-round])
		same("sigmoid")
		codes := make([]uint8, blockRows)
		for i := range codes {
			codes[i] = uint8(rng.IntN(1 + round%20))
			want[i] = x[5][codes[i]]
		}
		lookup(got[:], codes, &x[5])
		same("lookup")
		var fast, slow [tileRows][tileColumns]float64
		tile(&fast, (*[tileRows]column)(x), (*[tileColumns]column)(x[3:]))
		tilePortable(&slow, (*[tileRows]column)(x), (*[tileColumns]column)(x[3:]))
		if fast != slow {
			t.Fatal("tile differs from its portable twin")
		}
	}
}

func TestSigmoidIsAccurate(t *testing.T) {
	for x := -690.0; x < 800; x += 0.173 {
		values := []float64{x, x, x, x}
		Sigmoid(values)
		if want := 1 / (1 + math.Exp(-x)); math.Abs(values[0]/want-1) > 1e-15 {
			t.Fatalf("Sigmoid(%g) = %g, want %g", x, values[0], want)
		}
	}
}

func TestSumMatchesDenseAlgebra(t *testing.T) {
	const n, from = 5003, 7
	rng := rand.New(rand.NewPCG(2, 2))
	values, codes, rows, table := make([]float64, 2*n), make([]uint8, n), make([]int32, n), &[256]float64{0.5, -2, 3}
	for i := range values {
		values[i], codes[i/2], rows[i/2] = rng.NormFloat64(), uint8(rng.IntN(3)), rng.Int32N(2*n)
	}
	m := Matrix{n, []Term{
		{Values: values, Center: 1}, {Values: values, Rows: rows, Center: -2, Codes: codes}, {Codes: codes, Table: table}, {Factors: [2]int{1, 2}},
	}}
	beta := []float64{1, 2, 3, 4, 5}
	wantGram, wantVector := mat.NewDense(5, 5, nil), mat.NewVecDense(5, nil)
	for i := from; i < n; i++ {
		masked := 0.0
		if codes[i] == 0 {
			masked = values[rows[i]] + 2
		}
		x := mat.NewVecDense(5, []float64{1, values[i] - 1, masked, table[codes[i]], (values[i] - 1) * masked})
		wantGram.RankOne(wantGram, values[i], x, x)
		wantVector.AddScaledVec(wantVector, mat.Dot(x, mat.NewVecDense(5, beta)), x)
	}
	sums := m.Sum(Pass{From: from, Betas: [][]float64{beta}, Vectors: 1, Grams: 1, Totals: 1, Visit: func(b *Block) {
		copy(b.Vector[0], b.Index[0])
		copy(b.Gram[0], values[b.Start:])
		b.Total[0] += float64(b.Len)
	}})
	if !mat.EqualApprox(sums.Gram[0], wantGram, 1e-10) || !mat.EqualApprox(mat.NewVecDense(5, sums.Vector[0]), wantVector, 1e-10) || sums.Total[0] != n-from {
		t.Errorf("got %v, want %v and %v", sums, wantGram, wantVector)
	}
}

func simulate(n int, beta ...float64) Problem {
	rng := rand.New(rand.NewPCG(3, 3))
	p := Problem{X: Matrix{Len: n}, Y: make([]float64, n)}
	for range beta[1:] {
		values := make([]float64, n)
		for i := range values {
			values[i] = rng.NormFloat64()
		}
		p.X.Terms = append(p.X.Terms, Term{Values: values})
	}
	for i, index := range p.X.Index(beta) {
		if rng.Float64() < Logistic(index) {
			p.Y[i] = 1
		}
	}
	return p
}

func TestLargeFitsSolveTheScoreEquationsOnAnyNumberOfCores(t *testing.T) {
	p := simulate(2*largeRows, 2, 1, -0.5, 0.2)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var first []float64
	for _, cores := range []int{1, 2, 7} {
		runtime.GOMAXPROCS(cores)
		fit, err := Fit(t.Context(), p)
		if err != nil {
			t.Fatal(err)
		}
		if first == nil {
			first = fit.Beta
		}
		if !slices.Equal(first, fit.Beta) {
			t.Errorf("%d cores give %v, one gives %v", cores, fit.Beta, first)
		}
		gradient, _ := p.derivatives(fit.Beta, nil, 1)
		if step := Times(fit.Inverse, gradient); max(slices.Max(step), -slices.Min(step)) > 1e-9 {
			t.Errorf("a further step of %v remains", step)
		}
	}
}

func TestFitRecoversFromABadStart(t *testing.T) {
	p := simulate(500, 2, 1)
	want, _ := Fit(t.Context(), p)
	for _, start := range [][]float64{{-8, 0}, {30, -40}, {900, 900}} {
		p.Start = start
		if got, err := Fit(t.Context(), p); err != nil || math.Abs(got.Beta[1]-want.Beta[1]) > 1e-10 {
			t.Errorf("from %v: got %v, %v; want %v", start, got, err, want.Beta)
		}
	}
}

func TestFitNamesTheColumnAtFault(t *testing.T) {
	for _, probit := range []bool{false, true} {
		p := simulate(400, 0, 1, 1)
		p.Probit = probit
		plain := p.X.Terms
		p.X.Terms = slices.Concat(plain, []Term{{Values: plain[1].Values, Center: 3}, {Values: make([]float64, 400), Center: 0.1}})
		_, err := Fit(t.Context(), p)
		if collinear, ok := errors.AsType[*CollinearError](err); !ok || !slices.Equal(collinear.Aliases, []Alias{{3, 2}, {4, 0}}) {
			t.Errorf("a duplicate and a constant: got %#v", err)
		}
		partly := make([]float64, 400)
		copy(partly, p.Y[:20])
		for _, separating := range [][]float64{p.Y, partly} {
			p.X.Terms = slices.Concat(plain, []Term{{Values: separating}})
			_, err = Fit(t.Context(), p)
			if separation, ok := errors.AsType[*SeparationError](err); !ok || separation.Column != 3 {
				t.Errorf("separation: got %#v", err)
			}
		}
	}
}

func TestBinormalMatchesDirectIntegration(t *testing.T) {
	for _, rho := range []float64{-0.99, -0.8, -0.2, 0.5, 0.92, 0.99} {
		for _, at := range [][2]float64{{0, 0}, {1.2, -0.7}, {-2, -1.5}, {2.5, 2.4}} {
			const step = 1e-4
			want := 0.0
			for x := at[0] - step/2; x > -9; x -= step {
				want += step * NormalDensity(x) * NormalCDF((at[1]-rho*x)/math.Sqrt(1-rho*rho))
			}
			if got := NewBinormal(rho).CDF(at[0], at[1]); math.Abs(got-want) > 2e-9 {
				t.Errorf("CDF%v at rho %g = %.12f, want %.12f", at, rho, got, want)
			}
		}
	}
}

func TestMillsJoinsItsSeries(t *testing.T) {
	if near, far := Mills(-30), Mills(-30-1e-11); math.Abs(near-far) > 1e-9 {
		t.Errorf("Mills jumps from %.12f to %.12f", near, far)
	}
}
