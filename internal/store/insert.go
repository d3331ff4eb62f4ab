package store

import (
	"context"
	"sync"
)

const (
	// The most full statements that go to the database together. A transaction's first
	// group is smaller, since the database is idle until that is ready.
	groupStatements      = 8
	firstGroupStatements = 2
	// maxGroupsInFlight lets the database go from one group to the next without waiting to be handed it.
	maxGroupsInFlight = 4
)

// inserter buffers appended rows. Full groups of statements are inserted in the background,
// so that parsing and hashing run beside the database's work.
type inserter struct {
	ctx     context.Context
	session *session
	ledgers []*Table
	buffers []rowBuffer // in the order of ledgers
	// inFlight has the groups that were sent, oldest first. It is empty while the session is idle.
	inFlight []*sentGroup
	// groupSize is the number of statements in the next group.
	groupSize int
}

// sentGroup is a group of statements in the background. Once done is closed, err is its
// failure or that of a group before it.
type sentGroup struct {
	done chan struct{}
	err  error
}

func (g *sentGroup) wait() error {
	<-g.done
	return g.err
}

// rowMemory keeps the buffers of ended transactions, since a file takes hundreds of those.
var rowMemory sync.Pool

func newInserter(ctx context.Context, s *session, ledgers []*Table) inserter {
	in := inserter{ctx: ctx, session: s, ledgers: ledgers, groupSize: firstGroupStatements}
	if kept, _ := rowMemory.Get().(*[]rowBuffer); kept != nil && len(*kept) == len(ledgers) {
		in.buffers = *kept
	} else {
		in.buffers = make([]rowBuffer, len(ledgers))
	}
	return in
}

// close waits until the session is idle, as a rollback needs it to be, and drops any rows that were not sent.
func (in *inserter) close() {
	_ = in.wait() // an unread failure belongs to a transaction that has failed already
	buffers := in.buffers
	for i := range buffers {
		buffers[i].empty()
	}
	in.buffers = nil
	rowMemory.Put(&buffers)
}

// rowBuffer holds rows of one table end to end.
type rowBuffer struct {
	cells []RawCell
	// atEnd means that they follow the table's highest seq, of any portfolio.
	atEnd bool
}

func (b *rowBuffer) empty() {
	clear(b.cells)
	b.cells = b.cells[:0]
}

func (in *inserter) newRow(order int) []RawCell {
	buffer, t := &in.buffers[order], in.ledgers[order]
	start := len(buffer.cells)
	buffer.cells = append(buffer.cells, make([]RawCell, len(t.columns))...)
	return buffer.cells[start:]
}

func (in *inserter) sendIfFull(order int) error {
	// Waiting for one row more lets the rows that follow an applicant fill up too.
	if len(in.buffers[order].cells) <= in.groupSize*statementRows*len(in.ledgers[order].columns) {
		return nil
	}
	if len(in.inFlight) == maxGroupsInFlight {
		if err := in.inFlight[0].wait(); err != nil {
			return err
		}
		in.inFlight = in.inFlight[1:]
	}
	in.send(in.take())
	in.groupSize = min(2*in.groupSize, groupStatements)
	return nil
}

// send inserts statements in the background, after all that were sent before.
func (in *inserter) send(all *insertions) {
	earlier, group := in.inFlight, &sentGroup{done: make(chan struct{})}
	in.inFlight = append(in.inFlight, group)
	go func() {
		defer close(group.done)
		group.err = in.run(all, waitForGroups(earlier))
	}()
}

// wait returns once the session is idle.
func (in *inserter) wait() error {
	err := waitForGroups(in.inFlight)
	in.inFlight = nil
	return err
}

// waitForGroups need only wait for the last, which ends after the others.
func waitForGroups(groups []*sentGroup) error {
	if len(groups) == 0 {
		return nil
	}
	return groups[len(groups)-1].wait()
}

func (in *inserter) flush() error {
	all := in.take()
	return in.run(all, in.wait())
}

// statementMemory keeps the memory of statements that have run.
var statementMemory = sync.Pool{New: func() any { return new(insertions) }}

// take empties the buffers into statements.
func (in *inserter) take() *insertions {
	all := statementMemory.Get().(*insertions)
	for i := range in.buffers {
		all.add(in.ledgers[i], in.buffers[i], in.session.local)
		in.buffers[i].empty()
	}
	return all
}

// run inserts what was taken, unless some earlier statement has failed.
func (in *inserter) run(all *insertions, earlier error) error {
	defer statementMemory.Put(all)
	defer all.empty()
	if earlier != nil {
		return earlier
	}
	return in.session.insert(in.ctx, all.statements)
}
