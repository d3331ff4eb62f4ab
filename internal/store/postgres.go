package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/scorebook/scorebook/internal/fault"
)

// A process holds at most this many connections of each sort.
const postgresReaders, postgresWriters, postgresHolders = 8, 4, 16

type postgresEngine struct {
	config *pgx.ConnConfig
	// holders has a connection for each lock of [DB.Exclusive] that is held or awaited.
	holders *pool
}

func newPostgres(address string) (*postgresEngine, error) {
	config, err := pgx.ParseConfig(address)
	// An unescaped "/" in a password moves the rest of it into the database's name.
	if err != nil || strings.Contains(config.Database, "@") {
		// The parser's message is dropped, as it may quote the password.
		return nil, fault.Invalid("the PostgreSQL address cannot be read; write postgres://USER:PASSWORD@HOST:PORT/DATABASE, " +
			"percent-encoding any punctuation in the password")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = 10 * time.Second
	}
	return &postgresEngine{config: config}, nil
}

func (e *postgresEngine) String() string {
	host := net.JoinHostPort(e.config.Host, strconv.Itoa(int(e.config.Port)))
	return fmt.Sprintf("postgres://%s@%s/%s", e.config.User, host, e.config.Database)
}

func (e *postgresEngine) name() string { return "postgres" }

func (e *postgresEngine) connect(bool) (readers, writers *pool, err error) {
	settings := stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
		// This ends the query of a killed process, and frees its locks. Not every server has it.
		_, _ = conn.Exec(ctx, "SET client_connection_check_interval = '1s'")
		_, err := conn.Exec(ctx, postgresSettings)
		return err
	})
	e.holders = newPool(stdlib.OpenDB(*e.config, settings), "pgx", postgresHolders)
	return newPool(stdlib.OpenDB(*e.config, settings), "pgx", postgresReaders),
		newPool(stdlib.OpenDB(*e.config, settings), "pgx", postgresWriters), nil
}

func (e *postgresEngine) disconnect(readers, writers *pool) error {
	return errors.Join(readers.close(), writers.close(), e.holders.close())
}

// postgresSettings keep commits durable whatever the server's default. They also
// hold the planner to the indexes: a ledger can grow a million rows inside one
// transaction, and a plan that scans it, made while it was empty, would be kept.
const postgresSettings = `SET enable_seqscan = off; SET jit = off;
	SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`

func (e *postgresEngine) format(ctx context.Context, s *session) (int, error) {
	var tables struct{ Every, Ours int }
	err := s.get(ctx, &tables, `SELECT count(*) AS every, count(*) FILTER (WHERE tablename = 'scorebook_format') AS ours
		FROM pg_tables WHERE schemaname = current_schema()`)
	if err != nil || tables.Every == 0 {
		return 0, err
	}
	if tables.Ours == 0 {
		return 0, foreignDatabase(e)
	}
	var format int
	err = s.get(ctx, &format, "SELECT max(format) FROM scorebook_format")
	return format, err
}

func (e *postgresEngine) setFormat(ctx context.Context, s *session, format int) error {
	if err := s.script(ctx, "CREATE TABLE IF NOT EXISTS scorebook_format (format BIGINT PRIMARY KEY)"); err != nil {
		return err
	}
	return s.exec(ctx, "INSERT INTO scorebook_format VALUES (?)", format)
}

func (e *postgresEngine) beginMigration(ctx context.Context, s *session) error {
	if err := e.beginWrite(ctx, s); err != nil {
		return err
	}
	return e.lock(ctx, s, "schema")
}

func (e *postgresEngine) beginRead(ctx context.Context, s *session) error {
	return s.exec(ctx, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
}

// beginWrite reads committed data, so that after waiting for a lock the
// transaction sees all that the lock's last holder wrote.
func (e *postgresEngine) beginWrite(ctx context.Context, s *session) error {
	return s.exec(ctx, "BEGIN ISOLATION LEVEL READ COMMITTED")
}

// advisoryKey turns a name into a lock's number, which differs between registries in one database.
const advisoryKey = "hashtextextended(current_schema() || ' scorebook ' || ?, 0)"

// lock is fair, since PostgreSQL grants a lock to its waiters in order.
func (e *postgresEngine) lock(ctx context.Context, s *session, name string) error {
	return s.exec(ctx, "SELECT pg_advisory_xact_lock("+advisoryKey+")", name)
}

// exclusive takes an advisory lock on a connection of its own, and checks every
// second that the connection is still there.
func (e *postgresEngine) exclusive(ctx context.Context, name string, work func(context.Context) error) error {
	return e.holders.with(ctx, func(s *session) error {
		s.broken = true // closing the connection frees the lock, whatever else fails
		if err := s.exec(ctx, "SELECT pg_advisory_lock("+advisoryKey+")", "job "+name); err != nil {
			return err
		}
		held, cancel := context.WithCancelCause(ctx)
		var watching sync.WaitGroup
		defer watching.Wait()
		defer cancel(nil)
		watching.Go(func() {
			if err := heartbeat(held, s); err != nil {
				cancel(fmt.Errorf("the connection that held the lock on %s was lost: %w", name, err))
			}
		})
		err := work(held)
		if err != nil && held.Err() != nil && ctx.Err() == nil {
			return context.Cause(held)
		}
		return err
	})
}

// heartbeat returns nil when ctx ends, or an error once the session has failed.
func heartbeat(ctx context.Context, s *session) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(time.Second):
		}
		if err := s.exec(ctx, "SELECT 1"); err != nil && ctx.Err() == nil {
			return err
		}
	}
}

func postgresCode(err error) string {
	var failure *pgconn.PgError
	if errors.As(err, &failure) {
		return failure.Code
	}
	return ""
}

func (e *postgresEngine) isDuplicate(err error) bool { return postgresCode(err) == "23505" }

// planWholeTables rules out nested loops where it can. They alone turn quadratic
// when the statistics understate a table.
func (e *postgresEngine) planWholeTables(ctx context.Context, s *session) error {
	return s.script(ctx, "SET LOCAL enable_nestloop = off; SET LOCAL enable_seqscan = on")
}

// analyse covers the small tables too, which autovacuum never reaches. It passes
// over any that is busy, or that the role does not own.
func (e *postgresEngine) analyse(ctx context.Context, writers *pool) {
	var names []string
	for _, t := range everyTable {
		names = append(names, t.name)
	}
	_ = writers.with(ctx, func(s *session) error {
		err := s.script(ctx, "ANALYZE (SKIP_LOCKED) "+strings.Join(names, ", "))
		s.broken = err != nil
		return err
	})
}

// scrub also renews the planner's statistics, which hold sample values.
func (e *postgresEngine) scrub(ctx context.Context, s *session) error {
	// For anyone else, VACUUM would skip the table and still succeed.
	var owns bool
	if err := s.get(ctx, &owns, "SELECT pg_has_role(relowner, 'USAGE') FROM pg_class WHERE oid = 'applicants'::regclass"); err != nil || !owns {
		return cmp.Or(err, fmt.Errorf("the role %s does not own the tables, and only their owner can rewrite them", e.config.User))
	}
	return s.script(ctx, "VACUUM (FULL, ANALYZE) applicants")
}

// guardedQuery relies on a cursor, which PostgreSQL declares for nothing but one
// SELECT, inside a read-only transaction.
func (e *postgresEngine) guardedQuery(ctx context.Context, readers *pool, query string, maxRows int, scan func(*sql.Rows) error) error {
	err := readers.transact(ctx, e.beginRead, func(s *session) error {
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
