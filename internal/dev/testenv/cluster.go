package testenv

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// Cluster is a PostgreSQL of one test's own, which it may configure and stop.
type Cluster struct {
	// Address is that of the database postgres, as the superuser.
	Address string

	programs, folder string
	port             int
}

// postgresPrograms returns the folder of initdb and the rest. SCOREBOOK_POSTGRES_BIN chooses another version than the machine's.
func postgresPrograms(t testing.TB) string {
	if chosen := os.Getenv("SCOREBOOK_POSTGRES_BIN"); chosen != "" {
		return chosen
	}
	candidates, _ := filepath.Glob("/usr/lib/postgresql/*/bin")
	if folder, err := exec.Command("pg_config", "--bindir").Output(); err == nil {
		candidates = append([]string{strings.TrimSpace(string(folder))}, candidates...)
	}
	for _, folder := range candidates {
		if _, err := exec.LookPath(filepath.Join(folder, "initdb")); err == nil {
			return folder
		}
	}
	Skip(t, "initdb is neither where pg_config says nor under /usr/lib/postgresql, and SCOREBOOK_POSTGRES_BIN is not set")
	return ""
}

func freePort(t testing.TB) int {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer free.Close()
	return free.Addr().(*net.TCPAddr).Port
}

// NewCluster starts an empty cluster, which ends with the test.
func NewCluster(t testing.TB) *Cluster {
	return startCluster(t, "initdb", "--username", "postgres", "--auth", "trust", "--encoding", "UTF8", "--no-locale", "--no-sync")
}

// NewStandby starts a copy of the cluster that follows it.
func (c *Cluster) NewStandby(t testing.TB) *Cluster {
	return startCluster(t, "pg_basebackup", "--dbname", c.Address, "--write-recovery-conf", "--checkpoint", "fast", "--no-sync")
}

// RequireStandby makes each commit wait for a standby.
func (c *Cluster) RequireStandby(t testing.TB) {
	c.Exec(t, "ALTER SYSTEM SET synchronous_standby_names = '*'")
	c.Stop(t, "fast") // a reload takes effect only after a moment
	c.Start(t)
}

// Promote makes a standby a primary.
func (c *Cluster) Promote(t testing.TB) { c.check(t, c.command("pg_ctl", "promote")) }

// Exec runs statements as the superuser, one by one. They wait for no standby.
func (c *Cluster) Exec(t testing.TB, statements ...string) {
	t.Helper()
	db := Connect(t, c.Address+"?synchronous_commit=off")
	defer db.Close()
	for _, statement := range statements {
		if _, err := db.Exec(statement); err != nil {
			t.Fatalf("%s: %v", statement, err)
		}
	}
}

// Psql runs a script that may hold psql's own commands.
func (c *Cluster) Psql(t testing.TB, script string) {
	t.Helper()
	psql := exec.Command(filepath.Join(c.programs, "psql"), "--no-psqlrc", "--set", "ON_ERROR_STOP=1", c.Address)
	psql.Stdin = strings.NewReader(script)
	c.check(t, psql)
}

// As returns the address of one of the cluster's databases for a role.
func (c *Cluster) As(role, database string) string {
	return fmt.Sprintf("postgres://%s@127.0.0.1:%d/%s", role, c.port, database)
}

const clusterSettings = `
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
synchronous_commit = off # a crash loses answered decisions, unless the registry turns this back on
fsync = off              # which matters only when the machine itself stops
wal_retrieve_retry_interval = 100ms
autovacuum = off
`

// startCluster fills a new cluster's folder with the given program, and starts it.
func startCluster(t testing.TB, program string, args ...string) *Cluster {
	c := &Cluster{programs: postgresPrograms(t), port: freePort(t)}
	c.Address = c.As("postgres", "postgres")
	var err error
	// Not t.TempDir, whose parent the postgres user cannot enter.
	if c.folder, err = os.MkdirTemp("", "scorebook-cluster"); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = c.command("pg_ctl", "stop", "--mode", "immediate").Run() // it may not be running
		if err := os.RemoveAll(c.folder); err != nil {
			t.Error(err)
		}
	})
	if os.Geteuid() == 0 {
		Program(t, "runuser")
		c.check(t, exec.Command("chown", "postgres", c.folder))
	}
	c.check(t, c.command(program, args...))
	if err := os.WriteFile(filepath.Join(c.folder, "data", "postgresql.conf"), []byte(clusterSettings), 0o600); err != nil {
		t.Fatal(err)
	}
	c.Start(t)
	return c
}

func (c *Cluster) command(program string, args ...string) *exec.Cmd {
	line := append([]string{filepath.Join(c.programs, program), "--pgdata", filepath.Join(c.folder, "data")}, args...)
	if os.Geteuid() == 0 { // PostgreSQL refuses to run as root
		line = append([]string{"runuser", "-u", "postgres", "--"}, line...)
	}
	cmd := exec.Command(line[0], line[1:]...)
	cmd.Dir = c.folder
	return cmd
}

func (c *Cluster) check(t testing.TB, cmd *exec.Cmd) {
	t.Helper()
	if output, err := cmd.CombinedOutput(); err != nil {
		log, _ := os.ReadFile(filepath.Join(c.folder, "log"))
		t.Fatalf("%s: %v\n%s%s", cmd, err, output, log)
	}
}

// Start starts a cluster that was stopped.
func (c *Cluster) Start(t testing.TB) {
	t.Helper()
	c.check(t, c.command("pg_ctl", "start", "--log", filepath.Join(c.folder, "log"), "--options", fmt.Sprint("-p ", c.port)))
}

// Stop stops the cluster in one of pg_ctl's modes.
func (c *Cluster) Stop(t testing.TB, mode string) {
	t.Helper()
	c.check(t, c.command("pg_ctl", "stop", "--mode", mode))
}

// TablesHold reports whether any file of any table or index, the system's included, has a text.
func (c *Cluster) TablesHold(t testing.TB, text string) bool {
	c.Exec(t, "CHECKPOINT")
	paths, _ := filepath.Glob(filepath.Join(c.folder, "data", "base", "*", "*"))
	return slices.ContainsFunc(paths, func(path string) bool {
		content, _ := os.ReadFile(path) // it may have been dropped just now
		return bytes.Contains(content, []byte(text))
	})
}

// CutWaitsShort cancels each wait for a standby as soon as it begins, until the test ends. The commit
// then stands on the primary, unconfirmed, as it does when a writer gives up, and the test need not wait for that.
func (c *Cluster) CutWaitsShort(t testing.TB) {
	admin := Connect(t, c.Address)
	var cancelling sync.WaitGroup
	cancelling.Go(func() {
		for ; t.Context().Err() == nil; time.Sleep(5 * time.Millisecond) {
			if _, err := admin.Exec("SELECT pg_cancel_backend(pid) FROM pg_stat_get_activity(NULL) WHERE wait_event = $1", "SyncRep"); err != nil {
				t.Error(err)
				return
			}
		}
	})
	t.Cleanup(cancelling.Wait)
}
