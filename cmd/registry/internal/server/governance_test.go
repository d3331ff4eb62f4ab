package server

import (
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

// governance starts and ends with no rule and nothing protected.
func (f *fixture) governance(t *testing.T) {
	f.addToken(t, "second", registry.Approver, "")
	f.play(t,
		step{"reader", "GET " + home + "/models/pd@1/fairness", "", 422, has("detail~`by`")},
		step{"approver", "POST /v1/portfolios/mistyped/rules", `{"four_eyes": "on"}`, 404, nil},
		step{"approver", "POST " + home + "/rules", `{"four_eyes": "very"}`, 422, has("detail~`four_eyes` is off, on or strict")},
		step{"approver", "POST " + home + "/rules", `{"four_eyes": "strict", "protected": ["Housing"]}`, 200,
			has(`protected=["housing"]`, "warnings.0~pd@1 is live in rollout spring")},
		step{"modeller", "POST " + home + "/models/pd/fit", `{"features": ["housing"]}`, 422, has("detail~protects housing")},
		step{"reader", "GET " + home + "/models/pd@1/fairness?approval_rate=0.5&by=housing,branch", "", 200, has("groups.0.attribute=housing", `~"attribute":"branch"`)},
		step{"originator", "POST " + spring + "/decisions", application("governed", goodRisk), 200, nil},
		step{"reader", "GET " + spring + "/fairness", "", 200, has("groups.0.attribute=housing", "overall.0.model=")},

		step{"approver", "POST " + spring + "/set", `{"policy": {"control": 0.5}}`, 202, has("policy.control=0", "waiting.policy.control=0.5")},
		step{"reader", "GET " + spring, "", 200, has("waiting.actor=approver")},
		step{"reader", "GET " + home + "/waiting", "", 200, has("items.#=1")},
		step{"approver", "POST " + spring + "/approve", "", 409, has("detail~someone else must")},
		step{"second", "POST " + spring + "/approve", `{"event": 1}`, 409, has("detail~`event` is 1")},
		step{"second", "POST " + spring + "/approve", "", 200, has("policy.control=0.5", "actor=second")},
		step{"approver", "POST " + spring + "/set", `{"policy": {"control": 0}}`, 200, has("policy.control=0")},
		step{"approver", "POST " + spring + "/weights", `{"weights": []}`, 202, nil},
		step{"second", "POST " + spring + "/reject", "", 200, has("summary=set the weights")},

		step{"approver", "POST " + home + "/rules", `{"four_eyes": "on"}`, 202, has("four_eyes_rule=strict")},
		step{"second", "POST " + home + "/rules/approve", "", 200, has("four_eyes_rule=on")},
		// No one token can loosen a rule, even outside the strict one.
		step{"approver", "POST " + home + "/rules", `{"four_eyes": "off"}`, 202, has("four_eyes_rule=on")},
		step{"approver", "POST " + home + "/rules/reject", "", 200, nil},
		step{"approver", "POST " + home + "/rules", `{"four_eyes": "off", "protected": []}`, 202, nil},
		step{"second", "POST " + home + "/rules/approve", "", 200, nil},
		step{"reader", "GET " + home + "/rules", "", 200, has("four_eyes_rule=off", "protected=[]")},
	)
}

func TestAnOriginatorLearnsNothingFromErrors(t *testing.T) {
	t.Parallel()
	f := newFixture(t, testenv.SQLite(t), Options{})
	f.play(t, step{"originator", decide, application("A1", goodRisk), 200, nil})
	for _, probe := range []struct{ request, body, secret string }{
		{decide, application("A1", badRisk), "income"},
		{decide, application("h1", goodRisk), "imported"},
		{"POST " + home + "/rollouts/autumn/decisions", application("A2", goodRisk), "spring"},
	} {
		told, hidden := f.ask(t, "decider", probe.request, probe.body), f.ask(t, "originator", probe.request, probe.body)
		if told.status != hidden.status || !strings.Contains(told.body, probe.secret) || strings.Contains(hidden.body, probe.secret) {
			t.Errorf("a decider is told %s, and an originator %s", told.body, hidden.body)
		}
	}
}
