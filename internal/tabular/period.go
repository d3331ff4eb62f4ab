package tabular

import (
	"strconv"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/lazy"
)

// Period is the time that a typed date covers: a year, half-year, quarter, month
// or day, or a single moment. A lower bound takes its Start. An upper bound takes
// its end, so that "to 2024-06" includes all of June.
type Period struct {
	Start time.Time
	// next is the start of the period that follows. It is zero for a moment.
	next time.Time
}

// LastDay returns the start of the period's last day, or the moment itself.
func (p Period) LastDay() time.Time {
	if p.next.IsZero() {
		return p.Start
	}
	return p.next.AddDate(0, 0, -1)
}

// LastMoment returns the period's last microsecond, or the moment itself.
func (p Period) LastMoment() time.Time {
	if p.next.IsZero() {
		return p.Start
	}
	return p.next.Add(-time.Microsecond)
}

// ParsePeriod reads a date that needs no context, such as 2025-03-04,
// 2025-03-04T10:00:00+01:00, 4 March 2025, 2025-03, 2025-Q1 or 2025. Without a zone
// it is in UTC.
func ParsePeriod(text string) (Period, error) {
	text = clean(text)
	if moment, err := time.Parse(time.RFC3339Nano, text); err == nil {
		return Period{Start: moment.UTC()}, nil
	}
	if period, ok := scanPartOfYear(text); ok {
		return period, nil
	}
	d, ok := scanDate(text)
	if !ok && allDigits(text) && (len(text) == len("20060102") || len(text) == len("200601")) {
		d.seconds, ok = numericDate(text)
		d.wholeMonth = len(text) == len("200601")
	}
	start := time.Unix(d.seconds, 0).UTC()
	switch {
	case !ok:
		return Period{}, fault.Invalid("%s is not a date; write it as 2025-03-31 or 2025-03-31T14:30:00Z", quote(text))
	case d.ambiguous && !d.dotted:
		return Period{}, fault.Invalid("%s; write it year first, as 2025-03-31", twoDates(text, d))
	case strings.Contains(text, ":"):
		return Period{Start: start}, nil
	case d.wholeMonth:
		return Period{start, start.AddDate(0, 1, 0)}, nil
	}
	return Period{start, start.AddDate(0, 0, 1)}, nil
}

// ParseDate returns the start of the period that [ParsePeriod] reads.
func ParseDate(text string) (time.Time, error) {
	period, err := ParsePeriod(text)
	return period.Start, err
}

// ParseLastDay returns the last day of the period that [ParsePeriod] reads. It
// serves upper bounds that go by whole days.
func ParseLastDay(text string) (time.Time, error) {
	period, err := ParsePeriod(text)
	return period.LastDay(), err
}

// partOfYear matches 2025, 2025-Q1, Q1 2025 and 2025H1.
var partOfYear = lazy.Regexp(`^(?:(Q[1-4]|H[12])[-/ ]?(\d{4})|(\d{4})(?:[-/ ]?(Q[1-4]|H[12]))?)$`)

func scanPartOfYear(text string) (Period, bool) {
	match := partOfYear().FindStringSubmatch(strings.ToUpper(text))
	if match == nil {
		return Period{}, false
	}
	year, _ := strconv.Atoi(match[2] + match[3]) // the pattern has matched one of the two
	months, earlierParts := 12, 0
	if part := match[1] + match[4]; part != "" {
		months, earlierParts = 3, int(part[1]-'1')
		if part[0] == 'H' {
			months = 6
		}
	}
	seconds, ok := midnight(year, 1+earlierParts*months, 1)
	start := time.Unix(seconds, 0).UTC()
	return Period{start, start.AddDate(0, months, 0)}, ok
}
