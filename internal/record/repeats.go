package record

import (
	"encoding/binary"
	"slices"

	"github.com/scorebook/scorebook/internal/store"
)

// Repeats lists reports of one file that added no outcome, because of what already stood.
// They matter only if that is retracted. A monthly file repeats most of the last one, so
// one row packs many reports.
type Repeats struct {
	Entry
	Outcome string `db:"outcome"`
	Source  string `db:"source"`
	// Overruled marks reports that hold only for a loan with no other outcome.
	Overruled bool `db:"overruled"`
	// Reports has two signed varints for each: its applicant's seq and its date, each less that of the one before.
	Reports []byte `db:"reports"`
}

var repeats = store.Declare[Repeats]("repeats")

// reportsPerRow keeps a row to a few kilobytes.
const reportsPerRow = 1024

// PackRepeats turns reports into rows.
func PackRepeats(reports []Outcome, overruled bool) (rows []Repeats) {
	alike := map[[2]string][]Outcome{}
	var kinds [][2]string
	for _, report := range reports {
		kind := [2]string{report.Outcome, report.Source}
		if alike[kind] == nil {
			kinds = append(kinds, kind)
		}
		alike[kind] = append(alike[kind], report)
	}
	for _, kind := range kinds {
		for chunk := range slices.Chunk(alike[kind], reportsPerRow) {
			row := Repeats{Outcome: kind[0], Source: kind[1], Overruled: overruled}
			var last Outcome
			for _, report := range chunk {
				row.Reports = binary.AppendVarint(binary.AppendVarint(row.Reports, report.Applicant-last.Applicant), report.At-last.At)
				last = report
			}
			rows = append(rows, row)
		}
	}
	return rows
}

// AppendRepeats adds a row of repeated reports.
func (w *Writer) AppendRepeats(row Repeats) { repeats.Append(w.tx, row) }

// Repeat is one report of a row of [Repeats]. Its Event is the row's.
type Repeat struct {
	Outcome
	Overruled bool
}

// EachRepeat visits, in order, the repeated reports that count.
func (r *Reader) EachRepeat(visit func(Repeat)) error {
	return repeats.Each(r.sql, func(row Repeats) error {
		repeat := Repeat{Outcome{Entry: Entry{Event: row.Event}, Outcome: row.Outcome, Source: row.Source}, row.Overruled}
		for rest := row.Reports; len(rest) > 0; {
			for _, field := range []*int64{&repeat.Applicant, &repeat.At} {
				step, length := binary.Varint(rest)
				if length <= 0 {
					return ErrDamaged
				}
				*field, rest = *field+step, rest[length:]
			}
			visit(repeat)
		}
		return nil
	}, "WHERE t.seq BETWEEN ? AND ? AND "+notVoid+" ORDER BY t.seq", r.Portfolio.Seq(0), r.Portfolio.End())
}
