package registry

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/plural"
)

// remarks gathers what the sender of a file or a call should know of its new applications. Its zero value is ready.
type remarks struct {
	columns columnWatch
	dates   dateRange
	// advised counts applications by flag of advice.
	advised map[string]int
	// ignored has the attributes that are no features, and unreadable the features of which a value was dropped.
	ignored, unreadable nameSet
	// firstUnreadable says why the first of those values could not be read.
	firstUnreadable error
}

// add takes a new application with its answer.
func (m *remarks) add(rt *router, a *incomingApplication, answer *Decision) {
	m.dates.add(a.date)
	for _, flag := range answer.Flags {
		if isAdvice(flag) {
			if m.advised == nil {
				m.advised = map[string]int{}
			}
			m.advised[flag]++
		}
	}
	for _, u := range a.unreadable {
		m.unreadable.add(rt.features.features[u.position].name)
		if m.firstUnreadable == nil {
			m.firstUnreadable = u.cause
		}
	}
}

// warnings returns those on applications that a write at the given time decided.
func (m *remarks) warnings(rt *router, at time.Time) (warnings []string) {
	for _, advice := range adviceFlags {
		if n := m.advised[advice.flag]; n > 0 {
			warnings = append(warnings, fmt.Sprintf(advice.warning, plural.Of(n, "application")))
		}
	}
	warnings = append(warnings, m.columns.warnings()...)
	if len(m.unreadable) > 0 {
		warnings = append(warnings, fmt.Sprintf("took values of %s as missing, since they cannot be read and no verdict needed them. "+
			"The first: %v", m.unreadable, m.firstUnreadable))
	}
	if !m.dates.earliest.IsZero() {
		warnings = append(warnings, rt.warnOfDates(m.dates, at)...)
	}
	if len(m.ignored) > 0 {
		warnings = append(warnings, fmt.Sprintf("ignored the attributes %s, which are not features of the portfolio; --keep stores them",
			m.ignored))
	}
	return warnings
}

type nameSet map[string]bool

func (s *nameSet) add(name string) {
	if *s == nil {
		*s = nameSet{}
	}
	(*s)[name] = true
}

func (s nameSet) String() string { return listNames(slices.Sorted(maps.Keys(s))) }

// listNames quotes names for a message, and counts those beyond the first few.
func listNames(names []string) string {
	quoted := mapSlice(names[:min(len(names), maxListed)], func(name string) string { return fmt.Sprintf("%.80q", name) })
	list := strings.Join(quoted, ", ")
	if len(names) > maxListed {
		list += fmt.Sprintf(" and %d more", len(names)-maxListed)
	}
	return list
}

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
		warnings = append(warnings, fmt.Sprintf("an application is dated %s, before rollout %s started on %s; it counts as that old, "+
			"so check the dates unless you are replaying history", dateText(d.earliest), rt.state.name, dateText(rt.started)))
	}
	if day(d.latest).After(later(rt.state.notAfterNow(at), time.Now())) {
		warnings = append(warnings, "an application is dated in the future, on "+dateText(d.latest))
	}
	return warnings
}
