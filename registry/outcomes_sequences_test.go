package registry_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// withLoans starts a rollout in which a loan is bad at 90 days within six months, and
// approves the loans G1, G2 and so on, on 10 January 2024. It returns their ids.
func (l *lender) withLoans(n int) []string {
	t, ctx := l.t, l.t.Context()
	t.Helper()
	const card = "feature,bin,points\nbase,,600\nincome,<2000,0\nincome,>=2000,20\nincome,missing,0\n"
	_, _, err := l.ImportCard(ctx, modeller, "m", file(card), registry.CardOptions{})
	check(t, err)
	options := registry.RolloutOptions{Policy: champion.DefaultPolicy(1, 5), Arms: arms("m@1"), Seed: new(uint64(1))}
	options.Policy.Window = 6
	options.Policy.BadDays = 90
	must(l.Rollout("live").Start(ctx, on("2024-01-01"), options))(t)
	ids := make([]string, n)
	for i := range ids {
		ids[i] = fmt.Sprint("G", i+1)
	}
	l.approve("2024-01-10", ids...)
	return ids
}

func (l *lender) approve(day string, ids ...string) {
	l.t.Helper()
	applications := make([]registry.Application, len(ids))
	for i, id := range ids {
		applications[i] = registry.Application{ID: id, Date: date(day), Attributes: map[string]scorecard.Value{"income": scorecard.Number(2400)}}
	}
	must(l.Rollout("live").Decide(l.t.Context(), on(day), applications...))(l.t)
}

// say reports an outcome of G1 with no date of its own, and returns the event.
func (l *lender) say(asOf string, outcome registry.Outcome, correct bool) int64 {
	l.t.Helper()
	scope := registry.ReportScope{AsOf: date(asOf), Partial: true, Correct: correct}
	return must(l.ReportOutcomes(l.t.Context(), mender, scope, registry.Report{ID: "G1", Outcome: outcome}))(l.t).Event
}

func TestSequencesOfStepsForOneLoan(t *testing.T) {
	const day = "2024-05-31"
	for name, c := range map[string]struct {
		steps func(l *lender, others []string)
		want  string
	}{
		"bad, good, bad, and the first is retracted": {func(l *lender, _ []string) {
			first := l.say(day, registry.Bad, false)
			l.say(day, registry.Good, false)
			l.say(day, registry.Bad, false)
			l.retract(first)
		}, "bad " + day},
		"bad is restored twice, and once retracted": {func(l *lender, _ []string) {
			l.say(day, registry.Bad, false)
			l.say(day, registry.Good, false)
			third := l.say(day, registry.Bad, true)
			l.say(day, registry.Bad, true)
			l.retract(third)
		}, "bad " + day},
		"a servicer's bad is corrected and comes again, and a wrong good is retracted": {func(l *lender, others []string) {
			april := "G1,90,\n" + tape(others, "0,")
			l.service("2024-04-30", april)
			l.say("2024-05-02", registry.OpenLoan, false)
			l.service("2024-04-30", april)
			l.retract(l.say("2024-05-05", registry.Good, false))
		}, "open"},
		"a wrong bad is corrected, a servicer shows 90 days, and the first is retracted": {func(l *lender, others []string) {
			first := l.say("2024-04-10", registry.Bad, false)
			l.say("2024-05-05", registry.Good, false)
			l.service("2024-04-30", "G1,90,\n"+tape(others, "0,"))
			l.retract(first)
		}, "bad 2024-04-30"},
		"listed, reported open, absent twice, and the listing is retracted": {func(l *lender, others []string) {
			listing := l.service("2024-02-29", "G1,0,\n"+tape(others, "0,")).Event
			l.say("2024-02-29", registry.OpenLoan, false)
			l.service("2024-03-31", tape(others, "0,"))
			l.service("2024-04-30", tape(others, "0,"))
			l.retract(listing)
		}, "open"},
		"approved after March's file, and an import is retracted": {func(l *lender, others []string) {
			check(l.t, l.Override(l.t.Context(), on("2024-01-11"), "G1", registry.Decline))
			l.service("2024-03-31", tape(others, "0,"))
			check(l.t, l.Override(l.t.Context(), on("2024-04-05"), "G1", registry.Approve))
			l.retract(l.importText("id,bureau\nG2,700\n", registry.ImportOptions{ID: "id", AddColumns: true}))
			equal(l.t, "after the import", l.standing("G1"), "open")
			l.retract(l.service("2024-03-31", tape(others, "0,")).Event)
			l.service("2024-05-31", tape(others, "0,"))
			equal(l.t, "a month after its approval", l.standing("G1"), "open")
			l.service("2024-06-30", tape(others, "0,"))
		}, "not-taken-up 2024-06-30"},
		"two files of February come in reverse order, and it is absent in March": {func(l *lender, others []string) {
			l.service("2024-02-29", "G1,45,\n"+tape(others, "0,"))
			l.service("2024-02-15", "G1,0,\n"+tape(others, "0,"))
			l.service("2024-03-31", tape(others, "0,"))
		}, "open"},
		"its date is corrected, so that a row on record ends its window": {func(l *lender, others []string) {
			l.service("2024-05-31", "G1,0,\n"+tape(others, "0,"))
			must(l.Redate(l.t.Context(), mender, registry.Redating{IDs: []string{"G1"}, Date: date("2023-11-10")}))(l.t)
		}, "good 2024-05-10"},
	} {
		t.Run(name, func(t *testing.T) {
			onBothEngines(t, func(t *testing.T, l *lender) {
				c.steps(l, l.withLoans(12)[1:])
				equal(t, "G1", l.standing("G1"), c.want)
				l.sound()
			})
		})
	}
}

func TestALagThatRestedOnARetractedClaimGoesWithIt(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		var bads []registry.Report
		for _, id := range l.withLoans(8) {
			bads = append(bads, registry.Report{ID: id, Outcome: registry.Bad, Date: date("2024-07-05")})
		}
		l.report("2024-06-30")
		wrong := l.report("2024-08-31").Event
		l.report("2024-09-30", bads...)
		equal(t, "the lag while August counts", l.status("2024-09-30").ReportLag, 2)
		l.retract(wrong)
		equal(t, "the lag without it", l.status("2024-09-30").ReportLag, 0)
		l.sound()
	})
}

func TestAClaimThatWasMadeTwiceStandsUntilBothAreRetracted(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withLoans(2)
		l.report("2024-05-31")
		first, second := l.report("2024-06-30").Event, l.report("2024-06-30").Event
		l.retract(first)
		equal(t, "by the second", l.status("2024-07-31").Complete, date("2024-06-30"))
		l.retract(second)
		equal(t, "by neither", l.status("2024-07-31").Complete, date("2024-05-31"))
	})
}

func TestARetractionWritesInStepWithItsFile(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.withLoans(200)
		all := "id,outcome,date\n" + tape(ids[1:], "good,2024-07-10")
		first := must(l.reportFile(all, "2024-07-31", registry.OutcomeOptions{}))(t).Event
		must(l.reportFile(all, "2024-08-31", registry.OutcomeOptions{}))(t)
		equal(t, "restored", l.retract(first).Restored, 199)

		one := l.say("2024-08-31", registry.Bad, false)
		rows := l.scalar("SELECT count(*) FROM outcomes")
		equal(t, "restored with one row", l.retract(one).Restored, 0)
		equal(t, "rows of outcomes", l.scalar("SELECT count(*) FROM outcomes"), rows)
		equal(t, "good loans", l.scalar("SELECT count(*) FROM v_applications WHERE outcome = 'good'"), "199")
		l.sound()
	})
}

func TestAPastViewShowsWhatHadBeenReportedByThen(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withLoans(2)
		bad := registry.Report{ID: "G1", Outcome: registry.Bad, Date: date("2024-03-15")}
		l.report("2024-05-31", bad)
		l.report("2024-03-31", bad) // it comes late, and adds no outcome
		equal(t, "bad by the end of February", l.status("2024-02-29").Months[0].Bad, 0)
		equal(t, "bad by the end of April", l.status("2024-04-30").Months[0].Bad, 1)
	})
}

// chainOutcome stores a row of outcomes under a sound event, as a build with a fault, or a later one, might.
func (l *lender) chainOutcome(outcome string) {
	db := must(record.Open(l.t.Context(), l.address))(l.t)
	defer db.Close()
	check(l.t, db.Update(l.t.Context(), l.Name(), func(w *record.Writer) error {
		at := date("2024-05-31").UnixMicro()
		w.AppendOutcome(record.Outcome{Applicant: w.Portfolio.Seq(1), At: at, Outcome: outcome, Source: "report", Folded: true})
		return w.Record(record.Event{Kind: record.KindOutcomes})
	}))
}

func TestReplayFindsAnOutcomeThatTheFactsDoNotGive(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withLoans(2)
		l.say("2024-05-31", registry.Bad, false)
		l.chainOutcome("good")
		replay := must(l.Replay(t.Context()))(t)
		equal(t, "it passes", replay.OK, false)
		const want = `application "G1" outcome good on 2024-05-31 (report) bad on 2024-05-31 (report)`
		equal(t, fmt.Sprint(replay.Differences), strings.Contains(fmt.Sprint(replay.Differences), want), true)
	})
}

func TestAnOutcomeThatThisBuildDoesNotKnowIsNeverTakenForNone(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withLoans(2)
		l.chainOutcome("sold")
		for what, err := range map[string]error{
			"a replay": errorOf(l.Replay(t.Context())),
			"a fit":    errorOf(l.Fit(t.Context(), on("2024-08-01"), "pd", registry.FitOptions{})),
			"a story":  errorOf(l.Story(t.Context(), "G1")),
			"a report": errorOf(l.ReportOutcomes(t.Context(), mender, registry.ReportScope{}, registry.Report{ID: "G1", Outcome: registry.Bad})),
		} {
			equal(t, fmt.Sprint(what, ": ", err), strings.Contains(fmt.Sprint(err), `the outcome "sold", which this build does not know`), true)
		}
	})
}
