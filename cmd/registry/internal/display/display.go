// Package display prints a command's result as a table for people, as JSON or as
// CSV. In each, users' text stays text.
package display

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
)

// Format is a form of output.
type Format string

// The formats.
const (
	Table Format = "table"
	JSON  Format = "json"
	CSV   Format = "csv"
)

// Printer writes one result. A failure to write surfaces in Flush.
type Printer struct {
	format Format
	out    *bufio.Writer
	err    error
	// begun is set once anything has been printed.
	begun bool
	// gap asks for a blank line before the next line of text.
	gap bool
}

// New returns a printer that buffers its writes to w.
func New(w io.Writer, format Format) *Printer {
	return &Printer{format: format, out: bufio.NewWriterSize(w, 64<<10)}
}

// Flush writes what is buffered, and returns the first failure.
func (p *Printer) Flush() error {
	p.fail(p.out.Flush())
	return p.err
}

// fail keeps err if it is the first failure.
func (p *Printer) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

// Show prints value as JSON, or in the other formats whatever describe prints.
func (p *Printer) Show(value any, describe func()) {
	if p.format != JSON {
		describe()
		return
	}
	encoder := json.NewEncoder(p.out)
	encoder.SetIndent("", "  ")
	p.fail(encoder.Encode(value))
}

// Line prints a line for people only.
func (p *Printer) Line(format string, args ...any) {
	if p.format == Table {
		if p.gap {
			p.out.WriteByte('\n')
		}
		p.out.WriteString(Safe(fmt.Sprintf(format, args...)) + "\n")
		p.begun, p.gap = true, false
	}
}

// Value prints a result that is one string: bare for people and shell scripts, and
// under its name in JSON and CSV.
func (p *Printer) Value(name, value string) {
	p.Show(map[string]string{name: value}, func() {
		p.Line("%s", value)
		if p.format == CSV {
			p.Main(&Grid{[]string{name}, [][]Cell{{Text(value)}}})
		}
	})
}

// Break makes the next line start a paragraph.
func (p *Printer) Break() { p.gap = p.begun }

// Grid is a table being built.
type Grid struct {
	header []string
	rows   [][]Cell
}

// NewGrid returns an empty table with the given columns.
func NewGrid(header ...string) *Grid { return &Grid{header: header} }

// Add appends a row. Cells left off at its end are empty.
func (g *Grid) Add(cells ...Cell) {
	g.rows = append(g.rows, append(cells, make([]Cell, len(g.header)-len(cells))...))
}

// Main prints a result's main table, which is all that CSV holds.
func (p *Printer) Main(g *Grid) {
	rows := p.Rows(g.header...)
	rows.held = g.rows
	rows.Close()
}

// Aside prints a further table under a title, for people only, unless it is empty.
func (p *Printer) Aside(title string, g *Grid) {
	if p.format == Table && len(g.rows) > 0 {
		p.Break()
		p.Line("%s", title)
		p.begun = false
		p.Main(g)
	}
}

// heldRows is how many rows of a long table are held back and measured, to choose
// the widths of its columns.
const heldRows = 1000

// Rows prints a table of any length in constant memory.
type Rows struct {
	p      *Printer
	header []string
	held   [][]Cell
	count  int

	begun   bool
	widths  []int
	numeric []bool
	csv     *csv.Writer
	texts   []string
}

// Rows starts a table. Nothing is printed before its first rows or Close.
func (p *Printer) Rows(header ...string) *Rows {
	return &Rows{p: p, header: header, texts: make([]string, len(header))}
}

// Add prints value as an element of a JSON array, or else the cells as a row. It
// returns any failure to write so far.
func (r *Rows) Add(value any, cells ...Cell) error {
	r.count++
	switch {
	case r.p.format == JSON:
		encoded, err := json.Marshal(value)
		separator := ",\n  "
		if r.count == 1 {
			separator = "[\n  "
		}
		r.p.out.WriteString(separator)
		r.p.out.Write(encoded)
		r.p.fail(err)
	case r.begun:
		r.print(cells)
	default:
		r.held = append(r.held, slices.Clone(cells))
		if len(r.held) == heldRows {
			r.begin()
		}
	}
	_, err := r.p.out.Write(nil) // an empty write returns the failure that the buffer remembers
	return cmp.Or(r.p.err, err)
}

// Close ends the table.
func (r *Rows) Close() {
	switch {
	case r.p.format == JSON && r.count == 0:
		r.p.out.WriteString("[]\n")
	case r.p.format == JSON:
		r.p.out.WriteString("\n]\n")
	case !r.begun:
		r.begin()
	}
	if r.csv != nil {
		r.csv.Flush()
	}
	r.p.begun, r.p.gap = true, true
}

func (r *Rows) begin() {
	r.begun = true
	header := make([]Cell, len(r.header))
	for i, name := range r.header {
		header[i] = Text(name)
	}
	rows := append([][]Cell{header}, r.held...)
	if r.p.format == CSV {
		r.csv = csv.NewWriter(r.p.out)
	} else {
		r.measure(rows)
	}
	for _, row := range rows {
		r.print(row)
	}
	r.held = nil
}

func (r *Rows) measure(rows [][]Cell) {
	// One long cell may overrun its column, and must not push every row apart.
	const widest = 60
	r.widths, r.numeric = make([]int, len(r.header)), make([]bool, len(r.header))
	for _, row := range rows {
		for i, cell := range row {
			r.widths[i], r.numeric[i] = max(r.widths[i], min(columnsOf(cell.String()), widest)), r.numeric[i] || cell.isNumber
		}
	}
	if r.p.begun {
		r.p.out.WriteByte('\n')
	}
}

func (r *Rows) print(cells []Cell) {
	if r.csv != nil {
		for i, cell := range cells {
			r.texts[i] = cell.csv()
		}
		_ = r.csv.Write(r.texts) // the buffer keeps the failure
		return
	}
	for i, cell := range cells {
		text := cell.String()
		padding := strings.Repeat(" ", max(0, r.widths[i]-columnsOf(text)))
		if r.numeric[i] {
			r.texts[i] = padding + text
		} else {
			r.texts[i] = text + padding
		}
	}
	r.p.out.WriteString(strings.TrimRight(strings.Join(r.texts, "  "), " ") + "\n")
}
