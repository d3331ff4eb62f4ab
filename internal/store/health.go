package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/jackc/pgx/v5/pgconn"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/scorebook/scorebook/migrations"
)

// ErrUnavailable marks a database that cannot be reached, or cannot take a write for now.
var ErrUnavailable = errors.New("the database is not available")

// CheckWritable goes through the steps of a write on each portfolio, and stores nothing.
// So it fails when a write would: with no primary that takes writes, a lock that stays held,
// a missing privilege, a newer format, a disk without room for a decision, or no synchronous standby.
func (db *DB) CheckWritable(ctx context.Context) error {
	var portfolios []string
	err := db.View(Urgent(ctx), "", func(r *Reader) error { return r.Select(&portfolios, "SELECT name FROM portfolios") })
	if err != nil {
		return err
	}
	// Each lock is let go before the next is awaited, or one stuck portfolio would stop the others.
	for _, name := range portfolios {
		err := db.writers.transact(ctx, db.engine.beginWrite, func(s *session) error {
			if err := db.engine.lock(ctx, s, "portfolio "+name); err != nil {
				return err
			}
			return errRollBack
		})
		if !errors.Is(err, errRollBack) {
			return err
		}
	}
	if err := db.checkRoom(ctx); err != nil {
		return err
	}
	return db.writers.afterBegin(ctx, db.engine.beginWrite, func(s *session) error {
		s.broken = true // unless it gets to the commit
		format, err := db.engine.format(ctx, s)
		if err != nil {
			return err
		}
		if format != migrations.Latest() {
			return fmt.Errorf("%w: it has format %d, and this build writes format %d", ErrUnavailable, format, migrations.Latest())
		}
		if err := db.engine.writeNothing(ctx, s); err != nil {
			return err
		}
		// Unlike a real commit, this one may be cut short by ctx.
		s.broken = false
		if err := db.writers.commit(ctx, s, 0); err != nil {
			s.broken = true
			return err
		}
		return nil
	})
}

// roomBytes is more than one commit of decisions adds to the files.
const roomBytes = 256 << 10

// shortage remembers that a write failed for want of room, until one succeeds.
type shortage struct{ atomic.Bool }

func (s *shortage) note(result error) {
	if result == nil || postgresCode(result) == diskFull {
		s.Store(result != nil)
	}
}

// checkRoom writes a bulky row to the files, and rolls it back. A nearly full disk refuses
// a decision long before it refuses the one page that a commit of nothing needs.
//
// SQLite's next commit uses the same room in the log, so there the check costs none. PostgreSQL
// keeps the row until a vacuum, so there it is made only after a write has found the disk full.
func (db *DB) checkRoom(ctx context.Context) error {
	if db.engine.name() == "postgres" && !db.shortage.Load() {
		return nil
	}
	filler := make([]byte, roomBytes)
	_, _ = rand.Read(filler) // never fails, and cannot be compressed
	err := db.writers.transact(ctx, db.engine.beginWrite, func(s *session) error {
		err := s.exec(ctx, `INSERT INTO events (seq, portfolio, format, kind, subject, actor, reason, summary, at, recorded_at, manifest, hash)
			SELECT -1, number, ?, '', '', '', '', '', 0, 0, '', ? FROM portfolios LIMIT 1`, hashFormat, filler)
		if err != nil {
			return err
		}
		if s.direct == nil {
			return errRollBack
		}
		if err := s.conn.Raw(func(any) error { return s.direct.FlushCache() }); err != nil {
			return fmt.Errorf("%w: %w", ErrUnavailable, err)
		}
		return errRollBack
	})
	if !errors.Is(err, errRollBack) {
		return err
	}
	db.shortage.note(nil)
	return nil
}

// errRollBack ends a transaction that did all it was meant to.
var errRollBack = errors.New("rolled back on purpose")

// Diagnose names a failure in words that hold no data, for a log, and reports
// whether it is an outage that may pass.
func Diagnose(err error) (cause string, passing bool) {
	passing = errors.Is(err, ErrUnavailable)
	if code := postgresCode(err); code != "" {
		// The classes: connection, read-only standby, idle too long, rollback, resources, lock, operator, system.
		classes := []string{"08", readOnlyTransaction, "25P03", "40", "53", lockNotAvailable, "57", "58"}
		return "postgres " + code, passing || slices.ContainsFunc(classes, func(class string) bool { return strings.HasPrefix(code, class) })
	}
	if code := sqliteCode(err); code != 0 {
		codes := []int{sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL, sqlite3.SQLITE_CANTOPEN}
		return "sqlite " + strconv.Itoa(code), slices.Contains(codes, code&0xff)
	}
	if errors.Is(err, errUnconfirmed) {
		return "commit not confirmed", true
	}
	_, network := errors.AsType[net.Error](err)
	lost := []error{driver.ErrBadConn, sql.ErrConnDone, pgconn.ErrConnClosed, io.EOF, io.ErrUnexpectedEOF}
	if passing || network || slices.ContainsFunc(lost, func(target error) bool { return errors.Is(err, target) }) {
		return "database connection", true
	}
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return fmt.Sprintf("%T", err), false
}
