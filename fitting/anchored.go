package fitting

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/fitting/internal/smooth"
	"github.com/scorebook/scorebook/internal/fault"
)

// The anchored strategy borrows what the old policy knew. Rejects have no outcomes,
// but they show what the lender took for risky. So the smooth fit's curves are pulled
// toward a multiple of a model of the decisions, where they would be pulled toward
// zero. The financed loans estimate the multiple, so a senseless policy gets about none.

const anchoredStrategy = "anchored"

func (o Options) checkAnchored() error {
	if o.Encoding == Raw || o.Method == MethodRelease1 {
		return fault.Invalid("it builds on the smooth fit; leave %s and %s at their defaults", setting("encoding"), setting("method"))
	}
	return nil
}

func (s *fitState) decisions() smooth.Target {
	return smooth.Target{Y: s.train.decisionLabels(0), Weights: s.train.weights}
}

func (s selector) fitPolicy(features []*smooth.Feature) (*smooth.Policy, error) {
	decisions, thinned := smooth.Thin(s.decisions(), features)
	return smooth.FitPolicy(s.ctx, decisions, thinned)
}

// policyFeatures returns the positions of the features that the old policy used,
// among the card's candidates. So an excluded column has no part in the policy.
func (s selector) policyFeatures(features []*smooth.Feature, required []bool) ([]int, error) {
	w := stepwise{required: required}
	w.target, w.features = smooth.Thin(s.decisions(), features)
	w.fit = func(features []*smooth.Feature) (*smooth.Model, error) {
		policy, err := smooth.FitPolicy(s.ctx, w.target, features)
		if err != nil {
			return nil, err
		}
		return policy.Model, nil
	}
	err := w.run()
	return w.chosen, err
}

// fitAnchored reports the anchored curves as a card. They were fitted when the
// features were chosen, and fitting their coefficients again on the financed rows
// would undo the anchor. Only the intercept is adjusted, for the rounding to steps.
func fitAnchored(s *fitState) (*estimate, error) {
	fit := s.curves
	beta := fit.coefficients()
	s.units.refitIntercept(beta)
	e := s.logit(beta, posteriorErrors, func() (*mat.Dense, error) {
		var weights []*smooth.Curve
		for _, f := range fit.stepped {
			weights = append(weights, f.cellWeights)
		}
		return fit.model.Covariance(weights), nil
	})
	multiple, stdError := fit.model.Multiple()
	e.diagnostics = map[string]float64{
		"policy_gini": fit.policy.Gini, "policy_gini_on_loans": fit.anchor.LoansGini, "policy_z": fit.anchor.Z,
		"policy_multiple": multiple, "policy_multiple_std_error": stdError, "inferred_share": s.inferredShare(beta),
	}
	warnOfAnchor(e, fit.policy.Gini, fit.anchor.Z, s.train.counts)
	return e, nil
}

const (
	// recoveredGini is the Gini of the policy model below which the old policy counts as unknown.
	recoveredGini = 0.5
	// borneOutZ is the z statistic from which the loans count as bearing the policy out.
	borneOutZ = 2
)

// isBorneOut reports whether the old policy was recovered, and the loans agree with it.
func (fit *smoothFit) isBorneOut() bool {
	return fit.policy.Gini >= recoveredGini && fit.anchor.Z >= borneOutZ
}

func warnOfAnchor(e *estimate, policyGini, z float64, n Counts) {
	const fewRejects, fewLoans = 100, 100
	switch {
	case policyGini < recoveredGini:
		e.warn("the features explain little of the old decisions (Gini %.2f), so there is little to anchor to and the card is close to ignore's; "+
			"import the columns that the old policy used", policyGini)
	case z < -borneOutZ:
		e.warn("the loans contradict the old policy: those it liked best went bad more often (z = %.1f); "+
			"do not trust this card below the old cut-off without a control group", z)
	case z < borneOutZ:
		e.warn("the loans do not bear out the old policy (z = %.1f), so the points below the old cut-off rest on little; "+
			"test the card with a control group before it approves such applicants", z)
	}
	if n.NotFinanced < fewRejects || min(n.Good, n.Bad) < fewLoans {
		e.warn("the anchor rests on little: %d rejects, %d good and %d bad loans", n.NotFinanced, n.Good, n.Bad)
	}
}

// inferredShare returns the share of the points' variance, summed over the features,
// that lies in bins which rest on inference.
func (s *fitState) inferredShare(beta []float64) float64 {
	var inferred, all float64
	for i, f := range s.features {
		for bin, t := range f.byBin {
			points := beta[i+1] * f.effect[bin]
			all += t.all() * points * points
			inferred += t.all() * points * points * indicator(t.restsOnInference())
		}
	}
	return inferred / all
}

// refitIntercept moves beta[0] until the model predicts as many bads as the financed units hold.
func (f *frame) refitIntercept(beta []float64) {
	const maxSteps, tolerance = 20, 1e-3
	for range maxSteps {
		sums := f.x.Head(f.financed).Sum(glm.Pass{Betas: [][]float64{beta}, Totals: 2, Visit: func(b *glm.Block) {
			glm.Sigmoid(b.Index[0])
			for i, p := range b.Index[0] {
				weight := f.weight(b.Start + i)
				b.Total[0] += weight * (f.good[b.Start+i] - p)
				b.Total[1] += weight * p * (1 - p)
			}
		}}).Total
		step := min(max(sums[0]/sums[1], -1), 1)
		beta[0] += step
		if math.Abs(step) < tolerance {
			return
		}
	}
}

// decisionIV returns the information value of a feature for the decision, less what
// chance gives. It is smoothed, since a cut-off leaves cells with no financed row.
func (f *feature) decisionIV(total binCounts) (iv float64) {
	if total.rejectedRows == 0 {
		return 0
	}
	chance := 1/float64(total.Rows) + 1/float64(total.rejectedRows)
	for _, t := range f.byBin {
		if t.allRows() > 0 {
			financed, rejected := t.Weight()/total.Weight(), t.rejected/total.rejected
			iv += (financed-rejected)*math.Log((financed+chance/2)/(rejected+chance/2)) - chance
		}
	}
	return iv + chance
}

// suggestAnchored returns advice to try anchored, or "" unless many were rejected
// and the features tell who.
func (s *fitState) suggestAnchored() string {
	const manyRejects, largeShare, telling = 100, 0.15, 0.5
	total := s.train.total
	share := total.rejected / total.all()
	if total.rejectedRows < manyRejects || share < largeShare || s.decisionIV < telling {
		return ""
	}
	return fmt.Sprintf("%.0f%% of the applicants were not financed, and the features tell who, so the loans say little about "+
		"such applicants; try --strategy anchored, which borrows what the old policy knew", 100*share)
}
