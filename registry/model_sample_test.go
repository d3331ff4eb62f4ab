package registry_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// withLoans returns a lender on SQLite, with applicants of June 2022.
func withLoans(t *testing.T, n int) *lender {
	t.Parallel()
	l := newLender(t, testenv.SQLite(t))
	must(l.Import(t.Context(), modeller, file(l.history(n, "2022-06-15")), historyOptions))(t)
	return l
}

func (l *lender) fitWith(name string, options fitting.Options) registry.FittedVersion {
	l.t.Helper()
	return must(l.Fit(l.t.Context(), modeller, name, registry.FitOptions{Options: options}))(l.t).Versions[0]
}

func TestASegmentsCardIsEvaluatedAndRecalibratedOnItsSegment(t *testing.T) {
	l := withLoans(t, 3000)
	ctx := t.Context()
	const thin = "income<4600"
	fitted := l.fitWith("thin", fitting.Options{Where: thin, Features: []string{"debt"}, Holdout: 0.3})

	held := l.evaluate(registry.EvaluateOptions{HeldOut: true}, "thin")
	equal(t, "the condition", held.Options.Where, thin)
	equal(t, "loans", held.Models[0].Rows, fitted.Metrics.Rows)
	within(t, "the Gini", *held.Models[0].Gini, fitted.Metrics.Gini, 1e-9)
	equal(t, "warnings", len(held.Warnings), 0)

	segment := l.evaluate(registry.EvaluateOptions{}, "thin").Models[0]
	child := must(l.Recalibrate(ctx, modeller, "thin", registry.RecalibrateOptions{}))(t)
	equal(t, "loans recalibrated on", child.Recalibration.Rows, segment.Rows)
	within(t, "the child's mean p_bad", l.evaluate(registry.EvaluateOptions{}, "thin@2").Models[0].Predicted, segment.BadRate, 1e-3)
	sample := must(l.Model(ctx, "thin@2"))(t).Sample
	equal(t, "the child's sample", sample.Model+": "+sample.String(), "thin@1: the applications where income<4600, with 30% held out")
	equal(t, "reproduced", must(l.Reproduce(ctx, "thin@2"))(t).Reproduced, true)

	all := l.evaluate(registry.EvaluateOptions{Where: "All"}, "thin@2")
	equal(t, "all the loans", all.Models[0].Rows, 2400)
	equal(t, "those learnt from", all.Models[0].SeenRows, segment.Rows)
	warnsOf(t, all.Warnings, "thin@2 was developed where income<4600, but")
	strayed := must(l.Recalibrate(ctx, modeller, "thin@1", registry.RecalibrateOptions{Where: "housing=rent"}))(t)
	warnsOf(t, strayed.Warnings, "thin@1 was developed where income<4600, but")
	narrower := l.evaluate(registry.EvaluateOptions{Where: "housing=rent & INCOME < 4600", HeldOut: true}, "thin@1")
	equal(t, "warnings within the sample", len(narrower.Warnings), 0)

	l.fitWith("whole", fitting.Options{Features: []string{"debt"}})
	both := l.evaluate(registry.EvaluateOptions{}, "whole", "thin@1")
	equal(t, "loans of both", both.Models[0].Rows, segment.Rows)
	warnsOf(t, both.Warnings, "though whole@1 covers others too")
	l.fitWith("rich", fitting.Options{Where: "income>5000", Features: []string{"debt"}})
	l.refuses(registry.ErrInvalid, "to take them all", func() error {
		return errorOf(l.Evaluate(ctx, modeller, []string{"rich", "thin"}, registry.EvaluateOptions{}))
	})
	l.sound()
}

func TestEvaluationStartsAtTheSamplesFirstDate(t *testing.T) {
	l := withLoans(t, 500)
	ctx := t.Context()
	must(l.Import(ctx, modeller, file(l.history(600, "2023-03-15")), historyOptions))(t)
	must(l.Fit(ctx, modeller, "pd", registry.FitOptions{Period: in2023}))(t)
	laterFile := strings.ReplaceAll(l.history(100, "2024-02-15"), ",bad\n", ",lost\n")
	must(l.Import(ctx, on("2024-05-01"), file(laterFile),
		registry.ImportOptions{ID: "id", Date: "date", Outcome: "outcome", Bad: []string{"lost"}}))(t)

	e := l.evaluate(registry.EvaluateOptions{}, "pd")
	equal(t, "loans", e.Models[0].Rows, 480+80)
	warnsOf(t, e.Warnings, "from 2023-01-01 up to 2023-12-31, and this takes in 80 loans of other dates")
	warnsOf(t, e.Warnings, "check that the definitions of bad agree")
	equal(t, "the card's definition", must(l.Model(ctx, "pd"))(t).Sample.BadDefinition, "in imported history, outcome is bad")
	equal(t, "earlier loans", l.evaluate(registry.EvaluateOptions{Period: registry.Period{To: date("2022-12-31")}}, "pd").Models[0].Rows,
		400)
}

func TestARefitsSampleNamesTheRolloutsThatHadMatured(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withModels().start()
		_, reports := l.lend(200, "2024-01-10")
		sources := func(day string) string {
			sample := must(l.Model(t.Context(), l.fit(on(day), "income").Label()))(t).Sample
			return fmt.Sprint(len(sample.Sources), " ", sample.BadDefinition)
		}
		equal(t, "before any outcome", sources("2024-01-20"), "1 in imported history, outcome is bad")
		l.report("2024-02-29", reports...)
		equal(t, "after", sources("2024-03-01"),
			"2 in imported history, outcome is bad; in rollout live, reported bad, with a window of 1 month")
		equal(t, "the earlier card's, still", len(must(l.Model(t.Context(), "pd@3"))(t).Sample.Sources), 1)
	})
}

// edited returns the JSON of pd@1 after an edit.
func (l *lender) edited(edit func(*scorecard.Definition)) registry.File {
	def := must(l.Model(l.t.Context(), "pd@1"))(l.t).Card.Definition()
	edit(&def)
	text := must(must(scorecard.New(def))(l.t).MarshalJSON())(l.t)
	return registry.File{Name: "edited.json", Reader: bytes.NewReader(text)}
}

func TestAnEditedCardKeepsItsParentsSampleAndAnalysis(t *testing.T) {
	l := withLoans(t, 1500)
	ctx := t.Context()
	fitted := l.fitWith("pd", fitting.Options{Where: "housing=rent", Features: []string{"income", "debt"}, Holdout: 0.3})
	edit := func(def *scorecard.Definition) {
		def.Features[0].Bins[0].Points -= 0.01
		bins := def.Features[1].Bins
		bins[0].To = new(*bins[0].To - 1e-6)
		bins[1].From = bins[0].To
	}
	child, warnings, err := l.ImportCard(ctx, modeller, "pd", l.edited(edit), registry.CardOptions{Parent: "pd"})
	check(t, err)
	equal(t, "warnings", strings.Join(warnings, ";"), "")
	equal(t, "loans checked on", child.History.Rows, fitted.Metrics.Rows)
	within(t, "the Gini", child.History.Gini, fitted.Metrics.Gini, 0.002)
	detail := must(l.Model(ctx, "pd@2"))(t)
	equal(t, "the parent and its condition", detail.Parent+" "+detail.Sample.Where, "pd@1 housing=rent")
	equal(t, "features whose analysis is kept",
		fmt.Sprint(len(detail.Summary.Characteristics), detail.Summary.Characteristics[0].Feature), "1income")
	held := l.evaluate(registry.EvaluateOptions{HeldOut: true}, "pd@2").Models[0]
	if held.Rows != fitted.Metrics.Rows || held.SeenUnknown {
		t.Errorf("held out: %d loans, unknown %v", held.Rows, held.SeenUnknown)
	}
	must(l.Recalibrate(ctx, modeller, "pd@2", registry.RecalibrateOptions{}))(t)
	equal(t, "the grandchild's sample", must(l.Model(ctx, "pd@3"))(t).Sample.Model, "pd@1")

	_, warnings, err = l.ImportCard(ctx, modeller, "orphan", l.edited(func(def *scorecard.Definition) { def.Base++ }),
		registry.CardOptions{})
	check(t, err)
	warnsOf(t, warnings, "import it with --parent pd@1")
	orphan := l.evaluate(registry.EvaluateOptions{HeldOut: true}, "orphan")
	equal(t, "no claim that loans are unseen", orphan.Models[0].SeenUnknown, true)
	warnsOf(t, orphan.Warnings, "cannot tell which loans orphan@1 learnt from")
	l.refuses(registry.ErrNotFound, "there is no model pd@9", func() error {
		_, _, err := l.ImportCard(ctx, modeller, "pd", l.edited(edit), registry.CardOptions{Parent: "pd@9"})
		return err
	})
	l.sound()
}

func TestEveryEvaluationIsKeptAndComparedWithTheChampion(t *testing.T) {
	t.Parallel()
	l := newLender(t, testenv.SQLite(t)).withModels()
	ctx := t.Context()
	first := l.evaluate(registry.EvaluateOptions{HeldOut: true}, "pd@1", "pd@2")
	l.start()
	must(l.SetAlias(ctx, on("2024-01-02"), "pd@2", "champion"))(t)
	alone := l.evaluate(registry.EvaluateOptions{HeldOut: true}, "pd@2")
	equal(t, "the live champion outranks the alias", alone.Champion.Model, "pd@1")
	equal(t, "the difference", *alone.Models[0].FromChampion.Gini, *first.Models[1].Difference.Gini)
	kept := must(l.Evaluations(ctx, "pd@2"))(t)
	equal(t, "the runs", fmt.Sprint(kept[0].Run, kept[1].Run, len(kept)), fmt.Sprint(alone.Run, first.Run, 2))
	equal(t, "the role", must(l.Model(ctx, "pd@champion"))(t).Roles["live"], "challenger")
}

func TestAnOutsideModelWithoutReasonsIsWarnedOf(t *testing.T) {
	l := withLoans(t, 10)
	for reasons, want := range map[string]bool{"": true, "why": false} {
		_, warnings, err := l.ImportExternal(t.Context(), modeller, "trees", registry.ExternalModel{PBad: "p", Reasons: reasons})
		check(t, err)
		equal(t, "a warning", slices.ContainsFunc(warnings, func(w string) bool { return strings.Contains(w, "Regulation B") }), want)
	}
	pack := must(l.Validation(t.Context(), "trees"))(t)
	equal(t, "samples without its input", len(pack.Samples), 0)
	warnsOf(t, pack.Warnings, "nothing is measured")
}
