package store

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

// A connection that goes silent is given up after about
// silenceBeforeProbe + probesToGiveUp * probeTimeout.
const (
	silenceBeforeProbe = time.Second
	probeTimeout       = 2 * time.Second
	probesToGiveUp     = 2
	// probePause follows a probe that failed, and busyPause one that found the server at work.
	probePause, busyPause = 250 * time.Millisecond, 2 * time.Second
	maxOrphans            = 64
)

// backend identifies one server process. The time tells it from a later one with its number.
type backend struct {
	pid     uint32
	started string
}

// backendStart falls back on the server's start for a role that may not see its own session's.
const backendStart = "extract(epoch FROM coalesce(backend_start, pg_postmaster_start_time()))::text"

// link carries one connection's bytes, and notices when the other end has gone silent.
//
// A deadline cannot tell a vanished server from a slow query, and TCP's keepalives are
// answered by any proxy on the way. So when an answer is slow to come, the link asks the
// same server, over a new connection, whether its backend is still at work.
type link struct {
	cluster *cluster
	host    int
	reader  io.Reader
	writer  io.Writer
	// unconfirmed is set when a commit ends without its synchronous standby's confirmation.
	unconfirmed bool

	// These are set by attach.
	conn      *pgx.Conn
	socket    net.Conn
	backend   backend
	onStandby bool
	losses    int // the cluster's count when the link was made
	alarm     *time.Timer

	// transfers counts starts and ends of reads and writes, so it is odd during one.
	transfers atomic.Int64
	lost      atomic.Bool
}

const linkKey = "scorebook"

// linkOf returns the link of a session on PostgreSQL.
func linkOf(s *session) (l *link) {
	_ = s.conn.Raw(func(conn any) error {
		l = conn.(*stdlib.Conn).Conn().PgConn().CustomData()[linkKey].(*link)
		return nil
	})
	return l
}

// attach learns which backend the link leads to, and starts to watch it.
func (l *link) attach(ctx context.Context, conn *pgx.Conn) error {
	err := conn.QueryRow(ctx, "SELECT pid, "+backendStart+", pg_is_in_recovery() FROM pg_stat_get_activity(pg_backend_pid())",
		pgx.QueryExecModeExec).Scan(&l.backend.pid, &l.backend.started, &l.onStandby)
	if err != nil {
		return err
	}
	l.conn, l.socket = conn, conn.PgConn().Conn()
	if secure, is := l.socket.(*tls.Conn); is {
		l.socket = secure.NetConn() // which closes without waiting to say so
	}
	conn.PgConn().CustomData()[linkKey] = l
	l.alarm = time.AfterFunc(time.Hour, l.investigate)
	l.alarm.Stop()

	l.cluster.mu.Lock()
	defer l.cluster.mu.Unlock()
	l.losses, l.cluster.first = l.cluster.losses, l.host
	return nil
}

func (l *link) Read(p []byte) (int, error)  { return l.transfer(l.reader.Read, p) }
func (l *link) Write(p []byte) (int, error) { return l.transfer(l.writer.Write, p) }

func (l *link) transfer(move func([]byte) (int, error), p []byte) (int, error) {
	if l.alarm == nil {
		return move(p)
	}
	l.transfers.Add(1)
	l.alarm.Reset(silenceBeforeProbe)
	n, err := move(p)
	l.alarm.Stop()
	l.transfers.Add(1)
	if err != nil && l.lost.Load() {
		err = fmt.Errorf("%w: the server stopped answering", ErrUnavailable)
	}
	return n, err
}

// investigate probes for as long as one read or write stays stuck.
func (l *link) investigate() {
	transfer := l.transfers.Load()
	stuck := func() bool { return transfer%2 == 1 && l.transfers.Load() == transfer }
	for failed := 0; stuck(); {
		if l.backendIsWorking() {
			failed = 0
			time.Sleep(busyPause)
			continue
		}
		failed++
		if failed == probesToGiveUp && stuck() {
			l.giveUp()
			return
		}
		time.Sleep(probePause)
	}
}

func (l *link) backendIsWorking() bool {
	ctx, cancel := context.WithTimeout(context.Background(), probeTimeout)
	defer cancel()
	config := l.cluster.hosts[l.host].Copy()
	config.ValidateConnect = nil
	if remote, isTCP := l.socket.RemoteAddr().(*net.TCPAddr); isTCP { // the name may have several addresses
		config.LookupFunc = func(context.Context, string) ([]string, error) { return []string{remote.IP.String()}, nil }
	}
	probe, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return postgresCode(err) != "" // a server that refuses, as for too many connections, is there
	}
	defer probe.Close(ctx)
	// A backend that waits for its client, while its client waits for it, has been cut off.
	var working bool
	err = probe.QueryRow(ctx, "SELECT wait_event_type IS DISTINCT FROM 'Client' FROM pg_stat_get_activity($1) WHERE "+backendStart+" = $2",
		pgx.QueryExecModeExec, l.backend.pid, l.backend.started).Scan(&working)
	if errors.Is(err, pgx.ErrNoRows) {
		return l.onStandby // one address may lead to several standbys, but only to one primary
	}
	return err == nil && working
}

// giveUp closes the link. What cut it has probably cut the others too, so they are
// retired, and the next connection tries the next host first.
func (l *link) giveUp() {
	l.lost.Store(true)
	c := l.cluster
	c.mu.Lock()
	if l.losses == c.losses {
		c.losses++
		c.first = (l.host + 1) % len(c.hosts)
	}
	c.mu.Unlock()
	_ = l.socket.Close()
}

// failed acts on what an error says about the connection, and returns the error for the caller.
func (l *link) failed(err error) error {
	switch postgresCode(err) {
	case readOnlyTransaction:
		// A planned switchover may make the old primary read-only, and leave its connections open.
		l.giveUp()
	case unknownStatement, duplicateStatement:
		return fmt.Errorf("%w; a pooler such as PgBouncer must be in session mode", err)
	}
	return err
}

// reusable is false on a standby, so that a process returns to the primary when it can.
func (l *link) reusable() bool {
	l.cluster.mu.Lock()
	defer l.cluster.mu.Unlock()
	return !l.onStandby && !l.conn.IsClosed() && l.losses == l.cluster.losses
}

// hangUp closes the connection without waiting for the server. The server may never
// hear of it, so the backend is noted for [cluster.endOrphans].
func (l *link) hangUp() {
	ctx, cancel := context.WithTimeout(context.Background(), probePause)
	defer cancel()
	_ = l.conn.Close(ctx)
	// A pooler announces a number of its own, and hands the backend on to its other clients.
	if l.conn.PgConn().PID() != l.backend.pid || l.onStandby {
		return
	}
	c := l.cluster
	c.mu.Lock()
	defer c.mu.Unlock()
	c.orphans = append(c.orphans[max(0, len(c.orphans)+1-maxOrphans):], l.backend)
}

// endOrphans ends those of this process's former backends that are still there.
// One that was cut off in mid-write would otherwise keep its portfolio locked.
func (c *cluster) endOrphans(ctx context.Context, conn *pgx.Conn) {
	c.mu.Lock()
	orphans := c.orphans
	c.orphans = nil
	c.mu.Unlock()
	for i, orphan := range orphans {
		_, err := conn.Exec(ctx, "SELECT pg_terminate_backend(pid) FROM pg_stat_get_activity($1) WHERE "+backendStart+" = $2",
			pgx.QueryExecModeExec, orphan.pid, orphan.started)
		if _, refused := errors.AsType[*pgconn.PgError](err); err != nil && !refused {
			c.mu.Lock()
			c.orphans = append(c.orphans, orphans[i:]...)
			c.mu.Unlock()
			return
		}
	}
}
