package monitor

import (
	"fmt"
	"strings"

	"github.com/scorebook/scorebook/champion"
)

// Health is what monitoring finds of one arm.
type Health struct {
	Model string `json:"model"`
	// Baseline names what stability is measured against: [Development], or a month's applications.
	Baseline string `json:"baseline"`
	// Sample says which applications the card was developed on, unless that was all of them.
	Sample string `json:"sample,omitempty"`
	// LoansOnly says that the baseline has no rejects, though the live applications do.
	LoansOnly   bool               `json:"baseline_loans_only,omitempty"`
	Score       Stability          `json:"score"`
	Features    []FeatureStability `json:"features"`
	Calibration Calibration        `json:"calibration"`
	Young       YoungLoans         `json:"young_loans"`
	Gini        Discrimination     `json:"gini"`
}

// FeatureStability is the stability of one of a card's features.
type FeatureStability struct {
	Feature string `json:"feature"`
	Stability
}

// Health tests what has been gathered. The evidence says which months are young, how
// far their reports are complete, and when bad loans show.
func (w *Watcher) Health(arm string, e champion.Evidence, limits Limits) (h Health, err error) {
	h.Model, h.Baseline, h.LoansOnly = arm, w.baseline, w.NeedsLaunch()
	tests := 1 + len(w.features)
	hadRejects, err := w.launchHadRejects(limits.PSI)
	if err != nil {
		return h, err
	}
	if h.Score, err = w.score.stability(limits.PSI, tests, hadRejects); err != nil {
		return h, err
	}
	for _, f := range w.features {
		stability, err := f.stability(limits.PSI, tests, hadRejects)
		if err != nil {
			return h, err
		}
		h.Features = append(h.Features, FeatureStability{f.name, stability})
	}
	labels := make([]string, len(w.bands))
	for i, count := range w.score.counts {
		labels[i] = count.Label
	}
	h.Calibration = calibrate(labels, w.bands, limits.BadRatio)
	h.Calibration.From = w.firstMatured
	h.Young = w.youngLoans(e, limits.BadRatio)
	h.Gini = compareGini(&w.development, &w.live, limits.GiniDrop)
	return h, nil
}

// Checks lists an arm's checks, with a sentence for each that is a breach or one to watch.
func (h Health) Checks() []Check {
	var checks []Check
	add := func(name, feature string, level Level, finding func() string) {
		check := Check{Name: name, Model: h.Model, Feature: feature, Level: level}
		if level.isFinding() {
			check.Finding = h.Model + ": " + finding()
		}
		checks = append(checks, check)
	}
	add(CheckStability, "", h.Score.Level, h.scoreFinding)
	for _, f := range h.Features {
		add(CheckStability, f.Feature, f.Level, func() string { return h.shiftFinding(f.Feature+" has", f.Stability) })
	}
	add(CheckCalibration, "", h.Calibration.Level, h.calibrationFinding)
	add(CheckYoungLoans, "", h.Young.Level, h.youngFinding)
	add(CheckGini, "", h.Gini.Level, func() string {
		return fmt.Sprintf("the Gini among approved loans fell from %.3f at development to %.3f", *h.Gini.Development, *h.Gini.Live)
	})
	return checks
}

// Findings returns the sentences of [Health.Checks].
func (h Health) Findings() (breaches, warnings []string) { return Findings(h.Checks()) }

func (h Health) shiftFinding(subject string, s Stability) string {
	finding := fmt.Sprintf("%s shifted since %s (PSI %.2f)", subject, h.Baseline, s.PSI)
	if s.SinceLaunch != nil {
		finding += fmt.Sprintf(", which had no rejects; against the rollout's first months the PSI is %.2f", *s.SinceLaunch)
	}
	return finding
}

func (h Health) scoreFinding() string {
	finding, lowest := h.shiftFinding("scores have", h.Score), h.Score.Bins[0]
	if h.LoansOnly && h.Score.SinceLaunch == nil && lowest.Actual > lowest.Expected {
		finding += "; the development sample has no rejects, which can cause this from a rollout's first day"
	}
	return finding
}

func (h Health) calibrationFinding() string {
	c := h.Calibration
	worst, where := c.Overall, "over all scores"
	for _, band := range c.Bands {
		if c.Overall.Level != c.Level && band.Level == c.Level && (worst.Level != c.Level || band.PValue < worst.PValue) {
			worst, where = band, "at scores "+band.Label
		}
	}
	direction := "understates"
	if worst.Observed < worst.Predicted {
		direction = "overstates"
	}
	finding := fmt.Sprintf("the card %s risk %s: %.1f%% went bad against %.1f%% predicted", direction, where, 100*worst.Observed, 100*worst.Predicted)
	if c.Level == Breach {
		finding += h.recalibrateAdvice("--from " + c.From.String())
	}
	return finding
}

func (h Health) youngFinding() string {
	y, bound := h.Young, "about"
	if y.AtLeast {
		bound = "at least"
	}
	finding := fmt.Sprintf("the card understates risk on the young loans of %s: %.0f have gone bad so far, so %s %.1f%% will, against %.1f%% predicted",
		y.Label, y.Bad, bound, 100*y.Observed, 100*y.Predicted)
	if y.Level == Breach {
		finding += h.recalibrateAdvice(fmt.Sprintf("--from %s --bad-rate %.1f%%", y.From, 100*y.BookBadRate))
	}
	return finding
}

func (h Health) recalibrateAdvice(flags string) string {
	version, _, _ := strings.Cut(h.Model, "#") // an arm may be named pd@3#2
	return fmt.Sprintf("; `registry model recalibrate %s %s` makes a corrected version", version, flags)
}
