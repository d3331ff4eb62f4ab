package registry

import (
	"cmp"
	"time"

	"github.com/scorebook/scorebook/champion"
)

// tally loads a rollout's running sums.
func (r reading) tally(rollout int64) (champion.Tally, error) {
	t := champion.Tally{Cells: map[champion.Key]champion.Sums{}, Traffic: map[champion.ArmMonth]champion.Traffic{}, Latest: map[champion.Month]time.Time{}}
	var (
		month, loan, latest int64
		key                 champion.Key
		sums                champion.Sums
		arm                 int
		traffic             champion.Traffic
	)
	cells := r.Each([]any{&month, (*int64)(&key.ScoredBy), (*int64)(&key.ApprovedBy), &key.Approve, &key.Control, &key.Q, &loan, &key.BadAge,
		&sums.Count, &sums.Amount, &sums.AmountSquared,
	}, func() error {
		key.Month, key.Loan = champion.Month(month), champion.Loan(loan)
		t.Cells[key] = sums
		return nil
	}, `SELECT month, scored_by, approved_by, approve, control, q, loan, bad_age, applications, amount, amount_squared
		FROM tally_cells WHERE rollout = ? AND applications <> 0`, rollout)
	arms := r.Each([]any{&month, &arm, &traffic.Drawn, &traffic.Approved, &traffic.Control, &traffic.Bad, &traffic.Expected}, func() error {
		t.Traffic[champion.ArmMonth{Month: champion.Month(month), Arm: arm}] = traffic
		return nil
	}, "SELECT month, arm, drawn, approved, control, bad, expected FROM tally_traffic WHERE rollout = ?", rollout)
	months := r.Each([]any{&month, &latest}, func() error {
		t.Latest[champion.Month(month)] = fromMicros(latest)
		return nil
	}, "SELECT month, latest FROM tally_months WHERE rollout = ?", rollout)
	return t, cmp.Or(cells, arms, months)
}

// tallies holds a tally, or a change to one, for each rollout.
type tallies map[int64]*champion.Tally

func (t tallies) of(rollout int64) *champion.Tally {
	if t[rollout] == nil {
		t[rollout] = new(champion.Tally)
	}
	return t[rollout]
}

// move recounts an application, if a rollout decided it, whose file has changed.
func (t tallies) move(r reading, states stateCache, before champion.Facts, after *caseFile) error {
	if after.first().State == 0 {
		return nil
	}
	s, err := states.get(r, after.first().State)
	if err == nil {
		t.of(s.rollout).Move(s.Policy, before, after.facts())
	}
	return err
}

// addTallies adds changes to the stored sums.
func (w writing) addTallies(changes tallies) error {
	for rollout, t := range changes {
		for k, s := range t.Cells {
			err := w.tx.Exec(`INSERT INTO tally_cells AS t VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
				ON CONFLICT (rollout, month, scored_by, approved_by, approve, control, q, loan, bad_age) DO UPDATE SET
					applications = t.applications + excluded.applications,
					amount = CASE t.applications + excluded.applications WHEN 0 THEN 0 ELSE t.amount + excluded.amount END,
					amount_squared = CASE t.applications + excluded.applications WHEN 0 THEN 0 ELSE t.amount_squared + excluded.amount_squared END`,
				rollout, int64(k.Month), int64(k.ScoredBy), int64(k.ApprovedBy), bit(k.Approve), bit(k.Control), k.Q, int64(k.Loan), int64(k.BadAge),
				s.Count, s.Amount, s.AmountSquared)
			if err != nil {
				return err
			}
		}
		for k, s := range t.Traffic {
			err := w.tx.Exec(`INSERT INTO tally_traffic AS t VALUES (?, ?, ?, ?, ?, ?, ?, ?)
				ON CONFLICT (rollout, month, arm) DO UPDATE SET drawn = t.drawn + excluded.drawn, approved = t.approved + excluded.approved,
					control = t.control + excluded.control, bad = t.bad + excluded.bad, expected = t.expected + excluded.expected`,
				rollout, int64(k.Month), int64(k.Arm), s.Drawn, s.Approved, s.Control, s.Bad, s.Expected)
			if err != nil {
				return err
			}
		}
		for month, latest := range t.Latest {
			err := w.tx.Exec(`INSERT INTO tally_months AS t VALUES (?, ?, ?)
				ON CONFLICT (rollout, month) DO UPDATE SET latest = excluded.latest WHERE excluded.latest > t.latest`,
				rollout, int64(month), latest.UnixMicro())
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// latestApplication returns the day of a tally's last application, or the zero time.
// It passes over any month that runs beyond a limit, as a mistyped year does.
func latestApplication(t champion.Tally, limit time.Time) (latest time.Time) {
	for _, date := range t.Latest {
		if !date.After(limit) {
			latest = later(latest, date)
		}
	}
	return latest
}

// recount rebuilds every rollout's tally from the decisions and outcomes.
func (r reading) recount() (tallies, error) {
	ordered, states, err := r.allStates()
	counted := tallies{}
	if err != nil || len(ordered) == 0 {
		return counted, err
	}
	return counted, r.eachRouted(0, false, func(row *routed) error {
		s := states[row.State]
		if s == nil || row.Route.Arm < 0 || row.Route.Arm >= len(s.Arms) {
			return errDamagedRecord
		}
		counted.of(s.rollout).Add(s.State, row.facts)
		return nil
	})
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
