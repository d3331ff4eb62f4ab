package pages

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/registry"
)

func TestGovernanceShowsOnPagesAndInReports(t *testing.T) {
	r := newRegistry(t)
	ctx, p := t.Context(), r.Portfolio("cars")
	importLoans(ctx, p, 600)
	must(p.Fit(ctx, byOn(1), "pd", registry.FitOptions{Options: fitting.Options{Features: []string{"income", "home"}}}))
	rollout := p.Rollout("spring")
	must(rollout.Start(ctx, byOn(2), registry.RolloutOptions{Policy: champion.DefaultPolicy(1, 5), Arms: []champion.Arm{{Model: "pd"}}}))
	random := rand.New(rand.NewPCG(3, 4))
	for i := range 200 {
		attributes, _, _ := applicant(random)
		must(rollout.Decide(ctx, byOn(2), registry.Application{ID: fmt.Sprint("live", i), Attributes: attributes}))
	}
	v := signedIn(t, r)
	v.want("/p/cars/models/pd/fairness", http.StatusOK, "protects no attribute")

	must(p.SetRules(ctx, byOn(3), registry.RulesChange{FourEyes: registry.FourEyesStrict, Protected: []string{"home", "debt" + markup}}))
	must(rollout.SetPolicy(ctx, byOn(3), func(policy *champion.Policy) { policy.Control = 0.5 }))
	const waits = "A change waits for a second person"
	for address, phrases := range map[string][]string{
		"":                                 {"Strict", "No model may use home", waits, "compare them across runs"},
		"/rollouts/spring":                 {waits, "control from 0 to 0.5", "registry rollout approve spring --event", "uses the protected home"},
		"/rollouts/spring/fairness":        {"By home", "By debt" + markup, "The whole rollout", "reference"},
		"/rollouts/spring/report":          {"By home", waits},
		"/models/pd/fairness?approve=50":   {"By home", "approves where score >="},
		"/models/pd/fairness?approve=half": {"is no share to approve"},
		"/models/pd/fairness?by=income":    {"By income", "income −"},
		"/models/pd/fairness?by=incme":     {"“Group by” names"},
		"/applications?id=live1":           {" protected", "started; weights"},
		"/models/pd/report":                {"By home"},
	} {
		wantSound(t, address, v.want("/p/cars"+address, http.StatusOK, phrases...).body)
	}
	v.want("/p/cars/rollouts/autumn/fairness", http.StatusNotFound)
}
