package registry_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/registry"
)

func TestAnAnsweredDecisionStaysButItsDateCanBeCorrected(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		l.withModels().start()
		decisions, reports := l.lend(300, "2024-10-01") // the day and the month are swapped
		event := must(l.Log(ctx, registry.LogFilter{Kind: "decide"}))(t)[0].Number
		l.refuses(registry.ErrConflict, "registry redate", func() error { return errorOf(l.Retract(ctx, mender, event, registry.RetractOptions{})) })
		redate := func(options registry.Redating) error { return errorOf(l.Redate(ctx, mender, options)) }
		right := date("2024-01-10")
		l.refuses(registry.ErrInvalid, "Redating.Date", func() error { return redate(registry.Redating{Event: event}) })
		l.refuses(registry.ErrConflict, "was imported", func() error {
			return redate(registry.Redating{IDs: []string{decisions[0].ID, "A00001"}, Date: right})
		})
		old := must(l.Rollout("live").DecideBatch(ctx, on("2024-01-10"), l.applications(1, "2014-01-10")...))(t)
		equal(t, "a date before the rollout is warned of", strings.Contains(fmt.Sprint(old.Warnings), "dated 2014-01-10, before rollout live"), true)
		must(l.Redate(ctx, mender, registry.Redating{IDs: []string{old.Decisions[0].ID}, Date: date("2024-11-01")}))(t)
		before := l.fit(on("2024-03-01"))

		equal(t, "corrected", must(l.Redate(ctx, mender, registry.Redating{Event: event, Date: right}))(t).Applications, 300)
		equal(t, "corrected again", must(l.Redate(ctx, mender, registry.Redating{Event: event, Date: right}))(t), registry.Redated{})
		equal(t, "in January", l.scalar("SELECT count(*) FROM v_applications WHERE month = '2024-01'"), "300")
		for i := range reports {
			reports[i].Date = date("2024-02-05")
		}
		l.report("2024-02-29", reports...)
		equal(t, "matured loans", l.status("2024-03-01").Arms[0].Matured > 0, true)
		rowsOf := func(v registry.FittedVersion) int { return must(l.Model(ctx, v.Label()))(t).Origin.Sample.Rows }
		equal(t, "the rows that a fit learns from, before and after", fmt.Sprint(rowsOf(before), rowsOf(l.fit(on("2024-03-01")))), "1000 1300")
		equal(t, "the earlier version", must(l.Reproduce(ctx, before.Label()))(t).Identical, true)

		l.refuses(registry.ErrConflict, "has an outcome dated 2024-02-05", func() error {
			return redate(registry.Redating{IDs: []string{reports[0].ID}, Date: date("2024-02-20")})
		})
		l.sound()
	})
}
