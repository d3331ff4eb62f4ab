package registry

import (
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
)

// A date in the future does not count for a live rollout: no report is complete, and no change takes
// effect, beyond the time at which it was recorded. A rollout that was started with a seed is a
// rehearsal, and follows any date that it is given.

// notAfter returns a date, or the time of recording if that is earlier and the rollout is live.
func (s *rolloutState) notAfter(date, recorded time.Time) time.Time {
	if date.After(recorded) && !s.isRehearsal() {
		return recorded.UTC().Truncate(time.Microsecond)
	}
	return date
}

// notAfterNow is notAfter for a write in progress.
func (s *rolloutState) notAfterNow(date time.Time) time.Time { return s.notAfter(date, time.Now()) }

func (s *rolloutState) isRehearsal() bool {
	switch {
	case len(s.Arms) == 0:
		return s.seed != nil
	case s.rehearsal != nil:
		return *s.rehearsal
	}
	return comesFromSmallSeed(s.secret)
}

// rehearses reports whether any of the rollouts is a rehearsal.
func rehearses(rollouts []*rolloutState) bool {
	return slices.ContainsFunc(rollouts, (*rolloutState).isRehearsal)
}

// lastActive returns the day of the rollout's last review or application, up to a limit.
func (s *rolloutState) lastActive(t champion.Tally, limit time.Time) time.Time {
	return later(s.LastReview, latestApplication(t, limit))
}

// inEffectBy returns the cut of what had taken effect in a rollout by a moment, as that is known today.
func (s *rolloutState) inEffectBy(moment time.Time) record.Cut {
	return record.Present.InEffectBy(moment, s.isRehearsal())
}

// inEffectBy is [rolloutState.inEffectBy] for the whole portfolio.
func (r readTx) inEffectBy(moment time.Time) (record.Cut, error) {
	rollouts, err := r.rollouts(record.Present)
	return record.Present.InEffectBy(moment, rehearses(rollouts)), err
}
