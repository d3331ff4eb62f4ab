package smooth

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// Policy is a model of whom a lender financed. Its score is higher for those likelier
// to be financed.
type Policy struct {
	Model *Model
	// Gini measures how well the score tells the financed from the rejects.
	Gini float64
}

// policyVariances is the prior of a policy's coefficients. It is fixed, because under
// a hard cut-off a learnt one would widen without end.
var policyVariances = [kinds]float64{line: 1, level: 1, code: 2, score: 1}

// FitPolicy fits a policy to decisions, in which 1 means financed. Many rows add
// little to a direction, so [Thin] them first. The curves have no bends, which would
// only trace where the cut-off fell.
func FitPolicy(ctx context.Context, decisions Target, features []*Feature) (*Policy, error) {
	r := newRows(decisions, straighten(features))
	m := newModel(r, nil)
	m.prior.pooled = policyVariances
	m.prior.precisions = m.prior.pooledPrecisions(r.features)
	if err := m.climb(ctx, r, 0, 1); err != nil {
		return nil, err
	}
	return &Policy{m, r.gini(m.coefficients())}, nil
}

// An Anchor is a policy's score as something for [Fit] to pull curves toward.
type Anchor struct {
	// LoansGini is the Gini of the score among the financed loans. Z is the statistic
	// of Mann and Whitney's test that it ranks them no better than chance.
	LoansGini, Z float64
	// trust, from 0 to 1, is how far the prior counts on the policy being sensible.
	trust float64
	// straight has a coefficient for each term that is not curved. They give the score,
	// with a standard deviation of 1 over all applicants.
	straight []float64
}

// Anchor sets the policy against the loans' outcomes. The features must be those that
// the policy was fitted on, before thinning.
func (p *Policy) Anchor(outcomes Target, features []*Feature) *Anchor {
	loans, beta := newRows(outcomes, straighten(features)).thinned(), p.Model.coefficients()
	a := &Anchor{LoansGini: loans.gini(beta)}
	bads, goods := loans.scale*loans.classes[0], loans.scale*loans.classes[1]
	a.Z = GiniZ(a.LoansGini, goods, bads)

	// Trust fades as the policy's model comes close to what chance gives on few rows,
	// and as the loans come to contradict it.
	const chanceGini, clearGini, refutingZ = 0.3, 0.7, -4
	a.trust = min(max((p.Gini-chanceGini)/(clearGini-chanceGini), 0), 1) * min(max(1-a.Z/refutingZ, 0), 1)

	// A policy that explains next to nothing is not blown up to full size.
	decided := p.Model.rows
	a.straight = beta[1:]
	floats.Scale(1/max(stat.PopStdDev(decided.logOdds(beta), decided.Weights), 1), a.straight)
	return a
}

// Toward returns the anchor moved a share of the way to another, whose features are the same and then more.
func (a *Anchor) Toward(wider *Anchor, share float64) *Anchor {
	mixed := &Anchor{trust: a.trust + share*(wider.trust-a.trust), straight: make([]float64, len(wider.straight))}
	floats.ScaleTo(mixed.straight, share, wider.straight)
	floats.AddScaled(mixed.straight[:len(a.straight)], 1-share, a.straight)
	return mixed
}

// GiniZ returns the statistic of Mann and Whitney's test for a Gini on so many loans.
func GiniZ(gini, goods, bads float64) float64 { return gini * math.Sqrt(3*bads*goods/(bads+goods+1)) }

// coefficientsOf returns the score as coefficients of a model of the features.
func (a *Anchor) coefficientsOf(features []*Feature) []float64 {
	coefficients, straight := []float64{0}, a.straight
	for _, f := range features {
		for _, t := range f.terms {
			coefficient := 0.0
			if !t.isCurved() {
				coefficient, straight = straight[0], straight[1:]
			}
			coefficients = append(coefficients, coefficient)
		}
	}
	return coefficients
}

func straighten(features []*Feature) []*Feature {
	straight := make([]*Feature, len(features))
	for i, f := range features {
		straight[i] = f.Straight()
	}
	return straight
}

func (r *rows) logOdds(beta []float64) []float64 {
	all := make([]float64, len(r.Y))
	r.eachBlock(beta, func(_, start int, index []float64) { copy(all[start:], index) })
	return all
}

// gini measures how well some coefficients rank the rows. Ties count as half right.
func (r *rows) gini(beta []float64) float64 {
	sorted, order := r.logOdds(beta), make([]int, len(r.Y))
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
