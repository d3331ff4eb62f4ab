package champion

import (
	"fmt"
	"time"
)

// Evidence is what the record says about a rollout on one day. A pointer in it
// is nil where there is nothing yet to compute the figure from.
type Evidence struct {
	Date     time.Time `json:"date"`
	Complete time.Time `json:"reports_complete,omitzero"`
	// ReportLag and MaturityLag are those of the [Inputs].
	ReportLag   int `json:"report_lag_months,omitempty"`
	MaturityLag int `json:"maturity_lag_months,omitempty"`
	// NextStep says in one sentence what to do, and NextStepKind what sort of thing that is.
	NextStep     string   `json:"next_step"`
	NextStepKind StepKind `json:"next_step_kind,omitempty"`
	// Money is nil until a month has matured.
	Money *Money `json:"money"`
	// Lead is the entry of Summary that compares the champion with its leading rival, on matured months.
	Lead string `json:"lead,omitempty"`
	// Summary says in plain sentences who leads, by how much, how surely, and
	// when more is due. Warnings name what needs attention.
	Summary  []string `json:"summary"`
	Warnings []string `json:"warnings,omitempty"`
	// Arms has one entry for each arm, by position.
	Arms         []ArmEvidence   `json:"arms"`
	Applications int64           `json:"applications"`
	Months       []MonthEvidence `json:"months"`
	// NotTakenUp counts the approvals that never became loans.
	NotTakenUp int64 `json:"not_taken_up,omitempty"`
	// Repeats counts the applications of people who had applied before. Only the guardrails include their loans.
	Repeats int64 `json:"repeat_applications,omitempty"`
	// Amendments counts the applications that superseded another. Applications does not include them.
	Amendments int64 `json:"amendments,omitempty"`
	// PolicyDeclined counts those that the lender's own rules declined. No other figure includes them.
	PolicyDeclined int64 `json:"policy_declined,omitempty"`
	// Referred counts the referrals, and Unsettled those of them that no override has answered.
	Referred  int64 `json:"referred,omitempty"`
	Unsettled int64 `json:"unsettled_referrals,omitempty"`
	// Overdue counts the loans whose window has ended without a report.
	Overdue int64 `json:"overdue"`
	// YoungMonths names the months of applications behind each YoungLift, as LiftMonths does.
	YoungMonths string `json:"young_months,omitempty"`
	// NextMatures is the day on which the next young month matures.
	NextMatures time.Time `json:"next_matures,omitzero"`
	Timing      Timing    `json:"timing"`
	// TrafficOK is false if any arm's draws contradict its logged probabilities.
	TrafficOK bool          `json:"traffic_ok"`
	Control   *ControlGroup `json:"control,omitempty"`
	// WeightRule is the rule that computed the early lifts and the probabilities of being best.
	WeightRule WeightRule `json:"weight_rule,omitempty"`
	Outlook    *Outlook   `json:"outlook,omitempty"`
	// Horizon is nil unless the policy has one.
	Horizon *Horizon `json:"horizon,omitempty"`
}

// ArmEvidence is the evidence on one arm.
type ArmEvidence struct {
	Model  string  `json:"model"`
	Role   Role    `json:"role"`
	Weight float64 `json:"weight"`

	// Applications counts those that drew the arm, Approved and Bad are parts
	// of them, and Expected is the count that the logged probabilities predict.
	Applications int64   `json:"applications"`
	Approved     int64   `json:"approved"`
	Bad          int64   `json:"bad"`
	Expected     float64 `json:"expected_applications"`
	TrafficOK    bool    `json:"traffic_ok"`

	// Unscored counts the applications that the arm could not score while it was a shadow.
	Unscored int64 `json:"unscored,omitempty"`

	// The rest is shared evidence, from every application that the arm scored,
	// whichever arm drew it. Matured is the part of Scored in matured months.
	Scored       int64    `json:"scored"`
	Matured      int64    `json:"matured"`
	ApprovalRate *float64 `json:"approval_rate"`
	// BadRate is among the matured loans that the arm would have approved.
	BadRate *float64 `json:"bad_rate"`
	// Unjudged is the share of the arm's approvals and referrals that had no chance of being given.
	Unjudged float64 `json:"unjudged"`
	// Value is the profit per matured application.
	Value *float64 `json:"value"`
	// Lift is Value less the champion's, on the matured applications that both scored.
	Lift       *Interval `json:"lift"`
	Promotable bool      `json:"promotable"`
	// LiftMonths names the first and last of the months of applications behind Lift, as in "2024-01 to 2024-09".
	LiftMonths string `json:"lift_months,omitempty"`
	// Doubt says why a promotable arm is not promoted automatically. Either its lift
	// rests on approvals that count as good only because nobody reported them, or
	// YoungLift is clearly below zero.
	Doubt string `json:"doubt,omitempty"`
	// EarlyLift is the lift with young months included. It never promotes.
	EarlyLift *float64 `json:"early_lift,omitempty"`
	// YoungLift is the lift on young months alone, at the latest level of bad rates.
	// Its bounds are not a confidence sequence: each holds nine times in ten at one look.
	YoungLift *Interval `json:"young_lift,omitempty"`
	// ProbabilityBest is among the live arms that have enough evidence.
	ProbabilityBest *float64 `json:"probability_best"`
	// SwapIn is whom the arm approves and the champion declines; SwapOut the reverse.
	SwapIn  SwapSet `json:"swap_in"`
	SwapOut SwapSet `json:"swap_out"`
	// Breach says which guardrail the arm is shown to break, if any.
	Breach string `json:"breach,omitempty"`
}

// Interval is an estimate with its bounds. Each bound of a lift on matured months
// holds at a one-sided 5% over all challengers, however often one looks.
type Interval struct {
	Estimate float64 `json:"estimate"`
	Low      float64 `json:"low"`
	High     float64 `json:"high"`
}

// String formats the interval as "+0.022 (-0.004 to +0.048)".
func (i Interval) String() string {
	return fmt.Sprintf("%s (%s to %s)", signed(i.Estimate), signed(i.Low), signed(i.High))
}

// SwapSet describes applications on which an arm and the champion disagree.
type SwapSet struct {
	Applications int64 `json:"applications"`
	// Loans counts those financed, matured and reported, and Bad is part of them.
	Loans int64 `json:"loans"`
	Bad   int64 `json:"bad"`
	// BadRate weights each loan by the inverse of its probability of approval.
	BadRate *float64 `json:"bad_rate"`
}

// Maturity says whether a month of applications counts.
type Maturity string

// The stages of a month.
const (
	Young    Maturity = "young"     // its window has not ended
	HeldBack Maturity = "held_back" // too many of its loans are overdue
	Matured  Maturity = "matured"
)

// MonthEvidence describes one month of applications.
type MonthEvidence struct {
	Month        Month     `json:"month"`
	Maturity     Maturity  `json:"maturity"`
	Matures      time.Time `json:"matures"`
	Applications int64     `json:"applications"`
	Loans        int64     `json:"loans"`
	Bad          int64     `json:"bad"`
	Overdue      int64     `json:"overdue"`
	// Counts is how much the month counts for the weights: 1 once matured, F as
	// early evidence, otherwise 0.
	Counts float64 `json:"counts"`
	// FewBads marks a young month left out of early evidence because its bads
	// are too few to believe that they have been reported.
	FewBads bool `json:"few_bads,omitempty"`
}

// Timing is the estimate of when bad loans show.
type Timing struct {
	// F[age] is the share of eventual bads seen by the end of that [Age].
	F []float64 `json:"f,omitempty"`
	// Bads is the number of dated bads behind F, and Reliable whether it is enough.
	Bads     float64 `json:"bads"`
	Reliable bool    `json:"reliable"`
}

// ControlGroup reports on the applications approved regardless of score.
type ControlGroup struct {
	Applications int64 `json:"applications"`
	// Extra counts those that the arm drawn would have declined.
	Extra int64 `json:"extra"`
	// Loans counts the extra ones that are financed, matured and reported, Bad
	// is part of them, and Cost is what they lost (negative if they earned).
	Loans int64   `json:"loans"`
	Bad   int64   `json:"bad"`
	Cost  float64 `json:"cost"`
	// YoungBad counts the extra loans already bad in months that do not count yet.
	YoungBad int64 `json:"young_bad"`
}

// ratio returns a/b, or nil where b is not positive.
func ratio(a, b float64) *float64 {
	if b <= 0 {
		return nil
	}
	return new(a / b)
}
