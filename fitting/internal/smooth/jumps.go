package smooth

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Bends cannot follow risk that changes at a threshold, as it does where a debt passes
// a limit or where a number such as 999 is really a code. A term for every possible
// threshold would fit noise. So a curve gets a jump only where the loans clearly show one.

const (
	// maxJumps is the most that one curve may have.
	maxJumps = 6
	// jumpDoubt is the log of the odds against a jump anywhere in a curve, before seeing the data.
	jumpDoubt = 2
	// leastJumpGain is what a jump must take off the mean squared error in log-odds. On a
	// million loans, many jumps are certain and still too small to matter.
	leastJumpGain = 1e-3
)

// withJumps returns the model's features with the jumps that its residuals call for,
// or nil if there are none.
func (m *Model) withJumps() []*Feature {
	beta, features := m.coefficients(), slices.Clone(m.rows.features)
	residuals, curvatures := m.rows.cellSums(beta, features, m.rows.toResiduals), m.rows.cellSums(beta, features, toCurvatures)
	for i, f := range features {
		if f.count(bend) == 0 {
			continue
		}
		left := newMisfit(residuals[i][:len(f.cells)], curvatures[i][:len(f.cells)], f.terms, m.rows.own(i, m.prior.precisions))
		features[i] = left.addJumps(f)
	}
	if slices.Equal(features, m.rows.features) {
		return nil
	}
	return features
}

// A misfit is what one curve leaves unexplained. It is a parabola in further changes to
// the values of the curve's cells, given that the curve's own terms adjust to them.
type misfit struct {
	slope     []float64
	curvature [][]float64
	// information is the sum of the loans' own curvatures.
	information float64
}

// newMisfit takes the sums by cell at the model's mode, where the terms leave the slope as it is.
func newMisfit(residuals, curvatures []float64, terms []term, precisions []float64) *misfit {
	n := len(residuals)
	p := &misfit{slope: make([]float64, n), curvature: make([][]float64, n), information: floats.Sum(curvatures)}
	for i := range n {
		p.curvature[i] = make([]float64, n)
		p.curvature[i][i] = curvatures[i]
	}
	p.absorb(slices.Repeat([]float64{1}, n), interceptPrecision)
	for k, t := range terms {
		p.absorb(t.values[:n], precisions[k])
	}
	p.slope = residuals
	return p
}

// absorb lets one more term adjust, under a prior of the given precision.
func (p *misfit) absorb(values []float64, precision float64) {
	shared := make([]float64, len(values))
	for i, row := range p.curvature {
		shared[i] = floats.Dot(row, values)
	}
	own := floats.Dot(shared, values) + precision
	floats.AddScaled(p.slope, -floats.Dot(p.slope, values)/own, shared)
	for i, row := range p.curvature {
		floats.AddScaled(row, -shared[i]/own, shared)
	}
}

// addJumps returns a copy of f with the jumps that are clear, or f itself if none is.
func (p *misfit) addJumps(f *Feature) *Feature {
	precision := 1 / (usualSize[jump] * usualSize[jump])
	for f.count(jump) < maxJumps {
		from := p.clearestJump(f, precision)
		if from == 0 {
			break
		}
		f = f.withJump(from)
		p.absorb(f.terms[len(f.terms)-1].values[:len(f.cells)], precision)
	}
	return f
}

// clearestJump returns the range at which a jump has the most evidence, or 0 if none has enough.
func (p *misfit) clearestJump(f *Feature, precision float64) (best int) {
	// The evidence is the log of a Bayes factor, and must make up for the choice of a place.
	most := jumpDoubt + math.Log(float64(f.ranges-1))
	var slope, curvature float64 // of raising all the ranges from one on
	for from := f.ranges - 1; from > 0; from-- {
		slope += p.slope[from]
		curvature += p.curvature[from][from] + 2*floats.Sum(p.curvature[from][from+1:f.ranges])
		gain := slope * slope / (curvature + precision)
		evidence := (gain - math.Log1p(curvature/precision)) / 2
		if evidence > most && gain >= leastJumpGain*p.information {
			best, most = from, evidence
		}
	}
	return best
}

// withJump returns a copy of the feature with a term that is 1 higher from a range on.
func (f *Feature) withJump(from int) *Feature {
	var raised []int
	for i := from; i < f.ranges; i++ {
		raised = append(raised, i)
	}
	jumping := *f
	jumping.terms = slices.Clone(f.terms)
	jumping.addIndicator(jump, raised...)
	return &jumping
}

func (f *Feature) count(k kind) (n int) {
	for _, t := range f.terms {
		if t.kind == k {
			n++
		}
	}
	return n
}
