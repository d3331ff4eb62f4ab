package fitting

import (
	"math"
	"slices"

	"github.com/scorebook/scorebook/fitting/internal/binning"
)

// readmitZ is the score statistic that a feature needs to come back with new bins.
// The bar is high because those bins were chosen to maximise the statistic.
const readmitZ = 3

// readmit gives a second chance to the numeric features that elimination dropped.
// A feature's best bins on its own may only repeat what others say, while other
// bins of it say something new. It reports whether it took any back.
func (s selector) readmit(dropped []*feature) (bool, error) {
	readmitted := false
	for _, old := range dropped {
		if err := s.ctx.Err(); err != nil {
			return false, err
		}
		if !old.numeric() || old.named {
			continue
		}
		rows, f := s.everyRow(), &feature{Column: old.Column, special: old.special}
		p := s.probabilities(rows)
		codes := f.learnRanges(s.train, s.options, func(codes []uint8) binning.Worth { return rows.residuals(codes, p).worth(rows.total) })
		f.weigh(s.train.total.Count)
		if f.occupied() < 2 || !(rows.residuals(codes, p).z(&f.woe) > readmitZ) {
			continue
		}
		delete(s.leftOut, f.Column)
		s.features, s.train.codes[f], readmitted = append(slices.Clip(s.features), f), codes, true
		if err := s.fitFinanced(WoE, append(slices.Clone(s.base.Beta), 0)); err != nil {
			return false, err
		}
	}
	return readmitted, nil
}

// residuals says, code by code, what a logistic model leaves unexplained.
type residuals [256]residual

// A residual sums w(y - p), w·p(1 - p) and w²·p(1 - p).
type residual struct{ slope, curvature, variance float64 }

func (s *sample) residuals(codes []uint8, p []float64) *residuals {
	var sums residuals
	for unit, good := range s.good {
		sum, weight := &sums[codes[unit]], s.weight(unit)
		curvature := weight * p[unit] * (1 - p[unit])
		sum.slope += weight * (good - p[unit])
		sum.curvature += curvature
		sum.variance += weight * curvature
	}
	return &sums
}

// worth values a bin by the log-likelihood that adding its WoE to the model would
// gain, to second order, on the scale of information value.
func (r *residuals) worth(total binCounts) binning.Worth {
	scale := 2 * (1/total.Good + 1/total.Bad)
	return func(from, to int, woe float64) (gain float64) {
		for _, sum := range r[from:to] {
			gain += woe*sum.slope - woe*woe*sum.curvature/2
		}
		return scale * gain
	}
}

// z returns the score statistic for a new term, ignoring its overlap with the
// others, which can only understate it.
func (r *residuals) z(term *[256]float64) float64 {
	var score, variance float64
	for code, x := range term {
		score, variance = score+x*r[code].slope, variance+x*x*r[code].variance
	}
	return score / math.Sqrt(variance)
}
