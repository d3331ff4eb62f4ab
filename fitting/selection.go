package fitting

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/internal/fault"
)

const (
	// Below usefulIV, the customary limit, a feature must also be significant: its
	// chi-squared must pass noiseChiSquared plus 2 a bin, which the best bins of
	// pure noise seldom do.
	usefulIV        = 0.02
	noiseChiSquared = 6
)

// enoughRows gives a second moment to within about a percent.
const enoughRows = 1 << 17

// minZ is the z statistic below which a feature adds too little to the others.
const minZ = 1.0

// A selector decides which features a fit keeps, and gives them their bins. Its
// work is done before any strategy runs.
type selector struct{ *fitState }

// drop takes a feature off the list with its reason. If the user named it, that is also a warning.
func (s selector) drop(f *feature, reason string) {
	s.features = slices.DeleteFunc(slices.Clone(s.features), func(other *feature) bool { return other == f })
	s.leaveOut(f.Column, reason)
	delete(s.displaced, f.Column)
	delete(s.train.codes, f)
	if f.named {
		s.warn(warnDropped, "%s is left out: %s", f.Name, reason)
	}
}

// refuse drops a feature that cannot be fitted. Under raw, which fits exactly the
// features named, a named one is an error.
func (s selector) refuse(f *feature, reason string) error {
	if f.named && s.options.Encoding == Raw {
		return fault.Invalid("feature %q cannot be fitted: %s; take it out of %s", f.Name, reason, setting("features"))
	}
	s.drop(f, reason)
	return nil
}

// whyUnsplit says why a feature has a single bin: the usual reason, unless its values
// do differ and are only short of rows, as in a file with a row for each group of loans.
func (s selector) whyUnsplit(f *feature, usual string) string {
	rows := s.train.total.Rows
	screened := newScreener(s.train, s.options.Method)
	values := screened.distinctValues(f.Column, screened.financed)
	if len(values) < 2 || slices.ContainsFunc(values, func(v valueCount) bool { return v.Rows >= minNamedRows }) ||
		f.numeric() && rows >= 2*minNamedRows {
		return usual
	}
	reason := fmt.Sprintf("none of its values has the %d real rows that a bin needs", minNamedRows)
	if s.train.weights != nil {
		reason += ", whatever their weight; if each row counts a group of loans, import a row for each loan"
	}
	return reason
}

// dropWeak leaves out the features that tell too little on their own.
func (s selector) dropWeak() error {
	binned := s.options.Encoding != Raw
	for _, f := range s.features {
		var reason string
		switch single := f.occupied() < 2 && (!f.linear || f.byBin[0].Rows == 0); {
		case single && binned:
			reason = s.whyUnsplit(f, "constant, or no split of its values tells goods from bads")
		case single:
			reason = s.whyUnsplit(f, "constant among the financed, or made of rare categories")
		case binned && !f.named && f.iv < s.options.MinIV:
			reason = fmt.Sprintf("information value %.4f is below %g", f.iv, s.options.MinIV)
		case binned && !f.named && f.iv < usefulIV && f.iv < (noiseChiSquared+2*float64(f.occupied()-1))*s.train.chanceIV():
			reason = fmt.Sprintf("information value %.4f is no more than chance gives on so few rows", f.iv)
		default:
			continue
		}
		if err := s.refuse(f, reason); err != nil {
			return err
		}
	}
	return nil
}

// choose selects among binned features, and leaves the WoE model of those chosen fitted.
func (s selector) choose() error {
	s.dropCorrelated(WoE)
	offered := s.features
	if err := s.dropRedundant(); err != nil {
		return err
	}
	dropped := slices.DeleteFunc(slices.Clone(offered), func(f *feature) bool { return slices.Contains(s.features, f) })
	if readmitted, err := s.readmit(dropped); err != nil || !readmitted {
		return err
	}
	s.dropCorrelated(WoE)
	return s.dropRedundant()
}

// dropCorrelated leaves out the weaker of any two features whose terms are much the
// same. A named feature goes only if it is a smooth one that repeats another exactly.
func (s selector) dropCorrelated(encoding Encoding) {
	features := s.features
	x := newDesign(features, encoding).matrix(s.train)
	if encoding != Smooth { // whose points cover the rejects too
		x = x.Head(s.train.financed)
	}
	gram := x.Sum(glm.Pass{Stride: x.Len / enoughRows, Grams: 1, Visit: func(b *glm.Block) {
		for i := range b.Len {
			b.Gram[0][i] = s.train.weight(b.Start + i)
		}
	}}).Gram[0]
	covariance := func(a, b *feature) float64 {
		i, j := slices.Index(features, a)+1, slices.Index(features, b)+1
		return gram.At(i, j) - gram.At(0, i)*gram.At(0, j)/gram.At(0, 0)
	}
	strength := func(f *feature) float64 {
		if f.named {
			return math.Inf(1)
		}
		return f.iv
	}
	var kept []*feature
	for _, f := range slices.SortedStableFunc(slices.Values(features),
		func(a, b *feature) int { return cmp.Compare(strength(b), strength(a)) }) {
		closest, highest := f, 0.0
		for _, other := range kept {
			if r := math.Abs(covariance(f, other)) / math.Sqrt(covariance(f, f)*covariance(other, other)); r > highest {
				closest, highest = other, r
			}
		}
		switch {
		case !f.named && highest > s.options.MaxCorrelation:
			s.drop(f, fmt.Sprintf("correlation %.2f with %s, which is kept", highest, closest.Name))
			s.displaced[f.Column] = closest.Column
		case encoding == Smooth && highest > 1-1e-9:
			s.drop(f, "a duplicate of "+closest.Name)
		default:
			kept = append(kept, f)
		}
	}
}

// dropRedundant fits the WoE model and eliminates backwards until every feature
// that the user did not name has a clearly positive coefficient.
func (s selector) dropRedundant() error {
	for start := []float64(nil); ; {
		if err := s.fitFinanced(WoE, start); err != nil {
			return err
		}
		before := len(s.features)
		covariance, err := s.baseCovariance()
		if err != nil {
			return err
		}
		start = s.eliminate(mat.DenseCopyOf(covariance))
		if len(s.features) == before {
			return nil
		}
	}
}

// eliminate drops features one by one on the quadratic approximation to the
// current fit, and returns the coefficients that it expects for the rest.
func (s selector) eliminate(covariance *mat.Dense) []float64 {
	beta := slices.Clone(s.base.Beta)
	features, gone := s.features, make([]bool, len(beta))
	for len(s.features) > 1 {
		worst, lowest := 0, minZ
		for i, f := range features {
			if z := beta[i+1] / math.Sqrt(covariance.At(i+1, i+1)); !f.named && !gone[i+1] && z < lowest {
				worst, lowest = i+1, z
			}
		}
		if worst == 0 {
			break
		}
		reason := "adds too little to the other features"
		if lowest < 0 {
			reason = "its coefficient has the wrong sign beside the other features"
		}
		s.drop(features[worst-1], fmt.Sprintf("%s (z = %.2f)", reason, lowest))
		gone[worst] = true
		shared := slices.Clone(covariance.RawRowView(worst))
		floats.AddScaled(beta, -beta[worst]/shared[worst], shared)
		for i := range beta {
			floats.AddScaled(covariance.RawRowView(i), -shared[i]/shared[worst], shared)
		}
	}
	var rest []float64
	for i, estimate := range beta {
		if !gone[i] {
			rest = append(rest, estimate)
		}
	}
	return rest
}

// fitFinanced fits the financed-only model, on which every strategy builds. It
// leaves out terms and features that make the fit impossible, unless that is an error.
func (s selector) fitFinanced(encoding Encoding, start []float64) error {
	d := newDesign(s.features, encoding)
	for {
		for _, f := range s.features {
			if !slices.ContainsFunc(d.terms, func(t term) bool { return t.feature == f }) {
				reason := cmp.Or(d.aliased[f], "separation: its bins hold only goods or only bads")
				if err := s.refuse(f, reason); err != nil {
					return err
				}
			}
		}
		if len(s.features) == 0 {
			return s.noFeatures()
		}
		d = d.only(s.features)
		if len(d.terms) > maxTerms {
			return fault.Invalid("the model would have %d terms, and the limit is %d; name fewer with %s, or use %s woe",
				len(d.terms), maxTerms, setting("features"), setting("encoding"))
		}
		s.design, s.units, s.unpooled = d, newFrame(s.train.pool(s.features), d), nil
		if len(start) != len(d.terms)+1 {
			start = nil
		}
		var err error
		s.base, err = glm.Fit(s.ctx, glm.Problem{X: s.units.x.Head(s.units.financed), Y: s.units.good, Weights: s.units.weights, Start: start,
			Penalty: d.penalty(1)})
		if err == nil {
			return nil
		}
		if d, err = s.dropCauseOf(d, err); err != nil {
			return err
		}
		start = nil
	}
}

// dropCauseOf returns the design without whatever made its fit fail.
func (s selector) dropCauseOf(d design, failure error) (design, error) {
	if collinear, ok := errors.AsType[*glm.CollinearError](failure); ok {
		return d.without(collinear.Aliases), nil
	}
	separation, ok := errors.AsType[*glm.SeparationError](failure)
	if !ok {
		return d, failure
	}
	culprit := d.terms[separation.Column-1]
	return d, s.dropSeparating(culprit.feature, culprit.name)
}

// dropSeparating leaves out a feature one of whose terms separates the classes, or
// refuses the fit if the user named it.
func (s selector) dropSeparating(f *feature, term string) error {
	if f.named {
		return fault.Invalid("separation: %q, alone or with others, splits the goods from the bads perfectly, so the fit cannot converge; "+
			"take it out of %s if it is known only after the outcome, or fit on more rows", term, setting("features"))
	}
	s.drop(f, "separation: alone or with others it splits the goods from the bads perfectly")
	s.warn(warnLeak, "%s is left out: %s", f.Name, s.leftOut[f.Column])
	return nil
}

func (s selector) noFeatures() error {
	const shown = 8
	var reasons []string
	for _, out := range s.listLeftOut() {
		reasons = append(reasons, fmt.Sprintf("%s: %s", out.Feature, out.Reason))
	}
	if len(reasons) > shown {
		reasons = append(reasons[:shown], "...")
	}
	return fault.Invalid("no feature is left to fit on %d good and %d bad training loans (%s); "+
		"try %s 0, %s raw, other %s or more rows",
		s.train.counts.Good, s.train.counts.Bad, strings.Join(reasons, "; "), setting("holdout"), setting("encoding"), setting("features"))
}
