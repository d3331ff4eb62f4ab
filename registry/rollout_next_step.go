package registry

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/monitor"
)

// Package champion names the next step that the evidence calls for. Here it gives way to what only the registry knows.

// breachesOfArms returns the monitoring breaches that the evidence does not already warn of.
func (ro *Rollout) breachesOfArms(ctx context.Context, date time.Time) ([]MonitorCheck, error) {
	report, err := ro.Monitor(ctx, MonitorOptions{Date: date})
	if err != nil {
		return nil, err
	}
	inEvidence := []string{monitor.CheckOutcomes, monitor.CheckTraffic, monitor.CheckGuardrail}
	return slices.DeleteFunc(report.Checks, func(check MonitorCheck) bool {
		return check.Level != monitor.Breach || slices.Contains(inEvidence, check.Name)
	}), nil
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
			s.NextStep = fmt.Sprintf("Look into the monitoring breach of %s before you promote it, though matured loans prove that it earns more than %s.",
				arm.Name, s.Champion)
		case isPromoting || arm.Role == champion.Shadow:
			continue
		case arm.Role == champion.Champion:
			s.NextStep = fmt.Sprintf("Look into the monitoring breach of the champion %s, and recalibrate or refit it if the cause will last.", arm.Name)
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
		s.NextStep = fmt.Sprintf("If a gain of %v and a loss of %v are nearer the truth than the rollout's %v and %v, start a successor with them: "+
			"here they only weigh the same loans anew.", s.WeighedAt.Gain, s.WeighedAt.Loss, s.Policy.Gain, s.Policy.Loss)
	}
	if isFuture {
		s.NextStepKind = champion.StepNone
		s.NextStep = fmt.Sprintf("Do not act on this: %s lies in the future, and these figures suppose that nothing is decided or reported until then.",
			dateText(s.Date))
	}
}
