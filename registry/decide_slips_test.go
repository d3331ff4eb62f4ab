package registry_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

func (l *lender) importBureauCard() {
	l.t.Helper()
	_, _, err := l.ImportModel(l.t.Context(), modeller, "bureau", file("feature,bin,points\nbureau,<600,500\nbureau,>=600,600\n"), scorecard.Scaling{})
	check(l.t, err)
}

func TestOnlyALiveArmCanRefuseAnApplication(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, rollout := t.Context(), l.withModels().start()
		answered := l.applications(3, "2024-01-10")
		first := l.decideNow(answered...)
		l.importBureauCard()
		must(rollout.Add(ctx, on("2024-01-20"), champion.Arm{Model: "bureau@1", Role: champion.Shadow}))(t)

		applications := l.applications(4, "2024-01-20")
		applications[1].Attributes["bureau"] = scorecard.Category("no hit")
		applications[2].Attributes["bureau"] = scorecard.Number(700)
		applications[3].Attributes["bureau"] = scorecard.Value{}
		someTextSays(t, must(rollout.DecideBatch(ctx, on("2024-01-20"), applications...))(t).Warnings, `took values of "bureau" as missing`)
		equal(t, "passed over", fmt.Sprint(must(l.Story(ctx, applications[0].ID))(t).Routing.PassedOver), "[bureau@1]")

		noColumn, oddCell := l.applications(2, "2024-01-20"), l.applications(2, "2024-01-20")
		ignore := func(registry.Decision) error { return nil }
		notes := must(rollout.DecideFile(ctx, on("2024-01-20"), file(csvOf(noColumn)), registry.DecideOptions{}, ignore))(t)
		someTextSays(t, notes, "the shadow bureau@1 was passed over")
		text := featureHeader + ",bureau\n" + csvRow(oddCell[0]) + ",640\n" + csvRow(oddCell[1]) + ",frozen\n"
		someTextSays(t, must(rollout.DecideFile(ctx, on("2024-01-20"), file(text), registry.DecideOptions{}, ignore))(t), "line 3")

		status := l.status("2024-01-31")
		equal(t, "scored and unscored", [2]int64{status.Arms[2].Scored, status.Arms[2].Unscored}, [2]int64{3, 5})
		someTextSays(t, status.Warnings, "could not score 5 applications")

		// Once the card is live it refuses new applications, but never one that was answered.
		must(rollout.Drop(ctx, on("2024-01-21"), "bureau@1"))(t)
		added := must(rollout.Add(ctx, on("2024-01-21"), champion.Arm{Model: "bureau@1"}))(t)
		someTextSays(t, added.Warnings, `reads "bureau", which up to 9 of the last 11 applications lack`)
		l.refusesToDecide(fault.CodeCannotScore, `lacks the attribute "bureau"`, l.applications(1, "2024-01-21")...)
		equal(t, "a call sent again", cmp.Diff(first, l.decideNow(answered...)), "")
		equal(t, "a file sent again", cmp.Diff(first, must(l.decideAsFile(answered))(t)), "")
		l.refuses(registry.ErrInvalid, `uses "bureau"`, func() error { return errorOf(l.decideAsFile(l.applications(1, "2024-01-21"))) })
		l.sound()
	})
}

func TestAPolicyDeclineWithoutAttributesIsNotScored(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withModels().start(generous)
		whole := l.safeApplicant()
		whole.PolicyDecline = "sanctions"
		approved := l.safeApplicant()
		d := l.decideNow(registry.Application{ID: "bare", PolicyDecline: "Under 18"}, whole, approved)
		equal(t, "not scored", [2]bool{d[0].NotScored, d[1].NotScored}, [2]bool{true, false})
		equal(t, "its score", d[0].Score, 0)
		someTextSays(t, d[0].Flags, "not scored")
		equal(t, "scores in SQL", l.scalar("SELECT count(score) + count(p_bad) FROM v_applications WHERE first_decision = 'policy-decline'"), "2")

		override := registry.Override{ID: approved.ID, Decision: registry.Decline, ApplicantReasons: []string{"Income unverified"}}
		must(l.OverrideOne(t.Context(), on("2024-01-21"), override))(t)
		equal(t, "an override's reasons", l.scalar("SELECT reasons FROM v_applications WHERE id = '"+approved.ID+"'"), `["Income unverified"]`)
		l.sound()
	})
}

func TestAttributesAreKeptOnRequestAndOtherwiseNamed(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, rollout := t.Context(), l.withModels().start()
		applications := l.applications(3, "2024-01-10")
		for _, a := range applications {
			a.Attributes["Tenure"], a.Attributes["postcode"] = scorecard.Number(4), scorecard.Category("01234")
			a.Attributes["born"], a.Attributes["channel"] = scorecard.Category("1990-05-01"), scorecard.Category("web")
		}
		warnings := must(rollout.DecideBatch(ctx, on("2024-01-10"), applications[0]))(t).Warnings
		someTextSays(t, warnings, `ignored the attributes "Tenure", "born", "channel", "postcode"`)

		applications[1].Keep = []string{"tenure", "postcode", "born", "never sent"}
		l.refusesToDecide(fault.CodeCannotScore, "lacks", applications[1], registry.Application{ID: "broken"})
		someTextSays(t, must(rollout.DecideBatch(ctx, on("2024-01-10"), applications[1]))(t).Warnings, `ignored the attributes "channel",`)
		l.decideNow(applications...) // the first is still its own repeat, and the third needs no asking
		kept := must(l.Story(ctx, applications[2].ID))(t).Attributes
		equal(t, "kept", fmt.Sprint(kept["Tenure"], kept["postcode"], kept["born"], len(kept)), "4 01234 1990-05-01 7")
		equal(t, "types", l.scalar("SELECT count(DISTINCT type) FROM features WHERE name IN ('Tenure', 'postcode', 'born')"), "3")
		l.sound()
	})
}

// One applicant in two applies again under a new id, and all those loans go bad.
func TestGuardrailsAndMonitoringCountRepeatApplicantsLoans(t *testing.T) {
	l := newLender(t, testenv.SQLite(t))
	rollout := l.withModels().start(generous, byPerson, func(o *registry.RolloutOptions) { o.Policy.MaxBadRate = 0.2 })
	persons := customers(200)
	var reports []registry.Report
	bad := 0
	for i, d := range l.decideNow(l.applicationsOf("2024-01-10", append(persons, persons[:100]...)...)...) {
		switch {
		case d.Decision != registry.Approve:
		case i < len(persons):
			reports = append(reports, registry.Report{ID: d.ID, Outcome: registry.Good})
		default:
			reports = append(reports, registry.Report{ID: d.ID, Outcome: registry.Bad})
			bad++
		}
	}
	l.report("2024-02-29", reports...)
	status := l.status("2024-02-29")
	equal(t, "the evidence's bad rate", *status.Arms[0].BadRate, 0)
	someTextSays(t, status.Warnings, "breaks a guardrail: its bad rate is an estimated 3")
	vintage := must(rollout.Monitor(t.Context(), registry.MonitorOptions{Date: date("2024-02-29")}))(t).Vintages[0]
	equal(t, "the vintage's loans and bads", [2]int64{vintage.Loans, vintage.Bad}, [2]int64{int64(len(reports)), int64(bad)})
	l.sound()
}

func (l *lender) decidePersonsFile(persons []string) error {
	text := featureHeader + ",customer\n"
	for i, a := range l.applications(len(persons), "2024-01-10") {
		text += csvRow(a) + "," + persons[i] + "\n"
	}
	return errorOf(l.Rollout("live").DecideFile(l.t.Context(), on("2024-01-10"), file(text), registry.DecideOptions{}, func(registry.Decision) error { return nil }))
}

func TestAPersonInAFileAndOnAServerCountsOnce(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withModels().start(byPerson)
		server := newLender(t, l.address).Rollout("live")
		serve := func(persons ...string) error {
			return errorOf(server.Decide(t.Context(), on("2024-01-10"), l.applicationsOf("2024-01-10", persons...)...))
		}
		persons := customers(60)
		l.registry.SetPartRows(10)
		l.afterPart(1, func() error { return serve(persons[0], persons[25]) }) // one whom the file has written, and one to come
		check(t, l.decidePersonsFile(persons[:30]))
		status := l.status("2024-01-31")
		equal(t, "people and repeats", [2]int64{status.Applications, status.Repeats}, [2]int64{30, 2})

		// A file that dies leaves its people to count later, whether it is sent again or they come back.
		l.afterPart(1, func() error { return errors.Join(serve(persons[30]), errCrash) })
		if err := l.decidePersonsFile(persons[30:]); !errors.Is(err, errCrash) {
			t.Fatal(err)
		}
		check(t, serve(persons[31]))
		equal(t, "people after the crash", l.status("2024-01-31").Applications, 31)
		check(t, l.decidePersonsFile(persons[30:]))
		equal(t, "people at last", l.status("2024-01-31").Applications, 60)
		l.sound()
	})
}

func TestARefusedFileSaysWhatItLeftBehind(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, rollout := t.Context(), l.withModels().start()
		l.registry.SetPartRows(10)
		applications := l.applications(40, "2024-01-10")
		other := l.applications(1, "2024-01-10")[0]
		other.ID = applications[35].ID
		for code, interrupt := range []struct {
			want fault.Code
			with func() error
		}{
			{fault.CodeIDConflict, func() error { return errorOf(rollout.Decide(ctx, on("2024-01-10"), other)) }},
			{fault.CodeRolloutStopped, func() error { return errorOf(rollout.Stop(ctx, on("2024-01-10"))) }},
		} {
			l.afterPart(2, interrupt.with)
			_, err := l.decideAsFile(applications[:40-10*code])
			if fault.CodeOf(err) != interrupt.want || !errors.Is(err, registry.ErrRowsLeft) || !strings.Contains(err.Error(), "20 rows had been written") {
				t.Errorf("want %s, with the rows left: %v", interrupt.want, err)
			}
		}
		if _, err := l.decideAsFile(applications[:30]); errors.Is(err, registry.ErrRowsLeft) {
			t.Errorf("a file that is refused at once leaves nothing: %v", err)
		}
		must(l.Erase(ctx, on("2024-01-11"), applications[0].ID))(t)
		equal(t, "copies left after erasure", l.scalar("SELECT count(*) FROM applicants WHERE id = '"+applications[0].ID+"'"), "0")
		l.sound()
	})
}

func TestAnotherWritersPauseReachesABusyQueue(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, rollout := t.Context(), l.withModels().start()
		traffic, afterPause := l.applications(4, "2024-01-10"), l.applications(40, "2024-01-10")
		l.decideNow(traffic...)
		stop := make(chan struct{})
		var callers sync.WaitGroup
		for _, a := range traffic {
			callers.Go(func() {
				for {
					select {
					case <-stop:
						return
					default:
						_, _ = rollout.Decide(ctx, on("2024-01-20"), a)
					}
				}
			})
		}
		defer callers.Wait()
		defer close(stop)
		must(newLender(t, l.address).Rollout("live").Pause(ctx, on("2024-01-20")))(t)
		for _, d := range l.decideNow(afterPause...) {
			equal(t, "who decides after the pause", d.Model, "pd@1")
		}
	})
}

func TestAnOverrideOutdatesABatchUnderWay(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withModels().start()
		_, reports := l.lend(60, "2024-01-10")
		l.registry.SetPartRows(2)
		l.afterPart(1, func() error { return l.OverrideOutOfTurn(t.Context(), on("2024-01-11"), reports[0].ID) })
		_, err := l.ReportOutcomes(t.Context(), on("2024-02-29"), registry.ReportScope{}, reports...)
		if err == nil || !strings.Contains(err.Error(), reports[0].ID) {
			t.Errorf("an outcome was taken for an application that had just been declined: %v", err)
		}
		l.sound()
	})
}
