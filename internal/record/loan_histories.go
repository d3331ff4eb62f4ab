package record

import (
	"cmp"
	"database/sql/driver"
	"slices"

	"github.com/scorebook/scorebook/internal/loan"
	"github.com/scorebook/scorebook/internal/store"
)

// historyReader gathers the facts of one chunk of applicants after another, from every ledger that holds some.
type historyReader struct {
	*loanReader
	fold *Fold
	// rolloutOf goes by the seq of a state.
	rolloutOf map[int64]*Rollout
	doubts    map[int64]loan.Doubt
	format2   *format2Facts
	// pending has the rows of the write in progress, by block.
	pending     map[int64][]LoanFacts
	anyErasures bool

	// These have the positions of the chunk. Stored is the outcome that stands on record,
	// and left the one that will once the events of [Fold].Without are void.
	histories    []loan.History
	stored, left []storedStanding
	// lastWrite spares most facts a Write of their own.
	lastWrite *loan.Write
}

// storedStanding is a row of outcomes, parsed. It is zero where there is none.
type storedStanding struct {
	loan.Standing
	event  int64
	folded bool
}

// remains reports whether an event's rows are among the facts.
func (r *historyReader) remains(event int64) bool {
	_, isLeftOut := slices.BinarySearch(r.fold.Without, event)
	return r.counts(event) && !isLeftOut
}

// writeOf returns a write of which only the event is needed.
func (r *historyReader) writeOf(event int64) *loan.Write {
	event = r.timeline.From(event)
	if r.lastWrite == nil || r.lastWrite.Event != event {
		r.lastWrite = &loan.Write{Event: event}
	}
	return r.lastWrite
}

func (r *historyReader) add(position int, f loan.Fact) {
	r.histories[position].Facts = append(r.histories[position].Facts, f)
}

// readHistories reads all of a chunk's facts. Without withStored, it may leave stored and left empty.
func (r *historyReader) readHistories(applicants []int64, withStored bool) error {
	if err := r.readOwnHistories(applicants, withStored); err != nil {
		return err
	}
	return r.joinAmendments()
}

// readOwnHistories leaves out what was said of each loan under its other applications.
func (r *historyReader) readOwnHistories(applicants []int64, withStored bool) error {
	if err := r.begin(applicants); err != nil {
		return err
	}
	r.addFormat2Listings()
	isImported := func(a readLoan) bool { return len(a.Decisions) > 0 && !a.Decisions[0].Routed() }
	if withStored || r.format2 != nil || slices.ContainsFunc(r.loans, isImported) {
		if err := r.addOutcomes(); err != nil {
			return err
		}
	}
	r.addFormat2Repeats()
	if err := r.addPackedFacts(); err != nil {
		return err
	}
	for i := range r.histories {
		sortByEvent(r.histories[i].Facts)
	}
	return nil
}

// readStored reads a chunk's applications and stored outcomes, and leaves their histories unfinished.
func (r *historyReader) readStored(applicants []int64) error {
	if err := r.begin(applicants); err != nil {
		return err
	}
	return r.addOutcomes()
}

func (r *historyReader) begin(applicants []int64) error {
	if err := r.read(applicants); err != nil {
		return err
	}
	r.histories = slices.Grow(r.histories[:0], len(applicants))[:len(applicants)]
	r.stored = append(r.stored[:0], make([]storedStanding, len(applicants))...)
	r.left = append(r.left[:0], r.stored...)
	for i := range r.loans {
		r.addDecisionsAndDates(i)
	}
	return r.addErasures()
}

func sortByEvent(facts []loan.Fact) {
	for i := 1; i < len(facts); i++ {
		if facts[i].Write.Event < facts[i-1].Write.Event {
			slices.SortStableFunc(facts, func(a, b loan.Fact) int { return cmp.Compare(a.Write.Event, b.Write.Event) })
			return
		}
	}
}

func (r *historyReader) addDecisionsAndDates(position int) {
	a := &r.loans[position]
	r.histories[position] = loan.History{Applied: a.applied, Facts: r.histories[position].Facts[:0]}
	if len(a.Decisions) == 0 {
		return
	}
	for i := range a.Decisions {
		d := &a.Decisions[i]
		f := loan.Fact{Write: r.writeOf(d.Event), At: d.At, Kind: loan.Declined}
		if d.Verdict == verdictApprove {
			f.Kind = loan.Approved
		}
		r.add(position, f)
	}
	if at, isRedated := r.fold.Pending.Dates[a.Seq]; isRedated {
		a.redate(Redate{Entry: Entry{Event: r.fold.Pending.Event}, Applicant: a.Seq, At: at})
	}
	for _, redate := range a.Redates {
		r.add(position, loan.Fact{Write: r.writeOf(redate.Event), At: redate.At, Kind: loan.Redated})
	}
}

const verdictApprove = "approve"

func (r *historyReader) addErasures() error {
	if !r.anyErasures {
		return nil
	}
	among, args := oneOf("applicant", r.applicants)
	return r.sql.Stream(func(cells []driver.Value) error {
		if applicant := integerIn(cells[0]); r.loan(applicant) != nil {
			r.add(r.position(applicant), loan.Fact{Write: r.writeOf(integerIn(cells[1])), Kind: loan.Erased})
		}
		return nil
	}, "SELECT applicant, event FROM "+store.Erasures.Name()+" WHERE "+among, args...)
}

// addOutcomes reads the rows of outcomes. Those that no fold gave are facts themselves.
func (r *historyReader) addOutcomes() error {
	among, args := oneOf("applicant", r.applicants)
	err := r.sql.Stream(func(cells []driver.Value) error {
		o := Outcome{Entry: Entry{Event: integerIn(cells[0])}, Applicant: integerIn(cells[1]), At: integerIn(cells[2])}
		o.Outcome = textIn(cells[3])
		o.Source = textIn(cells[4])
		o.Folded = cells[5] != nil
		if a := r.loan(o.Applicant); a != nil && r.counts(o.Event) && !o.FromBureau() {
			a.Outcomes = append(a.Outcomes, o)
		}
		return nil
	}, "SELECT event, applicant, at, outcome, source, folded FROM outcomes WHERE "+among+" ORDER BY applicant, seq", args...)
	if err != nil {
		return err
	}
	for position := range r.loans {
		for i := range r.loans[position].Outcomes {
			if err := r.addOutcome(position, &r.loans[position].Outcomes[i]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *historyReader) addOutcome(position int, o *Outcome) error {
	standing, err := o.standing()
	if err != nil {
		return err
	}
	r.stored[position] = storedStanding{Standing: standing, event: o.Event, folded: o.Folded}
	if !r.remains(o.Event) {
		return nil
	}
	r.left[position] = r.stored[position]
	switch {
	case o.Folded:
		return nil
	case standing.Source == loan.FromImport:
		r.add(position, loan.OutcomeFact(r.writeOf(o.Event), standing, 0, 0))
		return nil
	}
	return r.addFormat2Outcome(position, o.Event, standing)
}

func (r *historyReader) addPackedFacts() error {
	var blocks []int64
	for _, applicant := range r.applicants {
		if block := applicant / blockSize; len(blocks) == 0 || blocks[len(blocks)-1] != block {
			blocks = append(blocks, block)
		}
	}
	among, args := oneOf("t.block", blocks)
	err := loanFacts.Each(r.sql, func(row LoanFacts) error {
		if !r.remains(row.Event) {
			return nil
		}
		return r.unpack(&row, r.timeline.From(row.Event))
	}, "WHERE "+among+" ORDER BY t.block, t.seq", anyOf(args)...)
	if err != nil {
		return err
	}
	for _, block := range blocks {
		for _, row := range r.pending[block] {
			if err := r.unpack(&row, r.fold.Pending.Event); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *historyReader) unpack(row *LoanFacts, event int64) error {
	w := &loan.Write{Event: event, At: row.At, AsOf: row.AsOf, Correct: row.Correct, WriteOffsStated: row.WriteOffsStated}
	w.DoubtedMonth = r.doubts[event].Month
	next := 0 // both lists are in the order of their applicants
	return row.each(func(applicant int64, fields *packedFields) error {
		if next == 0 {
			next, _ = slices.BinarySearch(r.applicants, applicant)
		}
		for next < len(r.applicants) && r.applicants[next] < applicant {
			next++
		}
		if next == len(r.applicants) || r.applicants[next] != applicant || len(r.loans[next].Decisions) == 0 {
			return nil
		}
		f, err := fields.fact(w)
		r.add(next, f)
		return err
	})
}

// rollout returns the one that decided an application, or nil.
func (r *historyReader) rollout(a *readLoan) *Rollout { return r.rolloutOf[a.Decisions[0].State] }
