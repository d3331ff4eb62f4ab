package main

import (
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

// One server knows both hosts. The other knows one address, which is moved to the new primary.
func TestDecisionsResumeAfterAFailoverAndNoneIsLost(t *testing.T) {
	t.Parallel()
	primary := testenv.NewCluster(t)
	token := prepareRollout(t, primary.Address)
	standby := primary.NewStandby(t)
	primary.RequireStandby(t)
	fixed, moving := testenv.NewProxy(t, primary.Address), testenv.NewProxy(t, primary.Address)
	bothHosts := testenv.WithHost(t, primary.Address, testenv.Host(t, fixed.Address)+","+testenv.Host(t, standby.Address))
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
	primary.Stop(t, "immediate")
	standby.Promote(t)
	moving.PointAt(t, standby.Address)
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
		l.checkRecord(t, standby.Address)
	}
}

func TestAServerLeavesADatabaseThatTakesNoWrites(t *testing.T) {
	t.Parallel()
	primary := testenv.NewCluster(t)
	token := prepareRollout(t, primary.Address)
	standby := primary.NewStandby(t)
	proxy := testenv.NewProxy(t, standby.Address)
	s := startServer(t, proxy.Address)
	s.await(t, token, "/v1/token", "") // a standby serves for reading
	s.expect(t, token, decisionsPath, numberedApplication(1), http.StatusServiceUnavailable, "the database is not available")
	s.expect(t, "", "/readyz", "", http.StatusServiceUnavailable, "the database is not available")

	proxy.PointAt(t, primary.Address)
	s.await(t, token, decisionsPath, numberedApplication(1))
	s.await(t, "", "/readyz", "")

	// A planned switchover makes the primary read-only, and closes no connection.
	primary.Exec(t, "ALTER SYSTEM SET default_transaction_read_only = on", "SELECT pg_reload_conf()")
	testenv.Eventually(t, "/readyz fails", func() bool {
		status, _ := s.send("", "/readyz", "")
		return status == http.StatusServiceUnavailable
	})
	standby.Promote(t)
	proxy.PointAt(t, standby.Address)
	s.await(t, token, decisionsPath, numberedApplication(2))

	proxy.Silence()
	s.expect(t, "", "/readyz", "", http.StatusServiceUnavailable, "")
	s.stop(t)
}

func TestNothingIsAnsweredThatTheStandbyHasNotConfirmed(t *testing.T) {
	t.Parallel()
	primary := testenv.NewCluster(t)
	token, s := prepareRollout(t, primary.Address), startServer(t, primary.Address)
	primary.RequireStandby(t) // and there is none
	admin := testenv.Connect(t, primary.Address)
	awaitCommit := func(count string) {
		testenv.Eventually(t, "a commit waits for the standby", func() (found bool) {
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
	succeed(t, primary.Address, "", "audit", "decision", "A-1")
	s.expect(t, "", "/readyz", "", http.StatusServiceUnavailable, "")
	testenv.Eventually(t, "the check's commit has ended", func() (ended bool) {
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
	c := testenv.NewCluster(t)
	token := prepareRollout(t, c.Address)
	c.Exec(t, "CREATE SCHEMA postgres", "CREATE SCHEMA lending") // the role's own schema goes before public
	s := startServer(t, c.Address)
	s.await(t, token, decisionsPath, numberedApplication(1))
	s.stop(t)

	succeed(t, c.Address, "", "copy", "--to", c.Address+"?search_path=lending")
	pooled := startServer(t, c.StartPgBouncer(t)+"?search_path=lending")
	pooled.await(t, token, decisionsPath, numberedApplication(2))
	pooled.await(t, "", "/readyz", "")
	succeed(t, c.Address+"?search_path=lending", "", "audit", "decision", "A-2")
}
