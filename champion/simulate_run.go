package champion

import (
	"context"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
)

// firstMonth is January 2001. Any month would do.
const firstMonth Month = 2001 * 12

// A runResult is what one rule did in one run.
type runResult struct {
	regret     []float64 // cumulative, by month
	weights    [][]int   // by month, then arm
	promotedIn int
	wrongly    bool
}

// A simulatedRollout is one rule's rollout within a run.
type simulatedRollout struct {
	runResult
	rule    Rule
	values  []float64
	history []float64
	state   State
	router  router
	tally   Tally
	own     []ownLoans
	lost    float64
	// months holds each month's applications, batched so that the tally is
	// touched once for each kind of application.
	months [][]batch
	index  map[batchKey]int
}

type batchKey struct {
	approvedBy ArmSet
	q          uint64
	arm        int16
	control    int16
	badAge     int32
}

type batch struct {
	facts Facts
	sums  Sums
	// badAge is the age at which a loan to these applicants goes bad, or 0 for never.
	badAge int
}

// simulateRun takes every rule through one stream of applicants.
func simulateRun(ctx context.Context, plan Plan, world population, start State, run int) ([]runResult, error) {
	var secret [32]byte
	binary.BigEndian.PutUint64(secret[:], plan.Seed)
	binary.BigEndian.PutUint64(secret[8:], uint64(run))
	seeds := rand.NewChaCha8(secret)
	random := rand.New(rand.NewPCG(seeds.Uint64(), seeds.Uint64()))

	window := plan.Policy.Window
	earliest := (window + 3) / 4
	drawAge := func() int { return earliest + random.IntN(window-earliest+1) }
	history := make([]float64, window+1)
	for range plan.HistoryBads {
		history[drawAge()]++
	}
	rollouts := make([]*simulatedRollout, len(plan.Rules))
	for i, rule := range plan.Rules {
		rollouts[i] = &simulatedRollout{
			rule: rule, values: world.values, history: history, state: start.clone(),
			own: make([]ownLoans, len(start.Arms)), index: map[batchKey]int{},
		}
		rollouts[i].state.Policy.EarlyEvidence = rule == EarlyEvidence
	}

	scores, id := make([]Score, len(start.Arms)), make([]byte, 0, 20)
	for month := range plan.Months {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for _, r := range rollouts {
			r.openMonth(plan.Applications)
		}
		for i := range plan.Applications {
			pBad, amount := world.draw(random, scores)
			badAge := 0
			if random.Float64() < pBad {
				badAge = drawAge()
			}
			draw, controlDraw := draws(secret[:], string(strconv.AppendInt(id, int64(month*plan.Applications+i), 10)))
			for _, r := range rollouts {
				r.receive(r.router.decide(draw, controlDraw, scores), pBad, amount, badAge)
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

// sameValue is the difference in true value, relative to the largest, that is rounding error.
const sameValue = 1e-9

func (r *simulatedRollout) margin() float64 {
	return sameValue * max(slices.Max(r.values), -slices.Min(r.values))
}

func (r *simulatedRollout) openMonth(applications int) {
	r.router.prepare(&r.state)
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

func (r *simulatedRollout) receive(d Decision, pBad, amount float64, badAge int) {
	key := batchKey{approvedBy: d.ApprovedBy, q: math.Float64bits(d.ApprovalProbability), arm: int16(d.Arm), badAge: int32(badAge)}
	if d.Control {
		key.control = 1
		if !d.ApprovedBy.Has(d.Arm) {
			r.lost -= amount * r.state.Policy.expectedReward(pBad)
		}
	}
	month := len(r.months) - 1
	i, known := r.index[key]
	if !known {
		facts := Facts{Date: (firstMonth + Month(month)).lastDay(), Decision: d}
		if d.Approve {
			facts.Loan = Open
		}
		i = len(r.months[month])
		r.index[key] = i
		r.months[month] = append(r.months[month], batch{facts: facts, badAge: badAge})
	}
	b := &r.months[month][i]
	b.sums = b.sums.plus(Sums{1, amount, amount * amount})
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
	now, policy := len(r.months)-1, r.state.Policy
	today := (firstMonth + Month(now)).lastDay()
	for _, b := range r.months[now] {
		r.tally.add(r.state, b.facts, b.sums)
	}
	for age := 1; age <= min(now, policy.Window); age++ {
		for _, b := range r.months[now-age] {
			reported := b.facts
			switch {
			case b.facts.Loan != Open:
				continue
			case b.badAge == age:
				reported.Loan, reported.BadOn = Bad, today
			case b.badAge == 0 && age == policy.Window:
				reported.Loan = Good
			default:
				continue
			}
			r.tally.count(policy, b.facts, b.sums.negated())
			r.tally.count(policy, reported, b.sums)
		}
	}
	result, err := Review(r.state, Inputs{Tally: r.tally, Date: today, Complete: today, History: r.history})
	if err != nil {
		return err
	}
	for arm, found := range result.Evidence.Arms {
		if found.Promotable {
			r.notePromotable(arm)
		}
	}
	r.state = result.Next
	return nil
}

func (r *simulatedRollout) notePromotable(arm int) {
	if r.promotedIn == 0 {
		r.promotedIn = len(r.months)
	}
	r.wrongly = r.wrongly || r.values[arm]-r.values[r.state.Champion()] <= r.margin()
}

// ownLoans sums the rewards of the matured applications that drew one arm.
type ownLoans struct {
	Sums
	loans          int64
	reward, square float64
}

func (o ownLoans) mean() float64 { return o.reward / float64(o.Count) }

func (o ownLoans) varianceOfMean() float64 {
	return max(o.square/float64(o.Count)-o.mean()*o.mean(), 0) / float64(o.Count)
}

// reviewOwnLoans is the review of the two baselines. It has the floor, step and
// confidence sequence of [Review], and differs only in sharing no evidence.
func (r *simulatedRollout) reviewOwnLoans() {
	policy := r.state.Policy
	matured := len(r.months) - 1 - policy.Window
	if matured < 0 {
		return
	}
	for _, b := range r.months[matured] {
		if b.facts.Decision.Control {
			continue
		}
		own := &r.own[b.facts.Decision.Arm]
		own.Sums = own.plus(b.sums)
		if b.facts.Loan == Open {
			reward := policy.expectedReward(float64(min(b.badAge, 1)))
			own.loans += b.sums.Count
			own.reward += reward * b.sums.Amount
			own.square += reward * reward * b.sums.AmountSquared
		}
	}
	arms, loans := len(r.own), int64(0)
	for _, own := range r.own {
		loans += own.loans
	}
	belief := posterior{lift: make([]float64, arms), covariance: squareMatrix(arms), loans: make([]float64, arms)}
	for arm, own := range r.own {
		if own.Count < 2 {
			continue
		}
		belief.lift[arm], belief.covariance[arm][arm], belief.loans[arm] = own.mean(), own.varianceOfMean(), float64(loans)
		if champion := r.own[0]; arm > 0 && champion.Count >= 2 {
			both := own.plus(champion.Sums)
			n := float64(both.Count)
			unpaired := liftSums{
				n: n, amountSquared: both.AmountSquared, sum: n * (own.mean() - champion.mean()),
				leastVariance: n * n * (own.varianceOfMean() + champion.varianceOfMean()),
			}
			if unpaired.interval(policy, arms-1).Low > 0 {
				r.notePromotable(arm)
			}
		}
	}
	if r.rule == PerArmThompson {
		informed := belief.informed(r.state.live())
		r.state.reanchor()
		r.state.step(belief.probabilityBest(informed), informed)
	}
}
