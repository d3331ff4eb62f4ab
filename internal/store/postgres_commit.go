package store

import (
	"context"
	"time"
)

// cancelGrace is how long the server gets to act on a cancellation, before its connection is closed.
const cancelGrace = time.Second

// logMessage writes a few bytes to the log and to no table. It needs no privilege.
const logMessage = "SELECT pg_logical_emit_message(true, 'scorebook', '')"

// commitAndConfirm ends only once a synchronous standby, if there is one, has all that the transaction
// wrote or read. PostgreSQL waits for the standby only after a write. So the transaction
// writes a message, which follows in the log every commit that it can have seen.
const commitAndConfirm = logMessage + " WHERE current_setting('synchronous_standby_names') <> ''; COMMIT"

// commit gives a long transaction its own duration on top of the usual wait, as the standby has more to take in.
func (e *postgresEngine) commit(ctx context.Context, s *session, worked time.Duration) error {
	patient, cancel := context.WithTimeout(ctx, maxConfirmTime+worked)
	defer cancel()
	return commitUntil(patient, s)
}

// confirm commits an empty transaction. It has connections of its own, since the writers' may all be waiting.
func (e *postgresEngine) confirm(ctx context.Context, patience time.Duration) error {
	deadline := time.Now().Add(patience)
	patient, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	err := e.confirmers.afterBegin(patient, e.beginWrite, func(s *session) error { return commitUntil(patient, s) })
	// The clock tells, since a socket can notice the deadline before the context does.
	if err != nil && !time.Now().Before(deadline) {
		return errUnconfirmed
	}
	return err
}

// commitUntil commits, and waits for the standby until ctx ends. It then has the server end the wait.
// Closing the connection would not do that: the backend would go on waiting, with all its locks.
func commitUntil(ctx context.Context, s *session) error {
	connected, hangUp := context.WithCancel(context.WithoutCancel(ctx))
	defer hangUp()
	conn := s.link.conn.PgConn()
	stop := context.AfterFunc(ctx, func() {
		time.AfterFunc(cancelGrace, hangUp)
		_ = conn.CancelRequest(connected) // if it does not arrive, hanging up is all that is left
	})
	err := s.script(connected, commitAndConfirm)
	cancelled := !stop()
	// A cancellation may be late, and would then hit the session's next statement.
	s.broken = s.broken || cancelled || err != nil || s.link.unconfirmed
	if s.link.unconfirmed || cancelled && err != nil {
		return errUnconfirmed
	}
	return err
}

// withoutStandby keeps the rest of a session from waiting for the standby. It is for upkeep that
// commits by itself, where nothing could bound that wait. The session is not used again.
func withoutStandby(ctx context.Context, s *session) error {
	s.broken = true
	return s.script(ctx, "SET synchronous_commit = local")
}
