package store

import (
	"context"
	"slices"
	"strconv"
	"strings"
)

const (
	// statementRows is the most rows that one INSERT carries.
	statementRows = 128
	// batchStatements is how many full statements go to the database together.
	batchStatements = 8
)

// inserter buffers appended rows. Full batches are inserted in the background,
// so that parsing and hashing run beside the database's work.
type inserter struct {
	ctx      context.Context
	session  *session
	buffers  []rowBuffer // in the order of ledgers
	inFlight chan error  // nil while the session is idle
}

// rowBuffer holds rows of one table end to end.
type rowBuffer struct {
	cells []cell
	// atEnd means that they follow the table's highest seq, of any portfolio.
	atEnd bool
}

func (in *inserter) newRow(t *Table) []cell {
	buffer := &in.buffers[t.order]
	start := len(buffer.cells)
	buffer.cells = append(buffer.cells, make([]cell, len(t.columns))...)
	return buffer.cells[start:]
}

func (in *inserter) sendIfFull(t *Table) error {
	// Waiting for one row more lets the rows that follow an applicant fill up too.
	if len(in.buffers[t.order].cells) <= batchStatements*statementRows*len(t.columns) {
		return nil
	}
	batch := in.take()
	if err := in.wait(); err != nil {
		return err
	}
	done := make(chan error, 1)
	in.inFlight = done
	go func() { done <- in.session.insert(in.ctx, batch) }()
	return nil
}

// wait returns once the session is idle.
func (in *inserter) wait() error {
	if in.inFlight == nil {
		return nil
	}
	err := <-in.inFlight
	in.inFlight = nil
	return err
}

func (in *inserter) flush() error {
	if err := in.wait(); err != nil {
		return err
	}
	return in.session.insert(in.ctx, in.take())
}

// take empties the buffers into statements.
func (in *inserter) take() (batch []insertion) {
	for i := range in.buffers {
		buffer := &in.buffers[i]
		batch = append(batch, buffer.insertions(ledgers[i], in.session.local)...)
		buffer.cells = buffer.cells[:0]
	}
	return batch
}

// insertRows inserts rows laid end to end.
func insertRows(ctx context.Context, s *session, t *Table, cells []cell) error {
	return s.insert(ctx, rowBuffer{cells: cells}.insertions(t, s.local))
}

// insertion is an INSERT with its arguments.
type insertion struct {
	insertShape
	args []cell
}

// insertShape identifies an INSERT's text.
type insertShape struct {
	table *Table
	rows  int
	// shared has a bit for each column that is bound once for all rows.
	shared uint32
	// implicitSeq leaves the first column to the database.
	implicitSeq bool
}

// insertions copies the rows into statements of a few fixed sizes.
func (b rowBuffer) insertions(t *Table, forSQLite bool) (batch []insertion) {
	cells, width := b.cells, len(t.columns)
	for _, rows := range []int{statementRows, 16, 4, 1} {
		for ; len(cells) >= rows*width; cells = cells[rows*width:] {
			if forSQLite && rows == statementRows {
				batch = append(batch, compactInsertion(t, cells[:rows*width], b.atEnd))
			} else {
				batch = append(batch, insertion{insertShape{table: t, rows: rows}, slices.Clone(cells[:rows*width])})
			}
		}
	}
	return batch
}

// compactInsertion spares SQLite much of its work on a row. A column with one value
// throughout is bound once, ahead of the others. Rows at the end of the table get
// their very seqs by default, and then need no search for their place.
func compactInsertion(t *Table, cells []cell, atEnd bool) insertion {
	width := len(t.columns)
	in := insertion{insertShape: insertShape{table: t, rows: len(cells) / width, implicitSeq: atEnd}}
	var varying []int
	for column, first := range cells[:width] {
		_, isBlob := first.([]byte)
		same := !isBlob
		for i := column + width; same && i < len(cells); i += width {
			same = cells[i] == first
		}
		if same {
			in.shared, in.args = in.shared|1<<column, append(in.args, first)
		} else if column > 0 || !atEnd {
			varying = append(varying, column)
		}
	}
	in.args = slices.Grow(in.args, in.rows*len(varying))
	for row := range slices.Chunk(cells, width) {
		for _, column := range varying {
			in.args = append(in.args, row[column])
		}
	}
	return in
}

func (s *session) insert(ctx context.Context, batch []insertion) error {
	for _, in := range batch {
		if s.inserts[in.insertShape] == "" {
			s.inserts[in.insertShape] = in.text()
		}
		if err := s.exec(ctx, s.inserts[in.insertShape], in.args...); err != nil {
			return err
		}
	}
	return nil
}

func (shape insertShape) text() string {
	var selected []string
	varying := 0
	for column := range shape.table.columns {
		switch {
		case column == 0 && shape.implicitSeq:
			selected = append(selected, "NULL")
		case shape.shared&(1<<column) != 0:
			selected = append(selected, "?")
		default:
			varying++
			selected = append(selected, "column"+strconv.Itoa(varying))
		}
	}
	row := "(?" + strings.Repeat(", ?", varying-1) + ")"
	source := "VALUES " + row + strings.Repeat(", "+row, shape.rows-1)
	if varying < len(selected) {
		source = "SELECT " + strings.Join(selected, ", ") + " FROM (" + source + ")"
	}
	return "INSERT INTO " + shape.table.name + " (" + strings.Join(shape.table.columns, ", ") + ") " + source
}
