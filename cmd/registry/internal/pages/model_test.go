package pages

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

func TestAModelsPageAndReportShowWhatItRestsOn(t *testing.T) {
	r := newRegistry(t)
	ctx, p := t.Context(), r.Portfolio("cars")
	importLoans(ctx, p, 1200)
	spec := &fitting.Spec{SelectMore: true, Features: []fitting.FeatureSpec{
		{Name: "income", Edges: []float64{12000, 25000, 35000}, Reasons: map[string]string{"missing": "No income was given"}}}}
	must(p.Fit(ctx, byOn(1), "pd", registry.FitOptions{Options: fitting.Options{Strategies: []string{"anchored"}, Holdout: 0.3, Spec: spec}}))
	_, _, err := p.ImportModel(ctx, byOn(1), "old", csvFile([]string{"feature", "bin", "points"},
		[]string{"base", "", "520"}, []string{"income", "<25000", "0"}, []string{"income", ">=25000", "30"}), scorecard.DefaultScaling())
	check(err)
	e := must(p.Evaluate(ctx, byOn(2), []string{"old", "pd"}, registry.EvaluateOptions{HeldOut: true, By: "home"}))
	recalibrated := must(p.Recalibrate(ctx, byOn(2), "pd", registry.RecalibrateOptions{BadRate: 0.3}))

	evaluated := []string{"that no version learnt from", "Bad means: in imported history, outcome is bad", "Difference in Gini", "By home",
		fmt.Sprintf("pd@1 %.3f %.3f to %.3f", *e.Models[1].Gini, *e.Models[1].GiniLow, *e.Models[1].GiniHigh)}
	v := signedIn(t, r)
	for address, phrases := range map[string][]string{
		"/models/pd@1":              append([]string{"Inferred for", "inference", "Bands and cut-offs of pd@1"}, evaluated...),
		"/models/pd@1/report":       evaluated,
		"/models/old":               append([]string{"made elsewhere", "on record at its import, its Gini was"}, evaluated...),
		"/models/pd@2":              {"Recalibrated from pd@1", recalibrated.Recalibration.String()},
		fmt.Sprint("/runs/", e.Run): evaluated,
	} {
		wantSound(t, address, v.want("/p/cars"+address, http.StatusOK, phrases...).body)
	}
	if page := text(v.get("/p/cars/models/pd@2").body); strings.Contains(page, "made elsewhere") || strings.Count(page, "No income was given") != 1 {
		t.Errorf("the recalibrated version's page says: %s", page)
	}
}
