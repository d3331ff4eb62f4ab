package registry_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
)

// answers returns some columns of a named query, a row to a line.
func (l *lender) answers(query string, parameters map[string]string, columns ...string) string {
	l.t.Helper()
	table := must(l.Query(l.t.Context(), query, parameters))(l.t)
	lines := make([]string, len(table.Rows))
	for _, name := range columns {
		for row, value := range column(table, name) {
			lines[row] = strings.TrimSpace(lines[row] + " " + value)
		}
	}
	return strings.ReplaceAll(strings.Join(lines, "\n"), "<nil>", "-")
}

func TestTheAuditorsViews(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, rollout := t.Context(), l.withModels().start()
		by := func(actor, day string) registry.By { return registry.By{Actor: actor, At: date(day)} }
		must(l.Approve(ctx, by("validator", "2024-01-05"), "pd@1"))(t)
		must(l.SetRules(ctx, by("risk", "2024-01-06"), registry.RulesChange{FourEyes: registry.FourEyesStrict}))(t)
		must(rollout.SetPolicy(ctx, by("risk", "2024-02-01"), func(p *champion.Policy) { p.MaxBadRate = 0.3 }))(t)
		must(rollout.Cap(ctx, by("risk", "2024-02-02"), "pd@1", 0.9))(t)
		must(rollout.SetPolicy(ctx, by("risk", "2024-03-01"), func(p *champion.Policy) { p.MaxBadRate, p.AutoPromote = 0, true }))(t)
		must(rollout.Approve(ctx, by("chair", "2024-03-02"), 0))(t)
		must(rollout.Drop(ctx, by("risk", "2024-03-03"), "pd@2"))(t)
		must(rollout.Reject(ctx, by("chair", "2024-03-04")))(t)
		must(rollout.Hold(ctx, by("risk", "2024-03-05"), "pd@2", 0.5))(t)

		equal(t, "sign-offs", l.answers("sign-offs", nil, "kind", "result", "proposed_by", "approved_by", "rejected_by"), strings.Join([]string{
			"rollout.start one person risk - -",
			"model.approve approved modeller validator -",
			"settings one person risk - -",
			"rollout.set-policy one person risk - -",
			"rollout.propose replaced risk - -",
			"rollout.set-policy approved risk chair -",
			"rollout.reject rejected risk - chair",
			"rollout.propose waiting risk - -",
		}, "\n"))

		for day, want := range map[string]string{
			"2024-01-03": "auto_promote off",
			"2024-02-15": "four_eyes strict, auto_promote off, max_bad_rate 0.3",
			"":           "four_eyes strict, auto_promote on",
		} {
			var found []string
			for line := range strings.SplitSeq(l.answers("settings-in-force", map[string]string{"as_of": day}, "setting", "value"), "\n") {
				if strings.HasPrefix(line, "four_eyes") || strings.HasPrefix(line, "auto_promote") || strings.HasPrefix(line, "max_bad_rate") {
					found = append(found, line)
				}
			}
			equal(t, "settings on "+day, strings.Join(found, ", "), want)
		}

		equal(t, "used before approval", l.answers("unapproved-use", nil, "model", "put_live_by", "approved_by"), "pd@1 risk validator\npd@2 risk -")

		must(l.Note(ctx, registry.By{Actor: "modeller"}, "pd@1", "written today"))(t)
		equal(t, "back-dated marks", l.answers("back-dated", map[string]string{"kind": "model"}, "kind", "asked_at"), "model.approve 2024-01-05 00:00:00")
		equal(t, "all back-dated events", fmt.Sprint(l.lastEvent().Number-1), l.scalar("SELECT count(*) FROM v_backdated"))
	})
}
