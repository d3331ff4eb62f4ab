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
	// batchRows is how many rows of one table are gathered before they are sent.
	batchRows = 8 * statementRows
)

// inserter buffers appended rows. Full batches are inserted in the background,
// so that parsing and hashing run beside the database's work.
type inserter struct {
	ctx      context.Context
	session  *session
	filling  batch
	spare    batch
	inFlight chan error // nil while the session is idle
}

// batch holds each ledger's rows end to end, in the order of ledgers.
type batch [][]cell

func (in *inserter) newRow(t *Table) []cell {
	if in.filling == nil {
		in.filling, in.spare = make(batch, len(ledgers)), make(batch, len(ledgers))
	}
	start := len(in.filling[t.order])
	in.filling[t.order] = append(in.filling[t.order], make([]cell, len(t.columns))...)
	return in.filling[t.order][start:]
}

func (in *inserter) sendIfFull(t *Table) error {
	// Waiting for one row more lets the rows that follow an applicant fill up too.
	if len(in.filling[t.order]) <= batchRows*len(t.columns) {
		return nil
	}
	if err := in.wait(); err != nil {
		return err
	}
	full, done := in.filling, make(chan error, 1)
	in.filling, in.spare, in.inFlight = in.spare, full, done
	go func() { done <- in.insert(full) }()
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
	return in.insert(in.filling)
}

func (in *inserter) insert(b batch) error {
	for i, cells := range b {
		if err := insertRows(in.ctx, in.session, ledgers[i], cells); err != nil {
			return err
		}
		b[i] = cells[:0]
	}
	return nil
}

// insertRows inserts rows laid end to end, in statements of a few fixed sizes.
func insertRows(ctx context.Context, s *session, t *Table, cells []cell) error {
	width := len(t.columns)
	for _, rows := range []int{statementRows, 16, 4, 1} {
		for ; len(cells) >= rows*width; cells = cells[rows*width:] {
			shape, args := insertShape{table: t, rows: rows}, cells[:rows*width]
			if s.local && rows == statementRows {
				shape.shared, args = shareColumns(args, width)
			}
			if err := s.exec(ctx, s.insertText(shape), args...); err != nil {
				return err
			}
		}
	}
	return nil
}

// insertShape identifies an INSERT statement.
type insertShape struct {
	table *Table
	rows  int
	// shared has a bit for each column that is bound once for all rows.
	shared uint32
}

// shareColumns finds the columns with one value throughout, and returns the
// arguments with those values first. Binding is most of what SQLite spends on a row.
func shareColumns(cells []cell, width int) (shared uint32, args []cell) {
	args = make([]cell, 0, len(cells))
	var varying []int
	for column, first := range cells[:width] {
		_, isBlob := first.([]byte)
		same := !isBlob
		for i := column + width; same && i < len(cells); i += width {
			same = cells[i] == first
		}
		if same {
			shared |= 1 << column
			args = append(args, first)
		} else {
			varying = append(varying, column)
		}
	}
	for row := range slices.Chunk(cells, width) {
		for _, column := range varying {
			args = append(args, row[column])
		}
	}
	return shared, args
}

func (s *session) insertText(shape insertShape) string {
	if text, built := s.inserts[shape]; built {
		return text
	}
	var selected []string
	varying := 0
	for column := range shape.table.columns {
		if shape.shared&(1<<column) != 0 {
			selected = append(selected, "?")
		} else {
			varying++
			selected = append(selected, "column"+strconv.Itoa(varying))
		}
	}
	row := "(?" + strings.Repeat(", ?", varying-1) + ")"
	source := "VALUES " + row + strings.Repeat(", "+row, shape.rows-1)
	if shape.shared != 0 {
		source = "SELECT " + strings.Join(selected, ", ") + " FROM (" + source + ")"
	}
	text := "INSERT INTO " + shape.table.name + " (" + strings.Join(shape.table.columns, ", ") + ") " + source
	s.inserts[shape] = text
	return text
}
