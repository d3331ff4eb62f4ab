package record

// ImportEnds returns, for each import up to an event, the seq of the last applicant on record once it had
// ended. Imports that were taken back are among them, so the answer for an event never changes.
func (r *Reader) ImportEnds(through int64) ([]int64, error) {
	files, err := imports.Select(r.sql, "WHERE t.portfolio = ? AND t.event <= ? ORDER BY t.seq", r.Portfolio.Number, through)
	if err != nil {
		return nil, err
	}
	ends := make([]int64, len(files))
	for i, file := range files {
		if ends[i], err = r.sql.LastThrough(applicants.Table, file.Event); err != nil {
			return nil, err
		}
	}
	return ends, nil
}
