package registry_test

import (
	"fmt"
	"math"
	"runtime"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// reports returns all that is read by a scan, to the last bit.
func (l *lender) reports() []any {
	t, ctx, live := l.t, l.t.Context(), l.Rollout("live")
	byMany := registry.FairnessOptions{By: []string{"housing", "income"}}
	return []any{
		l.monitor("2024-03-31"),
		must(live.Fairness(ctx, byMany))(t),
		must(l.Fairness(ctx, champion.Arm{Model: "pd@2"}, byMany))(t),
		must(l.Diff(ctx, "pd@1", "pd@2", registry.DiffOptions{Examples: 3000}))(t),
		must(live.Estimate(ctx, champion.Arm{Model: "pd@2"}, date("2024-03-31")))(t),
		must(l.Query(ctx, "overdue-outcomes", nil))(t),
	}
}

func TestReportsAreTheSameOnAnyCoresAndEngine(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var first []any
	compare := func(t *testing.T, address string) {
		l := newLender(t, address)
		l.withModels().start(func(o *registry.RolloutOptions) { o.Policy.Amount = "debt" })
		_, reports := l.lend(5000, "2024-01-10") // several batches
		l.lend(1500, "2024-03-10")
		l.report("2024-02-29", reports[20:]...)
		for _, cores := range []int{1, 5} {
			runtime.GOMAXPROCS(cores)
			if first == nil {
				first = l.reports()
			} else if diff := cmp.Diff(first, l.reports()); diff != "" {
				t.Errorf("on %d cores:\n%.3000s", cores, diff)
			}
		}
	}
	t.Run("sqlite", func(t *testing.T) { compare(t, testenv.SQLite(t)) })
	t.Run("postgres", func(t *testing.T) { compare(t, testenv.Postgres(t)) })
}

// An income has too many values for a sum of each, so its bands take a second scan.
func TestFairnessByAnAttributeWithManyValuesCountsEachBand(t *testing.T) {
	t.Parallel()
	l := newLender(t, testenv.SQLite(t))
	live := l.withModels().start()
	applications := l.applications(3000, "2024-01-10")
	decisions := must(live.Decide(t.Context(), on("2024-01-10"), applications...))(t)
	bands := must(live.Fairness(t.Context(), registry.FairnessOptions{By: []string{"income"}}))(t).Overall
	equal(t, "bands", len(bands), 5)
	edges := []float64{math.Inf(-1)}
	for _, band := range bands[1:] {
		var from float64
		must(fmt.Sscanf(band.Group, "[%g", &from))(t)
		edges = append(edges, from)
	}
	edges = append(edges, math.Inf(1))
	for i, band := range bands {
		var want groupTotals
		for j, a := range applications {
			if income, _ := a.Attributes["income"].Float(); edges[i] <= income && income < edges[i+1] {
				want.applications++
				if decisions[j].Decision == registry.Approve {
					want.approved++
				}
			}
		}
		equal(t, band.Group, groupTotals{applications: band.Applications, approved: band.Approved}, want)
		if want.applications < 590 || want.applications > 610 {
			t.Errorf("%s has %d applications, which is not a fifth", band.Group, want.applications)
		}
	}
}

func TestMonitoringCountsEveryBookedLoanWhoeverTookIt(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		live := l.withModels().start(byPerson, func(o *registry.RolloutOptions) { o.Arms[0].Model = "pd@2"; o.Arms[1].Cutoff.MaxPBad = new(0.1) })
		var reports []registry.Report
		var loans, bad float64
		// Those who apply again all go bad.
		for round, persons := range [][]string{customers(600), customers(200)} {
			for _, d := range must(live.Decide(t.Context(), on("2024-01-10"), l.applicationsOf("2024-01-10", persons...)...))(t) {
				if d.Decision != registry.Approve {
					continue
				}
				report := registry.Report{ID: d.ID, Outcome: l.outcome(d.ID)}
				if round == 1 {
					report.Outcome = registry.Bad
				}
				if report.Outcome == registry.Bad {
					bad++
				}
				loans++
				reports = append(reports, report)
			}
		}
		l.report("2024-02-29", reports...)
		m := l.monitor("2024-02-29")
		equal(t, "loans", m.Arms[0].Calibration.Overall.Loans, loans)
		equal(t, "bad", m.Arms[0].Calibration.Overall.Bad, bad)
		mentions(t, m.Breaches, "understates risk")
	})
}

// Monitoring takes an arm's score from the decision, unless the application has gained attributes since.
func TestMonitoringScoresALoanWithTheAttributesThatItHasNow(t *testing.T) {
	t.Parallel()
	l := newLender(t, testenv.SQLite(t))
	ctx := t.Context()
	live := l.withModels().start(func(o *registry.RolloutOptions) {
		o.Arms = []champion.Arm{{Model: "pd@2", Cutoff: champion.Cutoff{MaxPBad: new(1.0)}}}
	})
	applications := l.applications(200, "2024-01-10")
	late, added := l.applications(0, "2024-01-10"), "id,income\n"
	var reports []registry.Report
	for i, a := range applications {
		sent := registry.Application{ID: a.ID, Date: a.Date, Attributes: map[string]scorecard.Value{"debt": a.Attributes["debt"], "housing": a.Attributes["housing"]}}
		sent.Attributes["income"] = a.Attributes["income"]
		if i%2 == 0 {
			sent.Attributes["income"] = scorecard.Value{}
			added += fmt.Sprintf("%s,%s\n", a.ID, a.Attributes["income"])
		}
		late = append(late, sent)
		reports = append(reports, registry.Report{ID: a.ID, Outcome: l.outcome(a.ID)})
	}
	must(live.Decide(ctx, on("2024-01-10"), late...))(t)
	must(l.Import(ctx, modeller, file(added), registry.ImportOptions{ID: "id", AddColumns: true}))(t)
	l.report("2024-02-29", reports...)
	var want float64
	for _, s := range must(l.Score(ctx, "pd@2", applications...))(t) {
		want += s.PBad / 200
	}
	if got := l.monitor("2024-02-29").Arms[0].Calibration.Overall.Predicted; math.Abs(got-want) > 1e-12 {
		t.Errorf("the mean p_bad is %v, want %v", got, want)
	}
}

func TestReportsKeepToTheCardsOwnSample(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		l.withModels()
		const segment = "income<5000 & housing=rent"
		must(l.Fit(ctx, modeller, "thin", registry.FitOptions{Options: fitting.Options{Features: []string{"income", "debt"}, Where: segment}}))(t)
		inSegment := func(a registry.Application) bool {
			income, _ := a.Attributes["income"].Float()
			return income < 5000 && a.Attributes["housing"].String() == "rent"
		}
		history := 0
		for _, a := range newLender(t, testenv.SQLite(t)).applications(1000, "2022-06-15") {
			if inSegment(a) {
				history++
			}
		}

		diff := must(l.Diff(ctx, "pd@2", "thin@1", registry.DiffOptions{}))(t)
		equal(t, "the applicants of a diff", diff.Applicants, history)
		mentions(t, append(diff.Warnings, diff.Basis), "where "+segment, "pd@2 covers others too")
		diff = must(l.Diff(ctx, "pd@2", "thin@1", registry.DiffOptions{Where: "all"}))(t)
		equal(t, "the applicants of a diff of all", diff.Applicants, 1000)
		mentions(t, diff.Warnings, "thin@1 was developed where "+segment)
		groups := must(l.Fairness(ctx, champion.Arm{Model: "thin@1"}, registry.FairnessOptions{By: []string{"housing"}}))(t).Groups
		equal(t, "the groups", fmt.Sprint(len(groups), " ", groups[0].Group, " ", groups[0].Applications), fmt.Sprint("1 rent ", history))
		l.refuses(registry.ErrInvalid, "check its spelling", func() error {
			return errorOf(l.Diff(ctx, "pd@1", "pd@2", registry.DiffOptions{Where: "incom<1"}))
		})

		live := l.start(func(o *registry.RolloutOptions) { o.Arms = arms("thin@1") })
		var routed []registry.Application
		for _, a := range l.applications(2000, "2024-01-10") {
			if inSegment(a) {
				routed = append(routed, a)
			}
		}
		must(live.Decide(ctx, on("2024-01-10"), routed...))(t)
		arm := l.monitor("2024-01-31").Arms[0]
		equal(t, "the baseline", arm.Sample, "the applications where "+segment)
		if arm.Score.PSI > 0.1 {
			t.Errorf("the PSI is %.3f, though the applicants are those of the card's segment", arm.Score.PSI)
		}
	})
}

func TestALiveCardIsTriedAtItsLiveCutoff(t *testing.T) {
	t.Parallel()
	l := newLender(t, testenv.SQLite(t))
	ctx, byHousing := t.Context(), registry.FairnessOptions{By: []string{"housing"}}
	strict := champion.Cutoff{MaxPBad: new(0.05)}
	before := must(l.withModels().Fairness(ctx, champion.Arm{Model: "pd@2", Cutoff: strict}, byHousing))(t)
	live := l.start(func(o *registry.RolloutOptions) { o.Arms = []champion.Arm{{Model: "pd@2", Cutoff: strict}} })

	after := must(l.Fairness(ctx, champion.Arm{Model: "pd@2"}, byHousing))(t)
	if diff := cmp.Diff(before.Groups, after.Groups); diff != "" || len(after.Warnings) > 0 {
		t.Errorf("%v\n%s", after.Warnings, diff)
	}
	mentions(t, []string{after.Basis}, "rollout live")
	diff := must(l.Diff(ctx, "pd@1", "pd@2", registry.DiffOptions{}))(t)
	equal(t, "the cut-offs of a draft and a live card", diff.CutoffA+", "+diff.CutoffB, "p_bad <= 0.05, p_bad <= 0.05")
	other := must(l.Diff(ctx, "pd@1", "pd@2", registry.DiffOptions{Cutoff: champion.Cutoff{MaxPBad: new(0.2)}}))(t)
	mentions(t, other.Warnings, "pd@2 approves where p_bad <= 0.05 in rollout live")

	must(live.Stop(ctx, on("2024-02-01")))(t)
	equal(t, "the cut-off once stopped", must(l.Diff(ctx, "pd@1", "pd@2", registry.DiffOptions{}))(t).CutoffB, "p_bad < 0.1667")
}

// withABreach plays a month in which every other loan goes bad.
func (l *lender) withABreach() *registry.Rollout {
	live := l.withModels().start()
	_, reports := l.lend(800, "2024-01-10")
	for i := 0; i < len(reports); i += 2 {
		reports[i].Outcome = registry.Bad
	}
	l.report("2024-02-29", reports...)
	return live
}

func breachesOf(model string, checks []registry.MonitorCheck) (n int) {
	for _, c := range checks {
		if c.Model == model && c.Level == "breach" {
			n++
		}
	}
	return n
}

func TestTheBreachBehindADropIsShownOnItsDay(t *testing.T) {
	t.Parallel()
	l := newLender(t, testenv.SQLite(t))
	must(l.withABreach().Drop(t.Context(), on("2024-03-05"), "pd@2"))(t)
	later := l.monitor("2024-03-06")
	equal(t, "breaches of the dropped arm a day later", breachesOf("pd@2", later.Checks), 0)
	equal(t, "the drop", fmt.Sprint(later.Dropped[0].Model, " ", later.Dropped[0].At.Format(time.DateOnly)), "pd@2 2024-03-05")
	if breachesOf("pd@2", l.monitor("2024-03-05").Checks) == 0 {
		t.Error("on the day of the drop, its breach is not shown")
	}
}

func TestALargeRolloutsStatusRecallsItsLastMonitoring(t *testing.T) {
	test := func(t *testing.T, address string) {
		l := newLender(t, address)
		ctx, live := t.Context(), l.withABreach()
		small := must(live.KnownBreaches(ctx))(t)
		if !small.Current || breachesOf("pd@2", small.Breaches) == 0 {
			t.Fatalf("a small rollout is monitored afresh, but got %+v", small)
		}
		defer registry.TakeAsLarge()()
		if never := must(live.KnownBreaches(ctx))(t); never.Current || !never.CheckedAt.IsZero() || len(never.Breaches) > 0 {
			t.Errorf("before any monitoring, got %+v", never)
		}
		head := must(l.Checkpoint(ctx))(t)
		must(live.Monitor(ctx, registry.MonitorOptions{}))(t)
		must(live.Monitor(ctx, registry.MonitorOptions{MaxBadRatio: 100}))(t) // which must not hide the breach
		equal(t, "the chain's head", must(l.Checkpoint(ctx))(t), head)
		kept := must(live.KnownBreaches(ctx))(t)
		if diff := cmp.Diff(small.Breaches, kept.Breaches); diff != "" || kept.CheckedAt.IsZero() {
			t.Errorf("checked at %v:\n%s", kept.CheckedAt, diff)
		}
		l.sound()
	}
	t.Run("sqlite", func(t *testing.T) { test(t, testenv.SQLite(t)) })
	t.Run("postgres", func(t *testing.T) { test(t, testenv.Postgres(t)) })
}

func TestAnOutsideModelDeclinesNobodyThatItHasNotScored(t *testing.T) {
	t.Parallel()
	l := newLender(t, testenv.SQLite(t)).withModels()
	ctx := t.Context()
	_, _, err := l.ImportExternal(ctx, modeller, "trees", registry.ExternalModel{PBad: "p_trees"})
	check(t, err)
	diff := must(l.Diff(ctx, "pd@2", "trees", registry.DiffOptions{}))(t)
	equal(t, "applicants compared", diff.Applicants, 0)
	mentions(t, diff.Warnings, "trees@1 cannot be measured")

	must(l.Import(ctx, modeller, file("id,p_trees\nA00001,0.01\nA00002,0.9\n"), registry.ImportOptions{ID: "id", AddColumns: true}))(t)
	fairness := must(l.Fairness(ctx, champion.Arm{Model: "trees"}, registry.FairnessOptions{By: []string{"housing"}}))(t)
	equal(t, "approved of those scored", fmt.Sprint(fairness.Groups[0].Approved, " of ", fairness.Groups[0].Applications), "1 of 2")
	mentions(t, fairness.Warnings, "no probability for 998 of 1000 applicants")
}

func TestAnAmendedApplicationIsCountedOnce(t *testing.T) {
	t.Parallel()
	l := newLender(t, testenv.SQLite(t))
	ctx, live := t.Context(), l.withModels().start()
	first, _ := l.lend(300, "2024-01-10")
	l.amendSome(first[:60], "2024-01-12")
	equal(t, "the applicants of a diff", must(l.Diff(ctx, "pd@1", "pd@2", registry.DiffOptions{}))(t).Applicants, 1300)
	overall := must(live.Fairness(ctx, registry.FairnessOptions{By: []string{"housing"}}))(t).Overall
	equal(t, "the applications of the groups", overall[0].Applications+overall[1].Applications, 300)
	equal(t, "the applications of the months", sum(must(l.Query(ctx, "rates-by-month", nil))(t), "applications"), 300)
	equal(t, "the applications of an estimate", must(live.Estimate(ctx, champion.Arm{Model: "pd@2"}, date("2024-01-31")))(t).Scored, 300)
}

// amendSome sends, for each decision, an amendment with other attributes.
func (l *lender) amendSome(decisions []registry.Decision, day string) {
	amendments := l.applications(len(decisions), day)
	for i, d := range decisions {
		amendments[i].Supersedes = d.ID
	}
	must(l.Rollout("live").Decide(l.t.Context(), on(day), amendments...))(l.t)
}
