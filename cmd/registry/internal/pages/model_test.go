package pages

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/registry"
)

func TestAModelsPageAndReportShowWhatItRestsOn(t *testing.T) {
	r := newRegistry(t)
	ctx, p := t.Context(), r.Portfolio("cars")
	importLoans(ctx, p, 1200)
	spec := &fitting.Spec{SelectMore: true, Features: []fitting.FeatureSpec{
		{Name: "income", Edges: []float64{12000, 25000, 35000}, Reasons: map[string]string{"missing": "No income was given"}}}}
	must(p.Fit(ctx, byOn(1), "pd",
		registry.FitOptions{Options: fitting.Options{Strategies: []string{"anchored"}, Holdout: 0.3, Spec: spec}}))
	_, _, err := p.ImportCard(ctx, byOn(1), "old", csvFile([]string{"feature", "bin", "points"},
		[]string{"base", "", "520"}, []string{"income", "<25000", "0"}, []string{"income", ">=25000", "30"}), registry.CardOptions{})
	check(err)
	e := must(p.Evaluate(ctx, byOn(2), []string{"old", "pd"}, registry.EvaluateOptions{HeldOut: true, By: "home"}))
	recalibrated := must(p.Recalibrate(ctx, byOn(2), "pd", registry.RecalibrateOptions{BadRate: 0.3}))

	evaluated := []string{"that no version is known to have learnt from", "Bad means: in imported history, outcome is bad",
		"Difference in Gini", "By home",
		fmt.Sprintf("pd@1 %.3f %.3f to %.3f", *e.Models[1].Gini, *e.Models[1].GiniLow, *e.Models[1].GiniHigh)}
	v := signedIn(t, r)
	for address, phrases := range map[string][]string{
		"/models/pd@1":        append([]string{"Inferred for", "inference", "Bands and cut-offs of pd@1"}, evaluated...),
		"/models/pd@1/report": evaluated,
		"/models/old": append([]string{"made elsewhere", "some of which it may have learnt from, its Gini was"},
			evaluated...),
		"/models/pd@2":              {"Recalibrated from pd@1", recalibrated.Recalibration.String()},
		fmt.Sprint("/runs/", e.Run): evaluated,
	} {
		wantSound(t, address, v.want("/p/cars"+address, http.StatusOK, phrases...).body)
	}
	if page := text(v.get("/p/cars/models/pd@2").body); strings.Contains(page, "made elsewhere") ||
		strings.Count(page, "No income was given") != 1 {
		t.Errorf("the recalibrated version's page says: %s", page)
	}
}

func TestAModelsPageKeepsEveryEvaluationAndGivesItsRole(t *testing.T) {
	r := newRegistry(t)
	ctx, p := t.Context(), r.Portfolio("cars")
	importLoans(ctx, p, 600)
	for _, features := range [][]string{{"home"}, {"income", "home"}} {
		must(p.Fit(ctx, byOn(1), "pd", registry.FitOptions{Options: fitting.Options{Features: features, Holdout: 0.3}}))
	}
	validation := must(p.Evaluate(ctx, byOn(1), []string{"pd@2"}, registry.EvaluateOptions{HeldOut: true}))
	policy := champion.DefaultPolicy(1, 2)
	policy.Window = 1
	must(p.Rollout("spring").Start(ctx, byOn(2),
		registry.RolloutOptions{Policy: policy, Arms: []champion.Arm{{Model: "pd@1"}, {Model: "pd@2"}}, Seed: new(uint64(1))}))
	must(p.SetAlias(ctx, byOn(2), "pd@2", "champion"))
	later := must(p.Evaluate(ctx, byOn(2), []string{"pd@2"}, registry.EvaluateOptions{Where: "income>20000"}))

	random := rand.New(rand.NewPCG(3, 4))
	var reports []registry.Report
	for i := range 20 {
		attributes, _, _ := applicant(random)
		d := must(p.Rollout("spring").Decide(ctx, byOn(2), registry.Application{ID: fmt.Sprint("live", i), Attributes: attributes}))[0]
		if d.Decision == registry.Approve {
			reports = append(reports, registry.Report{ID: d.ID, Outcome: registry.Good})
		}
	}
	must(p.ReportOutcomes(ctx, byOn(5), registry.ReportScope{AsOf: byOn(5).At}, reports...))
	must(p.Fit(ctx, byOn(6), "pd", registry.FitOptions{Period: registry.Period{From: byOn(1).At}}))

	v := signedIn(t, r)
	v.want("/p/cars/models/pd@1", http.StatusOK, "in use in spring as champion")
	v.want("/p/cars/models/pd@2", http.StatusOK, "in use in spring as challenger", "An alias moves no traffic",
		fmt.Sprint("Evaluation in run ", validation.Run), fmt.Sprint("Evaluation in run ", later.Run),
		"from the champion at the time, pd@1", fmt.Sprintf("%+.3f", later.Models[0].FromChampion.Gini.Estimate))
	v.want("/p/cars/models/pd@3", http.StatusOK, "Developed on the applications from "+byOn(1).At.Format(time.DateOnly),
		"data the applications of rollout spring", "the matured loans and the declines of spring", "in rollout spring, reported bad, "+
			"with a window of 1 month")
	if report := v.get("/p/cars/models/pd@3/report").body; !strings.Contains(report, "{\n  &#34;") {
		t.Error("the report's options are not indented")
	}
}

func TestTheReportAndTheWorkbookFollowAValidatorsOrder(t *testing.T) {
	r := newRegistry(t)
	ctx, p := t.Context(), r.Portfolio("cars")
	importLoans(ctx, p, 800)
	const formula = `=HYPERLINK("http://example.com")`
	spec := &fitting.Spec{Features: []fitting.FeatureSpec{{Name: "income", Reason: formula}, {Name: "debt" + markup}}}
	must(p.Fit(ctx, byOn(1), "pd", registry.FitOptions{Options: fitting.Options{Strategies: []string{"fuzzy"}, Holdout: 0.3, Spec: spec}}))
	const order = "Samples Candidates Bins Coefficients Performance Stability Cut-offs Swap sets"

	v := signedIn(t, r)
	report := v.want("/p/cars/models/pd/report", http.StatusOK, order, "Inferred bad", "Correlations", "Profit at ×2", "swapped in",
		formula)
	wantSound(t, "the report", report.body)

	file := must(ModelWorkbook(ctx, p, "pd"))
	archive := must(zip.NewReader(bytes.NewReader(file), int64(len(file))))
	var parts strings.Builder
	for _, part := range archive.File {
		must(io.Copy(&parts, must(part.Open())))
	}
	var sheets []string
	for _, match := range regexp.MustCompile(`<sheet name="([^"]*)"`).FindAllStringSubmatch(parts.String(), -1) {
		sheets = append(sheets, match[1])
	}
	if got := strings.Join(sheets, " "); got != "Summary "+order+" History" {
		t.Errorf("the sheets are %s", got)
	}
	if xml := parts.String(); strings.Contains(xml, "<f>") || strings.Contains(xml, markup) ||
		!strings.Contains(xml, `preserve">=HYPERLINK(&#34;`) {
		t.Error("a user's text is not held as text")
	}
}

func TestTheProfilePageDrawsEachColumn(t *testing.T) {
	r := newRegistry(t)
	importLoans(t.Context(), r.Portfolio("cars"), 400)
	v := signedIn(t, r)
	page := v.want("/p/cars/profile", http.StatusOK, "Applications 400", "Bad rate by bin of income", "High outliers")
	wantSound(t, "the profile", page.body)
	v.want("/p/cars/profile?where=colour%3Dred", http.StatusBadRequest, "which is not a feature")
}
