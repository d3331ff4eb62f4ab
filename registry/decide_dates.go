package registry

import (
	"fmt"
	"time"
)

// dateRange spans the dates of a file's or a batch's applications. Its zero value is empty.
type dateRange struct{ earliest, latest time.Time }

func (d *dateRange) add(date time.Time) {
	if d.earliest.IsZero() || date.Before(d.earliest) {
		d.earliest = date
	}
	d.latest = later(d.latest, date)
}

// warnOfDates names a date that is probably a slip, among applications that a write at the given time decided.
func (rt *router) warnOfDates(d dateRange, at time.Time) (warnings []string) {
	if d.earliest.Before(day(rt.started)) {
		warnings = append(warnings, fmt.Sprintf("an application is dated %s, before rollout %s started on %s; it counts as that old, so check the dates unless you are replaying history",
			dateText(d.earliest), rt.state.name, dateText(rt.started)))
	}
	if day(d.latest).After(later(rt.state.notAfterNow(at), time.Now())) {
		warnings = append(warnings, "an application is dated in the future, on "+dateText(d.latest))
	}
	return warnings
}
