package fitting

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scorebook/scorebook/internal/fault"
)

// fitMonteCarlo draws the rejects' labels from parcelling's probabilities (Nguyen
// 2.4). Each draw first draws the financed-only model itself, without which
// Rubin's rules would count the labels as data.
func fitMonteCarlo(s *fitState) (*estimate, error) {
	f, rng := s.units, random(s.options.Seed, "monte-carlo")
	prudence := s.prudence()
	drawModel, err := posterior(s, f, rng)
	if err != nil {
		return nil, err
	}
	e, err := impute(s, f, rng, func() func(int) float64 {
		p := drawModel()
		return func(unit int) float64 { return prudence.label(p[unit]) }
	})
	if err != nil {
		return nil, err
	}
	prudence.tabulate(s, e)
	return e, nil
}

// posterior returns a function that draws coefficients from the financed-only
// model's normal approximation, and gives each unit's probability under them.
func posterior(s *fitState, f *frame, rng *rand.Rand) (func() []float64, error) {
	covariance, err := s.baseCovariance()
	if err != nil {
		return nil, err
	}
	normal, ok := distmv.NewNormal(s.base.Beta, symmetric(covariance), rng)
	if !ok {
		return nil, fault.Invalid("the financed-only model is too uncertain to draw from; use fewer features")
	}
	return func() []float64 { return predict(f.x, normal.Rand(nil)) }, nil
}

// symmetric reads a matrix's upper triangle as the whole.
func symmetric(m *mat.Dense) *mat.SymDense {
	n, _ := m.Dims()
	return mat.NewSymDense(n, mat.DenseCopyOf(m).RawMatrix().Data)
}

// impute is multiple imputation. For each draw, chances gives every reject's
// probability of good. The fits are pooled by Rubin's rules: the mean estimate,
// with the mean covariance plus (1 + 1/draws) times the covariance between draws.
func impute(s *fitState, f *frame, rng *rand.Rand, chances func() func(unit int) float64) (*estimate, error) {
	draws, width := s.options.Draws, f.x.Width()
	share := 1 / float64(draws)
	estimates, within := mat.NewDense(draws, width, nil), mat.NewDense(width, width, nil)
	mean, meanLabels := make([]float64, width), make([]float64, f.len())
	start := s.base.Beta
	var labels []float64
	for draw := range draws {
		chance := chances()
		labels = append(labels[:0], f.good...)
		for unit := f.financed; unit < f.len(); unit++ {
			labels = append(labels, drawShare(rng, f.size(unit), chance(unit)))
		}
		fit, err := s.refit(f, labels, f.weights, start)
		if err != nil {
			return nil, err
		}
		covariance := fit.Inverse
		if f.weighted() {
			covariance = f.sandwich(fit, labels, f.weights)
		}
		start = fit.Beta
		floats.Add(meanLabels, labels)
		estimates.SetRow(draw, fit.Beta)
		floats.AddScaled(mean, share, fit.Beta)
		floats.AddScaled(within.RawMatrix().Data, share, covariance.RawMatrix().Data)
	}
	total := scatter(estimates)
	total.Scale(1+share, total)
	total.Add(total, within)
	e := s.logit(mean, imputationErrors, fixedCovariance(total))
	missing := 0.0
	for j := range width {
		missing = max(missing, 1-within.At(j, j)/total.At(j, j))
	}
	e.setLabels(f.sample, f.complete(func(unit int) float64 { return meanLabels[unit] / float64(draws) }))
	e.diagnostics["draws"] = float64(draws)
	e.diagnostics["max_missing_information"] = missing
	return e, nil
}

// drawShare returns the share of successes in so many trials.
func drawShare(rng *rand.Rand, trials, chance float64) float64 {
	if trials > 64 && chance > 0 && chance < 1 {
		return distuv.Binomial{N: trials, P: chance, Src: rng}.Rand() / trials
	}
	successes := 0.0
	for range int(trials) {
		successes += indicator(rng.Float64() < chance)
	}
	return successes / trials
}
