// Package monitor holds the statistics that watch a live scorecard: population
// stability, calibration on matured and on young loans, discrimination, whether
// outcomes are arriving at all, and vintage curves.
//
// A breach needs a change that is both large and beyond chance. docs/reference/monitoring.md
// gives the limits, and docs/evidence/monitoring.md how often they raise a false alarm.
//
// Bad rates get the Jeffreys test. No card is exact, so for a breach the bad rate must be clearly above 1.1 times
// the predicted one. The PSI gets its chi-squared approximation, in which an empty bin counts as half an applicant.
// Each of these checks divides p < 0.01 / 24 among its features, bands or months. The Gini gets Hanley and McNeil's
// variance, and needs only p < 0.001 for the same risk, because each month's test reuses the loans of the last.
//
// Memory does not grow with the applications. That costs precision only in two cases. Where a feature without bins has
// tens of thousands of values in development, its deciles are rounded to three digits. Where the loans have more than
// 65,536 different probabilities, the nearest of them tie in the Gini.
package monitor

// Level grades a check.
type Level string

// The levels. Only Breach should fail a scheduled check.
const (
	OK     Level = "ok"
	Watch  Level = "watch"
	Breach Level = "breach"
	NoData Level = "no_data"
)

// Severity orders the levels: -1 for NoData, 0 for OK, 1 for Watch and 2 for Breach.
func (l Level) Severity() int {
	switch l {
	case OK:
		return 0
	case Watch:
		return 1
	case Breach:
		return 2
	}
	return -1
}

func (l Level) isFinding() bool { return l == Watch || l == Breach }

// Worse returns the more severe of two levels.
func Worse(a, b Level) Level {
	if b.Severity() > a.Severity() {
		return b
	}
	return a
}

const (
	// watchP is the p-value below which a change is worth watching.
	watchP = 0.05
	// breachP shares a 1% chance of a false alarm among two years of monthly looks.
	// A check that makes several tests, such as one for each band, shares it further.
	breachP = 0.01 / 24
	// growingBreachP gives the same 1% where each look only adds loans to those of the
	// last, so that the looks mostly agree. It is Pocock's constant bound, found by simulation.
	growingBreachP = 0.001
)

// Limits are the sizes at which a change that is beyond chance becomes a breach.
type Limits struct {
	PSI, GiniDrop float64
	// BadRatio is the observed bad rate over the predicted one.
	BadRatio float64
}

// DefaultLimits are those that apply unless others are given.
var DefaultLimits = Limits{PSI: BreachPSI, GiniDrop: 0.10, BadRatio: 1.25}

// The names of the checks.
const (
	CheckStability   = "stability"
	CheckCalibration = "calibration"
	CheckYoungLoans  = "young_loans"
	CheckGini        = "gini"
	CheckOutcomes    = "outcomes"
	CheckTraffic     = "traffic"
	CheckGuardrail   = "guardrail"
)

// CheckNames lists every check.
var CheckNames = []string{CheckStability, CheckCalibration, CheckYoungLoans, CheckGini, CheckOutcomes, CheckTraffic, CheckGuardrail}

// Check is the result of one check.
type Check struct {
	// Name is one of [CheckNames].
	Name string `json:"check"`
	// Model names the arm, and is empty for a check of the whole rollout.
	Model string `json:"model,omitempty"`
	// Feature is set for the stability of a feature, and empty for that of the score.
	Feature string `json:"feature,omitempty"`
	Level   Level  `json:"level"`
	// Finding says what is wrong, at the levels Watch and Breach.
	Finding string `json:"finding,omitempty"`
}

// Findings returns what the checks in breach found, and what those to watch did.
func Findings(checks []Check) (breaches, warnings []string) {
	for _, check := range checks {
		switch check.Level {
		case Breach:
			breaches = append(breaches, check.Finding)
		case Watch:
			warnings = append(warnings, check.Finding)
		}
	}
	return breaches, warnings
}
