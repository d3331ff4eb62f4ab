package store

import (
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
)

// EventKind says what an event did. Package record lists the kinds.
type EventKind string

// Event is a link of a portfolio's chain. It says who did what, when and why, and
// its manifest proves the rows that were written with it.
type Event struct {
	// Format is the [hashFormat] of the event and of its rows.
	Format  int64     `db:"format"`
	Kind    EventKind `db:"kind"`
	Subject string    `db:"subject"`
	Actor   string    `db:"actor"`
	Reason  string    `db:"reason"`
	Summary string    `db:"summary"`
	// At is the business time and RecordedAt the time of writing, in microseconds since 1970.
	At         int64  `db:"at"`
	RecordedAt int64  `db:"recorded_at"`
	Manifest   string `db:"manifest"`
	// Change is what was done to a rollout, without the weights that it left.
	Change string `db:"change,format=3"`
	// AskedAt is the business time that was asked for, if the write took effect on another day.
	AskedAt int64 `db:"asked_at,format=3"`
	// Proposal is the seq of the event that proposed the change which this one approves or rejects.
	Proposal int64 `db:"proposal,format=3"`
	// These two belong last: see declareEvents.
	Hash []byte `db:"hash"`
	Seq  int64  `db:"seq"`
}

// Events is the chain itself. Only [Tx.Record] writes to it.
var Events = declareEvents()

// declareEvents is [Declare] for the one table that has no event column, and a
// whole hash in place of a seal.
func declareEvents() Ledger[Event] {
	t := &Table{name: "events", columns: []string{"seq", "portfolio"}}
	t.public.original = []int{seqColumn, portfolioColumn}
	for f := range reflect.TypeFor[Event]().Fields() {
		column := seqColumn
		name, _, added := strings.Cut(f.Tag.Get("db"), ",format=")
		switch name {
		case "seq":
		case "hash":
			column, t.columns = len(t.columns), append(t.columns, name)
		default:
			column = t.addColumn(name, &t.public, added)
		}
		t.fields = append(t.fields, field{column: column, index: f.Index, omitZero: added})
	}
	return Ledger[Event]{t}
}

var formatColumn = slices.Index(Events.columns, "format")

// head is a portfolio's newest event.
type head struct {
	Seq, Format int64
	RecordedAt  int64 `db:"recorded_at"`
	Hash        []byte
}

func (r *Reader) readHead() (head, error) {
	h := head{Seq: r.Portfolio.Seq(0), Format: hashFormat}
	found, err := r.Find(&h, "SELECT seq, format, recorded_at, hash FROM events WHERE seq BETWEEN ? AND ? ORDER BY seq DESC LIMIT 1",
		h.Seq, r.Portfolio.End())
	if err != nil {
		return h, err
	}
	if !found {
		h.Hash = new(hasher).genesis(r.Portfolio)
	}
	if h.Format > hashFormat {
		return h, fault.Conflict("portfolio %s was last written by a newer Scorebook; upgrade this one. Nothing was written", r.Portfolio.Name)
	}
	return h, nil
}

// Event returns the seq of the event that the next appended row will belong to.
func (tx *Tx) Event() int64 { return tx.head.Seq + 1 }

// Head returns the hash of the newest event. While it is the same, so is the portfolio.
func (tx *Tx) Head() string { return string(tx.head.Hash) }

// Record chains an event over the rows appended since the last one. The caller
// gives its kind, subject, actor, reason, summary and business time.
func (tx *Tx) Record(e Event) error {
	var manifest []string
	for i, t := range tx.schema.Ledgers {
		if entry := &tx.ledgers[i].manifest; entry.rows > 0 {
			manifest = append(manifest, entry.text(t))
			entry.rows = 0
		}
	}
	e.Seq, e.Format, e.Manifest = tx.Event(), hashFormat, strings.Join(manifest, " ")
	// A clock that was set back must not reorder the record.
	e.RecordedAt = max(time.Now().UnixMicro(), tx.head.RecordedAt)
	row := make([]RawCell, len(Events.columns))
	row[portfolioColumn] = integerCell(tx.Portfolio.Number)
	if err := newRowEncoder(Events.Table, &e).encode(row); err != nil {
		return err
	}
	hash := tx.hasher.event(Events.Table, row, tx.head.Hash)
	tx.head = head{Seq: e.Seq, Format: e.Format, RecordedAt: e.RecordedAt, Hash: hash}
	row[len(row)-1] = blobCell(hash)
	if err := tx.flush(); err != nil {
		return err
	}
	return insertRows(tx.ctx, tx.session, Events.Table, row)
}
