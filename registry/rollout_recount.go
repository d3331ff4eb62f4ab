package registry

import (
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
)

// A recount builds rollouts' tallies from their applications. Verification holds the stored sums against
// it, a past view is made of it, and a replay gives it to each stored review.

// countApplication adds an application, as it stood under a cut, to a tally. It counts in the month of its
// corrected date. A month's latest day never goes back, so each former date that the cut holds still marks its month.
func countApplication(t *champion.Tally, s *rolloutState, row *record.Routed, cut record.Cut) {
	facts := factsOf(row)
	t.Add(s.State, facts)
	for _, at := range row.FormerDates {
		if cut.Holds(at) {
			facts.Date = fromMicros(at)
			t.Add(s.State, facts)
			t.Remove(s.State, facts)
		}
	}
}

// decidedBy returns the state that decided an application, from a cache that holds them all.
func (c stateCache) decidedBy(row *record.Routed) (*rolloutState, error) {
	s := c[row.State]
	if s == nil || row.Arm < 0 || row.Arm >= len(s.Arms) {
		return nil, record.ErrDamaged
	}
	return s, nil
}

// recount rebuilds every rollout's present tally.
func (r readTx) recount() (tallies, error) {
	_, states, err := r.allStates()
	if err != nil {
		return nil, err
	}
	return r.recountAt(record.Scan{Cut: record.Present, Rollout: record.AnyRollout}, states)
}

// recountAt counts the applications of a scan, which it also feeds to any other accumulators.
func (r readTx) recountAt(scan record.Scan, states stateCache, others ...accumulator) (tallies, error) {
	counted := tallies{}
	if len(states) == 0 {
		return counted, nil
	}
	count := func(b *scanBatch) (func() error, error) {
		ofBatch := tallies{}
		for i := range b.rows {
			row := &b.rows[i].Routed
			s, err := states.decidedBy(row)
			if err != nil {
				return nil, err
			}
			countApplication(ofBatch.of(s.rollout), s, row, scan.Cut)
		}
		return func() error {
			counted.add(ofBatch)
			return nil
		}, nil
	}
	return counted, r.scan(scan, append(others, count)...)
}

// seriesRecount gives, from one scan of the present, what [readTx.recountAt] would at the cuts after many events.
type seriesRecount struct {
	states  stateCache
	changes *record.Changes
	// events holds, by rollout and in order, those after which its tally is wanted.
	events map[int64][]int64
	// steps holds, by event, the change to the tally since the rollout's event before.
	steps tallies
}

func (r readTx) newSeriesRecount(states stateCache, events map[int64][]int64) (*seriesRecount, error) {
	first, last := int64(record.Never), r.Portfolio.Seq(0)
	for _, s := range states {
		first = min(first, s.event)
	}
	for _, ofRollout := range events {
		last = max(last, slices.Max(ofRollout))
	}
	changes, err := r.Changes(first, last)
	return &seriesRecount{states: states, changes: changes, events: events, steps: tallies{}}, err
}

func (c *seriesRecount) accumulate(b *scanBatch) (func() error, error) {
	steps := tallies{}
	var changed []int64
	for i := range b.rows {
		row := &b.rows[i].Routed
		s, err := c.states.decidedBy(row)
		if err != nil {
			return nil, err
		}
		changed = c.changes.AppendEvents(changed[:0], row)
		slices.Sort(changed)
		c.countSteps(steps, s, row, changed)
	}
	return func() error {
		c.steps.add(steps)
		return nil
	}, nil
}

// countSteps counts an application anew at the first wanted event that follows each of its changes.
func (c *seriesRecount) countSteps(steps tallies, s *rolloutState, row *record.Routed, changed []int64) {
	wanted := c.events[s.rollout]
	var before champion.Facts
	done := int64(0) // the last wanted event at which it has been counted
	for _, change := range changed {
		if change <= done {
			continue
		}
		next, _ := slices.BinarySearch(wanted, change)
		if next == len(wanted) {
			return
		}
		then, counted := c.changes.After(wanted[next], row)
		if !counted {
			continue
		}
		step, facts := steps.of(wanted[next]), factsOf(&then)
		switch {
		case done == 0:
			countApplication(step, s, &then, record.Present)
		case len(then.FormerDates) == 0:
			step.Move(s.Policy, before, facts)
		default:
			step.Remove(s.State, before)
			countApplication(step, s, &then, record.Present)
		}
		before = facts
		done = wanted[next]
	}
}

// advance takes a rollout's tally from its wanted event before to the given one.
func (c *seriesRecount) advance(t *champion.Tally, event int64) {
	t.Merge(*c.steps.of(event))
	delete(c.steps, event)
}
