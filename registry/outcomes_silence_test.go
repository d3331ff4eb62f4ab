package registry_test

import (
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
)

func unknownIsXX(o *registry.OutcomeOptions) { o.Missing = []string{"XX"} }

func (l *lender) takeSilenceAsGood() {
	l.t.Helper()
	must(l.Rollout("live").SetPolicy(l.t.Context(), on("2024-01-11"), func(p *champion.Policy) { p.UnreportedGood = true }))(l.t)
}

// overdueIDs lists the overdue loans, on which the scan and the query's SQL must agree.
func (l *lender) overdueIDs() string {
	l.t.Helper()
	scanned := must(l.Query(l.t.Context(), "overdue-outcomes", nil))(l.t)
	equal(l.t, "the scan against SQL", cmp.Diff(must(l.QueryBySQL(l.t.Context(), "overdue-outcomes", nil))(l.t), scanned), "")
	return fmt.Sprint(column(scanned, "id"))
}

func TestSilenceMakesNoLoanGoodThatAServicerLeftInDoubt(t *testing.T) {
	// These are G1's rows in June and in July, the last month of its window.
	for name, rows := range map[string][2]string{
		"closed from arrears":         {"G1,60,\n", "G1,0,yes\n"},
		"closed from unknown arrears": {"G1,XX,\n", "G1,0,yes\n"},
		"left in arrears":             {"G1,60,\n", ""},
		"unknown as its window ends":  {"G1,0,\n", "G1,XX,\n"},
		"mistyped as its window ends": {"G1,0,\n", "g1,0,\n"},
	} {
		t.Run(name, func(t *testing.T) {
			onBothEngines(t, func(t *testing.T, l *lender) {
				others := tape(l.withLoans(12)[1:], "0,")
				l.takeSilenceAsGood()
				l.service("2024-06-30", rows[0]+others, unknownIsXX)
				july := l.service("2024-07-31", rows[1]+others, unknownIsXX, skipUnknown)
				equal(t, "outcomes recorded", july.Recorded, 11)
				stands := func(when, day string, overdue int64, maturity champion.Maturity) {
					t.Helper()
					month := l.status(day).Months[0]
					equal(t, "overdue "+when, month.Overdue, overdue)
					equal(t, "maturity "+when, month.Maturity, maturity)
				}
				stands("after July's file", "2024-07-31", 1, champion.HeldBack)
				equal(t, "listed as overdue", l.overdueIDs(), "[G1]")

				l.report("2024-07-31", registry.Report{ID: "G1", Outcome: registry.OpenLoan, Date: date("2024-01-10")})
				stands("after an old report that it was booked", "2024-07-31", 1, champion.HeldBack)
				l.sound()

				report := l.say("2024-08-05", registry.Good, false)
				stands("after a report of its own", "2024-08-31", 0, champion.Matured)
				stands("in a view from before that report", "2024-07-31", 1, champion.HeldBack)
				l.retract(report)
				stands("without that report", "2024-08-31", 1, champion.HeldBack)
				l.sound()

				l.retract(july.Event)
				l.report("2024-07-31")
				stands("with a list of defaults in place of July's file", "2024-08-31", 0, champion.Matured)
				l.sound()
			})
		})
	}
}

func TestALoanThatIsErasedInArrearsIsInDoubtFromTheNextFile(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.withLoans(12)
		l.takeSilenceAsGood()
		l.service("2024-06-30", ageing(ids, 60, 0))
		must(l.Erase(t.Context(), mender, "G1", "G2"))(t)
		l.service("2024-07-31", ageing(ids, 90, 0))
		equal(t, "overdue", l.status("2024-07-31").Overdue, 1)
		l.sound()
	})
}

func TestALoanInDoubtTeachesNoFitAndNoMonitoring(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.approvedIDs(func(o *registry.RolloutOptions) {
			o.Policy.UnreportedGood = true
			o.Policy.BadDays = 90
		})
		l.service("2024-02-29", ids[0]+",30,\n"+tape(ids[1:], "0,"))
		l.service("2024-03-31", ids[0]+",0,yes\n"+tape(ids[1:], "0,"))
		l.report("2024-05-31")
		leftOut := func() registry.Exclusions {
			return must(l.Fit(t.Context(), on("2024-06-01"), "next", registry.FitOptions{}))(t).Sample.LeftOut
		}
		equal(t, "left out of training", leftOut(), registry.Exclusions{Unreported: 1})
		measured := func() (monitored, briefed int64) {
			briefing := must(l.Rollout("live").Briefing(t.Context(), date("2024-05-31")))(t)
			for _, arm := range briefing.Monitoring.Arms {
				monitored += int64(arm.Calibration.Overall.Loans)
			}
			return monitored, briefing.Overrides[0].Loans
		}
		monitored, briefed := measured()
		equal(t, "loans with a result in the briefing", briefed, int64(len(ids)-1))
		l.report("2024-05-31", registry.Report{ID: ids[0], Outcome: registry.Good})
		withReport, _ := measured()
		equal(t, "whether monitoring counts it only once it is reported", withReport > monitored, true)

		l.service("2024-02-29", tape(ids[1:30], "30,"), partial)
		l.service("2024-03-31", tape(ids[1:30], "0,yes"), partial)
		equal(t, "left out once too many are in doubt", leftOut(), registry.Exclusions{HeldBack: 500})
	})
}
