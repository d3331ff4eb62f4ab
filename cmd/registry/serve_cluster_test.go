package main

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

// cluster is a PostgreSQL of one test's own, which it may stop.
type cluster struct {
	address string

	programs, folder string
	port             int
}

func postgresPrograms(t *testing.T) string {
	candidates, _ := filepath.Glob("/usr/lib/postgresql/*/bin")
	if folder, err := exec.Command("pg_config", "--bindir").Output(); err == nil {
		candidates = append([]string{strings.TrimSpace(string(folder))}, candidates...)
	}
	for _, folder := range candidates {
		if _, err := exec.LookPath(filepath.Join(folder, "initdb")); err == nil {
			return folder
		}
	}
	testenv.Skip(t, "initdb is neither where pg_config says nor under /usr/lib/postgresql")
	return ""
}

func freePort(t *testing.T) int {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer free.Close()
	return free.Addr().(*net.TCPAddr).Port
}

func newCluster(t *testing.T) *cluster {
	return startCluster(t, "initdb", "--username", "postgres", "--auth", "trust", "--encoding", "UTF8", "--no-locale", "--no-sync")
}

// newStandby starts a copy of the cluster that follows it.
func (c *cluster) newStandby(t *testing.T) *cluster {
	return startCluster(t, "pg_basebackup", "--dbname", c.address, "--write-recovery-conf", "--checkpoint", "fast", "--no-sync")
}

// requireStandby makes each commit wait for a standby.
func (c *cluster) requireStandby(t *testing.T) {
	c.sql(t, "ALTER SYSTEM SET synchronous_standby_names = '*'")
	c.stop(t, "fast") // a reload takes effect only after a moment
	c.start(t)
}

func (c *cluster) sql(t *testing.T, statements ...string) {
	t.Helper()
	db := testenv.Connect(t, c.address)
	defer db.Close()
	for _, statement := range statements {
		if _, err := db.Exec(statement); err != nil {
			t.Fatalf("%s: %v", statement, err)
		}
	}
}

// startCluster fills a new cluster's folder with the given program, and starts it.
func startCluster(t *testing.T, program string, args ...string) *cluster {
	c := &cluster{programs: postgresPrograms(t)}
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
		testenv.Program(t, "runuser")
		c.check(t, exec.Command("chown", "postgres", c.folder))
	}
	c.check(t, c.command(program, args...))
	c.port = freePort(t)
	c.address = fmt.Sprintf("postgres://postgres@127.0.0.1:%d/postgres", c.port)
	c.start(t)
	return c
}

func (c *cluster) command(program string, args ...string) *exec.Cmd {
	line := append([]string{filepath.Join(c.programs, program), "--pgdata", filepath.Join(c.folder, "data")}, args...)
	if os.Geteuid() == 0 { // PostgreSQL refuses to run as root
		line = append([]string{"runuser", "-u", "postgres", "--"}, line...)
	}
	cmd := exec.Command(line[0], line[1:]...)
	cmd.Dir = c.folder
	return cmd
}

func (c *cluster) check(t *testing.T, cmd *exec.Cmd) {
	t.Helper()
	if output, err := cmd.CombinedOutput(); err != nil {
		log, _ := os.ReadFile(filepath.Join(c.folder, "log"))
		t.Fatalf("%s: %v\n%s%s", cmd, err, output, log)
	}
}

var clusterSettings = []string{
	"listen_addresses=127.0.0.1", "unix_socket_directories=''",
	"synchronous_commit=off", // a crash loses answered decisions, unless the registry turns this back on
	"fsync=off",              // which matters only when the machine itself stops
	"wal_retrieve_retry_interval=100ms", "autovacuum=off",
}

func (c *cluster) start(t *testing.T) {
	t.Helper()
	options := fmt.Sprintf("-p %d -c %s", c.port, strings.Join(clusterSettings, " -c "))
	c.check(t, c.command("pg_ctl", "start", "--log", filepath.Join(c.folder, "log"), "--options", options))
}

// tablesHold reports whether any file of any table or index, the system's included, has a text.
func (c *cluster) tablesHold(t *testing.T, text string) bool {
	c.sql(t, "CHECKPOINT")
	paths, _ := filepath.Glob(filepath.Join(c.folder, "data", "base", "*", "*"))
	return slices.ContainsFunc(paths, func(path string) bool {
		content, _ := os.ReadFile(path) // it may have been dropped just now
		return bytes.Contains(content, []byte(text))
	})
}

func (c *cluster) stop(t *testing.T, mode string) {
	t.Helper()
	c.check(t, c.command("pg_ctl", "stop", "--mode", mode))
}
