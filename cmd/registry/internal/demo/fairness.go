package demo

import (
	"fmt"
	"strings"

	"github.com/scorebook/scorebook/registry"
)

// protect keeps age out of every model, and on record for testing.
func (l *lender) protect() error {
	_, err := l.portfolio.SetRules(l.ctx, l.beforeLaunch(20, "risk-officer", "fair lending policy"),
		registry.RulesChange{Protected: []string{"age"}})
	return err
}

// showFairness shows that a card can treat the young differently without ever reading their age.
func (l *lender) showFairness() error {
	status, err := l.portfolio.Rollout(rollout).Status(l.ctx, l.End)
	if err != nil {
		return err
	}
	fairness, err := l.portfolio.Rollout(rollout).Fairness(l.ctx, registry.FairnessOptions{})
	if err != nil {
		return err
	}
	l.say("")
	l.say("Age is protected, so no card reads it. Even so, the approval rate of the champion %s differs by age:", status.Champion)
	l.say("")
	l.say("  age         approved  ratio  95%% interval  loses most points on")
	for _, g := range fairness.Groups {
		if g.Model != status.Champion || g.Ratio == nil {
			continue
		}
		if g.Reference {
			l.say("  %-11s %7.1f%%  %5.2f  reference", g.Group, 100*g.ApprovalRate, *g.Ratio)
			continue
		}
		var carriers []string
		for _, f := range g.Carriers() {
			if g.IsBelow() {
				carriers = append(carriers, f.Feature)
			}
		}
		l.say("%s", strings.TrimRight(fmt.Sprintf("  %-11s %7.1f%%  %5.2f  %.2f to %.2f  %s",
			g.Group, 100*g.ApprovalRate, *g.Ratio, *g.Low, *g.High, strings.Join(carriers, ", ")), " "))
	}
	return nil
}
