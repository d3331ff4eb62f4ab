package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/scorebook/scorebook/internal/fault"
)

const (
	// applicationID marks a file as a registry: "Scbk".
	applicationID = 0x5363626b
	// maxLockWait is how long a write waits for other processes' writes.
	maxLockWait = 10 * time.Minute
	// maxScrubWait is how long a scrub waits for readers to let go of the log.
	maxScrubWait = 30 * time.Second
	// maxGuardedValue bounds any one string or row that a user's SQL builds.
	maxGuardedValue = 16 << 20
)

type sqliteEngine struct{ shown, path string }

func newSQLite(address string) (*sqliteEngine, error) {
	if scheme, _, isURL := strings.Cut(address, "://"); isURL || address == "" {
		return nil, fault.Invalid("--db takes a file's path or a postgres:// address, not %q", scheme)
	}
	path, err := filepath.Abs(address)
	return &sqliteEngine{shown: address, path: path}, err
}

func (e *sqliteEngine) String() string { return e.shown }
func (e *sqliteEngine) name() string   { return "sqlite" }

func (e *sqliteEngine) open(options string) (*sql.DB, error) {
	uri := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(e.path), "/"), RawQuery: options}
	return sql.Open("sqlite", uri.String())
}

// createPrivate makes an empty file that only its owner can read. SQLite gives
// the log the same mode. An existing file is never opened here, as closing it
// would drop this process's locks on it.
func createPrivate(path string) error {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	return file.Close()
}

func (e *sqliteEngine) connect(create bool) (readers, writers *pool, err error) {
	info, err := os.Stat(e.path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && !create:
		return nil, nil, errAbsent
	case errors.Is(err, fs.ErrNotExist):
		if err := createPrivate(e.path); err != nil && !errors.Is(err, fs.ErrExist) {
			return nil, nil, fault.Invalid("cannot create the registry: %w; check the folder in --db", err)
		}
	case err != nil:
		return nil, nil, err
	case !info.Mode().IsRegular():
		return nil, nil, foreignDatabase(e)
	}
	reading, err := e.open("mode=rw&_pragma=busy_timeout(60000)&_pragma=query_only(1)")
	if err != nil {
		return nil, nil, err
	}
	// The writer's timeout is short because whileBusy repeats it, and can be cancelled.
	writing, err := e.open("mode=rw&_pragma=busy_timeout(100)&_pragma=synchronous(FULL)&_pragma=foreign_keys(1)" +
		"&_pragma=page_size(8192)&_pragma=cache_size(-32768)&_pragma=temp_store(MEMORY)&_pragma=journal_size_limit(67108864)")
	if err != nil {
		return nil, nil, errors.Join(err, reading.Close())
	}
	return newPool(reading, "sqlite", max(4, runtime.GOMAXPROCS(0))), newPool(writing, "sqlite", 1), nil
}

func sqliteCode(err error) int {
	var failure *sqlite.Error
	if errors.As(err, &failure) {
		return failure.Code()
	}
	return 0
}

func (e *sqliteEngine) format(ctx context.Context, s *session) (int, error) {
	var header struct{ Application, Format, Objects int }
	err := s.get(ctx, &header, `SELECT application_id AS application, user_version AS format,
		(SELECT count(*) FROM sqlite_schema) AS objects FROM pragma_application_id, pragma_user_version`)
	empty := header.Application == 0 && header.Format == 0 && header.Objects == 0
	if sqliteCode(err) == sqlite3.SQLITE_NOTADB || err == nil && !empty && header.Application != applicationID {
		return 0, foreignDatabase(e)
	}
	return header.Format, err
}

func (e *sqliteEngine) setFormat(ctx context.Context, s *session, format int) error {
	return s.script(ctx, fmt.Sprintf("PRAGMA application_id = %d; PRAGMA user_version = %d", applicationID, format))
}

// whileBusy repeats a statement that other processes' locks can hold up.
func (e *sqliteEngine) whileBusy(ctx context.Context, s *session, statement string) error {
	deadline := time.Now().Add(maxLockWait)
	for {
		err := s.exec(ctx, statement)
		if sqliteCode(err)&0xff != sqlite3.SQLITE_BUSY {
			return err
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("another process has been writing to %s for %s; try again when it is done", e, maxLockWait)
		}
		time.Sleep(time.Millisecond)
	}
}

func (e *sqliteEngine) beginMigration(ctx context.Context, s *session) error {
	return e.beginWrite(ctx, s)
}

func (e *sqliteEngine) beginRead(ctx context.Context, s *session) error { return s.exec(ctx, "BEGIN") }

// beginWrite turns on the write-ahead log, which the file then remembers. That
// waits for a write, so that reading never converts another program's file or a backup.
func (e *sqliteEngine) beginWrite(ctx context.Context, s *session) error {
	if !s.logsAhead {
		if err := e.whileBusy(ctx, s, "PRAGMA journal_mode = WAL"); err != nil {
			return err
		}
		s.logsAhead = true
	}
	return e.whileBusy(ctx, s, "BEGIN IMMEDIATE")
}

// lock has nothing to do: an immediate transaction already holds the whole file.
func (e *sqliteEngine) lock(context.Context, *session, string) error { return nil }

func (e *sqliteEngine) isDuplicate(err error) bool {
	return sqliteCode(err) == sqlite3.SQLITE_CONSTRAINT_UNIQUE
}

// Without statistics, SQLite's planner goes by the indexes alone, which suits the schema.

func (e *sqliteEngine) planWholeTables(context.Context, *session) error { return nil }
func (e *sqliteEngine) analyse(context.Context, *pool)                  {}

// scrub rebuilds the file, since page splits leave copies of rows in places that
// secure_delete does not clear, and then empties the log.
func (e *sqliteEngine) scrub(ctx context.Context, s *session) error {
	s.broken = true // for its setting: the rebuilt copy may be too large for memory
	if err := s.exec(ctx, "PRAGMA temp_store = FILE"); err != nil {
		return err
	}
	if err := e.whileBusy(ctx, s, "VACUUM"); err != nil {
		return err
	}
	for deadline := time.Now().Add(maxScrubWait); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		var checkpoint struct{ Busy, Log, Checkpointed int }
		if err := s.get(ctx, &checkpoint, "PRAGMA wal_checkpoint(TRUNCATE)"); err != nil || checkpoint.Busy == 0 {
			return err
		}
	}
	return errors.New("a long read in another process is holding the write-ahead log")
}

// snapshot writes a consistent copy over the empty file at path.
func (e *sqliteEngine) snapshot(ctx context.Context, path string) error {
	source, err := e.open("mode=rw&_pragma=busy_timeout(60000)")
	if err != nil {
		return err
	}
	defer source.Close()
	_, err = source.ExecContext(ctx, "VACUUM INTO ?", path)
	return err
}

// dropLog takes a closed file out of write-ahead mode, in which even reading needs
// a folder that can be written.
func (e *sqliteEngine) dropLog(ctx context.Context) error {
	db, err := e.open("mode=rw")
	if err != nil {
		return err
	}
	_, err = db.ExecContext(ctx, "PRAGMA journal_mode = DELETE")
	return errors.Join(err, db.Close())
}

func (e *sqliteEngine) guardedQuery(ctx context.Context, _ *pool, query string, maxRows int, scan func(*sql.Rows) error) error {
	db, err := e.open("mode=ro&_pragma=busy_timeout(60000)")
	if err != nil {
		return err
	}
	defer db.Close()
	conn, err := db.Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	if _, err := sqlite.Limit(conn, sqlite3.SQLITE_LIMIT_LENGTH, maxGuardedValue); err != nil {
		return err
	}
	err = conn.Raw(func(driverConn any) error {
		return driverConn.(sqlite.AuthorizerRegisterer).RegisterAuthorizer(allowOnlyReading)
	})
	if err != nil {
		return err
	}
	err = queryAtOnce(ctx, conn, query, maxRows, scan)
	switch sqliteCode(err) {
	case sqlite3.SQLITE_AUTH:
		return errNotSelect
	case sqlite3.SQLITE_ERROR, sqlite3.SQLITE_TOOBIG, sqlite3.SQLITE_MISMATCH:
		return fault.Invalid("%w", err)
	}
	return err
}

// queryAtOnce does all of a query's work before its first row, because that is
// the only step that the driver interrupts when ctx ends.
func queryAtOnce(ctx context.Context, conn *sql.Conn, query string, maxRows int, scan func(*sql.Rows) error) error {
	// What compiles alone cannot close the brackets put around it below.
	alone, err := conn.PrepareContext(ctx, query)
	if err != nil {
		return err
	}
	_ = alone.Close()
	whole, err := conn.PrepareContext(ctx, fmt.Sprintf(
		"WITH guarded AS MATERIALIZED (SELECT * FROM (\n%s\n) LIMIT %d) SELECT * FROM guarded", query, maxRows))
	if err != nil {
		return errNotSelect
	}
	defer whole.Close()
	rows, err := whole.QueryContext(ctx)
	if err != nil {
		return err
	}
	return scanAll(rows, scan)
}

var errNotSelect = fault.Invalid("only one SELECT is allowed: the SQL cannot write, attach a file or change a setting")

func allowOnlyReading(action sqlite.AuthorizerActionCode, _, _, _, _ string) sqlite.AuthorizerReturnCode {
	switch action {
	case sqlite.AuthSelect, sqlite.AuthRead, sqlite.AuthFunction, sqlite.AuthRecursive:
		return sqlite.AuthorizerOK
	default:
		return sqlite.AuthorizerDeny
	}
}
