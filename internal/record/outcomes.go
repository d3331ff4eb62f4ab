package record

import (
	"strings"

	"github.com/scorebook/scorebook/internal/store"
)

// Outcome is a report on a loan. An applicant's newest row stands, so a correction is a new row.
type Outcome struct {
	Entry
	Applicant int64  `db:"applicant"`
	At        int64  `db:"at"`
	Outcome   string `db:"outcome"`
	Source    string `db:"source"`
}

// FromBureau reports whether the outcome is that of another lender's loan.
func (o Outcome) FromBureau() bool { return strings.HasPrefix(o.Source, SourceBureau) }

var outcomes = store.Declare[Outcome]("outcomes")

// AppendOutcome adds a report on an applicant's loan.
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
