package pages

import (
	"math"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
)

func TestFormats(t *testing.T) {
	for _, test := range []struct {
		format string
		number any
		want   string
	}{
		{"count", int64(-1234567), "−1,234,567"}, {"count", 999.6, "1,000"}, {"count", (*int)(nil), none},
		{"percent", new(0.1234), "12.3%"}, {"percent", math.NaN(), none}, {"setting", 0.07, "7%"}, {"three", -0.0001, "0.000"},
		{"lift", 0.0622, "+0.0622"}, {"lift", -0.00002, "−2.0e-05"}, {"lift", 0, "0.0000"}, {"lift", -1250.4, "−1,250"},
		{"digits", 1250000, "1,250,000"}, {"digits", -0.000012345678, "−1.2346e-05"}, {"points", -1.125, "−1.125"},
		{"chance", 0.0, "under 1%"}, {"chance", 0.526, "53%"}, {"pValue", 1e-9, "< 0.001"},
	} {
		if got := formats[test.format].(func(any) string)(test.number); got != test.want {
			t.Errorf("%s of %v: got %s, want %s", test.format, test.number, got, test.want)
		}
	}
}

func TestSentenceSetsCommandsAsCode(t *testing.T) {
	if got, want := string(sentence("run `a <b>` or `c")), "run <code>a &lt;b&gt;</code> or `c."; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestTheGravestNewsLeads(t *testing.T) {
	status := &registry.Status{State: champion.Running, Champion: "a", Evidence: champion.Evidence{TrafficOK: true}, Arms: []registry.ArmStatus{
		{Name: "a", ArmEvidence: champion.ArmEvidence{Role: champion.Champion}}, {Name: "b", ArmEvidence: champion.ArmEvidence{Role: champion.Dropped}},
	}}
	rival := &status.Arms[1]
	for _, step := range []struct {
		change func()
		want   string
	}{
		{func() {}, "a decides every application"},
		{func() { rival.Role = champion.Challenger }, "It is too early to judge the challengers"},
		{func() { rival.Lift = new(champion.Interval) }, "a stays champion: no challenger has earned promotion"},
		{func() { rival.Promotable = true }, "The evidence allows promoting b"},
		{func() { status.Arms[0].Breach = "too many bad loans" }, "A guardrail is broken by a"},
		{func() { status.TrafficOK = false }, "The traffic does not match the weights, so the evidence is in doubt"},
	} {
		step.change()
		if got := (&rolloutView{Status: status}).Banner().Headline; got != step.want {
			t.Errorf("got %q, want %q", got, step.want)
		}
	}
}

func TestAStorySaysWhoDecided(t *testing.T) {
	routed, control := &registry.Routing{Decision: registry.Decision{Model: "pd@1", Score: 512.7}}, &registry.Routing{Control: true}
	for want, story := range map[string]*registry.Story{
		"Declined by pd@1 with a score of 512.70":            {Decision: registry.Decline, Routing: routed},
		"Approved by an override":                            {Decision: registry.Approve, Routing: routed, Steps: []registry.Step{{Source: "rollout"}, {Source: "override"}}},
		"Approved in the control group, regardless of score": {Decision: registry.Approve, Routing: control},
		"Declined by a policy rule in the imported history":  {Decision: registry.PolicyDecline},
	} {
		if got := (&applicationView{Story: story}).Banner().Headline; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
