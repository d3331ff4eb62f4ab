// Package tabular reads a table from a file as analysts really save it, and works
// out what its cells mean.
//
// [Open] finds the kind of file, the character set and the header. [Table.Survey]
// makes one pass to infer each column's [Format], after which [Table.Each] and
// [Format.Parse] give the values. Nothing ambiguous is guessed: either the file
// holds evidence that decides it, or it is refused with the setting that would.
// docs/reference/files.md has the rules.
package tabular

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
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
	maxDepth     = 100  // of JSON objects and XML elements
	maxKeyBytes  = 4096 // of a JSON key, with those of the objects around it
)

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
	ctx       context.Context // every read of the file, or of a temporary copy, checks it
	name      string
	options   Options
	records   records
	delimiter byte // 0 unless the file is delimited text
	layout    layout
	columns   []string
	index     *nameIndex        // made by the first Find
	ignored   []bool            // by column
	leftOut   map[string]string // why a column of the file is not among columns, by nameKey
	notes     []string
	skipped   map[int]Row // by line
	temporary []temporaryFile
}

// Open reads the start of a table. The name is for messages only: the format is
// told from the content. A regular file is read in place, so it must stay open
// until [Table.Close]; any other reader is copied to a private temporary file.
func Open(name string, r io.Reader, options Options) (*Table, error) {
	return OpenContext(context.Background(), name, r, options)
}

// OpenContext is [Open] for a table whose reading, in this call and in every later
// pass, stops with the context's error once the context has ended.
func OpenContext(ctx context.Context, name string, r io.Reader, options Options) (*Table, error) {
	if err := options.normalize(); err != nil {
		return nil, err
	}
	t := &Table{ctx: ctx, name: name, options: options, leftOut: map[string]string{}, skipped: map[int]Row{}}
	content, err := t.seekable(r)
	if err == nil {
		err = t.open(content)
	}
	if err != nil {
		_ = t.Close() // err says more than a failure to tidy up would
		return nil, cmp.Or(ctx.Err(), err)
	}
	return t, nil
}

// Name returns the name given to [Open].
func (t *Table) Name() string { return t.name }

// Columns returns the column names as the header spells them.
func (t *Table) Columns() []string { return slices.Clone(t.columns) }

// Skipped returns the raw records that were passed over around the header and
// below the data, in order. It is complete after a full pass.
func (t *Table) Skipped() []Row {
	return slices.SortedFunc(maps.Values(t.skipped), func(a, b Row) int { return a.Line - b.Line })
}

// Ignore says that the caller will not use a column, so that a fault in it, such
// as a formula that was never calculated, does not refuse the file.
func (t *Table) Ignore(column int) { t.ignored[column] = true }

// leaveOut reports a column of the file that the table does not offer.
func (t *Table) leaveOut(name, why string) {
	t.leftOut[nameKey(name)] = why
	t.note("left out column %s, which %s", quote(name), why)
}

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
	return t.CellError(row.Line, column, fault.Invalid("%s %w", quote(row.Cells[column]), fault.Invalid(complaint, args...)))
}

func (t *Table) lineError(line int, format string, args ...any) error {
	return fault.Invalid("%s line %d: %w", t.name, line, fault.Invalid(format, args...))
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
