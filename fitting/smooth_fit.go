package fitting

import (
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/fitting/internal/cores"
	"github.com/scorebook/scorebook/fitting/internal/smooth"
	"github.com/scorebook/scorebook/internal/fault"
)

// maxSmoothTerms is the most coefficients that the curves may have between them.
const maxSmoothTerms = 1500

// leastVariance is the variance of a feature's points, in log-odds, below which it
// is not worth its place on a card.
const leastVariance = 1e-3

// strongP is the p-value that a feature needs if its points run against its own bad rates.
const strongP = 0.001

// A smoothFit is the curves of a card's features, and their steps.
type smoothFit struct {
	model   *smooth.Model
	stepped []steppedFeature
	// anchoring is zero unless the fit is anchored.
	anchoring
}

// fitSmooth selects features, fits their curves together and rounds them to bins.
func (s selector) fitSmooth() error {
	candidates, err := s.cutCells()
	if err != nil {
		return err
	}
	for s.curves == nil {
		choice, err := s.chooseCurves(candidates)
		if err != nil {
			return err
		}
		chooseAgain, err := s.finishCurves(choice)
		if err != nil {
			return err
		}
		if chooseAgain {
			candidates = s.stillIn(candidates)
			continue
		}
		for column, reason := range choice.passedOver {
			s.leaveOut(column, reason)
		}
		if s.curves == nil {
			return s.noFeatures()
		}
	}
	return s.learner.finish(s)
}

// finishCurves sets curves to the fit of the chosen features, less any that prove unfit,
// unless none is left. Each fit starts afresh, so that the card does not depend on which
// other features were tried. If a strong feature proves unfit, it may have crowded out
// others. Then, where there are others, it stops and asks to choose again.
func (s selector) finishCurves(choice curveChoice) (chooseAgain bool, err error) {
	chosen, model := choice.chosen, choice.model
	for len(chosen) > 0 {
		fit, err := s.fitSteps(chosen, model)
		if err != nil {
			return false, err
		}
		lostStrong, err := s.dropUnfit(fit.stepped, choice.p)
		switch {
		case err != nil:
			return false, err
		case lostStrong && len(choice.passedOver) > 0:
			return true, nil
		case len(s.features) == len(chosen):
			s.curves = fit
			return false, nil
		}
		chosen, model = s.stillIn(chosen), nil
	}
	return false, nil
}

func (s selector) stillIn(features []*fineFeature) []*fineFeature {
	return slices.DeleteFunc(features, func(f *fineFeature) bool { return s.leftOut[f.Column] != "" })
}

// coefficients returns the intercept and each feature's coefficient, as the curves have them.
func (fit *smoothFit) coefficients() []float64 {
	beta := []float64{fit.model.Intercept()}
	for _, f := range fit.stepped {
		beta = append(beta, f.size)
	}
	return beta
}

// cutCells returns the candidates cut into fine cells, without those that are constant.
func (s selector) cutCells() ([]*fineFeature, error) {
	candidates := s.features
	all := make([]*fineFeature, len(candidates))
	cores.Each(len(all), func(i int) {
		if s.ctx.Err() == nil {
			all[i] = newFineFeature(candidates[i], s.train, s.options)
		}
	})
	if err := s.ctx.Err(); err != nil {
		return nil, err
	}
	var varied []*fineFeature
	for i, f := range all {
		s.decisionIV += f.decisionIV(s.train.total)
		if s.learner.varies(f.feature) {
			varied = append(varied, f)
		} else {
			s.drop(candidates[i], s.whyUnsplit(f.feature, "constant among the financed, or made of rare categories"))
		}
	}
	named := slices.DeleteFunc(slices.Clone(varied), func(f *fineFeature) bool { return !f.named })
	if smooth.Terms(basesOf(named)) > maxSmoothTerms {
		s.warn(warnNote, "%d named features are too many for curves that bend, so each number's points follow a line", len(named))
		for _, f := range named {
			f.basis = f.basis.Straight()
		}
	}
	return varied, nil
}

func (s *fitState) outcomes() smooth.Target {
	return smooth.Target{Y: s.train.good, Weights: s.train.weights}
}

// A curveChoice is the features worth a curve.
type curveChoice struct {
	chosen []*fineFeature
	// p is the chance that noise would seem to add as much as each chosen feature does.
	p          map[*Column]float64
	passedOver map[*Column]string // with the reasons
	// model is the chosen features' model of the outcomes, if that happened to be the last one fitted.
	model *smooth.Model
}

func (s selector) chooseCurves(fine []*fineFeature) (choice curveChoice, err error) {
	w := stepwise{target: s.outcomes(), features: basesOf(fine), method: s.options.Method}
	w.fit = func(features []*smooth.Feature) (*smooth.Model, error) { return s.fitTo(s.outcomes(), features, nil) }
	for _, f := range fine {
		w.required = append(w.required, f.named)
	}
	vouched, err := s.learner.vouchFor(s.fitState, w.features, w.required)
	if err != nil {
		return choice, err
	}
	w.telling = s.tellDecisions(w.features)
	for i := range vouched {
		w.required[i] = true
	}
	if err := w.run(); err != nil {
		return choice, err
	}
	choice = curveChoice{chosen: pick(fine, w.chosen), p: map[*Column]float64{}, passedOver: map[*Column]string{}}
	for i, f := range fine {
		if !slices.Contains(w.chosen, i) {
			choice.passedOver[f.Column] = w.reasons[i]
			continue
		}
		p, isVouched := vouched[i]
		if own, isTested := w.p[i]; isTested && (!isVouched || own < p) {
			p = own
		}
		choice.p[f.Column] = p
	}
	if slices.Equal(w.fitted, w.chosen) {
		choice.model = w.model
	}
	return choice, nil
}

// tellDecisions marks the features that plainly tell the financed from the rejects. They are no noise, and
// the lender's own cut-off has often left the loans too alike in them to prove it.
func (s *fitState) tellDecisions(features []*smooth.Feature) (telling []bool) {
	const plainP = 0.001
	if s.train.counts.NotFinanced == 0 || s.options.Method <= methodRelease2 {
		return nil
	}
	for _, evidence := range smooth.EvidenceAlone(s.decisions(), features) {
		telling = append(telling, evidence.P < plainP)
	}
	return telling
}

// fitTo fits curves to a target. The anchor may be nil.
func (s *fitState) fitTo(target smooth.Target, features []*smooth.Feature, anchor *smooth.Anchor) (*smooth.Model, error) {
	if terms := smooth.Terms(features); terms > maxSmoothTerms {
		return nil, fault.Invalid("the curves of %d features would have %d terms, and the limit is %d; name fewer with %s, or use %s woe",
			len(features), terms, maxSmoothTerms, setting("features"), setting("encoding"))
	}
	return smooth.Fit(s.ctx, target, features, anchor)
}

// fitSteps fits the curves, and makes the features that they round to those of the fit.
func (s selector) fitSteps(fine []*fineFeature, ofOutcomes *smooth.Model) (*smoothFit, error) {
	fit, err := s.learner.fitCurves(s.fitState, fine, ofOutcomes)
	if err != nil {
		return nil, err
	}
	fit.stepped = make([]steppedFeature, len(fine))
	cores.Each(len(fine), func(i int) { fit.stepped[i] = fine[i].round(fit.model.Curve(i), s.train, s.options) })
	for _, f := range s.features {
		delete(s.train.codes, f)
	}
	s.features = nil
	for i, f := range fit.stepped {
		f.penalty = fit.model.Penalty(i) / (f.size * f.size)
		s.features, s.train.codes[f.feature] = append(s.features, f.feature), f.codes
	}
	return fit, nil
}

// dropUnfit leaves out the features whose steps turned out useless or suspect, and
// reports whether one of those had a strong curve.
func (s selector) dropUnfit(stepped []steppedFeature, p map[*Column]float64) (lostStrong bool, err error) {
	for _, f := range stepped {
		variance, iv := f.size*f.size, s.learner.strength(f)
		switch {
		case f.populated() < 2 || variance < 1e-12:
			s.drop(f.feature, s.whyUnsplit(f.feature, "no split of its values tells goods from bads, within the limits on bins and the trend"))
			lostStrong = lostStrong || f.curveVariance >= usefulIV
		case f.separates:
			if err := s.dropSeparating(f.feature, f.Name); err != nil {
				return false, err
			}
			lostStrong = true
		case f.named:
		case iv < s.options.MinIV:
			s.drop(f.feature, fmt.Sprintf("information value %.4f is below %g", iv, s.options.MinIV))
		case variance < leastVariance && len(s.features) > 1:
			s.drop(f.feature, "its points would hardly vary beside the other features")
		case s.costOfRareCategories(f) > variance && len(s.features) > 1:
			s.drop(f.feature, "many of its categories are too rare to name, and the lowest points for those would cost more than it adds")
		case s.options.Method > methodRelease2 && p[f.Column] > strongP && len(s.features) > 1 &&
			f.runsAgainstBadRates(func(bin int) float64 { return f.effect[bin] }):
			s.drop(f.feature, fmt.Sprintf("its points would run against its own bad rates, and the evidence for that is not strong (p = %.2g)",
				p[f.Column]))
		}
	}
	if len(s.features) > 1 {
		s.dropCorrelated(Smooth)
	}
	return lostStrong, nil
}

// costOfRareCategories returns the mean squared error, in log-odds, that comes of giving
// the lowest points to categories too rare to name. A card cannot tell those from unseen ones.
func (s selector) costOfRareCategories(f steppedFeature) float64 {
	other := len(f.groups)
	if f.numeric() || s.fallback(f.feature, other) != lowestPoints {
		return 0
	}
	gap := f.size * (f.effect[other] - slices.Min(f.effect[:f.numBins()]))
	return gap * gap * f.byBin[other].all() / s.train.total.all()
}
