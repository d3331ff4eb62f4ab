package fitting

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/scorebook/scorebook/fitting/internal/glm"
)

const (
	intercept = "(intercept)"
	maxTerms  = 600
)

// A term is a column of a model: a value for each of a feature's bins, the
// feature's number, or that number times another's.
type term struct {
	name    string
	feature *feature
	table   *[256]float64
	times   *feature
}

func (t term) isNumber() bool { return t.table == nil && t.times == nil }

// A design lists a model's terms after the intercept.
type design struct {
	terms   []term
	aliased map[*feature]string // why a feature lost a term
	notes   []string
}

func newDesign(features []*feature, encoding Encoding) design {
	d := design{aliased: map[*feature]string{}}
	for _, f := range features {
		switch {
		case encoding == WoE:
			d.terms = append(d.terms, term{name: f.Name, feature: f, table: &f.woe})
		case encoding == Smooth:
			d.terms = append(d.terms, term{name: f.Name, feature: f, table: f.effect})
		case f.linear:
			d.terms = append(append(d.terms, term{name: f.Name, feature: f}), f.indicators()...)
		default:
			d.terms = append(d.terms, f.indicators()...)
		}
	}
	return d
}

// indicators returns a term for each bin that holds both classes, except the
// reference: the largest, or a raw number's range. A pure bin would have an
// infinite coefficient, so it joins the safest or the riskiest bin. A bin that no
// financed row fell in gets the mean of the indicators, and so the mean points.
func (f *feature) indicators() []term {
	var mixed []int
	for bin, t := range f.byBin {
		if t.Rows > 0 && !t.Pure() || f.linear && bin == 0 {
			mixed = append(mixed, bin)
		}
	}
	if len(mixed) < 2 {
		return nil
	}
	reference, safest, riskiest := mixed[0], mixed[0], mixed[0]
	for _, bin := range mixed {
		if !f.linear && f.byBin[bin].Weight() > f.byBin[reference].Weight() {
			reference = bin
		}
		if f.woe[bin] > f.woe[safest] {
			safest = bin
		}
		if f.woe[bin] < f.woe[riskiest] {
			riskiest = bin
		}
	}
	var terms []term
	bins := f.bins()
	for _, own := range mixed {
		if own == reference {
			continue
		}
		table, marked, total := new([256]float64), 0.0, 0.0
		for bin, t := range f.byBin {
			joins := t.Pure() && !slices.Contains(mixed, bin) && (t.Bad == 0 && own == safest || t.Good == 0 && own == riskiest)
			if bin == own || joins {
				table[bin], marked = 1, marked+t.Weight()
			}
			total += t.Weight()
		}
		for bin, t := range f.byBin {
			if t.Rows == 0 {
				table[bin] = marked / total
			}
		}
		terms = append(terms, term{name: f.Name + "=" + bins[own].Label(), feature: f, table: table})
	}
	return terms
}

// penalty returns the ridge on the design's coefficients times a factor, or nil if
// there is none. A smooth feature's ridge is what its curve paid in the smooth fit,
// so fitting the coefficients again does not undo that fit's shrinkage.
func (d design) penalty(factor float64) *mat.Dense {
	if len(d.terms) == 0 || d.terms[0].feature.effect == nil {
		return nil
	}
	penalty := mat.NewDense(len(d.terms)+1, len(d.terms)+1, nil)
	for j, t := range d.terms {
		penalty.Set(j+1, j+1, factor*t.feature.penalty)
	}
	return penalty
}

// only returns the design with the terms of these features alone.
func (d design) only(features []*feature) design {
	d.terms = slices.DeleteFunc(slices.Clone(d.terms), func(t term) bool { return !slices.Contains(features, t.feature) })
	return d
}

// without returns the design less the terms that repeat earlier ones. A number
// that goes takes its feature's indicators with it.
func (d design) without(aliases []glm.Alias) design {
	gone := map[term]string{}
	for _, alias := range aliases {
		t, reason := d.terms[alias.Column-1], "constant among the financed"
		if alias.Of > 0 {
			reason = fmt.Sprintf("a duplicate of %s, or a combination of that and other terms", d.terms[alias.Of-1].name)
		}
		gone[t], d.aliased[t.feature] = reason, reason
	}
	var kept []term
	for _, t := range d.terms {
		if gone[t] == "" && gone[term{name: t.feature.Name, feature: t.feature}] == "" {
			kept = append(kept, t)
		}
	}
	for _, t := range d.terms {
		if gone[t] != "" && slices.ContainsFunc(kept, func(other term) bool { return other.feature == t.feature }) {
			d.notes = append(d.notes, fmt.Sprintf("%s has no coefficient of its own: it is %s", t.name, gone[t]))
		}
	}
	d.terms = kept
	return d
}

// name returns the name of a column, counting the intercept.
func (d design) name(column int) string {
	if column == 0 {
		return intercept
	}
	return d.terms[column-1].name
}

// numberColumn returns the column that holds a linear feature's number.
func (d design) numberColumn(f *feature) int {
	return 1 + slices.IndexFunc(d.terms, func(t term) bool { return t.feature == f && t.isNumber() })
}

// matrix returns the design's columns for a sample's units.
func (d design) matrix(s *sample) glm.Matrix {
	var features []*feature
	for _, t := range d.terms {
		if !slices.Contains(features, t.feature) {
			features = append(features, t.feature)
		}
	}
	s.encode(features)
	m, rows := glm.Matrix{Len: s.len()}, s.rows
	if s.whole {
		rows = nil
	}
	for _, t := range d.terms {
		f := t.feature
		switch codes := s.codes[f]; {
		case t.times != nil:
			m.Terms = append(m.Terms, glm.Term{Factors: [2]int{d.numberColumn(f), d.numberColumn(t.times)}})
		case t.table == nil:
			m.Terms = append(m.Terms, glm.Term{Values: f.Numbers, Rows: rows, Center: f.center, Codes: codes})
		case codes == nil:
			m.Terms = append(m.Terms, glm.Term{Codes: make([]uint8, s.len()), Table: t.table})
		default:
			m.Terms = append(m.Terms, glm.Term{Codes: codes, Table: t.table})
		}
	}
	return m
}

// A frame is a sample with its design matrix.
type frame struct {
	*sample
	x           glm.Matrix
	p           []float64  // kept by fitState.probabilities
	information *mat.Dense // kept by fitState.fitCompleted
}

func newFrame(s *sample, d design) *frame { return &frame{sample: s, x: d.matrix(s)} }

// predict returns each unit's probability under a logistic model.
func predict(x glm.Matrix, beta []float64) []float64 {
	p := make([]float64, x.Len)
	x.Sum(glm.Pass{Betas: [][]float64{beta}, Visit: func(b *glm.Block) {
		glm.Sigmoid(b.Index[0])
		copy(p[b.Start:], b.Index[0])
	}})
	return p
}
