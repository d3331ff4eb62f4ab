package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
)

// seqsPerPortfolio is how many of a ledger's seqs belong to each portfolio.
const seqsPerPortfolio = 1_000_000_000_000

// Ordinal returns a seq as users see it: 1 for a portfolio's first row.
func Ordinal(seq int64) int64 { return seq % seqsPerPortfolio }

// PortfolioOf returns the number of the portfolio that a seq belongs to.
func PortfolioOf(seq int64) int64 { return seq / seqsPerPortfolio }

// Portfolio is a product line with a chain of its own.
type Portfolio struct {
	Number int64
	Name   string
}

// Seq returns the seq of the portfolio's nth row in any ledger.
func (p Portfolio) Seq(ordinal int64) int64 { return p.Number*seqsPerPortfolio + ordinal }

// End returns the highest seq that the portfolio could use.
func (p Portfolio) End() int64 { return p.Seq(seqsPerPortfolio - 1) }

// Reader runs queries inside a transaction, one at a time. Parameters are
// written as ? on both engines.
type Reader struct {
	Portfolio Portfolio

	ctx     context.Context
	engine  engine
	session *session
	// flushWrites, if set, makes buffered writes visible before a query.
	flushWrites func() error
}

// View runs read on one snapshot of a portfolio. With an empty name it reads the whole registry.
func (db *DB) View(ctx context.Context, portfolio string, read func(*Reader) error) error {
	if err := db.attach(ctx, false); err != nil {
		return err
	}
	return db.readers.transact(ctx, db.engine.beginView, func(s *session) error {
		r := &Reader{ctx: ctx, engine: db.engine, session: s}
		if portfolio != "" {
			if err := r.bind(portfolio); err != nil {
				return err
			}
		}
		return read(r)
	})
}

func (r *Reader) bind(name string) error {
	found, err := r.Find(&r.Portfolio, "SELECT number, name FROM portfolios WHERE name = ?", name)
	if err != nil || found {
		return err
	}
	var names []string
	if err := r.Select(&names, "SELECT name FROM portfolios ORDER BY name"); err != nil {
		return err
	}
	if len(names) == 0 {
		return fault.NotFound("the registry is empty; start with `registry import`")
	}
	return fault.NotFound("there is no portfolio %q; choose one of %s with %s", name, strings.Join(names, ", "), fault.Named("portfolio", "Registry.Portfolio"))
}

// PlanWholeTables says that the transaction's remaining queries join whole tables. Their time then
// grows with the tables' size, even if they want only one row.
func (r *Reader) PlanWholeTables() error { return r.engine.planWholeTables(r.ctx, r.session) }

// OrdersTextByBytes reports whether the database compares text as Go does. PostgreSQL goes by its locale.
func (r *Reader) OrdersTextByBytes() bool { return r.session.local }

func (r *Reader) ready() error {
	if r.flushWrites == nil {
		return nil
	}
	return r.flushWrites()
}

// Get scans a query's first row into dest, a struct or a single value.
func (r *Reader) Get(dest any, query string, args ...any) error {
	if err := r.ready(); err != nil {
		return err
	}
	return r.session.get(r.ctx, dest, query, args...)
}

// Find is Get for a query that may have no row.
func (r *Reader) Find(dest any, query string, args ...any) (found bool, err error) {
	err = r.Get(dest, query, args...)
	if errors.Is(err, sql.ErrNoRows) {
		return false, nil
	}
	return err == nil, err
}

// Select scans all of a query's rows into dest, a pointer to a slice.
func (r *Reader) Select(dest any, query string, args ...any) error {
	if err := r.ready(); err != nil {
		return err
	}
	ctx, stmt, err := r.session.prepare(r.ctx, query)
	if err != nil {
		return err
	}
	return stmt.SelectContext(ctx, dest, args...)
}

// Rows hands a query's result to scan, which must not use the Reader meanwhile.
func (r *Reader) Rows(scan func(*sql.Rows) error, query string, args ...any) error {
	if err := r.ready(); err != nil {
		return err
	}
	ctx, stmt, err := r.session.prepare(r.ctx, query)
	if err != nil {
		return err
	}
	rows, err := stmt.QueryContext(ctx, args...)
	if err != nil {
		return err
	}
	return scanAll(rows, scan)
}

// Each scans each row of a query into the pointers in dest, then calls visit,
// which must not use the Reader.
func (r *Reader) Each(dest []any, visit func() error, query string, args ...any) error {
	return r.Rows(func(rows *sql.Rows) error {
		for rows.Next() {
			if err := rows.Scan(dest...); err != nil {
				return err
			}
			if err := visit(); err != nil {
				return err
			}
		}
		return nil
	}, query, args...)
}

// Stream is Each for millions of rows. It takes them straight from the driver, as
// nil, int64, float64, string or []byte, in a slice that it reuses.
func (r *Reader) Stream(visit func(row []driver.Value) error, query string, args ...int64) error {
	if err := r.ready(); err != nil {
		return err
	}
	named := make([]driver.NamedValue, len(args))
	for i, arg := range args {
		named[i] = driver.NamedValue{Ordinal: i + 1, Value: arg}
	}
	return r.session.conn.Raw(func(conn any) error {
		rows, err := conn.(driver.QueryerContext).QueryContext(r.ctx, r.session.conn.Rebind(query), named)
		if err != nil {
			return err
		}
		defer rows.Close()
		row := make([]driver.Value, len(rows.Columns()))
		for {
			err := rows.Next(row)
			if errors.Is(err, io.EOF) {
				return nil
			}
			if err != nil {
				return err
			}
			if err := visit(row); err != nil {
				return err
			}
		}
	})
}

// LastThrough is [Reader.Last] among the rows written up to an event. A ledger is in
// the order of its events and has no gaps, so a binary search needs no index.
func (r *Reader) LastThrough(t *Table, event int64) (int64, error) {
	high, err := r.Last(t)
	if err != nil {
		return 0, err
	}
	// The newest row is tried first, since it is usually the answer.
	for low, middle := r.Portfolio.Seq(0), high; low < high; middle = (low + high + 1) / 2 {
		var written int64
		if err := r.Get(&written, "SELECT event FROM "+t.name+" WHERE seq = ?", middle); err != nil {
			return 0, fmt.Errorf("reading %s row %d: %w", t.name, Ordinal(middle), err)
		}
		if written <= event {
			low = middle
		} else {
			high = middle - 1
		}
	}
	return high, nil
}

// Last returns the seq of the portfolio's newest row in a ledger, or Seq(0).
func (r *Reader) Last(t *Table) (int64, error) {
	if err := r.ready(); err != nil {
		return 0, err
	}
	return r.last(t)
}

func (r *Reader) last(t *Table) (int64, error) {
	seq := r.Portfolio.Seq(0)
	err := r.session.get(r.ctx, &seq, "SELECT seq FROM "+t.name+" WHERE seq BETWEEN ? AND ? ORDER BY seq DESC LIMIT 1",
		seq, r.Portfolio.End())
	if errors.Is(err, sql.ErrNoRows) {
		err = nil
	}
	return seq, err
}

func scanAll(rows *sql.Rows, scan func(*sql.Rows) error) error {
	defer rows.Close()
	if err := scan(rows); err != nil {
		return err
	}
	return rows.Err()
}

// List returns "?, ?, ..." and its arguments for an IN clause. The list is padded
// to a power of two, so that few distinct statements are ever prepared.
func List[T string | int64](values []T) (placeholders string, args []any) {
	size := 1
	for size < len(values) {
		size *= 2
	}
	args = make([]any, size)
	for i, value := range values {
		args[i] = value
	}
	return "?" + strings.Repeat(", ?", size-1), args
}
