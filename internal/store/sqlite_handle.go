package store

import (
	"context"
	"fmt"
	"reflect"

	"modernc.org/libc"
	sqlite3 "modernc.org/sqlite/lib"
)

// skipOwnGuards turns triggers off on one of the store's own connections. The guard
// against REPLACE runs for each inserted row, and adds a third to the time of an import.
// It is there for other programs: the store never replaces a row.
//
// If anyone has added a trigger of their own, all stay on.
func skipOwnGuards(ctx context.Context, s *session) error {
	var foreign int
	err := s.get(ctx, &foreign, `SELECT count(*) FROM sqlite_schema WHERE type = 'trigger'
		AND name NOT IN (tbl_name || '_no_update', tbl_name || '_no_delete', tbl_name || '_no_replace', 'events_no_older')`)
	if err != nil || foreign > 0 {
		return err
	}
	// Without the handle the triggers stay on, which is only slower.
	return withHandle(s, func(thread *libc.TLS, handle uintptr) error {
		const off, noResult = int32(0), uintptr(0)
		const argumentBytes = 2 * 8
		arguments := libc.VaList(thread.Alloc(argumentBytes), off, noResult)
		defer thread.Free(argumentBytes)
		s.triggersOff = sqlite3.Xsqlite3_db_config(thread, handle, sqlite3.SQLITE_DBCONFIG_ENABLE_TRIGGER, arguments) == sqlite3.SQLITE_OK
		return nil
	})
}

// flushCache writes the transaction's changed pages to the log, without committing them.
func flushCache(s *session) error {
	return withHandle(s, func(thread *libc.TLS, handle uintptr) error {
		if code := sqlite3.Xsqlite3_db_cacheflush(thread, handle); code != sqlite3.SQLITE_OK {
			return fmt.Errorf("%w: %s", ErrUnavailable, libc.GoString(sqlite3.Xsqlite3_errstr(thread, code)))
		}
		return nil
	})
}

// withHandle lends SQLite's own handle of a connection, for calls that the driver does not offer.
// It does nothing with a version of the driver that keeps its handle elsewhere.
func withHandle(s *session, use func(thread *libc.TLS, handle uintptr) error) error {
	return s.conn.Raw(func(conn any) error {
		handle := reflect.Indirect(reflect.ValueOf(conn)).FieldByName("db")
		if handle.Kind() != reflect.Uintptr {
			return nil
		}
		thread := libc.NewTLS()
		defer thread.Close()
		return use(thread, uintptr(handle.Uint()))
	})
}
