package tabular

import (
	"math"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/lazy"
)

// A dateFormat is one stated way to write dates: a pattern of YYYY, YY, MM, MON and DD,
// or one of the counts below. In a pattern any separator stands for any other.
type dateFormat string

const (
	excelSerials dateFormat = "excel"
	// sasCounts are days since 1960, or with nine or ten digits, seconds.
	sasCounts dateFormat = "sas"
	// unixTimes are seconds since 1970, or with twelve or thirteen digits, milliseconds.
	unixTimes dateFormat = "unix"
)

const dateSeparators = "-/., _"

var dateField = lazy.Regexp(`YYYY|YY|MON|MM|DD`)

// parseDateFormat checks what a user typed. It returns "" for "".
func parseDateFormat(text string) (dateFormat, error) {
	text = strings.TrimSpace(text)
	if named := dateFormat(strings.ToLower(text)); named == "" || named.isCount() {
		return named, nil
	}
	pattern := strings.ReplaceAll(strings.ToUpper(text), "MMM", "MON")
	fields := map[byte]int{}
	for _, field := range dateField().FindAllString(pattern, -1) {
		fields[field[0]]++
	}
	rest := strings.Trim(dateField().ReplaceAllString(pattern, ""), dateSeparators)
	if rest != "" || fields['Y'] != 1 || fields['M'] != 1 || fields['D'] > 1 {
		return "", fault.Invalid("%s %s is not a form of date; make one of YYYY or YY, MM or MON, and perhaps DD, "+
			"as in MMYYYY or YY-MM-DD, or give excel, sas or unix", dateFormatField, quote(text))
	}
	return dateFormat(strings.Trim(pattern, dateSeparators)), nil
}

// order returns DayFirst or MonthFirst for a pattern that ends in the year, and otherwise "".
func (f dateFormat) order() string {
	switch {
	case !strings.HasSuffix(string(f), "YY") || !strings.Contains(string(f), "DD") || !strings.Contains(string(f), "MM"):
		return ""
	case f[0] == 'D':
		return DayFirst
	}
	return MonthFirst
}

// A fit says how a cell compares with a dateFormat.
type fit int

const (
	otherShape fit = iota // the format says nothing about the cell
	noSuchDay             // it has the format's shape, and the calendar has no such day
	fits
)

// read returns the Unix time of a cell that fits.
func (f dateFormat) read(cell string) (int64, fit) {
	switch {
	case f == "":
		return 0, otherShape
	case f.isCount():
		return f.readCount(cell)
	}
	day, clock := cutClock(cell)
	offset, isClock := scanClock(clock)
	if !isClock {
		return 0, otherShape
	}
	seconds, result := f.readDay(f.restoreZeros(day))
	return seconds + offset, result
}

func (f dateFormat) isCount() bool { return f == excelSerials || f == sasCounts || f == unixTimes }

func (f dateFormat) readCount(cell string) (int64, fit) {
	const sasEpoch = -3653 * 86400 // 1 January 1960
	const never = 2958465          // Excel's 31 December 9999
	count, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	switch {
	case err != nil:
		return 0, otherShape
	case f == excelSerials && (1 <= count && count < 100_000 || count == never):
		return serialSeconds(count), fits
	case f == sasCounts && math.Abs(count) < 100_000:
		return sasEpoch + int64(math.Round(count*86400)), fits
	case f == sasCounts && 1e8 <= count && count < 1e10:
		return sasEpoch + int64(count), fits
	case f == unixTimes && 1e8 <= count && count < 1e10:
		return int64(count), fits
	case f == unixTimes && 1e11 <= count && count < 1e13:
		return int64(count / 1000), fits
	}
	return 0, otherShape
}

// restoreZeros undoes what storing a date such as 052024 as a number does to it.
func (f dateFormat) restoreZeros(day string) string {
	digits, whole := wholeCode(day)
	if !whole || !f.isCompact() {
		return day
	}
	mayLose := 1
	switch {
	case strings.HasPrefix(string(f), "YYYY"):
		mayLose = 0
	case strings.HasPrefix(string(f), "YY"):
		mayLose = 3 // 000105 is in January 2000
	}
	if lost := len(f) - len(digits); 0 < lost && lost <= mayLose {
		return strings.Repeat("0", lost) + digits
	}
	return digits
}

func (f dateFormat) readDay(text string) (int64, fit) {
	var year, month int
	day := 1
	for pattern := string(f); pattern != ""; {
		field := leadingField(pattern)
		following := strings.TrimLeft(pattern[len(field):], dateSeparators)
		isSeparated := len(field)+len(following) < len(pattern)
		besideName := field == "MON" || strings.HasPrefix(following, "MON")
		value, rest, ok := scanDateField(text, field, !f.isCompact())
		text = rest
		if following != "" && (isSeparated || besideName) {
			text = strings.TrimLeft(rest, dateSeparators)
		}
		if !ok || isSeparated && !besideName && text == rest {
			return 0, otherShape
		}
		switch field[0] {
		case 'Y':
			year = value
		case 'M':
			month = value
		default:
			day = value
		}
		pattern = following
	}
	if text != "" {
		return 0, otherShape
	}
	seconds, exists := midnight(year, month, day)
	if !exists {
		return 0, noSuchDay
	}
	return seconds, fits
}

// isCompact reports whether the pattern is all digits, so that each field has a fixed width.
func (f dateFormat) isCompact() bool { return strings.Trim(string(f), "YMD") == "" }

func leadingField(pattern string) string {
	for _, long := range [...]string{"YYYY", "MON"} {
		if strings.HasPrefix(pattern, long) {
			return long
		}
	}
	return pattern[:2]
}

// scanDateField reads one field from the start of text. With mayBeShort, a day or a month may have one digit.
func scanDateField(text, field string, mayBeShort bool) (value int, rest string, ok bool) {
	if field == "MON" {
		end := strings.IndexAny(text+" ", "0123456789"+dateSeparators)
		value = namedIndex(strings.ToLower(text[:end]), monthNames)
		return value, text[end:], value > 0
	}
	value, rest, ok = leadingInt(text, len(field))
	isFull := len(text)-len(rest) == len(field)
	if field == "YY" {
		value = fullYear(value)
	}
	return value, rest, ok && (isFull || mayBeShort && field[0] != 'Y')
}
