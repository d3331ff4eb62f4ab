package store

import (
	"context"
	"database/sql"
	"fmt"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/scorebook/scorebook/internal/fault"
)

// maxGuardedValue bounds any one string or row that a user's SQL builds.
const maxGuardedValue = 16 << 20

func (e *sqliteEngine) guardedQuery(ctx context.Context, _ *pool, query string, maxRows int, scan func(*sql.Rows) error) error {
	// With _dqs=0, a misspelt "column" is an error. SQLite would otherwise take it for a string.
	db, err := e.open("mode=ro&_dqs=0")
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
