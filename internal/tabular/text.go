package tabular

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
)

// sampleRows is how many records that are not blank show a file's layout.
const sampleRows = 200

var errEnough = errors.New("sample complete")

// sample returns the first records that are not blank. With an error it returns
// those before it.
func sample(all records) ([]Row, error) {
	var rows []Row
	size := 0
	err := all(func(row Row) error {
		if filled(row.Cells) > 0 {
			rows = append(rows, Row{row.Line, slices.Clone(row.Cells)})
		}
		for _, cell := range row.Cells {
			size += len(cell) + 16
		}
		if len(rows) == sampleRows || (len(rows) > 0 && size > maxRowBytes) {
			return errEnough
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		err = nil
	}
	return rows, err
}

func filled(cells []string) int {
	count := 0
	for _, cell := range cells {
		if cell != "" {
			count++
		}
	}
	return count
}

// commonest returns the measure that most rows have, the earliest among equals, and how many have it.
func commonest(rows []Row, measure func([]string) int) (value, count int) {
	counts := map[int]int{}
	for _, row := range rows {
		counts[measure(row.Cells)]++
	}
	for _, row := range rows {
		if m := measure(row.Cells); m > 1 && counts[m] > count {
			value, count = m, counts[m]
		}
	}
	return max(value, 1), count
}

func length(cells []string) int { return len(cells) }

func (t *Table) openDelimited(text func() io.Reader, start string) error {
	with := func(delimiter byte) records {
		return func(visit func(Row) error) error { return t.split(text(), delimiter, visit) }
	}
	var err error
	switch hint := strings.TrimPrefix(start, `"`); {
	case t.options.Delimiter != "":
		t.delimiter, err = namedDelimiter(t.options.Delimiter)
	case len(hint) > 5 && strings.EqualFold(hint[:4], "sep=") && strings.ContainsRune(",;\t|", rune(hint[4])):
		t.delimiter = hint[4]
	default:
		t.delimiter = t.sniffDelimiter(with)
	}
	if err != nil {
		return err
	}
	t.records = with(t.delimiter)
	return t.findHeader()
}

func namedDelimiter(name string) (byte, error) {
	named := map[string]byte{"comma": ',', "semicolon": ';', "tab": '\t', `\t`: '\t', "bar": '|', "pipe": '|', "space": ' '}
	if delimiter, known := named[strings.ToLower(name)]; known {
		return delimiter, nil
	}
	if len(name) != 1 || !isPlain(name) || strings.ContainsAny(name, "\"\r\n") {
		return 0, fault.Invalid("%s %s is not a delimiter; use comma, semicolon, tab, bar, space or one ASCII character", delimiterField, quote(name))
	}
	return name[0], nil
}

// noDelimiter splits nothing: it is ASCII's unit separator, which tables do not hold.
const noDelimiter = 0x1f

// sniffDelimiter picks the delimiter that gives the most lines of one width, a
// header among them. The comma loses ties because it also occurs inside numbers.
func (t *Table) sniffDelimiter(with func(byte) records) byte {
	best, bestCount, bestHeaded := byte(noDelimiter), 0, false
	var tooWide byte // the first delimiter that gives more columns than the limit
	for _, delimiter := range []byte{'\t', ';', '|', ','} {
		rows, err := sample(with(delimiter)) // a wrong delimiter may fail; the chosen one is read again
		if tooWide == 0 && errors.Is(err, errTooWide) {
			tooWide = delimiter
		}
		width, count := commonest(rows, length)
		header := slices.IndexFunc(rows[:min(len(rows), maxPreamble)], func(row Row) bool {
			return (len(row.Cells) == width || differsByLastDelimiter(row, rows, width)) && isNames(row.Cells)
		})
		if header >= 0 && len(rows[header].Cells) != width {
			count++
		}
		headed := t.options.NoHeader || header >= 0
		headed = headed && count*2 >= len(rows)
		if count > 0 && ((headed && !bestHeaded) || (headed == bestHeaded && count > bestCount)) {
			best, bestCount, bestHeaded = delimiter, count, headed
		}
	}
	if tooWide != 0 && (!bestHeaded || bestCount == 1) {
		return tooWide
	}
	if bestHeaded {
		return best
	}
	if lines, _ := sample(with(noDelimiter)); isOneColumn(lines, best) {
		return noDelimiter
	}
	rows, err := sample(with(' '))
	if len(rows) == 0 && errors.Is(err, errTooWide) {
		return ' '
	}
	_, count := commonest(rows, length)
	if count > bestCount && count*4 > len(rows)*3 && (slices.ContainsFunc(rows, hasValue) || t.matches(rows[0].Cells) > 0) {
		return ' '
	}
	return best
}

// differsByLastDelimiter reports whether a record would have the usual width, but that
// it ends in a delimiter and the others do not, or the reverse.
func differsByLastDelimiter(row Row, others []Row, width int) bool {
	switch len(row.Cells) {
	case width + 1:
		return row.Cells[width] == ""
	case width - 1:
		return width > 2 && isEmptyColumn(others, width-1)
	}
	return false
}

// isOneColumn recognises a name above numbers whose commas or spaces look like delimiters.
func isOneColumn(lines []Row, suspect byte) bool {
	if suspect == noDelimiter {
		suspect = ' '
	}
	return len(lines) > 1 && strings.IndexByte(lines[0].Cells[0], suspect) < 0 &&
		!slices.ContainsFunc(lines[1:], func(row Row) bool { return !isValue(row.Cells[0]) && !IsMissing(row.Cells[0]) })
}

func hasValue(row Row) bool { return slices.ContainsFunc(row.Cells, isValue) }
