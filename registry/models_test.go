package registry_test

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

func TestModelsAreNamedByNumberAliasOrName(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		must(l.withModels().SetAlias(ctx, modeller, "pd@1", "old"))(t)
		for reference, want := range map[string]string{"pd": "pd@2", "pd@1": "pd@1", "pd@old": "pd@1"} {
			equal(t, reference, must(l.Model(ctx, reference))(t).Label(), want)
		}
		l.refuses(registry.ErrConflict, "has the alias old", func() error { return errorOf(l.Retire(ctx, modeller, "pd@1")) })
		l.refuses(registry.ErrInvalid, "number", func() error { return errorOf(l.SetAlias(ctx, modeller, "pd@1", "2")) })
		check(t, l.RemoveAlias(ctx, modeller, "pd", "old"))
		for _, reference := range []string{"pd@old", "pd@3", "lgd", "pd@", "@1"} {
			l.refuses(registry.ErrNotFound, "there is no model", func() error { return errorOf(l.Model(ctx, reference)) })
		}
		equal(t, "status", must(l.Retire(ctx, modeller, "pd@2"))(t).Status, "retired")
		l.refuses(registry.ErrConflict, "retired", func() error { return errorOf(l.SetAlias(ctx, modeller, "pd@2", "new")) })
		equal(t, "the next number", l.fit(modeller, "income").Version, 3)
		must(l.Tag(ctx, modeller, "pd@3", "a"))(t)
		must(l.Tag(ctx, modeller, "pd@3", "b"))(t)
		equal(t, "tags", strings.Join(must(l.Untag(ctx, modeller, "pd@3", "a"))(t).Tags, ","), "b")
		equal(t, "marks", len(must(l.Note(ctx, modeller, "pd@3", "fine"))(t).Marks), 4)
	})
}

func TestRegistriesThatOpenAndFitAtOnceGetDistinctVersions(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		history, versions := l.history(300, "2022-01-01"), make([]int64, 6)
		var group sync.WaitGroup
		for i := range versions {
			p := newLender(t, l.address)
			group.Go(func() {
				_, err := p.Import(t.Context(), modeller, file(history), historyOptions)
				fit, fitErr := p.Fit(t.Context(), modeller, "pd", registry.FitOptions{})
				if err != nil || fitErr != nil {
					t.Error(err, fitErr)
					return
				}
				versions[i] = fit.Versions[0].Version
			})
		}
		group.Wait()
		slices.Sort(versions)
		if !slices.Equal(versions, []int64{1, 2, 3, 4, 5, 6}) {
			t.Errorf("versions %v", versions)
		}
		equal(t, "applicants", l.scalar("SELECT count(*) FROM applicants"), "300")
		l.sound()
	})
}

func TestFourEyes(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		must(l.withModels().Approve(ctx, modeller, "pd@2"))(t) // by its author, before the rule
		check(t, l.SetFourEyes(ctx, on("2023-12-02"), true))
		l.refuses(registry.ErrConflict, "someone else",
			func() error { return errorOf(l.Approve(ctx, registry.By{Actor: " Modeller"}, "pd@1")) })
		must(l.Approve(ctx, on("2023-12-03"), "pd@1"))(t)
		rollout := l.start(func(o *registry.RolloutOptions) { o.Arms[1].Role = champion.Shadow })
		for _, goLive := range []func() error{
			func() error { return errorOf(rollout.Add(ctx, on("2024-01-02"), champion.Arm{Model: "pd@2"})) },
			func() error { return errorOf(rollout.Promote(ctx, on("2024-01-02"), "pd@2", true)) },
			func() error { return errorOf(l.SetAlias(ctx, on("2024-01-02"), "pd@2", "champion")) },
			func() error {
				return errorOf(l.Rollout("other").Start(ctx, on("2024-01-02"),
					registry.RolloutOptions{Policy: champion.DefaultPolicy(1, 5), Arms: arms("pd@2")}))
			},
		} {
			l.refuses(registry.ErrConflict, "four-eyes", goLive)
		}
		must(l.Approve(ctx, on("2024-01-03"), "pd@2"))(t)
		must(rollout.Add(ctx, on("2024-01-04"), champion.Arm{Model: "pd@2"}))(t)
		l.refuses(registry.ErrConflict, "live in rollout live", func() error { return errorOf(l.Retire(ctx, modeller, "pd@2")) })
	})
}

func TestReproduceLooksPastLaterWrites(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		l.withModels().start()
		_, reports := l.lend(400, "2024-01-10")
		l.report("2024-02-29", reports...)
		fit := must(l.Fit(ctx, on("2024-03-01"), "all",
			registry.FitOptions{Options: fitting.Options{Strategies: []string{"all"}, Holdout: 0.2, Seed: 9, Draws: 10}}))(t)

		later := strings.ReplaceAll(l.history(200, "2021-01-01"), "noise", "channel")
		must(l.Import(ctx, modeller, file(later),
			registry.ImportOptions{ID: "id", Date: "date", Outcome: "outcome", Bad: []string{"bad"}, Special: []float64{0.5}}))(t)
		flipped := map[registry.Outcome]registry.Outcome{registry.Good: registry.Bad, registry.Bad: registry.Good}
		l.report("2024-03-31", registry.Report{ID: "A00001", Outcome: flipped[l.outcome("A00001")]})
		check(t, l.Override(ctx, on("2024-04-01"), "A00005", registry.Approve))
		if len(fit.Versions) < 10 {
			t.Fatalf("only %d strategies were fitted: %v", len(fit.Versions), fit.Summary.Skipped)
		}
		for _, v := range fit.Versions {
			if r := must(l.Reproduce(ctx, v.Label()))(t); !r.Identical || !r.Reproduced {
				t.Errorf("%s: %s", v.Strategy, r.Summary)
			}
		}
		must(l.Erase(ctx, on("2024-04-02"), "A00002", "A00003"))(t)
		if r := must(l.Reproduce(ctx, "pd@2"))(t); r.Reproduced || r.Erased != 2 || r.Rows != 998 ||
			!strings.Contains(r.Summary, "erased") {
			t.Errorf("after erasure: %+v", r)
		}
	})
}

func TestLiveLoansTrainOnlyOnceMatured(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		l.withModels().start(func(o *registry.RolloutOptions) { o.Policy.Control = 0.4 })
		_, january := l.lend(900, "2024-01-10")
		_, february := l.lend(100, "2024-02-10")
		february = slices.DeleteFunc(february, func(r registry.Report) bool { return r.Outcome != registry.Bad })
		l.report("2024-03-31", append(january[3:], february...)...)

		fit := must(l.Fit(ctx, on("2024-03-09"), "next", registry.FitOptions{Period: registry.Period{From: date("2024-01-10")},
			Options: fitting.Options{Strategies: []string{"ignore", "reweighting", "control-group"}, Features: []string{"income", "debt"},
				Encoding: fitting.Raw}}))(t)
		equal(t, "left out", fit.Sample.LeftOut, registry.Exclusions{TooYoung: 100, Unreported: 3})
		equal(t, "rows", fit.Sample.Rows, 897)
		// The declined are riskier, and the logged probabilities bring that back.
		if ignore, weighted := fit.Versions[0].Metrics.BadRate, fit.Versions[1].Metrics.OverallBadRate; weighted < ignore+0.01 {
			t.Errorf("bad rate %.3f among the financed, and %.3f reweighted", ignore, weighted)
		}
		control := l.scalar("SELECT count(*) FROM v_applications WHERE control = 1 AND month = '2024-01' AND outcome IS NOT NULL")
		equal(t, "control rows", scorecard.Number(float64(fit.Versions[2].Metrics.Control.Rows)).String(), control)
		upTo := must(l.Fit(ctx, modeller, "old", registry.FitOptions{Period: registry.Period{To: date("2022-06-15")}}))(t)
		equal(t, "rows up to a day", upTo.Sample.Rows, 1000)
	})
}

func TestExportedCardsImportWithTheSameDigestAndScores(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, source := t.Context(), must(l.withModels().Model(t.Context(), "pd@2"))(t)
		elsewhere, applications := newLender(t, testenv.SQLite(t)), l.applications(50, "2024-01-01")
		want := must(l.Score(ctx, "pd@2", applications...))(t)
		for _, form := range []string{"json", "csv"} {
			var exported bytes.Buffer
			check(t, l.ExportModel(ctx, "pd@2", form, &exported))
			v, _, err := elsewhere.ImportModel(ctx, modeller, form, file("\ufeff"+exported.String()),
				scorecard.Scaling{Score: 1, Odds: 1, PDO: 1})
			check(t, err)
			equal(t, form+" digest", v.Digest, source.Digest)
			i := 0
			must(elsewhere.ScoreFile(ctx, form, file(csvOf(applications)), "", func(s registry.Scored) error {
				equal(t, "score of "+s.ID, s.Score, want[i].Score)
				i++
				return nil
			}))(t)
			equal(t, "rows scored", i, 50)
		}
	})
}

const typedCard = "feature,bin,points\nincome,<4000,200\nincome,>=4000,300\nhousing,owner,260\nhousing,rent,240\n"

func TestATypedCardCanBeTheFirstChampion(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		importCard := func(text string) error {
			_, _, err := l.ImportModel(ctx, modeller, "pd", file(text), scorecard.Scaling{})
			return err
		}
		l.refuses(registry.ErrInvalid, "income", func() error { return importCard(strings.Replace(typedCard, ">=4000", ">=4500", 1)) })
		check(t, importCard(typedCard))
		rollout := l.start(func(o *registry.RolloutOptions) {
			o.Arms = []champion.Arm{{Model: "pd", Cutoff: champion.Cutoff{MinScore: new(540.0)}}}
		})
		var got []registry.Decision
		must(rollout.DecideFile(ctx, on("2024-01-02"), file("id,Income,HOUSING,age\na,4000,Rent,30\nb,3999,owner,40\nc,5000,boat,50\n"),
			registry.DecideOptions{Keep: []string{"age"}}, func(d registry.Decision) error { got = append(got, d); return nil }))(t)
		equal(t, "on the cut-off", got[0].Decision, registry.Approve)
		equal(t, "score", got[1].Score, 460)
		equal(t, "reasons", strings.Join(got[1].Reasons, ";"), "income")
		equal(t, "flags", len(got[2].Flags), 1)
		equal(t, "the kept column", must(l.Story(ctx, "b"))(t).Attributes["age"], scorecard.Number(40))
		l.refuses(registry.ErrConflict, "numeric in this portfolio",
			func() error { return importCard("feature,bin,points\nincome,low,1\nincome,high,2\n") })
		equal(t, "monitored without history", must(rollout.Monitor(ctx, registry.MonitorOptions{Date: date("2024-01-31")}))(t).OK, true)
		l.sound()
	})
}

func TestDiffCountsWhoIsDecidedDifferently(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, history := t.Context(), newLender(t, l.address).applications(1000, "2022-06-15")
		l.withModels()
		a, b := must(l.Score(ctx, "pd@1", history...))(t), must(l.Score(ctx, "pd@2", history...))(t)
		var in, out registry.Swapped
		for i := range history {
			set := map[bool]*registry.Swapped{true: &in, false: &out}[b[i].PBad < 1.0/6]
			if (a[i].PBad < 1.0/6) == (b[i].PBad < 1.0/6) {
				continue
			}
			set.Applicants++
			if i%5 != 0 && l.bad[history[i].ID] {
				set.Bad++
			} else if i%5 != 0 {
				set.Good++
			}
		}
		d := must(l.Diff(ctx, "pd@1", "pd@2", registry.DiffOptions{Examples: 3}))(t)
		equal(t, "swap in", d.SwapIn, in)
		equal(t, "swap out", d.SwapOut, out)
		equal(t, "examples", len(d.Examples), 3)
		same := must(l.Diff(ctx, "pd@2", "pd@2", registry.DiffOptions{Cutoff: champion.Cutoff{ApprovalRate: 0.7}}))(t)
		equal(t, "changed lines", slices.ContainsFunc(same.Points, registry.PointsChange.Changed), false)
		equal(t, "near 70% approved", math.Abs(float64(same.ApprovedA)-700) < 25, true)
	})
}
