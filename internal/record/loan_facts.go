package record

import (
	"encoding/binary"
	"math/bits"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/loan"
	"github.com/scorebook/scorebook/internal/store"
)

// LoanFacts holds what one write said of the loans in one block of applicants. So a file takes
// few rows, in step with its size, and a loan's history is found by the index on its block.
type LoanFacts struct {
	Entry
	Block int64 `db:"block"`
	// These four are the fields of a [loan.Write].
	At              int64 `db:"at"`
	AsOf            int64 `db:"as_of"`
	Correct         bool  `db:"correct"`
	WriteOffsStated bool  `db:"write_offs_stated"`
	// Facts are in the order of their applicants. Each is an unsigned varint, the distance from the applicant
	// before or from the block's start; then a byte with a bit for each of its [packedFields] that differs from
	// the fact before; then each such difference, as a signed varint. Most take two bytes.
	Facts []byte `db:"facts"`
}

var loanFacts = store.Declare[LoanFacts]("loan_facts")

// AppendLoanFacts adds a row that a [FactPacker] made.
func (w *Writer) AppendLoanFacts(row LoanFacts) { loanFacts.Append(w.tx, row) }

// blockSize divides the seq of each portfolio's first row less one, so no block spans two portfolios.
const blockSize = 512

// packedFields are the numbers that stand for a fact, in their stored order.
type packedFields [8]int64

const (
	flagsField     = iota // the kind, and above it the bits below
	valueField            // a report's outcome, or a row's days past due
	dayField              // of the fact's date, counted from 1970
	timeField             // the microseconds of the date beyond that day
	monthField            // the month whose book a row shows
	closedDayField        // counted from 1970, or 0
	badDaysField
	windowField
)

const (
	kindMask = 1<<3 - 1

	datedFlag = 1 << (iota + 2)
	closedFlag
	writtenOffFlag
	unknownFlag
	suspectFlag
	strayCodeFlag
)

func packedFieldsOf(f *loan.Fact) packedFields {
	flags := int64(f.Kind) + datedFlag*bit(f.Dated) + closedFlag*bit(f.Closed) + writtenOffFlag*bit(f.WrittenOff) +
		unknownFlag*bit(f.Unknown) + suspectFlag*bit(f.Suspect) + strayCodeFlag*bit(f.StrayCode)
	return packedFields{
		flagsField:     flags,
		valueField:     int64(f.Outcome) + int64(f.Days),
		dayField:       f.At / microsPerDay,
		timeField:      f.At % microsPerDay,
		monthField:     int64(f.Month),
		closedDayField: f.ClosedAt / microsPerDay,
		badDaysField:   int64(f.BadDays),
		windowField:    int64(f.Window),
	}
}

// fact fails on a kind, a flag or an outcome that this build does not know.
func (p *packedFields) fact(w *loan.Write) (loan.Fact, error) {
	flags, value := p[flagsField], p[valueField]
	f := loan.Fact{Write: w, Kind: loan.Kind(flags & kindMask), At: p[dayField]*microsPerDay + p[timeField]}
	if f.Kind > loan.NearMiss || uint64(flags) >= 2*strayCodeFlag {
		return f, ErrDamaged
	}
	if f.Kind == loan.Report {
		f.Outcome = loan.Outcome(value)
		f.Dated = flags&datedFlag != 0
		if int64(f.Outcome) != value || !f.Outcome.IsKnown() {
			return f, ErrDamaged
		}
		return f, nil
	}
	f.StrayCode = flags&strayCodeFlag != 0
	f.Arrears = loan.Arrears{
		Month: champion.Month(p[monthField]), ClosedAt: p[closedDayField] * microsPerDay,
		Days: int32(value), BadDays: int32(p[badDaysField]), Window: int32(p[windowField]),
		Closed: flags&closedFlag != 0, WrittenOff: flags&writtenOffFlag != 0,
		Unknown: flags&unknownFlag != 0, Suspect: flags&suspectFlag != 0,
	}
	return f, nil
}

// FactPacker turns one write's facts into rows.
type FactPacker struct {
	Write loan.Write
	Rows  []LoanFacts

	applicant int64
	fields    packedFields
}

// Add packs a fact. Facts about one block must come together, in the order of their applicants, to take little room.
func (p *FactPacker) Add(applicant int64, f *loan.Fact) {
	block := applicant / blockSize
	if len(p.Rows) == 0 || p.Rows[len(p.Rows)-1].Block != block || applicant < p.applicant {
		w := &p.Write
		p.Rows = append(p.Rows, LoanFacts{Block: block, At: w.At, AsOf: w.AsOf, Correct: w.Correct, WriteOffsStated: w.WriteOffsStated})
		p.applicant = block * blockSize
		p.fields = packedFields{}
	}
	row := &p.Rows[len(p.Rows)-1]
	row.Facts = binary.AppendUvarint(row.Facts, uint64(applicant-p.applicant))
	differing := len(row.Facts)
	row.Facts = append(row.Facts, 0)
	fields := packedFieldsOf(f)
	for i, value := range fields {
		if value != p.fields[i] {
			row.Facts[differing] |= 1 << i
			row.Facts = binary.AppendVarint(row.Facts, value-p.fields[i])
		}
	}
	p.applicant = applicant
	p.fields = fields
}

// each visits the row's facts, still packed, since a caller often wants only a few of them.
func (row *LoanFacts) each(visit func(applicant int64, fields *packedFields) error) error {
	var fields packedFields
	applicant := row.Block * blockSize
	for rest := row.Facts; len(rest) > 0; {
		step, width := binary.Uvarint(rest)
		if width <= 0 || width == len(rest) || step >= blockSize {
			return ErrDamaged
		}
		applicant += int64(step)
		differing := rest[width]
		for rest = rest[width+1:]; differing != 0; differing &= differing - 1 {
			difference, width := binary.Varint(rest)
			if width <= 0 {
				return ErrDamaged
			}
			fields[bits.TrailingZeros8(differing)] += difference
			rest = rest[width:]
		}
		if err := visit(applicant, &fields); err != nil {
			return err
		}
	}
	return nil
}

// EachFactOf visits the facts that a write stored, given its own event. They lack their Write.
func (r *Reader) EachFactOf(event int64, visit func(applicant int64, f loan.Fact)) error {
	events, err := r.EventsOf(event)
	if err != nil {
		return err
	}
	spans, err := r.spansOf(loanFacts.Table, events)
	if err != nil {
		return err
	}
	for _, span := range spans {
		if err := r.eachFactIn(span, visit); err != nil {
			return err
		}
	}
	return nil
}

func (r *Reader) eachFactIn(span Span, visit func(applicant int64, f loan.Fact)) error {
	return loanFacts.Each(r.sql, func(row LoanFacts) error {
		return row.each(func(applicant int64, fields *packedFields) error {
			f, err := fields.fact(nil)
			visit(applicant, f)
			return err
		})
	}, "WHERE t.seq > ? AND t.seq <= ? ORDER BY t.seq", span.After, span.Last)
}
