package fitting

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/scorebook/scorebook/internal/fault"
)

// Evaluate measures probabilities of bad against outcomes. Rows whose label is
// [Unknown] are passed over, and nil weights mean 1. Gini and KS are 0 unless both
// classes are present.
func Evaluate(pBad []float64, labels []Label, weights []float64) (Performance, error) {
	if len(labels) != len(pBad) || weights != nil && len(weights) != len(pBad) {
		return Performance{}, fault.Invalid("%d probabilities, %d labels and %d weights; give one of each per row",
			len(pBad), len(labels), len(weights))
	}
	for row, p := range pBad {
		if !(p >= 0 && p <= 1) || labels[row] > Bad || weights != nil && !(weights[row] > 0 && isFinite(weights[row])) {
			return Performance{}, fault.Invalid("row %d: give a probability from 0 to 1, a known kind of label and a positive weight", row+1)
		}
	}
	s := newSample(&Dataset{Weights: weights}, labels, nil)
	scores := make([]float64, s.len())
	for unit, row := range s.rows {
		scores[unit] = -pBad[row]
	}
	return rankExactly(scores, s).performance(func(score float64) float64 { return -score }), nil
}

// A ranking counts a sample by score, from the lowest up.
type ranking []rank

type rank struct {
	score float64
	binCounts
}

func rankExactly(scores []float64, s *sample) ranking {
	type scored struct {
		score float64
		unit  int
	}
	order := make([]scored, len(scores))
	for unit, score := range scores {
		order[unit] = scored{score, unit}
	}
	slices.SortFunc(order, func(a, b scored) int { return cmp.Compare(a.score, b.score) })
	var ranks ranking
	for i, next := range order {
		if i == 0 || next.score != order[i-1].score {
			ranks = append(ranks, rank{score: next.score})
		}
		s.add(&ranks[len(ranks)-1].binCounts, next.unit)
	}
	return ranks
}

// rankOnGrid spares a large sample the sort by counting scores on a grid of so
// many steps to the point. That is exact for scores that lie on the grid. It
// returns nil for a small sample, or scores too far apart.
func rankOnGrid(scores []float64, s *sample, steps float64) ranking {
	const largeSample, maxCells = 50_000, 1 << 21
	if len(scores) < largeSample {
		return nil
	}
	low, high := scores[0], scores[0]
	for _, score := range scores {
		if score < low {
			low = score
		}
		if score > high {
			high = score
		}
	}
	first := math.Floor(low * steps)
	if !(high*steps-first < maxCells) {
		return nil
	}
	cells := make(ranking, int(high*steps-first)+2)
	if s.weights == nil {
		rows := make([][4]int32, len(cells)) // by label
		for unit, label := range s.labels {
			rows[int(scores[unit]*steps-first+0.5)][label&3]++
		}
		for i, n := range rows {
			cells[i].binCounts = countsOfRows(n)
		}
	} else {
		for unit, score := range scores {
			s.add(&cells[int(score*steps-first+0.5)].binCounts, unit)
		}
	}
	for i := range cells {
		cells[i].score = (first + float64(i)) / steps
	}
	return slices.DeleteFunc(cells, func(r rank) bool { return r.all() == 0 })
}

func (r ranking) total() (total binCounts) {
	for _, next := range r {
		total = total.plus(next.binCounts)
	}
	return total
}

// performance counts tied scores as half right, and takes KS between distinct scores.
func (r ranking) performance(pBad func(score float64) float64) Performance {
	const least = 1e-15 // keeps the log score of a certain, wrong prediction finite
	total := r.total()
	if total.Rows == 0 {
		return Performance{}
	}
	m := Performance{Rows: total.Rows, BadRate: total.Bad / total.Weight()}
	var goodBelow, badBelow, concordant float64
	for _, next := range r {
		p := pBad(next.score)
		m.Brier += next.Good*p*p + next.Bad*(1-p)*(1-p)
		m.LogScore -= next.Good*math.Log(max(1-p, least)) + next.Bad*math.Log(max(p, least))
		concordant += next.Good * (badBelow + next.Bad/2)
		goodBelow, badBelow = goodBelow+next.Good, badBelow+next.Bad
		m.KS = max(m.KS, math.Abs(badBelow/total.Bad-goodBelow/total.Good))
	}
	m.Brier, m.LogScore = m.Brier/total.Weight(), m.LogScore/total.Weight()
	m.Gini = 2*concordant/(total.Good*total.Bad) - 1
	if total.Pure() {
		m.Gini, m.KS = 0, 0
	}
	return m
}

// correlation is Pearson's, by weight. It is NaN if either side is constant.
func correlation(x, y, weights []float64) float64 {
	meanX, meanY := stat.Mean(x, weights), stat.Mean(y, weights)
	var xy, xx, yy float64
	for i, weight := range weights {
		dx, dy := x[i]-meanX, y[i]-meanY
		xy, xx, yy = xy+weight*dx*dy, xx+weight*dx*dx, yy+weight*dy*dy
	}
	return xy / math.Sqrt(xx*yy)
}
