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

// Together these bound what a writer who arrives during a shared commit waits to see written.
const (
	// sharedCacheKB is the cache of a transaction that holds several parts.
	sharedCacheKB = 64 << 10
	// sharedSpillPages is how many changed pages may overflow that before the transaction ends. The least
	// recently used go first. Those are the tables' own, which are finished, so the index stays in the cache.
	sharedSpillPages = 6144
)

// sharedLogPages is the length of the log from which a job that shares commits waits for it to be copied.
const sharedLogPages = 3 * longLogPages

// sharing is what a session knows of the job whose parts it is writing.
type sharing struct {
	// isOn is set from the first part with scattered keys to the job's end. The session then has the larger cache.
	isOn bool
	// These are lengths of the database in pages. Both are known from the job's third part on, and 0 until then.
	beforeLastPart, afterLastPart int
	// spilled counts the pages that overflowed the cache in this transaction.
	spilled int
	// moreToCome is set once the transaction is known not to be the job's last.
	moreToCome bool
}

func (e *sqliteEngine) shouldTakeMore(ctx context.Context, tx *Tx) (bool, error) {
	wanted, err := e.isLockWanted(tx.db.writers)
	if err != nil {
		return false, err
	}
	s := tx.session
	if tx.indexAside != "" {
		e.log.noteSpill()
		return !wanted, e.stopSharing(ctx, s) // rows are now only appended, which suits the usual cache
	}
	s.sharing.moreToCome = true
	if s.sharing.isOn {
		spilled, err := takeCount(s, sqlite.DBStatusCacheSpill)
		s.sharing.spilled += spilled
		return !wanted && s.sharing.spilled < sharedSpillPages, err
	}
	scattered, err := keysAreScattered(ctx, s)
	if err != nil || !scattered || wanted {
		return false, err
	}
	s.sharing.isOn = true
	e.log.leftToWriter.Store(true)
	return true, setCacheSize(ctx, s, sharedCacheKB)
}

// keysAreScattered reports whether the last part's commit wrote over twice as many pages as it added to the database.
func keysAreScattered(ctx context.Context, s *session) (bool, error) {
	written, err := takeCount(s, sqlite.DBStatusCacheWrite)
	if err != nil {
		return false, err
	}
	var pages int
	if err := s.get(ctx, &pages, "PRAGMA page_count"); err != nil {
		return false, err
	}
	before, after := s.sharing.beforeLastPart, s.sharing.afterLastPart
	s.sharing.beforeLastPart = after
	s.sharing.afterLastPart = pages
	const inAnyCommit = 64 // such as the roots of the trees, and their last leaves
	return before > 0 && written > 2*(after-before)+inAnyCommit, nil
}

// afterCommit readies a session for its next transaction.
func (e *sqliteEngine) afterCommit(ctx context.Context, s *session) error {
	if !s.sharing.moreToCome {
		return e.stopSharing(ctx, s)
	}
	s.sharing.moreToCome = false
	s.sharing.spilled = 0
	return nil
}

func (e *sqliteEngine) stopSharing(ctx context.Context, s *session) error {
	e.log.leftToWriter.Store(false) // even if this session did not set it: the one that did may be gone
	wasOn := s.sharing.isOn
	s.sharing = sharing{}
	if !wasOn {
		return nil
	}
	return setCacheSize(ctx, s, writerCacheKB)
}

func setCacheSize(ctx context.Context, s *session, kilobytes int) error {
	return s.script(ctx, fmt.Sprintf("PRAGMA cache_size = -%d", kilobytes))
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

// takeCount returns one of SQLite's counts of pages, and starts it afresh.
func takeCount(s *session, count sqlite.DBStatusOp) (pages int, err error) {
	err = s.conn.Raw(func(conn any) error {
		pages, _, err = conn.(sqlite.DBStatus).Status(count, true)
		return err
	})
	return pages, err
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
