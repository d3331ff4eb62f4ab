package registry_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
)

func TestADryRunShowsWhatTheRealRunDoes(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withModels().start(func(o *registry.RolloutOptions) { o.Policy.AutoPromote = true })
		_, reports := l.lend(2000, "2024-01-10")
		head := must(l.Checkpoint(t.Context()))(t)
		dry := must(l.ReportOutcomes(t.Context(), registry.By{Actor: "servicing"}, registry.ReportScope{AsOf: date("2024-02-29"), DryRun: true}, reports...))(t)
		equal(t, "the chain's head", must(l.Checkpoint(t.Context()))(t), head)
		equal(t, "the dry run's event", dry.Event, 0)

		done := l.report("2024-02-29", reports...)
		equal(t, "the kind of the event", l.scalar(fmt.Sprintf("SELECT kind FROM v_events WHERE event = %d", done.Event)), "outcomes")
		if review := done.Rollouts[0]; review.Arms[1].Weight <= review.WeightsBefore[1] {
			t.Errorf("the weights did not move: %+v", review)
		}
		dry.DryRun, dry.Event = false, done.Event
		if diff := cmp.Diff(done, dry); diff != "" {
			t.Errorf("the dry run differs (-real +dry):\n%s", diff)
		}
	})
}

func TestSkipRefusedListsWhatItPassesOver(t *testing.T) {
	l := newLender(t, t.TempDir()+"/registry.db")
	l.withModels().start()
	decisions, reports := l.lend(30, "2024-01-10")
	declined, misdated, fine := firstDeclined(decisions), reports[0].ID, reports[1].ID
	want := []registry.RefusedReport{
		{ID: declined, Line: 2, Reason: "the application was declined"},
		{ID: misdated, Line: 3, Reason: "dated 2023-12-20, before the application on 2024-01-10"},
	}
	for cell, options := range map[string]registry.OutcomeOptions{"bad": {}, "45": {DaysPastDue: "outcome"}} {
		text := fmt.Sprintf("id,outcome,date\n%s,%[4]s,2024-02-10\n%[2]s,%[4]s,2023-12-20\n%[3]s,%[4]s,2024-02-10\n", declined, misdated, fine, cell)
		l.refuses(registry.ErrConflict, "SkipRefused", func() error { return errorOf(l.reportFile(text, "2024-02-29", options)) })
		options.SkipRefused = true
		summary := must(l.reportFile(text, "2024-02-29", options))(t)
		if diff := cmp.Diff(want, summary.Refused); diff != "" || summary.Bad != 1 {
			t.Errorf("%d bad, and refused (-want +got):\n%s", summary.Bad, diff)
		}
	}
	equal(t, "the misdated loan", l.standing(misdated), "open")
}

func TestOpenReopensALoanUnlessItIsOlderThanTheResult(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		id := l.approvedIDs()[0]
		for _, step := range []struct{ row, asOf, want string }{
			{"bad,2024-02-20", "2024-02-29", "bad 2024-02-20"},
			{"open,2024-01-31", "2024-02-29", "bad 2024-02-20"},
			{"Open,", "2024-03-05", "open"},
			{"bad,2024-02-20", "2024-02-29", "open"},
			{"bad,2024-04-02", "2024-04-30", "bad 2024-04-02"},
			{"open,", "2024-03-05", "bad 2024-04-02"},
		} {
			must(l.reportFile("id,outcome,date\n"+id+","+step.row+"\n", step.asOf, registry.OutcomeOptions{}))(t)
			equal(t, "after "+step.row, l.standing(id), step.want)
			equal(t, "bad in the evidence", l.status("2024-04-30").Months[0].Bad == 1, step.want != "open")
		}
		l.sound()
	})
}

func TestTheSameReportsSentAtOnceAreRecordedOnce(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withModels().start()
		_, reports := l.lend(600, "2024-01-10")
		var senders sync.WaitGroup
		for range 4 {
			senders.Go(func() {
				if _, err := l.ReportOutcomes(t.Context(), modeller, registry.ReportScope{AsOf: date("2024-02-29")}, reports...); err != nil {
					t.Error(err)
				}
			})
		}
		senders.Wait()
		equal(t, "rows", l.scalar("SELECT count(*) FROM v_outcomes WHERE source = 'report'"), fmt.Sprint(len(reports)))
		l.sound()
	})
}

func TestAFutureDateCountsOnlyInARehearsal(t *testing.T) {
	for _, rehearsal := range []bool{false, true} {
		t.Run(fmt.Sprint("rehearsal=", rehearsal), func(t *testing.T) {
			onBothEngines(t, func(t *testing.T, l *lender) {
				rollout := l.withModels().start(func(o *registry.RolloutOptions) {
					o.Policy.Window, o.Policy.UnreportedGood = 6, true
					if !rehearsal {
						o.Seed = nil
					}
				})
				now := time.Now().UTC()
				nextYear, farAhead := now.AddDate(1, 0, 0), now.AddDate(36, 0, 0)
				_, reports := l.lend(300, now.AddDate(0, 0, -1).Format(time.DateOnly))

				empty := l.report(nextYear.Format(time.DateOnly))
				warnsOf(t, empty.Warnings, "lies in the future")
				warnsOf(t, empty.Warnings, "there are no reports")
				status := must(rollout.Status(t.Context(), time.Time{}))(t)
				equal(t, "complete beyond today", status.Complete.After(time.Now()), rehearsal)
				equal(t, "matured", status.Months[0].Maturity == champion.Matured, rehearsal)
				l.service(nextYear.Format(time.DateOnly), reports[0].ID+",0,\n")
				equal(t, "good on a row of next year", l.standing(reports[0].ID) != "open", rehearsal)

				paused := must(rollout.Pause(t.Context(), registry.By{Actor: "risk", At: farAhead}))(t)
				equal(t, "the change is dated ahead", paused.At.After(time.Now()), rehearsal)
				equal(t, "its summary tells of the date", strings.Contains(paused.Summary, "future"), !rehearsal)
				resumed := must(rollout.Resume(t.Context(), registry.By{Actor: "risk"}))(t)
				equal(t, "the next change is dated ahead", resumed.At.After(time.Now()), rehearsal)
				l.sound()
			})
		})
	}
}

func TestAnAsOfFarBeyondTheFileIsWarnedOf(t *testing.T) {
	l := newLender(t, t.TempDir()+"/registry.db")
	report := registry.Report{ID: l.approvedIDs()[0], Outcome: registry.Bad, Date: date("2024-02-10")}
	equal(t, "warnings on the right date", len(l.report("2024-02-29", report).Warnings), 0)
	warnsOf(t, l.report("2025-02-28", report).Warnings, "12 months after the latest date in the reports")
}
