package record

import (
	"strings"

	"github.com/scorebook/scorebook/internal/loan"
	"github.com/scorebook/scorebook/internal/store"
)

// Outcome is what stood for a loan after a write. An applicant's newest row stands, so a change is a new row.
// These rows spare readers the [Fold] of each loan's facts, which is what they are checked against.
type Outcome struct {
	Entry
	Applicant int64  `db:"applicant"`
	At        int64  `db:"at"`
	Outcome   string `db:"outcome"`
	Source    string `db:"source"`
	// Folded is set in a row that a fold gave. Any other was imported, or is older than format 3.
	Folded bool `db:"folded,format=3"`
}

// FromBureau reports whether the outcome is that of another lender's loan.
func (o Outcome) FromBureau() bool { return strings.HasPrefix(o.Source, SourceBureau) }

// IsInDoubt reports whether the row marks its loan as in doubt; see [loan.Source.MarksDoubt].
func (o *Outcome) IsInDoubt() bool {
	if o.Outcome != loan.Open.String() {
		return false
	}
	source, _ := loan.ParseSource(o.Source)
	return source.MarksDoubt()
}

// standing parses the row of a lender's own loan. It fails on a word that this build does not know.
func (o *Outcome) standing() (loan.Standing, error) {
	outcome, err := loan.ParseOutcome(o.Outcome)
	if err != nil {
		return loan.Standing{}, err
	}
	source, known := loan.ParseSource(o.Source)
	if !known {
		return loan.Standing{}, ErrDamaged
	}
	return loan.Standing{At: o.At, Outcome: outcome, Source: source}, nil
}

var outcomes = store.Declare[Outcome]("outcomes")

// AppendOutcome adds a row about an applicant's loan.
func (w *Writer) AppendOutcome(o Outcome) { outcomes.Append(w.tx, o) }

// ImportedBadDates returns, by applicant, the time stored with each imported bad outcome.
func (r *Reader) ImportedBadDates() (map[int64]int64, error) {
	var applicant, at int64
	dates := map[int64]int64{}
	err := r.sql.Each([]any{&applicant, &at}, func() error {
		dates[applicant] = at
		return nil
	}, "SELECT applicant, at FROM outcomes WHERE seq > ? AND seq <= ? AND outcome = 'bad' AND source = ? AND "+notVoid,
		r.Portfolio.Seq(0), r.Portfolio.End(), SourceImport)
	return dates, err
}
