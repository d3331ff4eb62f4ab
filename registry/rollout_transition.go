package registry

import (
	"strings"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
)

// transition is a change to a rollout, ready to store.
type transition struct {
	next champion.State
	kind record.Kind
	// summary says what was done. The weights that it leaves are added when it is stored.
	summary  string
	review   *record.ReviewInputs
	evidence *champion.Evidence
}

func (t transition) row(rollout int64) (row record.RolloutState, err error) {
	row = record.RolloutState{Rollout: rollout, Status: string(t.next.Status), Unreported: "overdue"}
	if t.next.Policy.UnreportedGood {
		row.Unreported = string(Good)
	}
	if row.State, err = record.Encode(record.StateOf(t.next)); err != nil {
		return row, err
	}
	if t.review != nil {
		if row.Review, err = record.Encode(t.review); err != nil {
			return row, err
		}
	}
	if t.evidence != nil {
		evidence, err := record.Encode(t.evidence)
		row.Evidence = string(evidence)
		return row, err
	}
	return row, nil
}

// storeState records a transition as one event: the arms, their weights and the
// champion alias change together. It returns the new state.
func (w writeTx) storeState(from *rolloutState, t transition) (*rolloutState, error) {
	if len(from.Arms) == 0 && t.next.Replaces.Rollout != "" {
		return w.takeOver(from, t)
	}
	return w.appendState(from, t)
}

// appendState is storeState for a transition that concerns no other rollout.
func (w writeTx) appendState(from *rolloutState, t transition) (*rolloutState, error) {
	if err := w.checkNewArms(from, t.next); err != nil {
		return nil, err
	}
	row, err := t.row(from.rollout)
	if err != nil {
		return nil, err
	}
	state := w.tx.AppendState(row)
	for i, arm := range t.next.Arms {
		m, err := w.model(arm.Model)
		if err != nil {
			return nil, err
		}
		if arm.Role == champion.Champion && i != from.Champion() {
			if err := w.moveChampionAliasIn(from, t.next, m); err != nil {
				return nil, err
			}
		}
		w.tx.AppendWeight(record.Weight{State: state, Arm: i, Version: m.Seq, Role: string(arm.Role), Weight: arm.Weight,
			Cutoff: describeCutoff(arm.Cutoff, t.next.Policy)})
	}
	change := t.summary + w.whyMoved()
	event := w.newEvent(t.kind, from.name, change+"; weights "+describeWeights(t.next))
	event.Change = change
	if err := w.tx.Record(event); err != nil {
		return nil, err
	}
	return stateCache{}.get(w.readTx, state)
}

// checkNewArms refuses an arm that is added, or that gets traffic again, if its version may not be used.
func (r readTx) checkNewArms(from *rolloutState, next champion.State) error {
	for i, arm := range next.Arms {
		if isNew := i >= len(from.Arms); !isNew && (from.Arms[i].Live() || !arm.Live()) {
			continue
		}
		m, err := r.model(arm.Model)
		if err != nil {
			return err
		}
		if err := r.checkUsable(m, arm.Live()); err != nil {
			return err
		}
	}
	return nil
}

// moveChampionAliasIn moves the alias to the champion of a rollout's next state. A rollout that is only starting leaves it
// with another rollout's champion, unless it replaces that rollout.
func (w writeTx) moveChampionAliasIn(from *rolloutState, state champion.State, next *loadedModel) error {
	if len(from.Arms) > 0 {
		return w.moveChampionAlias(from.champion(), next)
	}
	var former string
	others, err := w.rollouts(record.Present)
	if err != nil {
		return err
	}
	for _, other := range others {
		if other.name == state.Replaces.Rollout {
			former = other.champion()
		} else if other.Status != champion.Stopped && strings.HasPrefix(other.champion(), next.Name+"@") {
			return nil
		}
	}
	return w.moveChampionAlias(former, next)
}
