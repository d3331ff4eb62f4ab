package champion

import (
	"context"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/scorebook/scorebook/internal/servicing"
)

// firstMonth is January 2001. Any month would do.
const firstMonth Month = 2001 * 12

// A runResult is what one rule did in one run.
type runResult struct {
	regret     []float64 // cumulative, by month
	weights    [][]int   // by month, then arm
	promotedIn int
	wrongly    bool
	// autoPromoted says that a review changed the champion, and heldBack that one held a month back.
	autoPromoted, heldBack bool
	boundAboveTruth        bool
}

// A simulatedRollout is one rule's rollout within a run.
type simulatedRollout struct {
	runResult
	rule  Rule
	world population
	// values holds the true value of each arm in the current month.
	values  []float64
	history []float64
	state   State
	router  router
	tally   Tally
	own     []ownLoans
	lost    float64
	// months holds each month's applications, grouped so that the tally is
	// touched once for each kind of application.
	months [][]applicationGroup
	index  map[groupKey]int
	// servicer is nil unless the world has a feed and the rule reads reports.
	servicer *simulatedServicer
}

type groupKey struct {
	approvedBy        ArmSet
	q                 uint64
	arm               int16
	control           int16
	badAge            int32
	walksAway, repeat bool
}

type applicationGroup struct {
	facts *Facts
	sums  Sums
	// badAge is the age at which a loan to these applicants goes bad, or 0 for never.
	badAge    int
	walksAway bool
}

// simulateRun takes every rule through one stream of applicants.
func simulateRun(ctx context.Context, plan Plan, world population, start State, run int) ([]runResult, error) {
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], plan.Seed)
	binary.BigEndian.PutUint64(seed[8:], uint64(run))
	seeds := rand.NewChaCha8(seed)
	random := rand.New(rand.NewPCG(seeds.Uint64(), seeds.Uint64()))

	history := drawPast(plan, world, start, random)
	start.Prior = history.prior
	rollouts := make([]*simulatedRollout, len(plan.Rules))
	for i, rule := range plan.Rules {
		rollouts[i] = newSimulatedRollout(rule, world, start, history.badAges)
	}

	scores := make([]Score, len(start.Arms))
	for month := range plan.Months {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for _, r := range rollouts {
			r.openMonth(plan.Applications)
		}
		for range plan.Applications {
			a := world.next(random, month, plan.Policy.Window, scores)
			for _, r := range rollouts {
				r.apply(a, scores)
			}
		}
		for _, r := range rollouts {
			if err := r.closeMonth(); err != nil {
				return nil, err
			}
		}
	}
	results := make([]runResult, len(rollouts))
	for i, r := range rollouts {
		results[i] = r.runResult
	}
	return results, nil
}

func newSimulatedRollout(rule Rule, world population, start State, history []float64) *simulatedRollout {
	r := &simulatedRollout{
		rule: rule, world: world, history: history, state: start.clone(),
		own: make([]ownLoans, len(start.Arms)), index: map[groupKey]int{},
	}
	r.state.Policy.EarlyEvidence = rule == EarlyEvidence
	if world.feed != nil && rule != FixedSplit && rule != PerArmThompson {
		r.servicer = &simulatedServicer{feed: *world.feed, book: servicing.Book{Window: start.Policy.Window}}
	}
	return r
}

// sameValue is the difference in true value, relative to the largest, that is rounding error.
const sameValue = 1e-9

func (r *simulatedRollout) margin() float64 {
	return sameValue * max(slices.Max(r.values), -slices.Min(r.values))
}

func (r *simulatedRollout) openMonth(applications int) {
	r.router.prepare(&r.state)
	r.values = r.world.values(len(r.months))
	r.months = append(r.months, nil)
	clear(r.index)
	shares, best := make([]int, len(r.values)), slices.Max(r.values)
	for i, arm := range r.state.Arms {
		shares[i] = toUnits(arm.Weight)
		if gap := best - r.values[i]; gap > r.margin() {
			r.lost += float64(applications) * arm.Weight * gap
		}
	}
	r.weights = append(r.weights, shares)
}

// receive decides one application, and reports whether it was approved.
func (r *simulatedRollout) receive(a applicant, scores []Score) bool {
	d := r.router.decide(a.draw, a.controlDraw, scores)
	key := groupKey{approvedBy: d.ApprovedBy, q: math.Float64bits(d.ApprovalProbability), arm: int16(d.Arm), badAge: int32(a.badAge)}
	key.walksAway, key.repeat = a.walksAway, a.repeat
	if d.Control {
		key.control = 1
		if !d.ApprovedBy.Has(d.Arm) && !a.walksAway {
			r.lost -= a.amount * r.state.Policy.expectedReward(a.pBad)
		}
	}
	month := len(r.months) - 1
	i, known := r.index[key]
	if !known {
		facts := &Facts{Date: (firstMonth + Month(month)).lastDay(), Decision: d, Amount: 1, Repeat: a.repeat}
		if d.Approve {
			facts.Loan = Open
		}
		i = len(r.months[month])
		r.index[key] = i
		r.months[month] = append(r.months[month], applicationGroup{facts: facts, badAge: a.badAge, walksAway: a.walksAway})
	}
	group := &r.months[month][i]
	group.sums = group.sums.plus(Sums{1, a.amount, a.amount * a.amount})
	if r.servicer != nil && d.Approve {
		r.servicer.approve(month, group.facts, a)
	}
	return d.Approve
}

// closeMonth reports the month's outcomes and reviews the rollout on its last day.
func (r *simulatedRollout) closeMonth() error {
	r.regret = append(r.regret, r.lost)
	now, policy := len(r.months)-1, r.state.Policy
	var err error
	if r.rule == FixedSplit || r.rule == PerArmThompson {
		r.reviewOwnLoans()
	} else {
		err = r.reviewShared()
	}
	if now >= policy.Window {
		r.months[now-policy.Window] = nil
	}
	return err
}

func (r *simulatedRollout) reviewShared() error {
	in := r.report()
	in.History = r.history
	in.Brief = true
	result, err := Review(r.state, in)
	if err != nil {
		return err
	}
	for arm, found := range result.Evidence.Arms {
		if found.Promotable {
			r.notePromotable(arm)
		}
		if found.Lift != nil && found.Lift.Low > r.trueLift(arm)+r.margin() {
			r.boundAboveTruth = true
		}
	}
	r.autoPromoted = r.autoPromoted || result.Next.Champion() != r.state.Champion()
	r.heldBack = r.heldBack || slices.ContainsFunc(result.Evidence.Months, func(m MonthEvidence) bool { return m.Maturity == HeldBack })
	r.state = result.Next
	return nil
}

func (r *simulatedRollout) notePromotable(arm int) {
	if r.promotedIn == 0 {
		r.promotedIn = len(r.months)
	}
	r.wrongly = r.wrongly || r.trueLift(arm) <= r.margin()
}

// trueLift returns an arm's lift in the months that have matured, which are those of which its interval speaks.
func (r *simulatedRollout) trueLift(arm int) float64 {
	var lift float64
	matured := max(len(r.months)-r.state.Policy.Window, 1)
	for month := range matured {
		values := r.world.values(month)
		lift += (values[arm] - values[r.state.Champion()]) / float64(matured)
	}
	return lift
}
