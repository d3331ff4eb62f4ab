package registry_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

func TestMoneyIsThatOfTheLoansAtAnyGainAndLoss(t *testing.T) {
	t.Parallel()
	l := newLender(t, t.TempDir()+"/registry.db").withModels()
	rollout := l.start(func(o *registry.RolloutOptions) { o.Policy.Amount, o.Policy.Person = "income", "noise" })
	applications := l.applications(400, "2024-01-10")
	var reports []registry.Report
	var good, bad float64
	for i, d := range must(rollout.Decide(t.Context(), on("2024-01-10"), applications...))(t) {
		if d.Decision != registry.Approve {
			continue
		}
		reports = append(reports, registry.Report{ID: d.ID, Outcome: l.outcome(d.ID), Date: date("2024-02-10")})
		if amount, _ := applications[i].Attributes["income"].Float(); l.bad[d.ID] {
			bad += amount
		} else {
			good += amount
		}
	}
	equal(t, "the money before any month has matured", l.status("2024-01-31").Money, nil)
	l.report("2024-02-29", reports...)

	// Three applicants in four have applied before. They are no evidence, but their loans are money.
	usual := l.status("2024-02-29")
	equal(t, "the loans", usual.Money.Loans, int64(len(reports)))
	equal(t, "the amount lent", usual.Money.Lent, good+bad)
	equal(t, "the profit", usual.Money.Profit, good-5*bad)
	other := must(rollout.StatusWith(t.Context(), registry.StatusOptions{Date: date("2024-02-29"), Loss: 9}))(t)
	equal(t, "the profit at another loss", other.Money.Profit, good-9*bad)
	equal(t, "the economics", *other.WeighedAt, registry.Economics{Gain: 1, Loss: 9})
	equal(t, "the policy", other.Policy, usual.Policy)
	equal(t, "the cut-off", other.Arms[0].Cutoff, usual.Arms[0].Cutoff)
	equal(t, "the next step", strings.Contains(other.NextStep, "start a successor"), true)
	l.refuses(registry.ErrInvalid, "give a number", func() error {
		return errorOf(rollout.StatusWith(t.Context(), registry.StatusOptions{Gain: math.NaN()}))
	})
}

func TestAMonitoringBreachLeadsTheStatus(t *testing.T) {
	t.Parallel()
	l := newLender(t, t.TempDir()+"/registry.db").withModels()
	rollout := l.start()
	applications := l.applications(600, "2024-01-10")
	for _, a := range applications {
		income, _ := a.Attributes["income"].Float()
		a.Attributes["income"] = scorecard.Number(income + 2000)
	}
	must(rollout.Decide(t.Context(), on("2024-01-10"), applications...))(t)
	status := must(rollout.StatusWith(t.Context(), registry.StatusOptions{Date: date("2024-01-31"), Monitor: true}))(t)
	if len(status.Breaches) == 0 || status.NextStepKind != champion.StepRepair ||
		!strings.Contains(status.NextStep, "monitoring breach of pd@2") {
		t.Errorf("the next step is %q, with the breaches %v", status.NextStep, status.Breaches)
	}
}

func TestAStatusKnowsThePastFromTheFuture(t *testing.T) {
	t.Parallel()
	l := newLender(t, t.TempDir()+"/registry.db").withModels()
	rollout := l.start(func(o *registry.RolloutOptions) { o.Seed = nil })
	_, reports := l.lend(100, "2024-01-10")
	l.report("2024-02-29", reports...)
	l.lend(30, "2024-03-20")
	equal(t, "the applications by the day after the last review", l.status("2024-03-01").Applications, 100)
	must(rollout.Stop(t.Context(), on("2024-04-10")))(t)
	equal(t, "the state before it stopped", l.status("2024-04-01").State, champion.Running)

	ahead := must(rollout.Status(t.Context(), time.Now().AddDate(1, 0, 0)))(t)
	equal(t, "a year ahead", strings.Contains(ahead.NextStep, "lies in the future"), true)
	today := must(rollout.Status(t.Context(), time.Now()))(t)
	equal(t, "today", strings.Contains(today.NextStep, "future"), false)
}

func TestAnApprovalLooksAtTheEvidenceAgain(t *testing.T) {
	t.Parallel()
	l := newLender(t, t.TempDir()+"/registry.db").withModels()
	ctx := t.Context()
	rollout := l.start(func(o *registry.RolloutOptions) { o.Weights, o.Hold = champion.Even(2), true })
	_, reports := l.lend(1500, "2024-01-10")
	l.report("2024-02-29", reports...)
	must(l.Approve(ctx, on("2024-03-01"), "pd@2"))(t)
	must(l.SetRules(ctx, on("2024-03-01"), registry.RulesChange{FourEyes: registry.FourEyesStrict}))(t)
	equal(t, "the promotion waits", must(rollout.Promote(ctx, on("2024-03-01"), "pd@2", false))(t).Waiting != nil, true)

	// While it waits, a month matures in which every loan of the challenger goes bad.
	decisions, reports := l.lend(1500, "2024-03-02")
	byChallenger := map[string]bool{}
	for _, d := range decisions {
		byChallenger[d.ID] = d.Model == "pd@2"
	}
	for i := range reports {
		reports[i].Outcome = registry.Good
		if byChallenger[reports[i].ID] {
			reports[i].Outcome = registry.Bad
		}
	}
	l.report("2024-04-30", reports...)
	l.refuses(registry.ErrConflict, "the evidence no longer allows",
		func() error { return errorOf(rollout.Approve(ctx, second("2024-05-01"), 0)) })
}
