package store

import (
	"context"
	"os"
	"sync/atomic"
	"time"
)

// The write-ahead log's limits.
const (
	// longLogPages is the length from which the log is copied into the database's file. It holds
	// several parts of a file with random ids, so that an index page which they all change is copied once.
	longLogPages = 8192
	// keptLogBytes is the size to which a longer log's file is cut back.
	keptLogBytes = 2 * longLogPages * pageSize
	// shortBacklogPages is the most that are copied while writers wait.
	shortBacklogPages = 1024
	// logCheckPause is the least time between two looks at the log's length.
	logCheckPause = 20 * time.Millisecond
)

// logKeeper keeps the write-ahead log short, in the background. Left to itself,
// SQLite copies the log inside whichever commit finds it long. After a long read
// has held the log back, that would make one decision wait for gigabytes.
type logKeeper struct {
	engine  *sqliteEngine
	own     *pool // the connection that copies
	writers *pool

	// leftToWriter is set while [sqliteEngine.betweenParts] sees to starting the log afresh.
	leftToWriter atomic.Bool

	commits, spills chan struct{}
	closing         chan struct{}
	ended           chan struct{}
}

func startLogKeeper(e *sqliteEngine, own, writers *pool) *logKeeper {
	k := &logKeeper{engine: e, own: own, writers: writers,
		commits: make(chan struct{}, 1), spills: make(chan struct{}, 1), closing: make(chan struct{}), ended: make(chan struct{})}
	go k.run()
	return k
}

// noteCommit says that the log may have grown. It never waits.
func (k *logKeeper) noteCommit() { signal(k.commits) }

// noteSpill says that a long transaction may have put pages in the log. The disk can then take
// them while the transaction goes on, which shortens its commit. It never waits.
func (k *logKeeper) noteSpill() { signal(k.spills) }

// signal puts a value in a channel, unless one is waiting there already.
func signal(pending chan<- struct{}) {
	select {
	case pending <- struct{}{}:
	default:
	}
}

func (k *logKeeper) run() {
	defer close(k.ended)
	for {
		select {
		case <-k.commits:
			// Commits are durable in the log, so a failure loses nothing, and the next one tries again.
			_ = k.shortenIfLong(context.Background())
		case <-k.spills:
			startWriteback(k.engine.realPath() + "-wal") // SQLite takes no lock on the log, so closing it drops none
		case <-k.closing:
			if len(k.commits) == 0 {
				return
			}
		}
		select {
		case <-time.After(logCheckPause):
		case <-k.closing:
		}
	}
}

func (k *logKeeper) close() error {
	close(k.closing)
	<-k.ended
	return k.own.close()
}

// logState is the result of PRAGMA wal_checkpoint. Log and Checkpointed count pages.
type logState struct{ Busy, Log, Checkpointed int }

func (l logState) backlog() int { return l.Log - l.Checkpointed }

func (k *logKeeper) checkpoint(ctx context.Context, mode string) (state logState, err error) {
	err = k.own.with(ctx, func(s *session) error { return s.get(ctx, &state, "PRAGMA wal_checkpoint("+mode+")") })
	return state, err
}

// copyBacklog copies most of the log without holding up any writer. It reports
// false if a reader, or another process's copying, keeps it from getting near the end.
func (k *logKeeper) copyBacklog(ctx context.Context) (bool, error) {
	const rounds = 4 // each copies what was written during the one before
	for range rounds {
		state, err := k.checkpoint(ctx, "PASSIVE")
		if err != nil || state.Busy != 0 || state.backlog() > shortBacklogPages {
			return false, err
		}
		if state, err = k.checkpoint(ctx, "NOOP"); err != nil || state.backlog() <= shortBacklogPages {
			return err == nil, err
		}
	}
	return true, nil
}

func (k *logKeeper) shortenIfLong(ctx context.Context) error {
	// The file's size is an upper bound on the log's, and reading it needs no connection.
	if file, err := os.Stat(k.engine.path + "-wal"); err == nil && file.Size() < longLogPages*pageSize {
		return nil
	}
	state, err := k.checkpoint(ctx, "NOOP")
	if err != nil || state.Log < longLogPages {
		return err
	}
	if nearEnd, err := k.copyBacklog(ctx); !nearEnd || k.leftToWriter.Load() {
		return err
	}
	// SQLite starts the log afresh only if a write begins when all of it has been
	// copied. So the last pages are copied while holding the write lock.
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	return k.writers.with(ctx, func(s *session) error {
		if err := k.engine.beginWrite(ctx, s); err != nil {
			return err
		}
		_, err := k.checkpoint(ctx, "PASSIVE")
		s.rollback()
		return err
	})
}
