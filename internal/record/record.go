// Package record is what a registry stores, and all the SQL that reads and writes it.
//
// Each ledger has a file with its row type, whose tags declare its columns, and with
// its appends and queries. The package holds no rule of lending: those are in package
// registry, which calls it. The connections and the hash chain are in package store.
//
// A row counts unless its event is void: see [Timeline]. Queries return the rows
// that count, except where their comments say otherwise. Times are microseconds
// since 1970, in UTC.
package record

import (
	"context"
	"errors"

	"github.com/scorebook/scorebook/internal/store"
)

// Schema lists every table. A ledger comes after those that it refers to.
var Schema = store.Schema{
	Ledgers: []*store.Table{
		features.Table, imports.Table, applicants.Table, store.Erasures.Table, runs.Table, runMetrics.Table,
		modelVersions.Table, modelMarks.Table, aliasMoves.Table, settings.Table, rollouts.Table, rolloutStates.Table,
		weights.Table, decisions.Table, outcomes.Table, tokens.Table,
		batchParts.Table,
		retractions.Table,
		listings.Table,
		persons.Table,
		repeats.Table,
		redates.Table,
		addedAttributes.Table,
		proposals.Table,
		loanFacts.Table,
	},
	Derived: []string{"tally_cells", "tally_traffic", "tally_months", "void_events"},
}

// ErrDamaged reports rows that Scorebook cannot have written.
var ErrDamaged = errors.New("the stored rows contradict each other; run `registry audit verify`")

type (
	// Entry gives a row's seq and its event's.
	Entry = store.Entry
	// Event is a link of the audit chain.
	Event = store.Event
)

// Number returns a seq as users see it: 1 for a portfolio's first row.
func Number(seq int64) int64 { return store.Ordinal(seq) }

// DB is a registry's database, whose transactions work on records.
type DB struct{ *store.DB }

// Open is [store.Open] with this package's tables.
func Open(ctx context.Context, address string) (DB, error) {
	db, err := store.Open(ctx, address, Schema)
	return DB{db}, err
}

// Reader reads one snapshot of a portfolio.
type Reader struct {
	Portfolio store.Portfolio

	sql  *store.Reader
	void map[int64]bool // the void events, once read
}

// Writer is a write transaction on one portfolio. Rows are appended first, and then
// [Writer.Record] chains the event that covers them. An append returns no error: its
// failure surfaces in Err, in the next query and in Record.
type Writer struct {
	*Reader
	tx *store.Tx
}

// View runs read on one snapshot of a portfolio. With an empty name it reads the whole registry.
func (db DB) View(ctx context.Context, portfolio string, read func(*Reader) error) error {
	return db.DB.View(ctx, portfolio, func(r *store.Reader) error { return read(&Reader{Portfolio: r.Portfolio, sql: r}) })
}

// Update runs write on an existing portfolio, and returns nil once the commit is durable.
func (db DB) Update(ctx context.Context, portfolio string, write func(*Writer) error) error {
	return db.DB.Update(ctx, portfolio, func(tx *store.Tx) error { return write(newWriter(tx)) })
}

// Create is Update for a write that may be the portfolio's, or the registry's, first.
func (db DB) Create(ctx context.Context, portfolio string, write func(*Writer) error) error {
	return db.DB.Create(ctx, portfolio, func(tx *store.Tx) error { return write(newWriter(tx)) })
}

func newWriter(tx *store.Tx) *Writer {
	return &Writer{Reader: &Reader{Portfolio: tx.Portfolio, sql: &tx.Reader}, tx: tx}
}

// PortfolioNames returns the names of all portfolios, in order.
func (r *Reader) PortfolioNames() ([]string, error) {
	names := []string{}
	err := r.sql.Select(&names, "SELECT name FROM portfolios ORDER BY name")
	return names, err
}

// Record chains an event over the rows appended since the last one.
func (w *Writer) Record(e Event) error { return w.tx.Record(e) }

// NextEvent returns the seq of the event that the next appended row will belong to.
func (w *Writer) NextEvent() int64 { return w.tx.Event() }

// Head returns the hash of the newest event. While it is the same, so is the portfolio.
func (w *Writer) Head() string { return w.tx.Head() }

// Pending reports whether rows have been appended since the last Record.
func (w *Writer) Pending() bool { return w.tx.Pending() }

// Err returns the first failure of an append so far.
func (w *Writer) Err() error { return w.tx.Err() }

// Sizes counts what a portfolio holds.
type Sizes struct{ Applicants, Versions, Rollouts, Events int64 }

// Sizes returns the counts, in a time that does not grow with the portfolio.
func (r *Reader) Sizes() (s Sizes, err error) {
	for table, size := range map[*store.Table]*int64{modelVersions.Table: &s.Versions, rollouts.Table: &s.Rollouts, store.Events.Table: &s.Events} {
		last, err := r.sql.Last(table)
		if err != nil {
			return s, err
		}
		*size = Number(last)
	}
	spans, err := r.spansThatCount(applicants.Table)
	for _, span := range spans {
		s.Applicants += span.Len()
	}
	return s, err
}
