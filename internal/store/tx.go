package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
)

// Tx is a write transaction on one portfolio, which it holds exclusively. Rows
// are appended first, then [Tx.Record] closes the event that covers them.
type Tx struct {
	Reader

	head     head
	hasher   hasher
	ledgers  []pendingLedger
	inserter inserter
	err      error // the first failure of an Append
}

// head is a portfolio's newest event.
type head struct {
	Seq        int64
	RecordedAt int64 `db:"recorded_at"`
	Hash       []byte
}

type pendingLedger struct {
	last     sql.NullInt64 // the newest seq, once known
	added    int64
	manifest manifestEntry
}

// grewInBulk reports whether the transaction has written at least 1,000 rows of
// the portfolio's ledger, and a third of it.
func (l pendingLedger) grewInBulk() bool { return l.added >= max(1000, Ordinal(l.last.Int64)/3) }

// Event says who did what, when and why.
type Event struct {
	Kind, Subject, Actor, Reason, Summary string
	At                                    time.Time
}

// Update runs write in a transaction on an existing portfolio. It returns nil
// only once the commit is durable.
func (db *DB) Update(ctx context.Context, portfolio string, write func(*Tx) error) error {
	return db.update(ctx, portfolio, false, write)
}

// Create is Update for a write that may be the first: it makes the registry and
// the portfolio where they are missing.
func (db *DB) Create(ctx context.Context, portfolio string, write func(*Tx) error) error {
	return db.update(ctx, portfolio, true, write)
}

func (db *DB) update(ctx context.Context, portfolio string, create bool, write func(*Tx) error) error {
	if err := db.attach(ctx, create); err != nil {
		return err
	}
	bulk := false
	err := db.writers.transact(ctx, db.engine.beginWrite, func(s *session) error {
		if err := db.engine.lock(ctx, s, "portfolio "+portfolio); err != nil {
			return err
		}
		tx := &Tx{Reader: Reader{ctx: ctx, engine: db.engine, session: s}, ledgers: make([]pendingLedger, len(ledgers))}
		tx.inserter = inserter{ctx: ctx, session: s, buffers: make([]rowBuffer, len(ledgers))}
		defer func() { _ = tx.inserter.wait() }() // the session must be idle before a rollback
		err := tx.bind(portfolio)
		if create && errors.Is(err, fault.ErrNotFound) {
			err = tx.createPortfolio(portfolio)
		}
		if err != nil {
			return err
		}
		if tx.head, err = tx.readHead(); err != nil {
			return err
		}
		tx.settle = tx.flush
		if err := write(tx); err != nil {
			return err
		}
		if tx.Pending() {
			return errors.New("rows were written without an audit event")
		}
		bulk = slices.ContainsFunc(tx.ledgers, pendingLedger.grewInBulk)
		return tx.flush()
	})
	if err == nil && bulk {
		db.engine.analyse(ctx, db.writers)
	}
	return err
}

func (tx *Tx) createPortfolio(name string) error {
	if err := tx.engine.lock(tx.ctx, tx.session, "portfolios"); err != nil {
		return err
	}
	if err := tx.Exec("INSERT INTO portfolios SELECT coalesce(max(number) + 1, 0), ? FROM portfolios", name); err != nil {
		return err
	}
	return tx.bind(name)
}

func (r *Reader) readHead() (head, error) {
	h := head{Seq: r.Portfolio.Seq(0)}
	found, err := r.Find(&h, "SELECT seq, recorded_at, hash FROM events WHERE seq BETWEEN ? AND ? ORDER BY seq DESC LIMIT 1",
		h.Seq, r.Portfolio.End())
	if !found {
		h.Hash = new(hasher).genesis(r.Portfolio)
	}
	return h, err
}

// Event returns the seq of the event that the next appended row will belong to.
func (tx *Tx) Event() int64 { return tx.head.Seq + 1 }

// Head returns the hash of the newest event. While it is the same, so is the portfolio.
func (tx *Tx) Head() string { return string(tx.head.Hash) }

// Append adds a row to a ledger and returns its seq. The values follow the
// table's own columns, each nil, int64, float64, string or []byte; any left off
// at the end are NULL. A failure surfaces in Err, in the next query and in Record.
func (tx *Tx) Append(t *Table, values ...any) int64 {
	pending := &tx.ledgers[t.order]
	if tx.err == nil && !pending.last.Valid {
		tx.err = tx.findEnd(t)
	}
	if tx.err == nil {
		tx.err = checkCells(t, values)
	}
	if tx.err != nil {
		return 0
	}
	pending.last.Int64++
	pending.added++
	row := tx.inserter.newRow(t)
	row[0], row[1], row[eventColumn] = pending.last.Int64, tx.Portfolio.Number, tx.Event()
	copy(row[eventColumn+1:], values)
	rowHash := tx.hasher.row(t, row)
	row[len(row)-1] = seal(rowHash)
	pending.manifest.add(rowHash)
	tx.err = tx.inserter.sendIfFull(t)
	return pending.last.Int64
}

// findEnd learns where the portfolio's rows in a ledger end.
func (tx *Tx) findEnd(t *Table) error {
	if err := tx.inserter.wait(); err != nil {
		return err
	}
	var last int64
	err := tx.session.get(tx.ctx, &last, "SELECT coalesce(max(seq), 0) FROM "+t.name)
	atEnd := tx.Portfolio.Seq(0) <= last && last <= tx.Portfolio.End()
	if err == nil && !atEnd {
		last, err = tx.last(t)
	}
	tx.inserter.buffers[t.order].atEnd, tx.ledgers[t.order].last = atEnd, sql.NullInt64{Int64: last, Valid: true}
	return err
}

// checkCells refuses what the database would not give back as it was hashed.
func checkCells(t *Table, values []cell) error {
	for i, value := range values {
		switch v := value.(type) {
		case nil, int64, string, []byte:
			continue
		case float64:
			if !math.IsNaN(v) && !math.IsInf(v, 0) {
				continue
			}
		}
		return fmt.Errorf("%s.%s cannot store %v (%[3]T)", t.name, t.columns[eventColumn+1+i], value)
	}
	return nil
}

// AppendApplicant adds an application under a fresh salt.
func (tx *Tx) AppendApplicant(at int64, weight float64, id, attributes string) int64 {
	salt := make([]byte, 16)
	_, _ = rand.Read(salt) // never fails
	return tx.Append(Applicants, at, weight, id, attributes, salt)
}

// Erase blanks an applicant's id and attributes, and keeps their salted digest so
// that the chain still verifies.
func (tx *Tx) Erase(applicant int64) error {
	rows, err := tx.page(Applicants, applicant, applicant)
	if err != nil {
		return err
	}
	if len(rows) == 0 {
		return fmt.Errorf("applicants has no row %d", applicant)
	}
	digest := tx.hasher.personal(rows[0])
	tx.Append(erasures, applicant, digest[:])
	return tx.Exec("UPDATE applicants SET id = NULL, attributes = NULL, salt = NULL WHERE seq = ?", applicant)
}

// Err returns the first failure of an Append so far.
func (tx *Tx) Err() error { return tx.err }

// Pending reports whether rows have been appended since the last Record.
func (tx *Tx) Pending() bool {
	for i := range tx.ledgers {
		if tx.ledgers[i].manifest.rows > 0 {
			return true
		}
	}
	return false
}

// Record chains an event over the rows appended since the last one.
func (tx *Tx) Record(e Event) error {
	var manifest []string
	for i, t := range ledgers {
		if entry := &tx.ledgers[i].manifest; entry.rows > 0 {
			manifest = append(manifest, entry.text(t))
			entry.rows = 0
		}
	}
	// A clock that was set back must not reorder the record.
	recordedAt := max(time.Now().UnixMicro(), tx.head.RecordedAt)
	row := []cell{tx.Event(), tx.Portfolio.Number, int64(hashFormat), e.Kind, e.Subject, e.Actor, e.Reason, e.Summary,
		e.At.UnixMicro(), recordedAt, strings.Join(manifest, " "), nil}
	tx.head = head{tx.Event(), recordedAt, tx.hasher.event(row, tx.head.Hash)}
	row[len(row)-1] = tx.head.Hash
	if err := tx.flush(); err != nil {
		return err
	}
	return insertRows(tx.ctx, tx.session, Events, row)
}

// Exec runs a statement on derived data, which lies outside the chain.
func (tx *Tx) Exec(statement string, args ...any) error {
	if err := tx.ready(); err != nil {
		return err
	}
	return tx.session.exec(tx.ctx, statement, args...)
}

func (tx *Tx) flush() error {
	if tx.err == nil {
		tx.err = tx.inserter.flush()
	}
	return tx.err
}
