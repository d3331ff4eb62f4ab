package registry_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/registry"
)

var errCrash = errors.New("the process died here")

// afterPart runs an action once, after so many parts of the batches to come.
func (l *lender) afterPart(part int, action func() error) {
	l.registry.BetweenParts(func() error {
		part--
		if part != 0 {
			return nil
		}
		return action()
	})
}

func (l *lender) decideAsFile(applications []registry.Application) (answers []registry.Decision, err error) {
	_, err = l.Rollout("live").DecideFile(l.t.Context(), on("2024-01-10"), file(csvOf(applications)), registry.DecideOptions{},
		func(d registry.Decision) error {
			answers = append(answers, d)
			return nil
		})
	return answers, err
}

func TestAnUnfinishedBatchCountsForNothingAndCanBeSentAgain(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		l.withModels().start()
		l.registry.SetPartRows(50)
		history, applications := l.history(200, "2022-07-01"), l.applications(200, "2024-01-10")
		var reports []registry.Report
		for _, job := range []struct {
			name string
			send func() error
		}{
			{"import", func() error { return errorOf(l.Import(ctx, modeller, file(history), historyOptions)) }},
			{"decide", func() error {
				answers, err := l.decideAsFile(applications)
				for _, d := range answers {
					if d.Decision == registry.Approve {
						reports = append(reports, registry.Report{ID: d.ID, Outcome: l.outcome(d.ID)})
					}
				}
				return err
			}},
			{"outcomes", func() error {
				return errorOf(l.ReportOutcomes(ctx, on("2024-03-31"), registry.ReportScope{}, reports...))
			}},
		} {
			standing := func() string {
				status := l.status("2024-03-31")
				return fmt.Sprint(l.scalar("SELECT count(*) || ' ' || count(outcome) FROM v_applications"), must(l.Summary(ctx))(t).Applicants,
					status.Applications, status.Overdue, must(l.Model(ctx, l.fit(on("2024-03-31"), "income").Label()))(t).Origin.DataDigest)
			}
			before := standing()
			l.afterPart(1, func() error { return errCrash })
			if err := job.send(); !errors.Is(err, errCrash) {
				t.Fatalf("%s: %v", job.name, err)
			}
			equal(t, "after half of "+job.name, standing(), before)
			l.sound()
			check(t, job.send())
			if standing() == before {
				t.Errorf("%s changed nothing when it was sent again", job.name)
			}
		}
		equal(t, "applications and outcomes", l.scalar("SELECT count(DISTINCT id) || ' ' || count(*) || ' ' || count(outcome) FROM v_applications"),
			fmt.Sprint(1400, 1400, 960+len(reports)))
		equal(t, "decisions replayed", must(l.Replay(ctx))(t).Decisions, 200)
		l.sound()
	})
}

func TestDecisionsAndAPausePassBetweenTheParts(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		rollout := l.withModels().start()
		l.registry.SetPartRows(50)
		applications := l.applications(200, "2024-01-10")
		l.afterPart(2, func() error {
			l.lend(10, "2024-01-10")
			equal(t, "applications that count meanwhile", l.status("2024-01-10").Applications, 10)
			return errorOf(rollout.Pause(t.Context(), on("2024-01-10")))
		})
		answers := must(l.decideAsFile(applications))(t)
		equal(t, "before the pause", answers[99].ArmProbability < 1, true)
		equal(t, "after it", answers[100].ArmProbability, 1)
		equal(t, "applications", l.status("2024-01-10").Applications, 210)
		equal(t, "events in the log", len(must(l.Log(t.Context(), registry.LogFilter{Kind: "decide"}))(t)), 2)
		equal(t, "parts", len(must(l.Log(t.Context(), registry.LogFilter{Kind: "batch"}))(t)), 3)
		l.sound()
	})
}

// Whether the file has stored the application yet or not, nobody has had its answer, so the live one stands.
func TestAnApplicationThatIsDecidedLiveDuringItsFileGetsOneAnswer(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		rollout := l.withModels().start()
		l.registry.SetPartRows(50)
		for round, row := range []int{7, 170} {
			applications := l.applications(200, "2024-01-10")
			var live []registry.Decision
			l.afterPart(1, func() (err error) {
				must(rollout.SetWeights(t.Context(), on("2024-01-10"), []float64{0.5 + 0.1*float64(round), 0.5 - 0.1*float64(round)}, false))(t)
				live, err = rollout.Decide(t.Context(), on("2024-01-10"), applications[row])
				return err
			})
			answers := must(l.decideAsFile(applications))(t)
			equal(t, "the file's answer", fmt.Sprint(len(answers), answers[row]), fmt.Sprint(200, live[0]))
			equal(t, "applications", l.status("2024-01-10").Applications, int64(200*(round+1)))
		}
		equal(t, "ids held twice", l.scalar("SELECT count(*) - count(DISTINCT id) FROM v_applications"), "0")
		l.sound()
	})
}

func TestAFaultLateInALargeFileLeavesNoPart(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withModels().start(func(o *registry.RolloutOptions) { o.Policy.Amount = "income" })
		l.registry.SetPartRows(50)
		history := l.history(200, "2022-07-01")
		id, _, _ := strings.Cut(strings.Split(history, "\n")[1], ",")
		for row, phrase := range map[string]string{id: "is repeated with another", "A00001": "already on record"} {
			l.refuses(registry.ErrConflict, phrase, func() error {
				return errorOf(l.Import(t.Context(), modeller, file(history+row+",2022-07-01,1,0.5,rent,1,good\n"), historyOptions))
			})
		}
		applications := csvOf(l.applications(200, "2024-01-10"))
		l.refuses(registry.ErrInvalid, "line 202", func() error {
			return errorOf(l.Rollout("live").DecideFile(t.Context(), on("2024-01-10"), file(applications+"Z,2024-01-10,-5,0.5,rent,1\n"), registry.DecideOptions{}, nil))
		})
	})
}
