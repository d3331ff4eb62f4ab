package store

import (
	"context"
	"fmt"
	"time"

	"modernc.org/sqlite"

	"github.com/scorebook/scorebook/internal/store/internal/bytelock"
)

// Rows with random keys, such as UUIDs, each change another page of an index, and a commit writes every
// changed page whole. A part of a file then costs several times its own size. Several parts change much
// the same pages, so such parts share a commit, for as long as no other writer wants the lock.

// sharedCacheKB is the cache of a transaction that holds several parts. It ends once its changes fill that,
// so this also bounds what a writer who arrives meanwhile waits to see written.
const sharedCacheKB = 64 << 10

// sharedLogPages is the length of the log from which a job that shares commits waits for it to be copied.
const sharedLogPages = 3 * longLogPages

func (e *sqliteEngine) shouldTakeMore(ctx context.Context, s *session, writers *pool) (bool, error) {
	s.moreToCome = true
	overflowed, err := cacheOverflowed(s)
	if err != nil {
		return false, err
	}
	// One part overflows the usual cache only if its keys are scattered. Sharing then begins, and goes on until the larger one is full.
	worthIt := overflowed
	if s.hasSharedCache {
		worthIt = !overflowed
	}
	if !worthIt {
		return false, nil
	}
	wanted, err := e.isLockWanted(writers)
	if err != nil || wanted {
		return false, err
	}
	return true, e.useSharedCache(ctx, s, true)
}

// endSharing readies a session for its next transaction. It keeps the larger cache only within a job.
func (e *sqliteEngine) endSharing(ctx context.Context, s *session) error {
	if _, err := cacheOverflowed(s); err != nil {
		return err
	}
	keep := s.hasSharedCache && s.moreToCome
	s.moreToCome = false
	return e.useSharedCache(ctx, s, keep)
}

// betweenParts lets the log start afresh, which it does only if all of it has been copied when a write begins.
// The keeper would see to that under the write lock, and after a shared commit that would hold others up.
func (e *sqliteEngine) betweenParts(ctx context.Context) {
	if !e.log.leftToWriter.Load() {
		return
	}
	// Commits are durable in the log, so a failure loses nothing.
	if state, err := e.log.checkpoint(ctx, "NOOP"); err == nil && state.Log >= sharedLogPages {
		_, _ = e.log.copyBacklog(ctx)
	}
}

// cacheOverflowed reports whether changed pages had to be written early, since it was last asked.
func cacheOverflowed(s *session) (overflowed bool, err error) {
	err = s.conn.Raw(func(conn any) error {
		pages, _, err := conn.(sqlite.DBStatus).Status(sqlite.DBStatusCacheSpill, true)
		overflowed = pages > 0
		return err
	})
	return overflowed, err
}

// isLockWanted reports whether another writer is waiting, in this process or another.
func (e *sqliteEngine) isLockWanted(writers *pool) (bool, error) {
	if writers.waiting.Load() > 0 {
		return true, nil
	}
	locks, err := e.lockFile()
	if err != nil {
		return false, err
	}
	now := firstTicket + time.Now().UnixMicro()
	return bytelock.AnyHeld(locks.file, now-ticketLife.Microseconds(), now+1)
}

func (e *sqliteEngine) useSharedCache(ctx context.Context, s *session, shared bool) error {
	e.log.leftToWriter.Store(shared) // even if this session has it so: the one that set it may be gone
	if s.hasSharedCache == shared {
		return nil
	}
	size := writerCacheKB
	if shared {
		size = sharedCacheKB
	}
	s.hasSharedCache = shared
	return s.script(ctx, fmt.Sprintf("PRAGMA cache_size = -%d", size))
}
