package registry

import (
	"time"

	"github.com/scorebook/scorebook/champion"
)

// tallies holds a tally, or a change to one, for each rollout.
type tallies map[int64]*champion.Tally

func (t tallies) of(rollout int64) *champion.Tally {
	if t[rollout] == nil {
		t[rollout] = new(champion.Tally)
	}
	return t[rollout]
}

// add adds changes to the sums in memory, as [writeTx.addTallies] does to the stored ones.
func (t tallies) add(changes tallies) {
	for rollout, change := range changes {
		t.of(rollout).Merge(*change)
	}
}

// move recounts an application, if a rollout decided it, whose record has changed.
func (t tallies) move(r readTx, states stateCache, before champion.Facts, after *applicationRecord) error {
	if !after.first().Routed() {
		return nil
	}
	s, err := states.get(r, after.first().State)
	if err == nil {
		t.of(s.rollout).Move(s.Policy, before, after.facts())
	}
	return err
}

// addTallies adds changes to the stored sums.
func (w writeTx) addTallies(changes tallies) error {
	for rollout, change := range changes {
		if err := w.tx.AddToTally(rollout, change); err != nil {
			return err
		}
	}
	return nil
}

// latestApplication returns the day of a tally's last application, or the zero time.
// It passes over any month that runs beyond a limit, as a mistyped year does.
func latestApplication(t champion.Tally, limit time.Time) (latest time.Time) {
	hasAny := map[champion.Month]bool{} // a correction of dates can empty a month
	for key, traffic := range t.Traffic {
		hasAny[key.Month] = hasAny[key.Month] || traffic.Drawn+traffic.Repeats+traffic.PolicyDeclined+traffic.Amendments > 0
	}
	for month, date := range t.Latest {
		if hasAny[month] && !date.After(limit) {
			latest = later(latest, date)
		}
	}
	return latest
}

// sameTally allows for the order in which sums of floats were taken.
func sameTally(a, b champion.Tally) bool {
	return sameEntries(a.Cells, b.Cells, func(x, y champion.Sums) bool {
		return x.Count == y.Count && (x.Count == 0 || near(x.Amount, y.Amount, 1e-6) && near(x.AmountSquared, y.AmountSquared, 1e-6))
	}) && sameEntries(a.Traffic, b.Traffic, func(x, y champion.Traffic) bool {
		expected := near(x.Expected, y.Expected, 1e-6)
		x.Expected = y.Expected
		return expected && x == y
	}) && sameEntries(a.Latest, b.Latest, time.Time.Equal)
}

// sameEntries takes an absent entry as a zero one.
func sameEntries[K comparable, V any](a, b map[K]V, same func(V, V) bool) bool {
	for _, keys := range []map[K]V{a, b} {
		for key := range keys {
			if !same(a[key], b[key]) {
				return false
			}
		}
	}
	return true
}

// near compares within a tolerance that is relative above 1 and absolute below.
func near(x, y, tolerance float64) bool {
	return max(x-y, y-x) <= tolerance*max(1, x, -x, y, -y)
}
