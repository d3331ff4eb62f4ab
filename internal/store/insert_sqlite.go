package store

import (
	"context"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/store/internal/direct"
)

// statementRows is the most rows that one INSERT carries to SQLite.
const statementRows = 128

// insertShape identifies an INSERT's text.
type insertShape struct {
	table *Table
	rows  int
	// Each has a bit for each column: shared for one that is bound once for all rows, and null for one that is NULL in all.
	shared, null uint64
	// implicitSeq leaves the first column to the database.
	implicitSeq bool
}

// addForSQLite copies rows into statements of a few fixed sizes.
func (all *insertions) addForSQLite(t *Table, rows rowBuffer) {
	cells, width := rows.cells, len(t.columns)
	for _, count := range []int{statementRows, 16, 4, 1} {
		for ; len(cells) >= count*width; cells = cells[count*width:] {
			shape := insertShape{table: t, rows: count}
			start := len(all.args)
			if count == statementRows {
				shape.implicitSeq = rows.atEnd
				all.args = shape.compact(all.args, cells[:count*width])
			} else {
				all.args = append(all.args, cells[:count*width]...)
			}
			all.statements = append(all.statements, insertion{shape, all.args[start:]})
		}
	}
}

// compact appends the arguments of some rows, and notes in the shape those that it leaves out. That saves SQLite work in
// two ways. A column that has one value in every row is bound once, ahead of the others, or not at all if the value is NULL.
// And rows that go at the end of the table leave out their seq: SQLite then assigns the same numbers, without searching for their place.
func (shape *insertShape) compact(args, cells []RawCell) []RawCell {
	width := len(shape.table.columns)
	varying := make([]int, 0, 64)
	for column, first := range cells[:width] {
		same := true
		for i := column + width; same && i < len(cells); i += width {
			same = cells[i] == first
		}
		switch {
		case same && first.Kind == NullCell:
			shape.null |= 1 << column
		case same:
			shape.shared |= 1 << column
			args = append(args, first)
		case column != seqColumn || !shape.implicitSeq:
			varying = append(varying, column)
		}
	}
	for row := range slices.Chunk(cells, width) {
		for _, column := range varying {
			args = append(args, row[column])
		}
	}
	return args
}

// text returns the statement from after its verb.
func (shape insertShape) text() string {
	var names, selected []string
	varying := 0
	for column, name := range shape.table.columns {
		switch {
		case column == seqColumn && shape.implicitSeq, shape.null&(1<<column) != 0:
			continue
		case shape.shared&(1<<column) != 0:
			selected = append(selected, "?")
		default:
			varying++
			selected = append(selected, "column"+strconv.Itoa(varying))
		}
		names = append(names, name)
	}
	row := "(?" + strings.Repeat(", ?", varying-1) + ")"
	source := "VALUES " + row + strings.Repeat(", "+row, shape.rows-1)
	if varying < len(selected) {
		source = "SELECT " + strings.Join(selected, ", ") + " FROM (" + source + ")"
	}
	return " INTO " + shape.table.name + " (" + strings.Join(names, ", ") + ") " + source
}

func (s *session) insertIntoSQLite(ctx context.Context, in insertion) error {
	if s.inserts[in.insertShape] == "" {
		s.inserts[in.insertShape] = s.insertVerb() + in.text()
	}
	return s.execCells(ctx, s.inserts[in.insertShape], in.args)
}

// insertVerb lets SQLite leave a failed statement half done, since the whole transaction is then rolled back.
// Otherwise it keeps a copy of each page that the statement changes, as it still does if the statement
// names seq. OR FAIL would pass on to the statements of a trigger, so it is used only while those are off.
func (s *session) insertVerb() string {
	if s.triggersOff {
		return "INSERT OR FAIL"
	}
	return "INSERT"
}

// execCells is [session.exec] for arguments that are not boxed.
func (s *session) execCells(ctx context.Context, statement string, args []RawCell) error {
	if s.direct == nil {
		values := make([]any, len(args))
		for i := range args {
			values[i] = args[i].value()
		}
		return s.exec(ctx, statement, values...)
	}
	return s.useDirectly(ctx, statement, func(prepared *direct.Statement) error {
		for i := range args {
			args[i].bindTo(prepared)
		}
		return prepared.Run(nil)
	})
}

func (c *RawCell) bindTo(statement *direct.Statement) {
	switch c.Kind {
	case IntegerCell:
		statement.BindInteger(c.Number)
	case RealCell:
		statement.BindReal(math.Float64frombits(uint64(c.Number)))
	case TextCell:
		statement.BindText(c.Bytes)
	case BlobCell:
		statement.BindBlob(c.Bytes)
	case NullCell:
		statement.BindNull()
	}
}
