package store

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"sync"
)

const (
	// statementRows is the most rows that one INSERT carries.
	statementRows = 128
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
	cells []cell
	// atEnd means that they follow the table's highest seq, of any portfolio.
	atEnd bool
}

func (b *rowBuffer) empty() {
	clear(b.cells)
	b.cells = b.cells[:0]
}

func (in *inserter) newRow(order int) []cell {
	buffer, t := &in.buffers[order], in.ledgers[order]
	start := len(buffer.cells)
	buffer.cells = append(buffer.cells, make([]cell, len(t.columns))...)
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
func (in *inserter) send(statements []insertion) {
	earlier, group := in.inFlight, &sentGroup{done: make(chan struct{})}
	in.inFlight = append(in.inFlight, group)
	go func() {
		defer close(group.done)
		group.err = waitForGroups(earlier)
		if group.err == nil {
			group.err = in.session.insert(in.ctx, statements)
		}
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
	statements := in.take()
	if err := in.wait(); err != nil {
		return err
	}
	return in.session.insert(in.ctx, statements)
}

// take empties the buffers into statements.
func (in *inserter) take() (statements []insertion) {
	for i := range in.buffers {
		buffer := &in.buffers[i]
		statements = append(statements, buffer.insertions(in.ledgers[i], in.session.local)...)
		buffer.empty()
	}
	return statements
}

// insertRows inserts rows laid end to end.
func insertRows(ctx context.Context, s *session, t *Table, cells []cell) error {
	return s.insert(ctx, rowBuffer{cells: cells}.insertions(t, s.local))
}

// insertion is an INSERT with its arguments.
type insertion struct {
	insertShape
	args []cell
}

// insertShape identifies an INSERT's text.
type insertShape struct {
	table *Table
	rows  int
	// shared has a bit for each column that is bound once for all rows.
	shared uint64
	// implicitSeq leaves the first column to the database.
	implicitSeq bool
}

// insertions copies the rows into statements of a few fixed sizes.
func (b rowBuffer) insertions(t *Table, forSQLite bool) (statements []insertion) {
	cells, width := b.cells, len(t.columns)
	for _, rows := range []int{statementRows, 16, 4, 1} {
		for ; len(cells) >= rows*width; cells = cells[rows*width:] {
			if forSQLite && rows == statementRows {
				statements = append(statements, compactInsertion(t, cells[:rows*width], b.atEnd))
			} else {
				statements = append(statements, insertion{insertShape{table: t, rows: rows}, slices.Clone(cells[:rows*width])})
			}
		}
	}
	return statements
}

// compactInsertion saves SQLite work in two ways. A column that has one value in every
// row is bound once, ahead of the others. And rows that go at the end of the table leave
// out their seq: SQLite then assigns the same numbers, without searching for their place.
func compactInsertion(t *Table, cells []cell, atEnd bool) insertion {
	width := len(t.columns)
	in := insertion{insertShape: insertShape{table: t, rows: len(cells) / width, implicitSeq: atEnd}}
	var varying []int
	for column, first := range cells[:width] {
		_, isBlob := first.([]byte)
		same := !isBlob
		for i := column + width; same && i < len(cells); i += width {
			same = cells[i] == first
		}
		if same {
			in.shared, in.args = in.shared|1<<column, append(in.args, first)
		} else if column > 0 || !atEnd {
			varying = append(varying, column)
		}
	}
	in.args = slices.Grow(in.args, in.rows*len(varying))
	for row := range slices.Chunk(cells, width) {
		for _, column := range varying {
			in.args = append(in.args, row[column])
		}
	}
	return in
}

func (s *session) insert(ctx context.Context, statements []insertion) error {
	for _, in := range statements {
		if s.inserts[in.insertShape] == "" {
			s.inserts[in.insertShape] = s.insertVerb() + in.text()
		}
		if err := s.exec(ctx, s.inserts[in.insertShape], in.args...); err != nil {
			return err
		}
	}
	return nil
}

// insertVerb lets SQLite leave a failed statement half done, since the whole transaction is then rolled back.
// Otherwise it keeps a copy of each page that the statement changes, as it still does if the statement
// names seq. OR FAIL would pass on to the statements of a trigger, so it is used only while those are off.
func (s *session) insertVerb() string {
	if s.triggersOff {
		return "INSERT OR FAIL"
	}
	return "INSERT"
}

// text returns the statement from after its verb.
func (shape insertShape) text() string {
	var names, selected []string
	varying := 0
	for column, name := range shape.table.columns {
		switch {
		case column == seqColumn && shape.implicitSeq:
			continue
		case shape.shared&(1<<column) != 0:
			selected = append(selected, "?")
		default:
			varying++
			selected = append(selected, "column"+strconv.Itoa(varying))
		}
		names = append(names, name)
	}
	row := "(?" + strings.Repeat(", ?", varying-1) + ")"
	source := "VALUES " + row + strings.Repeat(", "+row, shape.rows-1)
	if varying < len(selected) {
		source = "SELECT " + strings.Join(selected, ", ") + " FROM (" + source + ")"
	}
	return " INTO " + shape.table.name + " (" + strings.Join(names, ", ") + ") " + source
}
