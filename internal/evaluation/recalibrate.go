package evaluation

import (
	"fmt"
	"math"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/scorecard"
)

// RecalibrationMethod is the version of the method below. A run records it, so raise
// it, and keep the old one, with any change that could give another card.
const RecalibrationMethod = 1

const (
	// Recalibration needs minOutcomes good loans and as many bad ones. With fewer than
	// ampleBads, the level is uncertain by more than a fifth, and it warns.
	minOutcomes, ampleBads = 20, 100
	// The slope is corrected only where it is off by minSlopeChange, and by slopeZ
	// standard errors (p < 0.01). A slope fitted to noise would harm the card at its ends.
	minSlopeChange, slopeZ = 0.1, 2.576
)

// Recalibration is a card whose index (under the logit link, its log-odds of good)
// is Intercept + Slope * the old card's index. It ranks applicants as the old one does.
type Recalibration struct {
	Card *scorecard.Card
	// Intercept and Slope have a standard error only where they were estimated.
	Intercept, Slope fitting.Coefficient
	// Before is the old card's mean p_bad on the sample, and Target the bad rate aimed at.
	Before, Target float64
	Warnings       []string
}

// Recalibrate fits a card's level to the outcomes of the sample's loans, and its
// slope too where they show that to be wrong. Scores are the card's own.
func Recalibrate(card *scorecard.Card, sample Sample, scores []float64) (*Recalibration, error) {
	line := newCalibrationLine(card, sample, scores, sample.isLoan)
	if good := len(line.loans) - line.bads; min(good, line.bads) < minOutcomes {
		return nil, fault.Invalid("%d good and %d bad loans are too few to recalibrate on; widen the period to hold %d of each, "+
			"or state the rate with %s",
			good, line.bads, minOutcomes, fault.Named("bad-rate", "RecalibrateOptions.BadRate"))
	}
	r := line.begin(line.badRate)
	if line.bads < ampleBads {
		r.Warnings = append(r.Warnings,
			fmt.Sprintf("the new level rests on only %s, so it may be off by %.0f%% or more; widen the period if you can",
				plural.Of(line.bads, "bad loan"), 100/math.Sqrt(float64(line.bads))))
	}
	free, converged := line.fit()
	slope, margin := free.slope, slopeZ*free.slopeError
	switch {
	case !converged:
		r.Warnings = append(r.Warnings, "the loans give no estimate of the slope, so only the level was corrected")
	case slope+margin < 0:
		return nil, fault.Invalid("on these loans a higher score is riskier, which no recalibration can mend; " +
			"if the card was imported, import it again the other way round")
	case slope-margin <= 0:
		r.Warnings = append(r.Warnings,
			"the loans do not show that the card ranks risk at all, so only the level was corrected; consider a new fit")
	case math.Abs(slope-1) >= max(minSlopeChange, margin):
		r.Slope.Estimate, r.Slope.StdError, r.Intercept.StdError = slope, free.slopeError, free.interceptError
	}
	return r, line.finish(r)
}

// RecalibrateToRate moves a card's level so that its mean p_bad over all the rows of
// the sample is badRate. It does not use their labels.
func RecalibrateToRate(card *scorecard.Card, sample Sample, scores []float64, badRate float64) (*Recalibration, error) {
	line := newCalibrationLine(card, sample, scores, func(int32) bool { return true })
	r := line.begin(badRate)
	return r, line.finish(r)
}

func (l *calibrationLine) begin(target float64) *Recalibration {
	return &Recalibration{Intercept: fitting.Coefficient{Term: "(intercept)"}, Slope: fitting.Coefficient{Term: "(parent)", Estimate: 1},
		Before: l.meanPBad(0, 1), Target: target}
}

// finish finds the intercept that gives r its target at its slope, and makes the card.
//
// Every bin keeps its points. The base points move so that the scaling's score still
// stands for its odds, and a new slope changes the points that double the odds.
func (l *calibrationLine) finish(r *Recalibration) error {
	intercept, reached := l.interceptFor(r.Target, r.Slope.Estimate)
	if !reached {
		return fault.Invalid("no shift of the card's points gives a bad rate of %g", r.Target)
	}
	r.Intercept.Estimate = intercept
	if r.Slope.StdError == 0 && l.badRate == r.Target {
		r.Intercept.StdError = l.levelError(intercept)
	}
	def := l.def
	oldOffset, _ := def.Scaling.Line(def.Link)
	if r.Slope.Estimate != 1 {
		def.Scaling.PDO = roundPoints(def.Scaling.PDO/r.Slope.Estimate, def.Scaling.PDO/r.Slope.Estimate)
	}
	offset, factor := def.Scaling.Line(def.Link)
	// The second rounding only removes the binary error of the sum.
	def.Base = math.Round((def.Base+roundPoints(offset-oldOffset+factor*intercept, def.Scaling.PDO))*1e9) / 1e9
	card, err := scorecard.New(def)
	if err != nil {
		return fault.Invalid("the recalibrated card is not valid: %w", err)
	}
	r.Card = card
	return nil
}

// roundPoints keeps two decimals, or as many more as put the odds within 0.1%.
func roundPoints(points, pdo float64) float64 {
	scale := math.Pow(10, max(2, math.Ceil(-math.Log10(pdo/1000))))
	return math.Round(points*scale) / scale
}
