package store

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
)

// There is one rule for answering a request to write: not before all that the answer rests on is
// durable, on the disk and on the synchronous standby if there is one.
//
// That is more than what the request itself wrote. A commit that its standby never confirmed is
// reported as a failure, yet others can read it. If the request is then repeated, it finds its
// work done, and succeeds without writing or is refused as a duplicate. Either answer would
// promise something that a failover can still take away.
//
// [DB.Update], [DB.Create] and [DB.Exclusive] keep the rule for whatever runs inside them.
// A request that can be answered outside these passes its result through [DB.Acknowledge].

const (
	// maxConfirmTime is how long a request waits for a synchronous standby.
	maxConfirmTime = 8 * time.Second
	// standbyCheckPause is the time between two checks of the standby by a write that awaits its turn.
	standbyCheckPause = 500 * time.Millisecond
	// For outageMemory after the standby has failed to answer, it gets only briefConfirmTime. So the
	// writes that had queued in this process fail together, and not one full wait after another.
	outageMemory     = 2 * time.Second
	briefConfirmTime = 500 * time.Millisecond
)

var errUnconfirmed = fmt.Errorf("%w: the commit was not confirmed, so it may or may not stand; "+
	"check the server and its synchronous standby, and then repeat the request", ErrUnavailable)

// Acknowledge returns the result of a request to write, once everything that the request can have
// read is durable. If that cannot be made sure of, it returns [ErrUnavailable] in the result's place.
// A failure of the system promises nothing, and is returned at once.
func (db *DB) Acknowledge(ctx context.Context, result error) error {
	if result != nil && !fault.OfRequest(result) {
		return result
	}
	if !db.isAttached() {
		return result // there is no registry, so nothing was read
	}
	// As for a commit, a cancellation must not hide from the caller what became of its request.
	if err := db.engine.confirm(context.WithoutCancel(ctx), maxConfirmTime); err != nil {
		return err
	}
	return result
}

func (db *DB) isAttached() bool {
	db.mu.Lock()
	defer db.mu.Unlock()
	return db.readers != nil && !db.closed
}

// outage remembers when the standby last failed to answer.
type outage struct {
	mu   sync.Mutex
	seen time.Time
}

func (o *outage) note() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.seen = time.Now()
}

func (o *outage) isRecent() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return time.Since(o.seen) < outageMemory
}

// inTurn runs a write that begins by waiting for a connection and a lock, and calls arrived once it has both.
//
// Such a wait may rightly be long, as behind a large import, so it has no deadline. But the lock's
// holder may itself be waiting for a standby that is gone, for ever if its process was killed. So the
// standby is checked during the wait, and the write fails as soon as its own commit would have.
func (db *DB) inTurn(ctx context.Context, write func(ctx context.Context, arrived func() error) error) error {
	if db.outage.isRecent() {
		if err := db.engine.confirm(ctx, briefConfirmTime); err != nil {
			return err
		}
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watch := db.watchStandby(ctx, cancel)
	err := write(ctx, func() error {
		watch.stop()
		return context.Cause(ctx)
	})
	watch.stop()
	if err != nil && errors.Is(context.Cause(ctx), errUnconfirmed) {
		err = errUnconfirmed
	}
	if errors.Is(err, errUnconfirmed) {
		db.outage.note()
	}
	return err
}

// standbyWatch checks the standby again and again. Nearly every wait ends before the first check, and so costs only a timer.
type standbyWatch struct {
	mu      sync.Mutex // held during a check
	timer   *time.Timer
	stopped bool
}

func (db *DB) watchStandby(ctx context.Context, giveUp context.CancelCauseFunc) *standbyWatch {
	w := new(standbyWatch)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.timer = time.AfterFunc(standbyCheckPause, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		if w.stopped {
			return
		}
		// Any other failure, such as too many connections, says nothing of the standby.
		if err := db.engine.confirm(ctx, maxConfirmTime-standbyCheckPause); errors.Is(err, errUnconfirmed) {
			giveUp(err)
			return
		}
		w.timer.Reset(standbyCheckPause)
	})
	return w
}

// stop lets a check that is under way end. Otherwise a write whose turn came late would start its wait for the standby afresh.
func (w *standbyWatch) stop() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.stopped = true
	w.timer.Stop()
}
