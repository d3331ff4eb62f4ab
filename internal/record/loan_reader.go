package record

import (
	"database/sql/driver"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/store"
)

// loansPerChunk is how many loans are read at a time.
const loansPerChunk = 2048

// EachLoan visits those of some applicants, given in order, that count. Each application has only its
// corrected date, and its decisions' verdicts and states. Visit may read the database, but not keep its argument.
func (r *Reader) EachLoan(applicants []int64, visit func(*Application) error) error {
	reader, err := r.newLoanReader(Present, decisionsToFold)
	if err != nil {
		return err
	}
	for chunk := range slices.Chunk(applicants, loansPerChunk) {
		if err := reader.read(chunk); err != nil {
			return err
		}
		for i := range reader.loans {
			if a := &reader.loans[i]; len(a.Decisions) > 0 {
				if err := visit(&a.Application); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// loanReader reads the decisions and dates of one chunk of applicants after another, into memory that it reuses.
type loanReader struct {
	*Reader
	cut      Cut
	columns  store.Ledger[Decision]
	timeline *Timeline
	counts   func(event int64) bool
	// scan and decidedAgain serve chunks that are dense, and are nil until there is one.
	scan         store.Scanner[Decision]
	decidedAgain []int64
	anyRedates   bool
	// toCome is what [Reader.amendmentsToCome] returns.
	toCome map[int64]int64

	// applicants is the chunk, and loans has the same positions. One that does not count has no decisions.
	applicants []int64
	loans      []readLoan
	// lastPosition is where [loanReader.position] last looked.
	lastPosition int
}

// readLoan is an application, with the date that it came in with.
type readLoan struct {
	Application
	applied int64
}

// A recount needs most of a decision, and a fold only its date, its verdict and its rollout.
var (
	decisionsToRecount = decisions.Without("scores", "reasons", "flags")
	decisionsToFold    = decisionsToRecount.Without("arm", "control", "arm_probability", "approval_probability", "score", "p_bad",
		"scored_by", "approved_by", "repeat_applicant", "amount", "referred_by", "referral_probability",
		"override_reason", "applicant_reasons")
)

func (r *Reader) newLoanReader(cut Cut, columns store.Ledger[Decision]) (*loanReader, error) {
	timeline, err := r.Timeline()
	if err != nil {
		return nil, err
	}
	lastRedate, err := r.sql.Last(redates.Table)
	if err != nil {
		return nil, err
	}
	reader := &loanReader{Reader: r, cut: cut, columns: columns, timeline: timeline, anyRedates: Number(lastRedate) > 0}
	reader.counts = func(event int64) bool { return timeline.CountsAfter(event, r.Portfolio.End()) }
	if cut == Present {
		return reader, nil
	}
	counted, err := r.CountedAt(cut)
	if err != nil {
		return nil, err
	}
	reader.counts = counted.remembering()
	reader.toCome, err = r.amendmentsToCome(cut, counted)
	return reader, err
}

// position returns that of an applicant in the chunk, or -1.
func (r *loanReader) position(applicant int64) int {
	// Rows are mostly read in the order of their applicants, so the search starts where the last one ended.
	i := r.lastPosition
	if i < len(r.applicants) && r.applicants[i] < applicant {
		i++
	}
	isThePlace := i < len(r.applicants) && r.applicants[i] >= applicant && (i == 0 || r.applicants[i-1] < applicant)
	if !isThePlace {
		i, _ = slices.BinarySearch(r.applicants, applicant)
	}
	r.lastPosition = i
	if i == len(r.applicants) || r.applicants[i] != applicant {
		return -1
	}
	return i
}

// loan returns an applicant of the chunk that counts, or nil.
func (r *loanReader) loan(applicant int64) *readLoan {
	if i := r.position(applicant); i >= 0 && len(r.loans[i].Decisions) > 0 {
		return &r.loans[i]
	}
	return nil
}

func (r *loanReader) read(applicants []int64) error {
	r.applicants = applicants
	r.loans = slices.Grow(r.loans[:0], len(applicants))[:len(applicants)]
	for i := range r.loans {
		a := &r.loans[i].Application
		*a = Application{Decisions: a.Decisions[:0], Outcomes: a.Outcomes[:0]}
	}
	var err error
	if isDense(applicants) {
		err = r.scanDecisions()
	} else {
		err = r.lookUpDecisions(applicants, "")
	}
	if err != nil || !r.anyRedates {
		return err
	}
	among, args := oneOf("t.applicant", applicants)
	return redates.Each(r.sql, func(redate Redate) error {
		if a := r.loan(redate.Applicant); a != nil && r.counts(redate.Event) {
			a.redate(redate)
		}
		return nil
	}, "WHERE "+among+" ORDER BY t.seq + 0", anyOf(args)...)
}

func (a *readLoan) redate(redate Redate) {
	a.Redates = append(a.Redates, redate)
	a.At = redate.At
	a.Decisions[0].At = redate.At
}

func (r *loanReader) lookUpDecisions(applicants []int64, condition string) error {
	among, args := oneOf("t.applicant", applicants)
	return r.columns.Each(r.sql, func(d Decision) error {
		r.addDecision(&d)
		return nil
	}, "WHERE "+among+condition+" ORDER BY t.applicant, t.seq + 0", anyOf(args)...)
}

func isFirst(d *Decision) bool { return d.Source == SourceImport || d.Source == SourceRollout }

func (r *loanReader) addDecision(d *Decision) {
	i := r.position(d.Applicant)
	if i < 0 || !r.counts(d.Event) {
		return
	}
	a := &r.loans[i]
	switch {
	case isFirst(d):
		a.Applicant = Applicant{Entry: Entry{Seq: d.Applicant, Event: d.Event}, At: d.At}
		a.applied = d.At
	case len(a.Decisions) == 0, d.Source == SourceAmendment && r.toCome[d.Applicant] != 0:
		return
	}
	a.Decisions = append(a.Decisions, *d)
}

// scanDecisions passes over the chunk's first decisions, which lie in the order of their applicants.
// The few later ones may lie anywhere, and are looked up.
func (r *loanReader) scanDecisions() (err error) {
	if r.scan == nil {
		if r.scan, err = r.columns.Scanner(r.sql); err != nil {
			return err
		}
		query := "SELECT applicant FROM decisions WHERE portfolio = ? AND " + laterDecisions
		if err := r.sql.Select(&r.decidedAgain, query, r.Portfolio.Number); err != nil {
			return err
		}
		slices.Sort(r.decidedAgain)
	}
	first, last := r.applicants[0], r.applicants[len(r.applicants)-1]
	var from, to int64
	const firstDecision = "SELECT min(seq + 0) FROM decisions WHERE applicant = ?"
	if err := r.sql.Get(&from, firstDecision, first); err != nil {
		return err
	}
	if err := r.sql.Get(&to, firstDecision, last); err != nil {
		return err
	}
	err = r.scan(from-1, to, func(d *Decision) error {
		if isFirst(d) {
			r.addDecision(d)
		}
		return nil
	})
	start, _ := slices.BinarySearch(r.decidedAgain, first)
	end, _ := slices.BinarySearch(r.decidedAgain, last+1)
	if err != nil || start == end {
		return err
	}
	return r.lookUpDecisions(slices.Compact(slices.Clone(r.decidedAgain[start:end])), " AND "+laterDecisions)
}

// isDense reports whether some numbers, in order, are many and fill enough of their range to read all of it.
func isDense(numbers []int64) bool {
	return len(numbers) >= 64 && numbers[len(numbers)-1]-numbers[0] < 8*int64(len(numbers))
}

// oneOf returns a condition that holds where a column has one of some numbers, which are in order.
// It may also hold for others that lie between them.
func oneOf(column string, numbers []int64) (condition string, args []int64) {
	first, last := numbers[0], numbers[len(numbers)-1]
	if last-first < 2*int64(len(numbers)) {
		return column + " BETWEEN ? AND ?", []int64{first, last}
	}
	// Padding the list to a power of two keeps the statements few.
	args = slices.Clone(numbers)
	for len(args)&(len(args)-1) != 0 {
		args = append(args, last)
	}
	return column + " IN (?" + strings.Repeat(", ?", len(args)-1) + ")", args
}

func anyOf(numbers []int64) []any {
	args := make([]any, len(numbers))
	for i, number := range numbers {
		args[i] = number
	}
	return args
}

func integerIn(cell driver.Value) int64 {
	number, _ := cell.(int64)
	return number
}

func textIn(cell driver.Value) string {
	text, _ := cell.(string)
	return text
}
