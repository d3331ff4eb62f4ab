package smooth

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// Policy is a model of whom a lender financed. Its score is higher for those likelier
// to be financed, and has standard deviation 1 over all applicants.
type Policy struct {
	// Gini measures how well the score tells the financed from the rejects.
	Gini  float64
	Model *Model
	// deviation is the standard deviation of the model's log-odds.
	deviation float64
}

// FitPolicy fits a policy to decisions, in which 1 means financed. Many rows add
// little to a direction, so [Thin] them first. The curves have no bends,
// which would only trace where the cut-off fell. Their prior is fixed, because under
// a hard cut-off a learnt one would widen without end.
func FitPolicy(ctx context.Context, decisions Target, features []*Feature) (*Policy, error) {
	r := newRows(decisions, straighten(features))
	m := newModel(r, nil)
	m.prior.pooled = [kinds]float64{line: 1, level: 1, code: 2}
	m.prior.precisions = m.prior.pooledPrecisions(r.features)
	if err := m.climb(ctx, r, 0, 1); err != nil {
		return nil, err
	}
	scores := r.logOdds(m.coefficients())
	return &Policy{gini(scores, r), m, stat.PopStdDev(scores, r.Weights)}, nil
}

func straighten(features []*Feature) []*Feature {
	straight := make([]*Feature, len(features))
	for i, f := range features {
		straight[i] = f.straight()
	}
	return straight
}

func (r *rows) logOdds(beta []float64) []float64 {
	all := make([]float64, len(r.Y))
	r.eachBlock(beta, func(_, start int, index []float64) { copy(all[start:], index) })
	return all
}

// OnLoans returns the Gini of the policy's score among the model's loans, and the z
// statistic of Mann and Whitney's test that it ranks them no better than chance.
func (p *Policy) OnLoans(m *Model) (loansGini, z float64) {
	r := newRows(m.rows.Target, straighten(m.rows.features)).thinned()
	loansGini = gini(r.logOdds(p.Model.coefficients()), r)
	bads, goods := r.scale*r.classes[0], r.scale*r.classes[1]
	return loansGini, loansGini * math.Sqrt(3*bads*goods/(bads+goods+1))
}

// anchor returns the coefficients of the policy's score, or nil for no policy.
func (p *Policy) anchor(r *rows) []float64 {
	if p == nil {
		return nil
	}
	// A policy that explains next to nothing is not blown up to full size.
	scale := 1 / max(p.deviation, 1)
	anchor, own := []float64{0}, p.Model.coefficients()[1:]
	for _, f := range r.features {
		for _, t := range f.terms {
			if t.isCurved() {
				anchor = append(anchor, 0)
			} else {
				anchor, own = append(anchor, scale*own[0]), own[1:]
			}
		}
	}
	return anchor
}

// gini counts tied scores as half right.
func gini(scores []float64, r *rows) float64 {
	sorted, order := append([]float64{}, scores...), make([]int, len(scores))
	floats.Argsort(sorted, order)
	var zerosBelow, concordant float64
	var tied [2]float64
	for i, row := range order {
		tied[int(r.Y[row])] += r.weight(row)
		if i == len(order)-1 || sorted[i+1] != sorted[i] {
			concordant += tied[1] * (zerosBelow + tied[0]/2)
			zerosBelow, tied = zerosBelow+tied[0], [2]float64{}
		}
	}
	return 2*concordant/(r.classes[0]*r.classes[1]) - 1
}
