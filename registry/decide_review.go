package registry

import "time"

// reviewEvery is how many decisions a process makes between unprompted reviews.
const reviewEvery = 1000

// reviewMark is when this process last reviewed a rollout unprompted.
type reviewMark struct {
	day       time.Time
	decisions int // since then
}

// reviewDue calls for a review on each new business day, as months mature by the
// day, and for the guardrails on approvals after every reviewEvery decisions.
func (w writeTx) reviewDue(s *rolloutState, calls []*decideCall) (date time.Time, due bool) {
	w.registry.mu.Lock()
	defer w.registry.mu.Unlock()
	mark := w.registry.reviewed[s.rollout]
	date = w.by.At
	if first := calls[0].applications; len(first) > 0 && checkDate("", first[0].Date) == nil && first[0].Date.Before(date) {
		date = first[0].Date
	}
	due = day(date).After(mark.day) || guardsApprovals(s.Policy) && mark.decisions >= reviewEvery
	if due {
		mark = reviewMark{day: later(mark.day, day(date))}
	}
	for _, call := range calls {
		mark.decisions += len(call.applications)
	}
	w.registry.reviewed[s.rollout] = mark
	return date, due
}
