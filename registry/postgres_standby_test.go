package registry_test

import (
	"context"
	"errors"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/internal/store"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// write is one call of a method that writes. It gets a registry that was just opened, as a command does.
type write struct {
	method string
	call   func(p *registry.Portfolio, ro *registry.Rollout, r *registry.Registry) error
}

// findsNothingToDo marks the methods whose call is a repeat already: they mend what only an earlier release can have left.
var findsNothingToDo = map[string]bool{"Portfolio.Mend": true}

// everyWrite lists calls that each succeed after those before them, on a lender that has models and an open rollout.
func everyWrite(ctx context.Context, l *lender, approved, declined []string) []write {
	type (
		portfolio = *registry.Portfolio
		rollout   = *registry.Rollout
		whole     = *registry.Registry
	)
	var writes []write
	onPortfolio := func(method string, call func(portfolio) error) {
		writes = append(writes, write{"Portfolio." + method, func(p portfolio, _ rollout, _ whole) error { return call(p) }})
	}
	onRollout := func(method string, call func(rollout) error) {
		writes = append(writes, write{"Rollout." + method, func(_ portfolio, ro rollout, _ whole) error { return call(ro) }})
	}
	onRegistry := func(method string, call func(whole) error) {
		writes = append(writes, write{"Registry." + method, func(_ portfolio, _ rollout, r whole) error { return call(r) }})
	}
	third := func(_ registry.Version, _ []string, err error) error { return err }
	by, second := on("2024-02-01"), registry.By{Actor: "second", Reason: "a test", At: date("2024-02-01")}

	history, fresh := l.history(20, "2022-07-01"), l.applications(3, "2024-02-01")
	onPortfolio("Import", func(p portfolio) error { return errorOf(p.Import(ctx, by, file(history), historyOptions)) })
	onPortfolio("Retract", func(p portfolio) error {
		imports := must(p.Log(ctx, registry.LogFilter{Kind: "import"}))(l.t)
		return errorOf(p.Retract(ctx, by, imports[len(imports)-1].Number, registry.RetractOptions{}))
	})
	onRollout("Decide", func(ro rollout) error { return errorOf(ro.Decide(ctx, by, fresh[0])) })
	onRollout("DecideBatch", func(ro rollout) error { return errorOf(ro.DecideBatch(ctx, by, fresh[1])) })
	onRollout("DecideFile", func(ro rollout) error {
		answer := func(registry.Decision) error { return errors.New("a decision was answered") }
		return errorOf(ro.DecideFile(ctx, by, file(csvOf(fresh[2:])), registry.DecideOptions{}, answer))
	})
	approve := func(id string) registry.Override { return registry.Override{ID: id, Decision: registry.Approve} }
	onPortfolio("Override", func(p portfolio) error { return p.Override(ctx, by, declined[0], registry.Approve) })
	onPortfolio("OverrideOne", func(p portfolio) error { return errorOf(p.OverrideOne(ctx, by, approve(declined[1]))) })
	onPortfolio("OverrideWithWarnings", func(p portfolio) error {
		_, _, err := p.OverrideWithWarnings(ctx, by, approve(declined[6]))
		return err
	})
	onPortfolio("OverrideAll", func(p portfolio) error { return errorOf(p.OverrideAll(ctx, by, approve(declined[2]))) })
	onPortfolio("OverrideFile", func(p portfolio) error {
		return errorOf(p.OverrideFile(ctx, by, file("id,decision\n"+declined[3]+",approve\n")))
	})
	onPortfolio("Redate", func(p portfolio) error {
		return errorOf(p.Redate(ctx, by, registry.Redating{IDs: approved[:1], Date: date("2024-01-09")}))
	})
	scope := registry.ReportScope{AsOf: by.At}
	onPortfolio("ReportOutcomes", func(p portfolio) error {
		return errorOf(p.ReportOutcomes(ctx, by, scope, registry.Report{ID: approved[1], Outcome: registry.Bad}))
	})
	onPortfolio("ReportOutcomesFile", func(p portfolio) error {
		return errorOf(p.ReportOutcomesFile(ctx, by, file("id,outcome\n"+approved[2]+",bad\n"), registry.OutcomeOptions{ReportScope: scope}))
	})
	onPortfolio("Mend", func(p portfolio) error { return errorOf(p.Mend(ctx, by, registry.MendOptions{})) })

	const card = "feature,bin,points\nbase,,500\nincome,<5000,0\nincome,>=5000,30\n"
	fit := fitting.Options{Features: []string{"income"}, Encoding: "raw"}
	onPortfolio("Fit", func(p portfolio) error { return errorOf(p.Fit(ctx, by, "other", registry.FitOptions{Options: fit})) })
	onPortfolio("RunExperiment", func(p portfolio) error {
		options := fitting.ExperimentOptions{Options: fit, Acceptance: []float64{0.8}, Folds: 2, Repeats: 1}
		options.Strategies = []string{"ignore"}
		return errorOf(p.RunExperiment(ctx, by, "trial", registry.ExperimentOptions{ExperimentOptions: options}))
	})
	onPortfolio("Simulate", func(p portfolio) error {
		plan := champion.DefaultPlan(champion.DataWorld)
		plan.Arms = arms("pd@1", "pd@2")
		plan.Runs = 2
		plan.Months = 3
		plan.Applications = 100
		plan.Policy.Window = 1
		return errorOf(p.Simulate(ctx, by, registry.SimulateOptions{Plan: plan}))
	})
	onPortfolio("Evaluate", func(p portfolio) error {
		return errorOf(p.Evaluate(ctx, by, []string{"pd@2"}, registry.EvaluateOptions{}))
	})
	onPortfolio("Recalibrate", func(p portfolio) error { return errorOf(p.Recalibrate(ctx, by, "pd@2", registry.RecalibrateOptions{})) })
	onPortfolio("ImportCard", func(p portfolio) error {
		return third(p.ImportCard(ctx, by, "table", file(card), registry.CardOptions{}))
	})
	onPortfolio("ImportModel", func(p portfolio) error { return third(p.ImportModel(ctx, by, "old", file(card), scorecard.Scaling{})) })
	onPortfolio("ImportExternal", func(p portfolio) error {
		return third(p.ImportExternal(ctx, by, "trees", registry.ExternalModel{PBad: "p"}))
	})
	onPortfolio("Approve", func(p portfolio) error { return errorOf(p.Approve(ctx, second, "table@1")) })
	onPortfolio("Note", func(p portfolio) error { return errorOf(p.Note(ctx, by, "table@1", "a note")) })
	onPortfolio("Tag", func(p portfolio) error { return errorOf(p.Tag(ctx, by, "table@1", "tag")) })
	onPortfolio("Untag", func(p portfolio) error { return errorOf(p.Untag(ctx, by, "table@1", "tag")) })
	onPortfolio("SetAlias", func(p portfolio) error { return errorOf(p.SetAlias(ctx, by, "table@1", "trial")) })
	onPortfolio("RemoveAlias", func(p portfolio) error { return p.RemoveAlias(ctx, by, "table", "trial") })
	onPortfolio("Retire", func(p portfolio) error { return errorOf(p.Retire(ctx, by, "old@1")) })

	writes = append(writes, write{"Rollout.Start", func(p portfolio, _ rollout, _ whole) error {
		options := registry.RolloutOptions{Policy: champion.DefaultPolicy(1, 5), Arms: arms("table@1")}
		return errorOf(p.Rollout("second").Start(ctx, by, options))
	}})
	onRollout("SetWeights", func(ro rollout) error { return errorOf(ro.SetWeights(ctx, by, []float64{0.7, 0.3}, false)) })
	onRollout("Hold", func(ro rollout) error { return errorOf(ro.Hold(ctx, by, "#1", 0.4)) })
	onRollout("Release", func(ro rollout) error { return errorOf(ro.Release(ctx, by, "#1")) })
	onRollout("Cap", func(ro rollout) error { return errorOf(ro.Cap(ctx, by, "#1", 0.25)) })
	onRollout("Pause", func(ro rollout) error { return errorOf(ro.Pause(ctx, by)) })
	onRollout("Resume", func(ro rollout) error { return errorOf(ro.Resume(ctx, by)) })
	onRollout("Reinstate", func(ro rollout) error { return errorOf(ro.Reinstate(ctx, by, "#2")) })
	onRollout("Drop", func(ro rollout) error { return errorOf(ro.Drop(ctx, by, "#2")) })
	onRollout("Add", func(ro rollout) error { return errorOf(ro.Add(ctx, by, champion.Arm{Model: "table@1"})) })
	onRollout("Promote", func(ro rollout) error { return errorOf(ro.Promote(ctx, by, "table@1", true)) })
	onRollout("Rollback", func(ro rollout) error { return errorOf(ro.Rollback(ctx, by)) })

	onPortfolio("SetFourEyes", func(p portfolio) error { return p.SetFourEyes(ctx, by, true) })
	setRule := func(rule registry.FourEyes) {
		onPortfolio("SetRules", func(p portfolio) error { return errorOf(p.SetRules(ctx, by, registry.RulesChange{FourEyes: rule})) })
	}
	propose := func(control float64) {
		onRollout("SetPolicy", func(ro rollout) error {
			return errorOf(ro.SetPolicy(ctx, by, func(p *champion.Policy) { p.Control = control }))
		})
	}
	setRule(registry.FourEyesStrict)
	propose(0.02)
	onRollout("Reject", func(ro rollout) error { return errorOf(ro.Reject(ctx, second)) })
	propose(0.03)
	onPortfolio("RejectProposal", func(p portfolio) error {
		return errorOf(p.RejectProposal(ctx, second, registry.Proposal{Rollout: "live"}))
	})
	propose(0.04)
	onRollout("Approve", func(ro rollout) error { return errorOf(ro.Approve(ctx, second, 0)) })
	setRule(registry.FourEyesOff)
	onPortfolio("RejectRules", func(p portfolio) error { return errorOf(p.RejectRules(ctx, second)) })
	setRule(registry.FourEyesOn)
	onPortfolio("ApproveRules", func(p portfolio) error { return errorOf(p.ApproveRules(ctx, second, 0)) })
	onRollout("Stop", func(ro rollout) error { return errorOf(ro.Stop(ctx, by)) })

	onRegistry("CreateToken", func(r whole) error { return errorOf(r.CreateToken(ctx, by, "web", registry.Reader, "")) })
	onRegistry("RevokeToken", func(r whole) error { return r.RevokeToken(ctx, by, "web") })
	onPortfolio("Erase", func(p portfolio) error { return errorOf(p.Erase(ctx, by, declined[4])) })
	onPortfolio("EraseMany", func(p portfolio) error {
		return errorOf(p.EraseMany(ctx, by, registry.ErasureRequest{File: new(file("id\n" + declined[5] + "\n"))}))
	})
	return writes
}

// Every event has an author, so each method that records one takes a By.
func TestEveryMethodThatWritesIsTriedWithoutAStandby(t *testing.T) {
	t.Parallel()
	writes := everyWrite(t.Context(), newLender(t, testenv.SQLite(t)), nil, nil)
	for _, receiver := range []reflect.Type{
		reflect.TypeFor[*registry.Registry](), reflect.TypeFor[*registry.Portfolio](), reflect.TypeFor[*registry.Rollout](),
	} {
		for method := range receiver.Methods() {
			name := receiver.Elem().Name() + "." + method.Name
			takesAuthor := slices.Contains(slices.Collect(method.Type.Ins()), reflect.TypeFor[registry.By]())
			source, _ := runtime.FuncForPC(method.Func.Pointer()).FileLine(method.Func.Pointer())
			isTried := slices.ContainsFunc(writes, func(w write) bool { return w.method == name })
			if takesAuthor && !isTried && !strings.HasSuffix(source, "_test.go") {
				t.Errorf("%s writes; add it to everyWrite. If it can answer from a read alone, it needs db.Acknowledge", name)
			}
		}
	}
}

// Each write lands on the primary, unconfirmed. Its repeat then finds its work done, and must say so no more than the write did.
func TestNoWriteOrRepeatIsAnsweredWithoutTheStandby(t *testing.T) {
	t.Parallel()
	ctx, cluster := t.Context(), testenv.NewCluster(t)
	l := newLender(t, cluster.Address).withModels()
	l.start(func(o *registry.RolloutOptions) {
		o.Arms = append(o.Arms, champion.Arm{Model: "pd@2", Cutoff: champion.Cutoff{ApprovalRate: 0.05}})
		o.Policy.MinApprovalRate = 0.3
	})
	// The third arm is suspended for its approval rate, so that there is one to reinstate.
	ids := map[registry.Verdict][]string{}
	for _, d := range must(l.decideFile(csvOf(l.applications(600, "2024-01-10"))))(t) {
		ids[d.Decision] = append(ids[d.Decision], d.ID)
	}
	secret := must(l.registry.CreateToken(ctx, modeller, "pages", registry.Reader, ""))(t)
	session := must(l.registry.SignIn(ctx, secret, time.Hour))(t)
	cluster.RequireStandby(t)
	cluster.CutWaitsShort(t)

	refused := func(what string, w write) {
		t.Helper()
		r := must(registry.Open(ctx, cluster.Address))(t)
		defer r.Close()
		err := w.call(r.Portfolio(""), r.Portfolio("").Rollout("live"), r)
		// An erasure that is on record hides the kind of its error, which would say that nothing was written.
		if !errors.Is(err, store.ErrUnavailable) && (err == nil || !strings.Contains(err.Error(), "not confirmed")) {
			t.Errorf("%s of %s: %v", what, w.method, err)
		}
	}
	for _, w := range everyWrite(ctx, l, ids[registry.Approve], ids[registry.Decline]) {
		before := must(l.Checkpoint(ctx))(t)
		// On a busy machine a write may learn that the standby is gone before it has begun.
		for try := 0; !findsNothingToDo[w.method] && must(l.Checkpoint(ctx))(t) == before; try++ {
			if try == 5 {
				t.Fatalf("%s writes nothing here, so its repeat would prove nothing", w.method)
			}
			refused("the call", w)
		}
		refused("the repeat", w)
	}
	for method, call := range map[string]func(*registry.Registry) error{
		"SignIn":  func(r *registry.Registry) error { return errorOf(r.SignIn(ctx, secret, time.Hour)) },
		"SignOut": func(r *registry.Registry) error { return r.SignOut(ctx, session) },
		"Scrub":   func(r *registry.Registry) error { return r.Scrub(ctx) },
		"Ready":   func(r *registry.Registry) error { return r.Ready(ctx) },
	} {
		w := write{method, func(_ *registry.Portfolio, _ *registry.Rollout, r *registry.Registry) error { return call(r) }}
		refused("the call", w)
		refused("the repeat", w)
	}
	equal(t, "verified", must(l.registry.Verify(ctx, registry.VerifyOptions{}))(t).OK, true)
}
