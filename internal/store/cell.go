package store

import (
	"database/sql/driver"
	"math"
)

// A cell is a column's value as database/sql carries it: nil, int64, float64,
// string or []byte.
type cell = any

// CellKind says what a [RawCell] holds.
type CellKind uint8

// The kinds of cell.
const (
	NullCell CellKind = iota
	IntegerCell
	RealCell
	TextCell
	BlobCell
	// OtherCell is a value of a type that no ledger has.
	OtherCell
)

// RawCell is a column's value, in a form that takes no allocation.
type RawCell struct {
	Kind CellKind
	// Number is an integer, or the bits of a real number. It is 0 for the other kinds.
	Number int64
	// Bytes is a text or a blob. It may share a whole page's memory, so clone one that is kept for long.
	Bytes string
}

func integerCell(n int64) RawCell  { return RawCell{Kind: IntegerCell, Number: n} }
func realCell(x float64) RawCell   { return RawCell{Kind: RealCell, Number: int64(math.Float64bits(x))} }
func textCell(text string) RawCell { return RawCell{Kind: TextCell, Bytes: text} }
func blobCell(blob []byte) RawCell { return RawCell{Kind: BlobCell, Bytes: string(blob)} }

func rawCellOf(value driver.Value) RawCell {
	switch v := value.(type) {
	case nil:
		return RawCell{}
	case int64:
		return integerCell(v)
	case float64:
		return realCell(v)
	case string:
		return textCell(v)
	case []byte:
		return blobCell(v)
	}
	return RawCell{Kind: OtherCell}
}

// value is the reverse of [rawCellOf].
func (c *RawCell) value() cell {
	switch c.Kind {
	case IntegerCell:
		return c.Number
	case RealCell:
		return math.Float64frombits(uint64(c.Number))
	case TextCell:
		return c.Bytes
	case BlobCell:
		return append([]byte{}, c.Bytes...) // never nil, which a driver would store as NULL
	}
	return nil
}
