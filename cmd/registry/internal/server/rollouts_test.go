package server

import (
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

func TestASuccessorAnswersAtTheOldAddress(t *testing.T) {
	const rollouts = "/v1/portfolios/default/rollouts"
	applicant := application("N1", `{"income": 5000, "housing": "own"}`)
	newFixture(t, testenv.SQLite(t), Options{}).play(t,
		step{"reader", "GET " + rollouts + "/spring", "", 200, has("next_step~Send applications", "next_step_kind=wait")},
		step{"reader", "GET " + rollouts + "/spring?loss=7", "", 200, has("weighed_at.loss=7", "policy.loss=5")},
		step{"reader", "GET " + rollouts + "/spring?gain=0", "", 422, has("~above 0")},
		step{"approver", "POST " + rollouts, `{"name": "bare", "policy": {"gain": 1, "loss": 5}}`, 422, has("~model")},
		step{"approver", "POST " + rollouts, `{"name": "autumn", "replaces": "spring", "policy": {"loss": 7, "horizon": 36}}`, 201,
			has("replaces=spring", "policy.gain=1", "policy.loss=7", "policy.horizon=36", "arms.1.model=pd@2")},
		step{"decider", "POST " + rollouts + "/spring/decisions", applicant, 200, nil},
		step{"reader", "GET " + rollouts + "/autumn", "", 200, has("applications=1", "horizon.planned_months=24")},
		step{"approver", "POST " + rollouts + "/spring/pause", `{}`, 409, has("code=rollout_stopped", "~autumn has taken over")},
	)
}
