package store

import (
	"context"
	"strconv"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/scorebook/scorebook/internal/fault"
)

var errSharedBackend = fault.Invalid("the address leads to a pooler that shares connections between clients, which would lose " +
	"the registry's locks and settings; put the pooler in session mode (for PgBouncer, pool_mode = session), or connect past it")

// refuseSharedBackend fails if a new connection has no server process to itself. It sets nothing, so
// it leaves nothing behind on a pooled connection.
//
// A pooler does not say which mode it is in. So two connections take turns at asking which process
// serves them. In session mode each always gets its own. Otherwise they meet the same one, if the
// pooler lends the process that it used last, or one of them meets two, if it goes round.
func (c *cluster) refuseSharedBackend(ctx context.Context, conn *pgx.Conn, host int) error {
	mine, err := backendOf(ctx, conn.PgConn())
	if err != nil {
		return err
	}
	// A pooler announces a number of its own.
	if mine == conn.PgConn().PID() || c.inSessionMode[host].Load() {
		return nil
	}
	// In session mode a full pool makes the second connection wait, which must not use up the first one's time.
	asking, cancel := context.WithTimeout(ctx, c.hosts[host].ConnectTimeout/3)
	defer cancel()
	config := c.hosts[host].Config.Copy()
	config.ValidateConnect = nil
	second, err := pgconn.ConnectConfig(asking, config)
	if err != nil {
		return nil //nolint:nilerr // Nothing was learnt, and the next connection asks again.
	}
	defer second.Close(asking)
	const rounds = 4
	for range rounds {
		other, err := backendOf(asking, second)
		if err != nil {
			return nil //nolint:nilerr // As above.
		}
		// Twice, or a round of two processes would give each connection the same one every time.
		for range 2 {
			again, err := backendOf(ctx, conn.PgConn())
			if err != nil {
				return err
			}
			if other == mine || again != mine {
				return errSharedBackend
			}
		}
	}
	c.inSessionMode[host].Store(true)
	return nil
}

// backendOf returns the number of the server process that answers a connection's next query.
func backendOf(ctx context.Context, conn *pgconn.PgConn) (uint32, error) {
	results, err := conn.Exec(ctx, "SELECT pg_backend_pid()").ReadAll()
	if err != nil {
		return 0, err
	}
	pid, err := strconv.ParseUint(string(results[0].Rows[0][0]), 10, 32)
	return uint32(pid), err
}
