package record

import "github.com/scorebook/scorebook/internal/store"

// Erase blanks the personal data of up to [MaxLookup] applicants, in every ledger.
func (w *Writer) Erase(applicants ...int64) error { return w.tx.Erase(applicants...) }

// UnerasedBefore returns, in order, the applicants dated before a time that still
// hold personal data, void or not.
func (r *Reader) UnerasedBefore(at int64) (seqs []int64, err error) {
	err = r.sql.Select(&seqs, "SELECT seq FROM applicants WHERE seq > ? AND seq <= ? AND at < ? AND salt IS NOT NULL ORDER BY seq",
		r.Portfolio.Seq(0), r.Portfolio.End(), at)
	return seqs, err
}

// ErasedAfter returns the applicants that were erased after an event.
func (r *Reader) ErasedAfter(event int64) (seqs []int64, err error) {
	err = r.sql.Select(&seqs, "SELECT applicant FROM "+store.Erasures.Name()+" WHERE seq > ? AND seq <= ? AND event > ? ORDER BY applicant",
		r.Portfolio.Seq(0), r.Portfolio.End(), event)
	return seqs, err
}
