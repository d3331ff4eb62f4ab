package store

import (
	"context"
	"fmt"
	"runtime"
	"sync"
)

// maxWorkers bounds the connections and the memory that one parallel read takes.
const maxWorkers = 8

// Worker does one task, on the Reader that it was made for. It returns the step that merges
// its result, which has ended before the worker is given another task.
type Worker func(task int) (merge func() error, err error)

// InParallel does the tasks from 0 up to a number, on several cores. Their merges run one at a time and in the
// tasks' order, so the result does not depend on how many workers there were.
//
// One worker reads through r, and is enough: the others join as connections come free. Their snapshots are
// later than r's, so a task should read only rows that r can see, which never change unless they are erased.
// Inside a write no other worker joins, since it would not see the rows that are not yet committed.
func (db *DB) InParallel(r *Reader, tasks int, newWorker func(*Reader) (Worker, error)) error {
	queue := &taskQueue{tasks: tasks}
	queue.turnEnded = sync.NewCond(&queue.mu)
	// Some connections are left free, for the short reads that would otherwise wait for a whole scan.
	free := cap(db.readers.slots) - len(db.readers.slots)
	helpers := min(runtime.GOMAXPROCS(0), maxWorkers, free-1, tasks) - 1
	if r.InWrite() {
		helpers = 0
	}
	head, err := r.Last(Events.Table)
	if err != nil {
		return err
	}
	var running sync.WaitGroup
	var callOffs []func()
	for range helpers {
		// A helper that is still waiting for a connection at the end is called off. One that has
		// begun is left to finish, since cancelling would cost it its connection.
		waiting, cancel := context.WithCancel(r.ctx)
		defer cancel()
		var begun sync.Once
		callOffs = append(callOffs, func() { begun.Do(cancel) })
		running.Go(func() {
			// If it gets no connection, the others do its share.
			_ = db.View(waiting, "", func(own *Reader) error {
				begun.Do(func() {})
				if waiting.Err() != nil {
					return waiting.Err()
				}
				own.Portfolio = r.Portfolio
				if last, err := own.Last(Events.Table); err != nil || last < head {
					return err // it has reached a standby that lags
				}
				return queue.serve(own, newWorker)
			})
		})
	}
	_ = queue.serve(r, newWorker) // the queue keeps the first failure
	for _, callOff := range callOffs {
		callOff()
	}
	running.Wait()
	return queue.failure
}

// taskQueue hands out tasks, and lets their merges run in order.
type taskQueue struct {
	tasks int

	mu            sync.Mutex
	turnEnded     *sync.Cond
	taken, merged int
	failure       error
}

// serve does tasks until none is left or any has failed.
func (q *taskQueue) serve(r *Reader, newWorker func(*Reader) (Worker, error)) (err error) {
	defer func() {
		// On a helper's goroutine nothing else would catch a panic, and the other workers would wait for ever.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error while reading: %v", cause)
		}
		if err != nil {
			q.fail(err)
		}
	}()
	work, err := newWorker(r)
	if err != nil {
		return err
	}
	for task, ok := q.take(); ok; task, ok = q.take() {
		merge, err := work(task)
		// A failure waits for its turn too, so that the first is the one reported.
		if !q.awaitTurn(task) {
			return err
		}
		if err != nil {
			return err
		}
		if err := merge(); err != nil {
			return err
		}
		q.endTurn()
	}
	return nil
}

func (q *taskQueue) take() (task int, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.taken == q.tasks || q.failure != nil {
		return 0, false
	}
	q.taken++
	return q.taken - 1, true
}

// awaitTurn reports false if a task has failed meanwhile.
func (q *taskQueue) awaitTurn(task int) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.merged < task && q.failure == nil {
		q.turnEnded.Wait()
	}
	return q.failure == nil
}

func (q *taskQueue) endTurn() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.merged++
	q.turnEnded.Broadcast()
}

func (q *taskQueue) fail(err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.failure == nil {
		q.failure = err
	}
	q.turnEnded.Broadcast()
}

// Context returns the context of the transaction.
func (r *Reader) Context() context.Context { return r.ctx }

// InWrite reports whether the transaction is one that writes.
func (r *Reader) InWrite() bool { return r.flushWrites != nil }

// InService is false for a SQLite file that has no write-ahead log, such as a backup, which reading must leave as it is.
func (r *Reader) InService() (bool, error) {
	if !r.session.local {
		return true, nil
	}
	var mode string
	err := r.Get(&mode, "PRAGMA journal_mode")
	return mode == "wal", err
}
