package registry

import (
	"cmp"
	"context"
	"fmt"
	"sort"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

const (
	// replayTolerance covers the last digits of exp and erf, which differ between
	// processors. Draws, scores and verdicts must be exact.
	replayTolerance = 1e-9
	// weightTolerance is one step of the weights' rounding, which those digits can tip.
	weightTolerance = 1.5e-4
	// maxDifferences bounds the list in a Replay.
	maxDifferences = 100
)

// Replay is the result of recomputing a portfolio's decisions and weight updates.
type Replay struct {
	OK            bool  `json:"ok"`
	Decisions     int64 `json:"decisions"`
	WeightUpdates int64 `json:"weight_updates"`
	// SignOffs counts the changes that a second person approved, each checked against its proposal.
	SignOffs int64 `json:"sign_offs"`
	// Erased counts the decisions that cannot be recomputed, as their inputs are gone.
	Erased int64 `json:"erased"`
	// Different counts the differences, of which Differences lists the first hundred.
	Different   int64        `json:"different"`
	Differences []Difference `json:"differences"`
}

// Difference is a stored result that its stored inputs do not give.
type Difference struct {
	Event    int64  `json:"event"`
	Subject  string `json:"subject"`
	Field    string `json:"field"`
	Stored   string `json:"stored"`
	Replayed string `json:"replayed"`
}

// replayer walks the record in order, and rebuilds each rollout's sums as it goes.
type replayer struct {
	readTx
	Replay
	features *schema
	timeline *record.Timeline
	persons  personsReplayed
	ordered  []*rolloutState
	states   stateCache
	inForce  map[int64]*rolloutState // by rollout
	routers  map[int64]*router       // by state
	// counted holds the sums so far. For each of the ordered states, due holds the changes to the sums
	// since the state before it.
	counted tallies
	due     []tallies
	// lastDecision is the seq of the last one replayed.
	lastDecision int64
	// lastOfFormat1 is the last event that release 1 wrote, or 0.
	lastOfFormat1 int64
	format1       format1Rules
}

// Replay recomputes each decision's draw, scores, verdict and reasons, and each
// review of the weights, from the stored inputs. A review is replayed on the record as
// it stood then, whatever was retracted later. A difference is a result, not an error.
func (p *Portfolio) Replay(ctx context.Context) (*Replay, error) {
	return view(ctx, p, func(r readTx) (*Replay, error) {
		rp, err := newReplayer(r)
		if err != nil {
			return nil, err
		}
		for i, s := range rp.ordered {
			if err := rp.replayDecisionsBefore(s.event); err != nil {
				return nil, err
			}
			rp.counted.add(rp.due[i])
			rp.due[i] = nil
			if err := rp.review(s); err != nil {
				return nil, err
			}
			rp.inForce[s.rollout] = s
			clear(rp.routers)
		}
		if err := rp.replayDecisionsBefore(record.Never); err != nil {
			return nil, err
		}
		err = rp.replaySignOffs()
		rp.OK = rp.Different == 0
		return &rp.Replay, err
	})
}

func newReplayer(r readTx) (rp *replayer, err error) {
	rp = &replayer{readTx: r, Replay: Replay{Differences: []Difference{}}, inForce: map[int64]*rolloutState{},
		routers: map[int64]*router{}, counted: tallies{}, persons: newPersonsReplayed(), lastDecision: r.Portfolio.Seq(0)}
	if rp.ordered, rp.states, err = r.allStates(); err != nil {
		return nil, err
	}
	if rp.timeline, err = r.Timeline(); err != nil {
		return nil, err
	}
	if rp.lastOfFormat1, err = r.LastEventOfFormat(1); err != nil {
		return nil, err
	}
	// The extra entry takes the changes after the last state, which no review read.
	for range len(rp.ordered) + 1 {
		rp.due = append(rp.due, tallies{})
	}
	rp.features, err = r.currentSchema()
	return rp, err
}

// replayDecisionsBefore replays the rollouts' decisions that were written before an event.
func (rp *replayer) replayDecisionsBefore(event int64) error {
	for {
		var applicants []int64
		var err error
		applicants, rp.lastDecision, err = rp.NextRouted(rp.lastDecision, event)
		if err != nil || len(applicants) == 0 {
			return err
		}
		histories, err := rp.Histories(applicants)
		if err != nil {
			return err
		}
		for _, applicant := range applicants {
			if histories[applicant] == nil {
				return record.ErrDamaged
			}
			if err := rp.replayApplication(histories[applicant]); err != nil {
				return err
			}
		}
	}
}

func (rp *replayer) replayApplication(history *record.Application) error {
	if rp.timeline.From(history.Event) == record.Never {
		return nil // its batch was never closed, so nobody was given this decision
	}
	a := (*applicationRecord)(history)
	stored := a.first()
	state := rp.states[stored.State]
	if state == nil || rp.inForce[state.rollout] == nil || stored.Arm < 0 || stored.Arm >= len(state.Arms) {
		return record.ErrDamaged
	}
	rp.count(history, state)
	if a.Erased() {
		rp.Erased++
		rp.persons.erasedIn[state.rollout] = true
		return nil
	}
	rt, err := rp.routerOf(rp.inForce[state.rollout])
	if err != nil {
		return err
	}
	values := make([]scorecard.Value, len(rp.features.features))
	if err := rt.codec.Decode(a.Attributes, values); err != nil {
		return err
	}
	again, err := rp.decideAgain(rt, &incomingApplication{id: a.ID, date: fromMicros(stored.At), values: values}, stored)
	rp.Decisions++
	again.row.RepeatApplicant = rp.persons.isRepeat(state.rollout, again.personKey, stored, rp.timeline)
	rp.compareDecision(fmt.Sprintf("application %q", a.ID), stored, &again.row)
	return err
}

// decideAgain decides an application by the rules of the build that stored its decision.
func (rp *replayer) decideAgain(rt *router, a *incomingApplication, stored *record.Decision) (pendingDecision, error) {
	if stored.Event <= rp.lastOfFormat1 {
		return rp.format1.decide(rt, a, stored)
	}
	if Verdict(stored.Verdict) == PolicyDecline {
		// The caller's reason is an input, and the decision is the only place that holds it.
		reasons, err := stored.Reasons.Decode("decision")
		if err != nil || len(reasons) != 1 {
			return pendingDecision{}, cmp.Or(err, record.ErrDamaged)
		}
		a.policyDecline = reasons[0]
	}
	return rt.decide(a)
}

func (rp *replayer) routerOf(s *rolloutState) (rt *router, err error) {
	if rp.routers[s.seq] == nil {
		rp.routers[s.seq], err = rp.router(s, rp.features)
	}
	return rp.routers[s.seq], err
}

// count notes each change that an application ever made to its rollout's sums, under the
// first state that came after the change.
func (rp *replayer) count(history *record.Application, decidedBy *rolloutState) {
	var before champion.Facts
	for i, event := range history.Changes(rp.timeline) {
		next := sort.Search(len(rp.ordered), func(i int) bool { return rp.ordered[i].event > event })
		change := rp.due[next].of(decidedBy.rollout)
		facts := (*applicationRecord)(history.After(rp.timeline, event)).facts()
		switch {
		case i == 0:
			change.Add(decidedBy.State, facts)
		case facts.Date.Equal(before.Date):
			change.Move(decidedBy.Policy, before, facts)
		default:
			change.Add(decidedBy.State, facts)
			change.Remove(decidedBy.State, before)
		}
		before = facts
	}
}

func (rp *replayer) compareDecision(subject string, a, b *record.Decision) {
	c := comparison{&rp.Replay, a.Event, subject}
	compare(c, "state in force", record.Number(a.State), record.Number(b.State))
	compare(c, "arm drawn", a.Arm, b.Arm)
	compare(c, "control", a.Control, b.Control)
	compare(c, "repeat applicant", a.RepeatApplicant, b.RepeatApplicant)
	compare(c, "verdict", a.Verdict, b.Verdict)
	compare(c, "score", a.Score, b.Score)
	compare(c, "scores", a.Scores, b.Scores)
	compare(c, "scored_by", a.ScoredBy, b.ScoredBy)
	compare(c, "approved_by", a.ApprovedBy, b.ApprovedBy)
	compare(c, "referred_by", a.ReferredBy, b.ReferredBy)
	compare(c, "reasons", a.Reasons, b.Reasons)
	compare(c, "flags", a.Flags, b.Flags)
	compare(c, "amount", orZero(a.Amount), orZero(b.Amount))
	c.within("p_bad", a.PBad, b.PBad, replayTolerance)
	c.within("arm_probability", a.ArmProbability, b.ArmProbability, replayTolerance)
	c.within("approval_probability", a.ApprovalProbability, b.ApprovalProbability, replayTolerance)
	c.within("referral_probability", a.ReferralProbability, b.ReferralProbability, replayTolerance)
}

// review recomputes a state that a review made.
func (rp *replayer) review(s *rolloutState) error {
	before := rp.inForce[s.rollout]
	if s.review == nil || before == nil {
		return nil
	}
	again, err := champion.Review(before.asReviewed(s.review), s.review.With(*rp.counted.of(s.rollout)))
	if err != nil {
		return err
	}
	evidence, err := rp.evidenceOf(s)
	if err != nil {
		return err
	}
	if evidence == nil || len(evidence.Arms) != len(before.Arms) || len(s.Arms) != len(before.Arms) {
		return record.ErrDamaged
	}
	rp.WeightUpdates++
	for i, arm := range s.Arms {
		c := comparison{&rp.Replay, s.event, "rollout " + s.name + ", " + s.Name(i)}
		compare(c, "role", arm.Role, again.Next.Arms[i].Role)
		compare(c, "cutoff", arm.Cutoff.String(), again.Next.Arms[i].Cutoff.String())
		c.within("weight", arm.Weight, again.Next.Arms[i].Weight, weightTolerance)
		compare(c, "matured", evidence.Arms[i].Matured, again.Evidence.Arms[i].Matured)
		c.within("value", orZero(evidence.Arms[i].Value), orZero(again.Evidence.Arms[i].Value), 1e-6)
	}
	return nil
}

func orZero(x *float64) float64 { return *cmp.Or(x, new(float64)) }

// comparison reports the differences in one stored result.
type comparison struct {
	replay  *Replay
	event   int64
	subject string
}

func compare[T comparable](c comparison, field string, stored, replayed T) {
	if stored == replayed {
		return
	}
	c.replay.Different++
	if len(c.replay.Differences) < maxDifferences {
		c.replay.Differences = append(c.replay.Differences,
			Difference{record.Number(c.event), c.subject, field, fmt.Sprint(stored), fmt.Sprint(replayed)})
	}
}

func (c comparison) within(field string, stored, replayed, tolerance float64) {
	if !near(stored, replayed, tolerance) {
		compare(c, field, stored, replayed)
	}
}
