package store

import (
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

	"github.com/scorebook/scorebook/internal/fault"
)

// A process holds at most this many connections of each sort, besides its [spareReaders].
const postgresReaders, postgresWriters, postgresHolders = 8, 4, 16

const (
	// maxBeginTime bounds BEGIN, which waits for nothing but the connection.
	maxBeginTime = 3 * time.Second
	// maxCommitTime bounds COMMIT, which may wait for a synchronous standby that is gone.
	// A long transaction gets its own duration on top, as the standby has more to take in.
	maxCommitTime = 8 * time.Second
)

type postgresEngine struct {
	schema  Schema
	config  *pgx.ConnConfig
	cluster *cluster
	// holdPersonal is the statement that keeps the tables with personal data from being replaced.
	holdPersonal string
	// holders has a connection for each lock of [DB.Exclusive] that is held or awaited.
	holders *pool
}

func newPostgres(address string, schema Schema) (*postgresEngine, error) {
	config, err := pgx.ParseConfig(address)
	// An unescaped "/" in a password moves the rest of it into the database's name.
	if err != nil || strings.Contains(config.Database, "@") {
		// The parser's message is dropped, as it may quote the password.
		return nil, fault.Invalid("the PostgreSQL address cannot be read; write postgres://USER:PASSWORD@HOST:PORT/DATABASE, " +
			"percent-encoding any punctuation in the password")
	}
	var personal []string
	for _, t := range schema.personal() {
		personal = append(personal, t.name)
	}
	return &postgresEngine{config: config, cluster: newCluster(config), schema: schema,
		holdPersonal: "LOCK " + strings.Join(personal, ", ") + " IN ACCESS SHARE MODE"}, nil
}

func (e *postgresEngine) String() string {
	host := net.JoinHostPort(e.config.Host, strconv.Itoa(int(e.config.Port)))
	return fmt.Sprintf("postgres://%s@%s/%s", e.config.User, host, e.config.Database)
}

func (e *postgresEngine) name() string { return "postgres" }

// partRows is a quarter of SQLite's, since a row takes about four times as long to store.
func (e *postgresEngine) partRows() int { return 1024 }

func (e *postgresEngine) connect(bool) (readers, writers *pool, err error) {
	readers = newReaderPool(sql.OpenDB(connector{cluster: e.cluster}), "pgx", postgresReaders)
	writers = newPool(sql.OpenDB(connector{cluster: e.cluster, writes: true}), "pgx", postgresWriters)
	e.holders = newPool(sql.OpenDB(connector{cluster: e.cluster, writes: true}), "pgx", postgresHolders)
	writers.commit = e.commit
	return readers, writers, nil
}

func (e *postgresEngine) disconnect(readers, writers *pool) error {
	return errors.Join(readers.close(), writers.close(), e.holders.close())
}

// markInUse has nothing to do, since only an empty database is restored to.
func (e *postgresEngine) markInUse() error { return nil }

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
	if err := e.lock(ctx, s, "schema"); err != nil {
		return err
	}
	if err := e.lockPortfolios(ctx, s); err != nil {
		return err
	}
	return s.script(ctx, noteBeforeUpgrade)
}

// lockPortfolios holds back any server of the older release that was left running. Its
// writes take the tables in another order than a migration does, and the two would deadlock.
func (e *postgresEngine) lockPortfolios(ctx context.Context, s *session) error {
	format, err := e.format(ctx, s)
	if err != nil || format == 0 {
		return err
	}
	var names []string
	if err := s.conn.SelectContext(ctx, &names, "SELECT name FROM portfolios"); err != nil {
		return err
	}
	for _, name := range names {
		if err := e.lock(ctx, s, "portfolio "+name); err != nil {
			return err
		}
	}
	return nil
}

const beginSnapshot = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"

func (e *postgresEngine) beginRead(ctx context.Context, s *session) error {
	return begin(ctx, s, beginSnapshot)
}

// beginView holds the personal tables in place before it takes its snapshot. A scrub
// could otherwise replace one by a copy whose rows are newer than the snapshot, and so unseen.
func (e *postgresEngine) beginView(ctx context.Context, s *session) error {
	err := begin(ctx, s, beginSnapshot+"; "+e.holdPersonal+" NOWAIT")
	if postgresCode(err) != lockNotAvailable {
		return err
	}
	// Waiting is a step of its own, without the deadline of BEGIN.
	return s.script(ctx, "ROLLBACK; "+beginSnapshot+"; "+e.holdPersonal)
}

// beginWrite reads committed data, so that after waiting for a lock the
// transaction sees all that the lock's last holder wrote.
func (e *postgresEngine) beginWrite(ctx context.Context, s *session) error {
	return begin(ctx, s, "BEGIN ISOLATION LEVEL READ COMMITTED")
}

// begin starts a transaction. This is where a connection that died while idle fails.
func begin(ctx context.Context, s *session, statement string) error {
	bounded, cancel := context.WithTimeout(ctx, maxBeginTime)
	defer cancel()
	err := s.script(bounded, statement)
	if err == nil || ctx.Err() != nil || postgresCode(err) != "" && !s.link.conn.IsClosed() {
		return err
	}
	s.link.giveUp()
	if bounded.Err() != nil {
		return fmt.Errorf("%w: the server did not answer within %s", ErrUnavailable, maxBeginTime)
	}
	return err
}

var errUnconfirmed = fmt.Errorf("%w: the commit was not confirmed, so it may or may not stand; check the server and its synchronous standby",
	ErrUnavailable)

// logMessage writes a few bytes to the log and to no table. It needs no privilege.
const logMessage = "SELECT pg_logical_emit_message(true, 'scorebook', '')"

// commit returns nil only once a synchronous standby, if there is one, has all that the
// transaction wrote or read. PostgreSQL waits for the standby only after a write. But a
// transaction that wrote nothing may be answering a repeated request from an earlier
// commit that was never confirmed. So it writes a message, which follows that commit in the log.
func (e *postgresEngine) commit(ctx context.Context, s *session, worked time.Duration) error {
	bounded, cancel := context.WithTimeout(ctx, maxCommitTime+worked)
	defer cancel()
	err := s.script(bounded, logMessage+
		" WHERE txid_current_if_assigned() IS NULL AND current_setting('synchronous_standby_names') <> ''; COMMIT")
	if s.link.unconfirmed || err != nil && bounded.Err() != nil {
		return errUnconfirmed
	}
	return err
}

// writeNothing writes no rows to each table. That still needs the grants, a server that
// is not read-only, and tables that nobody has locked.
func (e *postgresEngine) writeNothing(ctx context.Context, s *session) error {
	var statements []string
	for _, table := range e.schema.tableNames() {
		statements = append(statements, "INSERT INTO "+table+" SELECT * FROM "+table+" WHERE false")
	}
	for _, table := range e.schema.Derived {
		statements = append(statements, "SELECT FROM "+table+" WHERE false FOR UPDATE")
	}
	err := s.script(ctx, strings.Join(append(statements, logMessage), "; "))
	if postgresCode(err) == insufficientPrivilege {
		return fmt.Errorf("%w: %w; repeat the grants", ErrUnavailable, err)
	}
	return s.link.failed(err)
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

// Some of PostgreSQL's error codes.
const (
	readOnlyTransaction   = "25006"
	unknownStatement      = "26000"
	deadlockDetected      = "40P01"
	insufficientPrivilege = "42501"
	duplicateStatement    = "42P05"
	lockNotAvailable      = "55P03"
	queryCanceled         = "57014"
)

func postgresCode(err error) string {
	var failure *pgconn.PgError
	if errors.As(err, &failure) {
		return failure.Code
	}
	return ""
}

// planWholeTables rules out nested loops where it can. They alone turn quadratic
// when the statistics understate a table.
func (e *postgresEngine) planWholeTables(ctx context.Context, s *session) error {
	return s.script(ctx, "SET LOCAL enable_nestloop = off; SET LOCAL enable_seqscan = on")
}

// analyse covers the small tables too, which autovacuum never reaches. It passes
// over any that is busy, or that the role does not own.
func (e *postgresEngine) analyse(ctx context.Context, writers *pool) {
	_ = writers.with(ctx, func(s *session) error {
		err := s.script(ctx, "ANALYZE (SKIP_LOCKED) "+strings.Join(e.schema.tableNames(), ", "))
		s.broken = err != nil
		return err
	})
}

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
