// Package direct calls SQLite's own interface on a connection that the driver has opened.
//
// It serves the settings that the driver does not offer, and the two statements that run for millions of rows:
// inserting them and reading their pages. For those, database/sql and the driver box, copy and allocate each value.
//
// Nothing here is safe for concurrent use, nor while the driver is using the same connection.
package direct

import (
	"fmt"
	"reflect"

	"modernc.org/libc"
	sqlite3 "modernc.org/sqlite/lib"
)

// Conn is a connection to SQLite.
type Conn struct {
	thread *libc.TLS
	handle uintptr
	// bound holds the texts and blobs that are bound to the statement in progress.
	bound arena
}

// Of returns the connection under one of the driver's. It returns nil with
// a version of the driver that keeps its handle elsewhere.
func Of(driverConn any) *Conn {
	handle := reflect.Indirect(reflect.ValueOf(driverConn)).FieldByName("db")
	if handle.Kind() != reflect.Uintptr {
		return nil
	}
	return &Conn{thread: libc.NewTLS(), handle: uintptr(handle.Uint())}
}

// Release frees what the Conn holds. Close its statements first, and the driver's connection afterwards.
func (c *Conn) Release() {
	c.bound.free(c.thread)
	c.thread.Close()
}

// Error is a failure that SQLite reported.
type Error struct {
	code    int32
	message string
}

func (e *Error) Error() string { return e.message }

// Code returns the extended result code, as the driver's errors do.
func (e *Error) Code() int { return int(e.code) }

// check words a failure as the driver does. It returns nil for SQLITE_OK.
func (c *Conn) check(code int32) error {
	if code == sqlite3.SQLITE_OK {
		return nil
	}
	message := libc.GoString(sqlite3.Xsqlite3_errstr(c.thread, code))
	// The connection's message may be that of an earlier call, since some calls set none.
	if sqlite3.Xsqlite3_extended_errcode(c.thread, c.handle) == code {
		if detail := libc.GoString(sqlite3.Xsqlite3_errmsg(c.thread, c.handle)); detail != message {
			message += ": " + detail
		}
	}
	return &Error{code: code, message: fmt.Sprintf("%s (%d)", message, code)}
}

// DisableTriggers turns off the triggers of the database's tables, for this connection alone.
func (c *Conn) DisableTriggers() error {
	const off, noResult = int32(0), uintptr(0)
	const argumentBytes = 2 * 8
	arguments := libc.VaList(c.thread.Alloc(argumentBytes), off, noResult)
	defer c.thread.Free(argumentBytes)
	return c.check(sqlite3.Xsqlite3_db_config(c.thread, c.handle, sqlite3.SQLITE_DBCONFIG_ENABLE_TRIGGER, arguments))
}

// FlushCache writes the transaction's changed pages to the log, without committing them.
func (c *Conn) FlushCache() error { return c.check(sqlite3.Xsqlite3_db_cacheflush(c.thread, c.handle)) }
