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
	"sync"
	"sync/atomic"
	"time"

	_ "modernc.org/sqlite" // the driver
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/store/internal/bytelock"
)

const (
	// applicationID marks a file as a registry: "Scbk".
	applicationID = 0x5363626b
	// maxLockWait is how long a write waits for other processes' writes.
	maxLockWait = 10 * time.Minute
	pageSize    = 8192
	// writerCacheKB holds one part of a file. A larger cache is slower, since its pages leave the processor's.
	writerCacheKB = 8192
)

type sqliteEngine struct {
	shown, path string
	log         *logKeeper  // nil until connected
	file        fs.FileInfo // as it was when connected
	// withoutLog is for a file that one writer fills before anyone reads it. A write-ahead log
	// would have the disk write all of it twice, and flush gigabytes at one commit.
	withoutLog bool

	// logFlushed is set once [sqliteEngine.confirm] has nothing left to do.
	logFlushed atomic.Bool

	mu    sync.Mutex
	locks *lockFile // nil until the first write
}

func newSQLite(address string) (*sqliteEngine, error) {
	if address == "" || otherAddress.MatchString(address) {
		// The address is not quoted, as it may hold a password.
		return nil, fault.Invalid("%s must be a file's path or a postgres:// address, as in postgres://USER@HOST/DATABASE", addressField)
	}
	path, err := filepath.Abs(address)
	return &sqliteEngine{shown: address, path: path}, err
}

func (e *sqliteEngine) String() string { return e.shown }
func (e *sqliteEngine) name() string   { return "sqlite" }
func (e *sqliteEngine) partRows() int  { return 4096 }

// everyConnection makes each flush reach the disk itself on macOS, whose plain fsync
// leaves data in the drive's cache. Other systems ignore fullfsync.
const everyConnection = "_pragma=busy_timeout(60000)&_pragma=synchronous(FULL)&_pragma=fullfsync(1)&_pragma=checkpoint_fullfsync(1)"

func (e *sqliteEngine) open(options string) (*sql.DB, error) {
	options += "&" + everyConnection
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
			return nil, nil, fault.Invalid("cannot create the registry: %w; check the folder in %s", err, addressField)
		}
	case err != nil:
		return nil, nil, err
	case !info.Mode().IsRegular():
		return nil, nil, foreignDatabase(e)
	}
	if e.file, err = os.Stat(e.path); err != nil {
		return nil, nil, err
	}
	reading, readingErr := e.open("mode=rw&_pragma=query_only(1)")
	copying, copyingErr := e.open("mode=rw&_pragma=query_only(1)")
	writing, writingErr := e.open(fmt.Sprintf("mode=rw&_pragma=page_size(%d)&_pragma=cache_size(-%d)"+
		"&_pragma=temp_store(MEMORY)&_pragma=secure_delete(1)&_pragma=wal_autocheckpoint(0)&_pragma=journal_size_limit(%d)", pageSize, writerCacheKB, keptLogBytes))
	if err := errors.Join(readingErr, copyingErr, writingErr); err != nil {
		return nil, nil, err
	}
	readers, writers = newReaderPool(reading, "sqlite", max(4, runtime.GOMAXPROCS(0))), newPool(writing, "sqlite", 1)
	e.log = startLogKeeper(e, newPool(copying, "sqlite", 1), writers)
	writers.commit = e.commit
	return readers, writers, nil
}

func (e *sqliteEngine) disconnect(readers, writers *pool) error {
	err := errors.Join(e.log.close(), readers.close(), writers.close())
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.locks != nil {
		err = errors.Join(err, e.locks.close())
		e.locks = nil
	}
	return err
}

// lockFile returns the lock file, and marks the registry as in use until it is closed.
// Only writers ask for it, so that reading a backup leaves nothing beside it.
func (e *sqliteEngine) lockFile() (*lockFile, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.locks != nil {
		return e.locks, nil
	}
	locks, err := openLockFile(e.path)
	if err != nil {
		return nil, err
	}
	marked, err := bytelock.Try(locks.file, inUseByte, bytelock.Shared)
	if err == nil && (!marked || !e.isStillInPlace()) {
		err = fault.Conflict("%s is being restored, or was replaced after it was opened; start again", e)
	}
	if err != nil {
		return nil, errors.Join(err, locks.close())
	}
	e.locks = locks
	return locks, nil
}

// isStillInPlace reports whether the path still leads to the file that was opened.
func (e *sqliteEngine) isStillInPlace() bool {
	now, err := os.Stat(e.path)
	return err == nil && os.SameFile(now, e.file)
}

// markInUse passes over a folder that cannot be written, from which a backup may still be served.
func (e *sqliteEngine) markInUse() error {
	if _, err := e.lockFile(); fault.OfRequest(err) {
		return err
	}
	return nil
}

func isDamage(err error) bool {
	code := sqliteCode(err) & 0xff
	return code == sqlite3.SQLITE_CORRUPT || code == sqlite3.SQLITE_NOTADB
}

func sqliteCode(err error) int {
	var failure interface{ Code() int } // the driver's error, or package direct's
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
	if err == nil && !empty && header.Application != applicationID {
		return 0, foreignDatabase(e)
	}
	return header.Format, err
}

func (e *sqliteEngine) setFormat(ctx context.Context, s *session, format int) error {
	return s.script(ctx, fmt.Sprintf("PRAGMA application_id = %d; PRAGMA user_version = %d", applicationID, format))
}

func (e *sqliteEngine) beginMigration(ctx context.Context, s *session) error {
	return e.beginWrite(ctx, s)
}

func (e *sqliteEngine) finishMigration(context.Context, *session) error { return nil }

func (e *sqliteEngine) beginRead(ctx context.Context, s *session) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return s.exec(context.Background(), "BEGIN") // which waits for nothing
}

func (e *sqliteEngine) beginView(ctx context.Context, s *session) error { return e.beginRead(ctx, s) }

// realPath follows any links, as SQLite does to place its log.
func (e *sqliteEngine) realPath() string {
	if target, err := filepath.EvalSymlinks(e.path); err == nil {
		return target
	}
	return e.path
}

func (e *sqliteEngine) exclusive(ctx context.Context, name string, work func(context.Context) error) error {
	locks, err := e.lockFile()
	if err != nil {
		return err
	}
	offset := byteOfName(name)
	if err := locks.acquire(ctx, offset, bytelock.Exclusive); err != nil {
		return err
	}
	defer locks.release(offset)
	return work(ctx)
}

func (e *sqliteEngine) isHeld(_ context.Context, _ *session, name string) (bool, error) {
	locks, err := e.lockFile()
	if err != nil {
		return false, err
	}
	return bytelock.AnyHeld(locks.file, byteOfName(name), byteOfName(name)+1)
}

// lock has nothing to do: an immediate transaction already holds the whole file.
func (e *sqliteEngine) lock(context.Context, *session, string) error { return nil }

// Without statistics, SQLite's planner goes by the indexes alone, which suits the schema.

func (e *sqliteEngine) planWholeTables(context.Context, *session) error { return nil }
func (e *sqliteEngine) analyse(context.Context, *pool)                  {}

// snapshot writes a consistent copy over the empty file at path.
func (e *sqliteEngine) snapshot(ctx context.Context, path string) error {
	source, err := e.open("mode=rw")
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
