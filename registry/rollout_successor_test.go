package registry_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
)

func successorOf(name string, edit func(*champion.Policy)) registry.RolloutOptions {
	return registry.RolloutOptions{Replaces: name, Edit: edit, Seed: new(uint64(8))}
}

func greaterLoss(p *champion.Policy) { p.Loss = 7 }

// decidedBy names the rollout that decided an application.
func (l *lender) decidedBy(d registry.Decision) string {
	l.t.Helper()
	return l.scalar("SELECT rollout FROM v_applications WHERE id = '" + d.ID + "'")
}

func TestASuccessorTakesOverEverythingInOneStep(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		old := l.withModels().start(func(o *registry.RolloutOptions) { o.Policy.MaxBadRate, o.Policy.Control = 0.4, 0.02 })
		l.fit(modeller, "income")
		must(old.Add(ctx, on("2024-01-02"), champion.Arm{Model: "pd@3", Cap: 0.3}))(t)
		must(old.Add(ctx, on("2024-01-02"), champion.Arm{Model: "pd@3", Cutoff: champion.Cutoff{MaxPBad: new(0.05)}}))(t)
		must(old.Drop(ctx, on("2024-01-03"), "#3"))(t)
		answered := l.applications(300, "2024-01-10")
		first := must(old.Decide(ctx, on("2024-01-10"), answered...))(t)
		must(old.Promote(ctx, on("2024-01-20"), "pd@2", true))(t)
		before := l.status("2024-01-31")

		next := must(l.Rollout("next").Start(ctx, on("2024-02-01"), successorOf("live", greaterLoss)))(t)
		want := before.Policy
		want.Loss = 7
		equal(t, "the policy", next.Policy, want)
		equal(t, "the change", next.Change, "started in place of live, changing loss from 5 to 7")
		equal(t, "the arms", len(next.Arms), 3)
		for i, former := range []int{1, 0, 2} {
			was, is := before.Arms[former], next.Arms[i]
			equal(t, "an arm", fmt.Sprint(is.Model, is.Role, is.Weight, is.Cap), fmt.Sprint(was.Model, was.Role, was.Weight, was.Cap))
		}

		again := must(old.Decide(ctx, on("2024-02-02"), answered[0]))(t)
		equal(t, "an answer from before", fmt.Sprint(l.decidedBy(again[0]), again[0].Decision), fmt.Sprint("live", first[0].Decision))
		decisions, _ := l.lend(20, "2024-02-02")
		equal(t, "who decides at the old address", l.decidedBy(decisions[0]), "next")
		ended := l.status("2024-02-02")
		equal(t, "the old rollout", fmt.Sprint(ended.State, " ", ended.ReplacedBy, " ", ended.Applications), "stopped next 300")
		l.refuses(registry.ErrConflict, "rollout next has taken over", func() error { return errorOf(old.Pause(ctx, on("2024-02-03"))) })
		l.refuses(registry.ErrConflict, "already been replaced by next", func() error {
			return errorOf(l.Rollout("rival").Start(ctx, on("2024-02-03"), successorOf("live", nil)))
		})
		equal(t, "the way back", must(l.Rollout("next").Rollback(ctx, on("2024-02-03")))(t).Champion, "pd@1")

		must(l.Rollout("last").Start(ctx, on("2024-02-04"), successorOf("next", nil)))(t)
		decisions, _ = l.lend(1, "2024-02-05")
		equal(t, "who decides after two successions", l.decidedBy(decisions[0]), "last")
		l.sound()
	})
}

func TestNoDecisionIsRefusedWhileASuccessorStarts(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		old := l.withModels().start()
		// A second connection stands for the server, which goes on deciding while the command line makes the change.
		server := newLender(t, l.address).Rollout("live")
		applications := l.applications(60, "2024-01-10")
		var starting sync.WaitGroup
		for i, a := range applications {
			switch i {
			case 5:
				starting.Go(func() {
					if _, err := l.Rollout("next").Start(t.Context(), on("2024-01-10"), successorOf("live", greaterLoss)); err != nil {
						t.Error(err)
					}
				})
			case 55:
				starting.Wait()
			}
			must(server.Decide(t.Context(), on("2024-01-10"), a))(t)
		}
		byOld := must(old.Status(t.Context(), date("2024-01-10")))(t).Applications
		byNew := must(l.Rollout("next").Status(t.Context(), date("2024-01-10")))(t).Applications
		if byOld < 5 || byNew < 5 || byOld+byNew != 60 {
			t.Errorf("the old rollout decided %d and the new one %d, of 60", byOld, byNew)
		}
		l.sound()
	})
}

func TestASuccessorIsNoWayRoundASecondPerson(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		old, next := l.withModels().start(), l.Rollout("next")
		for _, model := range []string{"pd@1", "pd@2"} {
			must(l.Approve(ctx, on("2024-01-02"), model))(t)
		}
		must(l.SetRules(ctx, on("2024-01-02"), registry.RulesChange{FourEyes: registry.FourEyesStrict}))(t)

		equal(t, "the start waits", must(next.Start(ctx, on("2024-01-03"), successorOf("live", greaterLoss)))(t).Waiting != nil, true)
		decisions, _ := l.lend(5, "2024-01-03")
		equal(t, "who decides meanwhile", l.decidedBy(decisions[0]), "live")
		equal(t, "the old rollout's next step", l.status("2024-01-03").NextStepKind, champion.StepSignOff)

		// The proposal was copied from a running rollout, so approving it now would undo the pause.
		must(old.Pause(ctx, on("2024-01-04")))(t)
		l.refuses(registry.ErrConflict, "changed rollout live (paused)",
			func() error { return errorOf(next.Approve(ctx, second("2024-01-05"), 0)) })

		must(next.Start(ctx, on("2024-01-05"), successorOf("live", greaterLoss)))(t)
		l.refuses(registry.ErrConflict, "someone else must", func() error { return errorOf(next.Approve(ctx, on("2024-01-05"), 0)) })
		equal(t, "the successor of a paused rollout", must(next.Approve(ctx, second("2024-01-05"), 0))(t).State, champion.Paused)
		equal(t, "the old rollout", l.status("2024-01-05").ReplacedBy, "next")
		l.sound()
	})
}

// Here the applicants whom only the challenger approves all go bad, which no earlier loan shows.
func TestASuccessorStartsFromWhatItsPredecessorLearnt(t *testing.T) {
	t.Parallel()
	l := newLender(t, t.TempDir()+"/registry.db").withModels()
	ctx := t.Context()
	plan := func(o *registry.RolloutOptions) {
		o.Arms = arms("pd@2", "pd@2")
		o.Arms[0].Cutoff.MaxPBad = new(0.04)
		o.Weights, o.Hold = champion.Even(2), true
	}
	l.start(plan)
	decisions, reports := l.lend(2000, "2024-01-10")
	for i, report := range reports {
		at := slices.IndexFunc(decisions, func(d registry.Decision) bool { return d.ID == report.ID })
		if decisions[at].PBad > 0.04 {
			reports[i].Outcome = registry.Bad
		}
	}
	event := l.report("2024-02-29", reports...).Event

	heir := must(l.Rollout("heir").Start(ctx, on("2024-03-01"), successorOf("live", nil)))(t)
	learnt := must(l.Rollout("heir").Status(ctx, date("2024-03-01")))(t)
	oldLift := l.status("2024-03-01").Arms[1].Lift.Estimate
	if lift := *heir.Outlook.Lift; lift > 0.8*oldLift || lift < 1.2*oldLift {
		t.Errorf("the successor expects a lift of %v, and its predecessor measured %v", lift, oldLift)
	}
	equal(t, "the dated bads that it starts with", learnt.Timing.Bads, l.status("2024-03-01").Timing.Bads)
	equal(t, "its own proof", learnt.Arms[1].Lift, nil)

	// Taking back the old rollout's outcomes must not bring it back to life.
	l.retract(event)
	decisions, _ = l.lend(1, "2024-03-02")
	equal(t, "who decides", l.decidedBy(decisions[0]), "heir")
	l.sound()
}

func TestASuccessorCanAddArmsOrBeginANewSet(t *testing.T) {
	t.Parallel()
	l := newLender(t, t.TempDir()+"/registry.db").withModels()
	l.start()
	l.fit(modeller, "income")
	options := successorOf("live", nil)
	options.Arms, options.Weights = []champion.Arm{{Model: "pd@3", Role: champion.Challenger}}, []float64{}
	added := must(l.Rollout("more").Start(t.Context(), on("2024-01-02"), options))(t)
	equal(t, "the added arms", strings.HasSuffix(added.Summary, "pd@1 33.34%, pd@2 33.33%, pd@3 33.33%"), true)

	options = successorOf("more", func(p *champion.Policy) { p.Amount = "debt" })
	options.Arms = arms("pd@3")
	fresh := must(l.Rollout("fresh").Start(t.Context(), on("2024-01-03"), options))(t)
	equal(t, "the change", fresh.Change, "started in place of more, with pd@3 and not pd@1 as champion, changing amount from none to debt")
	equal(t, "the warning", fmt.Sprint(fresh.Warnings),
		"[the successor refuses an application without debt, so make sure that the caller sends it]")
	equal(t, "the alias", must(l.Model(t.Context(), "pd@champion"))(t).Label(), "pd@3")
	l.refuses(registry.ErrNotFound, "no rollout gone", func() error {
		return errorOf(l.Rollout("other").Start(t.Context(), on("2024-01-03"), successorOf("gone", nil)))
	})
}
