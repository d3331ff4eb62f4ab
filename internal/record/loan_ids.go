package record

import (
	"database/sql/driver"
	"slices"

	"github.com/scorebook/scorebook/internal/store"
)

// FindApplicants returns the seq of the application that counts under each id, or 0.
func (db DB) FindApplicants(r *Reader, ids []string) ([]int64, error) {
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
	// Looking up one id takes about as long as passing over ten.
	if int64(len(ids)) > max(MaxLookup, Number(last)/10) {
		err = db.passOverIDs(r, firstWith, seqs)
	} else {
		err = r.lookUpIDs(ids, void, func(applicant int64, id string) {
			if position, isWanted := firstWith[id]; isWanted {
				seqs[position] = applicant
			}
		})
	}
	for i, id := range ids {
		if seqs[i] == 0 {
			seqs[i] = seqs[firstWith[id]]
		}
	}
	return seqs, err
}

// passOverIDs goes through the applicants that count, on several cores. It puts each whose id is wanted at that id's position in seqs.
func (db DB) passOverIDs(r *Reader, wanted map[string]int32, seqs []int64) error {
	spans, err := r.spansThatCount(applicants.Table)
	if err != nil {
		return err
	}
	var parts []Span
	for _, span := range spans {
		for n := range span.parts(lightTaskRows) {
			parts = append(parts, span.part(n, lightTaskRows))
		}
	}
	type match struct {
		position  int32
		applicant int64
	}
	return db.InParallel(r.sql, len(parts), func(own *store.Reader) (store.Worker, error) {
		scan, err := own.ScanCells(applicants.Table, []string{"seq", "id"})
		var matches []match
		return func(task int) (func() error, error) {
			matches = matches[:0]
			err := scan(parts[task].After, parts[task].Last, func(cells []store.RawCell) error {
				if position, isWanted := wanted[cells[1].Bytes]; isWanted && cells[1].Kind != store.NullCell {
					matches = append(matches, match{position, cells[0].Number})
				}
				return nil
			})
			return func() error {
				for _, m := range matches {
					seqs[m.position] = m.applicant
				}
				return nil
			}, err
		}, err
	})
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
