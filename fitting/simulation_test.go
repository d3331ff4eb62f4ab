package fitting

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scorebook/scorebook/fitting/internal/glm"
)

func rawStudy(t *testing.T, d *Dataset, o Options) *fitState {
	t.Helper()
	o.Encoding = Raw
	s, err := (&development{ctx: t.Context(), data: d, options: o.WithDefaults(),
		train: newSample(d, d.Labels, nil)}).state(needs{learner: fromLoans{}})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// probitWorld has x1 in both equations and x2 in the decision's alone.
func probitWorld(seed uint64, n int, rho float64) *Dataset {
	rng := rand.New(rand.NewPCG(seed, 3))
	x1, x2, labels := make([]float64, n), make([]float64, n), make([]Label, n)
	for row := range n {
		x1[row], x2[row] = rng.NormFloat64(), rng.NormFloat64()
		u := rng.NormFloat64()
		e := rho*u + math.Sqrt(1-rho*rho)*rng.NormFloat64()
		if 0.3+0.5*x1[row]+x2[row]+u > 0 {
			labels[row] = map[bool]Label{true: Good, false: Bad}[0.4+0.8*x1[row]+e > 0]
		}
	}
	return &Dataset{Columns: []Column{numeric("x1", x1), numeric("x2", x2)}, Labels: labels}
}

var probitOptions = Options{Features: []string{"x1"}, SelectionFeatures: []string{"x1", "x2"}}

func TestBivariateProbitRecoversRho(t *testing.T) {
	for _, rho := range []float64{-0.6, 0, 0.7} {
		r := fitRaw(t, probitWorld(1, 20_000, rho), "bivariate-probit", probitOptions)
		wantNear(t, "rho", r.Diagnostics["rho"], rho, 0.07)
		wantNear(t, "intercept", r.Coefficients[0].Estimate, 0.4, 0.05)
		wantNear(t, "slope", r.Coefficients[1].Estimate, 0.8, 0.05)
		if p := r.Diagnostics["no_selection_p_value"]; (p < 0.01) != (rho != 0) {
			t.Errorf("at rho %g the test of no selection has p = %g", rho, p)
		}
	}
}

func TestBivariateProbitMatchesSampleSelection(t *testing.T) {
	tb := readTable(t, "probit-selection.csv")
	d := tb.rejectUnless(tb.dataset("yo", "0", "ys"), "ys", "TRUE")
	r := fitRaw(t, d, "bivariate-probit", Options{Features: []string{"xo"}, SelectionFeatures: []string{"xs"}})
	wantNear(t, "intercept", r.Coefficients[0].Estimate, -1.055, 1e-3)
	wantNear(t, "xo", r.Coefficients[1].Estimate, 1.987, 1e-3)
	wantNear(t, "rho", r.Diagnostics["rho"], 0.817, 1e-3)
	wantNear(t, "log-likelihood", r.Diagnostics["log_likelihood"], -398.191, 1e-3)
}

func TestJointDerivativesMatchDifferences(t *testing.T) {
	const h = 1e-5
	position := [3][3]int{{0, 1, 3}, {1, 2, 4}, {3, 4, 5}}
	for _, model := range []func(float64) func(a, b float64, label Label) contribution{bivariateProbit, selectionModel(true)} {
		for _, label := range []Label{Unknown, Good, Bad} {
			at := func(k int, shift float64) contribution {
				v := [3]float64{0.4, -0.7, 0.55}
				v[k] += shift
				return model(v[2])(v[0], v[1], label)
			}
			for k := range 3 {
				up, down, here := at(k, h), at(k, -h), at(k, 0)
				wantNear(t, "slope", here.slope[k], (up.value-down.value)/(2*h), 1e-7)
				for l := range 3 {
					wantNear(t, "information", here.information[position[k][l]], (down.slope[l]-up.slope[l])/(2*h), 1e-7)
				}
			}
		}
	}
}

func notAtRandom(x []float64, good bool) float64 {
	return glm.Logistic(-1 + 1.5*x[0] + x[1] + 2*indicator(good))
}

func TestSelectionEMRecoversWhatIgnoreMisses(t *testing.T) {
	truth := []float64{0.5, 1.5, -1.5}
	d := world(4, 40_000, truth, notAtRandom)
	em, ignore := fitRaw(t, d, "selection-em", Options{}), fitRaw(t, d, "ignore", Options{})
	for j, c := range em.Coefficients {
		wantNear(t, c.Term, c.Estimate, truth[j], min(3*c.StdError, 0.15))
	}
	wantNear(t, "delta", em.Diagnostics["delta"], 2, 0.3)
	if bias := ignore.Coefficients[0].Estimate - truth[0]; bias < 0.5 {
		t.Errorf("ignore's intercept is off by only %.2f, so the world proves nothing", bias)
	}
	if em.Diagnostics["bic"] >= em.Diagnostics["mar_bic"] {
		t.Errorf("BIC prefers the MAR model: %v", em.Diagnostics)
	}
	wantMention(t, em.Warnings, "assumed logistic form")
	wantMention(t, fitRaw(t, usualWorld(1, 600), "selection-em", Options{}).Warnings, "flat")
}

func TestEMNeverLowersTheLikelihood(t *testing.T) {
	for seed := range uint64(5) {
		s := rawStudy(t, world(seed, 1500, usualBeta, notAtRandom), Options{})
		var selection []float64
		for _, at := range selectionEM(sameEquations(s), make([]float64, 2*len(usualBeta)+1)) {
			selection = append(selection, at.value)
		}
		m, _ := newMixture(s)
		_, mixture, err := m.fit(t.Context(), s.train, nil)
		if err != nil {
			t.Fatal(err)
		}
		for _, trace := range [][]float64{selection, mixture} {
			if len(trace) < 4 || !slices.IsSorted(trace) || trace[0] == trace[len(trace)-1] {
				t.Errorf("log-likelihoods %v", trace)
			}
		}
	}
}

func TestMixtureRecoversQuadraticLogOdds(t *testing.T) {
	// Goods (70%) are N(1, 1) and bads N(0, 4) in x; 80% and 40% of them own a home.
	const n = 30_000
	rng := rand.New(rand.NewPCG(5, 5))
	x, home, labels := make([]float64, n), make([]string, n), make([]Label, n)
	for row := range n {
		owns := 0.8
		x[row], labels[row] = 1+rng.NormFloat64(), Good
		if rng.Float64() < 0.3 {
			x[row], labels[row], owns = 2*rng.NormFloat64(), Bad, 0.4
		}
		home[row] = map[bool]string{true: "own", false: "rent"}[rng.Float64() < owns]
		if x[row] < 0 {
			labels[row] = Unknown
		}
	}
	d := &Dataset{Columns: []Column{numeric("x", x), categories("home", home)}, Labels: labels}
	want := map[string]float64{intercept: math.Log(0.7/0.3*2*2) - 0.5, "x": 1, "x*x": -0.375, "home=rent": math.Log(1.0 / 6)}
	for _, c := range fitRaw(t, d, "mixture", Options{Draws: 20}).Coefficients {
		wantNear(t, c.Term, c.Estimate, want[c.Term], min(4*c.StdError, 0.1))
	}
}

// Each strategy's intervals should cover the value it would reach on endless data.
func TestIntervalsCoverTheirLargeSampleValues(t *testing.T) {
	const runs = 200
	weighted := func(seed uint64, n int) *Dataset {
		d := usualWorld(seed, n)
		for row := range n {
			d.Weights = append(d.Weights, 0.5+4*indicator(d.Labels[row] == Good))
		}
		return d
	}
	selected := func(seed uint64, n int) *Dataset { return probitWorld(seed, n, 0.5) }
	for _, c := range []struct {
		strategy string
		draw     func(seed uint64, n int) *Dataset
		options  Options
	}{
		{"ignore", usualWorld, Options{}},
		{"ignore", weighted, Options{}},
		{"reweighting", usualWorld, Options{}},
		{"augmentation", usualWorld, Options{}},
		{"parcelling", usualWorld, Options{}},
		{"parcelling", weighted, Options{Prudence: []float64{2}}},
		{"reclassification", usualWorld, Options{}},
		{"monte-carlo", usualWorld, Options{Draws: 20}},
		{"bound-collapse", usualWorld, Options{Draws: 10}},
		{"expert", usualWorld, Options{RestRate: new(0.5)}},
		{"heckman", selected, probitOptions},
		{"bivariate-probit", selected, probitOptions},
	} {
		t.Run(c.strategy, func(t *testing.T) {
			limit := fitRaw(t, c.draw(1e6, 200_000), c.strategy, c.options).Coefficients
			chosen, _ := chooseStrategies([]string{c.strategy})
			covered := 0.0
			for seed := range uint64(runs) {
				c.options.Seed = seed
				e, err := rawStudy(t, c.draw(seed, 1200), c.options).estimate(chosen[0])
				if err != nil {
					t.Fatal(err)
				}
				coefficients, _ := e.coefficients()
				for j, got := range coefficients {
					covered += indicator(math.Abs(got.Estimate-limit[j].Estimate) < 1.96*got.StdError) / float64(runs*len(limit))
				}
			}
			t.Logf("coverage %.3f", covered)
			wantNear(t, "coverage", covered, 0.95, 0.025)
		})
	}
}
