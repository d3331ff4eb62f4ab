package fitting

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/internal/fault"
)

// weighted reports whether the rows have sample weights, under which the
// likelihood's own curvature no longer measures uncertainty.
func (s *sample) weighted() bool { return s.weights != nil && !s.pooled }

// plainErrors returns the method and covariance for a fit to observed labels.
func (f *frame) plainErrors(fit *glm.Solution) (string, func() (*mat.Dense, error)) {
	if f.weighted() {
		return sandwichErrors, func() (*mat.Dense, error) { return f.sandwich(fit, f.good, f.weights), nil }
	}
	return modelErrors, fixedCovariance(fit.Inverse)
}

// fixedCovariance wraps a covariance that is already computed.
func fixedCovariance(covariance *mat.Dense) func() (*mat.Dense, error) {
	return func() (*mat.Dense, error) { return covariance, nil }
}

// sandwich returns White's covariance for a logistic fit to the first len(labels)
// units. A financed unit's label is a share of rows that were each good or bad; a
// reject's is a fixed number.
func (f *frame) sandwich(fit *glm.Solution, labels, weights []float64) *mat.Dense {
	meat := f.x.Head(len(labels)).Sum(glm.Pass{Betas: [][]float64{fit.Beta}, Grams: 1, Visit: func(b *glm.Block) {
		glm.Sigmoid(b.Index[0])
		for i, p := range b.Index[0] {
			unit := b.Start + i
			y := labels[unit]
			square := (y - p) * (y - p)
			if unit < f.financed {
				square += y * (1 - y)
			}
			if weights != nil {
				square *= weights[unit] * weights[unit] / f.size(unit)
			}
			b.Gram[0][i] = square
		}
	}}).Gram[0]
	return glm.Sandwich(fit.Inverse, meat)
}

func (s *fitState) baseCovariance() (*mat.Dense, error) {
	_, covariance := s.units.plainErrors(s.base)
	return covariance()
}

// twoStep returns the covariance of a fit whose rejects' labels came from the
// financed-only model. slope is a label's derivative by that model's log-odds.
//
// Stacking both steps' estimating equations gives
//
//	H⁻¹ [ (H₁ + C) V₁ (H₁ + C) + D ] H⁻¹
//
// where H₁ and V₁ are the first step's information and covariance, C sums
// w·slope·xx' over the rejects, and D sums (w·(expected label - fitted))²·xx' over
// all. So the rejects pass on the first step's uncertainty and never reduce it.
// D is the lesser part, so a large unweighted sample estimates it from some rows.
func (s *fitState) twoStep(fit *glm.Solution, labels []float64, slope func(unit int) float64) func() (*mat.Dense, error) {
	return func() (*mat.Dense, error) {
		f, p := s.units, s.probabilities(s.units)
		first, err := s.baseCovariance()
		if err != nil {
			return nil, err
		}
		carried, stride := f.rejectsGram(slope), 1
		if f.weights == nil {
			stride = max(f.len()/enoughRows, 1)
		}
		meat := f.x.Sum(glm.Pass{Stride: stride, Betas: [][]float64{fit.Beta}, Grams: 1, Visit: func(b *glm.Block) {
			glm.Sigmoid(b.Index[0])
			for i, fitted := range b.Index[0] {
				unit, expected := b.Start+i, p
				if unit >= f.financed {
					expected = labels
				}
				miss := f.weight(unit) * (expected[unit] - fitted)
				b.Gram[0][i] = miss * miss
				if f.pooled {
					b.Gram[0][i] /= f.size(unit)
				}
			}
		}}).Gram[0]
		meat.Scale(float64(stride), meat)
		carried.Add(carried, s.base.Information)
		meat.Add(meat, glm.Sandwich(carried, first))
		return glm.Sandwich(fit.Inverse, meat), nil
	}
}

// bootstrap returns the covariance of refit's coefficients over random reweightings
// of the training rows (Rubin's Bayesian bootstrap, in which no row ever drops
// out). A large sample is thinned first, and the covariance scaled to match.
func (s *fitState) bootstrap(purpose string, refit func(*sample) ([]float64, error)) func() (*mat.Dense, error) {
	const maxUnits = 50_000
	return func() (*mat.Dense, error) {
		source, scale, rng := s.units.sample, 1.0, random(s.options.Seed, purpose)
		if source.len() > maxUnits {
			share := maxUnits / float64(s.train.len())
			thinned := s.train.where(s.data, func(_ int32, label Label) (Label, bool) { return label, rng.Float64() < share })
			if _, err := refit(thinned); err == nil { // otherwise it lost a rare bin's goods or bads
				source, scale = thinned, float64(thinned.len())/float64(s.train.len())
			}
		}
		var replicates []float64
		var width, done int
		var failure error
		for range s.options.Draws {
			beta, err := refit(source.reweighted(rng))
			switch {
			case err == nil:
				replicates, width, done = append(replicates, beta...), len(beta), done+1
			case fault.OfRequest(err):
				failure = err
			default:
				return nil, err
			}
		}
		if done < max(2, s.options.Draws*3/4) {
			return nil, fault.Invalid("only %d of %d bootstrap samples could be fitted: %w", done, s.options.Draws, failure)
		}
		covariance := scatter(mat.NewDense(done, width, replicates))
		covariance.Scale(scale, covariance)
		return covariance, nil
	}
}

// reweighted returns the sample with each row's weight times an exponential draw.
func (s *sample) reweighted(rng *rand.Rand) *sample {
	draw := func(rows float64) float64 {
		if rows < 0.5 {
			return 0
		}
		return distuv.Gamma{Alpha: rows, Beta: 1, Src: rng}.Rand()
	}
	r := *s
	r.pooled, r.total, r.good, r.weights = false, binCounts{}, slices.Clone(s.good), make([]float64, s.len())
	for unit := range r.weights {
		rows := s.size(unit)
		var drawn float64
		if unit < s.financed {
			good := draw(rows * s.good[unit])
			drawn = good + draw(rows*(1-s.good[unit]))
			r.good[unit] = good / drawn
		} else {
			drawn = draw(rows)
		}
		r.weights[unit] = s.weight(unit) * drawn / rows
		r.add(&r.total, unit)
	}
	return &r
}

// scatter returns the sample covariance of a matrix's rows.
func scatter(rows *mat.Dense) *mat.Dense {
	var covariance mat.SymDense
	stat.CovarianceMatrix(&covariance, rows, nil)
	return mat.DenseCopyOf(&covariance)
}
