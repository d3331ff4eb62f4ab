package registry

import (
	"context"
	"fmt"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
)

// OverrideOutOfTurn declines an application without waiting for a batch, as a process would that had lost its lock.
func (p *Portfolio) OverrideOutOfTurn(ctx context.Context, by By, id string) error {
	return p.write(ctx, by, func(w writeTx) error {
		a, err := w.application(id)
		if err != nil {
			return err
		}
		changes := tallies{}
		row, err := w.planOverride(a, Override{ID: id, Decision: Decline}, by, changes, stateCache{})
		if err != nil {
			return err
		}
		w.tx.AppendDecision(row)
		if err := w.addTallies(changes); err != nil {
			return err
		}
		return w.record(record.KindOverride, applicantLabel(a.Seq), "overrode approve with decline")
	})
}

// StoredTally returns a rollout's running sums, and the event after which they stand so.
func (ro *Rollout) StoredTally(ctx context.Context) (t champion.Tally, event int64, err error) {
	err = ro.portfolio.read(ctx, func(r readTx) error {
		s, err := r.rollout(ro.name)
		if err != nil {
			return err
		}
		if event, err = r.LastEvent(); err != nil {
			return err
		}
		t, err = r.Tally(s.rollout)
		return err
	})
	return t, event, err
}

// CheckRecounts fails unless the recount at each event, alone and in a series, gives the sums that were stored then.
func (ro *Rollout) CheckRecounts(ctx context.Context, events []int64, stored []champion.Tally) error {
	return ro.portfolio.read(ctx, func(r readTx) error {
		s, err := r.rollout(ro.name)
		if err != nil {
			return err
		}
		_, states, err := r.allStates()
		if err != nil {
			return err
		}
		series, err := r.newSeriesRecount(states, map[int64][]int64{s.rollout: events})
		if err != nil {
			return err
		}
		if err := r.scan(record.Scan{Cut: record.Present, Rollout: s.rollout}, series.accumulate); err != nil {
			return err
		}
		var inSeries champion.Tally
		for i, event := range events {
			alone, err := r.recountAt(record.Scan{Cut: record.After(event), Rollout: s.rollout}, states)
			if err != nil {
				return err
			}
			series.advance(&inSeries, event)
			if a, b := sameTally(stored[i], *alone.of(s.rollout)), sameTally(stored[i], inSeries); !a || !b {
				return fmt.Errorf("after event %d the recount is right alone: %t; in a series: %t", record.Number(event), a, b)
			}
		}
		return nil
	})
}
