package registry

import (
	"cmp"
	"context"
	"time"

	"github.com/scorebook/scorebook/internal/record"
)

// Snapshot is what was in force at one moment.
type Snapshot struct {
	At       time.Time      `json:"at"`
	Clock    Clock          `json:"clock"`
	Aliases  []Alias        `json:"aliases"`
	Rollouts []RolloutState `json:"rollouts"`
}

// At returns the aliases, champions, weights and cut-offs in force at a moment.
// The business clock tells what took effect by then, as known today; the recorded
// clock tells what the registry held then.
func (p *Portfolio) At(ctx context.Context, moment time.Time, clock Clock) (*Snapshot, error) {
	if err := clock.validate(); err != nil {
		return nil, err
	}
	return view(ctx, p, func(r readTx) (_ *Snapshot, err error) {
		cut := record.RecordedBy(moment)
		if clock != Recorded {
			if cut, err = r.inEffectBy(moment); err != nil {
				return nil, err
			}
		}
		aliases, err := r.aliases(cut)
		if err != nil {
			return nil, err
		}
		rollouts, err := r.statesInForce(cut)
		return &Snapshot{moment.UTC(), cmp.Or(clock, Business), aliases, mapSlice(rollouts, (*rolloutState).public)}, err
	})
}

// statesInForce returns each rollout's state under a cut: the one that really routed its applications.
func (r readTx) statesInForce(cut record.Cut) ([]*rolloutState, error) {
	rows, err := r.StatesInForce(cut)
	if err != nil {
		return nil, err
	}
	for i, row := range rows {
		if rows[i], err = r.StateThatRouted(row, cut); err != nil {
			return nil, err
		}
	}
	return decodeStates(rows, nil)
}
