package server

import (
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

func TestAdviceNamesOptionsAsTheAPIDoesAndUsersTextStays(t *testing.T) {
	for document, want := range map[string]string{
		`{"n":9007199254740993,"warnings":["none","give --as-of, or --max-bad-rate 0.3"]}`: "{\"n\":9007199254740993,\"warnings\":[\"none\",\"give `as_of`, or `max_bad_rate` 0.3\"]}",
		`{"a":[{"warning":"use --partial"}],"reason":"use --partial"}`:                     "{\"a\":[{\"warning\":\"use `partial`\"}],\"reason\":\"use --partial\"}",
		`{"summary":"note: --partial","outlook":{"summary":["--horizon"]}}`:                "{\"summary\":\"note: --partial\",\"outlook\":{\"summary\":[\"`horizon`\"]}}",
		`{"attributes":{"warning":"--partial"},"warnings":["a--b \"--id\""]}`:              "",
		"{\"warnings\":[\"run `registry retract 4 --reason WHY`\"]}":                       "",
	} {
		if want == "" {
			want = document
		}
		if got := string(respellAdvice([]byte(document))); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestErrorsHaveCodes(t *testing.T) {
	t.Parallel()
	f := newFixture(t, testenv.SQLite(t), Options{Limits: Limits{BodyBytes: 1000}})
	f.play(t,
		step{"", "GET " + home, "", 401, has("code=unauthenticated")},
		step{"reader", "POST " + spring + "/pause", "", 403, has("code=not_permitted")},
		step{"reader", "GET /v1/nowhere", "", 404, has("code=no_route")},
		step{"reader", "DELETE " + spring, "", 405, has("code=wrong_method")},
		step{"reader", "GET " + home + "/models/absent", "", 404, has("code=not_found")},
		step{"reader", "GET " + home + "/rollouts/absent", "", 404, has("code=rollout_not_found")},
		step{"reader", "GET " + home + "/models?limit=0", "", 422, has("code=invalid", "detail~the parameter `limit`")},
		step{"approver", "POST " + spring + "/pause", "{", 400, has("code=malformed")},
		step{"approver", "POST " + spring + "/resume", "", 409, has("code=conflict")},
		step{"decider", "POST " + spring + "/decisions/batch", batch("a", 20, goodRisk, ""), 413, has("code=too_large")},
		step{"decider", "POST " + spring + "/decisions", application("a", goodRisk), 200, nil},
		step{"decider", "POST " + spring + "/decisions", application("a", badRisk), 409, has("code=id_conflict")},
		step{"originator", "POST " + spring + "/decisions", application("a", badRisk), 409, has("code=id_conflict")},
		step{"approver", "POST " + spring + "/stop", "", 200, nil},
		step{"originator", "POST " + spring + "/decisions", application("b", goodRisk), 409, has("code=rollout_stopped")},
		step{"approver", "POST " + spring + "/pause", "", 409, has("code=rollout_stopped")},
	)
}

func TestAnUnderwriterOverridesScoresButNoPolicyDecline(t *testing.T) {
	t.Parallel()
	f := newFixture(t, testenv.SQLite(t), Options{})
	const approve = `{"decision": "approve", "reason": "seen in branch"}`
	f.play(t,
		step{"decider", "POST " + spring + "/decisions", application("low", badRisk), 200, has("decision=decline")},
		step{"decider", "POST " + spring + "/decisions", `{"id": "listed", "attributes": ` + goodRisk + `, "policy_decline": "sanctions"}`, 200, nil},
		step{"underwriter", "POST " + home + "/applications/listed/override", approve, 403, has("code=not_permitted", "detail~policy rule")},
		step{"underwriter", "POST " + home + "/overrides",
			`{"reason": "seen", "overrides": [{"id": "low", "decision": "approve"}, {"id": "listed", "decision": "approve"}]}`, 403, has("code=not_permitted")},
		step{"reader", "GET " + home + "/applications/low", "", 200, has("decision=decline")},
		step{"underwriter", "POST " + home + "/applications/low/override", approve, 200, has("decision=approve")},
		step{"approver", "POST " + home + "/applications/listed/override", approve, 200, has("warnings~policy")},
		step{"underwriter", "POST " + home + "/applications/listed/override", `{"decision": "decline", "reason": "no"}`, 403, nil},
	)
}
