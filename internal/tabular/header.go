package tabular

import (
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/lazy"
)

// maxPreamble is how many lines that are not blank may stand above the header.
const maxPreamble = 50

// layout says where the data lie among a file's records.
type layout struct {
	allData   bool     // every record is data, as in Parquet and JSON
	header    []string // the raw header, to recognise a repeat of it
	firstLine int      // where data may start
	width     int      // cells in a raw record
	keep      []int    // the raw position of each column
	unnamed   []int    // raw positions that must stay empty
	twins     []twins
	habits    columnHabits
	merged    []cellRange // a worksheet's merged cells that span columns, by their top row
	// formulas holds, by raw position, the last formula whose stored result cannot be trusted.
	formulas map[int]doubtfulFormula
}

func (t *Table) findHeader() error {
	t.rearrange()
	rows, err := sample(t.records)
	if err != nil {
		return err
	}
	if len(rows) > 0 && strings.HasPrefix(strings.ToLower(rows[0].Cells[0]), "sep=") {
		rows = rows[1:]
	}
	if len(rows) == 0 {
		return fault.Invalid("%s is empty; it needs a header and a row for each record", t.name)
	}
	width, _ := commonest(rows, filledWidth)
	top := slices.IndexFunc(rows, func(row Row) bool { return !isTitle(row.Cells, width, t.options.NoHeader) })
	if top < 0 || top > maxPreamble {
		top = 0
	}
	if t.options.NoHeader {
		t.noteSkipped(rows[:top], "above the data")
		t.layout.firstLine = rows[top].Line
		t.nameColumns(Row{Line: rows[top].Line, Cells: make([]string, len(rows[top].Cells))}, rows[top:])
		return nil
	}
	// Lines of two cells are details of the export if a wider row of names follows them.
	if wide := slices.IndexFunc(rows, func(row Row) bool { return filled(row.Cells) > 2 }); top < wide && wide <= maxPreamble &&
		namesOverValues(rows[wide].Cells, rows[wide+1:]) > 0 {
		top = wide
	}
	header, first := t.chooseHeader(rows, top)
	if !isNames(rows[header].Cells) && t.matches(rows[header].Cells) == 0 && !isNumbering(rows[header].Cells) {
		cells := rows[header].Cells
		return t.lineError(rows[header].Line, "expected column names but found the value %s; add a header or pass %s",
			quote(cells[slices.IndexFunc(cells, isDataValue)]), noHeaderField)
	}
	// Under columns of several levels, pandas writes the name of its index in a row of its own.
	if header > 0 && first+1 < len(rows) && rows[header].Cells[0] == "" && filledWidth(rows[first].Cells) == 1 && !isValue(rows[first].Cells[0]) {
		rows[header].Cells[0] = rows[first].Cells[0]
		first++
	}
	t.noteSkipped(rows[:header], "above the header")
	t.noteSkipped(rows[header+1:first], "below the header")
	t.layout.header, t.layout.firstLine = rows[header].Cells, rows[first-1].Line+1
	t.nameColumns(rows[header], rows[first:])
	return nil
}

func (t *Table) noteSkipped(rows []Row, where string) {
	var skipped lineSet
	for _, row := range rows {
		skipped.add(row.Line)
		t.skipped[row.Line] = row
	}
	if len(rows) > 0 {
		text := rows[0].Cells[slices.IndexFunc(rows[0].Cells, func(cell string) bool { return cell != "" })]
		t.note("skipped %s %s, starting %s", skipped, where, quote(text))
	}
}

// filledWidth is the number of cells up to the last that is filled.
func filledWidth(cells []string) int {
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return len(cells)
}

// isTitle reports whether a record is too slight to start a table of the given width.
func isTitle(cells []string, width int, headless bool) bool {
	count := filled(cells)
	switch {
	case strings.HasPrefix(cells[0], "```"), strings.HasPrefix(cells[0], "# ") && (count != width || width == 1 || strings.Contains(cells[0], ":")):
		return true
	case width == 1:
		return false
	case headless:
		return count == 1 && !slices.ContainsFunc(cells, isValue)
	case count == 1:
		return width > 2 || cells[0] != "" || len(cells) < 2
	case count == 2 && strings.HasSuffix(cells[0], ":"):
		return true
	}
	return count < width && count <= 2 && (len(cells) < width && !isNames(cells) || count*2 < width)
}

// isDataValue reports whether a cell is a value. A year may name a column.
func isDataValue(cell string) bool {
	isYear := len(cell) == 4 && allDigits(cell) && cell >= "1900" && cell < "2100"
	return !isYear && isValue(cell)
}

func isNames(cells []string) bool { return !slices.ContainsFunc(cells, isDataValue) }

// isNumbering recognises 0, 1, 2, ..., as which pandas names columns by default.
func isNumbering(cells []string) bool {
	cells = cells[len(cells)-filled(cells):]
	for i, cell := range cells {
		if cell != strconv.Itoa(i) {
			return false
		}
	}
	return len(cells) > 3
}

func (t *Table) matches(cells []string) int {
	if len(t.options.Expect) == 0 {
		return 0
	}
	keys := map[string]bool{}
	for _, cell := range cells {
		keys[nameKey(cell)] = cell != ""
	}
	count := 0
	for _, name := range t.options.Expect {
		if keys[nameKey(name)] {
			count++
		}
	}
	return count
}

// chooseHeader returns the header and the first data row. Rows of names may be
// stacked from top on: groups, codes, names, descriptions, units.
func (t *Table) chooseHeader(rows []Row, top int) (header, first int) {
	header, first = top, top+1
stack:
	for ; first < min(len(rows), maxPreamble) && isNames(rows[first-1].Cells); first++ {
		above, next := rows[header].Cells, rows[first].Cells
		captions, more := namesOverValues(next, rows[first+1:]), t.matches(next)-t.matches(above)
		switch {
		case isUnits(next) && first+1 < len(rows) && hasValue(rows[first+1]):
		case captions == 0 || filled(next) < filled(above):
			break stack
		case more > 0, more == 0 && (filled(next) > filled(above) || (captions > 1 && isCodes(above))):
			header = first
		case captions == 1 || (!isCodes(above) && !isDescriptions(next)):
			break stack // a row of data with odd cells, which the survey will name
		}
	}
	if t.matches(rows[header].Cells) > 0 {
		return header, first
	}
	isList := !slices.ContainsFunc(rows, func(row Row) bool { return filled(row.Cells) > 1 }) && len(t.options.Expect) == 1
	for i, row := range rows[:min(len(rows), maxPreamble)] {
		// One match could be a label that spells a column's name, such as "bad". A list of ids has no labels.
		if count := t.matches(row.Cells); (count > 1 || count == 1 && isList) && isNames(row.Cells) {
			return i, i + 1
		}
	}
	return header, first
}

// namesOverValues counts the columns of numbers or dates that cells head with a
// name. It is 0 if cells could be data: they hold a value, a missing mark or a
// repeat, or leave such a column blank.
func namesOverValues(cells []string, below []Row) int {
	count, seen := 0, map[string]bool{}
	for i, cell := range cells {
		if cell != "" && (seen[cell] || IsMissing(cell) || isMissingNumber(cell) || isDataValue(cell)) {
			return 0
		}
		seen[cell] = true
		values, others := 0, 0
		for _, row := range below[:min(len(below), 20)] {
			if i >= len(row.Cells) || IsMissing(row.Cells[i]) {
				continue
			}
			if isValue(row.Cells[i]) {
				values++
			} else {
				others++
			}
		}
		if values > others {
			if (cell == "" && i > 0) || (cell != "" && isDigit(cell[0])) {
				return 0
			}
			count++
		}
	}
	return count
}

var (
	codePattern = lazy.Regexp(`^(?i:[a-z]{1,3}|column|field)[ _]?\d{1,4}$|^[A-Z]$`)
	unitPattern = lazy.Regexp(`^(?i:[-%]|\pS|usd|eur|gbp|years?|months?|days?|count|kg|km|[(\[]\D+[)\]])$`)
)

// isCodes recognises a row such as X1, X2, ..., Y.
func isCodes(cells []string) bool {
	codes := 0
	for _, cell := range cells {
		if codePattern().MatchString(cell) {
			codes++
		}
	}
	return codes >= 2 && codes*5 >= filled(cells)*4
}

// isDescriptions recognises a row that is mostly phrases.
func isDescriptions(cells []string) bool {
	phrases := 0
	for _, cell := range cells {
		phrases += oneIf(strings.Contains(cell, " "))
	}
	return phrases*2 > filled(cells)
}

func isUnits(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" && !unitPattern().MatchString(cell) }) &&
		slices.ContainsFunc(cells, func(cell string) bool { return cell == "" || !IsMissing(cell) })
}

// nameColumns fixes the columns. One without a name is called c1, c2, ... by its
// position, or left out if it is empty or only numbers the rows.
func (t *Table) nameColumns(header Row, data []Row) {
	l := &t.layout
	l.width = len(header.Cells)
	usual, count := commonest(data, length)
	if t.delimiter == 0 {
		l.width = max(l.width, usual)
	} else if count >= 3 && count == len(data) && usual == l.width+1 && isEmptyColumn(data, l.width) {
		l.width = usual
	}
	if t.options.NoHeader && t.delimiter == 0 {
		for _, row := range data {
			l.width = max(l.width, len(row.Cells))
		}
	}
	for i := range l.width {
		name, byPosition := "", "c"+strconv.Itoa(i+1)
		if i < len(header.Cells) {
			name = strings.Join(strings.Fields(header.Cells[i]), " ")
		}
		switch {
		case name != "":
		case t.options.NoHeader:
			name = byPosition
		case isEmptyColumn(data, i):
			l.unnamed = append(l.unnamed, i)
			continue
		case i == 0 && isRowIndex(data) && t.matches([]string{byPosition}) == 0:
			t.note("left out column 1, which has no name and numbers the rows; to use it, call it c1")
			continue
		default:
			name = byPosition
			t.note("column %d has no name and is called %s", i+1, name)
		}
		l.keep, t.columns = append(l.keep, i), append(t.columns, name)
	}
	t.foldTwins()
	if !t.options.KeepNotices {
		l.learnHabits(data)
	}
}

func isEmptyColumn(rows []Row, i int) bool {
	return !slices.ContainsFunc(rows, func(row Row) bool { return i < len(row.Cells) && row.Cells[i] != "" })
}

func isRowIndex(rows []Row) bool {
	seen := map[string]bool{}
	for _, row := range rows {
		if !allDigits(row.Cells[0]) || seen[row.Cells[0]] {
			return false
		}
		seen[row.Cells[0]] = true
	}
	return true
}
