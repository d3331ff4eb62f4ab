package champion

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/plural"
)

// summarise sets Lead and Summary.
func (e *Evidence) summarise(s State) {
	if e.Applications > 0 {
		e.Lead = strings.Join(e.describeLeader(s), " ")
	}
	e.Summary = e.describeProgress(s)
	if e.Horizon != nil && s.Status != Stopped {
		e.Summary = append(e.Summary, e.Horizon.describe())
	}
	if e.Outlook != nil {
		e.Summary = append(e.Summary, e.Outlook.Summary...)
	}
}

func (e Evidence) describeProgress(s State) []string {
	var sentences []string
	champion := s.Name(s.Champion())
	switch s.Status {
	case Paused:
		sentences = append(sentences, fmt.Sprintf("The rollout is paused: %s decides every application.", champion))
	case Stopped:
		sentences = append(sentences, "The rollout is stopped. Outcomes of its loans still count.")
	}
	if e.Applications == 0 {
		return append(sentences, "No application has been decided yet.")
	}
	sentences = append(sentences, e.Lead)
	if favourite := e.favourite(); favourite >= 0 {
		basis := "On matured loans"
		if early := e.earlyMonths(); early > 0 {
			basis = "Counting early evidence from " + plural.Of(early, "young month") + " (" + e.YoungMonths + ")"
		}
		sentences = append(sentences, fmt.Sprintf("%s, %s is %s likely to be the best arm.",
			basis, s.Name(favourite), chance(*e.Arms[favourite].ProbabilityBest)))
	} else if s.Status != Stopped && s.live().size() > 1 && s.ruledOut(e.Timing) == 0 {
		sentences = append(sentences, fmt.Sprintf("Weights stay put until there is evidence on %d loans.", minLoans))
	}
	if e.ReportLag > 0 {
		sentences = append(sentences, fmt.Sprintf("Bad loans take up to %s to be reported, so early evidence waits that long.",
			plural.Of(e.ReportLag, "month")))
	}
	if e.MaturityLag > 0 {
		sentences = append(sentences, fmt.Sprintf("Some are reported after their window has ended, so each month matures %s later.",
			plural.Of(e.MaturityLag, "month")))
	}
	if e.PolicyDeclined > 0 {
		sentences = append(sentences, fmt.Sprintf("The evidence leaves out %s.", plural.Of(e.PolicyDeclined, "policy decline")))
	}
	if e.Referred > 0 {
		sentences = append(sentences, fmt.Sprintf("It has referred %s to a person.", plural.Of(e.Referred, "application")))
	}
	if e.Repeats > 0 {
		sentences = append(sentences, fmt.Sprintf("Each person counts once, which leaves out %s.",
			plural.Of(e.Repeats, "repeat application")))
	}
	if e.Amendments > 0 {
		sentences = append(sentences, fmt.Sprintf("An applicant counts once, with the last application, after %s.",
			plural.Of(e.Amendments, "amendment")))
	}
	if !e.NextMatures.IsZero() {
		sentences = append(sentences, fmt.Sprintf("The next month of evidence matures on %s.", e.NextMatures.Format(time.DateOnly)))
	}
	if group := e.Control; group != nil && group.Loans > 0 {
		verb := "cost"
		if group.Cost < 0 {
			verb = "earned"
		}
		sentences = append(sentences, fmt.Sprintf("The control group has %s %s on %s that the arm drawn would have declined.",
			verb, amount(math.Abs(group.Cost)), plural.Of(group.Loans, "matured loan")))
	}
	return sentences
}

// leader returns the champion's leading rival on matured evidence, or -1. A promotable
// rival comes before one with a higher but less certain lift, and one in no doubt before that.
func (e Evidence) leader() int {
	standing := func(arm ArmEvidence) int {
		switch {
		case !arm.Promotable:
			return 0
		case arm.Doubt != "":
			return 1
		}
		return 2
	}
	leader := -1
	for i, arm := range e.Arms {
		if !arm.isContender() || arm.Lift == nil {
			continue
		}
		if leader < 0 {
			leader = i
		}
		best := e.Arms[leader]
		if cmp.Or(cmp.Compare(standing(arm), standing(best)), cmp.Compare(arm.Lift.Estimate, best.Lift.Estimate)) > 0 {
			leader = i
		}
	}
	return leader
}

func (a ArmEvidence) isContender() bool { return a.Role == Challenger || a.Role == Shadow }

// describeLeader compares the champion with its leading rival.
func (e Evidence) describeLeader(s State) []string {
	champion, leader := s.Name(s.Champion()), e.leader()
	switch {
	case !slices.ContainsFunc(e.Arms, ArmEvidence.isContender):
		return []string{fmt.Sprintf("The champion %s has no challenger.", champion)}
	case leader < 0:
		return []string{fmt.Sprintf("No challenger has matured evidence yet, so none can be promoted over %s.", champion)}
	}
	rival, lift := s.Name(leader), e.Arms[leader].Lift
	months := e.Arms[leader].LiftMonths
	lead := fmt.Sprintf("%s leads the champion %s: its lift is %s per application, on those of %s.", rival, champion, lift, months)
	if lift.Estimate <= 0 {
		lead = fmt.Sprintf("The champion %s leads: the lift of its closest rival, %s, is %s per application, on those of %s.",
			champion, rival, lift, months)
	}
	switch arm := e.Arms[leader]; {
	case arm.SwapIn.Applications+arm.SwapOut.Applications == 0:
		return []string{fmt.Sprintf("%s and the champion %s have agreed on every application, so neither leads.", rival, champion)}
	case s.Status == Stopped && lift.Low > 0:
		return []string{lead, fmt.Sprintf("The whole interval is above zero, but the rollout stopped without promoting %s.", rival)}
	case arm.Doubt != "":
		return []string{lead, fmt.Sprintf("The whole interval is above zero, but promoting %s is in doubt: %s.", rival, arm.Doubt)}
	case arm.Promotable:
		return []string{lead, fmt.Sprintf("The whole interval is above zero, so %s can be promoted.", rival)}
	case lift.Low > 0:
		return []string{lead, fmt.Sprintf("%s breaks a guardrail, so it cannot be promoted.", rival)}
	case lift.High < 0:
		return []string{lead, fmt.Sprintf("The whole interval is below zero, so %s earns less than the champion.", rival)}
	}
	return []string{lead, "The interval includes zero, so the lead could be chance."}
}

func (e Evidence) favourite() int {
	favourite := -1
	for i, arm := range e.Arms {
		if arm.ProbabilityBest != nil && (favourite < 0 || *arm.ProbabilityBest > *e.Arms[favourite].ProbabilityBest) {
			favourite = i
		}
	}
	return favourite
}

func (e Evidence) earlyMonths() int64 {
	var n int64
	for _, month := range e.Months {
		if month.Maturity != Matured && month.Counts > 0 {
			n++
		}
	}
	return n
}

func (e Evidence) warn(s State) []string {
	var warnings, heldBack, waiting, silent []string
	for _, month := range e.Months {
		if month.FewBads {
			silent = append(silent, month.Month.String())
		}
		switch {
		case month.Maturity == HeldBack:
			heldBack = append(heldBack, month.Month.String())
		case month.Maturity == Young && !month.Matures.After(e.Date):
			waiting = append(waiting, month.Month.String())
		}
	}
	if e.Unsettled > 0 {
		warnings = append(warnings, fmt.Sprintf("Nobody has settled %s. Until an override does, each counts as no loan; "+
			"the query `referrals` lists them.",
			plural.Of(e.Unsettled, "referral")))
	}
	if e.Overdue > 0 {
		warnings = append(warnings, fmt.Sprintf("The outcome is overdue for %s. An overdue loan is never assumed good.",
			plural.Of(e.Overdue, "loan")))
	}
	if heldBack != nil {
		warnings = append(warnings, fmt.Sprintf("Held back, with more than %s of loans overdue: %s. Approvals that were never taken up, "+
			"and loans repaid early, need reports too.", percent(s.Policy.OverdueTolerance), listMonths(heldBack)))
	}
	if waiting != nil {
		warnings = append(warnings, fmt.Sprintf("Waiting for reports that are complete through the end of the window: %s.",
			listMonths(waiting)))
	}
	if silent != nil {
		warnings = append(warnings, fmt.Sprintf("Too few bads are reported to count as early evidence: %s. "+
			"Check that the reports cover young loans.", listMonths(silent)))
	}
	for i, arm := range e.Arms {
		if !arm.TrafficOK {
			warnings = append(warnings, fmt.Sprintf("Traffic check failed: the draws of %s do not match its logged probabilities, "+
				"overall or in the latest month (%d drawn, %.0f expected in all).",
				s.Name(i), arm.Applications, arm.Expected))
		}
		if arm.Breach != "" {
			warnings = append(warnings, fmt.Sprintf("%s (%s) breaks a guardrail: %s.", s.Name(i), arm.Role, arm.Breach))
		}
		if arm.Unscored > 0 && arm.Role == Shadow {
			warnings = append(warnings, fmt.Sprintf("The shadow %s could not score %s, and was passed over. "+
				"Send every feature that it reads: with traffic, it would refuse them.",
				s.Name(i), plural.Of(arm.Unscored, "application")))
		}
		if arm.Role == Suspended && s.Status != Stopped {
			warnings = append(warnings, fmt.Sprintf("%s is suspended by a guardrail; reinstate or drop it.", s.Name(i)))
		}
		if arm.Unjudged > 0 && arm.Role != Dropped {
			warnings = append(warnings, fmt.Sprintf("%s of the approvals and referrals of %s had no chance of being given, "+
				"so the log cannot judge them.", percent(arm.Unjudged), s.Name(i)))
		}
	}
	return warnings
}

func listMonths(months []string) string {
	if len(months) <= 4 {
		return strings.Join(months, ", ")
	}
	return fmt.Sprintf("%d months from %s to %s", len(months), months[0], months[len(months)-1])
}

// number formats x without an exponent, to three significant digits or a whole number.
func number(x float64) string {
	if x == 0 {
		return "0"
	}
	decimals := 2 - int(math.Floor(math.Log10(math.Abs(x))))
	return strconv.FormatFloat(x, 'f', min(max(decimals, 0), 12), 64)
}

func signed(x float64) string {
	if x > 0 {
		return "+" + number(x)
	}
	return number(x)
}

func percent(share float64) string {
	return strconv.FormatFloat(math.Round(share*10_000)/100, 'f', -1, 64) + "%"
}

// chance formats a probability without claiming certainty.
func chance(p float64) string {
	switch {
	case p > 0.99:
		return "over 99%"
	case p < 0.01:
		return "under 1%"
	}
	return fmt.Sprintf("%.0f%%", 100*p)
}
