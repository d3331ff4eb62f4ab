package fitting

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/internal/fault"
)

const (
	maxMixtureNumbers = 30
	maxMixtureSteps   = 5000
)

// A mixture models the features of goods and of bads: the numbers as one Gaussian
// with full covariance, each other feature as a multinomial (Ehrhardt et al. 4.1
// and B). A class's log-density is linear in the numbers, their products and the
// bins' indicators, and the sums of those same terms are all that an M-step needs.
type mixture struct {
	design
	numbers  []*feature
	products [][]int // products[i][j], j <= i, is the column of numbers i and j
	groups   [][]int // the columns of each feature's indicators
}

// fitMixture fits the mixture by semi-supervised EM. The card is the difference of
// the two log-densities, which is the log-odds of good.
func fitMixture(s *fitState) (*estimate, error) {
	m, err := newMixture(s)
	if err != nil {
		return nil, err
	}
	beta, trace, err := m.fitFromBothStarts(s)
	if err != nil {
		return nil, err
	}
	e := s.logit(beta, bootstrapErrors, s.bootstrap("mixture", func(replicate *sample) ([]float64, error) {
		again, _, err := m.fit(s.ctx, replicate, beta)
		return again, err
	}))
	logLikelihood := trace[len(trace)-1]
	e.design = m.design
	e.diagnostics["log_likelihood"], e.diagnostics["bic"] = logLikelihood, s.units.bic(logLikelihood, 1+2*len(m.terms))
	e.diagnostics["em_iterations"] = float64(len(trace))
	return e, nil
}

// fitFromBothStarts keeps the likelier of two runs of EM. Below a hard cut-off the
// financed goods and bads look alike, and a start from their densities can hand the
// rejects to the wrong class, so the second starts from the financed-only model.
func (m *mixture) fitFromBothStarts(s *fitState) (beta, trace []float64, err error) {
	if beta, trace, err = m.fit(s.ctx, s.units.sample, nil); err != nil {
		return nil, nil, err
	}
	start, err := glm.Fit(s.ctx,
		glm.Problem{X: m.matrix(s.units.sample), Y: s.probabilities(s.units), Weights: s.units.weights, Slack: 1e-2})
	if err == nil {
		other, otherTrace, err := m.fit(s.ctx, s.units.sample, start.Beta)
		if err == nil && slices.Max(otherTrace) > slices.Max(trace) {
			beta, trace = other, otherTrace
		}
	}
	return beta, trace, s.ctx.Err()
}

func newMixture(s *fitState) (*mixture, error) {
	m, linear := &mixture{}, s.design
	if s.options.Encoding == WoE || s.options.Encoding == Smooth {
		linear = newDesign(s.features, Dummy)
	}
	add := func(t term) int {
		m.terms = append(m.terms, t)
		return len(m.terms)
	}
	for _, f := range s.features {
		if f.linear {
			m.numbers = append(m.numbers, f)
			add(term{name: f.Name, feature: f})
		}
		var group []int
		for _, t := range linear.terms {
			if t.feature == f && t.table != nil {
				group = append(group, add(t))
			}
		}
		m.groups = append(m.groups, group)
	}
	if len(m.numbers) > maxMixtureNumbers || len(m.terms) > maxTerms {
		return nil, fault.Invalid("it takes at most %d raw numbers and %d terms, not %d and %d; name fewer with %s",
			maxMixtureNumbers, maxTerms, len(m.numbers), len(m.terms), setting("features"))
	}
	m.products = make([][]int, len(m.numbers))
	for i, f := range m.numbers {
		for _, other := range m.numbers[:i+1] {
			m.products[i] = append(m.products[i], add(term{name: other.Name + "*" + f.Name, feature: other, times: f}))
		}
	}
	return m, nil
}

// fit runs EM, from the financed rows alone unless start gives log-odds to begin
// with. It returns the log-odds' coefficients and the log-likelihood after each step.
func (m *mixture) fit(ctx context.Context, s *sample, start []float64) (beta, trace []float64, err error) {
	x, width := m.matrix(s), len(m.terms)+1
	financed := x.Head(s.financed).Sum(glm.Pass{Vectors: 2, Visit: func(b *glm.Block) {
		for i := range b.Len {
			weight, good := s.weight(b.Start+i), s.good[b.Start+i]
			b.Vector[0][i], b.Vector[1][i] = weight*good, weight*(1-good)
		}
	}}).Vector
	expect := func(beta []float64) glm.Sums {
		return x.Sum(glm.Pass{From: s.financed, Betas: [][]float64{beta}, Vectors: 2, Totals: 1, Visit: func(b *glm.Block) {
			for i, index := range b.Index[0] {
				b.Total[0] += s.weight(b.Start+i) * glm.Softplus(index)
			}
			glm.Sigmoid(b.Index[0])
			for i, good := range b.Index[0] {
				weight := s.weight(b.Start + i)
				b.Vector[0][i], b.Vector[1][i] = weight*good, weight*(1-good)
			}
		}})
	}
	rejects := [][]float64{make([]float64, width), make([]float64, width)}
	if start != nil {
		rejects = expect(start).Vector
	}
	rows := float64(s.counts.Good + s.counts.Bad + s.counts.NotFinanced)
	for range maxMixtureSteps {
		var densities [2][]float64
		for class := range densities {
			sums := floats.AddTo(make([]float64, width), financed[class], rejects[class])
			if densities[class], err = m.logDensity(sums, financed[0][0]+financed[1][0]+rejects[0][0]+rejects[1][0]); err != nil {
				return nil, nil, err
			}
		}
		good, bad := densities[0], densities[1]
		beta = floats.SubTo(make([]float64, width), good, bad)
		expected := expect(beta)
		rejects = expected.Vector
		value := floats.Dot(good, financed[0]) + floats.Dot(bad, financed[1]) +
			floats.Dot(bad, rejects[0]) + floats.Dot(bad, rejects[1]) + expected.Total[0]
		trace = append(trace, value*rows/s.total.all())
		if n := len(trace); ctx.Err() != nil || n > 1 && trace[n-1]-trace[n-2] < 1e-11*rows {
			return beta, trace, ctx.Err()
		}
	}
	return nil, nil, fault.Invalid("EM did not converge in %d steps; use fewer features", maxMixtureSteps)
}

// logDensity is the M-step for one class. From the class's sum of each column, it
// returns the coefficients of ln P(class) + ln P(x | class).
func (m *mixture) logDensity(sums []float64, total float64) ([]float64, error) {
	density, weight := make([]float64, len(sums)), sums[0]
	density[0] = math.Log(weight / total)
	for _, group := range m.groups {
		reference := weight - floats.Sum(pick(sums, group))
		density[0] += math.Log(reference / weight)
		for _, j := range group {
			density[j] = math.Log(sums[j] / reference)
		}
	}
	if len(m.numbers) > 0 {
		if err := m.addGaussian(density, sums); err != nil {
			return nil, err
		}
	}
	if j := slices.IndexFunc(density, func(x float64) bool { return !isFinite(x) }); j >= 0 {
		return nil, fault.Invalid("%q holds only goods or only bads; leave its feature out", m.name(j))
	}
	return density, nil
}

func (m *mixture) addGaussian(density, sums []float64) error {
	n := len(m.numbers)
	// With the intercept as a border, a number that is constant shows up as an alias.
	moments, mean := mat.NewDense(n+1, n+1, nil), make([]float64, n)
	moments.Set(0, 0, 1)
	for i, f := range m.numbers {
		mean[i] = sums[m.numberColumn(f)] / sums[0]
		moments.Set(0, i+1, mean[i])
		moments.Set(i+1, 0, mean[i])
		for j, column := range m.products[i] {
			moments.Set(i+1, j+1, sums[column]/sums[0])
			moments.Set(j+1, i+1, sums[column]/sums[0])
		}
	}
	inverse, aliases := glm.Invert(moments)
	if aliases != nil {
		return fault.Invalid("%q does not vary on its own among the goods or among the bads, so no Gaussian fits it; leave it out, or use %s woe",
			m.numbers[aliases[0].Column-1].Name, setting("encoding"))
	}
	precision := mat.DenseCopyOf(inverse.Slice(1, n+1, 1, n+1))
	logDeterminant, _ := mat.LogDet(moments)
	pull := glm.Times(precision, mean)
	density[0] -= (logDeterminant + float64(n)*math.Log(2*math.Pi) + floats.Dot(mean, pull)) / 2
	for i, f := range m.numbers {
		density[m.numberColumn(f)] = pull[i]
		for j, column := range m.products[i] {
			density[column] = -precision.At(i, j)
		}
		density[m.products[i][i]] /= 2
	}
	return nil
}
