package registry_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// groupTotals is a plain count to compare with.
type groupTotals struct {
	applications, approved int
	score                  float64
}

type totalsByGroup map[string]groupTotals

func (totals totalsByGroup) add(group string, approved bool, score float64) {
	sum := totals[group]
	sum.applications++
	sum.score += score
	if approved {
		sum.approved++
	}
	totals[group] = sum
}

func TestFairnessBeforeLaunchCountsWhatScoreGives(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, candidate := t.Context(), champion.Arm{Model: "pd@2", Cutoff: champion.Cutoff{MaxPBad: new(0.15)}}
		l.withModels()
		l.refuses(registry.ErrInvalid, "protects no attribute", func() error { return errorOf(l.Fairness(ctx, candidate, registry.FairnessOptions{})) })
		l.refuses(registry.ErrInvalid, "check its spelling", func() error {
			return errorOf(l.Fairness(ctx, candidate, registry.FairnessOptions{By: []string{"hosing"}}))
		})
		history, want := newLender(t, testenv.SQLite(t)).applications(1000, "2022-06-15"), totalsByGroup{}
		for i, s := range must(l.Score(ctx, "pd@2", history...))(t) {
			want.add(history[i].Attributes["housing"].String(), s.PBad <= 0.15, s.Score)
		}
		byHousing := must(l.Fairness(ctx, candidate, registry.FairnessOptions{By: []string{"Housing"}}))(t).Groups
		equal(t, "groups", len(byHousing), 2)
		for _, g := range byHousing {
			own, owners := want[g.Group], want["owner"]
			ratio := float64(own.approved*owners.applications) / float64(own.applications*owners.approved)
			gap := own.score/float64(own.applications) - owners.score/float64(owners.applications)
			if g.Applications != own.applications || g.Approved != own.approved || math.Abs(*g.Ratio-ratio) > 1e-12 || math.Abs(g.ScoreGap-gap) > 1e-6 {
				t.Errorf("got %+v, want %+v with the ratio %g and the gap %g", g, own, ratio, gap)
			}
		}
		byIncome := must(l.Fairness(ctx, candidate, registry.FairnessOptions{By: []string{"income"}}))(t).Groups
		if poorest := byIncome[0]; len(byIncome) != 5 || !poorest.IsBelow() || poorest.Carriers()[0].Feature != "income" || !byIncome[4].Reference {
			t.Errorf("by income: %+v", byIncome)
		}
		none := must(l.Fairness(ctx, candidate, registry.FairnessOptions{By: []string{"income"}, Period: registry.Period{From: date("2023-01-01")}}))(t)
		if len(none.Groups) != 0 || len(none.Warnings) != 1 {
			t.Errorf("with no applicant: %+v", none)
		}
	})
}

func TestLiveFairnessCountsEachArmsDecisions(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		// No file has shown either attribute.
		must(l.withModels().SetRules(ctx, modeller, registry.RulesChange{Protected: []string{"sex", "age"}}))(t)
		ro := l.start(func(o *registry.RolloutOptions) {
			o.Arms = append(o.Arms, champion.Arm{Model: "pd@1", Role: champion.Shadow, Cutoff: champion.Cutoff{MaxPBad: new(1.0)}})
		})
		applications, want := l.applications(600, "2024-01-10"), totalsByGroup{}
		for i, a := range applications {
			a.Attributes["sex"], a.Attributes["age"] = scorecard.Category([]string{"f", "F", "m"}[i%3]), scorecard.Number(float64(20+i%50))
		}
		decisions := must(ro.Decide(ctx, on("2024-01-10"), applications...))(t)
		overridden := firstDeclined(decisions)
		check(t, l.Override(ctx, on("2024-01-11"), overridden, registry.Approve))
		for i, d := range decisions {
			sex, arm := []string{" f", " f", " m"}[i%3], map[string]string{"pd@1": "pd@1#0", "pd@2": "pd@2"}[d.Model]
			want.add(arm+sex, d.Decision == registry.Approve, 0)
			want.add("pd@1#2"+sex, true, 0)
			want.add(sex, d.Decision == registry.Approve || d.ID == overridden, 0)
		}
		f, ageBands := must(ro.Fairness(ctx, registry.FairnessOptions{}))(t), 0
		for _, g := range append(f.Groups, f.Overall...) {
			if g.Attribute == "age" {
				ageBands++
				continue
			}
			key := g.Model + " " + g.Group
			equal(t, key, groupTotals{g.Applications, g.Approved, 0}, want[key])
			equal(t, key+" is a shadow", g.Shadow, g.Model == "pd@1#2")
			delete(want, key)
		}
		equal(t, "groups not reported", len(want), 0)
		equal(t, "bands of age in three arms and overall", ageBands, 4*5)
		l.sound()
	})
}

func TestTheControlGroupDoesNotHideAnArmsGap(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, live := t.Context(), l.startPlain(func(p *champion.Policy) { p.Control = 0.5 })
		var applications []registry.Application
		for i := range 100 {
			applications = append(applications, applicant(fmt.Sprint("rich", i), 6000, "rent"), applicant(fmt.Sprint("poor", i), 1000, "rent"))
		}
		lent := 0
		for _, d := range must(live.Decide(ctx, on("2024-01-10"), applications...))(t) {
			if strings.HasPrefix(d.ID, "poor") && d.Decision == registry.Approve {
				lent++
			}
		}
		f := must(live.Fairness(ctx, registry.FairnessOptions{By: []string{"income"}}))(t)
		equal(t, "groups of two arms", len(f.Groups), 4)
		for _, g := range f.Groups {
			equal(t, g.Model+" approves at "+g.Group, g.ApprovalRate, map[string]float64{"1000": 0, "6000": 1}[g.Group])
		}
		if poor := f.Overall[0]; lent == 0 || poor.Approved != lent {
			t.Errorf("the control group lent to %d, and the whole rollout shows %+v", lent, poor)
		}
	})
}
