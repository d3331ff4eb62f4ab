package registry_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// second is someone other than the actor of on.
func second(day string) registry.By { return registry.By{Actor: "second", At: date(day)} }

// strict turns the strict rule on, with both versions approved.
func (l *lender) strict() *lender {
	l.t.Helper()
	must(l.SetRules(l.t.Context(), on("2024-01-01"), registry.RulesChange{FourEyes: registry.FourEyesStrict}))(l.t)
	must(l.Approve(l.t.Context(), on("2024-01-01"), "pd@1"))(l.t)
	must(l.Approve(l.t.Context(), on("2024-01-01"), "pd@2"))(l.t)
	return l
}

func (l *lender) inForce() registry.RolloutState { return must(l.Rollouts(l.t.Context()))(l.t)[0] }

func TestStrictFourEyesHoldsBackAllButTheSafeChanges(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, by, ro := t.Context(), on("2024-01-02"), l.withModels().start()
		l.strict()
		type change func() (registry.RolloutState, error)
		set := func(edit func(*champion.Policy)) change {
			return func() (registry.RolloutState, error) { return ro.SetPolicy(ctx, by, edit) }
		}
		loose := champion.Cutoff{MaxPBad: new(0.95)}
		signOffs := int64(0)
		for _, c := range []struct {
			name   string
			waits  bool
			change change
		}{
			{"add a shadow", false, func() (registry.RolloutState, error) {
				return ro.Add(ctx, by, champion.Arm{Model: "pd@1", Cutoff: loose, Role: champion.Shadow})
			}},
			{"promote the shadow", true, func() (registry.RolloutState, error) { return ro.Promote(ctx, by, "#2", true) }},
			{"roll back", false, func() (registry.RolloutState, error) { return ro.Rollback(ctx, by) }},
			{"release", true, func() (registry.RolloutState, error) { return ro.Release(ctx, by, "#2") }},
			{"drop a challenger", true, func() (registry.RolloutState, error) { return ro.Drop(ctx, by, "#2") }},
			{"add a challenger", true, func() (registry.RolloutState, error) {
				return ro.Add(ctx, by, champion.Arm{Model: "pd@2", Cutoff: loose, Weight: 0.5})
			}},
			{"a cap that moves nothing", false, func() (registry.RolloutState, error) { return ro.Cap(ctx, by, "#3", 0.6) }},
			{"a cap that moves traffic", true, func() (registry.RolloutState, error) { return ro.Cap(ctx, by, "#3", 0.2) }},
			{"lift the cap", true, func() (registry.RolloutState, error) { return ro.Cap(ctx, by, "#3", 0) }},
			{"pause", false, func() (registry.RolloutState, error) { return ro.Pause(ctx, by) }},
			{"weights during a pause", true, func() (registry.RolloutState, error) { return ro.SetWeights(ctx, by, nil, false) }},
			{"resume", true, func() (registry.RolloutState, error) { return ro.Resume(ctx, by) }},
			{"a control group", true, set(func(p *champion.Policy) { p.Control = 0.1 })},
			{"a smaller one", false, set(func(p *champion.Policy) { p.Control = 0.05 })},
			{"a guardrail", false, set(func(p *champion.Policy) { p.MaxBadRate = 0.2 })},
			{"tighter and looser at once", true, set(func(p *champion.Policy) { p.Control, p.MaxBadRate = 0, 0 })},
			{"stop", false, func() (registry.RolloutState, error) { return ro.Stop(ctx, by) }},
		} {
			before := l.inForce().Event
			s := must(c.change())(t)
			if waits := s.Waiting != nil; waits != c.waits || (l.inForce().Event == before) != c.waits {
				t.Fatalf("%s: got %+v", c.name, s)
			}
			if !c.waits {
				continue
			}
			l.refuses(registry.ErrConflict, "someone else must", func() error { return errorOf(ro.Approve(ctx, registry.By{Actor: " RISK"}, 0)) })
			approved := must(ro.Approve(ctx, second("2024-01-02"), s.Waiting.Event))(t)
			if !reflect.DeepEqual(approved.Arms, s.Waiting.Arms) || approved.Policy != *s.Waiting.Policy || approved.Reason != by.Reason {
				t.Errorf("%s: proposed %+v, and got %+v", c.name, s.Waiting, approved)
			}
			l.refuses(registry.ErrNotFound, "is waiting", func() error { return errorOf(ro.Approve(ctx, second("2024-01-02"), 0)) })
			signOffs++
		}
		equal(t, "sign-offs replayed", must(l.Replay(ctx))(t).SignOffs, signOffs)
		l.sound()
	})
}

// A setting that is added later must wait without anyone having thought of it.
func TestEverySettingWaitsUnlessItIsKnownToBeSafe(t *testing.T) {
	t.Parallel()
	before := champion.State{Arms: arms("pd@1")}
	for field := range reflect.TypeFor[champion.Policy]().Fields() {
		set := before
		switch value := reflect.ValueOf(&set.Policy).Elem().FieldByIndex(field.Index); {
		case value.CanFloat():
			value.SetFloat(0.5)
		case value.CanInt():
			value.SetInt(1)
		case value.Kind() == reflect.Bool:
			value.SetBool(true)
		default:
			value.SetString("x")
		}
		equal(t, "setting "+field.Name+" waits", registry.NeedsSecondPerson("set-policy", before, set),
			!slices.Contains([]string{"ControlMaxPBad", "MaxBadRate", "MaxApprovalRate"}, field.Name))
		equal(t, "clearing "+field.Name+" waits", registry.NeedsSecondPerson("set-policy", set, before),
			!slices.Contains([]string{"Control", "ReferBand", "AutoPromote"}, field.Name))
	}
}

func TestAStartWaitsAndKeepsItsSeed(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, ro := t.Context(), l.withModels().strict().start()
		l.refuses(registry.ErrNotFound, "waits for a second person", func() error {
			return errorOf(ro.Decide(ctx, on("2024-01-02"), registry.Application{ID: "x"}))
		})
		equal(t, "changes waiting", len(must(l.Proposals(ctx))(t)), 1)
		must(ro.Approve(ctx, second("2024-01-01"), 0))(t)
		equal(t, "changes waiting", len(must(l.Proposals(ctx))(t)), 0)

		plain := newLender(t, testenv.SQLite(t)).withModels()
		plain.start()
		got, _ := l.lend(40, "2024-01-10")
		want, _ := plain.lend(40, "2024-01-10")
		if !reflect.DeepEqual(got, want) {
			t.Error("the approved rollout decides otherwise than one that did not wait")
		}
		if story := must(l.Story(ctx, got[0].ID))(t); !strings.Contains(story.Routing.WeightsSet.Summary, "as risk proposed") {
			t.Errorf("the story has %+v", story.Routing.WeightsSet)
		}
		l.sound()
	})
}

func TestAWaitingChangeSurvivesReviewsAndNothingElse(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, ro := t.Context(), l.withModels().start()
		_, reports := l.strict().lend(1500, "2024-01-10")
		first := must(ro.SetWeights(ctx, on("2024-01-11"), nil, true))(t).Waiting
		must(ro.SetPolicy(ctx, on("2024-01-12"), func(p *champion.Policy) { p.Control = 0.1 }))(t)
		l.refuses(registry.ErrConflict, "read it before", func() error { return errorOf(ro.Approve(ctx, second("2024-01-12"), first.Event)) })

		l.report("2024-02-29", reports...)
		reviewed := l.inForce()
		approved := must(ro.Approve(ctx, registry.By{Actor: "second"}, 0))(t)
		if reviewed.Arms[0].Weight == 0.7 || !reflect.DeepEqual(approved.Arms, reviewed.Arms) || approved.Policy.Control != 0.1 {
			t.Errorf("reviewed to %+v, and approved as %+v", reviewed.Arms, approved)
		}

		now := registry.By{Actor: "risk"}
		must(ro.SetWeights(ctx, now, []float64{0.1, 0.9}, true))(t)
		must(ro.Pause(ctx, now))(t)
		l.refuses(registry.ErrConflict, "is stale", func() error { return errorOf(ro.Approve(ctx, registry.By{Actor: "second"}, 0)) })
		if waiting := must(ro.Status(ctx, time.Time{}))(t).Waiting; waiting == nil || !strings.Contains(waiting.Stale, "paused") {
			t.Errorf("the status has %+v", waiting)
		}
		must(ro.Reject(ctx, now))(t)
		equal(t, "waiting after a rejection", must(ro.Status(ctx, time.Time{}))(t).Waiting, nil)
		l.sound()
	})
}

func TestAWaitingChangeIsCheckedAgainAtApproval(t *testing.T) {
	t.Parallel()
	l := newLender(t, testenv.SQLite(t)).withModels()
	ctx, ro := t.Context(), l.start(func(o *registry.RolloutOptions) { o.Arms = arms("pd@1") })
	l.strict()
	must(ro.Add(ctx, on("2024-01-02"), champion.Arm{Model: "pd@2"}))(t)
	must(l.SetRules(ctx, on("2024-01-02"), registry.RulesChange{Protected: []string{"debt"}}))(t)
	l.refuses(registry.ErrConflict, "uses debt", func() error { return errorOf(ro.Approve(ctx, second("2024-01-03"), 0)) })
}

func TestAWaitingBadDefinitionCannotContradictAFileThatCameSince(t *testing.T) {
	t.Parallel()
	l := newLender(t, testenv.SQLite(t))
	ids := l.approvedIDs()
	ctx, ro := t.Context(), l.Rollout("live")
	l.strict()
	declining := must(ro.SetPolicy(ctx, on("2024-02-01"), func(p *champion.Policy) { p.OnFlag = champion.DeclineFlagged }))(t)
	equal(t, "what waits when flagged applications are declined", declining.Waiting, nil)
	must(ro.SetPolicy(ctx, on("2024-02-01"), func(p *champion.Policy) { p.BadDays = 60 }))(t)
	l.service("2024-02-29", tape(ids, "0,"), badDays(90))
	l.refuses(registry.ErrConflict, "retract them", func() error { return errorOf(ro.Approve(ctx, second("2024-03-01"), 0)) })
	l.sound()
}

func TestARetractionUnderTheStrictRuleReplays(t *testing.T) {
	t.Parallel()
	l := newLender(t, testenv.SQLite(t)).withModels()
	ctx, ro, now := t.Context(), l.start(), registry.By{Actor: "risk", Reason: "a wrong file"}
	_, reports := l.strict().lend(1500, "2024-01-10")
	wrong := l.report("2024-02-29", reports...).Event
	must(ro.SetWeights(ctx, now, nil, true))(t)
	must(l.Retract(ctx, now, wrong, registry.RetractOptions{}))(t)
	equal(t, "the latest change", l.inForce().Kind, "rollout.rewind")
	l.refuses(registry.ErrConflict, "is stale", func() error { return errorOf(ro.Approve(ctx, registry.By{Actor: "second"}, 0)) })
	l.sound()
}

func TestLooseningTheRulesWaitsToo(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, by := t.Context(), on("2024-01-02")
		must(l.SetRules(ctx, by, registry.RulesChange{FourEyes: registry.FourEyesStrict, Protected: []string{"sex", "age"}}))(t)
		check(t, l.SetFourEyes(ctx, by, true))
		equal(t, "waiting after turning on", must(l.Rules(ctx))(t).Waiting, nil)
		check(t, l.SetFourEyes(ctx, by, false))
		if rules := must(l.Rules(ctx))(t); rules.FourEyes != registry.FourEyesStrict || rules.Waiting == nil {
			t.Fatalf("got %+v", rules)
		}
		l.refuses(registry.ErrConflict, "someone else must", func() error { return errorOf(l.ApproveRules(ctx, by, 0)) })

		// A change that was made from older rules would undo the newer ones.
		must(l.SetRules(ctx, by, registry.RulesChange{Protected: []string{"sex", "age", "race"}}))(t)
		l.refuses(registry.ErrNotFound, "is waiting", func() error { return errorOf(l.ApproveRules(ctx, second("2024-01-02"), 0)) })

		equal(t, "protected while it waits", len(must(l.SetRules(ctx, by, registry.RulesChange{Protected: []string{"SEX"}}))(t).Protected), 3)
		equal(t, "protected once approved", len(must(l.ApproveRules(ctx, second("2024-01-02"), 0))(t).Protected), 1)
		equal(t, "sign-offs replayed", must(l.Replay(ctx))(t).SignOffs, 1)
		l.sound()
	})
}

// Whoever can write the database can append well-hashed rows past the rule. Replay names them.
func TestReplayFindsAChangeThatHadNoSecondPerson(t *testing.T) {
	t.Parallel()
	l := newLender(t, testenv.SQLite(t)).withModels()
	l.start()
	l.strict()
	ctx := t.Context()
	db := must(record.Open(ctx, l.address))(t)
	defer db.Close()
	check(t, db.Update(ctx, l.Name(), func(w *record.Writer) error {
		row := must(w.StateInForce("live"))(t)[0].Row
		state := must(row.State.Decode("state"))(t)
		state.Policy.Control = 0.9
		w.AppendState(record.RolloutState{Rollout: row.Rollout, Status: row.Status, Unreported: row.Unreported, State: must(record.Encode(state))(t)})
		check(t, w.Record(record.Event{Kind: "rollout.set-policy", Actor: "risk"}))
		w.AppendSetting("four-eyes", "false")
		return w.Record(record.Event{Kind: "settings", Actor: "risk"})
	}))
	if r := must(l.Replay(ctx))(t); r.Different != 2 || r.Differences[0].Field != "second person" || r.Differences[1].Field != "second person" {
		t.Errorf("got %+v", r)
	}
}

func TestNoModelMayUseAProtectedAttribute(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, by, ro := t.Context(), on("2024-01-02"), l.withModels().start()
		var card strings.Builder
		check(t, l.ExportModel(ctx, "pd@2", "json", &card))
		rules := must(l.SetRules(ctx, by, registry.RulesChange{Protected: []string{"INCOME", "sex"}}))(t)
		if got := strings.Join(rules.Warnings, "\n"); !strings.Contains(got, "pd@2 is live in rollout live and uses the protected income") ||
			strings.Contains(got, "pd@1") || !strings.Contains(got, `no application has "sex"`) {
			t.Errorf("the warnings are %q", rules.Warnings)
		}
		if !slices.ContainsFunc(l.status("2024-01-02").Warnings, func(w string) bool { return strings.Contains(w, "protected income") }) {
			t.Error("the status does not warn")
		}
		for _, options := range []fitting.Options{
			{Features: []string{"debt", "Income"}},
			{Where: "income > 4000"},
			{Strategies: []string{"heckman"}, SelectionFeatures: []string{"debt", "income"}},
			{Strategies: []string{"expert"}, Segments: []string{"debt>0.5 & income<4000:0.4"}, RestRate: new(0.2)},
			{Strategies: []string{"bound-collapse"}, ScoreColumn: "income"},
			{Spec: &fitting.Spec{Features: []fitting.FeatureSpec{{Name: "income"}}}},
		} {
			l.refuses(registry.ErrInvalid, "protects income", func() error { return errorOf(l.Fit(ctx, by, "pd", registry.FitOptions{Options: options})) })
		}
		for _, action := range []func() error{
			func() error {
				_, _, err := l.ImportModel(ctx, by, "copy", file(card.String()), scorecard.DefaultScaling())
				return err
			},
			func() error { return errorOf(l.Recalibrate(ctx, by, "pd@2", registry.RecalibrateOptions{})) },
			func() error {
				return errorOf(ro.Add(ctx, by, champion.Arm{Model: "pd@2", Role: champion.Shadow, Cutoff: champion.Cutoff{ApprovalRate: 0.5}}))
			},
			func() error { return errorOf(ro.Promote(ctx, by, "pd@2", true)) },
			func() error { return errorOf(l.SetAlias(ctx, by, "pd@2", "champion")) },
			func() error {
				return errorOf(l.Rollout("next").Start(ctx, by, registry.RolloutOptions{Policy: champion.DefaultPolicy(1, 5), Arms: arms("pd@2")}))
			},
		} {
			l.refuses(registry.ErrConflict, "uses income, which this portfolio protects", action)
		}
		l.refuses(registry.ErrConflict, "uses sex", func() error {
			_, _, err := l.ImportExternal(ctx, by, "trees", registry.ExternalModel{PBad: "p", Reasons: "sex"})
			return err
		})
		l.lend(10, "2024-01-10")
		must(ro.Drop(ctx, on("2024-01-11"), "pd@2"))(t)

		must(l.Fit(ctx, by, "pd", registry.FitOptions{Options: fitting.Options{Exclude: []string{"income"}}}))(t)
		must(l.SetRules(ctx, by, registry.RulesChange{Protected: []string{"debt"}}))(t)
		for _, model := range []string{"pd@2", "pd@3"} {
			equal(t, model+" is reproduced under other rules", must(l.Reproduce(ctx, model))(t).Identical, true)
		}
		l.sound()
	})
}

func TestEveryStrategyFitsAsIfAProtectedColumnWereNotThere(t *testing.T) {
	t.Parallel()
	var digests [2][]string
	for i := range digests {
		l, options := newLender(t, testenv.SQLite(t)), historyOptions
		if i == 0 {
			options.Drop = []string{"income"}
		} else {
			must(l.SetRules(t.Context(), modeller, registry.RulesChange{Protected: []string{"income"}}))(t)
		}
		must(l.Import(t.Context(), modeller, file(l.history(600, "2022-06-15")), options))(t)
		fit := must(l.Fit(t.Context(), modeller, "pd", registry.FitOptions{Options: fitting.Options{Strategies: []string{"all"}, Draws: 3, Seed: 1}}))(t)
		for _, v := range fit.Versions {
			digests[i] = append(digests[i], fmt.Sprint(v.Strategy, " ", v.Digest))
		}
	}
	if len(digests[0]) < 10 || !slices.Equal(digests[0], digests[1]) {
		t.Errorf("without the column: %v\nwith it protected: %v", digests[0], digests[1])
	}
}

func TestAnAliasThatCouldMisleadCannotBeMade(t *testing.T) {
	t.Parallel()
	l, ctx := newLender(t, testenv.SQLite(t)).withModels(), t.Context()
	for _, alias := range []string{"candidate", "candidate", "q3-2025", "vip"} {
		must(l.SetAlias(ctx, modeller, "pd@1", alias))(t)
	}
	for alias, phrase := range map[string]string{"Candidate": "letter case", "CHAMPION": "letter case",
		"2": "number", "v2": "number", "V-2": "number", "2.0": "number", "version2": "number", "２": "number"} {
		l.refuses(registry.ErrInvalid, phrase, func() error { return errorOf(l.SetAlias(ctx, modeller, "pd@2", alias)) })
	}
	// One that an earlier release made can still be moved.
	db := must(record.Open(ctx, l.address))(t)
	defer db.Close()
	check(t, db.Update(ctx, l.Name(), func(w *record.Writer) error {
		w.AppendAliasMove(record.AliasMove{Name: "pd", Alias: "v1", Version: w.Portfolio.Seq(1)})
		return w.Record(record.Event{Kind: "model.alias"})
	}))
	must(l.SetAlias(ctx, modeller, "pd@2", "v1"))(t)
}

func TestASessionEndsEverywhere(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, other := t.Context(), newLender(t, l.address).registry
		token := must(l.registry.CreateToken(ctx, modeller, "committee", registry.Reader, ""))(t)
		signIn := func(life time.Duration) string { return must(l.registry.SignIn(ctx, token, life))(t) }
		ended := func(session string) {
			t.Helper()
			l.refuses(registry.ErrNotFound, "has ended", func() error { return errorOf(l.registry.SignedIn(ctx, session)) })
		}
		first, kept := signIn(time.Hour), signIn(time.Hour)
		equal(t, "the token on another server", must(other.SignedIn(ctx, first))(t).Name, "committee")
		l.refuses(registry.ErrNotFound, "unknown", func() error { return errorOf(l.registry.Authenticate(ctx, first)) })
		check(t, other.SignOut(ctx, first))
		ended(first)
		ended(token)
		ended(signIn(-time.Second))
		must(other.SignedIn(ctx, kept))(t)
		check(t, other.RevokeToken(ctx, modeller, "committee"))
		ended(kept)

		originator := must(l.registry.CreateToken(ctx, modeller, "origination", registry.Originator, ""))(t)
		l.refuses(registry.ErrInvalid, "may read nothing", func() error { return errorOf(l.registry.SignIn(ctx, originator, time.Hour)) })
		l.sound()
	})
}
