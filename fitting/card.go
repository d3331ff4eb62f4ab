package fitting

import (
	"fmt"
	"math"
	"slices"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/scorecard"
)

// card turns an estimate into points. It has the fit's features, in order.
func (s *fitState) card(e *estimate) (*scorecard.Card, error) {
	offset, factor := s.options.Scaling.Line(e.link)
	def := scorecard.Definition{Scaling: s.options.Scaling, Link: e.link, Base: s.round(offset + factor*e.beta[0])}
	for _, f := range s.features {
		def.Features = append(def.Features, scorecard.Feature{
			Name: f.Name, Type: f.Type, Formula: f.Formula, Reason: f.spec.Reason, Bins: f.bins(), Center: f.center,
		})
	}
	on := func(f *feature) *scorecard.Feature { return &def.Features[slices.Index(s.features, f)] }
	var means []float64
	for j, t := range e.design.terms {
		own, points := on(t.feature), factor*e.beta[j+1]
		switch {
		case t.table != nil:
			for bin := range own.Bins {
				own.Bins[bin].Points += points * t.table[bin]
			}
		case t.times == nil:
			own.Slope = points
		default:
			if means == nil {
				means = columnMeans(e.design.matrix(s.units.sample), s.units.sample)
			}
			// Each of the two features gets half of their product's points.
			pairs := [][2]*feature{{t.feature, t.times}, {t.times, t.feature}}
			if t.feature == t.times {
				pairs = pairs[:1]
			}
			for _, pair := range pairs {
				own, share := on(pair[0]), points/float64(len(pairs))
				own.Products = append(own.Products, scorecard.Product{With: pair[1].Name, Points: share})
				own.Average += share * means[j+1]
			}
		}
	}
	for _, f := range s.features {
		// A slope adds nothing to the average, because the centre is the mean.
		own := on(f)
		if s.options.Method != MethodRelease1 {
			s.applyFallbacks(f, own)
		}
		for bin, t := range f.byBin {
			own.Bins[bin].Points = s.round(own.Bins[bin].Points)
			own.Average += own.Bins[bin].Points * t.all() / s.train.total.all()
		}
		if s.options.Encoding != Raw {
			own.Average = roundTo(own.Average, 100)
		}
	}
	card, err := scorecard.New(def)
	if err != nil {
		return nil, fmt.Errorf("building the card: %w", err)
	}
	return card, nil
}

func (s *fitState) round(points float64) float64 {
	switch {
	case s.options.Encoding == Raw:
		return points
	case s.options.WholePoints:
		return roundTo(points, 1)
	}
	return roundTo(points, 100)
}

// roundTo rounds to a whole number of parts of one. Adding zero turns -0 into 0.
func roundTo(x, parts float64) float64 { return math.Round(x*parts)/parts + 0 }

func columnMeans(x glm.Matrix, s *sample) []float64 {
	return x.Sum(glm.Pass{Vectors: 1, Visit: func(b *glm.Block) {
		for i := range b.Len {
			b.Vector[0][i] = s.weight(b.Start+i) / s.total.all()
		}
	}}).Vector[0]
}

// scores returns the score that one of this fit's cards gives each unit of a
// sample. It is [scorecard.Card.Score] done a column at a time, short of the last
// rounding. The next call for the same sample overwrites the result.
func (s *fitState) scores(card *scorecard.Card, of *sample) []float64 {
	def := card.Definition()
	of.encode(s.features)
	var d design
	beta := []float64{def.Base}
	add := func(t term, points float64) { d.terms, beta = append(d.terms, t), append(beta, points) }
	for i, f := range s.features {
		if f.linear {
			add(term{feature: f}, def.Features[i].Slope)
		}
	}
	for i, f := range s.features {
		if of.codes[f] != nil { // otherwise all are in a raw number's range, which earns nothing
			table := new([256]float64)
			for code, bin := range def.Features[i].Bins {
				table[code] = bin.Points
			}
			add(term{feature: f, table: table}, 1)
		}
		for _, product := range def.Features[i].Products {
			partner := slices.IndexFunc(s.features, func(other *feature) bool { return other.Name == product.With })
			add(term{feature: f, times: s.features[partner]}, product.Points)
		}
	}
	if of.scores == nil {
		of.scores = make([]float64, of.len())
	}
	d.matrix(of).Sum(glm.Pass{Betas: [][]float64{beta}, Visit: func(b *glm.Block) { copy(of.scores[b.Start:], b.Index[0]) }})
	return of.scores
}
