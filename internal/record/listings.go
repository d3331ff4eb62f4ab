package record

import (
	"cmp"
	"database/sql"
	"encoding/binary"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/store"
)

// Listing says which of a rollout's loans a servicer's file listed for one month.
type Listing struct {
	Entry
	Rollout int64          `db:"rollout"`
	Month   champion.Month `db:"month"`
	// Claim is the number of a servicing.Claim.
	Claim int `db:"claim"`
	// Loans is as [PackLoans] writes it.
	Loans []byte `db:"loans"`
}

var listings = store.Declare[Listing]("listings")

// AppendListing adds a listing.
func (w *Writer) AppendListing(l Listing) { listings.Append(w.tx, l) }

// Listings returns a rollout's listings by month, and within a month oldest first.
func (r *Reader) Listings(rollout int64) ([]Listing, error) {
	return listings.Select(r.sql, "WHERE t.rollout = ? AND "+notVoid+" ORDER BY t.month, t.seq", rollout)
}

// ListedLoan is one loan of a [Listing].
type ListedLoan struct {
	Applicant int64
	// Late is set if it was past due at all.
	Late bool
}

// PackLoans sorts loans and writes them in about a byte each, since every loan is
// listed every month. The bytes are unsigned varints: the number of loans, then
// for each, twice its distance from the applicant before, plus 1 if it is late.
func PackLoans(loans []ListedLoan) []byte {
	slices.SortStableFunc(loans, func(a, b ListedLoan) int { return cmp.Compare(a.Applicant, b.Applicant) })
	packed, previous := binary.AppendUvarint(nil, uint64(len(loans))), int64(0)
	for _, loan := range loans {
		packed = binary.AppendUvarint(packed, uint64(2*(loan.Applicant-previous)+bit(loan.Late)))
		previous = loan.Applicant
	}
	return packed
}

// EachLoan visits the listing's loans in the order of their applicants.
func (l Listing) EachLoan(visit func(ListedLoan)) error {
	count, width := binary.Uvarint(l.Loans)
	if width <= 0 {
		return ErrDamaged
	}
	rest, applicant := l.Loans[width:], int64(0)
	for range count {
		step, width := binary.Uvarint(rest)
		if width <= 0 {
			return ErrDamaged
		}
		rest, applicant = rest[width:], applicant+int64(step>>1)
		visit(ListedLoan{applicant, step&1 != 0})
	}
	return nil
}

// Approval is an application that a rollout decided and that stands approved.
type Approval struct {
	Applicant, At int64
	Erased        bool
	// Report is the standing one, with only its outcome, date and source, or a zero row.
	Report Outcome
}

// EachApproval visits a rollout's approvals in the order of their applicants. Visit
// must not read the database.
func (r *Reader) EachApproval(rollout int64, visit func(Approval)) error {
	corrected, err := r.CorrectedDates(Present)
	if err != nil {
		return err
	}
	var (
		row             Approval
		outcome, source sql.NullString
		outcomeAt       sql.NullInt64
	)
	columns, fields := selection(
		selected{"d.applicant", &row.Applicant},
		selected{"d.at", &row.At},
		selected{"(SELECT count(*) FROM erasures WHERE applicant = d.applicant)", &row.Erased},
		selected{"o.outcome", &outcome},
		selected{"o.source", &source},
		selected{"o.at", &outcomeAt},
	)
	return r.sql.Each(fields, func() error {
		row.Report = Outcome{Outcome: outcome.String, Source: source.String, At: outcomeAt.Int64}
		row.At = corrected.Of(row.Applicant, row.At)
		visit(row)
		return nil
	}, "SELECT "+columns+` FROM decisions d LEFT JOIN outcomes o ON o.seq = (SELECT seq `+standingOutcome+`)
		WHERE d.seq BETWEEN ? AND ? AND d.state IN (SELECT seq FROM rollout_states WHERE rollout = ?) AND d.`+notVoid+`
			AND (SELECT verdict `+standingDecision+`) = 'approve'
		ORDER BY d.seq`, r.Portfolio.Seq(0), r.Portfolio.End(), rollout)
}
