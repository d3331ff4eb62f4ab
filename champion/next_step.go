package champion

import (
	"fmt"
	"slices"
)

// StepKind says what sort of thing a rollout asks of the people who run it.
type StepKind string

// The kinds of next step.
const (
	StepWait    StepKind = "wait"     // let it run
	StepPromote StepKind = "promote"  // a challenger has earned it
	StepDecide  StepKind = "decide"   // an arm, or the rollout, needs a person's judgement
	StepRepair  StepKind = "repair"   // a guardrail, a check or the reports show a fault
	StepSignOff StepKind = "sign_off" // a change waits for a second person
	StepNone    StepKind = "none"     // the rollout is over
)

// advise sets the next step. Of all that could be done it names the most pressing.
func (e *Evidence) advise(s State) {
	for _, step := range []func(State) (StepKind, string){
		e.stepOnceStopped, e.stepForTraffic, e.stepWhilePaused, e.stepToPromote, e.stepForGuardrail,
		e.stepForReports, e.stepForArm, e.stepWithoutRival, e.stepAtHorizon, e.stepToWait,
	} {
		if e.NextStepKind, e.NextStep = step(s); e.NextStep != "" {
			return
		}
	}
}

func (e *Evidence) stepOnceStopped(s State) (StepKind, string) {
	if s.Status != Stopped {
		return "", ""
	}
	why := "the rollout is stopped and decides nothing"
	if s.ReplacedBy != "" {
		why = fmt.Sprintf("rollout %s has taken over, and decides what is sent here", s.ReplacedBy)
	}
	if slices.ContainsFunc(e.Months, func(m MonthEvidence) bool { return m.Maturity != Matured }) {
		return StepNone, "Go on reporting the outcomes of its loans, and nothing else: " + why + "."
	}
	return StepNone, "Nothing is left to do: " + why + "."
}

func (e *Evidence) stepForTraffic(State) (StepKind, string) {
	if e.TrafficOK {
		return "", ""
	}
	return StepRepair, "Find out why the traffic does not match the weights, since every figure here depends on it."
}

func (e *Evidence) stepWhilePaused(s State) (StepKind, string) {
	if s.Status != Paused {
		return "", ""
	}
	return StepDecide, fmt.Sprintf("Resume the rollout when you are ready: while it is paused %s decides everything, "+
		"and no challenger is tried.", s.Name(s.Champion()))
}

func (e *Evidence) stepToPromote(s State) (StepKind, string) {
	leader := e.leader()
	if leader < 0 || !e.Arms[leader].Promotable {
		return "", ""
	}
	name := s.Name(leader)
	proof := "matured loans prove that it earns more than " + s.Name(s.Champion())
	switch favourite := e.favourite(); {
	case e.Arms[leader].Doubt != "":
		return StepDecide, fmt.Sprintf("Hold off promoting %s: %s, but %s.", name, proof, e.Arms[leader].Doubt)
	case s.Arms[leader].Held && !s.Arms[s.Champion()].Held:
		// A rollback leaves the demoted arm so, and whoever ordered it knew something that the loans do not show.
		return StepDecide, fmt.Sprintf("Decide whether to promote %s: %s, but a person has held its weight.", name, proof)
	case favourite >= 0 && s.isRival(favourite) && !e.Arms[favourite].Promotable && e.Arms[favourite].Breach == "":
		return StepDecide, fmt.Sprintf("Promote %s now, as %s, or wait for a proof of %s, which is %s likely to be best.",
			name, proof, s.Name(favourite), chance(*e.Arms[favourite].ProbabilityBest))
	}
	return StepPromote, fmt.Sprintf("Promote %s: %s.", name, proof)
}

func (e *Evidence) stepForGuardrail(s State) (StepKind, string) {
	for i, arm := range e.Arms {
		if s.Arms[i].Live() && arm.Breach != "" {
			return StepRepair, fmt.Sprintf("Replace %s or change its cut-off: it breaks a guardrail, as %s.", s.Name(i), arm.Breach)
		}
	}
	return "", ""
}

func (e *Evidence) stepForReports(State) (StepKind, string) {
	var months []string
	for _, m := range e.Months {
		if m.Maturity != Matured && !m.Matures.After(e.Date) {
			months = append(months, m.Month.String())
		}
	}
	if months == nil {
		return "", ""
	}
	return StepRepair, fmt.Sprintf("Send the missing outcomes of the loans of %s, which cannot count as evidence without them.",
		listMonths(months))
}

func (e *Evidence) stepForArm(s State) (StepKind, string) {
	for i, arm := range e.Arms {
		switch {
		case arm.Role == Suspended:
			return StepDecide, fmt.Sprintf("Drop or reinstate %s, which a guardrail has suspended.", s.Name(i))
		case e.isBeaten(i) && s.isRival(i):
			return StepDecide, fmt.Sprintf("Drop %s: matured loans prove that it earns less than %s.", s.Name(i), s.Name(s.Champion()))
		}
	}
	return "", ""
}

func (e *Evidence) isBeaten(arm int) bool {
	return e.Arms[arm].Lift != nil && e.Arms[arm].Lift.High < 0
}

// isRival reports whether an arm is still trying for the champion's place. A former
// champion is not: it stays as a way back, and as the measure of what has been gained.
func (s State) isRival(arm int) bool {
	role := s.Arms[arm].Role
	return (role == Challenger || role == Shadow) && !slices.Contains(s.Former, arm)
}

func (s State) rivals() []int {
	var rivals []int
	for i := range s.Arms {
		if s.isRival(i) {
			rivals = append(rivals, i)
		}
	}
	return rivals
}

func (e *Evidence) stepWithoutRival(s State) (StepKind, string) {
	if len(s.rivals()) > 0 {
		return "", ""
	}
	return StepWait, fmt.Sprintf("Keep %s as champion, and add a challenger when you have a card to try.", s.Name(s.Champion()))
}

func (e *Evidence) stepAtHorizon(s State) (StepKind, string) {
	if e.Horizon == nil || !e.Horizon.Reached {
		return "", ""
	}
	champion := s.Name(s.Champion())
	if favourite := e.favourite(); favourite >= 0 && favourite != s.Champion() {
		return StepDecide, fmt.Sprintf("Choose between %s and %s without a proof, or start a successor for a new test: "+
			"the horizon of %s has passed, and %[2]s is %[4]s likely to be best.",
			champion, s.Name(favourite), e.Horizon.Ends, chance(*e.Arms[favourite].ProbabilityBest))
	}
	return StepDecide, fmt.Sprintf("Keep %s as champion and drop %s, or start a successor for a new test: "+
		"the horizon of %s has passed, and no challenger is proved better.", champion, s.names(s.rivals()), e.Horizon.Ends)
}

func (e *Evidence) stepToWait(s State) (StepKind, string) {
	const keep = "Let the rollout run: no challenger is proved better than "
	champion := s.Name(s.Champion())
	switch {
	case e.Applications == 0:
		return StepWait, "Send applications to the rollout, and report their outcomes each month."
	case e.Outlook != nil && e.Outlook.ProvedBy != nil:
		return StepWait, fmt.Sprintf("%s%s yet, and %s could be around %s.", keep, champion, s.Name(e.Outlook.Arm), e.Outlook.ProvedBy)
	case e.Money == nil && !e.NextMatures.IsZero():
		return StepWait, fmt.Sprintf("Let the rollout run: nothing can be proved before its first loans mature, in %s.",
			MonthOf(e.NextMatures))
	}
	return StepWait, keep + champion + ", and no proof is in view."
}
