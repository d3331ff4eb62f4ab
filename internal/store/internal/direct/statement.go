package direct

import (
	"encoding/binary"
	"math"
	"math/bits"

	"modernc.org/libc"
	sqlite3 "modernc.org/sqlite/lib"
)

// Statement is a prepared statement. Each use binds all of its parameters in order, and then calls
// [Statement.Run]. No other statement of the Conn may be used in between.
type Statement struct {
	conn   *Conn
	handle uintptr
	// bound counts the parameters so far, and failure is the code of the first that could not be bound.
	bound, failure int32
}

// Prepare compiles one statement.
func (c *Conn) Prepare(sql string) (*Statement, error) {
	text, err := libc.CString(sql)
	if err != nil {
		return nil, err
	}
	defer libc.Xfree(c.thread, text)
	const pointerBytes = bits.UintSize / 8
	result := c.thread.Alloc(pointerBytes)
	defer c.thread.Free(pointerBytes)
	const toItsEnd, noTail = -1, 0
	code := sqlite3.Xsqlite3_prepare_v3(c.thread, c.handle, text, toItsEnd, sqlite3.SQLITE_PREPARE_PERSISTENT, result, noTail)
	if err := c.check(code); err != nil {
		return nil, err
	}
	return &Statement{conn: c, handle: pointerIn(libc.GoBytes(result, pointerBytes))}, nil
}

func pointerIn(memory []byte) uintptr {
	if len(memory) == 4 {
		return uintptr(binary.NativeEndian.Uint32(memory))
	}
	return uintptr(binary.NativeEndian.Uint64(memory))
}

// Close frees the statement.
func (s *Statement) Close() { sqlite3.Xsqlite3_finalize(s.conn.thread, s.handle) }

func (s *Statement) next() int32 {
	s.bound++
	return s.bound
}

func (s *Statement) note(code int32) {
	if s.failure == sqlite3.SQLITE_OK {
		s.failure = code
	}
}

// BindNull binds the next parameter, as do the other methods of its kind.
func (s *Statement) BindNull() { s.note(sqlite3.Xsqlite3_bind_null(s.conn.thread, s.handle, s.next())) }

// BindInteger binds an integer.
func (s *Statement) BindInteger(n int64) {
	s.note(sqlite3.Xsqlite3_bind_int64(s.conn.thread, s.handle, s.next(), n))
}

// BindReal binds a real number.
func (s *Statement) BindReal(x float64) {
	s.note(sqlite3.Xsqlite3_bind_double(s.conn.thread, s.handle, s.next(), x))
}

// keptByCaller is SQLITE_STATIC: SQLite neither copies nor frees what is bound.
const keptByCaller = 0

// BindText binds a text.
func (s *Statement) BindText(text string) {
	if copied := s.copyOf(text); copied != 0 {
		s.note(sqlite3.Xsqlite3_bind_text(s.conn.thread, s.handle, s.next(), copied, int32(len(text)), keptByCaller))
	}
}

// BindBlob binds a blob, which may be empty.
func (s *Statement) BindBlob(blob string) {
	if copied := s.copyOf(blob); copied != 0 {
		s.note(sqlite3.Xsqlite3_bind_blob(s.conn.thread, s.handle, s.next(), copied, int32(len(blob)), keptByCaller))
	}
}

// copyOf puts bytes where SQLite can read them. If it cannot, it notes why and returns 0.
func (s *Statement) copyOf(content string) uintptr {
	if len(content) > math.MaxInt32 {
		s.note(sqlite3.SQLITE_TOOBIG)
		return 0
	}
	copied := s.conn.bound.add(s.conn.thread, content)
	if copied == 0 {
		s.note(sqlite3.SQLITE_NOMEM)
	}
	return copied
}

// Run runs the statement to its end. It gives visit the first column of each row, as bytes that
// hold only until visit returns. Visit may be nil for a statement that returns no rows.
func (s *Statement) Run(visit func(column []byte)) error {
	defer s.reset()
	thread := s.conn.thread
	switch {
	case s.failure != sqlite3.SQLITE_OK:
		return s.conn.check(s.failure)
	case s.bound != sqlite3.Xsqlite3_bind_parameter_count(thread, s.handle):
		// The others would still point into the arena, at another statement's values.
		return s.conn.check(sqlite3.SQLITE_RANGE)
	}
	for {
		switch code := sqlite3.Xsqlite3_step(thread, s.handle); code {
		case sqlite3.SQLITE_DONE:
			return nil
		case sqlite3.SQLITE_ROW:
			content := sqlite3.Xsqlite3_column_blob(thread, s.handle, 0)
			visit(libc.GoBytes(content, int(sqlite3.Xsqlite3_column_bytes(thread, s.handle, 0))))
		default:
			return s.conn.check(code)
		}
	}
}

func (s *Statement) reset() {
	sqlite3.Xsqlite3_reset(s.conn.thread, s.handle) // it only repeats the failure of a step
	s.bound = 0
	s.failure = sqlite3.SQLITE_OK
	s.conn.bound.empty(s.conn.thread)
}
