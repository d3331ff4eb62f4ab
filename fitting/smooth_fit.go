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

// A smoothFit is the curves of a card's features, and their steps.
type smoothFit struct {
	model *smooth.Model
	// The policy and its anchor are nil unless the fit is anchored.
	policy  *smooth.Policy
	anchor  *smooth.Anchor
	stepped []steppedFeature
}

// fitSmooth selects features, fits their curves together and rounds them to bins.
// Unless the fit is anchored it then fits the financed-only model on those steps.
func (s selector) fitSmooth() error {
	candidates, err := s.cutCells()
	if err != nil {
		return err
	}
	for s.curves == nil {
		chosen, model, passedOver, err := s.chooseCurves(candidates)
		if err != nil {
			return err
		}
		chooseAgain, err := s.finishCurves(chosen, model, len(passedOver) > 0)
		if err != nil {
			return err
		}
		if chooseAgain {
			candidates = s.stillIn(candidates)
			continue
		}
		for column, reason := range passedOver {
			s.leaveOut(column, reason)
		}
		if s.curves == nil {
			return s.noFeatures()
		}
	}
	if s.anchored {
		s.design = newDesign(s.features, Smooth)
		s.units = newFrame(s.train.pool(s.features), s.design)
		return nil
	}
	return s.fitFinanced(Smooth, s.curves.coefficients())
}

// finishCurves sets curves to the fit of the chosen features, less any that prove unfit,
// unless none is left. Each fit starts afresh, so that the card does not depend on which
// other features were tried. If a strong feature proves unfit, it may have crowded out
// others. Then, where the caller has others, it stops and asks to choose again.
func (s selector) finishCurves(chosen []*fineFeature, model *smooth.Model, hasOthers bool) (chooseAgain bool, err error) {
	for len(chosen) > 0 {
		fit, err := s.fitSteps(chosen, model)
		if err != nil {
			return false, err
		}
		lostStrong, err := s.dropUnfit(fit.stepped)
		switch {
		case err != nil:
			return false, err
		case lostStrong && hasOthers:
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
		// An anchored card can use a feature that only the rejects vary in.
		if f.occupied() > 1 || s.anchored && f.populated() > 1 {
			varied = append(varied, f)
		} else {
			s.drop(candidates[i], s.whyUnsplit(f.feature, "constant among the financed, or made of rare categories"))
		}
	}
	named := slices.DeleteFunc(slices.Clone(varied), func(f *fineFeature) bool { return !f.named })
	if smooth.Terms(basesOf(named)) > maxSmoothTerms {
		s.warn("%d named features are too many for curves that bend, so each number's points follow a line", len(named))
		for _, f := range named {
			f.basis = f.basis.Straight()
		}
	}
	return varied, nil
}

func (s *fitState) outcomes() smooth.Target {
	return smooth.Target{Y: s.train.good, Weights: s.train.weights}
}

// chooseCurves returns the features worth a curve, and why it passed over the others. It
// also returns the chosen features' model, if that happened to be the last one fitted.
func (s selector) chooseCurves(fine []*fineFeature) (chosen []*fineFeature, model *smooth.Model, passedOver map[*Column]string, err error) {
	w := stepwise{target: s.outcomes(), features: basesOf(fine)}
	w.fit = func(features []*smooth.Feature) (*smooth.Model, error) { return s.fitCurves(features, nil) }
	for _, f := range fine {
		w.required = append(w.required, f.named)
	}
	if s.anchored {
		used, err := s.policyFeatures(w.features, w.required)
		if err != nil {
			return nil, nil, nil, err
		}
		for _, i := range used {
			w.required[i] = true
		}
	}
	if err := w.run(); err != nil {
		return nil, nil, nil, err
	}
	passedOver = map[*Column]string{}
	for i, f := range fine {
		if !slices.Contains(w.chosen, i) {
			passedOver[f.Column] = w.reasons[i]
		}
	}
	if !s.anchored && slices.Equal(w.fitted, w.chosen) {
		model = w.model
	}
	return pick(fine, w.chosen), model, passedOver, nil
}

func (s selector) fitCurves(features []*smooth.Feature, anchor *smooth.Anchor) (*smooth.Model, error) {
	if terms := smooth.Terms(features); terms > maxSmoothTerms {
		return nil, fault.Invalid("the curves of %d features would have %d terms, and the limit is %d; name fewer with %s, or use %s woe",
			len(features), terms, maxSmoothTerms, setting("features"), setting("encoding"))
	}
	return smooth.Fit(s.ctx, s.outcomes(), features, anchor)
}

// fitSteps fits the curves, unless their model is given, and makes the features
// that they round to those of the fit.
func (s selector) fitSteps(fine []*fineFeature, model *smooth.Model) (fit *smoothFit, err error) {
	fit = &smoothFit{model: model, stepped: make([]steppedFeature, len(fine))}
	if s.anchored {
		if fit.policy, err = s.fitPolicy(basesOf(fine)); err != nil {
			return nil, err
		}
		fit.anchor = fit.policy.Anchor(s.outcomes(), basesOf(fine))
	}
	if fit.model == nil {
		if fit.model, err = s.fitCurves(basesOf(fine), fit.anchor); err != nil {
			return nil, err
		}
	}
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
func (s selector) dropUnfit(stepped []steppedFeature) (lostStrong bool, err error) {
	for _, f := range stepped {
		variance, iv := f.size*f.size, f.iv
		if s.anchored { // whose features may owe their place to the rejects
			iv = variance
		}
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

// wrongSignWarnings names the features whose points run against their own bad rates.
// That is right where one corrects another, as a price does a loan's amount.
func (fit *smoothFit) wrongSignWarnings() (warnings []string) {
	const opposed = -0.5 // a correlation
	for _, f := range fit.stepped {
		var effects, woes, weights []float64
		for bin, t := range f.byBin {
			effects, woes, weights = append(effects, f.effect[bin]), append(woes, f.woe[bin]), append(weights, t.Weight())
		}
		if f.iv >= usefulIV && correlation(effects, woes, weights) < opposed {
			warnings = append(warnings, fmt.Sprintf("%s has the wrong sign: beside the other features, its riskier bins earn more points; "+
				"if that makes no business sense, give it a trend in the spec or --exclude it", f.Name))
		}
	}
	return warnings
}
