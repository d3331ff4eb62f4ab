package champion

import (
	"math"
	"math/bits"
	"sync"

	"github.com/scorebook/scorebook/internal/fault"
)

// A confidence sequence pays for looks without end. But the matured evidence changes only when a
// month matures, so a rollout with a [Policy].Horizon needs a known number of looks, and can spend
// its chance of a false promotion on them. This is the alpha spending of Lan and DeMets (1983).
//
// Each look's part of that chance is shared among the challengers that had joined by its month. So
// a late challenger gets a share of what is left, and the total holds however many join.

const (
	// plannedError is the part of falsePromotionRate that is spent by the horizon. The rest
	// is spread over all later looks, so the bounds still hold after it.
	plannedError = 0.035
	// The part spent by a look is its share of the planned looks, raised to spendingPower. That
	// saves most for the last looks, at which a small lender has its only real chance.
	spendingPower = 3
	maxHorizon    = 240
)

var horizonField = policyField("horizon", "Horizon")

func (p Policy) validateHorizon() error {
	if p.Horizon == 0 || p.Horizon > p.Window && p.Horizon <= maxHorizon {
		return nil
	}
	return fault.Invalid("%s is %d months, and no loan matures before its window of %d has ended; give from %d to %d months, "+
		"or 0 for no horizon",
		horizonField, p.Horizon, p.Window, p.Window+1, maxHorizon)
}

// plannedLooks is the number of months of applications that mature within the horizon.
func (p Policy) plannedLooks() int { return p.Horizon - p.Window }

// errorAtLook returns the chance of a false promotion that is spent when the given month matures, counting from 1.
func errorAtLook(look, planned int) float64 {
	spent := func(look int) float64 {
		progress := float64(look) / float64(planned)
		if progress <= 1 {
			return plannedError * math.Pow(progress, spendingPower)
		}
		return falsePromotionRate - (falsePromotionRate-plannedError)/progress
	}
	return spent(look) - spent(look-1)
}

// A look is a challenger's test against the champion, when one more month has matured.
type look struct {
	// variance is that of the summed lift so far, and alpha the chance of an error that the look may spend.
	variance, alpha float64
}

// challengersJoined returns how many challengers the rollout had had by the month, as far as the month shows.
func (m *cohort) challengersJoined() int {
	var scored ArmSet
	for _, c := range m.cells {
		scored |= c.ScoredBy
	}
	return max(bits.Len64(uint64(scored))-1, 1)
}

// criticalValue returns how many standard errors the bounds lie from the estimate at the last of the looks.
func criticalValue(looks []look) float64 {
	variance := looks[len(looks)-1].variance
	if variance <= 0 {
		return 0
	}
	w := newWalk(len(looks), variance)
	var limit float64
	for _, l := range looks {
		w.stepTo(l.variance)
		limit = w.stopHighest(l.alpha)
	}
	return limit / math.Sqrt(variance)
}

// A lookPlan is a number of planned looks, for each of a number of challengers.
type lookPlan struct{ looks, challengers int }

// forecasts holds the critical values of each lookPlan that has been asked for.
var forecasts sync.Map

// forecast returns the critical value of a look, counted from 1, if every month adds the same variance.
func (p lookPlan) forecast(look int) float64 {
	known, _ := forecasts.Load(p)
	values, isKnown := known.([]float64)
	if !isKnown {
		values = make([]float64, p.looks+longestOutlook)
		w := newWalk(len(values), float64(len(values)))
		for i := range values {
			variance := float64(i + 1)
			w.stepTo(variance)
			values[i] = w.stopHighest(errorAtLook(i+1, p.looks)/float64(p.challengers)) / math.Sqrt(variance)
		}
		forecasts.Store(p, values)
	}
	return values[min(look, len(values))-1]
}
