package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/scorebook/scorebook/migrations"
)

// ErrUnavailable marks a database that cannot be reached, or cannot take a write for now.
var ErrUnavailable = errors.New("the database is not available")

// CheckWritable goes through the steps of a write on each portfolio, and stores nothing.
// So it fails when a write would: with no primary that takes writes, a lock that stays held,
// a missing privilege, a newer format, a disk that takes nothing, or no synchronous standby.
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
	return db.writers.with(ctx, func(s *session) error {
		s.broken = true // unless it gets to the end
		if err := db.engine.beginWrite(ctx, s); err != nil {
			return err
		}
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
		err = db.writers.commit(ctx, s, 0)
		s.broken = err != nil
		return err
	})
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
