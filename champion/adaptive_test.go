package champion

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/scorebook/scorebook/internal/fault"
)

// evenBads is a history whose bads show evenly over a window's ages from 1.
func evenBads(window int) []float64 {
	return append([]float64{0}, slices.Repeat([]float64{200}, window)...)
}

func newAdaptiveLender(seed uint64, policy Policy, arms []Arm, weights []float64) *lender {
	l := newLender(seed, policy, arms, weights)
	l.revision, l.history = LatestRevision(), evenBads(policy.Window)
	return l
}

func TestAUsersFloorIsHard(t *testing.T) {
	for _, floor := range []float64{adaptiveFloor, 0.05, 0.2} {
		policy := adaptiveWindowOf(1)
		policy.Floor = floor
		l := newAdaptiveLender(1, policy, cutoffs(0.16, 0.45), nil)
		for month := range 5 {
			l.run(month, 3000)
		}
		near(t, "the loser's weight", l.Arms[1].Weight, floor, 1e-12)
	}
}

func TestOnlyARulesUsualFloorShrinksAmongManyArms(t *testing.T) {
	for rule, want := range map[WeightRule]float64{UniformRule: 0.03, AdaptiveRule: 0.05} {
		policy := adaptiveWindowOf(1)
		policy.WeightRule, policy.Floor = rule, 0.05
		s := must(Start(policy, models(11), nil))
		near(t, "a challenger's weight under the "+rule.String()+" rule", s.Arms[10].Weight, want, 1e-12)
	}
}

func TestAdaptiveWeightsKeepEveryLimit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		policy := adaptiveWindowOf(2)
		policy.Floor = rapid.SampledFrom([]float64{0, adaptiveFloor, 0.05, 0.15}).Draw(t, "floor")
		policy.MaxStep = rapid.SampledFrom([]float64{0.05, 0.2, 1}).Draw(t, "step")
		policy.Amount = rapid.SampledFrom([]string{"", "principal"}).Draw(t, "amount")
		limits := rapid.SliceOfNDistinct(rapid.Float64Range(0, 0.5), 3, 4, rapid.ID).Draw(t, "cut-offs")
		l := newAdaptiveLender(rapid.Uint64().Draw(t, "seed"), policy, cutoffs(limits...), Even(len(limits)))
		l.State = must(l.Cap(1, 0.4))
		if rapid.Bool().Draw(t, "held") {
			l.State = must(l.Hold(2, 0.3))
		}
		for month := range 4 {
			before := l.State
			r := l.run(month, 400)
			if err := l.Validate(); err != nil {
				t.Fatal(err)
			}
			roundTrip(t, r.Evidence) // fails on a NaN
			for i, arm := range l.Arms {
				moved := math.Abs(arm.Weight - before.Arms[i].Weight)
				if arm.Weight < max(policy.Floor, 0.0001) || moved > policy.MaxStep+1e-9 || arm.Held &&
					moved > 0 || i == 1 && arm.Weight > 0.4 {
					t.Fatalf("month %d: %v became %v", month, weightsOf(before), weightsOf(l.State))
				}
			}
			if diff := cmp.Diff(r.Next, l.review(endOf(month)).Next); diff != "" {
				t.Fatalf("a second review of the same reports changed the state:\n%s", diff)
			}
		}
	})
}

func TestThePooledLiftFindsTheTruth(t *testing.T) {
	l := newAdaptiveLender(1, adaptiveWindowOf(4), cutoffs(0.08, 0.16, 0.3), Even(3))
	l.Policy.MaxStep = 0
	var e Evidence
	for month := range 6 {
		e = l.run(month, 15_000).Evidence
	}
	for arm, limit := range map[int]float64{1: 0.16, 2: 0.3} {
		want := valueOf(limit, l.worst) - valueOf(0.08, l.worst)
		near(t, "the early lift", *e.Arms[arm].EarlyLift, want, 0.02)
		near(t, "the young lift", e.Arms[arm].YoungLift.Estimate, want, 0.03)
	}
}

func TestTheChampionKeepsWhatTheProofNeeds(t *testing.T) {
	l := newAdaptiveLender(1, adaptiveWindowOf(1), cutoffs(0.26, 0.16), nil)
	proved := false
	for month := range 16 {
		promotable := l.run(month, 3000).Evidence.Arms[1].Promotable
		if proved && !promotable {
			t.Fatalf("month %d: starving the champion undid the proof", month)
		}
		proved = promotable
		if !proved && l.Arms[0].Weight < standbyShare*0.95 {
			t.Fatalf("month %d: the champion has %v before any proof", month, l.Arms[0].Weight)
		}
	}
	if !proved || l.Arms[0].Weight >= proofShare {
		t.Errorf("proved %v, weights %v", proved, weightsOf(l.State))
	}
}

// recession plays a looser challenger that is better until the risk of new loans
// rises in a given month. It returns each month's review.
func recession(policy Policy, start, months int) []Result {
	l := newAdaptiveLender(1, policy, cutoffs(0.08, 0.15), Even(2))
	var results []Result
	for month := range months {
		if month == start {
			l.stress = 2.5
		}
		results = append(results, l.run(month, 6000))
	}
	return results
}

func TestYoungMonthsVetoAnAutomaticPromotion(t *testing.T) {
	policy := adaptiveWindowOf(6)
	policy.AutoPromote = true
	for _, rule := range []WeightRule{UniformRule, AdaptiveRule} {
		policy.WeightRule = rule
		vetoed := 0
		for _, r := range recession(policy, 4, 10) {
			if r.Next.Champion() != 0 {
				t.Fatalf("rule %d promoted in a recession: %+v", rule, r.Changes)
			}
			if arm := r.Evidence.Arms[1]; arm.Promotable && strings.Contains(arm.Doubt, "young months") {
				vetoed++
				if summary := strings.Join(r.Evidence.Summary, " "); strings.Contains(summary, "can be promoted") {
					t.Errorf("rule %d: the summary hides the doubt: %s", rule, summary)
				}
			}
		}
		if steady := recession(policy, -1, 10); vetoed == 0 || steady[9].Next.Champion() != 1 {
			t.Errorf("rule %d: %d vetoes; without a recession the champion is arm %d", rule, vetoed, steady[9].Next.Champion())
		}
	}
}

func TestWeightsTurnWithinMonthsOfARecession(t *testing.T) {
	results := recession(adaptiveWindowOf(4), 10, 17)
	if before, after := results[10].Next.Arms[1].Weight, results[16].Next.Arms[1].Weight; before < 0.9 || after > 0.1 {
		t.Errorf("the looser arm had %v before the recession and %v six months into it", before, after)
	}
}

func TestTimingIsEstimatedByRisk(t *testing.T) {
	plan := DefaultPlan("risky-sooner")
	world, random := must(plan.population()), rand.New(rand.NewPCG(1, 1))
	start := must(plan.start(world.arms))
	past := drawPast(plan, world, start, random)
	start.Prior = past.prior
	r := newSimulatedRollout(EarlyEvidence, world, start, past.badAges)
	r.state.Policy.MaxStep = 0
	scores := make([]Score, 2)
	var in Inputs
	for month := range 8 {
		r.openMonth(0)
		for range 30_000 {
			r.receive(world.next(random, month, plan.Policy.Window, scores), scores)
		}
		in = r.report()
	}
	in.History = past.badAges
	earlyLift := func(rule WeightRule) float64 {
		start.Policy.WeightRule = rule
		return *must(Review(start, in)).Evidence.Arms[1].EarlyLift
	}
	truth := world.values(0)[1] - world.values(0)[0]
	if uniform, adaptive := earlyLift(UniformRule), earlyLift(AdaptiveRule); adaptive <= 0 ||
		math.Abs(adaptive-truth) > math.Abs(uniform-truth)/2 || past.prior.Timing >= 0 {
		t.Errorf("the lift is %v; one timing for all gives %v, and timing by risk %v, from a prior of %v",
			truth, uniform, adaptive, past.prior.Timing)
	}
}

func TestThePriorFindsTheBetterCard(t *testing.T) {
	plan := DefaultPlan(BenchmarkWorld)
	plan.HistoryBads = 3000
	world := must(plan.population())
	s := must(plan.start(world.arms))
	s.Prior = drawPast(plan, world, s, rand.New(rand.NewPCG(1, 1))).prior
	s.Prior.Monthly = 3000
	roundTrip(t, s)
	r := must(Review(s, Inputs{Date: endOf(0), Complete: endOf(0), History: evenBads(12), Revision: LatestRevision()}))
	o := r.Evidence.Outlook
	if o.Arm != 1 || o.Basis != fromHistory {
		t.Fatalf("outlook %+v", o)
	}
	near(t, "the lift in view", *o.Lift, world.values(0)[1]-world.values(0)[0], 0.005)
	// Simulation promotes in month 21. The outlook counts only the two arms' own traffic, so it is cautious.
	if months := *o.ProvedBy - january; months < 18 || months > 32 {
		t.Errorf("proved in %d months: %q", months, o.Summary)
	}

	s.Prior.Monthly = 500
	o = must(Review(s, Inputs{Date: endOf(0), Revision: LatestRevision()})).Evidence.Outlook
	if *o.ProvedBy-january <= 36 || *o.SmallestLift <= *o.Lift || len(o.Blockers) != 1 ||
		!strings.Contains(o.Blockers[0], "--outcome-date") {
		t.Errorf("a small lender without dated history is told %q", o.Summary)
	}
}

// In the benchmark the second and third arms are better than the champion, and the fourth is worse.
func TestThePriorAloneMovesTrafficOnlyToTheChampion(t *testing.T) {
	plan := DefaultPlan(BenchmarkWorld)
	plan.HistoryBads = 3000
	world := must(plan.population())
	start := must(plan.start(world.arms))
	prior := drawPast(plan, world, start, rand.New(rand.NewPCG(1, 1))).prior
	unmoved := Even(4)
	for name, c := range map[string]struct {
		edit func(*State, *Inputs)
		want []float64
	}{
		"by default":          {func(*State, *Inputs) {}, []float64{0.45, 0.25, 0.25, 0.05}},
		"a small step":        {func(s *State, _ *Inputs) { s.Policy.MaxStep = 0.1 }, []float64{0.35, 0.25, 0.25, 0.15}},
		"a high floor":        {func(s *State, _ *Inputs) { s.Policy.Floor = 0.2 }, []float64{0.3, 0.25, 0.25, 0.2}},
		"a capped champion":   {func(s *State, _ *Inputs) { s.Arms[0].Cap = 0.3 }, []float64{0.3, 0.25, 0.25, 0.2}},
		"a held champion":     {func(s *State, _ *Inputs) { s.Arms[0].Held = true }, unmoved},
		"a held challenger":   {func(s *State, _ *Inputs) { s.Arms[3].Held = true }, unmoved},
		"the uniform rule":    {func(s *State, _ *Inputs) { s.Policy.WeightRule = UniformRule }, unmoved},
		"no early evidence":   {func(s *State, _ *Inputs) { s.Policy.EarlyEvidence = false }, unmoved},
		"undated history":     {func(_ *State, in *Inputs) { in.History = nil }, unmoved},
		"a prior of few bads": {func(s *State, _ *Inputs) { s.Prior.Bads = minBadsToRuleOut - 1 }, unmoved},
	} {
		t.Run(name, func(t *testing.T) {
			s, in := start.clone(), Inputs{Date: endOf(0), Complete: endOf(0), History: evenBads(12), Revision: LatestRevision()}
			s.Prior = new(*prior)
			c.edit(&s, &in)
			first := must(Review(s, in))
			wantWeights(t, first.Next, c.want...)
			wantWeights(t, must(Review(first.Next, in)).Next, c.want...)
			if said := strings.Join(first.Evidence.Summary, " "); strings.Contains(said,
				"features 2-6 to be worse") != (first.Changes != nil) {
				t.Errorf("the changes are %v, and the summary says: %s", first.Changes, said)
			}
		})
	}
}

func TestABadPriorOrRuleIsRefused(t *testing.T) {
	s := must(Start(adaptiveWindowOf(1), models(2), nil))
	foreign, unknownRule := s, s
	foreign.Prior = &Prior{ScoredBy: 7, Groups: []PriorGroup{{ApprovedBy: 1, Share: 1, BadRate: 0.1}}}
	unknownRule.Policy.WeightRule = CalmRule + 1
	for name, err := range map[string]error{
		"a prior of three arms": foreign.Validate(),
		"an unknown rule":       unknownRule.Validate(),
		"a missing score":       second(s.WithPrior(Past{Loans: []Row{{Weight: 1}}})),
		"an unknown revision":   second(Review(s, Inputs{Date: endOf(0), Revision: LatestRevision() + 1})),
	} {
		if !errors.Is(err, fault.ErrInvalid) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	if empty := must(s.WithPrior(Past{})); empty.Prior != nil {
		t.Errorf("no past gave the prior %+v", empty.Prior)
	}
}
