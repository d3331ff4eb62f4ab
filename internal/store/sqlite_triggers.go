package store

import (
	"context"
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
	return s.conn.Raw(func(conn any) error {
		// The driver does not offer this setting, so it is made on the driver's handle. With a
		// version that keeps its handle elsewhere the triggers stay on, which is only slower.
		handle := reflect.Indirect(reflect.ValueOf(conn)).FieldByName("db")
		if handle.Kind() != reflect.Uintptr {
			return nil
		}
		thread := libc.NewTLS()
		defer thread.Close()
		const off, noResult = int32(0), uintptr(0)
		const argumentBytes = 2 * 8
		arguments := libc.VaList(thread.Alloc(argumentBytes), off, noResult)
		defer thread.Free(argumentBytes)
		sqlite3.Xsqlite3_db_config(thread, uintptr(handle.Uint()), sqlite3.SQLITE_DBCONFIG_ENABLE_TRIGGER, arguments)
		return nil
	})
}
