package store

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash"
	"math"
)

// hashFormat numbers the hashed bytes, which docs/storage.md specifies. Each
// event stores it, and a released format never changes.
const hashFormat = 1

// A cell is a column's value as database/sql carries it: nil, int64, float64,
// string or []byte.
type cell = any

// appendCell encodes a cell as a tag and its content. No encoding is a prefix of
// another, so a sequence of cells has only one reading.
func appendCell(b []byte, c cell) []byte {
	switch v := c.(type) {
	case nil:
		return append(b, 'N')
	case int64:
		return binary.BigEndian.AppendUint64(append(b, 'I'), uint64(v))
	case float64:
		if v == 0 {
			v = 0 // SQLite does not keep the sign of a zero
		}
		return binary.BigEndian.AppendUint64(append(b, 'R'), math.Float64bits(v))
	case string:
		return appendSized(b, 'T', v)
	case []byte:
		return appendSized(b, 'B', v)
	default:
		// Only a column whose type was altered can yield this; no honest row hashes alike.
		return append(b, '?')
	}
}

func appendSized[T string | []byte](b []byte, tag byte, content T) []byte {
	return append(binary.BigEndian.AppendUint32(append(b, tag), uint32(len(content))), content...)
}

// hasher computes the chain's hashes in one reused buffer.
type hasher struct{ buffer []byte }

// sum hashes a label, cells, and optionally a digest as one more cell.
func (h *hasher) sum(label string, cells []cell, digest []byte) [sha256.Size]byte {
	b := appendSized(h.buffer[:0], 'T', label)
	for _, c := range cells {
		b = appendCell(b, c)
	}
	if digest != nil {
		b = appendSized(b, 'B', digest)
	}
	h.buffer = b
	return sha256.Sum256(b)
}

// personal digests an applicant's id, attributes and salt. Once the salt is
// erased, the digest confirms no guess at the other two.
func (h *hasher) personal(applicant []cell) [sha256.Size]byte {
	return h.sum("personal", applicant[personalColumn:personalColumn+3], nil)
}

// row hashes every column of a ledger row but its seal.
func (h *hasher) row(t *Table, cells []cell) [sha256.Size]byte {
	if t == Applicants {
		digest := h.personal(cells)
		return h.applicant(cells, digest[:])
	}
	return h.sum(t.name, cells[:len(t.columns)-1], nil)
}

func (h *hasher) applicant(cells []cell, personal []byte) [sha256.Size]byte {
	return h.sum(Applicants.name, cells[:personalColumn], personal)
}

// event hashes every column of an event but its hash, then the hash before it.
func (h *hasher) event(cells []cell, previous []byte) []byte {
	sum := h.sum(Events.name, cells[:len(Events.columns)-1], previous)
	return sum[:]
}

// genesis is the hash before a portfolio's first event.
func (h *hasher) genesis(p Portfolio) []byte {
	sum := h.sum("portfolios", []cell{p.Number, p.Name}, nil)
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
