package store

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/internal/store/internal/bytelock"
)

func noError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// openForTest opens a registry as one more process would, and creates it if need be.
func openForTest(t testing.TB, address string) *DB {
	t.Helper()
	db, err := Open(t.Context(), address, testSchema)
	noError(t, err)
	t.Cleanup(func() { _ = db.Close() })
	noError(t, db.Init(t.Context()))
	return db
}

// recordEvent commits one event with the given summary.
func recordEvent(ctx context.Context, db *DB, summary string) error {
	return db.Create(ctx, "default", func(tx *Tx) error {
		return tx.Record(Event{Kind: "test", Actor: "test", Summary: summary})
	})
}

func TestAWaitingWriterGoesBetweenTwoTransactionsOfAJob(t *testing.T) {
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		server := openForTest(t, address)
		noError(t, recordEvent(t.Context(), server, "first"))
		ctx, stop := context.WithCancel(t.Context())
		var jobs sync.WaitGroup
		defer jobs.Wait()
		defer stop()
		var steps atomic.Int64
		for range 2 {
			job := openForTest(t, address)
			jobs.Go(func() {
				for ctx.Err() == nil {
					_ = job.Update(ctx, "default", func(*Tx) error {
						steps.Add(1)
						time.Sleep(20 * time.Millisecond)
						return nil
					})
				}
			})
		}
		// Each write should wait for one step of each job. A busy machine may delay a few.
		const writes = 20
		prompt := 0
		for range writes {
			time.Sleep(5 * time.Millisecond)
			before := steps.Load()
			noError(t, server.Update(ctx, "default", func(*Tx) error {
				if steps.Load()-before <= 2 {
					prompt++
				}
				return nil
			}))
		}
		if prompt < writes*3/4 || steps.Load() < writes/2 {
			t.Errorf("%d of %d writes went in turn, and the jobs made %d steps", prompt, writes, steps.Load())
		}
	})
}

func TestASuspendedWaiterLosesItsTurn(t *testing.T) {
	t.Parallel()
	path := testenv.SQLite(t)
	db := openForTest(t, path)
	suspended, err := openLockFile(path)
	noError(t, err)
	defer suspended.close()
	start := time.Now()
	noError(t, suspended.acquire(t.Context(), firstTicket+start.UnixMicro(), bytelock.Exclusive))
	noError(t, recordEvent(t.Context(), db, "after the ticket has expired"))
	if time.Since(start) < ticketLife {
		t.Error("the write went ahead of a valid ticket")
	}
}

// The test runs its own binary again as the process that holds the lock.
func TestANamedLockDiesWithItsProcess(t *testing.T) {
	const variable = "SCOREBOOK_TEST_HOLD_LOCK_IN"
	if address := os.Getenv(variable); address != "" {
		noError(t, openForTest(t, address).Exclusive(t.Context(), "job", func(context.Context) error {
			fmt.Println("held")
			_, err := os.Stdin.Read(make([]byte, 1))
			return err
		}))
	}
	holderArgument := "-test.run=^" + t.Name() + "$"
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		db := openForTest(t, address)
		holder := exec.CommandContext(t.Context(), os.Args[0], holderArgument)
		holder.Env = append(os.Environ(), variable+"="+address)
		_, err := holder.StdinPipe()
		noError(t, err)
		output, err := holder.StdoutPipe()
		noError(t, err)
		noError(t, holder.Start())
		if line, _ := bufio.NewReader(output).ReadString('\n'); line != "held\n" {
			t.Fatalf("the holder said %q", line)
		}
		write := func(ctx context.Context) error { return recordEvent(ctx, db, "under a lock") }
		noError(t, db.Exclusive(t.Context(), "another job", write))
		brief, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
		defer cancel()
		if err := db.Exclusive(brief, "job", write); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("taking a lock that is held: %v", err)
		}
		noError(t, holder.Process.Kill())
		_ = holder.Wait()
		noError(t, db.Exclusive(t.Context(), "job", write))
	})
}

func TestGoroutinesTakeTurnsAtAName(t *testing.T) {
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		var inside atomic.Int64
		var all sync.WaitGroup
		for range 2 {
			db := openForTest(t, address)
			for range 3 {
				all.Go(func() {
					err := db.Exclusive(t.Context(), "job", func(context.Context) error {
						defer inside.Add(-1)
						if inside.Add(1) > 1 {
							return errors.New("two hold the lock")
						}
						time.Sleep(5 * time.Millisecond)
						return nil
					})
					if err != nil {
						t.Error(err)
					}
				})
			}
		}
		all.Wait()
	})
}

func TestTheLogStaysShortUnderTwoBusyWriters(t *testing.T) {
	t.Parallel()
	const commits, mebibyte = 60, 1 << 20
	path := testenv.SQLite(t)
	var writers sync.WaitGroup
	for range 2 {
		db := openForTest(t, path)
		writers.Go(func() {
			for range commits {
				if err := recordEvent(t.Context(), db, string(make([]byte, mebibyte))); err != nil {
					t.Error(err)
				}
			}
		})
	}
	writers.Wait()
	var state logState
	noError(t, testenv.Connect(t, path).QueryRow("PRAGMA wal_checkpoint(NOOP)").Scan(&state.Busy, &state.Log, &state.Checkpointed))
	if written := 2 * commits * mebibyte / pageSize; state.Log >= written {
		t.Errorf("the log holds %d pages, so it never started afresh", state.Log)
	}
}

func TestAWriteCanTellWhetherAJobIsUnderWay(t *testing.T) {
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		db, other := openForTest(t, address), openForTest(t, address)
		expect := func(asker *DB, name string, want bool) {
			t.Helper()
			noError(t, asker.Create(t.Context(), "default", func(tx *Tx) error {
				held, err := tx.IsHeld(name)
				if held != want {
					t.Errorf("%s is held: %t", name, held)
				}
				return errors.Join(err, tx.Record(Event{}))
			}))
		}
		expect(other, "import", false)
		noError(t, db.Exclusive(t.Context(), "import", func(context.Context) error {
			expect(db, "import", true)
			expect(other, "import", true)
			expect(other, "erasure", false)
			return nil
		}))
	})
}
