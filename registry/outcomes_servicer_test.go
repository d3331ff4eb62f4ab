package registry_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
)

// approvedIDs starts a rollout with a window of four months, and returns at least
// 200 of its approvals of 10 January 2024.
func (l *lender) approvedIDs(edits ...func(*registry.RolloutOptions)) []string {
	l.t.Helper()
	l.withModels().start(append(edits, func(o *registry.RolloutOptions) { o.Policy.Window = 4 })...)
	_, reports := l.lend(500, "2024-01-10")
	ids := make([]string, len(reports))
	for i, report := range reports {
		ids[i] = report.ID
	}
	if len(ids) < 200 {
		l.t.Fatalf("only %d approvals", len(ids))
	}
	return ids
}

// tape writes a row of a servicer's file for each id. The cells are dpd and closed.
func tape(ids []string, cells string) string {
	var text strings.Builder
	for _, id := range ids {
		text.WriteString(id + "," + cells + "\n")
	}
	return text.String()
}

func (l *lender) tryService(asOf, rows string, edits ...func(*registry.OutcomeOptions)) (*registry.OutcomeSummary, error) {
	options := registry.OutcomeOptions{DaysPastDue: "dpd", Closed: "closed"}
	for _, edit := range edits {
		edit(&options)
	}
	return l.reportFile("id,dpd,closed\n"+rows, asOf, options)
}

func (l *lender) service(asOf, rows string, edits ...func(*registry.OutcomeOptions)) *registry.OutcomeSummary {
	l.t.Helper()
	return must(l.tryService(asOf, rows, edits...))(l.t)
}

func partial(o *registry.OutcomeOptions) { o.Partial = true }

func badDays(days int) func(*registry.OutcomeOptions) {
	return func(o *registry.OutcomeOptions) { o.BadDays = days }
}

func warnsOf(t *testing.T, warnings []string, phrase string) {
	t.Helper()
	if !slices.ContainsFunc(warnings, func(w string) bool { return strings.Contains(w, phrase) }) {
		t.Errorf("no warning says %q: %q", phrase, warnings)
	}
}

func TestWalkAwaysAndEarlyRepaymentHoldNoMonthBack(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.approvedIDs()
		walked, booked := ids[:len(ids)*2/5], ids[len(ids)*2/5:]
		closed, dated, left, leftLate, bad, rest := booked[:4], booked[4], booked[5:12], booked[12], booked[13:18], booked[18:]

		l.service("2024-02-29", tape(booked, "0,"))
		equal(t, "a walk-away after one month", l.standing(walked[0]), "open")
		march := l.service("2024-03-31", tape(closed, ",yes")+dated+",0,2024-03-05\n"+leftLate+",12,no\n"+tape(bad, "35,")+tape(rest, "0,0"))
		equal(t, "recorded in March", march.Recorded, len(walked)+17)
		equal(t, "corrections", march.Corrections, 0)
		l.service("2024-04-30", tape(bad, "65,")+tape(rest, "0,"))
		may := tape(bad, "96,") + tape(rest, "0,")
		l.service("2024-05-31", may)
		for id, want := range map[string]string{
			walked[0]: "not-taken-up 2024-03-31", closed[0]: "good 2024-03-31", dated: "good 2024-03-05", left[0]: "good 2024-03-31",
			leftLate: "open", bad[0]: "bad 2024-03-31", rest[0]: "good 2024-05-10",
		} {
			equal(t, id, l.standing(id), want)
		}
		status := l.status("2024-05-31")
		equal(t, "maturity", status.Months[0].Maturity, champion.Matured)
		equal(t, "not taken up", status.NotTakenUp, int64(len(walked)))
		equal(t, "the book", *status.Servicer, registry.ServicerBook{
			Month: champion.MonthOf(date("2024-05-01")), WholeMonths: 4, NeverListed: len(walked), Closed: 5, LeftCurrent: 7, LeftLate: 1,
		})
		fit := must(l.Fit(t.Context(), on("2024-06-01"), "next", registry.FitOptions{}))(t)
		equal(t, "left out of training", fit.Sample.LeftOut, registry.Exclusions{NotTakenUp: len(walked), Unreported: 1})

		again := l.service("2024-05-31", may)
		equal(t, "recorded from a file sent again", again.Recorded, 0)
		equal(t, "whether it was doubted", again.Servicer.Doubted, false)
		l.sound()
	})
}

func TestAPartOfTheBookIsNeverReadAsTheWhole(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.approvedIDs()
		half, most := len(ids)/2, len(ids)*9/10
		nothingInferred := func(what string, s *registry.OutcomeSummary) {
			t.Helper()
			equal(t, "inferred from "+what, s.Servicer.NeverListed+s.Servicer.LeftCurrent, 0)
		}
		l.service("2024-01-31", tape(ids[:most], "0,"))
		late := l.service("2024-02-29", tape(ids[:9], "10,"))
		nothingInferred("late loans", late)
		warnsOf(t, late.Warnings, "only late loans")
		cut := l.service("2024-03-31", tape(ids[:half], "0,"))
		nothingInferred("half of the book", cut)
		warnsOf(t, l.status("2024-03-31").Warnings, "only part of the book")
		nothingInferred("a partial file", l.service("2024-04-30", tape(ids[20:], "0,"), partial))
		last := l.service("2024-04-30", tape(ids[1:20], "0,"))
		equal(t, "absent from both parts of April", last.Servicer.LeftCurrent+last.Servicer.NeverListed, 1)
		book := l.status("2024-04-30").Servicer
		equal(t, "months by kind", [4]int{book.WholeMonths, book.PartialMonths, book.LateOnlyMonths, book.Open}, [4]int{2, 1, 1, len(ids) - 1})

		forced := l.service("2024-05-01", tape(ids[1:20], "0,"), func(o *registry.OutcomeOptions) { o.WholeBook = true })
		equal(t, "left a file said to be the whole book", forced.Servicer.LeftCurrent, len(ids)-20)
		l.sound()
	})
}

func TestAnInferenceGivesWayToWhatAReportStates(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.approvedIDs()
		bookedLate, skipped, wentBad, reopened, erased := ids[0], ids[1], ids[2], ids[3], ids[4]
		l.service("2024-02-29", tape(ids[1:], "0,"))
		must(l.Erase(t.Context(), on("2024-03-01"), erased))(t)
		march := l.service("2024-03-31", tape(ids[5:], "0,"))
		equal(t, "inferred in March", [2]int{march.Servicer.NeverListed, march.Servicer.LeftCurrent}, [2]int{1, 3})
		l.report("2024-03-31", registry.Report{ID: reopened, Outcome: registry.OpenLoan})
		april := l.service("2024-04-30", tape([]string{bookedLate, skipped}, "0,")+wentBad+",60,\n"+tape(ids[5:], "0,"))
		equal(t, "reopened in April", april.Servicer.Reopened, 2)
		for id, want := range map[string]string{bookedLate: "open", skipped: "open", wentBad: "bad 2024-04-30", reopened: "open"} {
			equal(t, id, l.standing(id), want)
		}
		l.sound()
	})
}

func TestServicerFilesGiveTheSameOutcomesInAnyOrder(t *testing.T) {
	months := []string{"2024-02-29", "2024-03-31", "2024-04-30", "2024-05-31"}
	var first string
	for _, order := range [][]int{{0, 1, 2, 3}, {3, 2, 1, 0}, {2, 0, 3, 1}} {
		l := newLender(t, t.TempDir()+"/registry.db")
		ids := l.approvedIDs()
		for _, month := range order {
			l.service(months[month], tape(ids[:3*month], "40,")+tape(ids[9:len(ids)-40-4*month], "0,")+tape(ids[3*month:9], "0,"))
		}
		outcomes := fmt.Sprint(must(l.registry.SQL(t.Context(), "SELECT id, outcome FROM v_applications WHERE rollout = 'live' ORDER BY id", registry.SQLLimits{}))(t).Rows)
		if first == "" {
			first = outcomes
		}
		if book := l.status("2024-05-31").Servicer; outcomes != first || book.NeverListed != 40 || book.LeftCurrent != 12 {
			t.Errorf("the order %v gives other outcomes: %+v", order, book)
		}
	}
}

func TestTheBadDefinitionBelongsToTheRollout(t *testing.T) {
	for name, atStart := range map[string]int{"set at the start": 90, "set by the first file": 0} {
		t.Run(name, func(t *testing.T) {
			onBothEngines(t, func(t *testing.T, l *lender) {
				ids := l.approvedIDs(func(o *registry.RolloutOptions) { o.Policy.BadDays = atStart })
				l.service("2024-02-29", tape(ids, "0,"), badDays(90-atStart))
				march := l.service("2024-03-31", ids[0]+",45,\n"+ids[1]+",90,\n"+tape(ids[2:], "0,"))
				equal(t, "bad without the flag", march.Bad, 1)
				equal(t, "in the status", l.status("2024-03-31").BadDays, 90)
				summary := l.scalar(fmt.Sprintf("SELECT summary FROM v_events WHERE event = %d", march.Event))
				equal(t, "in the event "+summary, strings.Contains(summary, "90 or more days past due"), true)
				l.refuses(registry.ErrConflict, "bad at 90 or more days", func() error { return errorOf(l.tryService("2024-04-30", tape(ids, "45,"), badDays(30))) })
				l.refuses(registry.ErrConflict, "retract them", func() error {
					return errorOf(l.Rollout("live").SetPolicy(t.Context(), on("2024-04-01"), func(p *champion.Policy) { p.BadDays = 60 }))
				})
			})
		})
	}
}

func TestAnAssumedBadDefinitionIsWarnedOfAndCanBeStated(t *testing.T) {
	l := newLender(t, t.TempDir()+"/registry.db")
	ids := l.approvedIDs()
	warnsOf(t, l.service("2024-02-29", tape(ids, "0,")).Warnings, "a loan is bad at 30 or more days")
	warnsOf(t, l.service("2024-03-31", tape(ids, "0,"), badDays(90)).Warnings, "contradicts the 30")
	equal(t, "bad afterwards", l.service("2024-04-30", tape(ids, "45,")).Bad, 0)
}

func TestTheLagOfLateReportsIsLearnt(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.approvedIDs(func(o *registry.RolloutOptions) { o.Policy.UnreportedGood = true })
		bads := func(ids []string, day string) (reports []registry.Report) {
			for _, id := range ids {
				reports = append(reports, registry.Report{ID: id, Outcome: registry.Bad, Date: date(day)})
			}
			return reports
		}
		l.report("2024-03-31", bads(ids[:10], "2024-02-10")...)
		l.report("2024-03-31", bads(ids[10:20], "2024-02-10")...)
		equal(t, "the lag after two files of one day", l.status("2024-03-31").ReportLag, 0)
		l.report("2024-04-30")
		l.report("2024-05-31", bads(ids[20:30], "2024-03-10")...)
		may := l.status("2024-05-31")
		equal(t, "the lags in May", [2]int{may.ReportLag, may.MaturityLag}, [2]int{2, 0})
		l.report("2024-06-30", bads(ids[30:40], "2024-04-10")...)
		l.report("2024-07-31", bads(ids[40:50], "2024-05-10")...)
		equal(t, "the lag after the window", l.status("2024-07-31").MaturityLag, 2)

		l.lend(100, "2024-03-10")
		equal(t, "March, whose window has just ended", l.status("2024-07-31").Months[1].Maturity, champion.Young)
		fit := must(l.Fit(t.Context(), on("2024-08-01"), "next", registry.FitOptions{}))(t)
		equal(t, "too young to learn from", fit.Sample.LeftOut.TooYoung, 100)
		l.report("2024-09-30")
		equal(t, "March, two months later", l.status("2024-09-30").Months[1].Maturity, champion.Matured)
		l.sound()
	})
}

func TestAPartOfTheBookMakesNoReportComplete(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.approvedIDs(func(o *registry.RolloutOptions) { o.Policy.UnreportedGood = true })
		half := len(ids) / 2
		stands := func(when, complete string, maturity champion.Maturity) {
			t.Helper()
			status := l.status("2024-05-31")
			equal(t, "complete "+when, status.Complete, date(complete))
			equal(t, "maturity "+when, status.Months[0].Maturity, maturity)
		}
		l.service("2024-03-31", tape(ids, "0,"))
		warnsOf(t, l.service("2024-04-30", "").Warnings, "only part of the book")
		first := l.service("2024-05-31", tape(ids[:half], "0,"))
		stands("with half of the book", "2024-03-31", champion.Young)
		l.service("2024-05-31", tape(ids[half:], "0,"))
		stands("with both halves", "2024-05-31", champion.Matured)
		must(l.Retract(t.Context(), on("2024-06-01"), first.Event, registry.RetractOptions{}))(t)
		stands("without the first half", "2024-03-31", champion.Young)
		l.report("2024-05-31")
		stands("by a claim of its own", "2024-05-31", champion.Matured)
		l.sound()
	})
}

func TestMonthsWithoutAFileAreWarnedOf(t *testing.T) {
	t.Parallel()
	l := newLender(t, t.TempDir()+"/registry.db")
	ids := l.approvedIDs(func(o *registry.RolloutOptions) { o.Policy.BadDays = 90 })
	l.service("2024-02-29", tape(ids, "0,"))
	warnings := l.service("2024-07-31", ids[2]+",120,\n"+tape(ids[3:], "0,")).Warnings
	warnsOf(t, warnings, "lack 2 approvals, now taken as repaid")
	warnsOf(t, warnings, "whether 1 late loan went bad within the window")
	l.service("2024-05-31", tape(ids[:3], "90,")+tape(ids[3:], "0,"))
	equal(t, "bad once May has come", l.status("2024-07-31").Months[0].Bad, 3)
}

func TestAnUnusualLossOfLoansIsWarnedOf(t *testing.T) {
	t.Parallel()
	l := newLender(t, t.TempDir()+"/registry.db")
	ids := l.approvedIDs(func(o *registry.RolloutOptions) { o.Policy.BadDays = 90 })
	l.service("2024-02-29", tape(ids, "0,"))
	equal(t, "warnings when two loans leave", len(l.service("2024-03-31", tape(ids[2:], "0,")).Warnings), 0)
	warnsOf(t, l.service("2024-04-30", tape(ids[len(ids)/6:], "0,")).Warnings, "far more than in earlier months")
}
