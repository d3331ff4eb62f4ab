package registry_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

var secondPerson = registry.By{Actor: "second"}

// makeStrict approves some versions, and turns the strict four-eyes rule on.
func (l *lender) makeStrict(models ...string) {
	l.t.Helper()
	for _, model := range models {
		must(l.Approve(l.t.Context(), secondPerson, model))(l.t)
	}
	must(l.SetRules(l.t.Context(), secondPerson, registry.RulesChange{FourEyes: registry.FourEyesStrict}))(l.t)
}

// withDroppedChampion promotes pd@2 and drops pd@1 under the strict rule, after a month of outcomes.
func (l *lender) withDroppedChampion() *registry.Rollout {
	t, ctx := l.t, l.t.Context()
	rollout := l.withModels().start(func(o *registry.RolloutOptions) { o.Policy.AutoPromote = true })
	_, reports := l.lend(200, "2024-01-10")
	l.report("2024-02-29", reports...)
	l.makeStrict("pd@1", "pd@2")
	must(rollout.Promote(ctx, on("2024-03-01"), "pd@2", true))(t)
	must(rollout.Approve(ctx, registry.By{Actor: "second", At: date("2024-03-01")}, 0))(t)
	must(rollout.Drop(ctx, on("2024-03-02"), "pd@1"))(t)
	must(rollout.Approve(ctx, registry.By{Actor: "second", At: date("2024-03-02")}, 0))(t)
	return rollout
}

func TestARollbackToADroppedCardWaitsForASecondPerson(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		rollout := l.withDroppedChampion()
		asked := must(rollout.Rollback(t.Context(), on("2024-03-03")))(t)
		equal(t, "the champion meanwhile", asked.Champion, "pd@2")
		if asked.Waiting == nil {
			t.Fatal("the rollback did not wait")
		}
		equal(t, "what the second person is told", strings.HasPrefix(asked.Waiting.Effects[0], "pd@1 would go from being dropped to being the champion"), true)
		equal(t, "the champion once approved", must(rollout.Approve(t.Context(), secondPerson, asked.Waiting.Event))(t).Champion, "pd@1")
		l.sound()
	})
}

func TestNothingThatOnePersonDoesGivesTrafficToADroppedCard(t *testing.T) {
	t.Parallel()
	for seed := range uint64(4) {
		l, ctx, by := newLender(t, testenv.SQLite(t)), t.Context(), on("2024-03-10")
		rollout, random := l.withDroppedChampion(), rand.New(rand.NewPCG(seed, 22))
		outcomes := must(l.Log(ctx, registry.LogFilter{Kind: "outcomes"}))(t)[0].Number
		arm := func() string { return []string{"#0", "#1", "#2"}[random.IntN(3)] }
		attempts := []func() error{
			func() error { return errorOf(rollout.Rollback(ctx, by)) },
			func() error { return errorOf(rollout.Pause(ctx, by)) },
			func() error { return errorOf(rollout.Resume(ctx, by)) },
			func() error { return errorOf(rollout.Approve(ctx, by, 0)) },
			func() error { return errorOf(rollout.Add(ctx, by, champion.Arm{Model: "pd@1", Role: champion.Shadow})) },
			func() error { return errorOf(rollout.Add(ctx, by, champion.Arm{Model: "pd@1"})) },
			func() error { return errorOf(rollout.Promote(ctx, by, arm(), true)) },
			func() error { return errorOf(rollout.Reinstate(ctx, by, arm())) },
			func() error { return errorOf(rollout.Drop(ctx, by, arm())) },
			func() error { return errorOf(rollout.Cap(ctx, by, arm(), 0.1)) },
			func() error { return errorOf(rollout.SetWeights(ctx, by, nil, false)) },
			func() error { return errorOf(l.Retract(ctx, by, outcomes, registry.RetractOptions{})) },
			func() error { return errorOf(l.SetAlias(ctx, by, "pd@1", "champion")) },
			func() error {
				return errorOf(l.SetRules(ctx, by, registry.RulesChange{FourEyes: registry.FourEyesOff}))
			},
			func() error { return errorOf(l.ApproveRules(ctx, by, 0)) },
			func() error {
				return errorOf(l.Rollout("other").Start(ctx, by, registry.RolloutOptions{Policy: champion.DefaultPolicy(1, 5), Arms: arms("pd@1")}))
			},
		}
		made := 0
		for step := range 60 {
			attempt := random.IntN(len(attempts))
			if attempts[attempt]() == nil {
				made++
			}
			for _, state := range must(l.Rollouts(ctx))(t) {
				for _, arm := range state.Arms {
					if arm.Model == "pd@1" && (arm.Live() || arm.Weight > 0) {
						t.Fatalf("seed %d, step %d: attempt %d made pd@1 a %s of %s", seed, step, attempt, arm.Role, state.Name)
					}
				}
			}
		}
		equal(t, "many attempts were taken", made > 15, true)
		l.sound()
	}
}
