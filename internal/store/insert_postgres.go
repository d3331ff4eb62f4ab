package store

import (
	"context"
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/stdlib"
)

// arrayTypes has PostgreSQL's type for each kind of cell.
var arrayTypes = map[CellKind]struct {
	name string
	oid  uint32
}{
	IntegerCell: {"bigint", pgtype.Int8OID},
	RealCell:    {"float8", pgtype.Float8OID},
	TextCell:    {"text", pgtype.TextOID},
	BlobCell:    {"bytea", pgtype.ByteaOID},
}

// insertArrays sends any number of rows, laid end to end, to PostgreSQL in one statement. Each column goes as one array,
// since the server takes longer over a parameter for each value than over storing it. A column that is all NULL is left out.
func (s *session) insertArrays(ctx context.Context, t *Table, cells []RawCell) error {
	var names, selected []string
	var arrays [][]byte
	for column, name := range t.columns {
		kind, err := kindOfColumn(t, cells, column)
		if err != nil {
			return err
		}
		if kind == NullCell {
			continue
		}
		arrays = append(arrays, binaryArray(arrayTypes[kind].oid, cells[column:], len(t.columns)))
		names = append(names, name)
		selected = append(selected, fmt.Sprintf("unnest($%d::%s[])", len(arrays), arrayTypes[kind].name))
	}
	text := "INSERT INTO " + t.name + " (" + strings.Join(names, ", ") + ") SELECT " + strings.Join(selected, ", ")
	return s.conn.Raw(func(driverConn any) error {
		conn := driverConn.(*stdlib.Conn).Conn()
		statement, err := conn.Prepare(ctx, text, text) // which the driver does only once
		if err != nil {
			return err
		}
		allBinary := []int16{pgtype.BinaryFormatCode}
		_, err = conn.PgConn().ExecPrepared(ctx, statement.Name, arrays, allBinary, nil).Close()
		return err
	})
}

// kindOfColumn returns the one kind that a column's cells have where they are not NULL.
func kindOfColumn(t *Table, cells []RawCell, column int) (CellKind, error) {
	kind := NullCell
	for i := column; i < len(cells); i += len(t.columns) {
		switch found := cells[i].Kind; {
		case found == NullCell:
		case kind == NullCell:
			kind = found
		case found != kind:
			return kind, t.wrongType(t.columns[column])
		}
	}
	return kind, nil
}

// binaryArray encodes the first cell and each one a step further on, as PostgreSQL's array_recv reads them.
func binaryArray(elementType uint32, cells []RawCell, step int) []byte {
	const dimensions, mayHaveNulls, lowerBound, nullLength = 1, 1, 1, 0xffffffff
	elements := (len(cells) + step - 1) / step
	size := 20
	for i := 0; i < len(cells); i += step {
		size += 4 + max(8, len(cells[i].Bytes))
	}
	array := make([]byte, 0, size)
	for _, word := range []uint32{dimensions, mayHaveNulls, elementType, uint32(elements), lowerBound} {
		array = binary.BigEndian.AppendUint32(array, word)
	}
	for i := 0; i < len(cells); i += step {
		switch c := &cells[i]; c.Kind {
		case NullCell:
			array = binary.BigEndian.AppendUint32(array, nullLength)
		case IntegerCell, RealCell:
			array = binary.BigEndian.AppendUint32(array, 8)
			array = binary.BigEndian.AppendUint64(array, uint64(c.Number))
		default:
			array = binary.BigEndian.AppendUint32(array, uint32(len(c.Bytes)))
			array = append(array, c.Bytes...)
		}
	}
	return array
}
