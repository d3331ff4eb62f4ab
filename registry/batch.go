package registry

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/scorebook/scorebook/internal/record"
)

// partBytes is about the most text in one part, whose rows the engine limits too. Decisions
// wait while a part is written, so the two limits keep that wait to about a tenth of a second.
const partBytes = 2 << 20

// A batch writes a file that has been checked, in short transactions between which
// decisions can pass. Each transaction but the last records a part, whose rows do not
// count. The last records the file's own event, and from then on all the rows count.
// So a failure or a crash leaves none of the file. A small file is one transaction.
type batch[Row any] struct {
	portfolio *Portfolio
	by        By
	// subject names the file or the rollout in the events of the parts.
	subject string
	// checked is the newest event that the check saw.
	checked int64
	// ids is set if the batch adds applicants.
	ids *fileIDs
	// partRows, unless it is 0, takes the place of the registry's.
	partRows int

	// read gives each row to emit, in order, with about how many bytes of text it has.
	// It runs on a goroutine of its own, without the write lock.
	read func(emit func(row Row, bytes int) error) error
	// add appends the rows of one part.
	add func(writeTx, []Row) error
	// finish ends the last transaction. It must record an event if rows are pending.
	finish func(writeTx) error

	// planned is the value that checked began with.
	planned int64
	parts   []int64
	// applicantsInParts counts the applicants that the parts so far have committed.
	applicantsInParts int64
	// hasShared is set once any parts have shared a commit.
	hasShared bool
}

type batchPart[Row any] struct {
	rows []Row
	last bool
}

// partQueue hands parts from the reader to the writer. The reader rests until its part is taken.
type partQueue[Row any] struct {
	parts <-chan batchPart[Row]
	early *batchPart[Row]
}

func (q *partQueue[Row]) next() (part batchPart[Row], more bool) {
	if q.early != nil {
		part, q.early = *q.early, nil
		return part, true
	}
	part, more = <-q.parts
	return part, more
}

// soon is next for a writer that holds the lock. Decisions wait for that, so it gives up on a reader that is slow.
func (q *partQueue[Row]) soon() (part batchPart[Row], more bool) {
	const patience = 100 * time.Millisecond
	if q.early != nil {
		return q.next()
	}
	select {
	case part, more = <-q.parts:
	case <-time.After(patience):
	}
	return part, more
}

// takeEarly takes the next part if it is ready, and so lets the reader go on. The writer calls it once
// it has hashed its rows. If the reader ran sooner, on a machine with few cores it would slow the
// hashing, and the database would wait for rows.
func (q *partQueue[Row]) takeEarly() {
	if q.early != nil {
		return
	}
	select {
	case part, more := <-q.parts:
		if more {
			q.early = &part
		}
	default:
	}
}

// write stores the batch. It fails with errChanged if the check no longer holds.
func (b *batch[Row]) write(ctx context.Context) error {
	by, err := b.by.normalize() // once, so that every part has the same business time
	if err != nil {
		return err
	}
	b.by = by
	b.planned = b.checked
	// Catching up here leaves the first part little to read while it holds the lock.
	if err := b.portfolio.readIfAny(ctx, b.catchUp); err != nil {
		return err
	}
	reading, stop := context.WithCancel(ctx)
	parts := make(chan batchPart[Row])
	var readErr error
	go func() {
		defer close(parts)
		readErr = b.readParts(reading, parts)
	}()
	var writeErr error
	queue := partQueue[Row]{parts: parts}
	for part, more := queue.next(); more; part, more = queue.next() {
		if writeErr == nil {
			writeErr = b.writeParts(ctx, &part, &queue)
		}
		if run := b.portfolio.registry.betweenParts; run != nil && writeErr == nil && !part.last {
			writeErr = run()
		}
		if writeErr != nil {
			stop()
		}
	}
	stop()
	if err := cmp.Or(writeErr, readErr); err != nil {
		noteRowsLeft(ctx, b.applicantsInParts)
		return err
	}
	if len(b.parts) > 0 {
		b.portfolio.registry.db.Analyse(ctx)
	}
	return nil
}

func (b *batch[Row]) readParts(ctx context.Context, parts chan<- batchPart[Row]) (err error) {
	defer func() {
		// No caller's stack is here to catch a panic, which would end the program.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error while reading %s: %v", b.subject, cause)
		}
	}()
	var rows []Row
	size, mostRows := 0, cmp.Or(b.partRows, b.portfolio.registry.partRows)
	err = b.read(func(row Row, bytes int) error {
		if len(rows) == mostRows || size >= partBytes {
			parts <- batchPart[Row]{rows: rows}
			rows, size = make([]Row, 0, len(rows)), 0
			if err := ctx.Err(); err != nil {
				return err
			}
		}
		rows, size = append(rows, row), size+bytes
		return nil
	})
	if err != nil {
		return err
	}
	parts <- batchPart[Row]{rows: rows, last: true}
	return nil
}

// writeParts is one transaction. It stores a part, and those that follow for as long as the store
// asks for more. It leaves the last of them in part.
func (b *batch[Row]) writeParts(ctx context.Context, part *batchPart[Row], queue *partQueue[Row]) error {
	var applicants int64
	err := b.portfolio.create(ctx, b.by, func(w writeTx) error {
		if err := b.catchUp(w.readTx); err != nil {
			return err
		}
		nextPart := queue.soon
		for {
			if err := b.add(w, part.rows); err != nil {
				return err
			}
			queue.takeEarly()
			if part.last {
				return b.close(w)
			}
			added, err := b.recordPart(w)
			if err != nil {
				return err
			}
			applicants += added
			if more, err := w.tx.ShouldTakeMore(); err != nil || !more {
				return err
			}
			indexIsAside, err := b.noteSharing(w, applicants)
			if err != nil {
				return err
			}
			if indexIsAside {
				nextPart = queue.next // no decision is waiting, and ending early would waste the sorting
			}
			next, more := nextPart()
			if !more {
				return nil // the reader is slow, or has failed and says why
			}
			*part = next
		}
	})
	if err == nil && !part.last {
		b.applicantsInParts += applicants
	}
	return err
}

// noteSharing is called whenever parts are to share a commit, which shows that their ids are scattered. The first time, it
// says how many applicants are still to come, given those of this transaction. It reports whether their index was set aside.
func (b *batch[Row]) noteSharing(w writeTx, uncommitted int64) (bool, error) {
	if b.hasShared || b.ids == nil {
		return false, nil
	}
	b.hasShared = true
	return w.tx.ExpectScatteredIDs(b.ids.rows() - b.applicantsInParts - uncommitted)
}

// recordPart records the event of a part that is not the last, and returns how many applicants it added.
func (b *batch[Row]) recordPart(w writeTx) (applicants int64, err error) {
	if w.tx.Pending() {
		summary := fmt.Sprintf("part %d of a batch, which counts only once a later event closes it", len(b.parts)+1)
		event, err := w.tx.RecordPart(w.newEvent("", b.subject, summary))
		if err != nil {
			return 0, err
		}
		b.parts = append(b.parts, event)
	}
	b.checked = w.tx.NextEvent() - 1
	if b.ids == nil {
		return 0, nil
	}
	before := record.Number(b.ids.lastApplicant)
	b.ids.lastApplicant, err = w.LastApplicant()
	return record.Number(b.ids.lastApplicant) - before, err
}

// close ends the last transaction. Amendments do not wait for their turn, and come too often to outdate
// every batch. So one that changes applications on record is outdated only by an amendment of one of those.
func (b *batch[Row]) close(w writeTx) error {
	if err := w.tx.CloseBatch(b.parts); err != nil {
		return err
	}
	if err := b.finish(w); err != nil || b.ids != nil {
		return err
	}
	amended, err := w.AmendedUnder(b.planned)
	if amended {
		return errChanged
	}
	return err
}

// catchUp makes sure that nothing written since the check, or since the last part, bears on the batch.
func (b *batch[Row]) catchUp(r readTx) error {
	changed, err := r.ChangedSince(b.checked)
	if err != nil {
		return err
	}
	if changed {
		return errChanged
	}
	b.checked, err = r.LastEvent()
	if err != nil || b.ids == nil {
		return err
	}
	return b.ids.catchUp(r)
}

// rowBatch returns a batch of rows that were worked out after the event checked. The caller sets its finish.
func rowBatch[Row any](p *Portfolio, by By, subject string, checked int64, rows []Row, appendRow func(*record.Writer, Row)) *batch[Row] {
	b := &batch[Row]{portfolio: p, by: by, subject: subject, checked: checked}
	b.read = func(emit func(Row, int) error) error {
		for _, row := range rows {
			if err := emit(row, 0); err != nil {
				return err
			}
		}
		return nil
	}
	b.add = func(w writeTx, rows []Row) error {
		for _, row := range rows {
			appendRow(w.tx, row)
		}
		return w.tx.Err()
	}
	return b
}

// outcomeBatch is [rowBatch] for outcomes.
func outcomeBatch(p *Portfolio, by By, subject string, checked int64, rows []record.Outcome,
	finish func(writeTx) error,
) *batch[record.Outcome] {
	b := rowBatch(p, by, subject, checked, rows, (*record.Writer).AppendOutcome)
	b.finish = finish
	return b
}
