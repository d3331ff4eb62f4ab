package smooth

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scorebook/scorebook/fitting/internal/glm"
)

// Evidence says how surely a feature adds to a model.
type Evidence struct {
	// P is the chance that a feature of pure noise would seem to add as much.
	P float64
	// Strength is in standard deviations above noise. It still ranks where P is 0.
	Strength float64
}

// evidenceOf tests a block of coefficients, given their posterior and their prior.
// For noise, b'V⁻¹b is a sum of chi-squared variables whose weights are the
// eigenvalues of I - VΛ. Satterthwaite's approximation matches its first two moments.
// Noise is taken to vary dispersion times as much as the likelihood says.
func evidenceOf(mean []float64, covariance *mat.Dense, precisions []float64, dispersion float64) Evidence {
	inverse, aliases := glm.Invert(covariance)
	var sum, squares float64
	for i := range mean {
		for j := range mean {
			weight := indicator(i == j) - covariance.At(i, j)*math.Sqrt(precisions[i]*precisions[j])
			sum, squares = sum+indicator(i == j)*weight, squares+weight*weight
		}
	}
	if aliases != nil || !(sum > 1e-6) {
		return Evidence{1, math.Inf(-1)}
	}
	statistic := max(floats.Dot(mean, glm.Times(inverse, mean)), 0) / dispersion
	p := distuv.ChiSquared{K: sum * sum / squares}.Survival(statistic * sum / squares)
	return Evidence{p, (statistic - sum) / math.Sqrt(2*squares)}
}

// EvidenceAlone tests each feature as the only one in a model.
func EvidenceAlone(target Target, features []*Feature) []Evidence {
	return newModel(newRows(target, nil), nil).EvidenceToAdd(features)
}

// EvidenceToAdd tests each of some other features against what the model leaves
// unexplained. It ignores their overlap with the model's own, which can only
// understate them.
func (m *Model) EvidenceToAdd(features []*Feature) []Evidence {
	beta := m.coefficients()
	residuals, curvatures := m.rows.cellSums(beta, features, m.rows.toResiduals), m.rows.cellSums(beta, features, toCurvatures)
	found := make([]Evidence, len(features))
	for j, f := range features {
		if m.prior.pooled[bend] == 0 { // the model of a policy
			f = f.Straight()
		}
		found[j] = m.prior.evidenceToAdd(f, residuals[j][:len(f.cells)], curvatures[j][:len(f.cells)])
	}
	return found
}

func (p *prior) evidenceToAdd(f *Feature, residuals, curvatures []float64) Evidence {
	n := len(f.terms)
	centred := make([][]float64, n) // so that the intercept adjusts too
	for k, t := range f.terms {
		centred[k] = slices.Clone(t.values[:len(f.cells)])
		floats.AddConst(-floats.Dot(centred[k], curvatures)/floats.Sum(curvatures), centred[k])
	}
	precisions := p.pooledPrecisions([]*Feature{f})[1:]
	slope, precision, weighted := make([]float64, n), mat.NewDense(n, n, nil), make([]float64, len(f.cells))
	for k := range n {
		slope[k] = floats.Dot(centred[k], residuals)
		floats.MulTo(weighted, centred[k], curvatures)
		for l := range n {
			precision.Set(k, l, floats.Dot(weighted, centred[l])+indicator(k == l)*precisions[k])
		}
	}
	covariance, aliases := glm.Invert(precision)
	if aliases != nil {
		return Evidence{1, math.Inf(-1)}
	}
	return evidenceOf(glm.Times(covariance, slope), covariance, precisions, 1)
}

// Elimination takes features out of a model one at a time, without fitting again.
// It works on the parabola that matches the likelihood at the mode. All features
// have the pooled prior, since one learnt for a feature would flatter it.
type Elimination struct {
	rows       *rows
	precisions []float64
	mean       []float64
	covariance *mat.Dense
	dispersion float64
}

// Eliminate starts an elimination from all the model's features.
func (m *Model) Eliminate() (*Elimination, error) {
	pooled := *m.prior
	pooled.precisions = pooled.pooledPrecisions(m.rows.features)
	covariance, err := pooled.covariance(m.information)
	if err != nil {
		return nil, err
	}
	mean := glm.Times(covariance, pooled.slope(make([]float64, len(m.parameters)), m.slopeAtZero))
	return &Elimination{m.rows, pooled.precisions, mean, covariance, 1}, nil
}

// AllowForWeights makes the tests hold under sample weights. The rows' scale is right for a model with no features.
// In a strong model a heavy good loan of high risk moves a coefficient far more than that allows for. So this
// compares the squared residuals with what the likelihood expects of them, as a sandwich estimate does.
func (e *Elimination) AllowForWeights(m *Model) {
	r := m.rows
	if r.Weights == nil {
		return
	}
	p := r.logOdds(m.coefficients())
	glm.Sigmoid(p)
	var seen, expected float64
	for row, y := range r.Y {
		weight := r.scale * r.Weights[row]
		seen += weight * weight * (y - p[row]) * (y - p[row])
		expected += weight * p[row] * (1 - p[row])
	}
	e.dispersion = max(seen/expected, 1)
}

// Evidence tests feature i, which must still be in, beside the others that are.
func (e *Elimination) Evidence(i int) Evidence {
	from, to := e.rows.starts[i], e.rows.starts[i+1]
	return evidenceOf(e.mean[from:to], mat.DenseCopyOf(e.covariance.Slice(from, to, from, to)), e.precisions[from:to], e.dispersion)
}

// Remove fixes the coefficients of feature i at zero.
func (e *Elimination) Remove(i int) {
	for j := e.rows.starts[i]; j < e.rows.starts[i+1]; j++ {
		shared := slices.Clone(e.covariance.RawRowView(j))
		floats.AddScaled(e.mean, -e.mean[j]/shared[j], shared)
		for k, own := range shared {
			floats.AddScaled(e.covariance.RawRowView(k), -own/shared[j], shared)
		}
	}
}
