package registry_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// The tests of this file are of places where two features of the record meet.

func (l *lender) importText(text string, options registry.ImportOptions) int64 {
	l.t.Helper()
	return must(l.Import(l.t.Context(), modeller, file(text), options))(l.t).Event
}

func TestRetentionTakesTheRetractedCopiesOfAnApplicationWithIt(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		// Without its dates, the first import is of the day of its writing.
		history := "id,date,income,outcome\nold,2015-01-01,10,bad\nopen,2015-01-01,20,open\nyoung,2023-01-01,30,good\n"
		options := registry.ImportOptions{ID: "id", Outcome: "outcome", Bad: []string{"bad"}, Open: []string{"open"}, Drop: []string{"date"}}
		l.retract(l.importText(history, options))
		options.Date, options.Drop = "date", nil
		l.retract(l.importText(strings.ReplaceAll(history, "2023", "2013"), options))
		l.importText(history, options)

		erasure := must(l.EraseMany(t.Context(), mender, registry.ErasureRequest{Before: date("2020-01-01")}))(t)
		equal(t, "the erasure of one application and of two misdated copies", erasure, registry.Erasure{Erased: 3, Kept: 1})
		for id, want := range map[string]string{"old": "0", "open": "2", "young": "2"} {
			equal(t, "rows that name "+id, l.scalar("SELECT count(*) FROM applicants WHERE id = '"+id+"'"), want)
		}
		equal(t, "applications that keep their id", l.scalar("SELECT count(id) FROM v_applications"), "2")
		l.sound()
	})
}

func TestALoanThatIsRetractedAndSentAgainIsStillOneThatItsVersionLearntFrom(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		history := l.history(600, "2022-06-15")
		first := l.importText(history, historyOptions)
		model := l.fit(modeller, "income", "debt").Label()
		evaluate := func(heldOut bool) registry.ModelEvaluation {
			return must(l.Evaluate(t.Context(), modeller, []string{model}, registry.EvaluateOptions{HeldOut: heldOut}))(t).Models[0]
		}
		seen, heldOut := evaluate(false).SeenRows, evaluate(true).Rows
		equal(t, "loans seen and held out", fmt.Sprint(seen+heldOut, seen > heldOut), "480 true")
		l.retract(first)
		l.importText(history, historyOptions)
		equal(t, "loans seen", evaluate(false).SeenRows, seen)
		equal(t, "loans held out", evaluate(true).Rows, heldOut)

		lineage := func(model string) string {
			return fmt.Sprint(column(must(l.Query(t.Context(), "model-lineage", map[string]string{"model": model}))(t), "step"))
		}
		equal(t, "the lineage of the version before", lineage(model), "[data fit data retracted]")
		equal(t, "the lineage of a version after", lineage(l.fit(modeller, "income").Label()), "[data fit]")
	})
}

func TestFeaturesGoWithTheLastRetractedFileThatHadThem(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		options := registry.ImportOptions{ID: "id", Outcome: "outcome", Bad: []string{"bad"}}
		l.importText("id,income,outcome\nA,10,bad\n", options)
		coded := options
		coded.SpecialByColumn = map[string][]float64{"INCOME": {-9}}
		first := l.importText("id,income,zip,outcome\nB,-9,1010,bad\n", coded)
		second := l.importText("id,income,zip,outcome\nC,-9,2020,bad\n", coded)
		special := func() string {
			return l.scalar("SELECT special FROM features WHERE name = 'income' ORDER BY seq DESC LIMIT 1")
		}
		equal(t, "features that go with the first file", fmt.Sprint(l.retract(first).Features), "[]")
		equal(t, "special codes while the second counts", special(), "[-9]")
		equal(t, "features that go with the second file", fmt.Sprint(l.retract(second).Features), "[zip]")
		equal(t, "special codes afterwards", special(), "[]")

		options.Categorical = []string{"zip"}
		l.importText("id,income,zip,outcome\nB,-9,1010,bad\n", options)
		stray := l.importText("id,stray,outcome\nD,1,bad\n", registry.ImportOptions{ID: "id", Outcome: "outcome", Bad: []string{"bad"}})
		equal(t, "features that go with an unrelated file", fmt.Sprint(l.retract(stray).Features), "[stray]")
		l.sound()
	})
}

func TestAProtectedAttributeIsStillStoredAfterItsImportIsRetracted(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		l.withModels()
		added := l.importText("id,sex\nA00001,f\nA00002,m\n", registry.ImportOptions{ID: "id", AddColumns: true})
		must(l.SetRules(ctx, modeller, registry.RulesChange{Protected: []string{"sex"}}))(t)
		rollout := l.start()
		l.retract(added)
		application := l.applications(1, "2024-01-10")[0]
		application.Attributes["sex"] = scorecard.Category("f")
		must(rollout.Decide(ctx, on("2024-01-10"), application))(t)
		equal(t, "the stored attribute", must(l.Story(ctx, application.ID))(t).Attributes["sex"].String(), "f")
	})
}

func TestRetractingAddedColumnsNamesTheLaterFilesThatMayHaveRepeatedThem(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.importText(l.history(10, "2022-06-15"), historyOptions)
		adding := registry.ImportOptions{ID: "id", AddColumns: true}
		first := l.importText("id,bureau\nA00001,700\n", adding)
		l.importText(l.history(10, "2022-07-15"), historyOptions)
		both := "id,bureau\nA00001,700\nA00002,640\n"
		second := l.importText(both, adding)
		warnsOf(t, l.retract(first).Warnings, fmt.Sprintf("(events [%d]) repeated", second))
		l.importText(both, adding)
		equal(t, "values once it is sent again", l.scalar("SELECT count(*) FROM v_attributes WHERE added = 1"), "2")
	})
}

// Release 1 wrote this registry. Event 2 reported A1 bad, and event 3 repeated that and added A2.
func TestRetractingOutcomesOfRelease1NamesTheLaterFilesThatMayHaveRepeatedThem(t *testing.T) {
	t.Parallel()
	packed := must(gzip.NewReader(bytes.NewReader(must(os.ReadFile("testdata/format-1-repeated-report.sqlite.gz"))(t))))(t)
	path := testenv.SQLite(t)
	check(t, os.WriteFile(path, must(io.ReadAll(packed))(t), 0o600))
	l := newLender(t, path)
	warnsOf(t, l.retract(2).Warnings, "(events [3]) repeated")
	equal(t, "the repeated report", l.standing("A1"), "open")
	must(l.reportFile("id,outcome,date\nA1,bad,2024-03-01\nA2,bad,2024-04-01\n", "2024-04-30", registry.OutcomeOptions{}))(t)
	equal(t, "once it is sent again", l.standing("A1"), "bad 2024-03-01")
	equal(t, "warnings of a file that this release repeated", len(l.retract(3).Warnings), 0)
	equal(t, "the report that this release saw repeated", l.standing("A2"), "bad 2024-04-01")
	l.sound()
}

func TestAnErasedLoanKeepsItsInferredOutcomeThroughOtherRetractions(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.approvedIDs()
		walked, booked := ids[0], ids[1:]
		march, april := l.service("2024-03-31", tape(booked, "0,")), l.service("2024-04-30", tape(booked, "0,"))
		l.retract(march.Event)
		equal(t, "by April's file alone", l.standing(walked), "not-taken-up 2024-04-30")
		must(l.Erase(t.Context(), mender, walked))(t)

		l.retract(l.report("2024-05-05", registry.Report{ID: booked[0], Outcome: registry.Bad}).Event)
		l.retract(l.service("2024-05-31", tape(booked, "0,")).Event)
		equal(t, "not taken up", l.status("2024-05-31").NotTakenUp, 1)

		warnsOf(t, l.retract(april.Event).Warnings, "1 erased loan goes for good")
		equal(t, "not taken up without any file", l.status("2024-05-31").NotTakenUp, 0)
		l.sound()
	})
}

func TestARetractionGivesNoResultToAnApplicationDeclinedSince(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.approvedIDs()
		l.report("2024-02-29", registry.Report{ID: ids[0], Outcome: registry.Bad})
		reopening := l.report("2024-03-31", registry.Report{ID: ids[0], Outcome: registry.OpenLoan})
		check(t, l.Override(t.Context(), on("2024-04-01"), ids[0], registry.Decline))
		warnsOf(t, l.retract(reopening.Event).Warnings, "1 application that an override has declined since")
		equal(t, "its outcome", l.standing(ids[0]), "open")
		l.retract(l.report("2024-04-30", registry.Report{ID: ids[1], Outcome: registry.Bad}).Event)
		equal(t, "its outcome after another retraction", l.standing(ids[0]), "open")
		check(t, l.Override(t.Context(), on("2024-05-01"), ids[0], registry.Approve))
		l.sound()
	})
}

func TestTheReasonForASetOfOverridesKeepsNoID(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.importText(l.history(10, "2022-06-15"), historyOptions)
		by := registry.By{Actor: "underwriter", Reason: "A00005 appealed"}
		must(l.OverrideAll(t.Context(), by, registry.Override{ID: "A00005", Decision: registry.Approve}))(t)
		equal(t, "the reason on record", l.scalar("SELECT reason FROM v_events WHERE kind = 'override'"), "applicant #6 appealed")
	})
}

func TestADateIsNotCorrectedUnderAnOutcomeThatRestsOnTheOldWindow(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.approvedIDs()
		good, bad := ids[0], ids[1]
		l.service("2024-05-31", good+",0,\n"+bad+",45,\n", partial)
		redate := func(id, day string) error {
			return errorOf(l.Redate(t.Context(), mender, registry.Redating{IDs: []string{id}, Date: date(day)}))
		}
		l.refuses(registry.ErrConflict, "first report the loan as open", func() error { return redate(good, "2024-04-10") })
		l.refuses(registry.ErrConflict, "first report the loan as open", func() error { return redate(bad, "2023-12-10") })
		check(t, redate(good, "2024-01-20"))
		check(t, redate(bad, "2024-04-10"))

		l.report("2024-06-05", registry.Report{ID: good, Outcome: registry.OpenLoan})
		check(t, redate(good, "2024-04-10"))
		l.service("2024-08-31", good+",0,\n", partial)
		equal(t, "by its new window", l.standing(good), "good 2024-08-10")
		l.sound()
	})
}

func TestAPastStatusCountsPolicyDeclinesAsItDidThen(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		rollout := l.withModels().start()
		applications := l.applications(20, "2024-01-10")
		applications[0].PolicyDecline = "under age"
		must(rollout.Decide(t.Context(), on("2024-01-10"), applications...))(t)
		equal(t, "policy declines then", l.status("2024-01-31").PolicyDeclined, 1)
		_, reports := l.lend(200, "2024-02-10")
		l.report("2024-03-31", reports...)
		past := l.status("2024-01-31")
		equal(t, "applications and policy declines in hindsight", fmt.Sprint(past.Applications, past.PolicyDeclined), "19 1")
	})
}

func TestARestoreNamesAnErasedIDOnceHoweverOftenItWasSent(t *testing.T) {
	t.Parallel()
	ctx, folder := t.Context(), t.TempDir()
	l, backup := newLender(t, folder+"/registry.db"), folder+"/backup.db"
	history := l.history(10, "2022-06-15")
	l.retract(l.importText(history, historyOptions))
	l.importText(history, historyOptions)
	check(t, l.registry.Backup(ctx, backup))
	must(l.Erase(ctx, mender, "A00001"))(t)
	check(t, l.registry.Close())
	if back := must(registry.Restore(ctx, backup, l.address))(t).Since.Erased[l.Name()]; !slices.Equal(back, []string{"A00001"}) {
		t.Errorf("the ids that are back: %q", back)
	}
}

func TestSomeoneErasedDoesNotComeBackWithARetractedFile(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, history := t.Context(), l.history(10, "2022-06-15")
		first := l.importText(history, historyOptions)
		must(l.Erase(ctx, mender, "A00001"))(t)
		l.retract(first)
		must(l.Erase(ctx, mender, "A00002"))(t)
		again := must(l.Import(ctx, modeller, file(history), historyOptions))(t)
		equal(t, "applications added", again.Added, 8)
		warnsOf(t, again.Warnings, "2 applications erased since")
		equal(t, "rows that name them", l.scalar("SELECT count(*) FROM applicants WHERE id IN ('A00001', 'A00002')"), "0")
		l.sound()
	})
}
