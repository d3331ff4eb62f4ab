package testenv

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// Eventually waits for a condition that a working system soon meets.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// StartPgBouncer returns the address of a pooler in front of the cluster. Each setting is a line
// of its configuration. Without any it is in session mode. It drops search_path.
func (c *Cluster) StartPgBouncer(t testing.TB, settings ...string) string {
	program := "/usr/sbin/pgbouncer"
	if _, err := os.Stat(program); err != nil {
		program = Program(t, "pgbouncer")
	}
	port := freePort(t)
	lines := append([]string{
		"[databases]", fmt.Sprintf("postgres = host=127.0.0.1 port=%d user=postgres", c.port),
		"[pgbouncer]", "listen_addr = 127.0.0.1", fmt.Sprint("listen_port = ", port), "unix_socket_dir =",
		"auth_type = any", "ignore_startup_parameters = search_path",
	}, settings...)
	path := filepath.Join(c.folder, fmt.Sprintf("pgbouncer-%d.ini", port))
	if err := os.WriteFile(path, []byte(strings.Join(lines, "\n")), 0o644); err != nil {
		t.Fatal(err)
	}
	pooler := exec.CommandContext(t.Context(), program, path)
	if os.Geteuid() == 0 {
		pooler.Args = []string{program, "--user", "postgres", path}
	}
	if err := pooler.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = pooler.Wait() })
	host := fmt.Sprint("127.0.0.1:", port)
	Eventually(t, "PgBouncer listens", func() bool {
		conn, err := net.Dial("tcp", host)
		return err == nil && conn.Close() == nil
	})
	return WithHost(t, c.Address, host)
}
