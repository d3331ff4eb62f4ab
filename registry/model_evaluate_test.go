package registry_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

func (l *lender) evaluate(options registry.EvaluateOptions, models ...string) *registry.Evaluation {
	l.t.Helper()
	return must(l.Evaluate(l.t.Context(), on("2024-06-01"), models, options))(l.t)
}

func (l *lender) importCard(name, table string) (registry.Version, []string) {
	l.t.Helper()
	v, warnings, err := l.ImportModel(l.t.Context(), modeller, name, file("feature,bin,points\n"+table), scorecard.Scaling{})
	check(l.t, err)
	return v, warnings
}

func within(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

var in2023 = registry.Period{From: date("2023-01-01"), To: date("2023-12-31")}

func TestEvaluateComparesVersionsOnOneSample(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		must(l.withModels().Import(ctx, modeller, file(l.history(1000, "2023-03-15")), historyOptions))(t)
		l.importCard("old", "base,,520\nincome,<5000,0\nincome,>=5000,40\n")
		e := l.evaluate(registry.EvaluateOptions{Period: in2023, By: "Housing"}, "old", "pd@2", "pd@1", "pd")
		old, best := e.Models[0], e.Models[1]
		equal(t, "versions, the repeated one once", len(e.Models), 3)
		equal(t, "loans", old.Rows, 800)
		equal(t, "warnings", len(e.Warnings), 0)
		equal(t, "bad definition", e.BadDefinition, "in imported history, outcome is bad")
		within(t, "the paired difference", best.Difference.Gini.Estimate, *best.Gini-*old.Gini, 1e-12)
		if best.Against != "old@1" || best.Difference.Gini.Low <= 0 || e.Models[2].Difference.Gini.High >= 0 {
			t.Errorf("pd@2 should beat old@1, and pd@1 lose to it: %+v", e.Models)
		}
		if diff := cmp.Diff(e, must(l.LatestEvaluation(ctx, "pd@1"))(t)); diff != "" {
			t.Errorf("as stored: %s", diff)
		}
		equal(t, "the Gini in SQL", l.scalar("SELECT value FROM v_run_metrics WHERE series = 'pd@2' AND metric = 'gini'"),
			fmt.Sprint(*best.Gini))

		segment := best.Segments[0]
		alone := l.evaluate(registry.EvaluateOptions{Period: in2023, Where: "housing=" + segment.Segment}, "old", "pd@2").Models[1]
		if diff := cmp.Diff(segment.Figures, alone.Figures); diff != "" {
			t.Errorf("a segment against the same condition: %s", diff)
		}
		for phrase, options := range map[string]registry.EvaluateOptions{
			"no feature \"hosing\"": {By: "hosing"}, "numeric feature": {Amount: "housing"}, "above 0": {Loss: -1},
			"widen the range": {Period: registry.Period{From: date("2030-01-01")}}, "widen it": {Where: "income<0"},
		} {
			l.refuses(registry.ErrInvalid, phrase, func() error { return errorOf(l.Evaluate(ctx, modeller, []string{"pd"}, options)) })
		}
		l.sound()
	})
}

func TestEvaluateAgreesWithAFitAndNamesItsTrainingLoans(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		must(l.Import(ctx, modeller, file(l.history(600, "2022-06-15")), historyOptions))(t)
		must(l.Import(ctx, modeller, file(l.history(400, "2023-03-15")), historyOptions))(t)
		fit := must(l.Fit(ctx, modeller, "pd",
			registry.FitOptions{Options: fitting.Options{HoldoutFrom: in2023.From}}))(t).Versions[0].Metrics
		heldOut := l.evaluate(registry.EvaluateOptions{Period: in2023}, "pd").Models[0]
		within(t, "Gini", *heldOut.Gini, fit.Gini, 1e-12)
		within(t, "log score", heldOut.LogScore, fit.LogScore, 1e-12)
		equal(t, "training loans in the hold-out", heldOut.SeenRows, 0)
		mentions(t, l.evaluate(registry.EvaluateOptions{}, "pd").Warnings, "pd@1 was made from 480 of these 800 loans")

		drawn := must(l.Fit(ctx, modeller, "pd", registry.FitOptions{Options: fitting.Options{Holdout: 0.3, Seed: 7}}))(t).Versions[0]
		alone := l.evaluate(registry.EvaluateOptions{HeldOut: true}, "pd@2").Models[0]
		within(t, "Gini on a drawn hold-out", *alone.Gini, drawn.Metrics.Gini, 1e-12)
		within(t, "the share of applicants that pass with every loan", alone.Cutoffs[len(alone.Cutoffs)-1].ApprovalRate, 1, 0.1)
		both := l.evaluate(registry.EvaluateOptions{HeldOut: true}, "pd@1", "pd@2")
		if rows := both.Models[0].Rows; len(both.Warnings) > 0 || rows < 70 || rows > 125 { // three tenths of the later 320
			t.Errorf("two fits both held out %d loans, with the warnings %q", rows, both.Warnings)
		}
		must(l.Fit(ctx, modeller, "pd", registry.FitOptions{}))(t)
		l.refuses(registry.ErrInvalid, "learnt from them all", func() error {
			return errorOf(l.Evaluate(ctx, modeller, []string{"pd@3"}, registry.EvaluateOptions{HeldOut: true}))
		})
	})
}

func TestRecalibrationIsAVersionWithItsLineage(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		l.withModels()
		// In the later history, a tenth of the good loans go bad too.
		rows := strings.SplitAfter(l.history(1500, "2023-03-15"), "\n")
		for i := 7; i < len(rows); i += 10 {
			rows[i] = strings.Replace(rows[i], ",good", ",bad", 1)
		}
		must(l.Import(ctx, modeller, file(strings.Join(rows, "")), historyOptions))(t)
		v := must(l.Recalibrate(ctx, modeller, "pd", registry.RecalibrateOptions{Period: in2023}))(t)
		equal(t, "the new version", v.Label()+" of "+v.Recalibration.Parent, "pd@3 of pd@2")
		e := l.evaluate(registry.EvaluateOptions{Period: in2023}, "pd@2", "pd@3")
		before, after := e.Models[0], e.Models[1]
		if before.Predicted > before.BadRateLow || after.Difference.LogScore.High >= 0 {
			t.Errorf("the parent should understate risk, and the new version fit better: %+v", e.Models)
		}
		within(t, "the predicted bad rate", after.Predicted, after.BadRate, 1e-4)
		equal(t, "the Gini", *after.Gini, *before.Gini)
		equal(t, "loans seen", after.SeenRows, after.Rows)

		must(l.Import(ctx, modeller, file(l.history(200, "2023-05-15")), historyOptions))(t)
		equal(t, "reproduced after a later import", must(l.Reproduce(ctx, "pd@3"))(t).Reproduced, true)
		lineage := must(l.Query(ctx, "model-lineage", map[string]string{"model": "pd@3"}))(t)
		mentions(t, []string{fmt.Sprint(lineage.Rows)}, "recalibration", "recalibrated pd@2", "loans.csv")
		must(l.Erase(ctx, on("2024-06-02"), "A01001"))(t)
		mentions(t, []string{must(l.Reproduce(ctx, "pd@3"))(t).Summary}, "1 of its rows were erased")

		must(l.Retire(ctx, on("2024-06-02"), "pd@1"))(t)
		l.refuses(registry.ErrConflict, "retired",
			func() error { return errorOf(l.Recalibrate(ctx, modeller, "pd@1", registry.RecalibrateOptions{})) })
		l.refuses(registry.ErrInvalid, "0.08 for 8%", func() error {
			return errorOf(l.Recalibrate(ctx, modeller, "pd", registry.RecalibrateOptions{BadRate: 8}))
		})
		l.sound()
	})
}

func TestAStatedBadRateAppliesToYoungLoans(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, young := t.Context(), registry.Period{From: date("2024-01-01")}
		l.withModels().start()
		_, reports := l.lend(400, "2024-01-10")
		l.refuses(registry.ErrInvalid, "400 too young", func() error {
			return errorOf(l.Recalibrate(ctx, on("2024-01-20"), "pd", registry.RecalibrateOptions{Period: young}))
		})
		v := must(l.Recalibrate(ctx, on("2024-01-20"), "pd", registry.RecalibrateOptions{Period: young, BadRate: 0.2}))(t)
		equal(t, "loans", v.Recalibration.Rows, len(reports))
		l.report("2024-02-29", reports...)
		matured := l.evaluate(registry.EvaluateOptions{Period: young}, v.Label())
		within(t, "the predicted bad rate, once they have matured", matured.Models[0].Predicted, 0.2, 1e-4)
		equal(t, "bad definition", matured.BadDefinition, "in rollout live, reported bad, with a window of 1 month")
		equal(t, "reproduced", must(l.Reproduce(ctx, v.Label()))(t).Reproduced, true)
	})
}

func TestAnImportedCardIsCheckedAgainstTheHistory(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		must(l.Import(t.Context(), modeller, file(l.history(1000, "2022-06-15")), historyOptions))(t)
		const missing = "income,missing,0\n"
		sound, warnings := l.importCard("sound", "base,,510\nincome,<5000,0\nincome,>=5000,45\n"+missing)
		equal(t, "warnings on a sound card, besides the one on its scaling", len(warnings), 1)
		within(t, "its Gini", sound.History.Gini, *l.evaluate(registry.EvaluateOptions{}, "sound").Models[0].Gini, 0)

		reversed, warnings := l.importCard("reversed", "base,,510\nincome,<5000,45\nincome,>=5000,0\n"+missing)
		mentions(t, warnings, "ranks risk backwards", "--higher-is riskier")
		within(t, "the reversed Gini", reversed.History.Gini, -sound.History.Gini, 1e-12)

		_, warnings = l.importCard("thousands", "base,,510\nincome,<5,0\nincome,>=5,45\n"+missing)
		mentions(t, warnings, "values of income land in one bin, [5, inf)")
	})
}
