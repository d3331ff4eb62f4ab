package registry

import (
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// A marker tells the rows on which something has happened to a loan, such as its closing.
// It is a condition, or else a column that holds true, 1, yes or the date.
type marker struct {
	file   *inputFile
	option fault.Field
	// event completes "the loan was", for messages.
	event     string
	text      string
	condition *tabular.Condition
	column    int
	// columns are all that it reads.
	columns []int
	// dates reads the column's cells. It is known only after the survey.
	dates tabular.Format
	// said holds what each of the column's first cells said.
	said map[string]mark
}

// mark is what a marker says of a row. The date is zero unless the row gives one.
type mark struct {
	holds bool
	date  time.Time
}

// assignMarker reads an option's text. It comes after the calls of assignColumn, whose columns a condition may share.
func (s *inputFile) assignMarker(option fault.Field, text, event string) *marker {
	m := &marker{file: s, option: option, event: event, text: text, said: map[string]mark{}}
	if s.err != nil {
		return m
	}
	if !s.IsCondition(text) {
		m.column = s.assignColumn(option, text, "")
		m.columns = []int{m.column}
		return m
	}
	condition, err := s.ParseCondition(text)
	if err != nil {
		s.err = fault.Invalid("%s: %w", option, err)
		return m
	}
	m.condition = condition
	var numeric []int
	m.columns, numeric = condition.Columns()
	for _, column := range m.columns {
		if role := s.roles[column]; role == outcomesID || role == outcomesDate {
			s.err = fault.Invalid("%s: column %q is that of %s; test one that says what became of the loan",
				option, s.Columns()[column], role)
		}
		s.inCondition[column] = true
	}
	for _, column := range numeric {
		s.wants[column].Skip = false
		s.wants[column].Type = scorecard.Numeric
	}
	return m
}

func (m *marker) read(row tabular.Row) (mark, error) {
	if m.condition != nil {
		return mark{holds: m.condition.Holds(row, m.file.survey.Formats)}, nil
	}
	cell := row.Cells[m.column]
	if said, known := m.said[cell]; known {
		return said, nil
	}
	said, err := m.readCell(row, cell)
	if err == nil && len(m.said) < maxLabels {
		m.said[strings.Clone(cell)] = said
	}
	return said, err
}

func (m *marker) readCell(row tabular.Row, cell string) (mark, error) {
	switch tabular.LabelKey(cell) {
	case "0", "false", "no", "n", "f":
		return mark{}, nil
	case "1", "true", "yes", "y", "t":
		return mark{holds: true}, nil
	}
	value, err := m.dates.Parse(cell)
	seconds, given := value.Float()
	date := time.Unix(int64(seconds), 0).UTC()
	// Some systems write a far date, such as 1900-01-01 or 9999-12-31, for a loan that is open.
	// A bare number that lands there is no date at all, or is counted from another day.
	isFar := date.Year() <= 1970
	isStrayNumber := isFar && m.dates.DateFormat == "" && len(strings.TrimSuffix(cell, ".0")) == len("12000")
	name := m.file.Columns()[m.column]
	switch {
	case err == nil && given && !isFar:
		return mark{holds: true, date: date}, nil
	case err == nil && (!given || !isStrayNumber):
		return mark{}, nil
	case err != nil && strings.ContainsAny(cell, "0123456789") && strings.ContainsAny(cell[1:], "-/"):
		return mark{}, fault.Invalid("%w, or say how with %s", m.file.CellError(row.Line, m.column, err), dateFormatField)
	}
	return mark{}, m.file.Invalid(row, m.column, "does not say whether the loan was %s; write true, 1, yes or a date if it was, "+
		"and leave it blank if not. For a code or an amount give a condition, as in %s '%s=%.40s', and for dates %s",
		m.event, m.option, name, cell, dateFormatField)
}
