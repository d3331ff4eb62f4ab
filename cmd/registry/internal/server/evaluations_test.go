package server

import (
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

// evaluations is a part of [TestScenarios].
func (f *fixture) evaluations(t *testing.T) {
	const evaluate, recalibrate = "POST " + home + "/evaluations", "POST " + home + "/models/pd@1/recalibrate"
	made := f.ask(t, "modeller", evaluate, `{"models": ["pd@1", "pd@2"], "to": "2020-06", "by": "housing"}`)
	f.play(t,
		step{"reader", "GET " + home + "/evaluations/" + made.at("run"), "", 200,
			has("models.1.against=pd@1", "models.0.rows=300", "models.0.segments.#=2")},
		step{"modeller", evaluate, `{"models": []}`, 422, has("detail~from 1 to 32 versions")},
		step{"modeller", evaluate, `{"models": ["pd"], "by": "colour"}`, 422, has("detail~`by`")},
		step{"reader", "GET " + home + "/models/pd@2/evaluations", "", 200, has("items.#=1", "items.0.run="+made.at("run"))},
		step{"reader", "GET " + home + "/profile?to=2020-06", "", 200, has("features.0.type=numeric", "months.#=6")},
		step{"reader", "GET " + home + "/profile?where=colour%3Dred", "", 422, has("detail~`where`")},
		step{"reader", "GET " + home + "/models/pd@1/validation", "", 200, has("model=pd@1", "samples.0.sample=training")},
		step{"reader", "GET " + home + "/models/pd@1/rows", "", 200, has("model=pd@1", "rows.0.sample_weight=1")},
		step{"reader", "GET " + home + "/models/pd@99/rows", "", 404, nil},
		step{"modeller", recalibrate, `{"bad_rate": 0}`, 422, has("detail~leave it out")},
		step{"modeller", recalibrate, `{"bad_rate": 0.3}`, 201,
			has("strategy=recalibrated", "recalibration.parent=pd@1", "recalibration.predicted_after=0.3")},
	)
}

// scrapeAnew reads the metrics of a round of monitoring that began after the call.
func (f *fixture) scrapeAnew(t *testing.T, token string) string {
	f.monitoring.stop()
	f.monitoring.due = time.Time{}
	<-f.monitoring.startIfDue()
	return f.ask(t, token, "GET /metrics", "").body
}

func TestBreachesAreMetrics(t *testing.T) {
	t.Parallel()
	f := newFixture(t, testenv.SQLite(t), Options{})
	f.addToken(t, "elsewhere", registry.Reader, "cards")
	expect := func(metrics string, lines ...string) {
		t.Helper()
		for _, line := range lines {
			if !strings.Contains(metrics, "\n"+line+"\n") {
				t.Errorf("the metrics lack %s", line)
			}
		}
	}
	expect(f.scrapeAnew(t, ""), "scorebook_monitor_breaches 0", `scorebook_monitor_level{check="stability"} -1`,
		"scorebook_monitor_failures 0")

	// Applicants who are all alike are a shift in both arms' scores, incomes and housing.
	f.play(t, step{"decider", decide + "/batch", batch("alike", 200, goodRisk, ""), 200, nil})
	expect(f.scrapeAnew(t, "reader"), "scorebook_monitor_breaches 6", `scorebook_monitor_level{check="stability"} 2`,
		`scorebook_rollout_monitor_breaches{portfolio="default",rollout="spring"} 6`,
		`scorebook_rollout_monitor_level{check="stability",model="pd@2",portfolio="default",rollout="spring"} 2`)
	for _, token := range []string{"", "a wrong one", "originator", "elsewhere"} {
		metrics := f.ask(t, token, "GET /metrics", "").body
		expect(metrics, "scorebook_monitor_breaches 6")
		if strings.Contains(metrics, "spring") {
			t.Errorf("with the token %q, the metrics name the rollout", token)
		}
	}

	f.monitoring.stop()
	f.monitoring.due = time.Now().Add(time.Hour)
	if f.monitoring.startIfDue() != nil {
		t.Error("a round began before it was due")
	}
	check(t, f.registry.Close())
	expect(f.scrapeAnew(t, ""), "scorebook_monitor_breaches 1", "scorebook_monitor_failures 1")
}
