package registry_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

func weightsOf(s *registry.Status) string {
	var weights []float64
	for _, arm := range s.Arms {
		weights = append(weights, arm.Weight)
	}
	return fmt.Sprint(weights)
}

func TestEvidenceMovesWeightThenPromotesAndRollsBack(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, rollout := t.Context(), l.withModels().start()
		l.refuses(registry.ErrConflict, "force", func() error { return errorOf(rollout.Promote(ctx, on("2024-01-02"), "pd@2", false)) })
		l.refuses(registry.ErrInvalid, "By.Reason", func() error { return errorOf(rollout.Promote(ctx, modeller, "pd@2", true)) })
		_, january := l.lend(2500, "2024-01-10")
		l.report("2024-02-29", january...)
		equal(t, "after one step", weightsOf(l.status("2024-02-29")), "[0.5 0.5]")
		l.report("2024-03-31")
		equal(t, "after two", weightsOf(l.status("2024-03-31")), "[0.3 0.7]")

		equal(t, "champion", must(rollout.Promote(ctx, on("2024-04-02"), "", false))(t).Champion, "pd@2")
		equal(t, "alias", must(l.Model(ctx, "pd@champion"))(t).Label(), "pd@2")
		equal(t, "champion again", must(rollout.Rollback(ctx, on("2024-04-09")))(t).Champion, "pd@1")
		equal(t, "alias again", must(l.Model(ctx, "pd@champion"))(t).Label(), "pd@1")

		for day, want := range map[string]string{"2024-02-28": "pd@1 0.7", "2024-03-03": "pd@1 0.5", "2024-04-05": "pd@2 0.05"} {
			s := must(l.At(ctx, date(day), registry.Business))(t)
			equal(t, day, fmt.Sprint(s.Rollouts[0].Champion, " ", s.Rollouts[0].Arms[0].Weight), want)
			equal(t, day+" alias", s.Aliases[0].Model, s.Rollouts[0].Champion)
		}
		equal(t, "rollouts on record in 2024", len(must(l.At(ctx, date("2024-12-31"), registry.Recorded))(t).Rollouts), 0)
		history := must(rollout.History(ctx))(t)
		equal(t, "by the recorded clock", must(l.At(ctx, history[3].RecordedAt, registry.Recorded))(t).Rollouts[0].Kind, "rollout.promote")
		equal(t, "the update's evidence", history[1].Evidence.Arms[1].Matured, 2500)
		l.sound()
	})
}

func TestStatusValueIsTheMeanOfWeightedRewards(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		rollout := l.withModels().start(func(o *registry.RolloutOptions) { o.Policy.Amount, o.Policy.Control = "income", 0.1 })
		decisions, reports := l.lend(800, "2024-01-10")
		overridden := firstDeclined(decisions)
		check(t, l.Override(ctx, on("2024-01-10"), overridden, registry.Approve))
		check(t, l.Override(ctx, on("2024-01-10"), reports[0].ID, registry.Decline))
		reports[0] = registry.Report{ID: overridden, Outcome: registry.Bad}
		reports[1].Outcome, reports[2].Outcome = registry.NotTakenUp, registry.Bad
		l.report("2024-02-28", reports...)
		equal(t, "corrections", l.report("2024-02-29", registry.Report{ID: reports[2].ID, Outcome: registry.Good}).Corrections, 1)

		status := l.status("2024-02-29")
		for i, arm := range status.Arms {
			var want float64
			_, err := fmt.Sscan(l.scalar(fmt.Sprintf(`SELECT sum(a.amount * CASE a.outcome WHEN 'good' THEN 1 WHEN 'bad' THEN -5 ELSE 0 END
				/ CASE a.first_decision WHEN 'approve' THEN a.approval_probability ELSE 1 - a.approval_probability END) / 800
				FROM v_applications a WHERE (a.approved_by & %d <> 0) = (a.first_decision = 'approve')`, 1<<i)), &want)
			check(t, err)
			estimate := must(rollout.Estimate(ctx, champion.Arm{Model: arm.Model}, date("2024-02-29")))(t)
			if math.Abs(*arm.Value-want) > 1e-6 || math.Abs(*estimate.Value-want) > 1e-6 {
				t.Errorf("%s: value %v in status and %v from the log, want %v", arm.Model, *arm.Value, *estimate.Value, want)
			}
		}
		l.sound()
	})
}

func TestWeightsDoNotDependOnHowReportsAreSplit(t *testing.T) {
	t.Parallel()
	weightsAfter := func(deliver func(*lender, []registry.Report)) string {
		l := newLender(t, testenv.SQLite(t)).withModels()
		l.fit(modeller, "income", "debt")
		l.start(func(o *registry.RolloutOptions) { o.Arms, o.Policy.MaxStep = arms("pd@3", "pd@2"), 0.9 })
		_, reports := l.lend(3000, "2024-01-10")
		deliver(l, reports)
		l.sound()
		return weightsOf(l.status("2024-02-29"))
	}
	whole := weightsAfter(func(l *lender, reports []registry.Report) { l.report("2024-02-29", reports...) })
	split := weightsAfter(func(l *lender, reports []registry.Report) {
		slices.SortStableFunc(reports, func(a, b registry.Report) int { return strings.Compare(string(a.Outcome), string(b.Outcome)) })
		for chunk := range slices.Chunk(reports, len(reports)/2-5) {
			l.report("2024-02-29", chunk...)
		}
		equal(t, "recorded from a repeat", l.report("2024-02-29", reports...).Recorded, 0)
	})
	if whole != split || whole == "[0.7 0.3]" {
		t.Errorf("one file gives %s, and several give %s", whole, split)
	}
}

func TestWeightsMoveWhenLoansMatureWithoutANewReport(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withModels().start()
		_, reports := l.lend(2000, "2024-01-10")
		l.report("2024-02-01", reports...)
		must(l.Rollout("live").Decide(t.Context(), on("2024-02-02"), l.applications(1, "2025-02-02")...))(t) // a mistyped year
		before, _ := l.lend(1, "2024-02-09")
		after, _ := l.lend(1, "2024-02-10")
		equal(t, "the day before", before[0].ArmProbability != 0.5, true)
		equal(t, "the day the window ends", after[0].ArmProbability, 0.5)
		l.sound()
	})
}

func TestLateReportsAndStrayDatesDoNotRewriteWhatWasInForce(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, rollout := t.Context(), l.withModels().start()
		_, reports := l.lend(2000, "2024-01-10")
		must(rollout.Decide(ctx, on("2024-01-10"), l.applications(1, time.Now().AddDate(5, 0, 0).Format(time.DateOnly))...))(t)
		must(l.ReportOutcomes(ctx, registry.By{Actor: "servicing"}, registry.ReportScope{Partial: true}, reports[0]))(t)
		must(rollout.Promote(ctx, on("2024-03-10"), "pd@2", true))(t)
		l.report("2024-02-29", reports...)
		equal(t, "champion on 3 March", must(l.At(ctx, date("2024-03-03"), ""))(t).Rollouts[0].Champion, "pd@1")
		equal(t, "the latest change", must(l.Rollouts(ctx))(t)[0].At, date("2024-03-10"))
		equal(t, "the rollout's clock", l.status("2024-02-29").Date, date("2024-02-29"))
		equal(t, "today's status is in the future", must(rollout.Status(ctx, time.Time{}))(t).Date.After(time.Now()), false)
		l.sound()
	})
}

func TestLifecycle(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, by, rollout := t.Context(), on("2024-01-05"), l.withModels().start()
		l.refuses(registry.ErrInvalid, "add up", func() error { return errorOf(rollout.SetWeights(ctx, by, []float64{0.5, 0.4}, false)) })
		l.refuses(registry.ErrConflict, "exists", func() error {
			return errorOf(rollout.Start(ctx, by, registry.RolloutOptions{Policy: champion.DefaultPolicy(1, 5), Arms: arms("pd@1")}))
		})
		must(rollout.Pause(ctx, by))(t)
		paused, _ := l.lend(40, "2024-01-06")
		equal(t, "challenger drawn in a pause", slices.ContainsFunc(paused, func(d registry.Decision) bool { return d.Model != "pd@1" }),
			false)
		must(rollout.Resume(ctx, by))(t)
		equal(t, "resumed", weightsOf(l.status("2024-01-06")), "[0.7 0.3]")

		strict := must(rollout.Add(ctx, by, champion.Arm{Model: "pd", Cutoff: champion.Cutoff{ApprovalRate: 0.05}}))(t)
		equal(t, "pinned to a version", strict.Arms[2].Model, "pd@2")
		changed := must(rollout.SetPolicy(ctx, by, func(p *champion.Policy) { p.MinApprovalRate = 0.3 }))(t)
		equal(t, "summary", strings.HasPrefix(changed.Summary, "changed min_approval_rate from 0 to 0.3;"), true)
		must(l.decideFile(csvOf(l.applications(600, "2024-01-20"))))(t)
		equal(t, "the strict arm", l.status("2024-01-31").Arms[2].Role, champion.Suspended)
		suspension := must(l.Log(ctx, registry.LogFilter{Kind: "rollout.suspend"}))(t)
		equal(t, "its reason", len(suspension) == 1 && strings.Contains(suspension[0].Reason, "approval rate"), true)

		l.refuses(registry.ErrInvalid, "last change, on 2024-01-20", func() error { return errorOf(rollout.Pause(ctx, by)) })
		by = on("2024-01-31")
		must(rollout.Reinstate(ctx, by, "#2"))(t)
		must(rollout.Drop(ctx, by, "#2"))(t)
		must(rollout.Hold(ctx, by, "pd@2", 0.4))(t)
		must(rollout.Release(ctx, by, "pd@2"))(t)
		must(rollout.Cap(ctx, by, "pd@2", 0.25))(t)
		equal(t, "capped", weightsOf(l.status("2024-01-31")), "[0.75 0.25 0]")
		equal(t, "states whose weights do not add up", l.scalar(
			"SELECT count(*) FROM (SELECT event FROM v_weights GROUP BY event HAVING abs(sum(weight) - 1) > 1e-9) off"), "0")
		l.sound()
	})
}

func TestAutomaticPromotionMovesTheAliasAcrossModels(t *testing.T) {
	l := newLender(t, testenv.SQLite(t)).withModels()
	must(l.Fit(t.Context(), modeller, "new", registry.FitOptions{}))(t)
	l.start(func(o *registry.RolloutOptions) { o.Arms, o.Policy.AutoPromote = arms("pd@1", "new"), true })
	_, reports := l.lend(2500, "2024-01-10")
	equal(t, "champion", l.report("2024-02-29", reports...).Rollouts[0].Champion, "new@1")
	aliases := must(l.At(t.Context(), time.Now(), ""))(t).Aliases
	equal(t, "aliases", len(aliases) == 1 && aliases[0].Model == "new@1", true)
	equal(t, "promotions", len(must(l.Query(t.Context(), "promotions", nil))(t).Rows), 1)
	l.sound()
}

func TestMonitorFindsShiftsAndUnderstatedRisk(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, rollout := t.Context(), l.withModels().start(func(o *registry.RolloutOptions) { o.Arms = arms("pd@2") })
		breaches := func(day string) string {
			return strings.Join(must(rollout.Monitor(ctx,
				registry.MonitorOptions{Date: date(day), Period: registry.Period{From: date(day).AddDate(0, -2, 0)}}))(t).Breaches, "\n")
		}
		equal(t, "before any application", breaches("2024-01-01"), "")
		_, reports := l.lend(600, "2024-01-10")
		equal(t, "a stable population", breaches("2024-01-31"), "")
		for i := range reports {
			reports[i].Outcome = []registry.Outcome{registry.Bad, registry.Good, registry.Good}[i%3]
		}
		l.report("2024-02-29", reports...)
		if found := breaches("2024-02-29"); !strings.Contains(found, "understates risk") || !strings.Contains(found, "Gini") {
			t.Errorf("with outcomes that ignore the score: %q", found)
		}
		poorer := l.applications(600, "2024-06-10")
		for _, a := range poorer {
			income, _ := a.Attributes["income"].Float()
			a.Attributes["income"] = scorecard.Number(income - 1200)
		}
		must(rollout.Decide(ctx, on("2024-06-10"), poorer...))(t)
		if found := breaches("2024-06-30"); !strings.Contains(found, "income has shifted") || strings.Contains(found, "debt") {
			t.Errorf("with lower incomes: %q", found)
		}
	})
}

func TestSimulationOnOwnLoansIsStored(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		plan := champion.DefaultPlan(champion.DataWorld)
		plan.Arms, plan.Runs, plan.Months, plan.Applications, plan.Policy.Window = arms("pd@1", "pd"), 3, 8, 500, 2
		simulated := must(l.withModels().Simulate(t.Context(), modeller, registry.SimulateOptions{Plan: plan}))(t)
		stored := must(l.Simulation(t.Context(), simulated.Run))(t)
		if stored.Arms[1].Value <= stored.Arms[0].Value || stored.Rules[2].Regret >= stored.Rules[0].Regret ||
			stored.Rules[2].Regret != simulated.Rules[2].Regret {
			t.Errorf("%+v", stored)
		}
		equal(t, "months in SQL", l.scalar("SELECT count(*) FROM v_run_metrics WHERE series = 'shared' AND metric = 'regret'"), "8")
		l.refuses(registry.ErrNotFound, "fit", func() error { return errorOf(l.Simulation(t.Context(), 1)) })
	})
}
