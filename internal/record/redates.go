package record

import "github.com/scorebook/scorebook/internal/store"

// Redate corrects the date of an application that a rollout decided. The newest row that counts stands.
type Redate struct {
	Entry
	Applicant int64 `db:"applicant"`
	At        int64 `db:"at"`
}

var redates = store.Declare[Redate]("redates")

// AppendRedate corrects an application's date.
func (w *Writer) AppendRedate(r Redate) { redates.Append(w.tx, r) }

// CorrectedDates holds, by applicant, each date that it has been given since it came in, oldest first.
type CorrectedDates map[int64][]int64

// Of returns the date that stands for an applicant who came in with the given one.
func (c CorrectedDates) Of(applicant, original int64) int64 {
	if dates := c[applicant]; len(dates) > 0 {
		return dates[len(dates)-1]
	}
	return original
}

// CorrectedDates returns the corrections that counted after an event.
func (r *Reader) CorrectedDates(cut Cut) (CorrectedDates, error) {
	rows, err := redates.All(r.sql)
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	counted, err := r.CountedAt(cut)
	if err != nil {
		return nil, err
	}
	dates := CorrectedDates{}
	for _, row := range rows {
		if counted.Counts(row.Event) {
			dates[row.Applicant] = append(dates[row.Applicant], row.At)
		}
	}
	return dates, nil
}
