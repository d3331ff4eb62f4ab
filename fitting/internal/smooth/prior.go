package smooth

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scorebook/scorebook/fitting/internal/glm"
)

// A prior says that a model's coefficients are a multiple of an anchor plus
// independent normal deviations. A model's parameters are those deviations, the
// first of which is the intercept, and last the multiple.
type prior struct {
	anchor     []float64 // by coefficient; all zero in a model without one
	precisions []float64 // by parameter: one over its variance
	// multiple is the mean of the last parameter. The others have mean zero.
	multiple float64
	// usual is the variance expected of each kind of deviation before seeing the
	// data, and pooled the one learnt from all the features.
	usual, pooled [kinds]float64
}

const (
	// An anchor's multiple is in log-odds for each standard deviation of its score.
	// A typical scorecard has about usualMultiple, and the loans can overrule that.
	usualMultiple  = 1
	multipleSpread = 0.3
	// An anchor explains much of each line and category, so less is left to deviate.
	anchoredLineSize, anchoredLevelSize = 0.1, 0.2
	// usualSizeTerms is how many well-measured coefficients usualSize counts for in
	// a kind's pooled variance, and pooledTerms how many that counts for in a feature's.
	usualSizeTerms = 8
	pooledTerms    = 4
)

// interceptPrecision is small enough to leave the intercept to the data.
const interceptPrecision = 1e-6

func newPrior(r *rows, anchor *Anchor) *prior {
	p, sizes := &prior{anchor: make([]float64, r.width())}, usualSize
	if anchor != nil {
		p.anchor, p.multiple = anchor.coefficientsOf(r.features), anchor.trust*usualMultiple
		sizes[line] += anchor.trust * (anchoredLineSize - sizes[line])
		sizes[level] += anchor.trust * (anchoredLevelSize - sizes[level])
	}
	for k, size := range sizes {
		p.usual[k] = size * size
	}
	p.pooled = p.usual
	p.precisions = p.pooledPrecisions(r.features)
	return p
}

// pooledPrecisions returns the precisions under which all features are alike.
func (p *prior) pooledPrecisions(features []*Feature) []float64 {
	precisions := []float64{interceptPrecision}
	for _, f := range features {
		for _, t := range f.terms {
			precisions = append(precisions, 1/p.pooled[t.kind])
		}
	}
	return append(precisions, 1/(multipleSpread*multipleSpread))
}

func (p *prior) coefficients(parameters []float64) []float64 {
	last := len(parameters) - 1
	return floats.AddScaledTo(make([]float64, last), parameters[:last], parameters[last], p.anchor)
}

// slope returns the log-posterior's gradient by the parameters, given the
// log-likelihood's by the coefficients.
func (p *prior) slope(parameters, gradient []float64) []float64 {
	last := len(gradient)
	slope := append(slices.Clone(gradient), floats.Dot(gradient, p.anchor)+p.precisions[last]*p.multiple)
	for j, precision := range p.precisions {
		slope[j] -= precision * parameters[j]
	}
	return slope
}

var errDegenerate = errors.New("the smooth fit met numbers that are not finite")

// covariance returns the parameters' posterior covariance, given the coefficients' information.
func (p *prior) covariance(information *mat.Dense) (*mat.Dense, error) {
	last := len(p.anchor)
	border := glm.Times(information, p.anchor)
	border = append(border, floats.Dot(border, p.anchor))
	precision := mat.NewDense(last+1, last+1, nil)
	precision.Copy(information)
	precision.SetRow(last, border)
	precision.SetCol(last, border)
	for j, own := range p.precisions {
		precision.Set(j, j, precision.At(j, j)+own)
	}
	covariance, aliases := glm.Invert(precision)
	if aliases != nil {
		return nil, errDegenerate
	}
	return covariance, nil
}

// learn moves the variances toward those that make the data likeliest, by MacKay's
// rule: a group's variance is the sum of its squared coefficients over the number
// of them that the data determines. A group is one feature's terms of one kind. It
// has few, so it borrows from all the terms of its kind, and they from usualSize.
func (p *prior) learn(r *rows, parameters []float64, covariance *mat.Dense) {
	type evidence struct{ squares, determined float64 }
	var all [kinds]evidence
	byFeature := make([][kinds]evidence, len(r.features))
	for i, f := range r.features {
		for k, t := range f.terms {
			j := r.starts[i] + k
			for _, e := range []*evidence{&all[t.kind], &byFeature[i][t.kind]} {
				e.squares += parameters[j] * parameters[j]
				e.determined += max(1-p.precisions[j]*covariance.At(j, j), 0)
			}
		}
	}
	for k, e := range all {
		p.pooled[k] = (e.squares + usualSizeTerms*p.usual[k]) / (e.determined + usualSizeTerms)
	}
	for i, f := range r.features {
		for k, t := range f.terms {
			e := byFeature[i][t.kind]
			p.precisions[r.starts[i]+k] = (e.determined + pooledTerms) / (e.squares + pooledTerms*p.pooled[t.kind])
		}
	}
}
