package main

import (
	"encoding/json"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

const (
	loadClients = 16
	// loadStep is how many answers a test waits for before and after a fault.
	loadStep = 200
	// maxLoad and maxWait bound a test that has gone wrong.
	maxLoad, maxWait = 50_000, time.Minute
)

// load sends numbered applications to a server, each once, and keeps the answers.
type load struct {
	sent, limit atomic.Int64
	clients     sync.WaitGroup

	mu       sync.Mutex
	answers  map[int]string
	failures map[int]string // the latest answer with each other status; 0 is no answer
}

func startLoad(t *testing.T, s *runningServer, token string, limit int64) *load {
	l := &load{answers: map[int]string{}, failures: map[int]string{}}
	l.limit.Store(limit)
	for range loadClients {
		l.clients.Go(func() {
			for n := l.sent.Add(1); n <= l.limit.Load(); n = l.sent.Add(1) {
				status, answer := s.send(token, decisionsPath, numberedApplication(int(n)))
				if !l.note(int(n), status, answer) {
					time.Sleep(20 * time.Millisecond)
				}
			}
		})
	}
	t.Cleanup(l.stop)
	return l
}

func (l *load) note(n, status int, answer string) (decided bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if status != http.StatusOK {
		l.failures[status] = answer
		return false
	}
	l.answers[n] = answer
	return true
}

func (l *load) stop() {
	l.limit.Store(0)
	l.clients.Wait()
}

func (l *load) answered() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.answers)
}

// awaitMore returns once loadStep more decisions have been answered.
func (l *load) awaitMore(t *testing.T) {
	t.Helper()
	for enough, deadline := l.answered()+loadStep, time.Now().Add(maxWait); l.answered() < enough; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			l.stop()
			t.Fatalf("the server has stopped deciding: %v", l.failures)
		}
	}
}

// checkRecord demands that every answered decision is stored as it was answered,
// that no application has two, and that the record verifies and replays.
func (l *load) checkRecord(t *testing.T, db string) (stored int) {
	t.Helper()
	r, err := registry.Open(t.Context(), db)
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	for _, answer := range l.answers {
		var answered registry.Decision
		if err := json.Unmarshal([]byte(answer), &answered); err != nil {
			t.Fatal(err)
		}
		story, err := r.Portfolio("").Story(t.Context(), answered.ID)
		if err != nil {
			t.Fatalf("an answered decision is lost: %v", err)
		}
		if len(story.Steps) != 1 || !cmp.Equal(story.Routing.Decision, answered) {
			t.Fatalf("answered %+v, and stored %+v in %d steps", answered, story.Routing.Decision, len(story.Steps))
		}
	}
	succeed(t, db, "", "audit", "verify")
	replay, err := r.Portfolio("").Replay(t.Context())
	if err != nil || !replay.OK {
		t.Fatalf("the replay gave %+v, %v", replay, err)
	}
	return int(replay.Decisions)
}

func TestTwoServersStoreOneDecisionForEachID(t *testing.T) {
	t.Parallel()
	const applications = 2 * loadStep
	db := testenv.Postgres(t)
	token, one, other := prepareRollout(t, db), startServer(t, db), startServer(t, db)
	a, b := startLoad(t, one, token, applications), startLoad(t, other, token, applications)
	a.clients.Wait()
	b.clients.Wait()
	if diff := cmp.Diff(a.answers, b.answers); diff != "" || len(a.answers) != applications {
		t.Errorf("%d answers, the failures %v and %v, and these differences:\n%s", len(a.answers), a.failures, b.failures, diff)
	}
	if stored := a.checkRecord(t, db); stored != applications {
		t.Errorf("%d decisions are stored for %d applications", stored, applications)
	}
}

func TestAKilledServerLosesNoAnsweredDecision(t *testing.T) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, db string) {
		token, s := prepareRollout(t, db), startServer(t, db)
		l := startLoad(t, s, token, maxLoad)
		l.awaitMore(t)
		s.kill()
		l.stop()
		l.checkRecord(t, db)

		// The lender's system sends everything again, answered or not.
		again := startLoad(t, startServer(t, db), token, l.sent.Load())
		again.clients.Wait()
		for n, answer := range l.answers {
			if again.answers[n] != answer {
				t.Fatalf("answered %s, and after the restart %s", answer, again.answers[n])
			}
		}
		if stored := again.checkRecord(t, db); stored != int(l.sent.Load()) || len(again.failures) > 0 {
			t.Errorf("%d decisions are stored for %d applications, with the failures %v", stored, l.sent.Load(), again.failures)
		}
	})
}

func TestAStoppedServerAnswersAllThatItStores(t *testing.T) {
	t.Parallel()
	db := testenv.SQLite(t)
	token, s := prepareRollout(t, db), startServer(t, db)
	l := startLoad(t, s, token, maxLoad)
	l.awaitMore(t)
	s.stop(t)
	l.stop()
	if stored := l.checkRecord(t, db); stored != len(l.answers) {
		t.Errorf("%d decisions are stored, and %d were answered", stored, len(l.answers))
	}
}

func TestARestartOfPostgresLosesNoAnsweredDecision(t *testing.T) {
	t.Parallel()
	cluster := testenv.NewCluster(t)
	token, s := prepareRollout(t, cluster.Address), startServer(t, cluster.Address)
	l := startLoad(t, s, token, maxLoad)
	for _, mode := range []string{"immediate", "fast"} { // a crash, then an orderly stop
		l.awaitMore(t)
		cluster.Stop(t, mode)
		s.expect(t, token, decisionsPath, numberedApplication(0), http.StatusServiceUnavailable, "the database is not available")
		s.expect(t, "", "/readyz", "", http.StatusServiceUnavailable, "the database is not available")
		s.expect(t, "", "/healthz", "", http.StatusOK, "ok")
		cluster.Start(t)
	}
	l.awaitMore(t)
	l.stop()
	s.await(t, "", "/readyz", "")
	delete(l.failures, http.StatusServiceUnavailable)
	if len(l.failures) > 0 {
		t.Errorf("an outage gave answers other than 503: %v", l.failures)
	}
	l.checkRecord(t, cluster.Address)
}
