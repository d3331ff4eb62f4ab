package server

import (
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

func TestAmendmentsOverHTTP(t *testing.T) {
	t.Parallel()
	f := newFixture(t, testenv.SQLite(t), Options{})
	amendment := func(id, supersedes string) string {
		return `{"id": "` + id + `", "supersedes": ` + supersedes + `, "attributes": ` + badRisk + `}`
	}
	f.play(t,
		step{"originator", decide, application("17", goodRisk), 200, has("decision=approve")},
		step{"originator", decide, amendment("17b", "17"), 200, has("decision=decline", "supersedes=17")},
		step{"originator", decide, amendment("17b", `"17"`), 200, has("decision=decline")},
		step{"originator", decide, application("17", goodRisk), 200, has("decision=approve", "standing_decision=superseded", "superseded_by=17b")},
		step{"originator", decide, amendment("17c", "17"), 409, has("code=already_superseded")},
		step{"originator", decide, amendment("17c", "18"), 404, has("code=unknown_application")},
		step{"reader", "GET " + home + "/applications/17", "", 200, has("decision=superseded", "amendments~17b")},
	)
}

func TestEachRefusalToDecideHasItsOwnCode(t *testing.T) {
	t.Parallel()
	f := newFixture(t, testenv.SQLite(t), Options{})
	f.play(t,
		step{"originator", decide, application("a", goodRisk), 200, nil},
		step{"originator", decide, application("a", strings.Replace(goodRisk, "4900", "4800", 1)), 409, has("code=id_conflict", "detail~income")},
		step{"originator", decide, application("b", "{}"), 422, has("code=cannot_score")},
		step{"originator", "POST " + home + "/rollouts/autumn/decisions", application("b", goodRisk), 404, has("code=rollout_not_found")},
		step{"approver", "POST " + spring + "/stop", "", 200, nil},
		step{"originator", decide, application("b", goodRisk), 409, has("code=rollout_stopped", "detail~under the same id")},
		step{"originator", decide, application("a", goodRisk), 200, nil},
	)
}

func TestDecisionsKeepAttributesOnRequest(t *testing.T) {
	t.Parallel()
	f := newFixture(t, testenv.SQLite(t), Options{})
	wider := strings.Replace(goodRisk, "{", `{"tenure": 4, "channel": "web", `, 1)
	f.play(t,
		step{"decider", decide, application("a", wider), 200, has("warnings~tenure", "warnings~`keep`")},
		step{"decider", decide, `{"id": "b", "keep": ["tenure"], "attributes": ` + wider + "}", 200, has("warnings~channel")},
		step{"reader", "GET " + home + "/applications/b", "", 200, has("attributes.tenure=4")},
		step{"decider", decide + "/batch", batch("c", 2, wider, `, "keep": ["channel"]`), 200, nil},
		step{"reader", "GET " + home + "/applications/c1", "", 200, has("attributes.channel=web")},
	)
}

func TestPartialReportsOverHTTPCallNothingComplete(t *testing.T) {
	t.Parallel()
	f := newFixture(t, testenv.SQLite(t), Options{})
	report := func(more string) {
		f.play(t, step{"decider", "POST " + home + "/outcomes", `{"outcomes": [{"id": "a", "outcome": "bad"}]` + more + "}", 200, nil})
	}
	isComplete := func() bool { return strings.Contains(f.ask(t, "reader", "GET "+spring, "").body, "reports_complete") }
	f.play(t, step{"decider", decide, application("a", goodRisk), 200, has("decision=approve")})
	if report(`, "partial": true`); isComplete() {
		t.Error("a partial report called the reports complete")
	}
	if report(""); !isComplete() {
		t.Error("a whole report did not")
	}
}

func TestScoresComeWithPointsOnRequest(t *testing.T) {
	t.Parallel()
	f := newFixture(t, testenv.SQLite(t), Options{})
	const scores = "POST " + home + "/models/pd@1/scores"
	f.play(t,
		step{"reader", scores, `{"points": true, "attributes": ` + goodRisk + "}", 200, has("points~income")},
		step{"reader", scores + "/batch", batch("a", 1, goodRisk, `, "points": true`), 200, has("scores~base_points")},
	)
}
