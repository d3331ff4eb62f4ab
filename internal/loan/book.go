package loan

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/servicing"
)

// BookFile is a servicer's file, as it bears on one rollout.
type BookFile struct {
	// Event took it in, and Seen is the last that can have brought an approval which it lists.
	Event, Seen int64
	// Claim holds for each month that the file lists, up to that of the day AsOf.
	Claim servicing.Claim
	AsOf  int64
	// Lists is set if it lists any loan of the rollout.
	Lists bool
	Doubt Doubt
}

// A Book infers outcomes from the absence of a rollout's approvals from a servicer's files.
//
// Each file has all the months so far read afresh, so files may come in any order and in parts, and an
// inference that a later file disproves is taken back. Add every approval, and then call [Book.Read].
type Book struct {
	window int
	// files has those that call for a reading, in order. The first to be read again is that of the event since.
	files []BookFile
	since int64
	// unkeptMonths has the months whose files were read without keeping which loans they listed.
	unkeptMonths []champion.Month

	loans []approval
	// changes has what happened to the loans after the event since.
	changes  []change
	listings map[listingKey]*listing
}

// NewBook returns nil if no file lists a loan of the rollout. Read will give the counts
// after each file from the event since on, and after the last file in any case.
func NewBook(window int, files []BookFile, since int64, unkeptMonths []champion.Month) *Book {
	first := slices.IndexFunc(files, func(f BookFile) bool { return f.Lists })
	if first < 0 {
		return nil
	}
	files = slices.DeleteFunc(slices.Clone(files[first:]), func(f BookFile) bool { return !f.Lists && f.Claim == servicing.Partial })
	return &Book{
		window: window, files: files, since: min(since, files[len(files)-1].Event),
		unkeptMonths: unkeptMonths, listings: map[listingKey]*listing{},
	}
}

// LastEvent returns the event of the last file that calls for a reading.
func (b *Book) LastEvent() int64 { return b.files[len(b.files)-1].Event }

// approval is one loan of a book.
type approval struct {
	state
	// inferred is the result or the doubt of the latest reading, if it gave one.
	inferred Standing
}

// state is all that decides what a loan's absence means.
type state struct {
	applied int64
	// These are events. A file says nothing by lacking a loan that was approved after it, or erased before it.
	approvedBy, erasedBy int64
	// approvedIn is the month of the approval, and openIn that of a report that the loan is open.
	approvedIn, openIn int32
	isApproved         bool
	outcome            Outcome
	source             Source
	gap                Gap
}

type change struct {
	event    int64
	position int
	state    state
}

// mark is how a month's files list a loan.
type mark uint8

const (
	absent mark = iota
	current
	late
	nearlyListed
	markBits = 2
)

// inheritedEvent stands in a [listingKey] for the files that listed amendments' loans before they were amended.
// Those may be another rollout's.
const inheritedEvent = 0

type listingKey struct {
	event int64
	month champion.Month
}

// listing holds one file's marks of one month, in about a byte each. Each is an unsigned
// varint: the distance from the position before, shifted to make room for the mark.
type listing struct {
	marks []byte
	last  int
}

func (l *listing) add(position int, m mark) {
	l.marks = binary.AppendUvarint(l.marks, uint64(position-l.last)<<markBits|uint64(m))
	l.last = position
}

func (l *listing) each(visit func(position int, m mark)) {
	position := 0
	for rest := l.marks; len(rest) > 0; {
		packed, width := binary.Uvarint(rest)
		rest = rest[width:]
		position += int(packed >> markBits)
		visit(position, mark(packed&(1<<markBits-1)))
	}
}

// Add is [Account.Fold] for an application of the book's rollout. It returns the loan's position.
func (b *Book) Add(a *Account, h *History, watch func(*Step)) int {
	position := len(b.loans)
	b.loans = append(b.loans, approval{})
	var now state
	inherited := h.inherited
	a.Fold(h, func(step *Step) {
		next := now.after(a, step)
		switch {
		case step.Write.Event <= b.since:
			b.loans[position].state = next
		case next != now:
			b.changes = append(b.changes, change{step.Write.Event, position, next})
		}
		now = next
		if len(inherited) > 0 && now.isApproved {
			b.list(position, a, inheritedEvent, inherited)
			inherited = nil
		}
		b.list(position, a, step.Write.Event, step.Facts)
		watch(step)
	})
	return position
}

func (s state) after(a *Account, step *Step) state {
	isFirst := s == state{}
	s.applied = a.applied
	s.outcome = step.After.Outcome
	s.source = step.After.Source
	s.gap = step.After.Gap
	if s.outcome == Open {
		s.openIn = int32(monthOf(step.After.At))
	}
	for i := range step.Facts {
		switch f := &step.Facts[i]; f.Kind {
		case Approved:
			// A first decision is made on the application's date, whatever that is corrected to.
			if !isFirst {
				s.approvedIn = int32(monthOf(f.At))
			}
			s.isApproved = true
			s.approvedBy = f.Write.Event
		case Declined:
			s.isApproved = false
		case Erased:
			s.erasedBy = f.Write.Event
		case Report, Row, NearMiss, Redated, Listed, Concluded:
		}
	}
	return s
}

// list notes the months in which a write lists a loan. Each mark takes in the month's earlier
// files too, so that the row with the latest date stands, in whatever order they came.
func (b *Book) list(position int, a *Account, event int64, facts []Fact) {
	var previous champion.Month
	for i := range facts {
		f := &facts[i]
		isListing := f.Kind == Row || f.Kind == Listed || f.Kind == NearMiss
		if !isListing || f.Month == previous || f.Month <= f.Write.DoubtedMonth {
			continue
		}
		previous = f.Month
		key := listingKey{event, f.Month}
		l := b.listings[key]
		if l == nil {
			l = &listing{}
			b.listings[key] = l
		}
		l.add(position, markOf(a.rowIn(f.Month)))
	}
}

func markOf(r *row) mark {
	switch {
	case r == nil:
		return nearlyListed
	case r.Closed && r.Days == 0, !r.mayBeLate():
		return current
	}
	return late
}

// Read goes through the files, and returns the counts that [NewBook] asked for, by event.
func (b *Book) Read() map[int64]Counts {
	slices.SortStableFunc(b.changes, func(x, y change) int { return cmp.Compare(x.event, y.event) })
	readings := map[int64]Counts{}
	for i, file := range b.files {
		if file.Event < b.since {
			continue
		}
		for len(b.changes) > 0 && b.changes[0].event <= file.Event {
			b.loans[b.changes[0].position].state = b.changes[0].state
			b.changes = b.changes[1:]
		}
		readings[file.Event] = b.readThrough(b.files[:i+1])
	}
	return readings
}

// Inferred returns what the last file's reading inferred for a loan, which is Unreported if nothing.
// It stands only where [Account.AwaitsInference] says so.
func (b *Book) Inferred(position int) Standing { return b.loans[position].inferred }
