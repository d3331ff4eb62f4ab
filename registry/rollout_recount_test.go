package registry_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
)

// The stored sums are kept one write at a time, and share no code with a recount but the tally itself.
func TestARecountGivesTheSumsThatWereStoredAtAnyEvent(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, random := t.Context(), rand.New(rand.NewPCG(20, 22))
		rollout := l.withModels().start(byPerson, func(o *registry.RolloutOptions) {
			o.Policy.Amount, o.Policy.ReferBand, o.Policy.Control = "income", 15, 0.1
		})
		l.registry.SetPartRows(3)
		var sent []registry.Application
		var reportEvents, events []int64
		var stored []champion.Tally
		pick := func() registry.Application { return sent[random.IntN(len(sent))] }
		someDay := func() string { return fmt.Sprintf("2024-%02d-%02d", 1+random.IntN(3), 1+random.IntN(28)) }
		steps := []func() error{
			func() error {
				applications := l.applicationsOf(someDay(), fmt.Sprint("p", random.IntN(30)), fmt.Sprint("p", random.IntN(30)), "")
				applications[2].PolicyDecline = []string{"", "", "fraud"}[random.IntN(3)]
				sent = append(sent, applications...)
				return errorOf(rollout.Decide(ctx, on("2024-04-01"), applications...))
			},
			func() error {
				amendment := amendmentOf(pick(), float64(3000+random.IntN(4000)))
				amendment.Date, amendment.PolicyDecline = date(someDay()), []string{"", "", "", "fraud"}[random.IntN(4)]
				_, err := rollout.Decide(ctx, on("2024-04-01"), amendment)
				if err == nil {
					sent = append(sent, amendment)
				}
				return err
			},
			func() error {
				return l.Override(ctx, on("2024-04-01"), pick().ID, []registry.Verdict{registry.Approve, registry.Decline}[random.IntN(2)])
			},
			func() error {
				return errorOf(l.Redate(ctx, on("2024-04-01"), registry.Redating{IDs: []string{pick().ID}, Date: date(someDay())}))
			},
			func() error {
				var reports []registry.Report
				for _, i := range random.Perm(len(sent))[:min(len(sent), 8)] {
					outcome := []registry.Outcome{registry.Good, registry.Bad, registry.NotTakenUp, registry.OpenLoan}[random.IntN(4)]
					reports = append(reports, registry.Report{ID: sent[i].ID, Outcome: outcome})
				}
				scope := registry.ReportScope{AsOf: date("2024-04-30"), SkipRefused: true, Correct: true}
				summary, err := l.ReportOutcomes(ctx, on("2024-05-01"), scope, reports...)
				if err == nil && summary.Event != 0 {
					reportEvents = append(reportEvents, summary.Event)
				}
				return err
			},
			func() error {
				if len(reportEvents) == 0 {
					return nil
				}
				return errorOf(l.Retract(ctx, on("2024-05-01"), reportEvents[random.IntN(len(reportEvents))], registry.RetractOptions{}))
			},
		}
		done := make([]int, len(steps))
		for i := range 120 {
			step := random.IntN(min(i+1, len(steps)))
			err := steps[step]()
			if err != nil && !fault.OfRequest(err) {
				t.Fatal(err)
			}
			tally, event, err := rollout.StoredTally(ctx)
			check(t, err)
			if len(events) == 0 || event > events[len(events)-1] {
				events, stored = append(events, event), append(stored, tally)
				done[step]++
			}
		}
		for step, times := range done {
			if times < 3 {
				t.Errorf("step %d took effect only %d times", step, times)
			}
		}
		check(t, rollout.CheckRecounts(ctx, events, stored))
		l.sound()
	})
}

func TestAStatusAfterTheLastReviewLeavesOutLaterApplications(t *testing.T) {
	l := newLender(t, testenv.SQLite(t))
	l.withModels().start()
	_, reports := l.lend(50, "2024-01-10")
	l.report("2024-02-29", reports...)
	l.lend(7, "2024-03-01")
	later, _ := l.lend(20, "2024-03-05")
	for day, want := range map[string]int64{"2024-02-29": 50, "2024-03-01": 57, "2024-03-04": 57, "2024-03-05": 77} {
		equal(t, "applications by "+day, l.status(day).Applications, want)
	}
	// A corrected date is the true one, whenever it was corrected.
	must(l.Redate(t.Context(), on("2024-03-20"), registry.Redating{IDs: []string{later[0].ID}, Date: date("2024-03-02")}))(t)
	equal(t, "applications after a correction", l.status("2024-03-04").Applications, 58)
}
