package champion

import (
	"fmt"

	"github.com/scorebook/scorebook/internal/plural"
)

// With [Policy.UnreportedGood], silence about an approval counts as a good loan.
// An applicant who walked away is silent too, and so is a loan whose default was
// never reported. Both flatter whichever arm approves more. This file keeps an
// automatic promotion from resting on them.

const (
	// lowestTakeUp is the share of silent approvals that an automatic promotion may count as loans.
	lowestTakeUp = 1.0 / 3
	// A lender that reports this share of its approvals as not taken up is taken to report them all.
	minReportedWalkAways = 0.01
	// An arm is looser than the champion if its swap-in set is this many times its swap-out set.
	looserRatio = 1.5
)

// silenceCounts reports whether approvals that may never have become loans count as good ones.
func (cs cohorts) silenceCounts() bool {
	var approvals, walkedAway, silent, good float64
	for _, m := range cs.months {
		for _, c := range m.cells {
			n := float64(c.Count)
			switch {
			case c.Loan == NoLoan:
				continue
			case c.Loan == NotTakenUp:
				walkedAway += n
			case c.Loan == Good:
				good += n
			case c.Loan == Open && m.Maturity == Matured:
				silent += n
			}
			approvals += n
		}
	}
	return cs.policy.UnreportedGood && walkedAway < minReportedWalkAways*approvals && silent >= minReportedWalkAways*good
}

// silentLift returns the part of an arm's lift that silent approvals earned, and
// the number of bad loans reported, both in the matured months.
func (cs cohorts) silentLift(arm, champion int) (lift float64, bads int64) {
	var applications int64
	for _, m := range cs.months {
		if m.Maturity != Matured {
			continue
		}
		bads += m.Bad
		for _, c := range m.cells {
			if !c.ScoredBy.Has(champion) || !c.ScoredBy.Has(arm) {
				continue
			}
			applications += c.applicants().Count
			if entered, sign := c.liftsAffected(champion); c.Loan == Open && entered.Has(arm) {
				lift += sign * c.inverseProbability() * cs.policy.Gain * c.Amount
			}
		}
	}
	return lift / float64(max(applications, 1)), bads
}

// doubtSilence sets the Doubt of each promotable arm whose lift rests on silence.
// It returns a warning for each of those, and for each other arm that silence flatters.
func (e *Evidence) doubtSilence(s State, cs cohorts) (warnings []string) {
	if e.Complete.IsZero() || !cs.silenceCounts() {
		return nil
	}
	const remedy = "Report the walk-aways as not-taken-up, or send the servicer's files."
	for i := range e.Arms {
		arm := &e.Arms[i]
		if arm.Promotable {
			switch silent, bads := cs.silentLift(i, s.Champion()); {
			case silent > 0 && bads < minEarlyBads:
				arm.Doubt = fmt.Sprintf("the matured months have %s, so its lift rests on loans that nobody reported",
					plural.Of(bads, "bad loan"))
			case arm.Lift.Low <= (1-lowestTakeUp)*silent:
				arm.Doubt = "its lift rests on unreported approvals, which count as good loans even if they were never taken up"
			}
		}
		isLooser := float64(arm.SwapIn.Applications) > looserRatio*float64(arm.SwapOut.Applications)
		switch {
		case arm.Doubt != "":
			warnings = append(warnings, fmt.Sprintf("%s is not promoted automatically: %s. %s", s.Name(i), arm.Doubt, remedy))
		case isLooser && (arm.Role == Challenger || arm.Role == Shadow):
			warnings = append(warnings, fmt.Sprintf("Approvals that were never taken up count as good loans, "+
				"which flatters %s since it approves more. %s", s.Name(i), remedy))
		}
	}
	return warnings
}
