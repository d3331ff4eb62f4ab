package champion

import (
	"cmp"
	"fmt"
	"math"

	"github.com/scorebook/scorebook/internal/fault"
)

const (
	maxWindow  = 120
	maxBadDays = 3650
	// Gain and loss stay in a range where their squares, times squared amounts, are finite.
	minMoney, maxMoney = 1e-9, 1e12
)

// Policy holds the settings of a rollout. Begin with [DefaultPolicy], since a
// zero here means zero and not "the default".
type Policy struct {
	// Gain is the profit on a good loan and Loss the loss on a bad one, both
	// positive, per loan or per unit of the attribute named by Amount.
	Gain   float64 `json:"gain"`
	Loss   float64 `json:"loss"`
	Amount string  `json:"amount,omitempty"`
	// Window is the number of months after which a loan that is not bad is good.
	Window int `json:"window"`
	// Horizon is the number of months for which the test is planned to run, or 0 for no end. It makes
	// a proof within those months likelier, and a later one less likely. It is fixed at the start.
	Horizon int `json:"horizon,omitempty"`
	// BadDays is how many days past due make a loan bad in a servicer's file. With
	// 0, the first such file sets it.
	BadDays int `json:"bad_days,omitempty"`
	// Person names the attribute that identifies an applicant across applications.
	// It keys the draw in place of the id, and only a person's first application is evidence.
	Person string `json:"person,omitempty"`
	// Floor is the least weight that a review leaves any arm; see [State.Floor].
	Floor float64 `json:"floor"`
	// WeightRule is the method by which reviews set the weights.
	WeightRule WeightRule `json:"weight_rule,omitempty"`
	// MaxStep is the most that reviews move a weight in one calendar month.
	MaxStep float64 `json:"max_step"`
	// Control is the share approved regardless of score, among applications
	// whose p_bad under the champion is at most ControlMaxPBad (0: all).
	Control        float64 `json:"control"`
	ControlMaxPBad float64 `json:"control_max_p_bad,omitempty"`
	// ReferBand refers, and does not decline, an application up to this many points
	// below its arm's cut-off. 0 refers nobody.
	ReferBand float64 `json:"refer_band,omitempty"`
	// OnFlag says what an arm does with an application that its model has flagged.
	OnFlag FlagRule `json:"on_flag,omitempty"`
	// UnreportedGood serves lenders who report only defaults: a loan is good
	// once reports are complete through the end of its window, unless it is [InDoubt].
	UnreportedGood bool `json:"unreported_good"`
	// EarlyEvidence lets young loans move weights once the timing of bads is well estimated.
	EarlyEvidence bool `json:"early_evidence"`
	// AutoPromote lets a review promote a challenger that is promotable and not held.
	AutoPromote bool `json:"auto_promote"`
	// OverdueTolerance is the share of a month's loans that may lack a report
	// before the month is held back.
	OverdueTolerance float64 `json:"overdue_tolerance"`
	// The guardrails suspend a challenger that is shown to break them. 0 turns one off.
	MaxBadRate      float64 `json:"max_bad_rate,omitempty"`
	MinApprovalRate float64 `json:"min_approval_rate,omitempty"`
	MaxApprovalRate float64 `json:"max_approval_rate,omitempty"`
}

// DefaultPolicy returns the default settings for the given gain and loss.
func DefaultPolicy(gain, loss float64) Policy {
	return Policy{
		Gain: gain, Loss: loss, Window: 12, Floor: adaptiveFloor, WeightRule: CalmRule, MaxStep: 0.2,
		EarlyEvidence: true, OverdueTolerance: 0.02,
	}
}

// BreakEven is the p_bad at which a loan is expected to earn nothing.
func (p Policy) BreakEven() float64 { return p.Gain / (p.Gain + p.Loss) }

// Validate reports the first setting that is out of range.
func (p Policy) Validate() error {
	if err := p.validateReferrals(); err != nil {
		return err
	}
	for _, setting := range []struct {
		field            fault.Field
		value, low, high float64
	}{
		{policyField("gain", "Gain"), p.Gain, minMoney, maxMoney},
		{policyField("loss", "Loss"), p.Loss, minMoney, maxMoney},
		{policyField("window", "Window"), float64(p.Window), 1, maxWindow},
		{policyField("bad-days", "BadDays"), float64(p.BadDays), 0, maxBadDays},
		{policyField("floor", "Floor"), p.Floor, 0, 0.5},
		{policyField("weight-rule", "WeightRule"), float64(cmp.Or(p.WeightRule, UniformRule)), float64(UniformRule), float64(CalmRule)},
		{policyField("max-step", "MaxStep"), p.MaxStep, 0, 1},
		{policyField("control", "Control"), p.Control, 0, 1},
		{policyField("control-max-p-bad", "ControlMaxPBad"), p.ControlMaxPBad, 0, 1},
		{policyField("overdue-tolerance", "OverdueTolerance"), p.OverdueTolerance, 0, 0.5},
		{policyField("max-bad-rate", "MaxBadRate"), p.MaxBadRate, 0, 1},
		{policyField("min-approval-rate", "MinApprovalRate"), p.MinApprovalRate, 0, 1},
		{policyField("max-approval-rate", "MaxApprovalRate"), p.MaxApprovalRate, 0, 1},
	} {
		if err := checkRange(setting.field, setting.value, setting.low, setting.high); err != nil {
			return err
		}
	}
	switch {
	case p.Control == 1:
		return fault.Invalid("%s is 1, which would approve everyone; give a share below 1, such as 0.02", policyField("control", "Control"))
	case p.MaxApprovalRate > 0 && p.MinApprovalRate > p.MaxApprovalRate:
		return fault.Invalid("%s %v is above %s %v; swap them",
			policyField("min-approval-rate", "MinApprovalRate"), p.MinApprovalRate, policyField("max-approval-rate",
				"MaxApprovalRate"), p.MaxApprovalRate)
	}
	return p.validateHorizon()
}

func policyField(name, goName string) fault.Field { return fault.Named(name, "Policy."+goName) }

// checkRange refuses a value outside low to high. The name is a field, or a phrase.
func checkRange[Name fault.Field | string](name Name, value, low, high float64) error {
	if value >= low && value <= high {
		return nil
	}
	return fault.Invalid("%s is %v; give a number from %v to %v", name, value, low, high)
}

// Cutoff says whom an arm approves. The zero value approves where p_bad is
// below [Policy.BreakEven]. Set at most one of MinScore and MaxPBad; both
// include the value itself.
type Cutoff struct {
	MinScore *float64 `json:"min_score,omitempty"`
	MaxPBad  *float64 `json:"max_p_bad,omitempty"`
	// ApprovalRate is the rate from which MinScore was derived. It is only displayed.
	ApprovalRate float64 `json:"approval_rate,omitempty"`
}

// Approves reports whether a score passes the cut-off. One that is not a number does not.
func (c Cutoff) Approves(score Score, breakEven float64) bool {
	switch {
	case c.MinScore != nil:
		return score.Points >= *c.MinScore
	case c.MaxPBad != nil:
		return atMost(score.PBad, *c.MaxPBad)
	}
	return below(score.PBad, breakEven)
}

// String describes the rule, such as "score >= 540".
func (c Cutoff) String() string {
	switch {
	case c.MinScore != nil:
		return fmt.Sprintf("score >= %v", *c.MinScore)
	case c.MaxPBad != nil:
		return fmt.Sprintf("p_bad <= %v", *c.MaxPBad)
	}
	return "p_bad < break-even"
}

func (c Cutoff) validate() error {
	switch {
	case c.MinScore != nil && c.MaxPBad != nil:
		return fault.Invalid("a cut-off has both a score (%v) and a p_bad (%v); give one", *c.MinScore, *c.MaxPBad)
	case c.MinScore != nil && (math.IsNaN(*c.MinScore) || math.IsInf(*c.MinScore, 0)):
		return fault.Invalid("the cut-off score is %v; give a finite number", *c.MinScore)
	case c.MinScore == nil && c.ApprovalRate != 0:
		return fault.Invalid("the cut-off's approval rate %v has no score; give the score that yields it", c.ApprovalRate)
	case c.MaxPBad != nil:
		return checkRange("the cut-off p_bad", *c.MaxPBad, 0, 1)
	}
	return checkRange("the cut-off approval rate", c.ApprovalRate, 0, 1)
}
