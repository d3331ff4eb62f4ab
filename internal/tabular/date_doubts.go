package tabular

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
)

const shortYearFirst dateFormat = "YY-MM-DD"

// rivalFormats are the ways, besides the usual ones, in which lenders' systems write dates.
var rivalFormats = [...]dateFormat{
	"MMYYYY", "YYMMDD", "DDMMYY", "MMDDYY", "DDMMYYYY", "MMDDYYYY", shortYearFirst, "MM/YYYY", "YYYY-MM", "MON-YY", sasCounts,
}

// A date that rests on a guess is believed from earliestYear until yearsAhead from now. SAS's counts of days,
// read as Excel's, fall before that until 2040. The years ahead leave room for rehearsals.
const (
	earliestYear = 1980
	yearsAhead   = 10
)

// now is replaced by tests.
var now = time.Now

// dateEvidence is what a column shows of dates that do not spell themselves out. A bare
// number or a two-digit year has a usual reading, which is a guess, and perhaps rivals.
type dateEvidence struct {
	stated  dateFormat
	fitting int // the cells that fit it
	// impossible cells have its shape, and are no date.
	impossible sighting

	// The usual rules guess at some cells, and cannot read others.
	guessed, unread sighting
	usual           dateSpan
	rivals          [len(rivalFormats)]dateSpan
	previous        string // the last cell that was weighed
}

// dateSpan is the range of a column's dates under one reading.
type dateSpan struct {
	first, last datedCell
	ruledOut    bool
}

type datedCell struct {
	sighting
	seconds int64
}

func (s *dateSpan) add(line int, cell string, seconds int64) {
	seen := datedCell{sighting{1, line, cell}, seconds}
	if s.first.count == 0 || seconds < s.first.seconds {
		s.first = seen
	}
	if s.last.count == 0 || seconds > s.last.seconds {
		s.last = seen
	}
}

func (s dateSpan) days() int64 { return (s.last.seconds - s.first.seconds) / 86400 }

// isAhead allows for a file that is dated at the end of this month.
func (s dateSpan) isAhead() bool { return s.last.seconds > now().AddDate(0, 1, 0).Unix() }

// implausible returns a date that no application or report can have, if there is one.
func (s dateSpan) implausible() (datedCell, bool) {
	if time.Unix(s.first.seconds, 0).UTC().Year() < earliestYear {
		return s.first, true
	}
	return s.last, s.last.seconds > now().AddDate(yearsAhead, 0, 0).Unix()
}

// observeStated reports whether the stated format accounts for a cell. Where the column
// need not hold dates, one that only has the format's shape may be a code, such as 12-34-56.
func (e *dateEvidence) observeStated(line int, cell string, mustBeDate bool) bool {
	_, result := e.stated.read(cell)
	switch result {
	case fits:
		e.fitting++
	case noSuchDay:
		e.impossible.add(line, cell)
	case otherShape:
	}
	return result == fits || result == noSuchDay && mustBeDate
}

func (e *dateEvidence) observeGuess(line int, cell string, seconds int64) {
	e.guessed.add(line, cell)
	e.usual.add(line, cell, seconds)
	e.weighRivals(line, cell)
}

func (e *dateEvidence) observeUnread(line int, cell string) {
	e.unread.add(line, cell)
	e.weighRivals(line, cell)
}

func (e *dateEvidence) weighRivals(line int, cell string) {
	if cell == e.previous {
		return
	}
	e.previous = cell
	for i, format := range rivalFormats {
		if span := &e.rivals[i]; !span.ruledOut {
			seconds, result := format.read(cell)
			span.ruledOut = result != fits
			span.add(line, cell, seconds)
		}
	}
}

// A rival is a format that gives every doubtful cell of a column a plausible date.
type rival struct {
	format dateFormat
	dateSpan
}

// plausibleRivals leaves out those that contradict a stated order of day and month.
func (e *dateEvidence) plausibleRivals(order string) (found []rival) {
	for i, format := range rivalFormats {
		span := e.rivals[i]
		_, isImplausible := span.implausible()
		isMonths := len(found) > 0 && found[0].format == "MMYYYY"
		switch {
		case span.ruledOut || span.first.count == 0 || isImplausible:
		case order != "" && strings.Contains(string(format), "DD") && format.order() != order:
		case format == "MMDDYY" && isMonths: // 052024 is in May 2024 either way, and not every date is a 20th
		default:
			found = append(found, rival{format, span})
		}
	}
	return found
}

// inferDateFormat returns the format that a column's dates need, which is "" for the usual spellings.
// It refuses a guess that is implausible, and notes one that is merely open to doubt.
func (t *Table) inferDateFormat(i int, c *columnEvidence) (dateFormat, error) {
	e := &c.dateForms
	if e.impossible.count > 0 {
		return "", t.refuse(i, e.impossible, "%s is no date if written %s; fix the cell, or give the right %s",
			quote(e.impossible.cell), e.stated, dateFormatField)
	}
	doubtful := earliest(e.guessed, e.unread)
	switch {
	case e.fitting > 0 && doubtful.count > 0:
		return "", t.refuse(i, doubtful, "%s is not written %s, as the column's other dates are; write them alike",
			quote(doubtful.cell), e.stated)
	case e.fitting > 0:
		return e.stated, nil
	case doubtful.count == 0:
		return "", nil
	}
	rivals := e.plausibleRivals(t.options.DateOrder)
	switch {
	case e.unread.count == 0:
		return "", t.checkGuessedDates(i, c, slices.DeleteFunc(rivals, rival.isAhead))
	case len(rivals) == 1 && c.BusinessDates:
		only := rivals[0]
		t.note("column %s: read dates as %s, so that %s is %s; --date-format says so, or otherwise",
			quote(t.columns[i]), only.format, quote(only.first.cell), dayText(only.first.seconds))
		return only.format, nil
	case len(rivals) > 0:
		return "", t.refuse(i, e.unread, "%s is not a date such as 2025-03-31; pass %w",
			quote(e.unread.cell), offerFormats(e.unread.cell, rivals))
	}
	remedy := fault.Invalid("or say how dates are written, as in %s MMYYYY", dateFormatField)
	return "", fault.Invalid("%w, %w", t.refuseOddCell(i, c, e.unread, "a date such as 2025-03-31"), remedy)
}

// checkGuessedDates weighs the usual reading of a column against its rivals.
func (t *Table) checkGuessedDates(i int, c *columnEvidence, rivals []rival) error {
	usual := c.dateForms.usual
	odd, isImplausible := usual.implausible()
	// The dates of one file lie close together, and a wrong reading scatters them over the years.
	const scatteredDays, scatteredRatio = 5 * 365, 20
	isLikelier := func(r rival) bool {
		return usual.isAhead() && r.days() <= usual.days() || usual.days() > max(scatteredDays, scatteredRatio*r.days())
	}
	if c.BusinessDates && (isImplausible || slices.ContainsFunc(rivals, isLikelier)) {
		remedy := fault.Invalid("fix the cell, or say how dates are written with %s", dateFormatField)
		if len(rivals) > 0 {
			remedy = fault.Invalid("pass %w", offerFormats(odd.cell, rivals))
		}
		return t.refuse(i, odd.sighting, "%s would be %s, which is unlikely; %w; %s %s keeps this reading",
			quote(odd.cell), dayText(odd.seconds), remedy, dateFormatField, usualFormat(odd))
	}
	// With slashes or dots the year seldom comes first, so one such date alone raises no doubt.
	isAsLikely := func(r rival) bool {
		return r.days() < usual.days() || r.days() == usual.days() && !strings.ContainsAny(odd.cell, "/.")
	}
	if at := slices.IndexFunc(rivals, isAsLikely); at >= 0 {
		seconds, _ := rivals[at].format.read(odd.cell)
		t.note("column %s: read %s as a date in %d; confirm it with --date-format %s, or give %s if it is %s", quote(t.columns[i]),
			quote(odd.cell), time.Unix(odd.seconds, 0).UTC().Year(), usualFormat(odd), rivals[at].format, dayText(seconds))
	}
	return nil
}

// usualFormat names the format that the usual rules took a cell for.
func usualFormat(guess datedCell) dateFormat {
	for _, format := range []dateFormat{excelSerials, unixTimes, "YYYYMM", "DD-MM-YY"} {
		if _, result := format.read(guess.cell); result == fits {
			return format
		}
	}
	return "MM-DD-YY"
}

// offerFormats words each rival as a remedy. It is an error so that the setting is spelt for each front end.
func offerFormats(cell string, rivals []rival) (offer error) {
	for _, r := range rivals {
		seconds, _ := r.format.read(cell)
		next := fault.Invalid("%s %s if it is %s", dateFormatField, r.format, dayText(seconds))
		if offer != nil {
			next = fault.Invalid("%w, or %w", offer, next)
		}
		offer = next
	}
	return offer
}

func dayText(seconds int64) string { return time.Unix(seconds, 0).UTC().Format("2 January 2006") }

// statedFormat returns the format in which a column's dates are expected.
func (t *Table) statedFormat(want Want) dateFormat {
	return dateFormat(cmp.Or(t.options.DateFormat, want.Known.DateFormat))
}
