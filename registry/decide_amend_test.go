package registry_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// amendmentOf returns an application's amendment, with another income.
func amendmentOf(a registry.Application, income float64) registry.Application {
	a.Supersedes = a.ID
	a.ID += "+"
	a.Attributes = maps.Clone(a.Attributes)
	a.Attributes["income"] = scorecard.Number(income)
	return a
}

func (l *lender) decideNow(applications ...registry.Application) []registry.Decision {
	l.t.Helper()
	return must(l.Rollout("live").Decide(l.t.Context(), on("2024-01-20"), applications...))(l.t)
}

// refusesToDecide checks the code and a phrase of the error, and that nothing is written.
func (l *lender) refusesToDecide(code fault.Code, phrase string, applications ...registry.Application) {
	l.t.Helper()
	before := must(l.Checkpoint(l.t.Context()))(l.t)
	_, err := l.Rollout("live").Decide(l.t.Context(), on("2024-01-20"), applications...)
	if registry.ErrorCode(err) != string(code) || !strings.Contains(fmt.Sprint(err), phrase) {
		l.t.Errorf("got %v with the code %q, want %q and %q", err, fault.CodeOf(err), code, phrase)
	}
	equal(l.t, "the chain's head after a refusal", must(l.Checkpoint(l.t.Context()))(l.t), before)
}

func someTextSays(t *testing.T, texts []string, phrase string) {
	t.Helper()
	if !slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(text, phrase) }) {
		t.Errorf("none of %q says %q", texts, phrase)
	}
}

// safeApplicant returns one whom both arms approve.
func (l *lender) safeApplicant() registry.Application {
	a := l.applications(1, "2024-01-10")[0]
	a.Attributes["income"], a.Attributes["debt"], a.Attributes["housing"] = scorecard.Number(7000), scorecard.Number(0.3), scorecard.Category("owner")
	return a
}

// generous has both arms approve up to a p_bad of a half.
func generous(o *registry.RolloutOptions) {
	for i := range o.Arms {
		o.Arms[i].Cutoff.MaxPBad = new(0.5)
	}
}

func TestAnAmendmentKeepsItsDrawAndTheApplicantCountsOnce(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		rollout := l.withModels().start(generous, func(o *registry.RolloutOptions) { o.Policy.Control, o.Policy.ControlMaxPBad = 0.2, 0.9 })
		applications := l.applications(80, "2024-01-10")
		first := l.decideNow(applications...)
		must(rollout.SetWeights(ctx, on("2024-01-21"), []float64{0.05, 0.95}, true))(t)

		var amendments []registry.Application
		for _, a := range applications {
			amendments = append(amendments, amendmentOf(a, 3800))
		}
		second := l.decideNow(amendments...)
		var reports []registry.Report
		for i, d := range second {
			before, after := must(l.Story(ctx, first[i].ID))(t), must(l.Story(ctx, d.ID))(t)
			equal(t, "the model", d.Model, first[i].Model)
			equal(t, "the chance of that arm", d.ArmProbability, first[i].ArmProbability)
			equal(t, "the draw", after.Routing.Draw, before.Routing.Draw)
			equal(t, "the control group", after.Routing.Control, before.Routing.Control)
			equal(t, "the links", [3]string{d.Supersedes, after.Supersedes, before.SupersededBy}, [3]string{before.ID, before.ID, d.ID})
			equal(t, "what stands of the first", before.Decision, registry.Superseded)
			equal(t, "the two stories' chains", cmp.Diff(before.Amendments, after.Amendments, cmp.AllowUnexported(scorecard.Value{})), "")
			equal(t, "what changed", after.Amendments[1].Changed[0], registry.ChangedAttribute{Name: "income",
				From: applications[i].Attributes["income"], To: scorecard.Number(3800)})
			if d.Decision == registry.Approve {
				reports = append(reports, registry.Report{ID: d.ID, Outcome: registry.Bad})
			}
		}
		l.report("2024-02-29", reports...)
		status := l.status("2024-02-29")
		equal(t, "applicants, amendments, loans, bad and overdue",
			[5]int64{status.Applications, status.Amendments, status.Months[0].Loans, status.Months[0].Bad, status.Overdue},
			[5]int64{80, 80, int64(len(reports)), int64(len(reports)), 0})
		equal(t, "the traffic check", status.TrafficOK, true)
		equal(t, "loans in SQL", l.scalar("SELECT sum(financed) FROM v_applications WHERE source = 'rollout'"), fmt.Sprint(len(reports)))
		equal(t, "the links in SQL", l.scalar("SELECT count(*) FROM v_applications WHERE superseded_by = id || '+' OR supersedes || '+' = id"), "160")

		equal(t, "amendments sent again", cmp.Diff(second, l.decideNow(amendments...)), "")
		again := l.decideNow(applications[0])[0]
		equal(t, "the first sent again", [3]string{string(again.Decision), string(again.Standing), again.SupersededBy},
			[3]string{string(first[0].Decision), "superseded", second[0].ID})
		must(l.Erase(ctx, on("2024-03-01"), applications[1].ID))(t)
		l.sound()
	})
}

func TestAmendmentsThatCannotStandAreRefused(t *testing.T) {
	l := newLender(t, testenv.SQLite(t))
	l.withModels().start(generous)
	a, repaid := l.safeApplicant(), l.safeApplicant()
	amended := amendmentOf(a, 6000)
	l.refusesToDecide(fault.CodeUnknownApplication, "to supersede", amended, a)
	l.decideNow(a, amended, repaid)
	l.report("2024-02-29", registry.Report{ID: repaid.ID, Outcome: registry.Good})

	with := func(a registry.Application, id, supersedes string) registry.Application {
		a.ID, a.Supersedes = id, supersedes
		return a
	}
	l.refusesToDecide(fault.CodeAlreadySuperseded, "superseded by \""+amended.ID, with(amended, "x", a.ID))
	l.refusesToDecide(fault.CodeAlreadySuperseded, `superseded by "x"`, with(amended, "x", amended.ID), with(amended, "y", amended.ID))
	l.refusesToDecide(fault.CodeOutcomeConflict, "report its loan as open", amendmentOf(repaid, 1))
	l.refusesToDecide(fault.CodeConflict, "imported", with(amended, "x", "A00001"))
	l.refusesToDecide(fault.CodeInvalid, "itself", with(amended, "x", "x"))
	l.refusesToDecide(fault.CodeIDConflict, "as an amendment of", with(amended, amended.ID, ""))
	l.refusesToDecide(fault.CodeIDConflict, "not as an amendment", with(repaid, repaid.ID, amended.ID))
	l.refuses(registry.ErrConflict, "is superseded by", func() error { return l.Override(t.Context(), on("2024-03-01"), a.ID, registry.Approve) })
	l.sound()
}

func TestAnAmendmentNeverUndoesADeclineInSilence(t *testing.T) {
	l := newLender(t, testenv.SQLite(t))
	ctx, rollout := t.Context(), l.withModels().start(generous)
	listed, doubted := l.safeApplicant(), l.safeApplicant()
	first := l.decideNow(registry.Application{ID: listed.ID, PolicyDecline: "sanctions"}, doubted)
	check(t, l.Override(ctx, on("2024-01-20"), doubted.ID, registry.Decline))

	batch := must(rollout.DecideBatch(ctx, on("2024-01-21"), amendmentOf(listed, 7000), amendmentOf(doubted, 7000)))(t)
	someTextSays(t, batch.Decisions[0].Flags, "a policy rule had declined")
	someTextSays(t, batch.Decisions[1].Flags, "an override had declined")
	someTextSays(t, batch.Warnings[:1], "lifted a policy decline in 1 application")
	equal(t, "the model after a policy decline", batch.Decisions[0].Model, first[0].Model)
	equal(t, "the draw", must(l.Story(ctx, listed.ID+"+"))(t).Routing.Draw, must(l.Story(ctx, listed.ID))(t).Routing.Draw)
	equal(t, "applicants", l.status("2024-01-31").Applications, 2)
	l.sound()
}

func TestAnAmendmentInAnotherRolloutKeepsItsModel(t *testing.T) {
	l := newLender(t, testenv.SQLite(t))
	ctx := t.Context()
	l.withModels().start()
	applications := l.applications(30, "2024-01-10")
	first := l.decideNow(applications...)
	next := l.Rollout("next")
	must(next.Start(ctx, on("2024-01-21"), registry.RolloutOptions{Policy: champion.DefaultPolicy(1, 5), Arms: arms("pd@2", "pd@1")}))(t)
	for i, a := range applications {
		equal(t, "the model", must(next.Decide(ctx, on("2024-01-22"), amendmentOf(a, 6000)))(t)[0].Model, first[i].Model)
	}
	equal(t, "evidence in the second rollout", must(next.Status(ctx, date("2024-01-31")))(t).Applications, 0)
	equal(t, "loans left in the first", l.status("2024-01-31").Months[0].Loans, 0)
	l.sound()
}

func csvWithSupersedes(applications []registry.Application) string {
	text := featureHeader + ",amends\n"
	for _, a := range applications {
		text += csvRow(a) + "," + a.Supersedes + "\n"
	}
	return text
}

func (l *lender) decideAmendments(applications []registry.Application) (answers []registry.Decision, err error) {
	options := registry.DecideOptions{Supersedes: "amends"}
	_, err = l.Rollout("live").DecideFile(l.t.Context(), on("2024-01-20"), file(csvWithSupersedes(applications)), options, func(d registry.Decision) error {
		answers = append(answers, d)
		return nil
	})
	return answers, err
}

func TestAFileAmendsAsCallsDo(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		twin := newLender(t, testenv.SQLite(t))
		twin.withModels().start()
		l.withModels().start()
		all := l.applications(40, "2024-01-10")
		for i := range 60 { // of applications on record, of earlier rows, and of amendments
			all = append(all, amendmentOf(all[i], float64(3000+70*i)))
		}
		all = append(all, all[50])
		l.decideNow(all[:20]...)
		twin.decideNow(all[:20]...)
		l.registry.SetPartRows(15)
		byFile := must(l.decideAmendments(all[10:]))(t)
		equal(t, "a file against a call", cmp.Diff(twin.decideNow(all[10:]...), byFile), "")
		equal(t, "the file sent again", cmp.Diff(byFile, must(l.decideAmendments(all[10:]))(t)), "")
		l.refuses(registry.ErrConflict, "line 2: application", func() error {
			another := amendmentOf(all[0], 1)
			another.ID = "another"
			return errorOf(l.decideAmendments([]registry.Application{another}))
		})
		l.sound()
	})
}

func TestAmendmentsBesideABatch(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withModels().start(generous)
		var loans, amendments []registry.Application
		var reports []registry.Report
		for i := range 12 {
			loans = append(loans, l.safeApplicant())
			amendments = append(amendments, amendmentOf(loans[i], 7100))
			reports = append(reports, registry.Report{ID: loans[i].ID, Outcome: registry.Good})
		}
		l.decideNow(loans...)
		l.registry.SetPartRows(2)

		// A caller amends what the file has amended in a part that does not count yet.
		rival := amendments[0]
		rival.ID = "rival"
		l.afterPart(1, func() error { return errorOf(l.Rollout("live").Decide(t.Context(), on("2024-01-20"), rival)) })
		_, err := l.decideAmendments(amendments[:6])
		equal(t, "the file's refusal", fault.CodeOf(err), fault.CodeAlreadySuperseded)
		l.sound()

		// A caller amends a loan whose outcome is being written. The outcome then goes to the amendment.
		l.afterPart(1, func() error { return errorOf(l.Rollout("live").Decide(t.Context(), on("2024-01-20"), amendments[6])) })
		l.report("2024-02-29", reports[6:]...)
		equal(t, "the amendment's outcome", must(l.Story(t.Context(), amendments[6].ID))(t).Outcome, registry.Good)
		l.sound()
	})
}

func TestAMistypedAmountIsFlaggedAndCanBeCorrected(t *testing.T) {
	l := newLender(t, testenv.SQLite(t))
	ctx := t.Context()
	rollout := l.withModels().start(func(o *registry.RolloutOptions) { o.Policy.Amount = "income" })
	decisions, reports := l.lend(400, "2024-01-10")
	for _, d := range decisions {
		equal(t, "flags on a usual amount", len(d.Flags), 0)
	}
	l.report("2024-02-29", reports...)
	width := func() float64 {
		lift := l.status("2024-02-29").Arms[1].Lift
		return lift.High - lift.Low
	}
	before := width()

	typo := l.safeApplicant()
	typo.Attributes["income"], typo.Attributes["housing"] = scorecard.Number(50_000_000), scorecard.Category("rent")
	batch := must(rollout.DecideBatch(ctx, on("2024-01-10"), typo))(t)
	someTextSays(t, batch.Decisions[0].Flags, "amount: far above")
	someTextSays(t, batch.Warnings, "correct a mistyped one with an amendment")
	if width() < 3*before {
		t.Fatal("the arms agree on the mistyped application, so this tests nothing")
	}
	l.decideNow(amendmentOf(typo, 5000))
	if after := width(); after > 1.05*before {
		t.Errorf("the interval is %g wide after the correction, and was %g before the slip", after, before)
	}
	l.sound()
}

func TestALoanWithAnOutcomeIsAmendedAsTheRefusalSays(t *testing.T) {
	l := newLender(t, testenv.SQLite(t))
	l.withModels().start(generous, func(o *registry.RolloutOptions) { o.Policy.Amount = "income" })
	a := l.safeApplicant()
	l.decideNow(a)
	l.report("2024-02-29", registry.Report{ID: a.ID, Outcome: registry.Bad})
	l.report("2024-02-29", registry.Report{ID: a.ID, Outcome: registry.OpenLoan})
	someTextSays(t, l.decideNow(amendmentOf(a, 7500))[0].Flags, "reported as a booked loan")
	l.report("2024-03-31", registry.Report{ID: a.ID, Outcome: registry.Bad, Date: date("2024-02-10")})
	equal(t, "the amendment's outcome, reported under the first id", must(l.Story(t.Context(), a.ID+"+"))(t).Outcome, registry.Bad)
	equal(t, "the loss", *l.status("2024-03-31").Arms[0].Value, -5*7500)
	l.sound()
}

func TestThatASupersededOfferLapsedSaysNothingOfItsAmendment(t *testing.T) {
	l := newLender(t, testenv.SQLite(t))
	l.withModels().start(generous)
	a := l.safeApplicant()
	l.decideNow(a)
	l.decideNow(amendmentOf(a, 7500))
	l.report("2024-02-29", registry.Report{ID: a.ID + "+", Outcome: registry.Bad})
	l.report("2024-03-31", registry.Report{ID: a.ID, Outcome: registry.NotTakenUp})
	equal(t, "the amendment's outcome", must(l.Story(t.Context(), a.ID+"+"))(t).Outcome, registry.Bad)
	l.sound()
}
