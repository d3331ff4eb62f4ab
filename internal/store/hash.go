package store

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash"
	"math"
)

// hashFormat numbers the way of hashing, which docs/reference/storage.md specifies. Each event
// stores it. A build neither verifies nor extends a chain with a number above its own.
// Formats 2 and 3 differ from format 1 only in covering added columns.
const hashFormat = 3

// appendCell encodes a cell as a tag and its content. No encoding is a prefix of
// another, so two different sequences of cells never encode alike.
func appendCell(b []byte, c *RawCell) []byte {
	switch c.Kind {
	case NullCell:
		return append(b, 'N')
	case IntegerCell:
		return binary.BigEndian.AppendUint64(append(b, 'I'), uint64(c.Number))
	case RealCell:
		if math.Float64frombits(uint64(c.Number)) == 0 {
			return binary.BigEndian.AppendUint64(append(b, 'R'), 0) // SQLite does not keep the sign of a zero
		}
		return binary.BigEndian.AppendUint64(append(b, 'R'), uint64(c.Number))
	case TextCell:
		return appendSized(b, 'T', c.Bytes)
	case BlobCell:
		return appendSized(b, 'B', c.Bytes)
	default:
		// Only a column whose type was altered can yield this; no row that the store wrote hashes alike.
		return append(b, '?')
	}
}

func appendSized[T string | []byte](b []byte, tag byte, content T) []byte {
	return append(binary.BigEndian.AppendUint32(append(b, tag), uint32(len(content))), content...)
}

// hasher computes the chain's hashes in one reused buffer.
type hasher struct{ buffer []byte }

// sum hashes a label, a row's original columns, a digest if there is one, and then
// the name and value of each added column that is not NULL. So a row keeps its hash
// when its table gains a column.
func (h *hasher) sum(label string, t *Table, set columnSet, row []RawCell, digest []byte) [sha256.Size]byte {
	b := appendSized(h.buffer[:0], 'T', label)
	for _, column := range set.original {
		b = appendCell(b, &row[column])
	}
	if digest != nil {
		b = appendSized(b, 'B', digest)
	}
	for _, column := range set.added {
		if row[column].Kind != NullCell {
			b = appendCell(appendSized(b, 'T', t.columns[column]), &row[column])
		}
	}
	h.buffer = b
	return sha256.Sum256(b)
}

// personal digests a row's personal columns with their salt. Once the salt is
// erased, the digest confirms no guess at the others.
func (h *hasher) personal(t *Table, row []RawCell) [sha256.Size]byte {
	return h.sum("personal", t, t.personal, row, nil)
}

// row hashes a ledger's row. Personal is the digest of its personal columns, or nil.
func (h *hasher) row(t *Table, row []RawCell, personal []byte) [sha256.Size]byte {
	return h.sum(t.name, t, t.public, row, personal)
}

// event hashes every column of an event but its hash, with the hash before it.
func (h *hasher) event(t *Table, row []RawCell, previous []byte) []byte {
	sum := h.sum(t.name, t, t.public, row, previous)
	return sum[:]
}

// genesis is the hash before a portfolio's first event.
func (h *hasher) genesis(p Portfolio) []byte {
	sum := h.sum("portfolios", nil, columnSet{original: []int{0, 1}}, []RawCell{integerCell(p.Number), textCell(p.Name)}, nil)
	return sum[:]
}

func seal(rowHash [sha256.Size]byte) int64 { return int64(binary.BigEndian.Uint64(rowHash[:])) }

// manifestEntry accumulates the rows that one event wrote to one table.
type manifestEntry struct {
	rows   int64
	digest hash.Hash
	next   [sha256.Size]byte // saves add an allocation
}

func (m *manifestEntry) add(rowHash [sha256.Size]byte) {
	if m.rows == 0 {
		m.digest = sha256.New()
	}
	m.rows++
	m.next = rowHash
	m.digest.Write(m.next[:])
}

func (m *manifestEntry) text(t *Table) string {
	return fmt.Sprintf("%s:%d:%x", t.name, m.rows, m.digest.Sum(nil))
}
