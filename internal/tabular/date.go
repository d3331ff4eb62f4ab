package tabular

import (
	"math"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/width"
)

// date is a cell read as a date, with what its spelling shows.
type date struct {
	seconds    int64  // Unix time; with the day first if ambiguous
	swapped    int64  // Unix time with the month first, if ambiguous
	ambiguous  bool   // both orders give a date, and they differ
	order      string // DayFirst or MonthFirst if only that order gives a date
	dotted     bool   // written 03.04.2025, which nobody means month first
	wholeMonth bool   // written without a day, as 2025-03
	shortYear  bool   // written in numbers with a year of two digits, which might also come first
}

func twoDates(cell string, d date) string {
	return quote(cell) + " may be " + dayText(d.seconds) + " or " + dayText(d.swapped)
}

var cjkDateMarks = strings.NewReplacer("年", "-", "月", "-", "日", " ")

// scanDate reads a calendar date with an optional time of day and zone.
func scanDate(cell string) (date, bool) {
	if len(cell) < len("1/2/06") || len(cell) > 64 || !hasDigit(cell) {
		return date{}, false
	}
	if !isPlain(cell) {
		cell = strings.TrimRight(cjkDateMarks.Replace(width.Fold.String(cell)), "- ")
	}
	day, clock := cutClock(cell)
	offset, ok := scanClock(clock)
	if !ok {
		return date{}, false
	}
	d, ok := scanDay(day)
	d.seconds += offset
	d.swapped += offset
	return d, ok
}

// cutClock splits before the hour of 10:30, or at the colon of SAS's 31JAN2024:10:30:00.
func cutClock(cell string) (day, clock string) {
	colon := strings.IndexByte(cell, ':')
	if colon < 0 {
		return cell, ""
	}
	start := colon
	for start > 0 && isDigit(cell[start-1]) {
		start--
	}
	if start == 0 || !strings.ContainsRune("Tt ", rune(cell[start-1])) {
		return cell[:colon], cell[colon+1:]
	}
	return strings.TrimRight(cell[:start-1], ", "), cell[start:]
}

// leadingInt reads at least one and at most the given number of digits.
func leadingInt(s string, most int) (value int, rest string, ok bool) {
	i := 0
	for ; i < len(s) && i < most && isDigit(s[i]); i++ {
		value = value*10 + int(s[i]-'0')
	}
	return value, s[i:], i > 0
}

// scanClock returns the seconds from midnight UTC. It drops fractions of a second.
func scanClock(clock string) (int64, bool) {
	if clock == "" {
		return 0, true
	}
	hour, rest, ok := leadingInt(clock, 2)
	if !ok || !strings.HasPrefix(rest, ":") {
		return 0, false
	}
	minute, rest, ok := leadingInt(rest[1:], 2)
	second := 0
	if ok && strings.HasPrefix(rest, ":") {
		second, rest, ok = leadingInt(rest[1:], 2)
		if len(rest) > 1 && (rest[0] == '.' || rest[0] == ',') {
			rest = strings.TrimLeft(rest[1:], "0123456789")
		}
	}
	rest = strings.ToUpper(strings.TrimSpace(rest))
	if strings.HasPrefix(rest, "AM") || strings.HasPrefix(rest, "PM") {
		ok = ok && hour <= 12
		hour %= 12
		if rest[0] == 'P' {
			hour += 12
		}
		rest = strings.TrimSpace(rest[2:])
	}
	zone, known := scanZone(rest)
	return int64(hour*3600 + minute*60 + second - zone), ok && known && hour < 24 && minute < 60 && second <= 60
}

// scanZone returns a zone's seconds east of UTC. Names such as CST mean several zones and are not read.
func scanZone(zone string) (int, bool) {
	zone = strings.TrimPrefix(strings.TrimPrefix(strings.TrimSuffix(zone, " UTC"), "UTC"), "GMT")
	if zone == "" || zone == "Z" {
		return 0, true
	}
	hours, rest, ok := leadingInt(zone[1:], 2)
	minutes := 0
	if ok && rest != "" {
		ok = len(strings.TrimPrefix(rest, ":")) == 2
		minutes, rest, _ = leadingInt(strings.TrimPrefix(rest, ":"), 2)
	}
	seconds := hours*3600 + minutes*60
	if zone[0] == '-' {
		seconds = -seconds
	}
	return seconds, ok && rest == "" && hours <= 14 && minutes < 60 && (zone[0] == '+' || zone[0] == '-')
}

// dayParts is a date taken apart: its numbers in order, and its month if named.
type dayParts struct {
	values, digits [3]int
	count          int
	month          int
	separators     [2]byte // what follows the first two numbers
}

func splitDay(day string) (p dayParts, ok bool) {
	for day != "" {
		letters := strings.IndexAny(day, "0123456789 -/.,")
		if letters < 0 {
			letters = len(day)
		}
		switch {
		case letters > 0:
			word := strings.ToLower(day[:letters])
			if month := namedIndex(word, monthNames); month > 0 && p.month == 0 {
				p.month = month
			} else if !isFiller(word, p.count) {
				return p, false
			}
			day = day[letters:]
		case !isDigit(day[0]):
			if p.count == 0 && p.month == 0 && day[0] != ' ' && day[0] != ',' {
				return p, false
			}
			day = day[1:]
		case p.count == len(p.values):
			return p, false
		default:
			value, rest, _ := leadingInt(day, 5)
			p.values[p.count], p.digits[p.count] = value, len(day)-len(rest)
			if p.count < len(p.separators) && rest != "" {
				p.separators[p.count] = rest[0]
			}
			p.count++
			day = rest
		}
	}
	return p, true
}

var (
	monthNames   = strings.Fields("january february march april may june july august september october november december")
	weekdayNames = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

// namedIndex returns the position, from 1, of the name that word spells or abbreviates; else 0.
func namedIndex(word string, names []string) int {
	for i, name := range names {
		if len(word) >= 3 && strings.HasPrefix(name, word) {
			return i + 1
		}
	}
	return 0
}

func isFiller(word string, numbersBefore int) bool {
	if numbersBefore == 0 {
		return namedIndex(word, weekdayNames) > 0
	}
	return numbersBefore == 1 && (word == "st" || word == "nd" || word == "rd" || word == "th")
}

// year reads number i as a year, or returns 0.
func (p dayParts) year(i int) int {
	switch p.digits[i] {
	case 4:
		return p.values[i]
	case 2:
		return fullYear(p.values[i])
	}
	return 0
}

// fullYear takes two digits to mean 1969 to 2068, as POSIX strptime does.
func fullYear(twoDigits int) int {
	if twoDigits < 69 {
		return 2000 + twoDigits
	}
	return 1900 + twoDigits
}

func scanDay(day string) (d date, ok bool) {
	p, ok := splitDay(day)
	if !ok {
		return d, false
	}
	separator, yearFirst := p.separators[0], p.digits[0] == 4
	d.wholeMonth = p.count == 1 || (p.count == 2 && p.month == 0)
	switch {
	case p.month > 0 && p.count == 1 && yearFirst:
		d.seconds, ok = midnight(p.values[0], p.month, 1)
	case p.month > 0 && p.count == 2 && yearFirst:
		d.seconds, ok = midnight(p.values[0], p.month, p.values[1])
	case p.month > 0 && p.count == 2:
		d.seconds, ok = midnight(p.year(1), p.month, p.values[0])
	case p.month > 0 || (separator != '-' && separator != '/' && separator != '.'):
		return d, false
	case p.count == 2 && separator != '.' && yearFirst && p.digits[1] == 2:
		d.seconds, ok = midnight(p.values[0], p.values[1], 1)
	case p.count == 2 && separator != '.' && p.digits[0] == 2 && p.digits[1] == 4:
		d.seconds, ok = midnight(p.values[1], p.values[0], 1)
	case p.count != 3 || p.separators[1] != separator:
		return d, false
	case yearFirst:
		d.seconds, ok = midnight(p.values[0], p.values[1], p.values[2])
	default:
		d, ok = eitherOrder(p)
		d.shortYear = p.digits[2] == 2
	}
	return d, ok
}

func eitherOrder(p dayParts) (date, bool) {
	dayFirst, dayFirstValid := midnight(p.year(2), p.values[1], p.values[0])
	monthFirst, monthFirstValid := midnight(p.year(2), p.values[0], p.values[1])
	switch {
	case dayFirstValid && monthFirstValid:
		return date{seconds: dayFirst, swapped: monthFirst, ambiguous: dayFirst != monthFirst, dotted: p.separators[0] == '.'}, true
	case dayFirstValid:
		return date{seconds: dayFirst, order: DayFirst}, true
	}
	return date{seconds: monthFirst, order: MonthFirst}, monthFirstValid
}

// midnight returns the start of a day, and whether the calendar has that day.
// Years from 2200 are taken for codes, except 9999, which databases use for "never".
func midnight(year, month, day int) (int64, bool) {
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	plausible := (1800 <= year && year < 2200) || year == 9999
	return t.Unix(), plausible && int(t.Month()) == month && t.Day() == day && t.Year() == year
}

// excelEpoch is the serial number of 1970-01-01 in Excel's 1900 date system.
const excelEpoch = 25569

func serialSeconds(serial float64) int64 { return int64(math.Round((serial - excelEpoch) * 86400)) }

// numericDate reads a number in a column known to hold dates. The forms differ
// in their count of digits: an Excel serial, 202401, 20240131, and Unix seconds
// or milliseconds.
func numericDate(cell string) (int64, bool) {
	whole, fraction, _ := strings.Cut(strings.Replace(cell, ",", ".", 1), ".")
	if !allDigits(whole + fraction) {
		return 0, false
	}
	x, err := strconv.ParseFloat(whole+"."+fraction, 64)
	n := int64(x)
	switch {
	case err != nil:
	case len(whole) == 5:
		return serialSeconds(x), 10_000 <= n && n < 80_000
	case len(whole) == 6 && x == float64(n):
		return midnight(int(n/100), int(n%100), 1)
	case len(whole) == 8 && x == float64(n):
		return midnight(int(n/10_000), int(n/100%100), int(n%100))
	case len(whole) == 10:
		return n, whole[0] == '1'
	case len(whole) == 13:
		return n / 1000, whole[0] == '1'
	}
	return 0, false
}
