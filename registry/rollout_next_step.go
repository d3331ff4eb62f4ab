package registry

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/monitor"
)

// Package champion names the next step that the evidence calls for. Here it gives way to what only the registry knows.

// advise settles the next step, once the status has its breaches and any change that waits.
func (s *Status) advise(isFuture bool) {
	s.adviseOnBreaches()
	s.adviseOnWaiting()
	s.adviseOnSupposition(isFuture)
}

// setBreaches takes from monitoring's checks the breaches of arms still in use. The evidence has its own warnings for the other checks.
func (s *Status) setBreaches(checks []MonitorCheck) {
	inEvidence := []string{monitor.CheckOutcomes, monitor.CheckTraffic, monitor.CheckGuardrail}
	s.Breaches = slices.DeleteFunc(inBreach(checks), func(check MonitorCheck) bool {
		isDropped := slices.ContainsFunc(s.Arms, func(a ArmStatus) bool { return a.Name == check.Model && a.Role == champion.Dropped })
		return isDropped || slices.Contains(inEvidence, check.Name)
	})
}

// addBreaches adds what is known of monitoring. A status never fails for want of them.
func (r readTx) addBreaches(status *Status, date time.Time) error {
	if status.Applications == 0 || status.State == champion.Stopped {
		return nil
	}
	known, err := r.knownBreaches(status.Name, date)
	if fault.OfRequest(err) {
		status.Warnings = append(status.Warnings, fmt.Sprintf("The cards could not be monitored: %v.", err))
		return nil
	}
	if err != nil {
		return err
	}
	status.setBreaches(known.Breaches)
	const tooLarge = "The portfolio is too large to monitor for each status, "
	switch {
	case known.Current:
	case known.CheckedAt.IsZero() && !date.IsZero():
		status.Summary = append(status.Summary, fmt.Sprintf("%sso no breach is shown; `registry monitor %s --as-of %s` checks that day.",
			tooLarge, status.Name, dateText(date)))
	case known.CheckedAt.IsZero():
		status.Warnings = append(status.Warnings,
			tooLarge+"and this rollout has not been monitored yet; run `registry monitor "+status.Name+"`.")
	default:
		status.Summary = append(status.Summary, tooLarge+"so any breach shown is as found on "+dateText(known.CheckedAt)+".")
	}
	return nil
}

// adviseOnBreaches puts a monitoring breach before waiting, and before the promotion of the arm that is in breach.
func (s *Status) adviseOnBreaches() {
	isPromoting := s.NextStepKind == champion.StepPromote
	if s.NextStepKind != champion.StepWait && !isPromoting {
		return
	}
	// The arm with the most traffic does the most harm.
	arms := slices.Clone(s.Arms)
	slices.SortStableFunc(arms, func(a, b ArmStatus) int { return cmp.Compare(b.Weight, a.Weight) })
	for _, arm := range arms {
		if !slices.ContainsFunc(s.Breaches, func(check MonitorCheck) bool { return check.Model == arm.Name }) {
			continue
		}
		switch {
		case isPromoting && arm.Promotable:
			s.NextStep = fmt.Sprintf("Look into the monitoring breach of %s before you promote it, "+
				"though matured loans prove that it earns more than %s.",
				arm.Name, s.Champion)
		case isPromoting || arm.Role == champion.Shadow:
			continue
		case arm.Role == champion.Champion:
			s.NextStep = fmt.Sprintf("Look into the monitoring breach of the champion %s, "+
				"and recalibrate or refit it if the cause will last.", arm.Name)
		default:
			s.NextStep = fmt.Sprintf("Look into the monitoring breach of %s, and drop or replace it if the cause will last.", arm.Name)
		}
		s.NextStepKind = champion.StepRepair
		return
	}
}

// adviseOnWaiting puts a change that waits before all but a fault, since it may be the very step that the evidence calls for.
func (s *Status) adviseOnWaiting() {
	if s.Waiting == nil || s.Waiting.Stale != "" || s.NextStepKind == champion.StepRepair {
		return
	}
	s.NextStepKind = champion.StepSignOff
	s.NextStep = fmt.Sprintf("Have a second person approve or reject the change that %s proposed for rollout %s in event %d.",
		s.Waiting.Actor, s.Waiting.Rollout, s.Waiting.Event)
}

// adviseOnSupposition keeps anyone from acting on figures that suppose another day or other economics.
func (s *Status) adviseOnSupposition(isFuture bool) {
	if s.WeighedAt != nil {
		s.NextStepKind = champion.StepDecide
		s.NextStep = fmt.Sprintf("If a gain of %v and a loss of %v are nearer the truth than the rollout's %v and %v, "+
			"start a successor with them: "+
			"here they only weigh the same loans anew.", s.WeighedAt.Gain, s.WeighedAt.Loss, s.Policy.Gain, s.Policy.Loss)
	}
	if isFuture {
		s.NextStepKind = champion.StepNone
		s.NextStep = fmt.Sprintf("Do not act on this: %s lies in the future, "+
			"and these figures suppose that nothing is decided or reported until then.",
			dateText(s.Date))
	}
}
