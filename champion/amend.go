package champion

import "github.com/scorebook/scorebook/internal/fault"

// An amendment is an application that supersedes an earlier one. Whether one is made may depend on the
// earlier answer: only the approved have their income verified, and only the declined appeal. So its loan
// is evidence only for the arms that would have given every one of the applicant's answers, and it is
// divided by the probability of all those answers together. That is the usual importance weight of a
// sequence of actions, and it keeps each arm's profit unbiased.

// Course follows one applicant from a first application through its amendments.
type Course struct {
	// Arm and InControl are the first application's draw, which every amendment keeps.
	Arm       int
	InControl bool
	// Weights, by arm, and Control are the chances with which that draw was made.
	Weights []float64
	Control float64
	// Draws holds the arms whose draw would have led to every answer so far, outside the control
	// group. ControlDraws holds those whose draw would have done so inside it.
	Draws, ControlDraws ArmSet
	// ScoredBy holds the arms that scored the first application, and Agreeing those of them that
	// would have given every answer so far. One that did not score an amendment takes the champion's verdict.
	ScoredBy, Agreeing ArmSet
	// ApprovedBy and ReferredBy are the verdicts on the latest amendment, of the arms that agreed until then.
	ApprovedBy, ReferredBy ArmSet
}

// CourseOf begins the course of an application that s routed, and to which its champion gave the p_bad.
func (s State) CourseOf(first Decision, championPBad float64) Course {
	verdicts := first.verdicts()
	c := Course{Arm: first.Arm, InControl: first.Control, ScoredBy: first.ScoredBy, Agreeing: verdicts.agreeing()}
	var drawable ArmSet
	for i, arm := range s.Arms {
		c.Weights = append(c.Weights, arm.Weight)
		if arm.Weight > 0 {
			drawable |= only(i)
		}
	}
	c.Draws = drawable & c.Agreeing
	if first.Approve {
		c.ControlDraws = drawable
	}
	// The control group's share shows in the chance of approval, unless every arm approved anyway.
	var r router
	r.prepare(&s)
	allApprove := drawable&^first.ApprovedBy == 0
	if first.ApprovalProbability > c.weightOf(first.ApprovedBy) || allApprove && atMost(championPBad, r.controlCap) {
		c.Control = r.control
	}
	return c
}

// CourseOn begins a course that is tied to one arm, and so is no evidence. It serves an applicant
// whose draw was made by another rollout.
func CourseOn(arm int) Course {
	weights := make([]float64, arm+1)
	weights[arm] = 1
	return Course{Arm: arm, Weights: weights, Draws: only(arm)}
}

// Amend decides an amendment, with scores as for [State.Route], and returns the course that follows.
//
// The arm of the first draw decides, whatever the weights are now. If it has no traffic any more, the
// champion does. The decision's chances of approval and referral are those, before the first draw,
// of the earlier answers followed by that verdict. Its Draw and ControlDraw are zero.
func (s State) Amend(c Course, applicationID string, scores []Score) (Decision, Course, error) {
	var r router
	if err := r.prepareFor(&s, applicationID, scores); err != nil {
		return Decision{}, c, err
	}
	if c.Arm < 0 || c.Arm >= len(c.Weights) || len(c.Weights) > len(s.Arms) {
		return Decision{}, c, fault.Invalid("the course of application %q does not fit this rollout of %d arms", applicationID, len(s.Arms))
	}
	// A control draw of 0 is in the control group wherever an application may be.
	d := r.decide(0, 0, scores)
	mayBeControl := d.Control
	verdicts := d.verdicts()

	var outside, inside [approve + 1]ArmSet // the draws that lead to each verdict
	var sameArm ArmSet
	d.Arm = r.armInPlaceOf(c.Arm)
	for drawn := range c.Weights {
		decider := r.armInPlaceOf(drawn)
		if decider == d.Arm {
			sameArm |= only(drawn)
		}
		v := verdicts.verdictOf(decider)
		outside[v] |= only(drawn) & c.Draws
		if mayBeControl {
			v = approve
		}
		inside[v] |= only(drawn) & c.ControlDraws
	}
	d.ArmProbability = c.weightOf(sameArm)
	d.ApprovalProbability = c.chanceOf(outside[approve], inside[approve])
	d.ReferralProbability = c.chanceOf(outside[refer], inside[refer])
	d.Control = c.InControl && mayBeControl
	d.Approve = d.Control || d.ApprovedBy.Has(d.Arm)
	d.Refer = !d.Control && d.ReferredBy.Has(d.Arm)

	given := d.verdicts().given()
	c.Draws = outside[given]
	c.ControlDraws = inside[given]
	c.follow(verdicts, r.champion, given)
	return d, c, nil
}

// armInPlaceOf returns the arm that decides the amendments of those who drew the given one.
func (r *router) armInPlaceOf(drawn int) int {
	if r.shares[drawn] > 0 {
		return drawn
	}
	return r.champion
}

// follow takes in the arms' verdicts on an amendment, and the verdict that was given.
func (c *Course) follow(verdicts Key, champion int, given verdict) {
	var arms [approve + 1]ArmSet
	for arm := range c.Agreeing.all() {
		v := verdicts.verdictOf(champion)
		if verdicts.ScoredBy.Has(arm) {
			v = verdicts.verdictOf(arm)
		}
		arms[v] |= only(arm)
	}
	c.ApprovedBy = arms[approve]
	c.ReferredBy = arms[refer]
	c.Agreeing = arms[given]
}

func (c *Course) weightOf(arms ArmSet) float64 {
	total := 0
	for arm, weight := range c.Weights {
		if arms.Has(arm) {
			total += toUnits(weight)
		}
	}
	return fromUnits(total)
}

// chanceOf returns the probability of some draws outside the control group, and of others inside it.
func (c *Course) chanceOf(outside, inside ArmSet) float64 {
	// The conversion forbids a fused multiply-add, so every processor logs the same bits.
	return min(c.weightOf(outside)+float64(c.Control*(c.weightOf(inside)-c.weightOf(outside))), 1)
}

// restate rewrites the key of an amendment, so that the arms that agree with its verdict are those
// that agreed with the whole course, and the probability of its verdict is that of the course.
func (c *Course) restate(key Key) Key {
	key.ScoredBy = c.ScoredBy
	key.ApprovedBy = c.ApprovedBy
	key.ReferredBy = c.ReferredBy
	if key.given() == decline && key.Loan.financed() {
		// An override made the loan. The arms that left the course earlier must not pass for declining it.
		key.ApprovedBy = c.ScoredBy &^ c.Agreeing &^ c.ReferredBy
		key.Q = max(1-c.chanceOf(c.Draws, c.ControlDraws)-key.R, 0)
	}
	return key
}

// verdicts returns a key that holds only the decision's verdicts.
func (d Decision) verdicts() Key {
	return Key{ScoredBy: d.ScoredBy, ApprovedBy: d.ApprovedBy, ReferredBy: d.ReferredBy, Approve: d.Approve, Refer: d.Refer}
}
