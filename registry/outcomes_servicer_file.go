package registry

import (
	"cmp"
	"slices"
	"strings"
	"time"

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
	// These are Unix seconds. closedAt counts only if closed is set.
	at, closedAt int64
	days         float32
	closed       bool
}

func (r servicerRow) date() time.Time { return time.Unix(r.at, 0).UTC() }

// closedOn returns the day on which the loan was repaid, or the zero time.
func (r servicerRow) closedOn() time.Time {
	if !r.closed {
		return time.Time{}
	}
	return day(time.Unix(r.closedAt, 0))
}

func (f *outcomeFile) checkServicerFile(c *outcomeCheck) error {
	loans, err := f.readServicedLoans(c.scope.AsOf)
	if err != nil {
		return err
	}
	return c.checkServicerFile(loans, f.options)
}

func (f *outcomeFile) readServicedLoans(asOf time.Time) ([]servicedLoan, error) {
	var loans []servicedLoan
	positions := map[string]int{}
	err := f.Each(func(row tabular.Row) error {
		id, err := f.id(row, f.ids)
		if err != nil {
			return err
		}
		read, err := f.readServicerRow(row, asOf)
		if err != nil {
			return err
		}
		position, known := positions[id]
		if !known {
			position = len(loans)
			loans = append(loans, servicedLoan{id: strings.Clone(id)})
			positions[loans[position].id] = position
		}
		loan := &loans[position]
		loan.rows = append(loan.rows, read)
		if last := len(loan.rows) - 1; last == 0 || read.at < loan.rows[0].at {
			loan.line, loan.rows[0], loan.rows[last] = row.Line, read, loan.rows[0]
		}
		return nil
	})
	for _, loan := range loans {
		// Of two rows on one date the later one is the worse, so that it stands.
		slices.SortFunc(loan.rows, func(a, b servicerRow) int { return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.days, b.days)) })
	}
	return loans, err
}

func (f *outcomeFile) readServicerRow(row tabular.Row, asOf time.Time) (servicerRow, error) {
	date, err := f.requiredDate(row, f.dates)
	if err != nil {
		return servicerRow{}, err
	}
	date = cmp.Or(date, asOf)
	closedOn, err := f.readClosed(row, date)
	if err != nil {
		return servicerRow{}, err
	}
	value, err := f.value(row, f.outcomes)
	if err != nil {
		return servicerRow{}, err
	}
	days, given := value.Float()
	if !given && closedOn.IsZero() {
		return servicerRow{}, f.Invalid(row, f.outcomes, "is not a number of days; write 0 for a loan that is up to date")
	}
	if !given {
		days = 0
	}
	return servicerRow{at: date.Unix(), closedAt: closedOn.Unix(), days: float32(days), closed: !closedOn.IsZero()}, nil
}

// readClosed returns the date on which a row says that its loan was repaid, or the zero time.
func (f *outcomeFile) readClosed(row tabular.Row, rowDate time.Time) (time.Time, error) {
	if f.closed == absent {
		return time.Time{}, nil
	}
	cell := row.Cells[f.closed]
	isOneOf := func(words ...string) bool {
		return slices.Contains(mapSlice(words, tabular.LabelKey), tabular.LabelKey(cell))
	}
	switch {
	case tabular.IsMissing(cell) || isOneOf("0", "false", "no", "n", "f"):
		return time.Time{}, nil
	case isOneOf("1", "true", "yes", "y", "t"):
		return rowDate, nil
	}
	value, err := tabular.Format{Type: scorecard.Date, DateOrder: f.dateOrder}.Parse(cell)
	seconds, given := value.Float()
	date := time.Unix(int64(seconds), 0).UTC()
	switch {
	case err == nil && !given:
		return time.Time{}, nil
	case err != nil && strings.ContainsAny(cell, "0123456789"):
		return time.Time{}, f.CellError(row.Line, f.closed, err)
	case err != nil:
		return time.Time{}, f.Invalid(row, f.closed, "does not say whether the loan was repaid; write true, 1, yes or a date if it was, and leave it blank if not")
	}
	// Some systems write a far date, such as 1900-01-01 or 9999-12-31, for a loan that is open.
	if date.Year() <= 1970 {
		return time.Time{}, nil
	}
	return date, nil
}
