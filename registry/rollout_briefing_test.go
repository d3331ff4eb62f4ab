package registry_test

import (
	"fmt"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
)

func TestABriefingSaysWhatWasKnownOnItsDay(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		rollout := l.withModels().start(func(o *registry.RolloutOptions) { o.Policy.Amount = "income" })
		decisions, reports := l.lend(600, "2024-01-10")

		// Ten declines are approved, of which three go bad, and one approval is declined.
		var overridden []registry.Report
		for _, d := range decisions {
			if d.Decision == registry.Decline && len(overridden) < 10 {
				check(t, l.Override(ctx, on("2024-01-12"), d.ID, registry.Approve))
				overridden = append(overridden, registry.Report{ID: d.ID, Outcome: registry.Good, Date: date("2024-02-10")})
			}
		}
		for i := range 3 {
			overridden[i].Outcome = registry.Bad
		}
		check(t, l.Override(ctx, on("2024-01-12"), reports[0].ID, registry.Decline))
		l.report("2024-02-29", append(overridden, reports[1:]...)...)
		must(rollout.Cap(ctx, on("2024-03-05"), "pd@2", 0.25))(t)
		l.lend(100, "2024-03-10")

		groupsOf := func(b *registry.Briefing) (text string) {
			for _, g := range b.Overrides {
				if g.First != g.Standing && g.Applications > 0 {
					text += fmt.Sprintf("%s to %s: %d, %d loans, %d bad; ", g.First, g.Standing, g.Applications, g.Loans, g.Bad)
				}
			}
			return text
		}
		before := must(rollout.Briefing(ctx, date("2024-01-11")))(t)
		equal(t, "overrides before they were made", groupsOf(before), "")
		equal(t, "a month before the start", before.MonthBefore == nil, true)
		equal(t, "overrides before their outcomes", groupsOf(must(rollout.Briefing(ctx, date("2024-01-31")))(t)),
			"decline to approve: 10, 0 loans, 0 bad; approve to decline: 1, 0 loans, 0 bad; ")

		march := must(rollout.Briefing(ctx, date("2024-03-31")))(t)
		equal(t, "overrides", groupsOf(march), "decline to approve: 10, 10 loans, 3 bad; approve to decline: 1, 0 loans, 0 bad; ")
		const profitOf = `SELECT CAST(round(sum(CASE outcome WHEN 'good' THEN amount ELSE -5 * amount END)) AS BIGINT)
			FROM v_applications WHERE source = 'rollout' AND outcome IS NOT NULL AND first_decision = `
		equal(t, "the cards' profit", fmt.Sprintf("%.0f", march.Overrides[0].Profit), l.scalar(profitOf+"'approve'"))
		equal(t, "the overrides' profit", fmt.Sprintf("%.0f", march.Overrides[1].Profit), l.scalar(profitOf+"'decline'"))
		equal(t, "the two together", fmt.Sprintf("%.0f", march.Overrides[0].Profit+march.Overrides[1].Profit), fmt.Sprintf("%.0f", march.Status.Money.Profit))
		equal(t, "a month before", fmt.Sprint(march.MonthBefore.Date.Format("2006-01-02"), " ", march.MonthBefore.Applications), "2024-02-29 600")
		equal(t, "now", march.Status.Applications, 700)
		equal(t, "changes", len(march.Changes) == 1 && march.Changes[0].Kind == "rollout.cap", true)

		status := must(rollout.StatusWith(ctx, registry.StatusOptions{Date: date("2024-03-31"), Monitor: true}))(t)
		equal(t, "the next step", march.Status.NextStep, status.NextStep)
		equal(t, "breaches", len(march.Status.Breaches), len(status.Breaches))
		equal(t, "state", march.Status.State, champion.Running)
	})
}
