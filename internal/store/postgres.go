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
const (
	postgresReaders    = 8
	postgresWriters    = 4
	postgresConfirmers = 2
	postgresHolders    = 16
)

// maxBeginTime bounds BEGIN, which waits for nothing but the connection.
const maxBeginTime = 3 * time.Second

type postgresEngine struct {
	schema  Schema
	config  *pgx.ConnConfig
	cluster *cluster
	// holdPersonal is the statement that keeps the tables with personal data from being replaced.
	holdPersonal string
	// holders has a connection for each lock of [DB.Exclusive] that is held or awaited.
	holders *pool
	// confirmers has the connections of [postgresEngine.confirm].
	confirmers *pool
}

func newPostgres(address string, schema Schema) (*postgresEngine, error) {
	config, err := parsePostgres(address)
	if err != nil {
		return nil, err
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

// PostgreSQL logs a change to a page and not the page, so parts gain nothing by sharing a commit.

func (e *postgresEngine) shouldTakeMore(context.Context, *Tx) (bool, error) {
	return false, nil
}
func (e *postgresEngine) betweenParts(context.Context) {}

func (e *postgresEngine) connect(bool) (readers, writers *pool, err error) {
	readers = newReaderPool(sql.OpenDB(connector{cluster: e.cluster}), "pgx", postgresReaders)
	writers = newPool(sql.OpenDB(connector{cluster: e.cluster, writes: true}), "pgx", postgresWriters)
	e.holders = newPool(sql.OpenDB(connector{cluster: e.cluster, writes: true}), "pgx", postgresHolders)
	e.confirmers = newPool(sql.OpenDB(connector{cluster: e.cluster, writes: true}), "pgx", postgresConfirmers)
	writers.commit = e.commit
	return readers, writers, nil
}

func (e *postgresEngine) disconnect(readers, writers *pool) error {
	return errors.Join(readers.close(), writers.close(), e.holders.close(), e.confirmers.close())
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
	format, err := e.format(ctx, s)
	if err != nil {
		return err
	}
	if format == 0 {
		err = e.refuseOtherEncoding(s)
	} else {
		err = e.lockPortfolios(ctx, s)
	}
	if err != nil {
		return err
	}
	return s.script(ctx, noteBeforeUpgrade)
}

// refuseOtherEncoding keeps a new registry out of a database that cannot hold every text as it is hashed.
func (e *postgresEngine) refuseOtherEncoding(s *session) error {
	encoding := s.link.conn.PgConn().ParameterStatus("server_encoding")
	if encoding == utf8Encoding {
		return nil
	}
	return fault.Invalid("%s has the encoding %s, and a registry needs UTF-8; "+
		"use a database made with CREATE DATABASE ... ENCODING 'UTF8' TEMPLATE template0", e, encoding)
}

// lockPortfolios holds back any server of the older release that was left running. Its
// writes take the tables in another order than a migration does, and the two would deadlock.
func (e *postgresEngine) lockPortfolios(ctx context.Context, s *session) error {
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

// isHeld takes the lock for the rest of the transaction if it is free, in a mode that other askers share.
func (e *postgresEngine) isHeld(ctx context.Context, s *session, name string) (held bool, err error) {
	err = s.get(ctx, &held, "SELECT NOT pg_try_advisory_xact_lock_shared("+advisoryKey+")", "job "+name)
	return held, err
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
	diskFull              = "53100"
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
		// Statistics can be made again, so their commit waits for no standby.
		tables := strings.Join(e.schema.tableNames(), ", ")
		err := s.script(ctx, "BEGIN; SET LOCAL synchronous_commit = local; ANALYZE (SKIP_LOCKED) "+tables+"; COMMIT")
		s.broken = err != nil
		return err
	})
}
