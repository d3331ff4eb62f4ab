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

// A record is what one rule did in one run.
type record struct {
	regret     []float64 // cumulative, by month
	weights    [][]int   // by month, then arm
	promotedIn int
	wrongly    bool
}

// A player runs one rule.
type player struct {
	record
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

// play runs every rule through one stream of applicants.
func play(ctx context.Context, plan Plan, world population, start State, run int) ([]record, error) {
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
	players := make([]*player, len(plan.Rules))
	for i, rule := range plan.Rules {
		players[i] = &player{
			rule: rule, values: world.values, history: history, state: start.clone(),
			own: make([]ownLoans, len(start.Arms)), index: map[batchKey]int{},
		}
		players[i].state.Policy.EarlyEvidence = rule == EarlyEvidence
	}

	scores, id := make([]Score, len(start.Arms)), make([]byte, 0, 20)
	for month := range plan.Months {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for _, p := range players {
			p.openMonth(plan.Applications)
		}
		for i := range plan.Applications {
			pBad, amount := world.draw(random, scores)
			badAge := 0
			if random.Float64() < pBad {
				badAge = drawAge()
			}
			draw, controlDraw := draws(secret[:], string(strconv.AppendInt(id, int64(month*plan.Applications+i), 10)))
			for _, p := range players {
				p.receive(p.router.decide(draw, controlDraw, scores), pBad, amount, badAge)
			}
		}
		for _, p := range players {
			if err := p.closeMonth(); err != nil {
				return nil, err
			}
		}
	}
	records := make([]record, len(players))
	for i, p := range players {
		records[i] = p.record
	}
	return records, nil
}

// sameValue is the difference in true value, relative to the largest, that is rounding error.
const sameValue = 1e-9

func (p *player) margin() float64 {
	return sameValue * max(slices.Max(p.values), -slices.Min(p.values))
}

func (p *player) openMonth(applications int) {
	p.router.prepare(&p.state)
	p.months = append(p.months, nil)
	clear(p.index)
	shares, best := make([]int, len(p.values)), slices.Max(p.values)
	for i, arm := range p.state.Arms {
		shares[i] = toUnits(arm.Weight)
		if gap := best - p.values[i]; gap > p.margin() {
			p.lost += float64(applications) * arm.Weight * gap
		}
	}
	p.weights = append(p.weights, shares)
}

func (p *player) receive(d Decision, pBad, amount float64, badAge int) {
	key := batchKey{approvedBy: d.ApprovedBy, q: math.Float64bits(d.ApprovalProbability), arm: int16(d.Arm), badAge: int32(badAge)}
	if d.Control {
		key.control = 1
		if !d.ApprovedBy.Has(d.Arm) {
			p.lost -= amount * p.state.Policy.expectedReward(pBad)
		}
	}
	month := len(p.months) - 1
	i, known := p.index[key]
	if !known {
		facts := Facts{Date: (firstMonth + Month(month)).lastDay(), Decision: d}
		if d.Approve {
			facts.Loan = Open
		}
		i = len(p.months[month])
		p.index[key] = i
		p.months[month] = append(p.months[month], batch{facts: facts, badAge: badAge})
	}
	b := &p.months[month][i]
	b.sums = b.sums.plus(Sums{1, amount, amount * amount})
}

// closeMonth reports the month's outcomes and reviews the rollout on its last day.
func (p *player) closeMonth() error {
	p.regret = append(p.regret, p.lost)
	now, policy := len(p.months)-1, p.state.Policy
	var err error
	if p.rule == FixedSplit || p.rule == PerArmThompson {
		p.reviewOwnLoans()
	} else {
		err = p.reviewShared()
	}
	if now >= policy.Window {
		p.months[now-policy.Window] = nil
	}
	return err
}

func (p *player) reviewShared() error {
	now, policy := len(p.months)-1, p.state.Policy
	today := (firstMonth + Month(now)).lastDay()
	for _, b := range p.months[now] {
		p.tally.add(p.state, b.facts, b.sums)
	}
	for age := 1; age <= min(now, policy.Window); age++ {
		for _, b := range p.months[now-age] {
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
			p.tally.count(policy, b.facts, b.sums.negated())
			p.tally.count(policy, reported, b.sums)
		}
	}
	result, err := Review(p.state, Inputs{Tally: p.tally, Date: today, Complete: today, History: p.history})
	if err != nil {
		return err
	}
	for arm, found := range result.Evidence.Arms {
		if found.Promotable {
			p.notePromotable(arm)
		}
	}
	p.state = result.Next
	return nil
}

func (p *player) notePromotable(arm int) {
	if p.promotedIn == 0 {
		p.promotedIn = len(p.months)
	}
	p.wrongly = p.wrongly || p.values[arm]-p.values[p.state.Champion()] <= p.margin()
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
func (p *player) reviewOwnLoans() {
	policy := p.state.Policy
	matured := len(p.months) - 1 - policy.Window
	if matured < 0 {
		return
	}
	for _, b := range p.months[matured] {
		if b.facts.Decision.Control {
			continue
		}
		own := &p.own[b.facts.Decision.Arm]
		own.Sums = own.plus(b.sums)
		if b.facts.Loan == Open {
			reward := policy.expectedReward(float64(min(b.badAge, 1)))
			own.loans += b.sums.Count
			own.reward += reward * b.sums.Amount
			own.square += reward * reward * b.sums.AmountSquared
		}
	}
	arms, loans := len(p.own), int64(0)
	for _, own := range p.own {
		loans += own.loans
	}
	belief := posterior{lift: make([]float64, arms), covariance: square(arms), loans: make([]float64, arms)}
	for arm, own := range p.own {
		if own.Count < 2 {
			continue
		}
		belief.lift[arm], belief.covariance[arm][arm], belief.loans[arm] = own.mean(), own.varianceOfMean(), float64(loans)
		if champion := p.own[0]; arm > 0 && champion.Count >= 2 {
			both := own.plus(champion.Sums)
			n := float64(both.Count)
			unpaired := pairing{
				n: n, amountSquared: both.AmountSquared, sum: n * (own.mean() - champion.mean()),
				leastVariance: n * n * (own.varianceOfMean() + champion.varianceOfMean()),
			}
			if unpaired.interval(policy, arms-1).Low > 0 {
				p.notePromotable(arm)
			}
		}
	}
	if p.rule == PerArmThompson {
		informed := belief.informed(p.state.live())
		p.state.reanchor()
		p.state.step(belief.probabilityBest(informed), informed)
	}
}
