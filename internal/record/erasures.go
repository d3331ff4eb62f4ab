package record

import "github.com/scorebook/scorebook/internal/store"

// Erase blanks the personal data of up to [MaxLookup] applicants, in every ledger.
func (w *Writer) Erase(applicants ...int64) error { return w.tx.Erase(applicants...) }

// UnerasedBefore returns, in order, the applicants dated before a time that still
// hold personal data, void or not. A corrected date counts in place of the first.
func (r *Reader) UnerasedBefore(before int64) (seqs []int64, err error) {
	corrected, err := r.CorrectedDates(Present)
	if err != nil {
		return nil, err
	}
	var seq, at int64
	err = r.sql.Each([]any{&seq, &at}, func() error {
		if corrected.Of(seq, at) < before {
			seqs = append(seqs, seq)
		}
		return nil
	}, "SELECT seq, at FROM applicants WHERE seq > ? AND seq <= ? AND salt IS NOT NULL ORDER BY seq", r.Portfolio.Seq(0), r.Portfolio.End())
	return seqs, err
}

// ErasedAfter returns the applicants that were erased after an event.
func (r *Reader) ErasedAfter(event int64) (seqs []int64, err error) {
	err = r.sql.Select(&seqs, "SELECT applicant FROM "+store.Erasures.Name()+" WHERE seq > ? AND seq <= ? AND event > ? ORDER BY applicant",
		r.Portfolio.Seq(0), r.Portfolio.End(), event)
	return seqs, err
}
