package store

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/scorebook/scorebook/internal/store/internal/bytelock"
)

// lockFile is an empty file beside a SQLite registry. The processes that write
// the registry coordinate by locking bytes of it.
type lockFile struct{ file *os.File }

const lockSuffix = "-lock"

// The meanings of the lock file's bytes.
const (
	// inUseByte is shared by every process that writes or serves the registry.
	inUseByte = 0
	// Each name of [DB.Exclusive] hashes to one byte from firstName to firstTicket.
	firstName = 1 << 60
	// A writer that has to wait locks the byte at firstTicket plus the time in
	// microseconds, which is its ticket.
	firstTicket = 1 << 61
)

// ticketLife is how long others respect a ticket. It bounds the harm of a waiter
// that was suspended, as by Ctrl-Z. A live one takes a new ticket.
const ticketLife = time.Second

// openLockFile opens the lock file of the registry at path, or creates it.
func openLockFile(path string) (*lockFile, error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target // as SQLite does for its log
	}
	file, err := os.OpenFile(path+lockSuffix, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		file, err = os.OpenFile(path+lockSuffix, os.O_RDWR, 0)
	} else if registry, missing := os.Stat(path); err == nil && missing == nil {
		bytelock.MatchAccess(file, registry)
	}
	if err != nil {
		return nil, err
	}
	return &lockFile{file}, nil
}

func (l *lockFile) close() error { return l.file.Close() }

// acquire waits for the lock on one byte.
func (l *lockFile) acquire(ctx context.Context, offset int64, mode bytelock.Mode) error {
	return poll(ctx, func() (bool, error) { return bytelock.Try(l.file, offset, mode) })
}

func (l *lockFile) release(offset int64) { _ = bytelock.Release(l.file, offset) }

func byteOfName(name string) int64 {
	digest := sha256.Sum256([]byte(name))
	return firstName + int64(binary.BigEndian.Uint64(digest[:])%(firstTicket-firstName))
}

// inTurn calls try until it gets SQLite's write lock, but never while a process
// that came earlier is still waiting. Without this queue, a process that commits
// and begins again would keep the lock, since the others only poll for it. When
// nobody waits, the queue costs one system call.
//
// The queue provides fairness alone. It is SQLite's lock that excludes writers.
func (l *lockFile) inTurn(ctx context.Context, try func() (bool, error)) error {
	var ticket int64 // 0 until this writer has had to wait
	dropTicket := func() {
		if ticket != 0 {
			l.release(ticket)
			ticket = 0
		}
	}
	defer dropTicket()
	return poll(ctx, func() (bool, error) {
		now := firstTicket + time.Now().UnixMicro()
		oldestValid := now - ticketLife.Microseconds()
		if ticket < oldestValid {
			dropTicket()
		}
		place := ticket
		if place == 0 {
			place = now + 1
		}
		othersFirst, err := bytelock.AnyHeld(l.file, oldestValid, place)
		if err != nil {
			return false, err
		}
		if !othersFirst {
			if locked, err := try(); locked || err != nil {
				return locked, err
			}
		}
		if ticket != 0 {
			return false, nil
		}
		taken, err := bytelock.Try(l.file, now, bytelock.Exclusive)
		if taken {
			ticket = now
		}
		return false, err
	})
}

// poll calls try until it reports true or fails. The pauses grow with the wait,
// so that a short wait ends promptly and a long one costs little.
func poll(ctx context.Context, try func() (bool, error)) error {
	for start := time.Now(); ; {
		if err := ctx.Err(); err != nil {
			return err
		}
		if done, err := try(); done || err != nil {
			return err
		}
		time.Sleep(min(100*time.Microsecond+time.Since(start)/64, 10*time.Millisecond))
	}
}
