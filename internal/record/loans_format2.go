package record

import (
	"cmp"
	"encoding/binary"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/loan"
	"github.com/scorebook/scorebook/internal/servicing"
	"github.com/scorebook/scorebook/internal/store"
)

// Formats 1 and 2 stored no facts, but the outcomes that they led to. Format 2 also kept the reports that added
// no outcome, and which loans each servicer's file listed. Nothing writes these ledgers now, and a fold reads them as facts.

const firstFormatWithFacts = 3

// format2Repeats lists reports of one file that added no outcome, because of what already stood.
type format2Repeats struct {
	Entry
	Outcome string `db:"outcome"`
	Source  string `db:"source"`
	// Overruled marks reports that differed from the outcome that stood.
	Overruled bool `db:"overruled"`
	// Reports has two signed varints for each: its applicant's seq and its date, each less that of the one before.
	Reports []byte `db:"reports"`
}

var repeats = store.Declare[format2Repeats]("repeats")

// format2Listing says which of a rollout's loans a servicer's file listed for one month.
type format2Listing struct {
	Entry
	Rollout int64          `db:"rollout"`
	Month   champion.Month `db:"month"`
	// Claim is the number of a [servicing.Claim].
	Claim int `db:"claim"`
	// Loans is unsigned varints: the number of entries, then for each, twice its distance from the applicant
	// before, plus 1 if it is late. Of several entries for one loan, the last stands.
	Loans []byte `db:"loans"`
}

var listings = store.Declare[format2Listing]("listings")

// format2Facts is what a fold holds of the older formats.
type format2Facts struct {
	lastEvent int64
	// isUnneeded is set if the fold reads no book and no applicant of the older formats. Listings and repeats are then not loaded.
	isUnneeded bool
	// retractions has the events that retracted others. The outcomes in their parts were restored, and are no facts.
	retractions map[int64]bool
	// writes goes by event.
	writes map[int64]*format2Write
	// listings and repeats are used up as the fold goes, since it takes applicants in order.
	listings []*listingCursor
	repeats  []format2Repeat
}

// format2Write has a write twice. It did not keep its flags, so a report that took effect counts as having been allowed to.
type format2Write struct{ recorded, passedOver loan.Write }

type format2Repeat struct {
	applicant int64
	write     *loan.Write
	said      loan.Standing
}

type listingCursor struct {
	format2Listing
	write *loan.Write
	// next is the applicant of the next entry, or Never, and rest has the entries after that one.
	next   int64
	isLate bool
	rest   []byte
}

func (c *listingCursor) advance() {
	step, width := binary.Uvarint(c.rest)
	if width <= 0 {
		c.next = Never
		return
	}
	c.rest = c.rest[width:]
	c.next += int64(step >> 1)
	c.isLate = step&1 != 0
}

// lastEventOfFormat2 returns the last that format 1 or 2 wrote, or 0. Formats never go down along a chain.
func (r *Reader) lastEventOfFormat2() (last int64, err error) {
	newest, err := r.LastEvent()
	// The first event is tried first, since it usually shows that there is none.
	for low, high, middle := r.Portfolio.Seq(1), newest, r.Portfolio.Seq(1); err == nil && low <= high; middle = (low + high) / 2 {
		var event Event
		if event, err = r.Event(middle); event.Format < firstFormatWithFacts {
			last = middle
			low = middle + 1
		} else {
			high = middle - 1
		}
	}
	return last, err
}

// FirstRetractedInFormat2 returns the first event that a retraction of format 2 took back, or 0.
func (r *Reader) FirstRetractedInFormat2() (event int64, err error) {
	err = r.sql.Get(&event, `SELECT coalesce(min(t.target), 0) FROM retractions t JOIN events e ON e.seq = t.event
		WHERE t.seq BETWEEN ? AND ? AND e.format < ?`, r.Portfolio.Seq(0), r.Portfolio.End(), firstFormatWithFacts)
	return event, err
}

func (r *historyReader) loadFormat2() error {
	last, err := r.lastEventOfFormat2()
	if err != nil || last == 0 {
		return err
	}
	r.format2 = &format2Facts{lastEvent: last, retractions: map[int64]bool{}, writes: map[int64]*format2Write{}}
	for _, retraction := range r.timeline.until {
		r.format2.retractions[retraction] = true
	}
	lastOld, err := r.sql.LastThrough(applicants.Table, last)
	if err != nil {
		return err
	}
	if r.format2.isUnneeded = r.fold.keepsToApplicantsAfter(lastOld); r.format2.isUnneeded {
		return nil
	}
	rows, err := listings.All(r.sql)
	if err != nil {
		return err
	}
	for _, row := range rows {
		if !r.remains(row.Event) {
			continue
		}
		w, err := r.format2Write(row.Event)
		if err != nil {
			return err
		}
		_, width := binary.Uvarint(row.Loans)
		if width <= 0 {
			return ErrDamaged
		}
		cursor := &listingCursor{format2Listing: row, write: &w.passedOver, rest: row.Loans[width:]}
		cursor.advance()
		r.format2.listings = append(r.format2.listings, cursor)
	}
	return nil
}

func (r *historyReader) format2Write(event int64) (*format2Write, error) {
	event = r.timeline.From(event)
	if w := r.format2.writes[event]; w != nil {
		return w, nil
	}
	e, err := r.Event(event)
	w := &format2Write{passedOver: loan.Write{Event: event, At: e.At}}
	if e.Format > 1 {
		w.passedOver.AsOf = e.At // format 1 did not count late reports
	}
	w.recorded = w.passedOver
	w.recorded.Correct = true
	r.format2.writes[event] = w
	return w, err
}

// loadFormat2Repeats keeps those about the loans that are to be folded.
func (r *historyReader) loadFormat2Repeats() error {
	if r.format2 == nil || r.format2.isUnneeded {
		return nil
	}
	rows, err := repeats.All(r.sql)
	if err != nil {
		return err
	}
	for _, row := range rows {
		if !r.remains(row.Event) {
			continue
		}
		if err := r.unpackRepeats(row); err != nil {
			return err
		}
	}
	slices.SortStableFunc(r.format2.repeats, func(a, b format2Repeat) int { return cmp.Compare(a.applicant, b.applicant) })
	return nil
}

func (r *historyReader) unpackRepeats(row format2Repeats) error {
	w, err := r.format2Write(row.Event)
	if err != nil {
		return err
	}
	repeat := format2Repeat{write: &w.passedOver}
	if repeat.said, err = (&Outcome{Outcome: row.Outcome, Source: row.Source}).standing(); err != nil {
		return err
	}
	for rest := row.Reports; len(rest) > 0; {
		for _, field := range []*int64{&repeat.applicant, &repeat.said.At} {
			step, width := binary.Varint(rest)
			if width <= 0 {
				return ErrDamaged
			}
			*field += step
			rest = rest[width:]
		}
		_, isNamed := slices.BinarySearch(r.fold.Applicants, repeat.applicant)
		if isNamed || r.fold.Span.After < repeat.applicant && repeat.applicant <= r.fold.Span.Last {
			r.format2.repeats = append(r.format2.repeats, repeat)
		}
	}
	return nil
}

func (r *historyReader) addFormat2Listings() {
	if r.format2 == nil {
		return
	}
	for _, c := range r.format2.listings {
		for c.next <= r.applicants[len(r.applicants)-1] {
			applicant, isLate := c.next, c.isLate
			c.advance()
			if c.next != applicant && r.loan(applicant) != nil {
				r.add(r.position(applicant), loan.ListedFact(c.write, c.Month, isLate))
			}
		}
	}
}

func (r *historyReader) addFormat2Outcome(position int, event int64, said loan.Standing) error {
	if r.format2 == nil {
		return ErrDamaged
	}
	if said.Source.IsInferred() || r.format2.retractions[r.timeline.From(event)] {
		return nil
	}
	w, err := r.format2Write(event)
	r.addFormat2Report(position, &w.recorded, said)
	return err
}

func (r *historyReader) addFormat2Repeats() {
	old := r.format2
	for old != nil && len(old.repeats) > 0 && old.repeats[0].applicant <= r.applicants[len(r.applicants)-1] {
		if repeat := old.repeats[0]; r.loan(repeat.applicant) != nil {
			r.addFormat2Report(r.position(repeat.applicant), repeat.write, repeat.said)
		}
		old.repeats = old.repeats[1:]
	}
}

func (r *historyReader) addFormat2Report(position int, w *loan.Write, said loan.Standing) {
	a, window := &r.loans[position], 0
	if rollout := r.rollout(a); rollout != nil {
		window = rollout.WindowMonths
	}
	r.add(position, loan.OutcomeFact(w, said, a.applied, window))
}

// bookFiles returns the servicer's files that listed a rollout's loans, or were expected to, oldest first.
func (old *format2Facts) bookFiles(rollout int64) (files []loan.BookFile) {
	if old == nil {
		return nil
	}
	for _, c := range old.listings {
		if c.Rollout != rollout {
			continue
		}
		if len(files) == 0 || files[len(files)-1].Event != c.Event {
			files = append(files, loan.BookFile{Event: c.Event, Seen: c.Event, Lists: true})
		}
		// A file's months are in order, and its claim held up to its as-of.
		claim := servicing.Claim(c.Claim)
		if file := &files[len(files)-1]; claim != servicing.Partial || file.Claim == servicing.Partial {
			file.Claim = claim
			file.AsOf = loan.ListedFact(c.write, c.Month, false).At
		}
	}
	return files
}

// format1Months returns the months that format 1 called complete for a rollout. It did not keep which loans their files listed.
func (r *historyReader) format1Months(rollout string) (months []champion.Month, err error) {
	if r.format2 == nil {
		return nil, nil
	}
	claims, err := r.SettingHistory(CompleteSetting+rollout, r.cut)
	for _, claim := range claims {
		date, parseErr := time.Parse(time.DateOnly, claim.Row.Value)
		if parseErr == nil && claim.Event.Format == 1 && r.remains(claim.Row.Event) {
			months = append(months, champion.MonthOf(date))
		}
	}
	return months, err
}
