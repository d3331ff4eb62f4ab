package record

// A session is a browser's sign-in with a token. Sessions are kept in the database so that
// every server sees a sign-out at once, but they are no ledger and need no event.

// BeginSession stores a session by the hashes of its cookie and its token, and forgets those that have run out.
func (w *Writer) BeginSession(hash, token []byte, now, endsAt int64) error {
	if err := w.tx.Exec("DELETE FROM sessions WHERE ends_at <= ?", now); err != nil {
		return err
	}
	return w.tx.Exec("INSERT INTO sessions (hash, token, ends_at) VALUES (?, ?, ?)", hash, token, endsAt)
}

// EndSession forgets a session.
func (w *Writer) EndSession(hash []byte) error {
	return w.tx.Exec("DELETE FROM sessions WHERE hash = ?", hash)
}

// TokensOfSession returns the token that began a session which has not run out, or none.
func (r *Reader) TokensOfSession(hash []byte, now int64) ([]TokenRecord, error) {
	return r.tokens("WHERE t.hash = (SELECT token FROM sessions WHERE hash = ? AND ends_at > ?)", hash, now)
}

// EndAllSessions signs every browser out.
func (w *Writer) EndAllSessions() error { return w.tx.Exec("DELETE FROM sessions") }
