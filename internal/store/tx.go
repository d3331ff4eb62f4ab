package store

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"database/sql"
	"errors"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
)

// Tx is a write transaction on one portfolio, which it holds exclusively. Rows
// are appended first, then [Tx.Record] closes the event that covers them.
type Tx struct {
	Reader

	db       *DB
	schema   Schema
	head     head
	hasher   hasher
	ledgers  []pendingLedger
	inserter inserter
	// salts has the random bytes that no row has taken yet.
	salts string
	err   error // the first failure of an Append
	// isPart is set if more of the same job is to come.
	isPart bool
	// indexAside is the definition of the index that [Tx.SetIndexAside] has dropped, or empty.
	indexAside string
}

type pendingLedger struct {
	last     sql.NullInt64 // the newest seq, once known
	added    int64
	manifest manifestEntry
	// These are set with the first row.
	encoder    *rowEncoder
	references []reference
}

// grewInBulk reports whether the transaction has written at least 1,000 rows of
// the portfolio's ledger, and a third of it.
func (l pendingLedger) grewInBulk() bool { return l.added >= max(1000, Ordinal(l.last.Int64)/3) }

// Update runs write in a transaction on an existing portfolio. It returns nil
// only once the commit is durable, and a refusal only once what was read is: see [DB.Acknowledge].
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
	isPart := false
	err := db.transactHolding(ctx, "portfolio "+portfolio, func(s *session) error {
		tx := &Tx{Reader: Reader{ctx: ctx, engine: db.engine, session: s}, db: db, schema: db.schema}
		tx.ledgers = make([]pendingLedger, len(db.schema.Ledgers))
		tx.inserter = newInserter(ctx, s, db.schema.Ledgers)
		defer tx.inserter.close()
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
		tx.flushWrites = tx.flush
		if err := write(tx); err != nil {
			return err
		}
		if tx.Pending() {
			return errors.New("rows were written without an audit event")
		}
		bulk = slices.ContainsFunc(tx.ledgers, pendingLedger.grewInBulk)
		isPart = tx.isPart
		if err := tx.flush(); err != nil {
			return err
		}
		return tx.restoreIndex()
	})
	if err == nil && isPart {
		db.engine.betweenParts(ctx)
	}
	db.shortage.note(err)
	if err == nil && bulk {
		db.engine.analyse(ctx, db.writers)
	}
	return err
}

// transactHolding runs a write transaction that holds a lock, and acknowledges its result.
func (db *DB) transactHolding(ctx context.Context, lock string, work func(*session) error) error {
	return db.inTurn(ctx, func(ctx context.Context, arrived func() error) error {
		err := db.writers.transact(ctx, db.engine.beginWrite, func(s *session) error {
			if err := db.engine.lock(ctx, s, lock); err != nil {
				return err
			}
			if err := arrived(); err != nil {
				return err
			}
			return work(s)
		})
		if err != nil {
			return db.Acknowledge(ctx, err)
		}
		return nil
	})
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

// append adds the row that a ledger's encoder holds.
func (tx *Tx) append(order int) int64 {
	if tx.err == nil {
		tx.err = tx.addRow(order)
	}
	if tx.err != nil {
		return 0
	}
	return tx.ledgers[order].last.Int64
}

func (tx *Tx) addRow(order int) (err error) {
	t, pending := tx.schema.Ledgers[order], &tx.ledgers[order]
	if pending.added == 0 {
		if err := tx.findEnd(order); err != nil {
			return err
		}
		if pending.references, err = tx.referencesOf(t); err != nil {
			return err
		}
	}
	row := tx.inserter.newRow(order)
	if err := pending.encoder.encode(row); err != nil {
		return err
	}
	if err := tx.checkReferences(t, pending.references, row); err != nil {
		return err
	}
	pending.last.Int64++
	pending.added++
	row[seqColumn] = integerCell(pending.last.Int64)
	row[portfolioColumn] = integerCell(tx.Portfolio.Number)
	row[eventColumn] = integerCell(tx.Event())
	var rowHash [sha256.Size]byte
	if t.salt == 0 {
		rowHash = tx.hasher.row(t, row, nil)
	} else {
		rowHash = tx.hashWithSalt(t, row)
	}
	row[len(row)-1] = integerCell(seal(rowHash))
	pending.manifest.add(rowHash)
	return tx.inserter.sendIfFull(order)
}

// hashWithSalt gives a row that has personal columns a fresh salt, and hashes it.
func (tx *Tx) hashWithSalt(t *Table, row []RawCell) [sha256.Size]byte {
	row[t.salt] = RawCell{Kind: BlobCell, Bytes: tx.newSalt()}
	personal := tx.hasher.personal(t, row)
	if t.digest != 0 {
		row[t.digest] = blobCell(personal[:])
	}
	return tx.hasher.row(t, row, personal[:])
}

func (tx *Tx) newSalt() string {
	const saltBytes, saltsPerDraw = 16, 32
	if tx.salts == "" {
		random := make([]byte, saltsPerDraw*saltBytes)
		_, _ = rand.Read(random) // never fails
		tx.salts = string(random)
	}
	salt := tx.salts[:saltBytes]
	tx.salts = tx.salts[saltBytes:]
	return salt
}

// findEnd learns where the portfolio's rows in a ledger end, unless that is known.
func (tx *Tx) findEnd(order int) error {
	if tx.ledgers[order].last.Valid {
		return nil
	}
	if err := tx.inserter.wait(); err != nil {
		return err
	}
	t := tx.schema.Ledgers[order]
	var last int64
	err := tx.session.get(tx.ctx, &last, "SELECT coalesce(max(seq), 0) FROM "+t.name)
	atEnd := tx.Portfolio.Seq(0) <= last && last <= tx.Portfolio.End()
	if err == nil && !atEnd {
		last, err = tx.last(t)
	}
	tx.inserter.buffers[order].atEnd = atEnd
	tx.ledgers[order].last = sql.NullInt64{Int64: last, Valid: true}
	return err
}

// ShouldTakeMore is for a job that writes in parts. It reports whether the next part should go into
// this transaction too. That is so only if it saves work, and keeps no other writer waiting.
func (tx *Tx) ShouldTakeMore() (bool, error) {
	if err := tx.flush(); err != nil {
		return false, err
	}
	tx.isPart = true
	return tx.engine.shouldTakeMore(tx.ctx, tx)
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
