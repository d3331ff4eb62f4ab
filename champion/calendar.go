package champion

import (
	"fmt"
	"time"
)

// Month is a calendar month in UTC, counted as year*12 + month - 1. In JSON it
// is text such as "2025-03".
type Month int

// MonthOf returns the month that holds t.
func MonthOf(t time.Time) Month {
	year, month, _ := t.UTC().Date()
	return Month(year*12 + int(month) - 1)
}

// Start returns the first instant of the month.
func (m Month) Start() time.Time {
	return time.Date(int(m)/12, time.Month(int(m)%12+1), 1, 0, 0, 0, 0, time.UTC)
}

func (m Month) lastDay() time.Time { return (m + 1).Start().AddDate(0, 0, -1) }

// String formats the month as "2025-03".
func (m Month) String() string { return fmt.Sprintf("%04d-%02d", int(m)/12, int(m)%12+1) }

// MarshalText implements [encoding.TextMarshaler].
func (m Month) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (m *Month) UnmarshalText(text []byte) error {
	var year, month int
	if _, err := fmt.Sscanf(string(text), "%d-%d", &year, &month); err != nil || year < 0 || month < 1 || month > 12 {
		return fmt.Errorf("%q is not a month such as 2025-03", text)
	}
	*m = Month(year*12 + month - 1)
	return nil
}

// A monthRange runs from one month through another. The zero value holds none.
type monthRange struct{ from, through Month }

// extendTo takes months in order.
func (r *monthRange) extendTo(month Month) {
	if *r == (monthRange{}) {
		r.from = month
	}
	r.through = month
}

func (r monthRange) String() string {
	switch {
	case r == monthRange{}:
		return ""
	case r.from == r.through:
		return r.from.String()
	}
	return r.from.String() + " to " + r.through.String()
}

// Age is the number of calendar months from an application to a later date: 0
// in the month of the application, 1 in the next. Counting whole calendar
// months gives every loan of a month the same age on a given day.
func Age(applied, on time.Time) int {
	return max(0, int(MonthOf(on)-MonthOf(applied)))
}

// WindowEnd returns the day on which the performance window of an application
// ends: the same day of the month, or the last day of a shorter month.
func (p Policy) WindowEnd(applied time.Time) time.Time {
	month := MonthOf(applied) + Month(p.Window)
	return month.Start().AddDate(0, 0, min(applied.UTC().Day(), month.lastDay().Day())-1)
}

func dayOf(t time.Time) time.Time { return t.UTC().Truncate(24 * time.Hour) }

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
