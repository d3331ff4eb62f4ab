package monitor

import (
	"cmp"
	"fmt"
	"math"

	"github.com/scorebook/scorebook/fitting"
)

// Limits are the sizes at which a change that is beyond chance becomes a breach.
type Limits struct{ PSI, GiniDrop float64 }

// Health is what monitoring finds of one arm.
type Health struct {
	Model       string             `json:"model"`
	Score       Stability          `json:"score"`
	Features    []FeatureStability `json:"features"`
	Calibration Calibration        `json:"calibration"`
	Gini        Discrimination     `json:"gini"`
}

// FeatureStability is the stability of one of a card's features.
type FeatureStability struct {
	Feature string `json:"feature"`
	Stability
}

// Discrimination compares the Gini on live loans with that at development, each
// among the loans that the arm approves. A figure is nil without both classes.
type Discrimination struct {
	Development *float64 `json:"development"`
	Live        *float64 `json:"live"`
	Loans       int      `json:"loans"`
	// StdError is that of the difference.
	StdError *float64 `json:"std_error"`
	Level    Level    `json:"level"`
}

// Health tests what has been gathered.
func (w *Watcher) Health(model string, limits Limits) (h Health, err error) {
	h.Model = model
	if h.Score, err = PSI(w.score.counts, limits.PSI); err != nil {
		return h, err
	}
	for _, f := range w.features {
		stability, err := PSI(f.counts, limits.PSI)
		if err != nil {
			return h, err
		}
		h.Features = append(h.Features, FeatureStability{f.name, stability})
	}
	var bands []Band
	for i, band := range w.bands {
		if band.Loans > 0 {
			bands = append(bands, Band{w.score.counts[i].Label, band.Loans, band.Bad, band.Predicted / band.Loans})
		}
	}
	if h.Calibration, err = Calibrate(bands); err != nil {
		return h, err
	}
	h.Gini, err = compareGini(w.development, w.live, limits.GiniDrop)
	return h, err
}

// outcomes is a sample of loans with their predictions.
type outcomes struct {
	pBad, weights []float64
	labels        []fitting.Label
}

// gini returns nil unless both classes are present. Its variance is Hanley and
// McNeil's (1982), on each class's effective number of loans.
func (o outcomes) gini() (gini *float64, variance float64, err error) {
	var sum, squares [fitting.Bad + 1]float64
	for i, label := range o.labels {
		sum[label] += o.weights[i]
		squares[label] += o.weights[i] * o.weights[i]
	}
	if sum[fitting.Good] == 0 || sum[fitting.Bad] == 0 {
		return nil, 0, nil
	}
	performance, err := fitting.Evaluate(o.pBad, o.labels, o.weights)
	good, bad := sum[fitting.Good]*sum[fitting.Good]/squares[fitting.Good], sum[fitting.Bad]*sum[fitting.Bad]/squares[fitting.Bad]
	// The formula gives no variance at an area of 0 or 1, which one bad loan can reach.
	a := min(max((1+performance.Gini)/2, 0.25), 0.95)
	area := (a*(1-a) + (bad-1)*(a/(2-a)-a*a) + (good-1)*(2*a*a/(1+a)-a*a)) / (good * bad)
	return &performance.Gini, 4 * area, err
}

// The one-sided normal quantiles at 5% and 1%.
const watchZ, breachZ = 1.645, 2.326

func compareGini(development, live outcomes, maxDrop float64) (Discrimination, error) {
	before, varianceBefore, errBefore := development.gini()
	now, varianceNow, errNow := live.gini()
	d := Discrimination{Development: before, Live: now, Loans: len(live.labels), Level: NoData}
	if err := cmp.Or(errBefore, errNow); err != nil || before == nil || now == nil {
		return d, err
	}
	stdError, drop := math.Sqrt(varianceBefore+varianceNow), *before-*now
	switch d.StdError = &stdError; {
	case drop >= maxDrop && drop >= breachZ*stdError:
		d.Level = Breach
	case drop >= maxDrop/2 && drop >= watchZ*stdError:
		d.Level = Watch
	default:
		d.Level = OK
	}
	return d, nil
}

// Findings puts each breach, and each thing to watch, in a sentence.
func (h Health) Findings() (breaches, warnings []string) {
	add := func(level Level, finding func() string) {
		switch level {
		case Breach:
			breaches = append(breaches, h.Model+": "+finding())
		case Watch:
			warnings = append(warnings, h.Model+": "+finding())
		}
	}
	add(h.Score.Level, func() string { return fmt.Sprintf("scores have shifted since development (PSI %.2f)", h.Score.PSI) })
	for _, f := range h.Features {
		add(f.Level, func() string { return fmt.Sprintf("%s has shifted since development (PSI %.2f)", f.Feature, f.PSI) })
	}
	add(h.Calibration.Level, func() string {
		worst, where := h.Calibration.Overall, "over all scores"
		for _, band := range h.Calibration.Bands {
			if band.PValue < worst.PValue {
				worst, where = band, "at scores "+band.Label
			}
		}
		return fmt.Sprintf("the card understates risk %s: %.1f%% went bad against %.1f%% predicted", where, 100*worst.Observed, 100*worst.Predicted)
	})
	add(h.Gini.Level, func() string {
		return fmt.Sprintf("the Gini among approved loans fell from %.3f at development to %.3f", *h.Gini.Development, *h.Gini.Live)
	})
	return breaches, warnings
}
