package record

import (
	"database/sql/driver"
	"slices"

	"github.com/scorebook/scorebook/internal/store"
)

// FindApplicants returns the seq of the application that counts under each id, or 0.
func (r *Reader) FindApplicants(ids []string) ([]int64, error) {
	void, err := r.voidEvents()
	if err != nil {
		return nil, err
	}
	last, err := r.LastApplicant()
	if err != nil {
		return nil, err
	}
	firstWith := make(map[string]int32, len(ids))
	for i, id := range slices.Backward(ids) {
		firstWith[id] = int32(i)
	}
	seqs := make([]int64, len(ids))
	found := func(applicant int64, id string) {
		if i, isWanted := firstWith[id]; isWanted {
			seqs[i] = applicant
		}
	}
	// Looking up one id takes about as long as passing over ten.
	if int64(len(ids)) > max(MaxLookup, Number(last)/10) {
		err = r.EachID(found)
	} else {
		err = r.lookUpIDs(ids, void, found)
	}
	for i, id := range ids {
		if seqs[i] == 0 {
			seqs[i] = seqs[firstWith[id]]
		}
	}
	return seqs, err
}

func (r *Reader) lookUpIDs(ids []string, void map[int64]bool, visit func(applicant int64, id string)) error {
	var applicant, event int64
	var id string
	for chunk := range slices.Chunk(ids, MaxLookup) {
		list, args := store.List(chunk)
		err := r.sql.Each([]any{&applicant, &event, &id}, func() error {
			if !void[event] {
				visit(applicant, id)
			}
			return nil
		}, "SELECT seq, event, id FROM applicants WHERE id IN ("+list+") AND portfolio = ?", append(args, r.Portfolio.Number)...)
		if err != nil {
			return err
		}
	}
	return nil
}

// EachID visits, in order, the applicants that count and are not erased. Clone an id that is kept.
func (r *Reader) EachID(visit func(applicant int64, id string)) error {
	spans, err := r.spansThatCount(applicants.Table)
	if err != nil {
		return err
	}
	scan, err := r.sql.ScanCells(applicants.Table, []string{"seq", "id"})
	if err != nil {
		return err
	}
	for _, span := range spans {
		err := scan(span.After, span.Last, func(cells []store.RawCell) error {
			if cells[1].Kind != store.NullCell {
				visit(cells[0].Number, cells[1].Bytes)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Amendments returns, for each of some applicants in order that was superseded, the one that superseded it.
func (r *Reader) Amendments(applicants []int64) (map[int64]int64, error) {
	amendments := map[int64]int64{}
	for chunk := range slices.Chunk(applicants, loansPerChunk) {
		among, args := oneOf("supersedes", chunk)
		err := r.sql.Stream(func(cells []driver.Value) error {
			amendments[integerIn(cells[0])] = integerIn(cells[1])
			return nil
		}, "SELECT supersedes, applicant FROM decisions WHERE supersedes IS NOT NULL AND "+among+" AND "+notVoid, args...)
		if err != nil {
			return nil, err
		}
	}
	return amendments, nil
}
