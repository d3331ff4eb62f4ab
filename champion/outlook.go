package champion

import (
	"fmt"
	"math"

	"github.com/scorebook/scorebook/internal/plural"
)

// Outlook says what to expect of a running rollout whose challengers are not yet
// promotable. Its figures are rough: chance moves a promotion by many months.
type Outlook struct {
	// Arm is the position of the challenger with the highest lift in view.
	Arm int `json:"arm"`
	// Lift is that lift, or nil if none is in view. Basis says where it comes from: "rollout"
	// for the rollout's own loans, "history" for earlier loans on which no arm was
	// trained, or "scores" for the average of the arms' own p_bad.
	Lift  *float64 `json:"lift"`
	Basis string   `json:"basis,omitempty"`
	// Monthly is the number of applications a month that is assumed, or 0 if unknown.
	Monthly float64 `json:"monthly_applications"`
	// ProvedBy is the month by which a lift of that size has about an even chance of
	// being proved. It is nil if the lift is not positive, or would take over ten years.
	ProvedBy *Month `json:"proved_by"`
	// SmallestLift is the least that could be proved within three years from now.
	SmallestLift *float64 `json:"smallest_lift"`
	// WithHorizon and WithoutHorizon say what a horizon buys. If the rollout has one, both look ahead to it. If not,
	// they look three years ahead, and WithHorizon is that of a successor with a horizon of 36 months.
	WithHorizon    *Prospect `json:"with_horizon,omitempty"`
	WithoutHorizon *Prospect `json:"without_horizon,omitempty"`
	// Blockers name what keeps young loans from moving the weights, each with its remedy.
	Blockers []string `json:"blockers,omitempty"`
	// Summary says all this in sentences, which [Evidence].Summary repeats.
	Summary []string `json:"summary"`
}

const (
	fromRollout, fromHistory, fromScores = "rollout", "history", "scores"

	outlookMonths, longestOutlook = 36, 120
	// minHistoryBads is how many bads a prior needs before it is said to rest on history.
	minHistoryBads = 20
)

func (e *Evidence) addOutlook(s State, cs cohorts, belief posterior, proofs []proof) {
	o := Outlook{Arm: -1, Monthly: cs.monthlyVolume(s.Prior)}
	var liftError float64
	for i, arm := range e.Arms {
		if arm.Promotable {
			return
		}
		if arm.Role != Challenger {
			continue
		}
		lift, stdError, basis := s.liftInView(i, belief)
		if o.Arm < 0 || lift != nil && (o.Lift == nil || *lift > *o.Lift) {
			o.Arm, o.Lift, o.Basis = i, lift, basis
			liftError = stdError
		}
	}
	if s.Status != Running || o.Arm < 0 {
		return
	}
	o.project(proofs[o.Arm], MonthOf(e.Date))
	o.compareHorizons(proofs[o.Arm], liftError)
	o.Blockers = e.blockers(s.Policy)
	o.Summary = o.describe(s, e)
	if belief.informed(s.live()) == 0 {
		for arm := range s.ruledOut(e.Timing).all() {
			sentence := fmt.Sprintf("Earlier loans show %s to be worse than the champion", s.Name(arm))
			if s.Arms[arm].Weight > s.ruledOutWeight() {
				sentence += fmt.Sprintf(", so reviews lower its weight to %s until the rollout's own loans count",
					percent(s.ruledOutWeight()))
			}
			o.Summary = append(o.Summary, sentence+".")
		}
	}
	o.Summary = append(o.Summary, o.Blockers...)
	e.Outlook = &o
}

func (s State) liftInView(arm int, belief posterior) (lift *float64, stdError float64, basis string) {
	if belief.loans[arm] >= minLoans {
		return &belief.lift[arm], math.Sqrt(belief.covariance[arm][arm]), fromRollout
	}
	if !s.Prior.covers(only(arm) | only(s.Champion())) {
		return nil, 0, ""
	}
	expected, stdError := s.Prior.lift(s.Policy, arm, s.Champion())
	if s.Prior.Bads < minHistoryBads {
		return &expected, stdError, fromScores
	}
	return &expected, stdError, fromHistory
}

func (o *Outlook) project(p proof, now Month) {
	if p.future.variance == 0 {
		return
	}
	if months := outlookMonths - p.policy.Window; months > 0 {
		o.SmallestLift = new(p.smallestLift(months))
	}
	if o.Lift == nil || *o.Lift <= 0 {
		return
	}
	needed := p.monthsNeeded(*o.Lift, longestOutlook-p.policy.Window)
	if needed == 0 {
		return
	}
	if needed <= len(p.pending) {
		o.ProvedBy = new(max(p.pending[needed-1].matures, now))
		return
	}
	// The first future month is this one, unless it already has applications.
	firstMatures := now + Month(p.policy.Window)
	if len(p.pending) > 0 {
		firstMatures = max(firstMatures, p.pending[len(p.pending)-1].matures+1)
	}
	o.ProvedBy = new(firstMatures + Month(needed-len(p.pending)-1))
}

func (o Outlook) describe(s State, e *Evidence) []string {
	now := MonthOf(e.Date)
	if o.Monthly == 0 {
		return []string{"The time that a proof would take is unknown until there are dated applications to show the volume."}
	}
	rival, volume := s.Name(o.Arm), "At "+plural.Of(int64(math.Round(o.Monthly)), "application")+" a month"
	var sentences []string
	if o.Lift != nil {
		source := map[string]string{
			fromRollout: "The loans so far, young ones included, suggest",
			fromHistory: "Earlier loans on which no arm was trained suggest",
			fromScores:  "The arms' own scores suggest",
		}[o.Basis]
		inView := fmt.Sprintf("%s a lift of %s for %s", source, signed(*o.Lift), rival)
		if e.Arms[o.Arm].Lift != nil && o.Basis == fromRollout {
			// A second lift beside the matured one would leave a reader asking which is meant.
			inView = "The loans so far, young ones included, suggest a lead for " + rival
			if *o.Lift <= 0 {
				inView = "The loans so far, young ones included, suggest no lead for any challenger"
			}
		}
		switch {
		case o.ProvedBy != nil:
			sentences = append(sentences, fmt.Sprintf("%s. %s, that could be proved around %s, in %s.",
				inView, volume, *o.ProvedBy, plural.Of(int(*o.ProvedBy-now), "month")))
		case *o.Lift > 0:
			sentences = append(sentences, fmt.Sprintf("%s. %s, that would take over ten years to prove.", inView, volume))
		default:
			sentences = append(sentences, inView+", so no promotion is in view.")
		}
	}
	if bought := o.describeHorizon(volume, e); bought != "" {
		sentences = append(sentences, bought)
	}
	return sentences
}

// blockers names what keeps young loans from counting. Months with too few bads have a warning of their own.
func (e Evidence) blockers(policy Policy) []string {
	const waiting = "so the weights wait for matured loans"
	switch {
	case policy.Window == 1:
		return nil
	case !policy.EarlyEvidence:
		return []string{"Early evidence is off, " + waiting + "; `registry rollout set --early-evidence on` turns it on."}
	case !e.Timing.Reliable:
		return []string{fmt.Sprintf("Early evidence needs the dates of %d bad loans and has %.0f, %s; "+
			"import the history with --date and --outcome-date.",
			MinTimingBads, e.Timing.Bads, waiting)}
	case e.Complete.IsZero() && len(e.Months) > 0:
		return []string{"Early evidence needs reports that cover young loans, and none has come; " +
			"send them each month with `registry outcomes`."}
	}
	return nil
}
