package server

import (
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

func TestReferralsPolicyDeclinesAndOutsideModels(t *testing.T) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		const (
			models  = home + "/models"
			outside = "POST " + home + "/rollouts/outside/decisions"
			near    = `{"id": "near", "attributes": {"p": 0.2, "why": "Debts|Arrears"}}`
		)
		f := newFixture(t, address, Options{})
		f.play(t, []step{
			{"modeller", "POST " + models + "/trees/import?reasons=why", "", 422, has("detail~add `external`")},
			{"modeller", "POST " + models + "/trees/import?external=p&reasons=why&digest=" + strings.Repeat("a", 64), "", 201, has("strategy=external")},
			{"approver", "POST " + home + "/rollouts",
				`{"name": "outside", "champion": {"model": "trees@1"}, "policy": {"gain": 1, "loss": 5, "refer_band": 20, "on_flag": "refer"}}`, 201, nil},
			{"decider", outside, near, 200, has("decision=refer", "standing_decision=refer", "p_bad=0.2", "reasons.1=Arrears")},
			{"decider", outside, `{"id": "minor", "attributes": {}, "policy_decline": "Under 18"}`, 200, has("decision=decline", "reasons.0=Under 18")},
			{"decider", outside + "/batch", `{"applications": [{"id": "a", "attributes": {"p": null}}, {"id": "b", "attributes": {"p": null}}]}`, 200,
				has("decisions.0.decision=refer", "warnings.0~are missing")},
			{"reader", "GET " + home + "/rollouts/outside", "", 200, has("unsettled_referrals=3", "policy_declined=1")},
			{"approver", "POST " + home + "/applications/near/override", `{"decision": "decline", "reason": "no reply"}`, 200, has("standing_reasons.0=Debts")},
			{"approver", "POST " + home + "/overrides", `{"overrides": [{"id": "a", "decision": "approve"}]}`, 422, has("detail~`reason`")},
			{"approver", "POST " + home + "/overrides", `{"overrides": [{"id": "a", "decision": "approve", "reason": "seen"}]}`, 200, has("settled=1")},
			{"decider", outside, near, 200, has("decision=refer", "standing_decision=decline")},
			{"reader", "GET " + home + "/queries/referrals", "", 200, has("items.#=1", "items.0.id=b")},

			{"modeller", "POST " + models + "/copy/import", f.ask(t, "reader", "GET "+models+"/pd@1/export?format=pmml", "").body, 201, nil},
			{"modeller", "POST " + models + "/copy/import?base_odds=28", f.ask(t, "reader", "GET "+models+"/pd@1/export", "").body, 422, has("detail~`base_odds` is 28")},
		}...)
	})
}
