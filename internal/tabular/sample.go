package tabular

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/lazy"
	"github.com/scorebook/scorebook/scorecard"
)

// firstRows returns the first rows of data. A fault among them cuts them short, and is left for a full pass to report.
func (t *Table) firstRows() []Row {
	rows, _ := sample(func(visit func(Row) error) error { return t.records(t.newPass(visit).take) })
	return rows
}

// DateColumn is a column whose first rows hold dates and nothing else.
type DateColumn struct {
	Column int
	// Latest is the latest of those dates, to within the order of day and month.
	Latest time.Time
	// Constant says that each of those rows has the same one.
	Constant bool
}

// dateWords in a column's name make dates of its bare numbers.
var dateWords = lazy.Regexp(`date|period|month|asof|yyyy|dt$`)

// DateColumns finds the columns that seem to hold dates, for a caller that was told of none.
func (t *Table) DateColumns() (found []DateColumn) {
	rows := t.firstRows()
	for column, name := range t.columns {
		isNamed := dateWords().MatchString(nameKey(name))
		candidate := DateColumn{Column: column, Constant: true}
		isDates := !slices.ContainsFunc(rows, func(row Row) bool {
			cell := row.Cells[column]
			candidate.Constant = candidate.Constant && cell == rows[0].Cells[column]
			seconds, isDate := t.anyDate(cell, isNamed)
			if date := time.Unix(seconds, 0).UTC(); isDate && date.After(candidate.Latest) {
				candidate.Latest = date
			}
			return !isDate && !IsMissing(cell)
		})
		if isDates && !candidate.Latest.IsZero() {
			found = append(found, candidate)
		}
	}
	return found
}

// LikeDates returns the format for dates that stand among other values, and so were not surveyed.
// It follows the options, or else a surveyed column of dates. That column may be -1 for none.
func (t *Table) LikeDates(survey *Survey, column int) Format {
	format := Format{Type: scorecard.Date, DateOrder: t.options.DateOrder, DateFormat: t.options.DateFormat}
	if column >= 0 {
		format.DateOrder = cmp.Or(format.DateOrder, survey.Formats[column].DateOrder)
		format.DateFormat = cmp.Or(format.DateFormat, survey.Formats[column].DateFormat)
	}
	return format
}

// anyDate reads a cell in the first way that gives a plausible date. A bare number counts only in a
// column that is named for dates, or if it fits the stated format.
func (t *Table) anyDate(cell string, isNamed bool) (int64, bool) {
	const shortest = len("12022")
	if len(cell) < shortest {
		return 0, false
	}
	if d, ok := scanDate(cell); ok {
		return d.seconds, true
	}
	formats := []dateFormat{dateFormat(t.options.DateFormat)}
	if isNamed || !allDigits(strings.TrimSuffix(cell, ".0")) && !isValue(cell) {
		formats = slices.Concat(formats, []dateFormat{"YYYYMM", "YYYYMMDD", excelSerials}, rivalFormats[:])
	}
	for _, format := range formats {
		seconds, result := format.read(cell)
		var span dateSpan
		span.add(0, cell, seconds)
		if _, isImplausible := span.implausible(); result == fits && !isImplausible {
			return seconds, true
		}
	}
	return 0, false
}

// maxRearranged bounds the cells that are held in memory for [Options].Rearrange.
const maxRearranged = 500_000

// rearrange leaves a file that is too large or cannot be read as it is, for the usual reading to judge.
func (t *Table) rearrange() {
	if t.options.Rearrange == nil {
		return
	}
	var rows []Row
	cells := 0
	err := t.records(func(row Row) error {
		cells += len(row.Cells)
		if cells > maxRearranged {
			return errEnough
		}
		if filled(row.Cells) > 0 {
			rows = append(rows, Row{row.Line, slices.Clone(row.Cells)})
		}
		return nil
	})
	if err != nil {
		return
	}
	if rows = t.options.Rearrange(rows); rows == nil {
		return
	}
	// The cells have moved, so a worksheet's merged ranges no longer apply, and a doubtful formula may be in any column.
	t.layout.merged = nil
	if positions := slices.Sorted(maps.Keys(t.layout.formulas)); len(positions) > 0 {
		t.layout.formulas = map[int]doubtfulFormula{0: t.layout.formulas[positions[0]]}
	}
	t.records = func(visit func(Row) error) error {
		for _, row := range rows {
			if err := visit(Row{row.Line, slices.Clone(row.Cells)}); err != nil {
				return err
			}
		}
		return nil
	}
}
