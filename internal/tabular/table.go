// Package tabular reads a table from a file as analysts really save it, and
// settles what its cells mean.
//
// [Open] finds the format, the character set and the header. [Table.Survey]
// makes one pass to settle each column's [Format], after which [Table.Each] and
// [Format.Parse] give the values. Nothing ambiguous is guessed: it is settled by
// evidence or refused, naming the flag that settles it. docs/files.md has the rules.
package tabular

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/scorebook/scorebook/internal/fault"
)

// The limits on input.
const (
	maxColumns   = 10_000
	maxCellBytes = 1 << 20
	maxRowBytes  = 16 << 20
)

// Options settle what a file leaves in doubt. Each holds its flag's text as the
// user typed it; the zero value detects everything.
type Options struct {
	Charset   string // --charset: utf-8, utf-16, windows-1252, gbk or another WHATWG label
	Delimiter string // --delimiter: one character, or comma, semicolon, tab, bar or space
	Decimal   string // --decimal: point or comma
	DateOrder string // --date-order: dmy or mdy
	Sheet     string // --sheet: a worksheet's name, or its number from 1
	NoHeader  bool   // --no-header: the columns are c1, c2, ...
	// Expect lists names that the header probably holds. They help to find it
	// under titles or a row of codes; Open does not insist on them.
	Expect []string
}

func (o *Options) normalise() error {
	o.Decimal, o.DateOrder = strings.ToLower(o.Decimal), strings.ToLower(o.DateOrder)
	switch o.Decimal {
	case "", Point, Comma:
	case ".":
		o.Decimal = Point
	case ",":
		o.Decimal = Comma
	default:
		return fault.Invalid("--decimal %s is not a decimal mark; use point or comma", quote(o.Decimal))
	}
	if !slices.Contains([]string{"", DayFirst, MonthFirst}, o.DateOrder) {
		return fault.Invalid("--date-order %s is not an order; use dmy or mdy", quote(o.DateOrder))
	}
	return nil
}

// Row is one data row. Its cells are trimmed, valid UTF-8 without NUL, and as
// many as the table's columns. The slice is reused for the next row; the strings
// may be kept.
type Row struct {
	Line  int // where the row starts, from 1; in a workbook or Parquet file, its row number
	Cells []string
}

// records calls visit with each raw record of a file, from the first, until it
// returns an error.
type records func(visit func(Row) error) error

// Table is an open file. It is not safe for concurrent use.
type Table struct {
	name      string
	options   Options
	records   records
	delimiter byte // 0 unless the file is delimited text
	layout    layout
	columns   []string
	notes     []string
	temporary []temporaryFile
}

// Open reads the start of a table. The name is for messages only: the format is
// told from the content. A regular file is read in place, so it must stay open
// until [Table.Close]; any other reader is copied to a private temporary file.
func Open(name string, r io.Reader, options Options) (*Table, error) {
	if err := options.normalise(); err != nil {
		return nil, err
	}
	t := &Table{name: name, options: options}
	content, err := t.seekable(r)
	if err == nil {
		err = t.open(content)
	}
	if err != nil {
		_ = t.Close() // err says more than a failure to tidy up would
		return nil, err
	}
	return t, nil
}

// Name returns the name given to [Open].
func (t *Table) Name() string { return t.name }

// Columns returns the column names as the header spells them.
func (t *Table) Columns() []string { return slices.Clone(t.columns) }

// Notes returns what the user should be told: the lines skipped and the
// assumptions made. It is complete after a full pass, and repeats nothing.
func (t *Table) Notes() []string { return slices.Clone(t.notes) }

func (t *Table) note(format string, args ...any) {
	if note := t.name + ": " + fmt.Sprintf(format, args...); !slices.Contains(t.notes, note) {
		t.notes = append(t.notes, note)
	}
}

// CellError places a problem, such as an error from [Format.Parse], in the file:
//
//	loans.csv line 412, column "income": "12k" is not a number
func (t *Table) CellError(line, column int, problem error) error {
	return fault.Invalid("%s line %d, column %s: %w", t.name, line, quote(t.columns[column]), problem)
}

// Invalid refuses one cell of a row. The complaint continues a sentence that
// starts with the cell's value, as in "is not an outcome; use good or bad".
func (t *Table) Invalid(row Row, column int, complaint string, args ...any) error {
	return t.CellError(row.Line, column, fmt.Errorf("%s %s", quote(row.Cells[column]), fmt.Sprintf(complaint, args...)))
}

func (t *Table) lineError(line int, format string, args ...any) error {
	return fault.Invalid("%s line %d: %s", t.name, line, fmt.Sprintf(format, args...))
}

// quote makes a user's text short and safe for a terminal.
func quote(s string) string {
	const longest = 60
	if utf8.RuneCountInString(s) > longest {
		s = string([]rune(s)[:longest]) + "…"
	}
	return strconv.Quote(s)
}

// listed quotes the first few names.
func listed(names []string) string {
	const most = 30
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, quote(name))
	}
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(quoted, ", "), len(names)-most)
	}
	return strings.Join(quoted, ", ")
}
