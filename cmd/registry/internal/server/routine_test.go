package server

import "testing"

// routine is a scenario of the routes that a lender's month needs besides. It needs a fixture of its own.
func (f *fixture) routine(t *testing.T) {
	const history = "id,income,housing,outcome\nfiled1,900,rent,bad\nfiled2,4000,own,good\n"
	f.play(t, []step{
		{"modeller", "POST " + home + "/imports?id=id&outcome=outcome&bad=bad&save_layout=history", history, 200, nil},
		{"reader", "GET " + home + "/layouts", "", 200, has("~history")},
		{"decider", "POST " + home + "/outcomes/file?partial=true&dry_run=true", "id,outcome\nfiled2,good\n", 200, nil},
		{"approver", "POST " + home + "/mend", `{"dry_run": true, "reason": "a check"}`, 200, nil},
		{"reader", "GET " + home + "/profile", "", 200, has("~income")},
		{"reader", "GET " + home + "/models/pd@1/validation", "", 200, has("~training")},
		{"reader", "GET " + home + "/models/pd@1/rows", "", 200, has("~training")},
		{"reader", "GET " + home + "/models/pd@1/evaluations", "", 200, nil},
		{"reader", "GET " + spring + "/briefing", "", 200, has("status.name=spring", "overrides.#=6")},
		{"approver", "POST " + home + "/rollouts",
			`{"name": "people", "champion": {"model": "pd@1"}, "policy": {"gain": 1, "loss": 5, "person": "housing"}}`, 201, nil},
		{"decider", "POST " + home + "/rollouts/people/decisions", application("known", `{"income": 900, "housing": "someone"}`), 200, nil},
		{"reader", "GET " + home + "/persons/someone", "", 200, has("~known")},
		{"approver", "POST " + home + "/erasures", `{"person": "someone", "reason": "asked for"}`, 200, nil},
		{"reader", "GET " + home + "/applications/known", "", 404, has("code=unknown_application")},
	}...)
}
