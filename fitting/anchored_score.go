package fitting

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/fitting/internal/smooth"
	"github.com/scorebook/scorebook/internal/fault"
)

// A lender's old score rests on things that the columns lack, so rejects are worse than loans with
// the same features. Given the score too, they are not: it is what they were rejected by. So anchored
// first fits a full model, of the features and the score, in which risk runs along the score in a smooth
// curve that carries on below the cut-off. That model gives every applicant a probability of good.
// The card, which may not use the score, is then fitted to those probabilities.

// labelPrecision is how many outcomes one fitted probability counts for, when curves are fitted to
// such labels. They hold none of an outcome's noise, and have been shrunk once already.
const labelPrecision = 10

// A fullModel is the anchored model of the features and the old score.
type fullModel struct {
	*smooth.Model
	features []*fineFeature
	score    *oldScore
	codes    []uint8   // each training unit's cell of the score
	labels   []float64 // each training unit's probability of good
	// z tests whether the score ranks the loans as the lender took it to, and trust, from 0 to 1, follows from it.
	z, trust float64
}

// probabilities returns the probability of good of any rows.
func (m *fullModel) probabilities(rows []int32) []float64 {
	return probabilitiesOf(m.Model, m.features, rows, m.score.encode(rows))
}

// fitFullModel takes the anchoring of the features alone. The full model's anchor moves from that one to
// the score as the loans bear the score out, so a senseless score leaves the card much as it is without one.
func (s *fitState) fitFullModel(features []*fineFeature, plain anchoring) (*fullModel, error) {
	score, err := s.placeOldScore(features, plain.policy)
	if err != nil {
		return nil, err
	}
	full := &fullModel{features: features, score: score, codes: score.encode(s.train.rows)}
	full.z = full.rankingZ(s.train)
	full.trust = trustAt(full.z)
	// Loans that clearly contradict the score may still give it a slope of their own.
	const leastScale = 0.05
	bases := append(basesOf(features), score.basis(s.train, full.codes, max(trustAt(math.Abs(full.z)), leastScale)))
	withScore, err := s.anchorOn(bases)
	if err != nil {
		return nil, err
	}
	if full.Model, err = s.fitTo(s.outcomes(), bases, plain.anchor.Toward(withScore.anchor, full.trust)); err != nil {
		return nil, err
	}
	full.labels = probabilitiesOf(full.Model, features, s.train.rows, full.codes)
	return full, nil
}

// trustAt rises from 0, at a z statistic that chance often gives, to 1 at one that it hardly ever does.
func trustAt(z float64) float64 {
	const commonZ, convincingZ = 1, 3
	return min(max((z-commonZ)/(convincingZ-commonZ), 0), 1)
}

// estimateThroughScore reports the curves that were fitted to a full model as a card.
func (s *fitState) estimateThroughScore(full *fullModel) *estimate {
	beta, rows := s.curves.coefficients(), s.everyRow()
	rows.refitIntercept(beta, full.labels)
	e := s.logit(beta, posteriorErrors, func() (*mat.Dense, error) { return full.carriedCovariance(rows, beta) })
	e.setLabels(s.train, full.labels)
	e.probabilities = full.probabilities
	e.hasEvidence = true
	e.bands = full.bands(s.train)

	var lacking float64
	for unit, row := range s.train.rows {
		lacking += s.train.weight(unit) * indicator(!full.score.hasScore(row))
	}
	lacking /= s.train.total.all()
	e.diagnostics = map[string]float64{"score_z": full.z, "score_trust": full.trust, "score_missing_share": lacking}
	if lacking > 0.5 {
		e.warn(warnCaution, "%.0f%% of the applicants lack the old score %s, and are placed on it by their features and their decisions",
			100*lacking, full.score.Name)
	}
	return e
}

// rankingZ tests how well the score ranks the loans that have one.
func (m *fullModel) rankingZ(train *sample) float64 {
	ranks := make(ranking, scoreCells)
	var loans [Bad + 1]float64
	for unit, row := range train.rows[:train.financed] {
		if m.score.hasScore(row) {
			train.add(&ranks[m.codes[unit]].binCounts, unit)
			loans[train.labels[unit]]++
		}
	}
	return smooth.GiniZ(ranks.performance(func(float64) float64 { return 0.5 }).Gini, loans[Good], loans[Bad])
}

// carriedCovariance returns the covariance of the card's coefficients, as the full model's posterior passes
// it on through the labels. So the labels add no evidence. Many rows are stood for by a spread of them.
func (m *fullModel) carriedCovariance(rows *frame, beta []float64) (*mat.Dense, error) {
	terms, covariance := m.Posterior()
	both := glm.Matrix{Len: rows.len(), Terms: slices.Concat(rows.x.Terms, terms)}
	own, others := []int{0}, []int{0}
	for j := 1; j < both.Width(); j++ {
		if j < len(beta) {
			own = append(own, j)
		} else {
			others = append(others, j)
		}
	}
	fitted := predict(rows.x, beta)
	gram := func(x glm.Matrix, p []float64) *mat.Dense {
		return x.Sum(glm.Pass{Stride: x.Len / enoughRows, Grams: 1, Visit: func(b *glm.Block) {
			for i, p := range p[b.Start:][:b.Len] {
				b.Gram[0][i] = rows.weight(b.Start+i) * p * (1 - p)
			}
		}}).Gram[0]
	}
	information := gram(rows.x, fitted)
	for j := range beta { // a ridge too small to matter, for features whose steps coincide
		information.Set(j, j, information.At(j, j)+1e-6*information.At(0, 0))
	}
	inverse, aliases := glm.Invert(information)
	if aliases != nil {
		return nil, fault.Invalid("the card's features repeat one another; leave one out with %s", setting("exclude"))
	}
	return glm.Sandwich(inverse, glm.Sandwich(glm.Pick(gram(both, m.labels), own, others), covariance)), nil
}

// bands tabulates the training rows along the old score, from its riskiest tenth up, and then those who lack it.
func (m *fullModel) bands(train *sample) (bands []Band) {
	const n = 10
	var counts [n + 1]binCounts
	var inferredBad [n + 1]float64
	var lowest, highest [n]int32 // rows
	for unit, row := range train.rows {
		band := n
		if m.score.hasScore(row) {
			band = int(bandOf(m.score.rank(row), n))
			if counts[band].allRows() == 0 || m.score.value(row) < m.score.value(lowest[band]) {
				lowest[band] = row
			}
			if counts[band].allRows() == 0 || m.score.value(row) > m.score.value(highest[band]) {
				highest[band] = row
			}
		}
		train.add(&counts[band], unit)
		if unit >= train.financed {
			inferredBad[band] += train.weight(unit) * (1 - m.labels[unit])
		}
	}
	for band, t := range counts {
		if t.allRows() == 0 {
			continue
		}
		name := "(missing)"
		if band < n {
			name = m.score.spanName(train, lowest[band], highest[band])
		}
		bands = append(bands, newBand(name, t, map[string]float64{"inferred_bad_rate": inferredBad[band] / t.rejected}))
	}
	return bands
}

// spanName names the scores from one row's to another's. A grade too rare to name is a question mark.
func (o *oldScore) spanName(train *sample, from, to int32) string {
	name := func(row int32) string {
		switch {
		case o.grades == nil && math.Abs(o.Numbers[row]) >= 1000:
			return fmt.Sprintf("%.0f", o.Numbers[row])
		case o.grades == nil:
			return fmt.Sprintf("%.4g", o.Numbers[row])
		case o.countLevels(train)[o.Codes[row]+1].allRows() < minNamedRows:
			return "?"
		}
		return o.Levels[o.Codes[row]]
	}
	if o.value(from) == o.value(to) {
		return name(from)
	}
	return name(from) + " to " + name(to)
}
