package registry_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/registry"
)

// importDated imports so many loans for each month of a year, with the dates on which they went bad.
func (l *lender) importDated(year, monthly int) {
	l.t.Helper()
	var text strings.Builder
	text.WriteString(featureHeader + ",outcome,went_bad\n")
	for month := 1; month <= 12; month++ {
		for i, a := range l.applications(monthly, fmt.Sprintf("%d-%02d-15", year, month)) {
			wentBad := ""
			if l.bad[a.ID] {
				wentBad = a.Date.AddDate(0, 1+i%3, 0).Format(time.DateOnly)
			}
			fmt.Fprintf(&text, "%s,%s,%s\n", csvRow(a), l.outcome(a.ID), wentBad)
		}
	}
	options := historyOptions
	options.OutcomeDate = "went_bad"
	must(l.Import(l.t.Context(), modeller, file(text.String()), options))(l.t)
}

func (l *lender) outlookAtStart(name string, models ...string) *champion.Outlook {
	l.t.Helper()
	options := registry.RolloutOptions{Policy: champion.DefaultPolicy(1, 5), Arms: arms(models...)}
	options.Policy.Window = 3
	return must(l.Rollout(name).Start(l.t.Context(), on("2024-01-01"), options))(l.t).Outlook
}

func TestAStartSaysWhatToExpect(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.importDated(2021, 200)
		l.fit(modeller, "housing")
		l.fit(modeller, "income", "debt", "housing")
		must(l.Fit(t.Context(), modeller, "pd", registry.FitOptions{Options: fitting.Options{Features: []string{"income", "debt"}}}))(t)

		heldOut := l.outlookAtStart("held-out", "pd@1", "pd@2")
		if heldOut.Basis != "history" || *heldOut.Lift < 0.1 || heldOut.ProvedBy == nil || heldOut.Blockers != nil {
			t.Errorf("with a hold-out: %+v", heldOut)
		}
		if heldOut.Monthly < 195 || heldOut.Monthly > 205 {
			t.Errorf("the volume is %v, want about 200", heldOut.Monthly)
		}
		status := must(l.Rollout("held-out").Status(t.Context(), date("2024-01-01")))(t)
		equal(t, "the status repeats it", slices.Contains(status.Summary, heldOut.Summary[0]), true)

		equal(t, "the basis where an arm learnt from every loan", l.outlookAtStart("all-seen", "pd@1", "pd@3").Basis, "scores")
		l.importDated(2022, 50)
		equal(t, "the basis with later loans", l.outlookAtStart("later", "pd@1", "pd@3").Basis, "history")

		must(l.Rollout("later").Drop(t.Context(), on("2024-01-02"), "pd@3"))(t)
		added := must(l.Rollout("later").Add(t.Context(), on("2024-01-02"), champion.Arm{Model: "pd@2"}))(t).Outlook
		if added.Arm != 2 || added.Basis != "history" {
			t.Errorf("after adding an arm: %+v", added)
		}
		l.sound()
	})
}

func TestUndatedHistoryIsNamedAndNotSimulated(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		outlook := l.withModels().outlookAtStart("live", "pd@1", "pd@2")
		if len(outlook.Blockers) != 1 || !strings.Contains(outlook.Blockers[0], "--outcome-date") || outlook.Monthly != 0 {
			t.Errorf("%+v", outlook)
		}
		options := registry.SimulateOptions{Plan: champion.DefaultPlan(champion.DataWorld)}
		options.Plan.Arms, options.Plan.Runs, options.Plan.Months, options.Plan.Applications = arms("pd@1", "pd@2"), 2, 10, 500
		s := must(l.Simulate(t.Context(), modeller, options))(t)
		if shared, early := s.Rules[2], s.Rules[3]; s.Plan.HistoryBads != 0 || early.Regret != shared.Regret {
			t.Errorf("early evidence was assumed: regret %v against %v", early.Regret, shared.Regret)
		}
		mentions(t, s.Warnings, "The history dates 0 bad loans", "pd@1 and pd@2 learnt from some of these loans")
		options.AssumeHistory = true
		s = must(l.Simulate(t.Context(), modeller, options))(t)
		if s.Rules[3].Regret >= s.Rules[2].Regret {
			t.Errorf("assumed history gained nothing: %v against %v", s.Rules[3].Regret, s.Rules[2].Regret)
		}
	})
}

func TestEachReviewReplaysUnderItsOwnRule(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		rollout := l.withModels().start(func(o *registry.RolloutOptions) {
			o.Policy.WeightRule, o.Policy.Floor, o.Policy.MaxStep = 0, 0.05, 1
		})
		_, reports := l.lend(1500, "2024-01-10")
		l.report("2024-02-29", reports...)
		equal(t, "the champion under the uniform rule", l.status("2024-02-29").Arms[0].Weight, 0.05)

		changed := must(rollout.SetPolicy(t.Context(), on("2024-03-01"),
			func(p *champion.Policy) { p.WeightRule = champion.AdaptiveRule }))(t)
		equal(t, "the event names the change", strings.Contains(changed.Summary, "weight_rule from uniform to adaptive"), true)
		_, reports = l.lend(1500, "2024-03-10")
		l.report("2024-04-30", reports...)

		var rules []champion.WeightRule
		for _, s := range must(rollout.History(t.Context()))(t) {
			if s.Evidence != nil {
				rules = append(rules, s.Evidence.WeightRule)
			}
			if s.Arms[0].Weight < 0.05 {
				t.Errorf("event %d went below the user's floor: %+v", s.Event, s.Arms)
			}
		}
		equal(t, "the rules that the reviews recorded", fmt.Sprint(rules), "[uniform adaptive]")
		l.sound()
	})
}

func TestRetractingAnImportDropsThePriorsLearntFromIt(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withModels().outlookAtStart("before", "pd@1", "pd@2")
		wrong := must(l.Import(t.Context(), modeller, file(l.history(500, "2023-01-15")), historyOptions))(t)
		l.outlookAtStart("after", "pd@1", "pd@2")
		must(l.Retract(t.Context(), on("2024-01-02"), wrong.Event, registry.RetractOptions{}))(t)
		for name, want := range map[string]bool{"before": true, "after": false} {
			outlook := must(l.Rollout(name).Status(t.Context(), date("2024-01-02")))(t).Outlook
			equal(t, name+" has a lift in view", outlook.Lift != nil, want)
		}
		l.sound()
	})
}
