package server

import (
	"encoding/hex"
	"encoding/json"
	"net/url"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

const decide = "POST " + spring + "/decisions"

// TestScenarios plays one story, in which every route must succeed at least once.
func TestScenarios(t *testing.T) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		f := newFixture(t, address, Options{})
		t.Run("service", f.service)
		t.Run("decisions", f.decisions)
		t.Run("outcomes", f.outcomes)
		t.Run("corrections", f.corrections)
		t.Run("models", f.models)
		t.Run("runs", f.runs)
		t.Run("four eyes", f.fourEyes)
		t.Run("rollouts", f.rollouts)
		t.Run("audit", f.audit)
		t.Run("paging", f.paging)
		t.Run("evaluations", f.evaluations)
		t.Run("governance", f.governance)
		fresh := newFixture(t, testenv.SQLite(t), Options{})
		t.Run("routine", fresh.routine)
		for pattern := range f.operations() {
			if !f.succeeded[pattern] && !fresh.succeeded[pattern] {
				t.Errorf("no scenario succeeds with %s", pattern)
			}
		}
	})
}

func (f *fixture) service(t *testing.T) {
	f.play(t, []step{
		{"", "GET /healthz", "", 200, has("status=ok")},
		{"", "GET /readyz", "", 200, has("status=ok")},
		{"", "GET /metrics", "", 200, has(`~scorebook_http_requests_total{route="GET /healthz",status="200"} 1`)},
		{"", "GET /openapi.json", "", 200, has("openapi=3.1.0", "components.schemas.ApplicationRequest.required=[\"id\",\"attributes\"]")},
		{"", "GET /openapi.yaml", "", 200, has("~operationId: decide")},
		{"decider", "GET /v1/token", "", 200, has("name=decider", "role=decider")},
		{"reader", "GET /v1/portfolios", "", 200, has(`items=["default"]`)},
		{"reader", "GET " + home, "", 200, has("applicants=600", "versions=2")},
		{"reader", "GET /v1/portfolios/cards", "", 404, has("detail~no portfolio")},
		{"", "GET /v1/nothing", "", 404, has("detail~/openapi.json")},
		{"", "GET /v1", "", 404, nil},
		{"", "GET /docs", "", 404, nil},
		{"reader", "GET " + home + "/applications/x/../h1", "", 404, nil},
		{"", "POST /healthz", "", 405, has("detail~GET")},
		{"decider", "GET " + spring + "/decisions", "", 405, has("detail~POST")},
		{"reader", "GET " + home + "/models?limt=3", "", 422, has("detail=the parameter `limt`: unknown query parameter")},
	}...)
}

func (f *fixture) decisions(t *testing.T) {
	first := f.ask(t, "decider", decide, application("A-1", goodRisk))
	var got registry.Decision
	check(t, json.Unmarshal([]byte(first.body), &got))
	p := f.registry.Portfolio("")
	if stored := must(p.Story(t.Context(), "A-1"))(t); !cmp.Equal(got, stored.Routing.Decision) || got.Decision != registry.Approve {
		t.Errorf("answered %+v, and stored %+v", got, stored.Routing.Decision)
	}
	scored := must(p.Score(t.Context(), "pd@1", registry.Application{Attributes: map[string]scorecard.Value{
		"income": scorecard.Number(600), "housing": scorecard.Category("rent")}}))(t)
	score := string(must(json.Marshal(scored[0].Score))(t))

	f.play(t, []step{
		{"decider", decide, application("A-1", goodRisk), 200, has("~" + first.body)},
		{"decider", decide, application("A-1", badRisk), 409, has("detail~another")},
		{"decider", decide, application("A-1", strings.Replace(goodRisk, branchA, branchB, 1)), 409, has("detail~branch")},
		{"reader", "GET " + home + "/applications/A-1", "", 200, has("attributes.branch="+branchA, "steps.0.actor=decider")},
		{"decider", decide, application("h1", goodRisk), 409, has("detail~imported")},
		{"decider", decide, application("D-1", badRisk), 200, has("decision=decline", "reasons.0=income")},
		{"decider", decide, `{"id": 12345678901234567891, "attributes": ` + goodRisk + `}`, 200, has("id=12345678901234567891")},
		{"decider", decide, `{"id": "rich", "attributes": {"income": 12345678901234567891, "housing": "boat"}}`, 200, has("decision=approve", "flags.0~housing")},
		{"decider", decide, `{"id": "2024/07 ü?#%", "date": "2024-07-03", "attributes": ` + goodRisk + `}`, 200, nil},
		{"reader", "GET " + home + "/applications/" + url.PathEscape("2024/07 ü?#%"), "", 200, has("id=2024/07 ü?#%", "date=2024-07-03T00:00:00Z")},
		{"decider", decide, application("..", goodRisk), 200, nil},
		{"reader", "GET " + home + "/applications/%2E%2E", "", 200, has("id=..")},
		{"reader", "GET " + home + "/applications/%00", "", 422, nil},
		{"decider", "POST " + home + "/rollouts/autumn/decisions", application("A-2", goodRisk), 404, has("detail~autumn")},
		{"decider", "POST " + home + "/rollouts/%FF/decisions", application("A-2", goodRisk), 422, nil},

		{"decider", decide + "/batch", batch("B-", 3, goodRisk, `, "reason": "overnight"`), 200, has("decisions.#=3", "decisions.2.id=B-2")},
		{"decider", decide + "/batch", `{"applications": []}`, 200, has("decisions=[]")},
		{"decider", decide + "/batch", `{}`, 422, has("detail~applications")},
		{"decider", decide + "/batch", `{"applications": [` + application("C-1", goodRisk) + "," + application("A-1", badRisk) + `]}`, 409, nil},
		{"reader", "GET " + home + "/applications/C-1", "", 404, nil},

		{"reader", "POST " + home + "/models/pd@1/scores", `{"attributes": ` + badRisk + `}`, 200, has("score=" + score)},
		{"reader", "POST " + home + "/models/pd@1/scores/batch", batch("S-", 2, badRisk, ""), 200, has("scores.1.score="+score, "scores.1.id=S-1")},
		{"reader", "POST " + home + "/models/pd@9/scores", `{"attributes": ` + badRisk + `}`, 404, nil},
		{"reader", "GET " + home + "/applications/S-1", "", 404, nil},
	}...)
}

func (f *fixture) outcomes(t *testing.T) {
	const report = "POST " + home + "/outcomes"
	f.play(t, []step{
		{"decider", report, `{"outcomes": [{"id": "A-1", "outcome": "bad"}, {"id": "B-0", "outcome": "not-taken-up"}]}`, 200, has("recorded=2", "rollouts.0.name=spring")},
		{"decider", report, `{"outcomes": [{"id": "A-1", "outcome": "bad"}]}`, 200, has("recorded=0")},
		{"decider", report, `{"outcomes": [{"id": "B-1", "outcome": "good"}, {"id": "nobody", "outcome": "bad"}]}`, 404, has("detail~nobody")},
		{"reader", "GET " + home + "/applications/B-1", "", 200, has("outcome=null")},
		{"decider", report, `{"outcomes": [{"id": "B-1", "outcome": "late"}]}`, 422, has("detail~late")},
		{"decider", report, `{"outcomes": [], "as_of": "2190-01-01"}`, 422, has("detail~`as_of`")},
		{"decider", report, ``, 422, has("detail~outcomes")},
		{"decider", report, `{"outcomes": [{"id": "D-1", "outcome": "good"}]}`, 409, has("detail~declined")},
		{"approver", "POST " + home + "/applications/D-1/override", `{"decision": "approve"}`, 422, has("detail~`reason`")},
		{"approver", "POST " + home + "/applications/D-1/override", `{"decision": "approve", "reason": "guarantor"}`, 200, has("decision=approve")},
		{"approver", "POST " + home + "/overrides", `{"overrides": [{"id": "D-1", "decision": "approve"}], "reason": "again"}`, 200, has("unchanged=1")},
		{"reader", "GET " + home + "/applications/D-1", "", 200, has("decision=approve", "steps.1.actor=approver", "steps.1.reason=guarantor")},
	}...)
}

func (f *fixture) corrections(t *testing.T) {
	event := f.ask(t, "decider", "POST "+home+"/outcomes", `{"outcomes": [{"id": "B-2", "outcome": "bad"}], "partial": true}`).at("event")
	retract, redate := "POST "+home+"/events/"+event+"/retract", "POST "+home+"/applications/B-2/redate"
	f.play(t, []step{
		{"approver", retract, `{"dry_run": true}`, 200, has("event=0", "outcomes=1")},
		{"approver", retract, `{}`, 422, has("detail~`reason`")},
		{"approver", retract, `{"reason": "the wrong loan"}`, 200, has("retracted.event="+event, "rollouts.0.name=spring")},
		{"approver", retract, `{"reason": "the wrong loan"}`, 409, has("detail~already retracted")},
		{"approver", "POST " + home + "/events/last/retract", `{}`, 404, nil},
		{"approver", redate, `{"reason": "mistyped"}`, 422, has("detail~`date`")},
		{"approver", redate, `{"date": "2024-07-04", "reason": "mistyped"}`, 200, has("applications=1")},
		{"reader", "GET " + home + "/applications/B-2", "", 200, has("outcome=null", "date=2024-07-04T00:00:00Z", "steps.1.source=redate")},
	}...)
}

func (f *fixture) models(t *testing.T) {
	const models = home + "/models"
	digest := f.ask(t, "reader", "GET "+models+"/pd@1", "").at("digest")
	f.play(t, []step{
		{"reader", "GET " + models, "", 200, has("items.#=2", "items.0.digest="+digest)},
		{"reader", "GET " + models + "/pd", "", 200, has("version=2", "card.features.#=2")},
		{"reader", "GET " + models + "/pd@1/diff/pd@2?min_score=0&examples=0", "", 200, has("a=pd@1", "swap_in.applicants=0", "cutoff_a~>= 0")},
		{"reader", "GET " + models + "/pd@1/diff/pd@2?to=2020-01-31", "", 200, has("applicants=50")},
		{"reader", "GET " + models + "/pd@1/diff/pd@2?min_score=NaN", "", 422, has("~not a number")},
		{"reader", "GET " + models + "/pd@1/reproduction", "", 200, has("identical=true")},
		{"reader", "GET " + models + "/pd@1/export?format=sql", "", 200, has("~CASE")},
		{"reader", "GET " + models + "/pd@1/export?format=pdf", "", 422, nil},
		{"modeller", "POST " + models + "/copy/import?reason=move", f.ask(t, "reader", "GET "+models+"/pd@1/export", "").body, 201,
			has("digest="+digest, "actor=modeller", "reason=move")},
		{"modeller", "POST " + models + "/copy/import", f.ask(t, "reader", "GET "+models+"/pd@1/export?format=csv", "").body, 201, has("version=2", "digest="+digest)},
		{"modeller", "POST " + models + "/copy/import", "no card", 422, nil},
		{"reader", "GET " + models + "/copy", "", 200, has("report=null")},
		{"modeller", "POST " + models + "/quick/fit", "", 201, has("versions.0.strategy=ignore")},
		{"reader", "GET " + models + "/quick", "", 200, has("origin.parameters.holdout=0.2", "origin.seed=1")},
		{"modeller", "POST " + models + "/quick/fit", `{"holdout": 0, "seed": 7, "features": ["income"], "to": "2020-06-30"}`, 201, has("sample.rows=300")},
		{"reader", "GET " + models + "/quick", "", 200, has("origin.parameters.holdout=0", "origin.seed=7", "card.features.#=1")},
		{"modeller", "POST " + models + "/quick/fit", `{"max_bins": 99}`, 422, has("detail~`max_bins` 99")},
		{"modeller", "POST " + models + "/quick/fit", `{"max_bins": "few"}`, 422, has("detail=`max_bins` must be a whole number, not this string")},
		{"reader", "GET " + home + "/runs", "", 200, has("items.#=6", "items.2.kind=model-import")},

		{"modeller", "POST " + models + "/copy@1/notes", `{"text": "from the old system"}`, 200, has("marks.0.text=from the old system")},
		{"modeller", "PUT " + models + "/copy@1/tags/region=a%2Fb", "", 200, has(`tags=["region=a/b"]`)},
		{"modeller", "DELETE " + models + "/copy@1/tags/region=a%2Fb", "", 200, has("tags=[]")},
		{"modeller", "PUT " + models + "/copy@1/aliases/next", "", 200, has(`aliases=["next"]`)},
		{"reader", "GET " + models + "/copy@next", "", 200, has("version=1")},
		{"approver", "POST " + models + "/copy@1/retire", "", 409, has("detail~alias")},
		{"modeller", "DELETE " + models + "/copy@1/aliases/next", "", 422, nil},
		{"modeller", "DELETE " + models + "/copy/aliases/next?reason=done", "", 200, has("removed=copy@next")},
		{"approver", "POST " + models + "/copy@1/retire", "", 200, has("status=retired")},
		{"modeller", "PUT " + models + "/copy@2/aliases/%63hampion", "", 403, nil},
		{"modeller", "PUT " + models + "/copy@2/aliases/Champion", "", 403, nil},
		{"approver", "PUT " + models + "/copy@2/aliases/champion", "", 200, has(`aliases=["champion"]`)},
		{"approver", "DELETE " + models + "/copy/aliases/champion", "", 200, nil},
	}...)
}

func (f *fixture) runs(t *testing.T) {
	p := f.registry.Portfolio("")
	must(p.RunExperiment(t.Context(), admin, "trial", registry.ExperimentOptions{ExperimentOptions: fitting.ExperimentOptions{
		Options: fitting.Options{Strategies: []string{"ignore"}}, Acceptance: []float64{0.8}, Folds: 2, Repeats: 1}}))(t)
	plan := champion.DefaultPlan(champion.EqualWorld)
	plan.Runs, plan.Months, plan.Applications = 2, 14, 100
	must(p.Simulate(t.Context(), admin, registry.SimulateOptions{Plan: plan}))(t)
	f.play(t, []step{
		{"reader", "GET " + home + "/experiments/7", "", 200, has("run=7", "figures.0.series=oracle")},
		{"reader", "GET " + home + "/simulations/8", "", 200, has("run=8")},
		{"reader", "GET " + home + "/simulations/7", "", 404, nil},
		{"reader", "GET " + home + "/experiments/last", "", 404, has("detail~number")},
	}...)
}

func (f *fixture) fourEyes(t *testing.T) {
	const start = `{"name": "checked", "champion": {"model": "own@1"}, "challengers": [{"model": "own@1", "cutoff": {"max_p_bad": 0.1}}], "policy": {"gain": 1, "loss": 5}}`
	p := f.registry.Portfolio("")
	must(p.SetRules(t.Context(), admin, registry.RulesChange{FourEyes: registry.FourEyesOn}))(t)
	f.addToken(t, "ana", registry.Modeller, "")
	f.play(t, []step{
		{"ana", "POST " + home + "/models/own/fit", "", 201, nil},
		{"ana", "POST " + home + "/models/own@1/approve", "", 403, nil},
		{"approver", "POST " + home + "/rollouts", start, 409, has("detail~four-eyes")},
		{"approver", "PUT " + home + "/models/own@1/aliases/champion", "", 409, has("detail~four-eyes")},
	}...)
	check(t, f.registry.RevokeToken(t.Context(), admin, "ana"))
	f.addToken(t, "Ana", registry.Approver, "")
	f.play(t, []step{
		{"Ana", "POST " + home + "/models/own@1/approve", "", 409, has("detail~four-eyes")},
		{"Ana", "POST " + home + "/models/own@1/approve", `{"actor": "ben"}`, 422, has("detail~actor")},
		{"approver", "POST " + home + "/models/own@1/approve", `{"reason": "validated"}`, 200, has("status=approved", "marks.0.actor=approver")},
		{"approver", "POST " + home + "/rollouts", start, 201, has("state=running")},
	}...)
	must(p.SetRules(t.Context(), admin, registry.RulesChange{FourEyes: registry.FourEyesOff}))(t)
}

func (f *fixture) rollouts(t *testing.T) {
	const trial, start = home + "/rollouts/trial", `{"name": "trial", "champion": {"model": "pd@1"}, "challengers": [{"model": "pd@2"}], `
	f.play(t, []step{
		{"approver", "POST " + home + "/rollouts", start + `"policy": {"gain": 1}}`, 422, has("detail~loss")},
		{"approver", "POST " + home + "/rollouts", start + `"policy": {"gain": 1, "los": 5}}`, 422, has("detail~los")},
		{"approver", "POST " + home + "/rollouts", start + `"policy": {"gain": 1, "loss": 5}, "seed": 1}`, 422, has("detail~seed")},
		{"approver", "POST " + home + "/rollouts", start + `"shadows": [{"model": "copy@2"}], "weights": [], "policy": {"gain": 1, "loss": 5, "max_step": 0.1}, "at": "2024-01-01"}`, 201,
			has("arms.0.weight=0.5", "arms.2.role=shadow", "policy.window=12", "policy.max_step=0.1", "at=2024-01-01T00:00:00Z")},
		{"reader", "GET " + home + "/rollouts", "", 200, has("items.#=3", "items.2.name=trial")},
		{"approver", "POST " + trial + "/weights", `{"weights": [0.6, 0.4]}`, 200, has("arms.1.weight=0.4")},
		{"approver", "POST " + trial + "/weights", `{}`, 422, has("detail~weights")},
		{"approver", "POST " + trial + "/add", `{"model": "quick@1", "weight": 0.2}`, 200, has("arms.3.weight=0.2")},
		{"approver", "POST " + trial + "/hold", `{"model": "quick@1", "weight": 0.15}`, 200, has("arms.3.weight=0.15", "arms.3.held=true")},
		{"approver", "POST " + trial + "/release", `{"model": "quick@1"}`, 200, has("arms.3.held=null")},
		{"approver", "POST " + trial + "/cap", `{"model": "quick@1"}`, 422, has("detail~weight")},
		{"approver", "POST " + trial + "/cap", `{"model": "quick@1", "weight": 0.1}`, 200, has("arms.3.cap=0.1")},
		{"approver", "POST " + trial + "/drop", `{"model": "quick@1"}`, 200, has("arms.3.weight=0")},
		{"approver", "POST " + trial + "/pause", `{"reason": "bureau outage"}`, 200, has("state=paused", "reason=bureau outage", "actor=approver")},
		{"decider", "POST " + trial + "/decisions", application("P-1", goodRisk), 200, has("model=pd@1", "arm_probability=1")},
		{"approver", "POST " + trial + "/resume", "", 200, has("state=running")},
		{"approver", "POST " + trial + "/set", `{"policy": {"max_approval_rate": 0.1}}`, 200, has("policy.max_approval_rate=0.1", "policy.max_step=0.1")},
		{"approver", "POST " + trial + "/set", `{"policy": {"gain": 2}}`, 409, nil},
		{"decider", "POST " + trial + "/decisions/batch", batch("T-", 400, goodRisk, `, "at": "2024-02-01"`), 200, nil},
		{"decider", "POST " + home + "/outcomes", `{"outcomes": [{"id": "T-0", "outcome": "bad", "date": "2024-05-01"}], "rollout": "trial"}`, 200,
			has("rollouts.#=1", "rollouts.0.arms.1.role=suspended")},
		{"approver", "POST " + trial + "/reinstate", `{"model": "pd@2"}`, 200, has("arms.1.role=challenger")},
		{"approver", "POST " + trial + "/promote", `{"model": "pd@2"}`, 409, nil},
		{"approver", "POST " + trial + "/promote", `{"model": "pd@2", "force": true, "reason": "committee"}`, 200, has("champion=pd@2")},
		{"approver", "POST " + trial + "/rollback", "", 200, has("champion=pd@1")},
		{"reader", "GET " + trial, "", 200, has("name=trial", "applications=401", "arms.0.model=pd@1", "arms.0.promotable=false")},
		{"reader", "GET " + trial + "?as_of=2124-03-01", "", 200, has("date=2124-03-01T00:00:00Z")},
		{"reader", "GET " + trial + "?as_of=soon", "", 422, has("~not a date")},
		{"reader", "GET " + trial + "/monitoring?from=2024-01-01", "", 200, has("ok=false", "breaches.0~pd@1")},
		{"approver", "POST " + trial + "/set", `{"policy": {"unreported_good": true, "max_approval_rate": 0}}`, 200, nil},
		{"reader", "GET " + trial + "/estimates/quick@2?max_p_bad=0.5", "", 200, has("model=quick@2")},
		{"approver", "POST " + trial + "/stop", "", 200, has("state=stopped")},
		{"decider", "POST " + trial + "/decisions", application("P-2", goodRisk), 409, has("detail~stopped")},
		{"reader", "GET " + trial + "/history?limit=1", "", 200, has("items.0.kind=rollout.start")},
	}...)
}

func (f *fixture) audit(t *testing.T) {
	checkpoint := f.ask(t, "reader", "GET "+home+"/audit/checkpoint", "").at("checkpoint")
	f.play(t, []step{
		{"reader", "GET " + home + "/audit/log?kind=rollout&actor=approver&limit=1", "", 200, has("items.0.kind=rollout.stop", "items.#=1")},
		{"reader", "GET " + home + "/audit/log?search=nothing+like+it", "", 200, has("items=[]")},
		{"reader", "GET " + home + "/audit/at?date=2024-01-01", "", 200, has("rollouts.#=1", "at=2024-01-01T23:59:59.999999Z")},
		{"reader", "GET " + home + "/audit/at?date=2024-01-01&clock=recorded", "", 200, has("rollouts.#=0")},
		{"reader", "GET " + home + "/audit/at", "", 422, has("~date")},
		{"reader", "GET " + home + "/audit/verify?checkpoint=" + checkpoint, "", 200, has("ok=true", "portfolios.0.checkpoint="+checkpoint)},
		{"reader", "GET " + home + "/audit/verify?checkpoint=default:1:" + hex.EncodeToString(make([]byte, 32)), "", 200, has("ok=false")},
		{"reader", "GET " + home + "/audit/verify?checkpoint=cards:1:" + hex.EncodeToString(make([]byte, 32)), "", 422, nil},
		{"reader", "GET " + home + "/audit/verify?checkpoint=", "", 422, nil},
		{"reader", "GET " + home + "/audit/replay", "", 200, has("ok=true")},
		{"reader", "GET /v1/queries", "", 200, has("items.0.name=applicant-history", "items.0.sql=null")},
		{"reader", "GET " + home + "/queries/overrides", "", 200, has("items.#=1", "items.0.id=D-1")},
		{"reader", "GET " + home + "/queries/applicant-history?id=A-1", "", 200, has("items.#=2")},
		{"reader", "GET " + home + "/queries/applicant-history", "", 422, has("detail~id")},
		{"reader", "GET " + home + "/queries/overrides?sql=1", "", 422, nil},
	}...)
}

func (f *fixture) paging(t *testing.T) {
	for _, list := range []string{home + "/models", home + "/runs", home + "/rollouts", home + "/rollouts/trial/history", home + "/audit/log",
		home + "/queries/weight-history", "/v1/queries"} {
		var whole, paged []any
		for cursor := ""; cursor != "null"; {
			a := f.ask(t, "reader", "GET "+list+"?limit=2&cursor="+cursor, "")
			paged, cursor = append(paged, a.json.(map[string]any)["items"].([]any)...), a.at("next_cursor")
		}
		whole = f.ask(t, "reader", "GET "+list+"?limit=10000", "").json.(map[string]any)["items"].([]any)
		if len(whole) < 3 || !cmp.Equal(whole, paged) {
			t.Errorf("%s has %d items whole and %d in pages, or other ones", list, len(whole), len(paged))
		}
		f.play(t, step{"reader", "GET " + list + "?cursor=" + cursorAfter("stray"), "", 422, has("detail~cursor")},
			step{"reader", "GET " + list + "?cursor=*", "", 422, has("detail~cursor")}, step{"reader", "GET " + list + "?limit=0", "", 422, nil})
	}
}

func TestAnotherProcessAppliesToTheNextRequest(t *testing.T) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		f, other := newFixture(t, address, Options{}), open(t, address)
		f.play(t, step{"decider", decide, application("1", goodRisk), 200, has("decision=approve")})
		rollout := other.Portfolio("").Rollout("spring")
		must(rollout.Add(t.Context(), admin, champion.Arm{Model: "pd@1", Cutoff: champion.Cutoff{MinScore: new(9999.0)}}))(t)
		must(rollout.Promote(t.Context(), registry.By{Actor: "admin", Reason: "stop lending"}, "#2", true))(t)
		must(rollout.Pause(t.Context(), admin))(t)
		f.play(t, step{"decider", decide, application("2", goodRisk), 200, has("decision=decline")},
			step{"decider", decide, application("1", goodRisk), 200, has("decision=approve")})
		check(t, other.RevokeToken(t.Context(), admin, "decider"))
		f.play(t, step{"decider", decide, application("3", goodRisk), 401, has("detail~revoked")})
	})
}
