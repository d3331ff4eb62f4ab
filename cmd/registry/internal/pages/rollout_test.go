package pages

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

func TestARolloutsPageTellsItsStory(t *testing.T) {
	ctx, r := t.Context(), newRegistry(t)
	p, v := r.Portfolio("cars"), signedIn(t, r)
	importLoans(ctx, p, 1000)
	for _, features := range [][]string{{"home"}, {"income", "home"}} {
		must(p.Fit(ctx, byOn(1), "pd", registry.FitOptions{Options: fitting.Options{Features: features}}))
	}
	rollout := p.Rollout("spring")
	options := registry.RolloutOptions{Policy: champion.DefaultPolicy(1000, 3000), Arms: []champion.Arm{{Model: "pd@1"}, {Model: "pd@2"}}}
	options.Policy.Window = 1
	must(rollout.Start(ctx, byOn(2), options))

	// Incomes have doubled since the cards were made, which only pd@2 notices. One loan in ten goes bad.
	random := rand.New(rand.NewPCG(5, 6))
	var applications []registry.Application
	for i := range 600 {
		attributes, _, _ := applicant(random)
		income, _ := attributes["income"].Float()
		attributes["income"] = scorecard.Number(2 * income)
		applications = append(applications, registry.Application{ID: fmt.Sprint("N", i), Attributes: attributes})
	}
	var reports []registry.Report
	var bad int
	for _, d := range must(rollout.Decide(ctx, byOn(2), applications...)) {
		if d.Decision != registry.Approve {
			continue
		}
		report := registry.Report{ID: d.ID, Outcome: registry.Good}
		if len(reports)%10 == 0 {
			report.Outcome = registry.Bad
			bad++
		}
		reports = append(reports, report)
	}
	must(p.ReportOutcomes(ctx, byOn(4), registry.ReportScope{}, reports...))
	profitAt := func(loss int) string {
		return fmt.Sprintf("Profit on them %d,000 at a gain of", len(reports)-bad-loss*bad)
	}

	const page = "/p/cars/rollouts/spring"
	v.want(page, http.StatusOK, "Look into the monitoring breach of pd@2", "In breach of monitoring",
		profitAt(3), "on applications of 2024-02")
	v.want(page+"?loss=6000&gain=", http.StatusOK, profitAt(6), "start a successor")
	v.want(page+"?as_of=2024-02-20", http.StatusOK, "No lift to show yet")
	v.want(page+"?as_of=2099-01-01", http.StatusOK, "2099-01-01 lies in the future", "a day yet to come")
	v.want(page+"?loss=-1", http.StatusBadRequest, "give a number above 0")

	must(rollout.Drop(ctx, byOn(5), "pd@2"))
	dropped := v.want(page, http.StatusOK, "pd@2 was dropped. Monitoring had found it in breach: pd@2:", "with 100.0% of the traffic")
	must(rollout.Stop(ctx, byOn(6)))
	stopped := v.want(page, http.StatusOK, "when the rollout stopped", "Last weight")
	if strings.Contains(dropped.body, "In breach of monitoring") || strings.Contains(text(stopped.body), "with 100.0% of the traffic") {
		t.Error("the page speaks of a breach or of traffic that has ended")
	}
}

func TestASimulationNamesNoWinnerOfATie(t *testing.T) {
	for want, regrets := range map[string][]float64{
		"No rule lost clearly less profit than another":                                        {0, 0, 0},
		"Least profit lost, and too close to call: shared evidence; shared and early evidence": {900, 510, 500},
		"Least profit lost: fixed split":                                                       {400, 510, 500},
	} {
		view := simulationView{new(registry.Simulation)}
		for i, rule := range []champion.Rule{champion.FixedSplit, champion.SharedEvidence, champion.EarlyEvidence} {
			view.Rules = append(view.Rules, champion.RuleResult{Rule: rule, Regret: regrets[i], RegretStdError: new(regrets[i] / 50)})
		}
		if got := view.Headline(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
