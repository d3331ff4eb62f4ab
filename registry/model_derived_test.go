package registry_test

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// burdenOptions fit a card whose first feature is derived from two columns that are not on it.
var burdenOptions = fitting.Options{Holdout: 0.3, Spec: &fitting.Spec{
	Derived:  map[string]string{"burden": "10000 * debt / income"},
	Features: []fitting.FeatureSpec{{Name: "burden", Edges: []float64{0.8, 1, 1.25}}, {Name: "housing"}},
}}

func TestADerivedFeatureServesFromFitToMonitoring(t *testing.T) {
	l := withLoans(t, 1200)
	ctx := t.Context()
	fitted := l.fitWith("pd", burdenOptions)
	within(t, "the evaluation's Gini", *l.evaluate(registry.EvaluateOptions{HeldOut: true}, "pd").Models[0].Gini, fitted.Metrics.Gini,
		1e-9)

	applications := l.applications(300, "2024-01-10")
	applications[0].Attributes["debt"] = scorecard.Number(0.5)
	applications[0].Attributes["income"] = scorecard.Number(4000)
	applications[1].Attributes["income"] = scorecard.Number(0)
	applications[1].Attributes["burden"] = scorecard.Number(1) // a caller cannot set it
	scores := must(l.ScoreWithPoints(ctx, "pd", applications...))(t)
	equal(t, "on an edge", scores[0].Points[0].Value+" "+scores[0].Points[0].Bin, "1.25 [1.25, inf)")
	equal(t, "a zero divisor", scores[1].Points[0].Bin, "(missing)")
	within(t, "the sum", *scores[0].BasePoints+scores[0].Points[0].Points+scores[0].Points[1].Points, scores[0].Score, 1e-9)

	rollout := l.start(func(o *registry.RolloutOptions) {
		o.Arms = arms("pd@1")
		o.Policy.OnFlag = champion.DeclineFlagged
	})
	decisions := must(rollout.Decide(ctx, on("2024-01-10"), applications...))(t)
	for i, d := range decisions {
		equal(t, "the decision's score", d.Score, scores[i].Score)
	}
	equal(t, "the flag's reason", decisions[1].Reasons[0], "Information is missing or was not recognised: debt, income")
	lacking := l.applications(1, "2024-01-10")[0]
	delete(lacking.Attributes, "income")
	l.refuses(registry.ErrInvalid, `lacks the attribute "income"`,
		func() error { return errorOf(rollout.Decide(ctx, on("2024-01-10"), lacking)) })

	stability := must(rollout.Monitor(ctx, registry.MonitorOptions{}))(t).Arms[0].Features[0]
	if stability.Feature != "burden" || stability.PSI == 0 || stability.PSI > 0.1 {
		t.Errorf("stability: %+v", stability)
	}
	equal(t, "reproduced", must(l.Reproduce(ctx, "pd"))(t).Identical, true)
	l.sound()
}

func TestADerivedCardComesBackFromEveryExport(t *testing.T) {
	l := withLoans(t, 600)
	ctx := t.Context()
	fitted := l.fitWith("pd", burdenOptions)
	applications := l.applications(50, "2024-01-10")
	applications[0].Attributes["income"] = scorecard.Number(0)
	want := must(l.Score(ctx, "pd", applications...))(t)
	for _, form := range []string{"json", "csv", "xlsx", "pmml"} {
		var exported bytes.Buffer
		check(t, l.ExportModel(ctx, "pd", form, &exported))
		elsewhere := l.registry.Portfolio(form) // which has never seen the columns
		v, _, err := elsewhere.ImportCard(ctx, modeller, "pd", registry.File{Name: "pd." + form, Reader: &exported},
			registry.CardOptions{})
		check(t, err)
		equal(t, form+": the digest", v.Digest == fitted.Digest || form == "pmml", true)
		equal(t, form+": the scores", fmt.Sprint(must(elsewhere.Score(ctx, "pd", applications...))(t)), fmt.Sprint(want))
	}
}

func TestNoProtectedColumnGetsInThroughAFormula(t *testing.T) {
	l := withLoans(t, 600)
	ctx := t.Context()
	l.fitWith("pd", burdenOptions)
	must(l.SetRules(ctx, modeller, registry.RulesChange{Protected: []string{"Income"}}))(t)
	l.refuses(registry.ErrInvalid, "protects income",
		func() error { return errorOf(l.Fit(ctx, modeller, "pd", registry.FitOptions{Options: burdenOptions})) })
	l.refuses(registry.ErrConflict, "uses income", func() error {
		_, _, err := l.ImportCard(ctx, modeller, "pd", l.edited(func(*scorecard.Definition) {}), registry.CardOptions{})
		return err
	})
	l.refuses(registry.ErrConflict, "uses income",
		func() error { return errorOf(l.Recalibrate(ctx, modeller, "pd", registry.RecalibrateOptions{})) })
	l.refuses(registry.ErrConflict, "uses income", func() error {
		return errorOf(l.Rollout("live").Start(ctx, modeller,
			registry.RolloutOptions{Policy: champion.DefaultPolicy(1, 5), Arms: arms("pd@1")}))
	})
}
