package registry

import (
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// changing settles when a person's change to a rollout takes effect, and returns the transaction with
// that time. Every such change begins here, so that nothing after it has to judge a date again.
func (w writeTx) changing(s *rolloutState) (writeTx, error) {
	var tally champion.Tally
	if len(s.Arms) > 0 {
		var err error
		if tally, err = w.Tally(s.rollout); err != nil {
			return w, err
		}
	}
	asked := w.statedAt
	earliest := s.earliestChange(tally)
	if !s.movedFrom.IsZero() && s.movedFrom.Before(earliest) {
		// Changes that are given one date are all put off alike.
		earliest = s.movedFrom
	}
	if !asked.IsZero() && asked.Before(day(earliest)) {
		return w, fault.Invalid("%s %s is before the rollout's last change, on %s; give that date or a later one",
			atField, dateText(asked), dateText(earliest))
	}
	w.by.At = s.effectiveTime(tally, w.by.At)
	w.statedAt = s.notAfterNow(asked)
	if !asked.IsZero() && !day(asked).Equal(day(w.by.At)) {
		w.movedFrom = asked
	}
	return w, nil
}

// effectiveTime returns when a change that is wanted at some time can really take effect. That is not in
// the future, nor before the last change, nor before applications that the rollout has already decided.
func (s *rolloutState) effectiveTime(tally champion.Tally, wanted time.Time) time.Time {
	wanted = s.notAfterNow(wanted)
	decided := latestApplication(tally, later(wanted, time.Now()))
	return later(later(wanted, decided), s.earliestChange(tally))
}

// earliestChange returns the earliest business time that the next state may have. States
// must be dated in order, or [Portfolio.At] would mix them up. The exception is a rollout
// that decides applications older than its own start: the start does not bind it.
func (s *rolloutState) earliestChange(t champion.Tally) time.Time {
	replays := !latestApplication(t, day(s.stamp.At).Add(-time.Nanosecond)).IsZero()
	if replays && s.kind == record.KindStart {
		return time.Time{}
	}
	return s.notAfter(s.stamp.At, s.stamp.RecordedAt)
}

// whyMoved returns the end of a summary that says why a change took effect on another day than was asked, or "".
func (w writeTx) whyMoved() string {
	switch {
	case w.movedFrom.IsZero():
		return ""
	case w.movedFrom.After(w.by.At):
		return "; in force at once, since " + dateText(w.movedFrom) + " lies in the future"
	}
	return "; in force from " + dateText(w.by.At) + " and not " + dateText(w.movedFrom) + ", " +
		"since applications up to then were already decided"
}
