package store

import (
	"encoding/binary"
	"strconv"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/stdlib"
)

// scanBinaryRows takes PostgreSQL's rows as they come over the wire, without the driver's conversions.
func (r *Reader) scanBinaryRows(query string) CellScanner {
	query = r.session.conn.Rebind(query)
	return func(after, last int64, visit func([]RawCell) error) error {
		return r.session.conn.Raw(func(conn any) error {
			bounds := [][]byte{strconv.AppendInt(nil, after, 10), strconv.AppendInt(nil, last, 10)}
			allBinary := []int16{pgtype.BinaryFormatCode}
			result := conn.(*stdlib.Conn).Conn().PgConn().ExecParams(r.ctx, query, bounds, nil, nil, allBinary)
			defer result.Close()
			columns := result.FieldDescriptions()
			cells := make([]RawCell, len(columns))
			for result.NextRow() {
				for i, value := range result.Values() {
					cells[i].setBinary(columns[i].DataTypeOID, value)
				}
				if err := visit(cells); err != nil {
					return err
				}
			}
			_, err := result.Close()
			return err
		})
	}
}

func (c *RawCell) setBinary(dataType uint32, value []byte) {
	switch {
	case value == nil:
		*c = RawCell{}
	case dataType == pgtype.Int8OID && len(value) == 8:
		*c = RawCell{Kind: IntegerCell, Number: int64(binary.BigEndian.Uint64(value))}
	case dataType == pgtype.Float8OID && len(value) == 8:
		*c = RawCell{Kind: RealCell, Number: int64(binary.BigEndian.Uint64(value))}
	case dataType == pgtype.ByteaOID:
		*c = RawCell{Kind: BlobCell, Bytes: string(value)}
	case dataType != pgtype.TextOID:
		*c = RawCell{Kind: OtherCell}
	case c.Kind != TextCell || c.Bytes != string(value): // a text that the row before had too needs no copy
		*c = RawCell{Kind: TextCell, Bytes: string(value)}
	}
}
