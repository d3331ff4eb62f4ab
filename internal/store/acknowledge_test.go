package store

import (
	"context"
	"errors"
	"net/url"
	"sync"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/internal/fault"
)

// withoutStandbyForTest returns a cluster with a registry, whose synchronous standby is gone.
func withoutStandbyForTest(t *testing.T) *testenv.Cluster {
	cluster := testenv.NewCluster(t)
	noError(t, recordEvent(t.Context(), openForTest(t, cluster.Address), "first"))
	cluster.RequireStandby(t)
	return cluster
}

func wantUnconfirmed(t *testing.T, what string, err error) {
	t.Helper()
	if !errors.Is(err, errUnconfirmed) {
		t.Errorf("%s: %v", what, err)
	}
}

func TestNoSettingLetsAWriteGoWithoutItsStandby(t *testing.T) {
	t.Parallel()
	ctx, cluster := t.Context(), withoutStandbyForTest(t)
	cluster.CutWaitsShort(t)
	for _, setting := range []string{"synchronous_commit=local", "synchronous_commit=off", "client_min_messages=error"} {
		address := cluster.Address + "?options=-c%20" + url.QueryEscape(setting)
		wantUnconfirmed(t, setting+" in the address", recordEvent(ctx, openForTest(t, address), ""))
		cluster.Exec(t, "ALTER ROLE postgres SET "+setting)
		wantUnconfirmed(t, setting+" for the role", recordEvent(ctx, openForTest(t, cluster.Address), ""))
		cluster.Exec(t, "ALTER ROLE postgres RESET ALL")
	}

	// A reload changes the settings of connections that are open.
	watcher := testenv.Connect(t, cluster.Address)
	reload := func(value string) {
		cluster.Exec(t, "ALTER SYSTEM SET synchronous_commit = "+value, "SELECT pg_reload_conf()")
		testenv.Eventually(t, "the reload is done", func() bool { return scalar[string](t, watcher, "SHOW synchronous_commit") == value })
	}
	reload("on")
	err := openForTest(t, cluster.Address).Update(ctx, "default", func(tx *Tx) error {
		reload("off")
		return tx.Record(Event{})
	})
	wantUnconfirmed(t, "after a reload", err)

	// These write nothing, but their answers rest on what they read.
	duplicate := fault.Conflict("it exists")
	wantUnconfirmed(t, "a refusal", openForTest(t, cluster.Address).Update(ctx, "default", func(*Tx) error { return duplicate }))
	wantUnconfirmed(t, "an idle job", openForTest(t, cluster.Address).Exclusive(ctx, "job", func(context.Context) error { return nil }))
}

// This takes one whole wait for the standby. If the writes waited one after another, its context would end first.
func TestWithoutAStandbyWritesFailTogetherAndLeaveNoLock(t *testing.T) {
	t.Parallel()
	cluster := withoutStandbyForTest(t)
	server, admin := openForTest(t, cluster.Address), testenv.Connect(t, cluster.Address)
	const waiting = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'SyncRep'"

	// A process was killed while it waited. Its backend still does, and holds a portfolio's lock.
	killed := testenv.Connect(t, cluster.Address+"?synchronous_commit=on&application_name=killed")
	var orphan sync.WaitGroup
	orphan.Go(func() {
		const lock = "SELECT pg_advisory_xact_lock(hashtextextended('public scorebook portfolio cards', 0))"
		_, _ = killed.Exec("BEGIN; " + lock + "; " + commitAndConfirm)
	})
	testenv.Eventually(t, "the orphan waits", func() bool { return scalar[int](t, admin, waiting) == 1 })

	other := openForTest(t, cluster.Address)
	ctx := briefly(t)
	var writes sync.WaitGroup
	event := func(tx *Tx) error { return tx.Record(Event{}) }
	writes.Go(func() {
		wantUnconfirmed(t, "behind the orphan", other.Create(ctx, "cards", event))
	})
	for range 3 * postgresWriters {
		writes.Go(func() {
			wantUnconfirmed(t, "one of many", server.Update(ctx, "default", event))
			// As the next group of a queue of decisions would.
			wantUnconfirmed(t, "the next", server.Update(ctx, "default", func(*Tx) error { return errors.New("it was begun") }))
		})
	}
	for range 6 {
		writes.Go(func() {
			job := func(ctx context.Context) error { return server.Update(ctx, "default", event) }
			wantUnconfirmed(t, "a job", server.Exclusive(ctx, "jobs", job))
		})
	}
	writes.Wait()

	execute(t, admin, "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE application_name = 'killed'")
	orphan.Wait()
	testenv.Eventually(t, "no backend waits or holds a lock", func() bool {
		return scalar[int](t, admin, "SELECT ("+waiting+") + count(*) FROM pg_locks WHERE locktype = 'advisory'") == 0
	})
	cluster.Exec(t, "ALTER SYSTEM RESET synchronous_standby_names", "SELECT pg_reload_conf()")
	testenv.Eventually(t, "writes go on", func() bool { return server.Update(t.Context(), "default", event) == nil })
}
