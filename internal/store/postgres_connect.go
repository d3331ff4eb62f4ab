package store

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/scorebook/scorebook/internal/fault"
)

// defaultConnectTimeout is how long one host may take to answer, unless the address
// sets connect_timeout. It is short because a failover waits for it.
const defaultConnectTimeout = 3 * time.Second

// cluster is the PostgreSQL servers that an address names, one of them the primary.
type cluster struct {
	hosts []*pgx.ConnConfig
	// searchPath is the address's own, or empty. It is set after connecting, because a
	// pooler such as PgBouncer refuses or drops it as a parameter of the connection.
	searchPath string
	// inSessionMode is set for each host that is a pooler, once it has been found not to share connections.
	inSessionMode []atomic.Bool

	mu sync.Mutex
	// first is the host to try first: the last that worked, or the one after the last that failed.
	first int
	// losses counts lost connections. One loss retires every connection made before it.
	losses int
	// schema is where the registry was found. Once set, it never changes.
	schema string
	// orphans are server processes that may still hold the locks of a lost connection.
	orphans []backend
}

var searchPathOption = regexp.MustCompile(`(?:-c\s*|--)search_path=((?:\\.|\S)+)`)

func newCluster(config *pgx.ConnConfig) *cluster {
	c := &cluster{searchPath: config.RuntimeParams["search_path"]}
	delete(config.RuntimeParams, "search_path")
	if option := searchPathOption.FindStringSubmatch(config.RuntimeParams["options"]); option != nil {
		if c.searchPath == "" {
			c.searchPath = strings.ReplaceAll(option[1], `\ `, " ")
		}
		config.RuntimeParams["options"] = strings.TrimSpace(strings.Replace(config.RuntimeParams["options"], option[0], "", 1))
		if config.RuntimeParams["options"] == "" {
			delete(config.RuntimeParams, "options")
		}
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = defaultConnectTimeout
	}
	// The driver lists a host once for each way to reach it, such as with and without TLS.
	ways := append([]*pgconn.FallbackConfig{{Host: config.Host, Port: config.Port, TLSConfig: config.TLSConfig}}, config.Fallbacks...)
	for _, way := range ways {
		if i := slices.IndexFunc(c.hosts, func(h *pgx.ConnConfig) bool { return h.Host == way.Host && h.Port == way.Port }); i >= 0 {
			c.hosts[i].Fallbacks = append(c.hosts[i].Fallbacks, way)
			continue
		}
		host := config.Copy()
		host.Host, host.Port, host.TLSConfig, host.Fallbacks = way.Host, way.Port, way.TLSConfig, nil
		c.hosts = append(c.hosts, host)
	}
	c.inSessionMode = make([]atomic.Bool, len(c.hosts))
	return c
}

// connector opens one pool's connections.
type connector struct {
	cluster *cluster
	writes  bool
}

func (c connector) Driver() driver.Driver { return stdlib.GetDefaultDriver() }

// Connect tries each host in turn. A writer takes only a primary. A reader prefers
// one, or what the address's target_session_attrs asks for, but takes any that answers.
func (c connector) Connect(ctx context.Context) (driver.Conn, error) {
	hosts := c.cluster.hosts
	suits := hosts[0].ValidateConnect
	if c.writes {
		suits = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	} else if suits == nil {
		suits = pgconn.ValidateConnectTargetSessionAttrsPrimary
	}
	c.cluster.mu.Lock()
	first := c.cluster.first
	c.cluster.mu.Unlock()

	var failures []error
	answered := -1
	for i := range hosts {
		host := (first + i) % len(hosts)
		conn, err := c.connectTo(ctx, host, func(ctx context.Context, conn *pgconn.PgConn) error {
			answered = host
			return suits(ctx, conn)
		})
		if err == nil || fault.OfRequest(err) || ctx.Err() != nil {
			return conn, err
		}
		failures = append(failures, err)
	}
	switch {
	case answered < 0:
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, errors.Join(failures...))
	case c.writes:
		return nil, fmt.Errorf("%w: no host is a primary that takes writes: %w", ErrUnavailable, errors.Join(failures...))
	}
	return c.connectTo(ctx, answered, nil)
}

func (c connector) connectTo(ctx context.Context, host int, validate pgconn.ValidateConnectFunc) (driver.Conn, error) {
	config := c.cluster.hosts[host].Copy()
	var l *link
	config.ValidateConnect = validate
	config.BuildFrontend = func(r io.Reader, w io.Writer) *pgproto3.Frontend {
		l = &link{cluster: c.cluster, host: host, reader: r, writer: w}
		return pgproto3.NewFrontend(l, l)
	}
	config.OnNotice = func(_ *pgconn.PgConn, notice *pgconn.Notice) {
		// If its wait for a standby is cancelled, COMMIT succeeds with only this warning.
		if notice.Routine == "SyncRepWaitForLSN" {
			l.unconfirmed = true
		}
	}
	return stdlib.GetConnector(*config, stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
		ctx, cancel := context.WithTimeout(ctx, config.ConnectTimeout)
		defer cancel()
		err := c.setUp(ctx, conn, l)
		if err != nil {
			_ = conn.Close(ctx)
		}
		return err
	})).Connect(ctx)
}

// pinnedSettings are those on which the record depends. A session's own value outranks the
// server's, the database's, the role's and the address's, and a reload does not change it.
//
//   - synchronous_commit makes a commit wait for the disk and the standby. Only remote_apply promises more.
//   - client_min_messages lets through the warning that is the only sign of a commit without its standby.
//   - The rest make values come back as they were hashed, and statements mean what they say.
const pinnedSettings = `SELECT set_config('synchronous_commit',
		CASE current_setting('synchronous_commit') WHEN 'remote_apply' THEN 'remote_apply' ELSE 'on' END, false);
	SET client_min_messages = warning;
	SET extra_float_digits = 3; SET bytea_output = hex; SET standard_conforming_strings = on; SET transform_null_equals = off`

const utf8Encoding = "UTF8"

// sessionSettings hold the planner to the indexes: a plan that scans a ledger, made while it was
// empty, would be kept. The keepalives free the locks of a machine that has vanished, within seconds.
const sessionSettings = `SET enable_seqscan = off; SET jit = off;
	SET tcp_keepalives_idle = 3; SET tcp_keepalives_interval = 1; SET tcp_keepalives_count = 4`

// writerSettings free a writer's locks when keepalives cannot: if data to its machine is
// still unacknowledged, or if a proxy answers for it. They also send a bulk write's pages to
// the disk as it goes. Left to pile up, those are flushed all at once, and commits wait behind them.
const writerSettings = `SET tcp_user_timeout = '7s'; SET idle_in_transaction_session_timeout = '60s';
	SET backend_flush_after = '1MB'`

func (c connector) setUp(ctx context.Context, conn *pgx.Conn, l *link) error {
	if err := c.cluster.refuseSharedBackend(ctx, conn, l.host); err != nil {
		return err
	}
	// This ends the query of a killed process, and frees its locks. Not every server has it.
	_, _ = conn.Exec(ctx, "SET client_connection_check_interval = '1s'")
	settings := pinnedSettings + "; " + sessionSettings
	// Only an older release can have made a registry in another encoding. It declared
	// none, so its text comes back as it was hashed only if none is declared now.
	if conn.PgConn().ParameterStatus("server_encoding") == utf8Encoding {
		settings += "; SET client_encoding = " + utf8Encoding
	}
	if c.writes {
		settings += "; " + writerSettings
	}
	if _, err := conn.Exec(ctx, settings); err != nil {
		return err
	}
	if err := c.cluster.pinSchema(ctx, conn); err != nil {
		return err
	}
	if err := l.attach(ctx, conn); err != nil {
		return err
	}
	if c.writes {
		c.cluster.endOrphans(ctx, conn)
	}
	return nil
}

// pinSchema puts the registry's schema first on the connection's search path, so that
// a schema made later cannot hide it. That schema is the first that the address names.
// If it names none, it is the first on the role's search path that holds a registry.
func (c *cluster) pinSchema(ctx context.Context, conn *pgx.Conn) error {
	if c.searchPath != "" {
		if _, err := conn.Exec(ctx, "SELECT set_config('search_path', $1, false)", pgx.QueryExecModeExec, c.searchPath); err != nil {
			return err
		}
	}
	c.mu.Lock()
	schema := c.schema
	c.mu.Unlock()
	if schema == "" {
		var holdsRegistry bool
		err := conn.QueryRow(ctx, `SELECT name::text, holds FROM unnest(current_schemas(false)) WITH ORDINALITY AS path (name, position),
			LATERAL (SELECT to_regclass(quote_ident(name) || '.scorebook_format') IS NOT NULL AS holds) AS registry
			ORDER BY holds AND $1 = '' DESC, position LIMIT 1`, pgx.QueryExecModeExec, c.searchPath).Scan(&schema, &holdsRegistry)
		if errors.Is(err, pgx.ErrNoRows) {
			return fault.Invalid("no schema on the search path exists that the role %s may use; create the schema, and grant USAGE on it",
				c.hosts[0].User)
		}
		if err != nil {
			return err
		}
		if holdsRegistry {
			c.mu.Lock()
			c.schema = schema
			c.mu.Unlock()
		}
	}
	_, err := conn.Exec(ctx, "SELECT set_config('search_path', concat_ws(', ', quote_ident($1), nullif(current_setting('search_path'), '')), false)",
		pgx.QueryExecModeExec, schema)
	return err
}
