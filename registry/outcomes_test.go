package registry_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
)

func (l *lender) reportFile(text, asOf string, options registry.OutcomeOptions) (*registry.OutcomeSummary, error) {
	options.AsOf = date(asOf)
	return l.ReportOutcomesFile(l.t.Context(), registry.By{Actor: "servicing"}, file(text), options)
}

func (l *lender) standing(id string) string {
	return l.scalar("SELECT coalesce(outcome || ' ' || outcome_date, 'open') FROM v_applications WHERE id = '" + id + "'")
}

func TestBadOutcomesAreRefusedWhole(t *testing.T) {
	onBothEngines(t, func(_ *testing.T, l *lender) {
		l.withModels().start()
		decisions, reports := l.lend(30, "2024-01-10")
		first, second := reports[0].ID, reports[1].ID
		for _, c := range []struct {
			row, phrase string
			kind        error
		}{
			{"nobody,good,2024-02-10", `line 3: there is no application "nobody"`, registry.ErrNotFound},
			{firstDeclined(decisions) + ",bad,2024-02-10", "was declined", registry.ErrConflict},
			{second + ",bad,2024-01-09", "before the application on 2024-01-10", registry.ErrInvalid},
			{second + ",fine,2024-02-10", `line 3, column "outcome": "fine"`, registry.ErrInvalid},
			{first + ",bad,2024-02-10", "repeated with another outcome", registry.ErrInvalid},
		} {
			l.refuses(c.kind, c.phrase, func() error {
				return errorOf(l.reportFile("id,outcome,date\n"+first+",good,2024-02-10\n"+c.row+"\n", "2024-02-29", registry.OutcomeOptions{}))
			})
		}
		l.refuses(registry.ErrInvalid, "list the good ones", func() error {
			return errorOf(l.reportFile("id,outcome\n"+first+",Paid\n"+second+",Current\n", "2024-02-29", registry.OutcomeOptions{Bad: []string{"Charged Off"}}))
		})
		l.refuses(registry.ErrInvalid, `"written off"`, func() error {
			return errorOf(l.reportFile("id,outcome\n"+first+",good\n"+second+",written off\n", "2024-02-29", registry.OutcomeOptions{Bad: []string{"default"}}))
		})
		l.refuses(registry.ErrInvalid, "years ahead", func() error { return errorOf(l.reportFile("id,outcome\n", "2124-02-29", registry.OutcomeOptions{})) })
		l.sound()
	})
}

func TestAnOldFileSentAgainDoesNotUndoACorrection(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withModels().start()
		_, reports := l.lend(30, "2024-01-10")
		id, options := reports[0].ID, registry.OutcomeOptions{ID: "loan", Outcome: "state", Date: "when", Bad: []string{"D"}, Good: []string{"P"}}
		for _, step := range []struct{ row, want string }{
			{"d,2024-02-05", "bad 2024-02-05"},
			{"D,2024-02-08", "bad 2024-02-05"},
			{"D,2024-02-01", "bad 2024-02-01"},
			{"P,2024-02-10", "good 2024-02-10"},
			{"D,2024-02-05", "good 2024-02-10"},
			{"D,2024-02-08", "good 2024-02-10"},
			{"D,", "good 2024-02-10"},
			{"Not taken up,2024-01-10", "not-taken-up 2024-01-10"},
		} {
			must(l.reportFile("loan,state,when\n"+id+","+step.row+"\n", "2024-02-29", options))(t)
			equal(t, "after "+step.row, l.standing(id), step.want)
		}
		options.Correct, options.SkipUnknown = true, true
		must(l.reportFile("loan,state,when\nerased,P,\n"+id+",D,2024-02-05\n", "2024-02-29", options))(t)
		equal(t, "restored on request", l.standing(id), "bad 2024-02-05")
		l.sound()
	})
}

func TestDaysPastDue(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withModels().start(func(o *registry.RolloutOptions) { o.Policy.Window = 3 })
		_, reports := l.lend(30, "2024-01-10")
		histories := [][]int{{0, 29, 0, 0}, {0, 30, 0, 0}, {0, 0, 0, 60}, {0, 0}, {0, 10, 45, 75}}
		months, byMonth := []string{"2024-02-29", "2024-03-31", "2024-04-30", "2024-05-31"}, make([]string, 4)
		for loan, days := range histories {
			for month, late := range days {
				byMonth[month] += fmt.Sprintf("%s,%s,%d\n", reports[loan].ID, months[month], late)
			}
		}
		slices.Reverse(byMonth) // the order of the files must not matter
		for _, rows := range append(byMonth, strings.Join(byMonth, "")) {
			must(l.reportFile("id,date,dpd\n"+rows, "2024-05-31", registry.OutcomeOptions{DaysPastDue: "dpd"}))(t)
		}
		for loan, want := range []string{"good 2024-04-10", "bad 2024-03-31", "good 2024-04-10", "open", "bad 2024-04-30"} {
			equal(t, fmt.Sprint(histories[loan]), l.standing(reports[loan].ID), want)
		}
		must(l.reportFile("id,date,dpd\n"+reports[5].ID+",2024-04-30,45\n", "2024-05-31", registry.OutcomeOptions{DaysPastDue: "dpd", BadDays: 60}))(t)
		equal(t, "45 days under a rule of 60", l.standing(reports[5].ID), "good 2024-04-10")
		l.sound()
	})
}

func TestUnreportedLoansAreOverdueUnlessTheLenderSaysOtherwise(t *testing.T) {
	for _, assumeGood := range []bool{false, true} {
		t.Run(fmt.Sprint(assumeGood), func(t *testing.T) {
			onBothEngines(t, func(t *testing.T, l *lender) {
				l.withModels().start(func(o *registry.RolloutOptions) { o.Policy.UnreportedGood = assumeGood })
				_, reports := l.lend(400, "2024-01-10")
				loans := len(reports)
				defaults := slices.DeleteFunc(reports, func(r registry.Report) bool { return r.Outcome != registry.Bad })
				must(l.ReportOutcomes(t.Context(), modeller, registry.ReportScope{AsOf: date("2024-02-29"), Partial: true}, defaults...))(t)
				equal(t, "matured on partial reports", l.status("2024-02-29").Months[0].Maturity == champion.Matured, false)
				early := must(l.Fit(t.Context(), on("2024-03-01"), "next", registry.FitOptions{}))(t)
				equal(t, "too young while reports lag", early.Sample.LeftOut.TooYoung, 400)
				l.report("2024-02-29")
				maturity, overdue := champion.HeldBack, loans-len(defaults)
				if assumeGood {
					maturity, overdue = champion.Matured, 0
				}
				status := l.status("2024-02-29")
				equal(t, "maturity", status.Months[0].Maturity, maturity)
				equal(t, "overdue", status.Overdue, int64(overdue))
				listed := must(l.Query(t.Context(), "overdue-outcomes", map[string]string{"as_of": "2024-02-10"}))(t)
				equal(t, "listed as overdue", len(listed.Rows), overdue)
				listed = must(l.Query(t.Context(), "overdue-outcomes", map[string]string{"as_of": "2024-02-09"}))(t)
				equal(t, "listed a day before", len(listed.Rows), 0)
				fit := must(l.Fit(t.Context(), on("2024-03-01"), "next", registry.FitOptions{}))(t)
				equal(t, "left out of training", fit.Sample.LeftOut.HeldBack, min(overdue, 1)*400)
			})
		})
	}
}
