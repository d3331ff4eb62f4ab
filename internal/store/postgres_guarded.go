package store

import (
	"context"
	"database/sql"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/scorebook/scorebook/internal/fault"
)

// guardedQuery relies on a cursor, which PostgreSQL declares for nothing but one
// SELECT, inside a read-only transaction.
func (e *postgresEngine) guardedQuery(ctx context.Context, readers *pool, query string, maxRows int, scan func(*sql.Rows) error) error {
	// One statement needs no snapshot of the transaction's, and takes its own after its locks.
	beginReadOnly := func(ctx context.Context, s *session) error {
		return begin(ctx, s, "BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY")
	}
	err := readers.transact(ctx, beginReadOnly, func(s *session) error {
		s.broken = true // the SQL may leave settings or locks on the connection
		if deadline, bounded := ctx.Deadline(); bounded {
			limit := strconv.FormatInt(max(1, time.Until(deadline).Milliseconds()+100), 10)
			if err := s.exec(ctx, "SELECT set_config('statement_timeout', ?, true), set_config('enable_seqscan', 'on', true)", limit); err != nil {
				return err
			}
		}
		// Unlike a script, a prepared statement cannot be several.
		declare, err := s.conn.PrepareContext(ctx, "DECLARE guarded NO SCROLL CURSOR FOR "+query)
		if err != nil {
			return err
		}
		defer declare.Close()
		if _, err := declare.ExecContext(ctx); err != nil {
			return err
		}
		rows, err := s.conn.QueryContext(ctx, fmt.Sprintf("FETCH %d FROM guarded", maxRows), pgx.QueryExecModeDescribeExec)
		if err != nil {
			return err
		}
		return scanAll(rows, scan)
	})
	// The classes: unsupported feature, cardinality, data, transaction state, syntax or access.
	for _, class := range []string{"0A", "21", "22", "25", "42"} {
		if strings.HasPrefix(postgresCode(err), class) {
			return fault.Invalid("%w; the SQL must be one SELECT", err)
		}
	}
	return err
}
