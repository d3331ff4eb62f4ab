package tabular

import (
	"slices"
	"strings"
	"unicode"

	"github.com/scorebook/scorebook/internal/lazy"
)

// columnHabits is how the first column's cells look in the rows that are surely data. A line of
// prose among the rows, such as a subtotal or the heading of a section, is known by breaking them.
type columnHabits struct {
	known        bool
	mostWords    int
	alwaysDigits bool
}

// learnHabits looks at the rows that fill over half of the table's width, and are not themselves totals.
func (l *layout) learnHabits(data []Row) {
	if len(l.keep) < 2 {
		return
	}
	h := columnHabits{alwaysDigits: true}
	for _, row := range data {
		cell := cellAt(row.Cells, l.keep[0])
		isFull := filled(row.Cells) > max(1, len(l.keep)/2) || filled(row.Cells) > 2
		if !isFull || summaryPattern().MatchString(cell) || slices.Equal(row.Cells, l.header) {
			continue
		}
		h.known = true
		h.mostWords = max(h.mostWords, len(strings.Fields(cell)))
		h.alwaysDigits = h.alwaysDigits && hasDigit(cell)
	}
	l.habits = h
}

// summaryPattern matches the label of a count or a sum, or of a trailer record.
var summaryPattern = lazy.Regexp(`^(?i:((sub|grand )?totals?|number|count|sum|no\.) .*\pL|` +
	`(record|row|loan) count|trailer$|trl$|eof$)`)

// isNotice reports whether a record is prose, or a label with a figure or two, and not a row of the table.
// Its first filled cell is at the given position.
func (l *layout) isNotice(cells []string, first int) bool {
	if !l.habits.known || first != l.keep[0] {
		return false
	}
	label, rest := cells[first], cells[first+1:]
	if strings.IndexByte(label, ' ') < 0 && hasDigit(label) {
		return false // the usual id, which this spares the tests below
	}
	figures := filled(rest)
	if figures > 2 || !strings.ContainsFunc(label, unicode.IsLetter) || isValue(label) || IsMissing(label) {
		return false
	}
	words := len(strings.Fields(label))
	isWordAmongCodes := l.habits.alwaysDigits && !hasDigit(label) && len(label) >= len("EOF")
	if figures > 0 {
		return (words > l.habits.mostWords || isWordAmongCodes) && onlyNumbers(rest) && summaryPattern().MatchString(label)
	}
	// Among names, or beside only one other column, a few words may be a row that is blank or cut short.
	isProse := words > 2*l.habits.mostWords
	return isProse || len(l.keep) > 2 && isWordAmongCodes && (words > 1 || len(cells) == l.width || summaryPattern().MatchString(label))
}
