package registry

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"strings"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/store"
)

// Rollout is a champion and its challengers, sharing a portfolio's applications.
// Its methods name an arm by its model, or by its position from 0, as in "#2".
type Rollout struct {
	portfolio *Portfolio
	name      string
}

// Rollout returns the named rollout, which need not exist until [Rollout.Start].
func (p *Portfolio) Rollout(name string) *Rollout { return &Rollout{p, name} }

// RolloutState is a rollout as it stood after one change.
type RolloutState struct {
	Name     string          `json:"name"`
	State    champion.Status `json:"state"`
	Champion string          `json:"champion"`
	Policy   champion.Policy `json:"policy"`
	Arms     []champion.Arm  `json:"arms"`
	// Cutoffs describes each arm's rule, such as "score >= 560".
	Cutoffs []string `json:"cutoffs"`
	// Event is the audit event of the change, and Kind and Summary are that event's.
	Event   int64  `json:"event"`
	Kind    string `json:"kind"`
	Summary string `json:"summary"`
	Stamp
	// Evidence is what the change rested on. Only [Rollout.History] fills it in.
	Evidence *champion.Evidence `json:"evidence,omitempty"`
}

// rolloutState is a row of rollout_states.
type rolloutState struct {
	champion.State
	seq, event, rollout int64
	name, kind, summary string
	secret              []byte
	review              *reviewInputs // nil unless a review made the state
	stamp               Stamp
}

func (s *rolloutState) champion() string { return s.Arms[s.Champion()].Model }

func (s *rolloutState) public() RolloutState {
	return RolloutState{Name: s.name, State: s.Status, Champion: s.champion(), Policy: s.Policy, Arms: s.Arms,
		Cutoffs: mapSlice(s.Arms, func(arm champion.Arm) string { return describeCutoff(arm.Cutoff, s.Policy) }),
		Event:   store.Ordinal(s.event), Kind: s.kind, Summary: s.summary, Stamp: s.stamp}
}

// earliestChange returns the business time before which no later state may be dated,
// or [Portfolio.At] would mix them up. A rollout that replays applications older than
// its start is not bound by the start.
func (s *rolloutState) earliestChange(t champion.Tally) time.Time {
	replays := !latestApplication(t, day(s.stamp.At).Add(-time.Nanosecond)).IsZero()
	if replays && s.kind == "rollout.start" {
		return time.Time{}
	}
	return s.stamp.At
}

// modelsInUse returns those that score, or may score again.
func (s *rolloutState) modelsInUse() (models []string) {
	for _, arm := range s.Arms {
		if s.Status != champion.Stopped && arm.Role != champion.Dropped {
			models = append(models, arm.Model)
		}
	}
	return models
}

// states returns the portfolio's states s, oldest first, that meet a condition.
func (r reading) states(where string, args ...any) ([]*rolloutState, error) {
	var (
		states []*rolloutState
		row    rolloutState
		text   string
		review sql.NullString
		stamp  stampRow
	)
	err := r.Each([]any{&row.seq, &row.event, &row.rollout, &row.name, &row.secret, &text, &review, &row.kind, &row.summary,
		&stamp.Actor, &stamp.Reason, &stamp.At, &stamp.RecordedAt,
	}, func() error {
		s := row
		s.stamp, states = stamp.stamp(), append(states, &s)
		err := cmp.Or(unmarshalStored("rollout", text, &s.State), unmarshalStored("review", cmp.Or(review.String, "null"), &s.review))
		if err == nil && s.Validate() != nil {
			return fmt.Errorf("a stored state of rollout %s is not valid; run `registry audit verify`", s.name)
		}
		return err
	}, `SELECT s.seq, s.event, s.rollout, r.name, r.secret, s.state, s.review, e.kind, e.summary, `+stampColumns+`
		FROM rollout_states s JOIN rollouts r ON r.seq = s.rollout JOIN events e ON e.seq = s.event
		WHERE s.portfolio = ? AND `+where+` ORDER BY s.seq`, append([]any{r.Portfolio.Number}, args...)...)
	return states, err
}

// rollouts returns each rollout's state in force under a horizon.
func (r reading) rollouts(h horizon) ([]*rolloutState, error) {
	return r.states(`s.seq IN (SELECT (SELECT t.seq FROM rollout_states t JOIN events e ON e.seq = t.event
		WHERE t.rollout = rollouts.seq AND `+withinHorizon+` ORDER BY t.seq DESC LIMIT 1) FROM rollouts)`, h.business, h.recorded)
}

// rollout returns the named rollout's state in force.
func (r reading) rollout(name string) (*rolloutState, error) {
	if err := checkName("a rollout", name); err != nil {
		return nil, err
	}
	states, err := r.states(`s.seq = (SELECT max(seq) FROM rollout_states
		WHERE rollout = (SELECT seq FROM rollouts WHERE portfolio = ? AND name = ?))`, r.Portfolio.Number, name)
	if err != nil {
		return nil, err
	}
	if len(states) == 1 {
		return states[0], nil
	}
	var names []string
	if err := r.Select(&names, "SELECT name FROM rollouts WHERE portfolio = ? ORDER BY seq DESC LIMIT 20", r.Portfolio.Number); err != nil {
		return nil, err
	}
	if len(names) == 0 {
		return nil, fault.NotFound("there is no rollout %s, nor any other yet; begin one with `registry rollout start`", name)
	}
	return nil, fault.NotFound("there is no rollout %s; the rollouts are %s", name, strings.Join(names, ", "))
}

// stateCache finds past states by seq.
type stateCache map[int64]*rolloutState

func (c stateCache) get(r reading, seq int64) (*rolloutState, error) {
	if c[seq] == nil {
		states, err := r.states("s.seq = ?", seq)
		if err != nil || len(states) == 0 {
			return nil, cmp.Or(err, errDamagedRecord)
		}
		c[seq] = states[0]
	}
	return c[seq], nil
}

// allStates returns every state of the portfolio's rollouts, in order and by seq.
func (r reading) allStates() ([]*rolloutState, stateCache, error) {
	states, err := r.states("s.seq <= ?", r.Portfolio.End())
	cache := stateCache{}
	for _, s := range states {
		cache[s.seq] = s
	}
	return states, cache, err
}

// Rollouts returns each rollout as it stands, the one changed last at the end.
func (p *Portfolio) Rollouts(ctx context.Context) ([]RolloutState, error) {
	return view(ctx, p, func(r reading) ([]RolloutState, error) {
		states, err := r.rollouts(everything)
		return mapSlice(states, (*rolloutState).public), err
	})
}

// History returns the rollout after each change, oldest first, with the evidence used.
func (ro *Rollout) History(ctx context.Context) ([]RolloutState, error) {
	return view(ctx, ro.portfolio, func(r reading) ([]RolloutState, error) {
		current, err := r.rollout(ro.name)
		if err != nil {
			return nil, err
		}
		states, err := r.states("s.rollout = ?", current.rollout)
		history := mapSlice(states, (*rolloutState).public)
		for i := 0; i < len(states) && err == nil; i++ {
			history[i].Evidence, err = r.evidenceOf(states[i])
		}
		return history, err
	})
}

func (r reading) evidenceOf(s *rolloutState) (evidence *champion.Evidence, err error) {
	var text string
	if err := r.Get(&text, "SELECT coalesce(evidence, 'null') FROM rollout_states WHERE seq = ?", s.seq); err != nil {
		return nil, err
	}
	err = unmarshalStored("evidence", text, &evidence)
	return evidence, err
}

// transition is a change to a rollout, ready to store.
type transition struct {
	next          champion.State
	kind, summary string
	review        *reviewInputs
	evidence      *champion.Evidence
}

// storeState records a transition as one event: the arms, their weights and the
// champion alias change together. It returns the new state.
func (w writing) storeState(from *rolloutState, t transition) (*rolloutState, error) {
	var docs documents
	var review, evidence any
	if t.review != nil {
		review = docs.text(t.review)
	}
	if t.evidence != nil {
		evidence = docs.text(t.evidence)
	}
	unreported := "overdue"
	if t.next.Policy.UnreportedGood {
		unreported = string(Good)
	}
	state := w.tx.Append(store.RolloutStates, from.rollout, string(t.next.Status), unreported, docs.text(t.next), review, evidence)
	for i, arm := range t.next.Arms {
		m, err := w.model(arm.Model)
		if err != nil {
			return nil, err
		}
		if isNew := i >= len(from.Arms); isNew || arm.Live() && !from.Arms[i].Live() {
			if err := w.checkUsable(m, arm.Live()); err != nil {
				return nil, err
			}
		}
		if arm.Role == champion.Champion && i != from.Champion() {
			if err := w.crownIn(from, m); err != nil {
				return nil, err
			}
		}
		w.tx.Append(store.Weights, state, int64(i), m.Seq, string(arm.Role), arm.Weight, describeCutoff(arm.Cutoff, t.next.Policy))
	}
	if err := cmp.Or(docs.err, w.record("rollout."+t.kind, from.name, t.summary)); err != nil {
		return nil, err
	}
	return stateCache{}.get(w.reading, state)
}

// crownIn moves the champion alias. A rollout that is only starting leaves it
// with another rollout's champion.
func (w writing) crownIn(from *rolloutState, next *loadedModel) error {
	if len(from.Arms) > 0 {
		return w.crown(from.champion(), next)
	}
	others, err := w.rollouts(everything)
	for _, other := range others {
		if other.Status != champion.Stopped && strings.HasPrefix(other.champion(), next.Name+"@") {
			return err
		}
	}
	return cmp.Or(err, w.crown("", next))
}

func describeCutoff(c champion.Cutoff, policy champion.Policy) string {
	if c == (champion.Cutoff{}) {
		return fmt.Sprintf("p_bad < %.4g", policy.BreakEven())
	}
	return c.String()
}

func describeWeights(s champion.State) string {
	var parts []string
	for i, arm := range s.Arms {
		if arm.Live() {
			parts = append(parts, fmt.Sprintf("%s %.4g%%", s.Name(i), 100*arm.Weight))
		}
	}
	return strings.Join(parts, ", ")
}
