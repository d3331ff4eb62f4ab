package registry

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// servicedLoan is one loan of a servicer's file, with its rows in order of date.
type servicedLoan struct {
	id   string
	line int // of its earliest row
	rows []servicerRow
}

// servicerRow is one loan on one date. It is small, as a file may hold millions.
type servicerRow struct {
	// These are Unix seconds. closedAt is when the loan was repaid or written off. It is
	// always set on a closed row, and on a written-off one only if the file gives a date.
	at, closedAt int64
	// days is the days past due, never negative. On an unknown or suspect row it is a lower bound.
	days float32
	// At most one of closed and writtenOff is set.
	closed, writtenOff bool
	// unknown says that the row gives no arrears, and suspect that what it gives is not believed.
	unknown, suspect bool
}

func (r servicerRow) date() time.Time { return time.Unix(r.at, 0).UTC() }

// closedOn returns the day on which the loan was repaid, or the zero time.
func (r servicerRow) closedOn() time.Time {
	if !r.closed {
		return time.Time{}
	}
	return day(time.Unix(r.closedAt, 0))
}

// compareRows orders by date. Of two rows on one date the worse comes last, so that it stands.
func compareRows(a, b servicerRow) int {
	if a.at != b.at {
		return cmp.Compare(a.at, b.at)
	}
	return cmp.Or(cmp.Compare(bit(a.writtenOff), bit(b.writtenOff)), cmp.Compare(a.days, b.days))
}

// servicerFile reads a servicer's file into rows. What they mean for each loan is not its concern.
type servicerFile struct {
	*inputFile
	options    OutcomeOptions
	ids, dates int
	arrears    *arrearsColumn
	closed     *marker // nil without OutcomeOptions.Closed
	writtenOff []*marker
	hints      writeOffHints
	// anyWrittenOff is set once a row is.
	anyWrittenOff bool
	datesSeen     map[string]time.Time
	// unusedDates are the columns that might date the rows, where none was chosen.
	unusedDates []tabular.DateColumn
	warnings    []string
}

// newServicerFile gives each option its column, and surveys the file.
func newServicerFile(s *inputFile, o OutcomeOptions) (*servicerFile, error) {
	f := &servicerFile{inputFile: s, options: o, datesSeen: map[string]time.Time{}}
	f.ids = s.assignColumn(outcomesID, o.ID, "")
	f.dates = s.assignColumnIfThere(outcomesDate, o.Date, "date", scorecard.Date)
	f.arrears = newArrearsColumn(s, o)
	if o.Closed != "" {
		f.closed = s.assignMarker(outcomesClosed, o.Closed, "repaid")
	}
	for _, text := range o.WrittenOff {
		f.writtenOff = append(f.writtenOff, s.assignMarker(outcomesWrittenOff, text, "written off"))
	}
	if f.dates == absent && s.err == nil {
		f.findDates()
	}
	if err := s.inferFormats(); err != nil {
		return nil, err
	}
	for _, m := range append([]*marker{f.closed}, f.writtenOff...) {
		if m != nil {
			m.dates = s.LikeDates(s.survey, f.dates)
		}
	}
	return f, nil
}

// periodName matches the names, as [tabular.LabelKey] writes them, of a column that says when its row was so.
var periodName = regexp.MustCompile(`^(monthly)?(report(ing)?|snapshot|statement|asof|asat|observation|performance|activity|` +
	`extract|file|cutoff|calendar|year)?(period|month)?(end(ing)?)?(date|dt)?$|^yyyymm(dd)?$`)

// findDates takes the one column that is named as the rows' own date would be. Any other may be
// the date of the loan or of its next payment, and is only pointed out.
func (f *servicerFile) findDates() {
	f.unusedDates = f.spareDateColumns()
	periods := slices.DeleteFunc(slices.Clone(f.unusedDates), func(c tabular.DateColumn) bool {
		name := tabular.LabelKey(f.Columns()[c.Column])
		return !periodName.MatchString(name) || strings.HasPrefix(name, "end")
	})
	if len(periods) != 1 {
		return
	}
	f.unusedDates = nil
	period := periods[0]
	if asOf := f.options.AsOf; period.Constant && !asOf.IsZero() && champion.MonthOf(period.Latest) == champion.MonthOf(asOf) {
		return // it says no more than the caller did
	}
	name := f.Columns()[period.Column]
	f.dates = f.assignColumn(outcomesDate, name, scorecard.Date)
	f.warnings = append(f.warnings, fmt.Sprintf("dated the rows by column %q; confirm it with --date", name))
}

func (f *servicerFile) check(c *outcomeCheck) error {
	loans, warnings, err := f.read(c.scope.AsOf)
	if err != nil {
		return err
	}
	for _, warning := range warnings {
		c.warn("%s", warning)
	}
	strays, err := f.findStrayCodes(c.scope.AsOf)
	if err != nil {
		return err
	}
	if len(strays.rows) == 0 {
		f.warnOfIdleWriteOff(c, loans)
	}
	return c.checkServicerFile(loans, strays, f.options)
}

// read returns the file's loans, and the warnings about them with the gravest first. AsOf dates the rows that have no date.
func (f *servicerFile) read(asOf time.Time) (loans []servicedLoan, warnings []string, err error) {
	if loans, err = f.readLoans(asOf); err != nil {
		return nil, nil, err
	}
	if warnings, err = f.arrears.convert(loans); err != nil {
		return nil, nil, err
	}
	return loans, slices.Concat(warnings, f.hints.warnings(), f.doubtDates(loans, asOf), f.warnings), nil
}

// doubtDates warns of rows that are dated by default though a column seems to date them.
// Rows that are taken as later than they are would show young loans as good, so those are not believed.
func (f *servicerFile) doubtDates(loans []servicedLoan, asOf time.Time) []string {
	const usualGap = 2 // months from a file's date to its arrival
	hasHistory := slices.ContainsFunc(loans, func(loan servicedLoan) bool { return len(loan.rows) > 1 })
	datesRows := func(c tabular.DateColumn) bool {
		isOld := f.options.AsOf.IsZero() && champion.Age(c.Latest, asOf) > usualGap
		return hasHistory && !c.Constant || len(loans) > 1 && c.Constant && isOld
	}
	if !slices.ContainsFunc(f.unusedDates, datesRows) {
		if !f.options.AsOf.IsZero() {
			return nil
		}
		return f.warnOfUnusedDates(f.unusedDates, "each row is dated today, for want of --as-of")
	}
	suspectAll(loans)
	return f.warnOfUnusedDates(f.unusedDates, "no loan is taken as good from this file")
}

func suspectAll(loans []servicedLoan) {
	for _, loan := range loans {
		for i := range loan.rows {
			loan.rows[i].suspect = true
		}
	}
}

// readLoans leaves the arrears as the file writes them.
func (f *servicerFile) readLoans(asOf time.Time) ([]servicedLoan, error) {
	var loans []servicedLoan
	const mostLoansExpected = 1 << 20 // a file with more rows is likely a history
	positions := make(map[string]int, min(f.survey.Rows, mostLoansExpected))
	f.arrears.begin()
	f.hints = f.newWriteOffHints()
	err := f.Each(func(row tabular.Row) error {
		id, err := f.id(row, f.ids)
		if err != nil {
			return err
		}
		read, err := f.readRow(row, asOf)
		if err != nil {
			return err
		}
		position, known := positions[id]
		if !known {
			position = len(loans)
			loans = append(loans, servicedLoan{id: strings.Clone(id), line: row.Line})
			positions[loans[position].id] = position
		}
		loan := &loans[position]
		loan.rows = append(loan.rows, read)
		if read.at < loan.rows[0].at { // keep the earliest row first, to know its line
			loan.line = row.Line
			loan.rows[len(loan.rows)-1] = loan.rows[0]
			loan.rows[0] = read
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, loan := range loans {
		slices.SortFunc(loan.rows, compareRows)
		unmarkBeforeWriteOff(loan.rows)
	}
	return loans, f.arrears.refuseCodes()
}

// unmarkBeforeWriteOff serves a history that repeats the date of a write-off on the rows before it.
func unmarkBeforeWriteOff(rows []servicerRow) {
	for i := range rows[:len(rows)-1] {
		row := &rows[i]
		if row.writtenOff && row.closedAt > row.at && champion.MonthOf(time.Unix(row.closedAt, 0)) > champion.MonthOf(row.date()) {
			row.writtenOff = false
			row.closedAt = 0
		}
	}
}

func (f *servicerFile) readRow(row tabular.Row, asOf time.Time) (servicerRow, error) {
	date, err := f.dateOf(row)
	if err != nil {
		return servicerRow{}, err
	}
	date = cmp.Or(date, asOf)
	read := servicerRow{at: date.Unix()}
	// isExplained says that a condition has given a meaning to whatever stands in the column of arrears.
	isExplained := false
	if f.closed != nil {
		closed, err := f.closed.read(row)
		if err != nil {
			return read, err
		}
		if closed.holds {
			read.closed = true
			read.closedAt = cmp.Or(closed.date, date).Unix()
			isExplained = slices.Contains(f.closed.columns, f.arrears.column)
		}
	}
	if err := f.readWriteOff(row, &read, later(date, asOf)); err != nil {
		return read, err
	}
	f.arrears.read(row, &read, isExplained || read.writtenOff)
	if !read.writtenOff && f.hints.found(row, read) {
		read.suspect = true
	}
	return read, nil
}

// dateOf is requiredDate with a memory, since a file has few different dates.
func (f *servicerFile) dateOf(row tabular.Row) (time.Time, error) {
	if f.dates == absent {
		return time.Time{}, nil
	}
	cell := row.Cells[f.dates]
	if date, known := f.datesSeen[cell]; known {
		return date, nil
	}
	date, err := f.requiredDate(row, f.dates)
	if err == nil && len(f.datesSeen) < maxLabels {
		f.datesSeen[strings.Clone(cell)] = date
	}
	return date, err
}

// readWriteOff marks a row that any of the markers holds for. A date in a month after the latest is a placeholder.
func (f *servicerFile) readWriteOff(row tabular.Row, read *servicerRow, latest time.Time) error {
	for _, m := range f.writtenOff {
		said, err := m.read(row)
		switch {
		case err != nil:
			return err
		case !said.holds:
			continue
		case !said.date.IsZero() && champion.MonthOf(said.date) > champion.MonthOf(latest):
			continue
		case !said.date.IsZero():
			read.closedAt = said.date.Unix()
		case read.closed && champion.MonthOf(read.closedOn()) > champion.MonthOf(read.date()):
			read.closedAt = 0
		}
		m.noteMatch(row)
		f.anyWrittenOff = true
		read.writtenOff = true
		read.closed = false
		return nil
	}
	return nil
}
