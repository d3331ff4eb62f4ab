package fitting

import (
	"cmp"
	"maps"
	"math"
	"slices"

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

// fromPolicy is the learner of anchored. It chooses features and bins of its own, and has no financed-only model.
type fromPolicy struct{}

// anchoring is what an anchored fit knows besides its curves.
type anchoring struct {
	policy *smooth.Policy
	anchor *smooth.Anchor
	full   *fullModel // nil without an old score
}

func (o Options) checkAnchored() error {
	if o.Encoding == Raw || o.Method == MethodRelease1 {
		return fault.Invalid("it builds on the smooth fit; leave %s and %s at their defaults", setting("encoding"), setting("method"))
	}
	return nil
}

func (fromPolicy) begin(s *fitState) error {
	if err := cmp.Or(s.train.checkRejects(), s.options.checkAnchored()); err != nil {
		return err
	}
	if s.options.Encoding != Smooth {
		s.warn(warnIgnored, "anchored always uses the smooth encoding, whatever --encoding says")
		s.options.Encoding = Smooth
	}
	if s.options.ScoreColumn == "" || s.options.Method <= methodRelease2 {
		return nil
	}
	c, err := s.data.scoreColumn(s.options.ScoreColumn)
	if err != nil {
		return err
	}
	if reason := c.whyUseless(s.train); reason != "" {
		s.warn(warnGrave, "nothing is learnt from the old score %s, as %s", c.Name, reason)
	} else {
		s.scoreColumn = c
	}
	return nil
}

func (fromPolicy) barred(s *fitState, c *Column) string {
	if s.scoreColumn != nil && s.isOldScore(c) {
		return "the historical score"
	}
	return ""
}

// varies accepts a feature that only the rejects vary in.
func (fromPolicy) varies(f *feature) bool { return f.populated() > 1 }

// vouchFor keeps the features that the old policy used, among the card's candidates.
// So an excluded column has no part in the policy.
func (fromPolicy) vouchFor(s *fitState, features []*smooth.Feature, named []bool) (map[int]float64, error) {
	w := stepwise{required: named, method: s.options.Method}
	w.target, w.features = smooth.Thin(s.decisions(), features)
	w.fit = func(features []*smooth.Feature) (*smooth.Model, error) {
		policy, err := smooth.FitPolicy(s.ctx, w.target, features)
		if err != nil {
			return nil, err
		}
		return policy.Model, nil
	}
	err := w.run()
	return w.p, err
}

func (fromPolicy) fitCurves(s *fitState, features []*fineFeature, _ *smooth.Model) (fit *smoothFit, err error) {
	fit = &smoothFit{}
	if fit.anchoring, err = s.anchorOn(basesOf(features)); err != nil {
		return nil, err
	}
	if s.scoreColumn == nil {
		fit.model, err = s.fitTo(s.outcomes(), basesOf(features), fit.anchor)
		return fit, err
	}
	if fit.full, err = s.fitFullModel(features, fit.anchoring); err != nil {
		return nil, err
	}
	labels := smooth.Target{Y: fit.full.labels, Weights: s.train.weights, Precision: labelPrecision}
	fit.model, err = s.fitTo(labels, basesOf(features), nil)
	return fit, err
}

// strength is the variance of a feature's points, since it may owe its place to the rejects.
func (fromPolicy) strength(f steppedFeature) float64 { return f.size * f.size }

func (fromPolicy) finish(s selector) error {
	s.design = newDesign(s.features, Smooth)
	s.units = newFrame(s.train.pool(s.features), s.design)
	return nil
}

func (s *fitState) decisions() smooth.Target {
	return smooth.Target{Y: s.train.decisionLabels(0), Weights: s.train.weights}
}

func (s *fitState) fitPolicy(features []*smooth.Feature) (*smooth.Policy, error) {
	decisions, thinned := smooth.Thin(s.decisions(), features)
	return smooth.FitPolicy(s.ctx, decisions, thinned)
}

// anchorOn fits a model of the decisions, and sets it against the loans.
func (s *fitState) anchorOn(features []*smooth.Feature) (anchoring, error) {
	policy, err := s.fitPolicy(features)
	if err != nil {
		return anchoring{}, err
	}
	return anchoring{policy: policy, anchor: policy.Anchor(s.outcomes(), features)}, nil
}

// fitAnchored reports the anchored curves as a card. They were fitted when the
// features were chosen, and fitting their coefficients again on the financed rows
// would undo the anchor. Only the intercept is adjusted, for the rounding to steps.
func fitAnchored(s *fitState) (*estimate, error) {
	fit, anchored := s.curves, s.curves.model
	var e *estimate
	if fit.full != nil {
		e = s.estimateThroughScore(fit.full)
		anchored = fit.full.Model
	} else {
		beta := fit.coefficients()
		s.units.refitIntercept(beta, s.units.good)
		e = s.logit(beta, posteriorErrors, fit.covariance)
	}
	multiple, stdError := anchored.Multiple()
	maps.Copy(e.diagnostics, map[string]float64{
		"policy_gini": fit.policy.Gini, "policy_gini_on_loans": fit.anchor.LoansGini, "policy_z": fit.anchor.Z,
		"policy_multiple": multiple, "policy_multiple_std_error": stdError, "inferred_share": s.inferredShare(e.beta),
	})
	fit.warnOfAnchor(e, s.train.counts)
	return e, nil
}

func (fit *smoothFit) covariance() (*mat.Dense, error) {
	var weights []*smooth.Curve
	for _, f := range fit.stepped {
		weights = append(weights, f.cellWeights)
	}
	return fit.model.Covariance(weights), nil
}

const (
	// recoveredGini is the Gini of the policy model below which the old policy counts as unknown.
	recoveredGini = 0.5
	// borneOutZ is the z statistic from which the loans count as bearing the policy out.
	borneOutZ = 2
)

// isBorneOut reports whether the old policy was recovered, and the loans agree with it.
func (a anchoring) isBorneOut() bool {
	if a.full != nil && a.full.z >= borneOutZ {
		return true
	}
	return a.policy != nil && a.policy.Gini >= recoveredGini && a.anchor.Z >= borneOutZ
}

func (a anchoring) warnOfAnchor(e *estimate, n Counts) {
	const fewRejects, fewLoans = 100, 100
	switch policyGini, z := a.policy.Gini, a.anchor.Z; {
	case a.full != nil && a.full.z >= borneOutZ:
	case a.full != nil:
		e.warn(warnGrave, "the loans do not bear out the old score %s (z = %.1f), so the card leans little on it, and the rejects' risk can "+
			"be far out; check the column, and test the card with a control group before it approves such applicants", a.full.score.Name, a.full.z)
	case policyGini < recoveredGini:
		e.warn(warnCaution, "the features explain little of the old decisions (Gini %.2f), so there is little to anchor to "+
			"and the card is close to ignore's; import the columns that the old policy used", policyGini)
	case z < -borneOutZ:
		e.warn(warnGrave, "the loans contradict the old policy: those it liked best went bad more often (z = %.1f); "+
			"do not trust this card below the old cut-off without a control group", z)
	case z < borneOutZ:
		e.warn(warnGrave, "the loans do not bear out the old policy (z = %.1f), so the points below the old cut-off rest on little; "+
			"test the card with a control group before it approves such applicants", z)
	}
	if n.NotFinanced < fewRejects || min(n.Good, n.Bad) < fewLoans {
		e.warn(warnCaution, "the anchor rests on little: %d rejects, %d good and %d bad loans", n.NotFinanced, n.Good, n.Bad)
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

// refitIntercept moves beta[0] until the model predicts as many bads as the first len(good) units hold.
func (f *frame) refitIntercept(beta, good []float64) {
	const maxSteps, tolerance = 20, 1e-3
	for range maxSteps {
		sums := f.x.Head(len(good)).Sum(glm.Pass{Betas: [][]float64{beta}, Totals: 2, Visit: func(b *glm.Block) {
			glm.Sigmoid(b.Index[0])
			for i, p := range b.Index[0] {
				weight := f.weight(b.Start + i)
				b.Total[0] += weight * (good[b.Start+i] - p)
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

// wouldGainByAnchoring reports whether to suggest anchored to a fit of some strategies. It
// must not be among them, and there must be an old score, or many rejects whom the features tell.
func (s *fitState) wouldGainByAnchoring(tried []strategy, hasScore bool) bool {
	const manyRejects, largeShare, telling = 100, 0.15, 0.5
	if s.options.checkAnchored() != nil || slices.ContainsFunc(tried, func(st strategy) bool { return st.Name == anchoredStrategy }) {
		return false
	}
	total := s.train.total
	return hasScore || total.rejectedRows >= manyRejects && total.rejected >= largeShare*total.all() && s.decisionIV >= telling
}
