package main

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

// eventually waits for a condition that a working system soon meets.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(maxWait); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// One server knows both hosts. The other knows one address, which is moved to the new primary.
func TestDecisionsResumeAfterAFailoverAndNoneIsLost(t *testing.T) {
	t.Parallel()
	primary := newCluster(t)
	token := prepareRollout(t, primary.address)
	standby := primary.newStandby(t)
	primary.requireStandby(t)
	fixed, moving := testenv.NewProxy(t, primary.address), testenv.NewProxy(t, primary.address)
	bothHosts := testenv.WithHost(t, primary.address, testenv.Host(t, fixed.Address)+","+testenv.Host(t, standby.address))
	busy := []*runningServer{startServer(t, bothHosts), startServer(t, moving.Address)}
	idle := startServer(t, bothHosts)
	idle.await(t, token, decisionsPath, numberedApplication(0))
	loads := []*load{startLoad(t, busy[0], token, maxLoad), startLoad(t, busy[1], token, maxLoad)}
	for _, l := range loads {
		l.awaitMore(t)
	}

	fixed.Silence()
	moving.Silence()
	for _, l := range loads {
		l.limit.Store(l.sent.Load() + loadStep) // each answer is checked later, which takes time
	}
	primary.stop(t, "immediate")
	standby.check(t, standby.command("pg_ctl", "promote"))
	moving.PointAt(t, standby.address)
	promoted := time.Now()
	var waiting sync.WaitGroup
	for i, s := range append(busy, idle) {
		waiting.Go(func() {
			for time.Since(promoted) < maxWait {
				if status, _ := s.send(token, decisionsPath, numberedApplication(-1-i)); status == http.StatusOK {
					t.Logf("server %d decided %.1f s after the promotion", i, time.Since(promoted).Seconds())
					return
				}
			}
			t.Errorf("server %d never decided again", i)
		})
	}
	waiting.Wait()
	for _, l := range loads {
		l.stop()
	}
	for i, l := range loads {
		busy[i].await(t, "", "/readyz", "")
		delete(l.failures, http.StatusServiceUnavailable)
		if len(l.failures) > 0 {
			t.Errorf("the failover gave answers other than 503: %v", l.failures)
		}
		l.checkRecord(t, standby.address)
	}
}

func TestAServerLeavesADatabaseThatTakesNoWrites(t *testing.T) {
	t.Parallel()
	primary := newCluster(t)
	token := prepareRollout(t, primary.address)
	standby := primary.newStandby(t)
	proxy := testenv.NewProxy(t, standby.address)
	s := startServer(t, proxy.Address)
	s.await(t, token, "/v1/token", "") // a standby serves for reading
	s.expect(t, token, decisionsPath, numberedApplication(1), http.StatusServiceUnavailable, "the database is not available")
	s.expect(t, "", "/readyz", "", http.StatusServiceUnavailable, "the database is not available")

	proxy.PointAt(t, primary.address)
	s.await(t, token, decisionsPath, numberedApplication(1))
	s.await(t, "", "/readyz", "")

	// A planned switchover makes the primary read-only, and closes no connection.
	primary.sql(t, "ALTER SYSTEM SET default_transaction_read_only = on", "SELECT pg_reload_conf()")
	eventually(t, "/readyz fails", func() bool {
		status, _ := s.send("", "/readyz", "")
		return status == http.StatusServiceUnavailable
	})
	standby.check(t, standby.command("pg_ctl", "promote"))
	proxy.PointAt(t, standby.address)
	s.await(t, token, decisionsPath, numberedApplication(2))

	proxy.Silence()
	s.expect(t, "", "/readyz", "", http.StatusServiceUnavailable, "")
	s.stop(t)
}

func TestNothingIsAnsweredThatTheStandbyHasNotConfirmed(t *testing.T) {
	t.Parallel()
	primary := newCluster(t)
	token, s := prepareRollout(t, primary.address), startServer(t, primary.address)
	primary.requireStandby(t) // and there is none
	admin := testenv.Connect(t, primary.address)
	awaitCommit := func(count string) {
		eventually(t, "a commit waits for the standby", func() (found bool) {
			query := "SELECT " + count + " > 0 FROM pg_stat_activity WHERE wait_event = 'SyncRep' AND backend_type = 'client backend'"
			return admin.QueryRow(query).Scan(&found) == nil && found
		})
	}
	var request sync.WaitGroup
	refused := func() {
		s.expect(t, token, decisionsPath, numberedApplication(1), http.StatusServiceUnavailable, "safe to send again")
	}

	// Cancelling the wait makes PostgreSQL report a success, and shows the decision to others.
	request.Go(refused)
	awaitCommit("count(pg_cancel_backend(pid))")
	request.Wait()
	succeed(t, primary.address, "", "audit", "decision", "A-1")
	s.expect(t, "", "/readyz", "", http.StatusServiceUnavailable, "")
	eventually(t, "the check's commit has ended", func() (ended bool) {
		return admin.QueryRow("SELECT count(*) = 0 FROM pg_stat_activity WHERE wait_event = 'SyncRep'").Scan(&ended) == nil && ended
	})

	// The repeated request writes nothing. Its wait must end by itself, so that the server can stop.
	request.Go(refused)
	awaitCommit("count(*)")
	s.stop(t)
	request.Wait()
}

func TestNeitherPgBouncerNorANewSchemaHidesTheRegistry(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	token := prepareRollout(t, c.address)
	c.sql(t, "CREATE SCHEMA postgres", "CREATE SCHEMA lending") // the role's own schema goes before public
	s := startServer(t, c.address)
	s.await(t, token, decisionsPath, numberedApplication(1))
	s.stop(t)

	succeed(t, c.address, "", "copy", "--to", c.address+"?search_path=lending")
	pooled := startServer(t, c.startPgBouncer(t)+"?search_path=lending")
	pooled.await(t, token, decisionsPath, numberedApplication(2))
	pooled.await(t, "", "/readyz", "")
	succeed(t, c.address+"?search_path=lending", "", "audit", "decision", "A-2")
}

// startPgBouncer returns the address of a pooler in session mode, set to drop search_path.
func (c *cluster) startPgBouncer(t *testing.T) string {
	program := "/usr/sbin/pgbouncer"
	if _, err := os.Stat(program); err != nil {
		program = testenv.Program(t, "pgbouncer")
	}
	port, settings := freePort(t), filepath.Join(c.folder, "pgbouncer.ini")
	text := fmt.Sprintf(`[databases]
		postgres = host=127.0.0.1 port=%d user=postgres
		[pgbouncer]
		listen_addr = 127.0.0.1
		listen_port = %d
		unix_socket_dir =
		auth_type = any
		ignore_startup_parameters = search_path`, c.port, port)
	if err := os.WriteFile(settings, []byte(strings.ReplaceAll(text, "\t", "")), 0o644); err != nil {
		t.Fatal(err)
	}
	pooler := exec.CommandContext(t.Context(), program, settings)
	if os.Geteuid() == 0 {
		pooler.Args = []string{program, "--user", "postgres", settings}
	}
	if err := pooler.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = pooler.Wait() })
	host := fmt.Sprint("127.0.0.1:", port)
	eventually(t, "PgBouncer listens", func() bool {
		conn, err := net.Dial("tcp", host)
		return err == nil && conn.Close() == nil
	})
	return testenv.WithHost(t, c.address, host)
}
