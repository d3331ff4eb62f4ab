package registry_test

import (
	"errors"
	"maps"
	"math"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

func (l *lender) decideFile(text string) (decisions []registry.Decision, err error) {
	_, err = l.Rollout("live").DecideFile(l.t.Context(), on("2024-01-31"), file(text), registry.DecideOptions{Date: "date"}, func(d registry.Decision) error {
		decisions = append(decisions, d)
		return nil
	})
	return decisions, err
}

func TestDecisionsLogTheProbabilitiesReallyUsed(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withModels().start(func(o *registry.RolloutOptions) { o.Policy.Control = 0.1 })
		applications := l.applications(5000, "2024-01-10") // more than the spool holds in memory
		decisions := must(l.decideFile(csvOf(applications)))(t)
		scores := map[string][]registry.Scored{}
		weights := map[string]float64{"pd@1": 0.7, "pd@2": 0.3}
		for model := range weights {
			scores[model] = must(l.Score(t.Context(), model, applications...))(t)
		}
		drawn, approved, expected := 0.0, 0.0, 0.0
		for i, d := range decisions {
			q := 0.1
			for model, weight := range weights {
				if scores[model][i].PBad < 1.0/6 {
					q += 0.9 * weight
				}
			}
			if d.ID != applications[i].ID || d.Score != scores[d.Model][i].Score || d.ArmProbability != weights[d.Model] ||
				math.Abs(d.ApprovalProbability-q) > 1e-12 || (d.Decision == registry.Decline) != (len(d.Reasons) > 0) || d.Flags == nil {
				t.Fatalf("decision %d: %+v, want an approval probability of %g", i, d, q)
			}
			expected += q
			if d.Decision == registry.Approve {
				approved++
			}
			if d.Model == "pd@1" {
				drawn++
			}
		}
		if math.Abs(drawn-3500) > 130 || math.Abs(approved-expected) > 130 {
			t.Errorf("the champion drew %g of 5000, and %g were approved against %.0f expected", drawn, approved, expected)
		}
		l.sound()
	})
}

func TestAnApplicationSentAgainGetsItsStoredDecision(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, rollout := t.Context(), l.withModels().start()
		applications := l.applications(700, "2024-01-10")
		first := must(rollout.Decide(ctx, on("2024-01-10"), applications...))(t)
		must(rollout.SetWeights(ctx, on("2024-01-11"), []float64{0.1, 0.9}, true))(t)
		must(l.Import(ctx, modeller, file("id,channel\nz,web\n"), registry.ImportOptions{ID: "id", NotFinanced: true}))(t)
		applications[0].Attributes["channel"] = scorecard.Category("web") // ignored at first, a feature now
		must(rollout.Stop(ctx, on("2024-01-12")))(t)

		head := must(l.Checkpoint(ctx))(t)
		byCall, byFile := must(rollout.Decide(ctx, on("2024-02-01"), applications...))(t), must(l.decideFile(csvOf(applications)))(t)
		if diff := cmp.Diff(first, byCall) + cmp.Diff(first, byFile); diff != "" {
			t.Error(diff)
		}
		equal(t, "head", must(l.Checkpoint(ctx))(t), head)
		applications[699].Attributes["noise"] = scorecard.Number(-1)
		l.refuses(registry.ErrConflict, `line 701: id "A01699" was already decided with another "noise"`, func() error { return errorOf(l.decideFile(csvOf(applications))) })
		l.refuses(registry.ErrConflict, "stopped", func() error { return errorOf(l.decideFile(csvOf(l.applications(1, "2024-02-01")))) })
	})
}

func TestBadApplicationsAreRefusedWhole(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		rollout := l.withModels().start(func(o *registry.RolloutOptions) { o.Policy.Amount = "income" })
		good := l.applications(2, "2024-01-10")
		for phrase, edit := range map[string]func(*registry.Application){
			`lacks the attribute "debt"`: func(a *registry.Application) { delete(a.Attributes, "debt") },
			`attribute "debt": "lots"`:   func(a *registry.Application) { a.Attributes["debt"] = scorecard.Category("lots") },
			"given twice":                func(a *registry.Application) { a.Attributes["DEBT"] = scorecard.Number(1) },
			"not text":                   func(a *registry.Application) { a.Attributes["housing"] = scorecard.Category("a\x00b") },
			"the amount":                 func(a *registry.Application) { a.Attributes["income"] = scorecard.Number(-5) },
			"years ahead":                func(a *registry.Application) { a.Date = date("2124-01-10") },
			"the id is blank":            func(a *registry.Application) { a.ID = " " },
		} {
			bad := good[1]
			bad.Attributes = maps.Clone(bad.Attributes)
			edit(&bad)
			l.refuses(registry.ErrInvalid, phrase, func() error { return errorOf(rollout.Decide(t.Context(), on("2024-01-10"), good[0], bad)) })
		}
		l.refuses(registry.ErrInvalid, `uses "debt"`, func() error { return errorOf(l.decideFile("id,date,income,housing\nx,2024-01-10,1,rent\n")) })
		l.refuses(registry.ErrConflict, "imported", func() error { return errorOf(l.decideFile(strings.Replace(csvOf(good), good[1].ID, "A00001", 1))) })
		l.refuses(registry.ErrConflict, "already decided", func() error { return errorOf(l.decideFile(strings.Replace(csvOf(good), good[1].ID, good[0].ID, 1))) })
		l.refuses(registry.ErrNotFound, "the rollouts are live", func() error { return errorOf(l.Rollout("lve").Decide(t.Context(), on("2024-01-10"), good...)) })
	})
}

func TestConcurrentCallsStoreOneDecisionEach(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withModels().start()
		applications, second := l.applications(40, "2024-01-10"), newLender(t, l.address)
		answers := make([][]registry.Decision, 12)
		var group sync.WaitGroup
		for i := range answers {
			rollout, by := []*lender{l, second}[i%2].Rollout("live"), registry.By{Actor: []string{"web", "branch", "broker"}[i%3]}
			group.Go(func() {
				for _, a := range applications {
					if _, err := rollout.Decide(t.Context(), by, registry.Application{ID: "broken"}); !errors.Is(err, registry.ErrInvalid) {
						t.Errorf("an application without attributes: %v", err)
					}
					decisions, err := rollout.Decide(t.Context(), by, a)
					answers[i] = append(answers[i], decisions...)
					if err != nil {
						t.Error(err)
					}
				}
			})
		}
		group.Wait()
		for _, other := range answers[1:] {
			if diff := cmp.Diff(answers[0], other); diff != "" {
				t.Fatal(diff)
			}
		}
		equal(t, "stored", l.scalar("SELECT count(*) FROM v_decisions WHERE source = 'rollout'"), "40")
		l.sound()
	})
}

func TestAValueMeansInDecideWhatItMeantInImport(t *testing.T) {
	l := newLender(t, testenv.SQLite(t))
	_, _, err := l.ImportModel(t.Context(), modeller, "pd", file(typedCard), scorecard.Scaling{})
	check(t, err)
	must(l.Import(t.Context(), modeller, file("id;income;housing;y\n1;1.234,50;rent;1\n2;900,25;owner;0\n"), registry.ImportOptions{ID: "id", Outcome: "y", Bad: []string{"1"}}))(t)
	l.start(func(o *registry.RolloutOptions) { o.Arms = arms("pd") })
	must(l.decideFile("id;date;income;housing\nx;2024-01-10;4.500;rent\n"))(t)
	equal(t, "income", must(l.Story(t.Context(), "x"))(t).Attributes["income"], scorecard.Number(4500))
}

func TestTheStoryAddsUp(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		l.withModels().start(func(o *registry.RolloutOptions) {
			o.Arms = append(o.Arms, champion.Arm{Model: "pd@2", Role: champion.Shadow, Cutoff: champion.Cutoff{MaxPBad: new(0.5)}})
		})
		decisions, _ := l.lend(50, "2024-01-10")
		id := firstDeclined(decisions)
		l.refuses(registry.ErrInvalid, "before the application", func() error { return l.Override(ctx, on("2024-01-09"), id, registry.Approve) })
		check(t, l.Override(ctx, registry.By{Actor: "underwriter", Reason: "appeal", At: date("2024-01-12")}, id, registry.Approve))
		l.report("2024-02-29", registry.Report{ID: id, Outcome: registry.Good})
		l.refuses(registry.ErrConflict, "has the outcome", func() error { return l.Override(ctx, on("2024-03-01"), id, registry.Decline) })

		story := must(l.Story(ctx, id))(t)
		var steps []string
		for _, s := range story.Steps {
			steps = append(steps, s.At.Format("01-02 ")+s.Actor+" "+s.What)
		}
		equal(t, "steps", strings.Join(steps, ", "), "01-10 risk decline, 01-12 underwriter approve, 02-29 servicing good")
		total := story.Routing.BasePoints
		for _, line := range story.Routing.Points {
			total += line.Points
		}
		equal(t, "the points' sum", math.Round(100*total), math.Round(100*story.Routing.Score))
		equal(t, "arms that scored", len(story.Routing.Arms), 3)
		equal(t, "the draw chose the champion", story.Routing.Draw < 0.7, story.Routing.Model == "pd@1")
		equal(t, "the view's score", l.scalar("SELECT score FROM v_arm_verdicts WHERE drawn = 1 AND id = '"+id+"'"), scorecard.Number(story.Routing.Score).String())
		l.sound()
	})
}
