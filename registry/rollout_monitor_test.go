package registry_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

func (l *lender) monitor(day string) *registry.Monitoring {
	l.t.Helper()
	return must(l.Rollout("live").Monitor(l.t.Context(), registry.MonitorOptions{Date: date(day)}))(l.t)
}

func mentions(t *testing.T, sentences []string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(strings.Join(sentences, "\n"), phrase) {
			t.Errorf("%q does not mention %q", sentences, phrase)
		}
	}
}

func TestAPastDayShowsWhatItShowedThen(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, rollout := t.Context(), l.withModels().start()
		_, january := l.lend(500, "2024-01-10")
		_, february := l.lend(300, "2024-02-10")
		l.report("2024-02-29", january...)
		then, statusThen := l.monitor("2024-02-29"), l.status("2024-02-29")

		// Everything changes afterwards: a loan, an old outcome, the arms, and the months that have matured.
		check(t, l.Override(ctx, on("2024-03-02"), february[0].ID, registry.Decline))
		l.fit(modeller, "income")
		must(rollout.Add(ctx, on("2024-03-03"), champion.Arm{Model: "pd@3"}))(t)
		l.lend(300, "2024-03-10")
		correction := registry.Report{ID: january[0].ID, Outcome: registry.NotTakenUp, Date: date("2024-01-20")}
		l.report("2024-03-31", append(february[1:], correction)...)

		again := l.monitor("2024-02-29")
		last := len(again.Warnings) - 1
		equal(t, "the note on later reports", again.Warnings[last], fmt.Sprintf("this leaves out %d outcomes reported after 2024-02-29", len(february)))
		again.Warnings = again.Warnings[:last]
		if diff := cmp.Diff(then, again); diff != "" {
			t.Error(diff)
		}
		status := l.status("2024-02-29")
		mentions(t, status.Warnings, "reported after 2024-02-29")
		status.Warnings = statusThen.Warnings
		if diff := cmp.Diff(statusThen, status); diff != "" {
			t.Error(diff)
		}
		if now := l.monitor("2024-03-31"); len(now.Arms) != 3 || now.Arms[0].Gini.Loans <= then.Arms[0].Gini.Loans || then.Arms[0].Gini.Loans == 0 {
			t.Errorf("a month later there should be another arm and more loans: %+v", now.Arms)
		}
		equal(t, "vintages before the rollout began", len(l.monitor("2023-06-30").Vintages), 0)
	})
}

func TestMonitorBreachesWhenItCannotSee(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withModels().start(func(o *registry.RolloutOptions) { o.Arms = arms("pd@2") })
		_, reports := l.lend(300, "2024-01-10")
		l.report("2024-02-29", reports[30:]...)
		mentions(t, l.monitor("2024-02-29").Breaches, "cannot see", "overdue-outcomes")
		l.report("2024-03-01", reports[:30]...)
		equal(t, "passes once the rest is reported", l.monitor("2024-03-01").OK, true)
	})
}

func TestMonitorWatchesACardWithoutHistoryFromItsFirstMonth(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		const card = "feature,bin,points\nbase,,560\nincome,<4500,0\nincome,>=4500,30\n"
		_, _, err := l.ImportModel(t.Context(), modeller, "pd", file(card), scorecard.Scaling{})
		check(t, err)
		rollout := l.start(func(o *registry.RolloutOptions) { o.Arms, o.Policy.Window = arms("pd@1"), 12 })
		l.lend(300, "2024-01-10")
		equal(t, "the first month against itself", l.monitor("2024-01-31").Arms[0].Score.Level, "no_data")
		poorer := l.applications(300, "2024-02-10")
		for _, a := range poorer {
			income, _ := a.Attributes["income"].Float()
			a.Attributes["income"] = scorecard.Number(income - 1200)
		}
		must(rollout.Decide(t.Context(), on("2024-02-10"), poorer...))(t)
		mentions(t, l.monitor("2024-02-29").Breaches, "income has shifted since the applications of 2024-01")
	})
}

// The history holds only the better-off applicants, whom an earlier policy financed.
func TestACardDevelopedWithoutRejectsBreachesOnlyOnAChangeSinceLaunch(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		history := featureHeader + ",outcome\n"
		for _, a := range l.applications(1500, "2022-01-15") {
			if income, _ := a.Attributes["income"].Float(); income > 4500 {
				history += csvRow(a) + "," + string(l.outcome(a.ID)) + "\n"
			}
		}
		must(l.Import(t.Context(), modeller, file(history), historyOptions))(t)
		const card = "feature,bin,points\nbase,,560\nincome,<4600,0\nincome,\"[4600,5500)\",15\nincome,>=5500,30\n"
		_, _, err := l.ImportModel(t.Context(), modeller, "pd", file(card), scorecard.Scaling{})
		check(t, err)
		rollout := l.start(func(o *registry.RolloutOptions) { o.Arms, o.Policy.Window = arms("pd@1"), 12 })
		for month := 1; month <= 4; month++ {
			l.lend(300, fmt.Sprintf("2024-%02d-10", month))
		}
		mentions(t, l.monitor("2024-01-31").Breaches, "the development sample has no rejects")
		steady := l.monitor("2024-04-30")
		equal(t, "breaches once the first month is behind", len(steady.Breaches), 0)
		mentions(t, steady.Warnings, "against the rollout's first months the PSI is 0.0")

		poorer := l.applications(1500, "2024-05-10")
		for _, a := range poorer {
			a.Attributes["income"] = scorecard.Number(2000)
		}
		must(rollout.Decide(t.Context(), on("2024-05-10"), poorer...))(t)
		mentions(t, l.monitor("2024-05-31").Breaches, "income has shifted")
	})
}
