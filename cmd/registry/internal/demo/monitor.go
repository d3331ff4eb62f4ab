package demo

import (
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/monitor"
	"github.com/scorebook/scorebook/registry"
)

// monitor is the risk officer's check at the end of the story. It drops any challenger in breach.
func (l *lender) monitor() error {
	live := l.portfolio.Rollout(rollout)
	by := registry.By{Actor: "risk-officer", Reason: "in breach of monitoring", At: l.launch.AddDate(0, liveMonths, 0)}
	report, err := live.Monitor(l.ctx, registry.MonitorOptions{Date: l.End})
	if err != nil {
		return err
	}
	status, err := live.Status(l.ctx, by.At)
	if err != nil {
		return err
	}
	l.say("")
	if report.OK {
		l.say("Monitoring finds no breach.")
	}
	var explained []string
	for _, check := range report.Checks {
		if check.Level != monitor.Breach || slices.Contains(explained, check.Model) {
			continue
		}
		explained = append(explained, check.Model)
		finding, _, _ := strings.Cut(check.Finding, "; ")
		l.say("Monitoring finds a breach. %s.", finding)
		if check.Model == "" || check.Model == status.Champion {
			continue
		}
		version, err := l.portfolio.Model(l.ctx, check.Model)
		if err != nil {
			return err
		}
		if _, err := live.Drop(l.ctx, by, check.Model); err != nil {
			return err
		}
		l.say("That is the card from the %s strategy, and the risk officer drops it from the rollout.", version.Strategy)
	}
	// In a portfolio of this size, a status shows what monitoring last found of the present.
	_, err = live.Monitor(l.ctx, registry.MonitorOptions{})
	return err
}
