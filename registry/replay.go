package registry

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/store"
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

// replayer walks the record in order, rebuilding each rollout's sums as it goes.
type replayer struct {
	reading
	Replay
	features *schema
	states   stateCache
	inForce  map[int64]*rolloutState // by rollout
	routers  map[int64]*router       // by state
	counted  tallies
	// The last rows replayed.
	decision, outcome int64
}

// Replay recomputes each decision's draw, scores, verdict and reasons, and each
// review of the weights, from the stored inputs. A difference is a result, not an error.
func (p *Portfolio) Replay(ctx context.Context) (*Replay, error) {
	return view(ctx, p, func(r reading) (*Replay, error) {
		ordered, states, err := r.allStates()
		if err != nil {
			return nil, err
		}
		rp := &replayer{reading: r, Replay: Replay{Differences: []Difference{}}, states: states, inForce: map[int64]*rolloutState{},
			routers: map[int64]*router{}, counted: tallies{}, decision: r.Portfolio.Seq(0), outcome: r.Portfolio.Seq(0)}
		if rp.features, err = r.currentSchema(); err != nil {
			return nil, err
		}
		for _, s := range ordered {
			if err := cmp.Or(rp.advance(s.event), rp.review(s)); err != nil {
				return nil, err
			}
			rp.inForce[s.rollout] = s
			clear(rp.routers)
		}
		err = rp.advance(math.MaxInt64)
		rp.OK = rp.Different == 0
		return &rp.Replay, err
	})
}

// step is a decision or an outcome still to replay.
type step struct{ Seq, Event, Applicant int64 }

// advance replays the rows written before an event.
func (rp *replayer) advance(event int64) error {
	return cmp.Or(rp.walk("decisions", &rp.decision, event, rp.replayDecision), rp.walk("outcomes", &rp.outcome, event, rp.recount))
}

func (rp *replayer) walk(table string, last *int64, before int64, replay func(step, *caseFile) error) error {
	for {
		var steps []step
		err := rp.Select(&steps, "SELECT seq, event, applicant FROM "+table+" WHERE seq > ? AND seq <= ? AND source <> 'import' ORDER BY seq LIMIT ?",
			*last, rp.Portfolio.End(), chunkRows)
		if err != nil {
			return err
		}
		if end := slices.IndexFunc(steps, func(s step) bool { return s.Event >= before }); end >= 0 {
			*last, steps = max(*last, steps[0].Seq-1), steps[:end]
		}
		if len(steps) == 0 {
			return nil
		}
		cases, err := rp.casesBySeq(mapSlice(steps, func(s step) int64 { return s.Applicant }))
		if err != nil {
			return err
		}
		for _, s := range steps {
			if cases[s.Applicant] == nil {
				return errDamagedRecord
			}
			if err := replay(s, cases[s.Applicant]); err != nil {
				return err
			}
			*last = s.Seq
		}
	}
}

// recount applies an event's outcomes or override, at the last of its rows.
func (rp *replayer) recount(s step, c *caseFile) error {
	after := c.asOf(s.Event)
	if n := len(after.outcomes); n > 0 && after.outcomes[n-1].Event == s.Event && after.outcomes[n-1].Seq != s.Seq {
		return nil
	}
	return rp.counted.move(rp.reading, rp.states, c.asOf(s.Event-1).facts(), after)
}

func (rp *replayer) replayDecision(s step, c *caseFile) (err error) {
	stored := c.first()
	if stored.Seq != s.Seq {
		return rp.recount(s, c)
	}
	state := rp.states[stored.State]
	if state == nil || rp.inForce[state.rollout] == nil || stored.Route.Arm < 0 || stored.Route.Arm >= len(state.Arms) {
		return errDamagedRecord
	}
	rp.counted.of(state.rollout).Add(state.State, stored.facts(stored.Verdict, "", 0))
	if !c.ID.Valid {
		rp.Erased++
		return nil
	}
	state = rp.inForce[state.rollout]
	if rp.routers[state.seq] == nil {
		if rp.routers[state.seq], err = rp.router(state, rp.features); err != nil {
			return err
		}
	}
	rt, values := rp.routers[state.seq], make([]scorecard.Value, len(rp.features.features))
	if err := rt.codec.Decode(c.Attributes.String, values); err != nil {
		return err
	}
	again, err := rt.rule(c.ID.String, c.date(), values)
	rp.Decisions++
	rp.compareDecision(fmt.Sprintf("application %q", c.ID.String), stored, &again.row)
	return err
}

func (rp *replayer) compareDecision(subject string, a, b *decisionRow) {
	c := comparison{&rp.Replay, a.Event, subject}
	compare(c, "state in force", store.Ordinal(a.State), store.Ordinal(b.State))
	compare(c, "arm drawn", a.Route.Arm, b.Route.Arm)
	compare(c, "control", a.Route.Control, b.Route.Control)
	compare(c, "verdict", a.Verdict, b.Verdict)
	compare(c, "score", a.Score, b.Score)
	compare(c, "scores", a.Scores, b.Scores)
	compare(c, "scored_by", a.Route.ScoredBy, b.Route.ScoredBy)
	compare(c, "approved_by", a.Route.ApprovedBy, b.Route.ApprovedBy)
	compare(c, "reasons", a.Reasons, b.Reasons)
	compare(c, "flags", a.Flags, b.Flags)
	compare(c, "amount", a.Amount, b.Amount)
	c.within("p_bad", a.PBad, b.PBad, replayTolerance)
	c.within("arm_probability", a.Route.ArmProbability, b.Route.ArmProbability, replayTolerance)
	c.within("approval_probability", a.Route.ApprovalProbability, b.Route.ApprovalProbability, replayTolerance)
}

// review recomputes a state that a review made.
func (rp *replayer) review(s *rolloutState) error {
	before := rp.inForce[s.rollout]
	if s.review == nil || before == nil {
		return nil
	}
	again, err := s.review.run(before.State, *rp.counted.of(s.rollout))
	if err != nil {
		return err
	}
	evidence, err := rp.evidenceOf(s)
	if err != nil || evidence == nil || len(evidence.Arms) != len(before.Arms) || len(s.Arms) != len(before.Arms) {
		return cmp.Or(err, errDamagedRecord)
	}
	rp.WeightUpdates++
	for i, arm := range s.Arms {
		c := comparison{&rp.Replay, s.event, "rollout " + s.name + ", " + s.Name(i)}
		compare(c, "role", arm.Role, again.Next.Arms[i].Role)
		compare(c, "cutoff", arm.Cutoff.String(), again.Next.Arms[i].Cutoff.String())
		c.within("weight", arm.Weight, again.Next.Arms[i].Weight, weightTolerance)
		compare(c, "matured", evidence.Arms[i].Matured, again.Evidence.Arms[i].Matured)
		c.within("value", valueOf(evidence.Arms[i]), valueOf(again.Evidence.Arms[i]), 1e-6)
	}
	return nil
}

func valueOf(arm champion.ArmEvidence) float64 { return *cmp.Or(arm.Value, new(float64)) }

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
	if c.replay.Different++; len(c.replay.Differences) < maxDifferences {
		c.replay.Differences = append(c.replay.Differences,
			Difference{store.Ordinal(c.event), c.subject, field, fmt.Sprint(stored), fmt.Sprint(replayed)})
	}
}

func (c comparison) within(field string, stored, replayed, tolerance float64) {
	if !near(stored, replayed, tolerance) {
		compare(c, field, stored, replayed)
	}
}
