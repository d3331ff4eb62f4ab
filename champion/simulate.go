package champion

import (
	"context"
	"math"
	"runtime"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"

	"github.com/scorebook/scorebook/internal/fault"
)

// Rule is a way to run a rollout. The first two are what other tools do, for
// comparison: they compare the arms on their own loans only, without guardrails.
type Rule string

// The rules.
const (
	FixedSplit     Rule = "fixed"   // the starting weights for ever
	PerArmThompson Rule = "per-arm" // Thompson sampling on each arm's own matured loans
	SharedEvidence Rule = "shared"  // [Review] on matured loans
	EarlyEvidence  Rule = "early"   // [Review] on matured and young loans
)

var allRules = []Rule{FixedSplit, PerArmThompson, SharedEvidence, EarlyEvidence}

// Plan describes a simulation. Begin with [DefaultPlan].
type Plan struct {
	World World  `json:"world"`
	Rules []Rule `json:"rules"`
	Runs  int    `json:"runs"`
	Seed  uint64 `json:"seed"`
	// Months is the length of a run, and Applications the number in each month.
	Months       int `json:"months"`
	Applications int `json:"applications"`
	// Policy is the rollout's, but each rule sets EarlyEvidence.
	Policy Policy `json:"policy"`
	// Weights are the starting weights, one for each arm that is not a shadow; nil is even.
	Weights []float64 `json:"weights,omitempty"`
	// HistoryBads is the number of dated past bads from which each run first
	// estimates F and, but for a DataWorld, learns its [Prior]. Unless the world
	// says otherwise, a bad shows in a month uniform over the last three quarters of the window.
	HistoryBads int `json:"history_bads"`
	// Arms, the champion first, and Rows are for a DataWorld.
	Arms []Arm `json:"arms,omitempty"`
	Rows []Row `json:"-"`
	// BadAges, for a DataWorld, counts real bads by age as [Inputs].History does.
	// With 100 or more, the simulated bads have their timing.
	BadAges []float64 `json:"bad_ages,omitempty"`
	// Prior, for a DataWorld, is the one that the real rollout would start with.
	Prior *Prior `json:"-"`
}

// DefaultPlan returns the settings of the published benchmark for a world.
func DefaultPlan(world World) Plan {
	plan := Plan{
		World: world, Rules: slices.Clone(allRules), Runs: 100, Seed: 1,
		Months: 36, Applications: 3000, Policy: DefaultPolicy(1, 5), HistoryBads: 500,
	}
	if s, _ := world.scenario(); s.adjust != nil {
		s.adjust(&plan)
	}
	return plan
}

func (plan Plan) validate() error {
	for _, setting := range []struct {
		name             string
		value, low, high int
	}{
		{"runs", plan.Runs, 1, 10_000},
		{"months", plan.Months, 1, 240},
		{"applications", plan.Applications, 1, 1_000_000},
		{"history-bads", plan.HistoryBads, 0, 1_000_000},
	} {
		if setting.value < setting.low || setting.value > setting.high {
			return fault.Invalid("%s is %d; give a number from %d to %d", setting.name, setting.value, setting.low, setting.high)
		}
	}
	const mostApplications = 5e9
	if total := float64(plan.Runs) * float64(plan.Months) * float64(plan.Applications); total > mostApplications {
		return fault.Invalid("runs x months x applications is %.0f, above the limit of %.0f; lower one of them", total, mostApplications)
	}
	for i, rule := range plan.Rules {
		if !slices.Contains(allRules, rule) || slices.Contains(plan.Rules[:i], rule) {
			return fault.Invalid("rule %q is unknown or repeated; choose from %s", rule, choices(allRules))
		}
	}
	if len(plan.Rules) == 0 {
		return fault.Invalid("the simulation has no rule; choose from %s", choices(allRules))
	}
	if plan.Policy.ReferBand > 0 || plan.Policy.OnFlag.Acts() {
		return fault.Invalid("a simulation has no flags, and nobody to settle referrals; leave out %s and %s",
			policyField("refer-band", "ReferBand"), policyField("on-flag", "OnFlag"))
	}
	return plan.Policy.Validate()
}

// Simulation is the result of [Simulate].
type Simulation struct {
	Plan  Plan           `json:"plan"`
	Arms  []SimulatedArm `json:"arms"`
	Rules []RuleResult   `json:"rules"`
}

// SimulatedArm is an arm with its true profit per application in the first month.
type SimulatedArm struct {
	Model string  `json:"model"`
	Value float64 `json:"value"`
}

// RuleResult sums up the runs of one rule.
type RuleResult struct {
	Rule Rule `json:"rule"`
	// Regret is the mean profit lost against always using the best arm.
	Regret         float64  `json:"regret"`
	RegretStdError *float64 `json:"regret_std_error"`
	// RegretRatio is Regret over that of PerArmThompson, where that ran and lost anything.
	RegretRatio *float64 `json:"regret_ratio"`
	// PromotionMonth is the median month, from 1, at whose end a challenger
	// first was promotable. It is nil where under half of the runs had one.
	PromotionMonth *int `json:"promotion_month"`
	// Promoted is the share of runs with a promotable challenger, and
	// PromotedWrongly the share in which one was no better than the champion
	// in the months that had matured.
	Promoted        float64 `json:"promoted"`
	PromotedWrongly float64 `json:"promoted_wrongly"`
	// PromotedAutomatically is the share of runs in which a review changed the
	// champion, which needs [Policy].AutoPromote.
	PromotedAutomatically float64 `json:"promoted_automatically"`
	// HeldBack is the share of runs in which any month was ever held back.
	HeldBack float64 `json:"held_back"`
	// BoundAboveTruth is the share of runs in which a lower bound ever lay above the true lift
	// of the months that had matured. It is measured only for the rules that share evidence.
	BoundAboveTruth float64 `json:"bound_above_truth"`
	// TrafficMoved is half the sum of all changes of weight in a run, as a mean over the runs.
	// Moving all the traffic once from one arm to another counts 1.
	TrafficMoved float64 `json:"traffic_moved"`
	// RegretByMonth is the mean regret up to the end of each month.
	RegretByMonth []float64 `json:"regret_by_month"`
	// Weights[arm][month] is the mean weight in force.
	Weights [][]float64 `json:"weights"`
}

// Simulate runs a planned rollout many times, on all processors, with the routing, [Tally] and
// [Review] of production. Within a run every rule meets the same applicants and draws. The result
// depends only on the plan. Progress, if not nil, is called after each run, by one goroutine at a
// time.
func Simulate(ctx context.Context, plan Plan, progress func(done, total int)) (Simulation, error) {
	if err := plan.validate(); err != nil {
		return Simulation{}, err
	}
	world, err := plan.population()
	if err != nil {
		return Simulation{}, err
	}
	start, err := plan.start(world.arms)
	if err != nil {
		return Simulation{}, err
	}
	totals := make([]ruleTotals, len(plan.Rules))
	for i := range totals {
		totals[i] = newRuleTotals(plan, len(start.Arms))
	}
	var lock sync.Mutex
	done := 0
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for run := range plan.Runs {
		group.Go(func() error {
			results, err := simulateRun(ctx, plan, world, start, run)
			if err != nil {
				return err
			}
			lock.Lock()
			defer lock.Unlock()
			for i, result := range results {
				totals[i].add(run, result)
			}
			done++
			if progress != nil {
				progress(done, plan.Runs)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return Simulation{}, err
	}

	plan.Rows = nil
	result := Simulation{Plan: plan}
	for i := range start.Arms {
		result.Arms = append(result.Arms, SimulatedArm{Model: start.Name(i), Value: world.values(0)[i]})
	}
	for i, rule := range plan.Rules {
		result.Rules = append(result.Rules, totals[i].result(rule))
	}
	if baseline := slices.Index(plan.Rules, PerArmThompson); baseline >= 0 {
		for i := range result.Rules {
			result.Rules[i].RegretRatio = ratio(result.Rules[i].Regret, result.Rules[baseline].Regret)
		}
	}
	return result, nil
}

func (plan Plan) start(arms []Arm) (State, error) {
	start, err := Start(plan.Policy, arms, plan.Weights)
	if err != nil || plan.Weights != nil {
		return start, err
	}
	demands := make([]demand, len(arms))
	for i := range start.live().all() {
		demands[i] = demand{slope: 1, high: start.Arms[i].ceiling()}
	}
	shares, ok := allocate(demands)
	if !ok {
		return State{}, errNoRoom()
	}
	start.setWeights(shares)
	start.reanchor()
	return start, nil
}

// ruleTotals gathers the runs of one rule. Runs finish in any order, so floats are
// kept by run and only integers are summed. That makes the result repeatable.
type ruleTotals struct {
	regret                 [][]float64 // by month, then run
	weights                [][]int     // by arm, then month
	promotions             []int
	wrong                  int
	autoPromoted, heldBack int
	boundAboveTruth        int
	// unitsChanged sums the changes of all weights, so it counts each move twice.
	unitsChanged int
}

func newRuleTotals(plan Plan, arms int) ruleTotals {
	var t ruleTotals
	for range plan.Months {
		t.regret = append(t.regret, make([]float64, plan.Runs))
	}
	for range arms {
		t.weights = append(t.weights, make([]int, plan.Months))
	}
	return t
}

func (t *ruleTotals) add(run int, r runResult) {
	for month, regret := range r.regret {
		t.regret[month][run] = regret
		for arm, share := range r.weights[month] {
			t.weights[arm][month] += share
			if month > 0 {
				change := share - r.weights[month-1][arm]
				t.unitsChanged += max(change, -change)
			}
		}
	}
	if r.promotedIn > 0 {
		t.promotions = append(t.promotions, r.promotedIn)
	}
	if r.wrongly {
		t.wrong++
	}
	if r.autoPromoted {
		t.autoPromoted++
	}
	if r.boundAboveTruth {
		t.boundAboveTruth++
	}
	if r.heldBack {
		t.heldBack++
	}
}

func (t *ruleTotals) result(rule Rule) RuleResult {
	final := t.regret[len(t.regret)-1]
	runs := float64(len(final))
	r := RuleResult{
		Rule: rule, Regret: stat.Mean(final, nil),
		Promoted: float64(len(t.promotions)) / runs, PromotedWrongly: float64(t.wrong) / runs,
		PromotedAutomatically: float64(t.autoPromoted) / runs, HeldBack: float64(t.heldBack) / runs,
		BoundAboveTruth: float64(t.boundAboveTruth) / runs, TrafficMoved: fromUnits(t.unitsChanged) / 2 / runs,
	}
	if runs > 1 {
		r.RegretStdError = new(math.Sqrt(max(stat.Variance(final, nil), 0) / runs))
	}
	slices.Sort(t.promotions)
	if middle := (len(final) - 1) / 2; middle < len(t.promotions) {
		r.PromotionMonth = &t.promotions[middle]
	}
	for _, regrets := range t.regret {
		r.RegretByMonth = append(r.RegretByMonth, stat.Mean(regrets, nil))
	}
	for _, shares := range t.weights {
		means := make([]float64, len(shares))
		for month, share := range shares {
			means[month] = fromUnits(share) / runs
		}
		r.Weights = append(r.Weights, means)
	}
	return r
}

// choices lists the values that a setting can take.
func choices[Name ~string](names []Name) string {
	texts := make([]string, len(names))
	for i, name := range names {
		texts[i] = string(name)
	}
	return strings.Join(texts, ", ")
}
