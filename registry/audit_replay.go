package registry

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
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
	// Standings counts the loans whose outcome was worked out again from what was reported.
	Standings int64 `json:"standings"`
	// SignOffs counts the changes that a second person approved, each checked against its proposal.
	SignOffs int64 `json:"sign_offs"`
	// Erased counts the decisions that cannot be recomputed, as their inputs are gone.
	Erased int64 `json:"erased"`
	// Different counts the differences, of which Differences lists the first hundred.
	Different   int64        `json:"different"`
	Differences []Difference `json:"differences"`
	// Warnings name what an earlier release left wrong, and say how to mend it.
	Warnings []string `json:"warnings"`
}

// Difference is a stored result that its stored inputs do not give.
type Difference struct {
	Event    int64  `json:"event"`
	Subject  string `json:"subject"`
	Field    string `json:"field"`
	Stored   string `json:"stored"`
	Replayed string `json:"replayed"`
}

// replayer holds what the parts of a replay share.
type replayer struct {
	readTx
	Replay
	ordered []*rolloutState
	states  stateCache
}

// Replay recomputes each decision's draw, scores, verdict and reasons, each review of the
// weights and each loan's standing, from the stored inputs. A review is replayed on the record as
// it stood then, whatever was retracted later. A difference is a result, not an error.
func (p *Portfolio) Replay(ctx context.Context) (*Replay, error) {
	return view(ctx, p, func(r readTx) (_ *Replay, err error) {
		rp := &replayer{readTx: r, Replay: Replay{Differences: []Difference{}, Warnings: []string{}}}
		if rp.ordered, rp.states, err = r.allStates(); err != nil {
			return nil, err
		}
		if err := rp.replayRollouts(); err != nil {
			return nil, err
		}
		if err := rp.replaySignOffs(); err != nil {
			return nil, err
		}
		if err := rp.replayStandings(); err != nil {
			return nil, err
		}
		slices.SortStableFunc(rp.Differences, func(a, b Difference) int { return cmp.Compare(a.Event, b.Event) })
		rp.OK = rp.Different == 0
		return &rp.Replay, nil
	})
}

// replayStandings holds each loan's stored outcome against the facts that were reported of it.
func (rp *replayer) replayStandings() error {
	differences, warnings, loans, err := rp.checkStandings()
	rp.add(&Replay{Different: int64(len(differences)), Differences: differences})
	rp.Warnings = append(rp.Warnings, warnings...)
	rp.Standings = loans
	return err
}

// replayRollouts makes one pass over the applications. It decides each again, and recounts the tally that each review read.
func (rp *replayer) replayRollouts() error {
	if len(rp.ordered) == 0 {
		return nil
	}
	decisions, err := rp.newDecisionReplay(&rp.Replay, rp.ordered, rp.states)
	if err != nil {
		return err
	}
	beforeReviews := map[int64][]int64{}
	for _, s := range rp.ordered {
		if s.review != nil {
			beforeReviews[s.rollout] = append(beforeReviews[s.rollout], s.event-1)
		}
	}
	recount, err := rp.newSeriesRecount(rp.states, beforeReviews)
	if err != nil {
		return err
	}
	everything := record.Scan{Cut: record.Present, Rollout: record.AnyRollout, Applicants: true, Whole: true}
	if err := rp.scan(everything, recount.accumulate, decisions.accumulate); err != nil {
		return err
	}
	if err := decisions.replayAmendments(rp.readTx); err != nil {
		return err
	}
	return rp.replayReviews(recount)
}

func (rp *replayer) replayReviews(recount *seriesRecount) error {
	counted := tallies{}
	inForce := map[int64]*rolloutState{} // by rollout
	for _, s := range rp.ordered {
		before := inForce[s.rollout]
		inForce[s.rollout] = s
		if s.review == nil {
			continue
		}
		recount.advance(counted.of(s.rollout), s.event-1)
		if before == nil {
			continue
		}
		if err := rp.replayReview(before, s, *counted.of(s.rollout)); err != nil {
			return err
		}
	}
	return nil
}

// replayReview recomputes a state that a review made of the one before.
func (rp *replayer) replayReview(before, s *rolloutState, tally champion.Tally) error {
	again, err := champion.Review(before.asReviewed(s.review), s.review.With(tally))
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
		c := comparison{replay: &rp.Replay, event: s.event, subject: "rollout " + s.name + ", " + s.Name(i)}
		compare(c, "role", arm.Role, again.Next.Arms[i].Role)
		compare(c, "cutoff", arm.Cutoff.String(), again.Next.Arms[i].Cutoff.String())
		c.within("weight", arm.Weight, again.Next.Arms[i].Weight, weightTolerance)
		compare(c, "matured", evidence.Arms[i].Matured, again.Evidence.Arms[i].Matured)
		c.within("value", orZero(evidence.Arms[i].Value), orZero(again.Evidence.Arms[i].Value), 1e-6)
	}
	return nil
}

func orZero(x *float64) float64 {
	if x == nil {
		return 0
	}
	return *x
}

// add takes in the result of replaying some decisions.
func (r *Replay) add(part *Replay) {
	r.Decisions += part.Decisions
	r.Erased += part.Erased
	r.Different += part.Different
	room := max(maxDifferences-len(r.Differences), 0)
	r.Differences = append(r.Differences, part.Differences[:min(room, len(part.Differences))]...)
}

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
