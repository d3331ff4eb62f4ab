package tabular

import (
	"crypto/sha256"
	"encoding/hex"
	"math"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// Want tells a survey how to treat one column. The zero Want infers everything.
type Want struct {
	// Skip leaves the column without a format, as suits ids and labels.
	Skip bool
	// Type forces the column's type.
	Type scorecard.Type
	// Known is the format stored when the column was first imported. It forces its
	// type unless Type is set, and decides what the file leaves ambiguous.
	Known Format
	// Missing adds to the known format's words for no value.
	Missing []string
	// BusinessDates says that the column dates applications or reports, so that a reading
	// which puts them decades away must be wrong. Dates of birth, for one, are not such.
	BusinessDates bool
	// Codes lets a numeric column hold words too, which the caller reads in its own way.
	Codes bool
}

// Survey is what one pass over a table found.
type Survey struct {
	Rows int
	// Formats parse this file's cells, by column. Store one as the known format
	// only while none with a type is stored: the first import fixes the meaning.
	Formats []Format
	// Missing counts missing cells, by column. It is 0 for a skipped one.
	Missing []int
	// MissingWords holds those of the user's words for no value that some cell matched.
	MissingWords Words
	// Fingerprint is the SHA-256, in hexadecimal, of the folded column names and
	// every cell, skipped columns included. Each is followed by a NUL, and the
	// header and each row by a line feed.
	Fingerprint string
}

// evidenceRows is how far skipped columns are read for signs of the file's conventions.
const evidenceRows = 1000

// Survey reads every row and infers each column's format, or refuses the first cell
// that it cannot read in each column. Wants go by column; any absent at the end are zero.
func (t *Table) Survey(wants []Want) (*Survey, error) {
	columns := make([]columnEvidence, len(t.columns))
	var record []byte
	for i, name := range t.columns {
		if i < len(wants) {
			columns[i].Want = wants[i]
		}
		if columns[i].Type == "" {
			columns[i].Type = columns[i].Known.Type
		}
		columns[i].missingWords = columns[i].Known.Missing.With(columns[i].Missing...)
		columns[i].dateForms.stated = t.statedFormat(columns[i].Want)
		// Only a column's first import decides whether it holds true and false.
		columns[i].truth.ruledOut = columns[i].Known.Type != "" || columns[i].Skip
		record = append(append(record, scorecard.Fold(name)...), 0)
	}
	record = append(record, '\n')
	survey, hash, lastLine := &Survey{}, sha256.New(), 0
	err := t.Each(func(row Row) error {
		for i, cell := range row.Cells {
			record = append(append(record, cell...), 0)
			column := &columns[i]
			if !column.Skip || survey.Rows < evidenceRows {
				column.observe(row.Line, cell)
			}
			if cell != "" && cell[0] == '#' && IsMissing(cell) {
				column.sheetErrors.add(row.Line, cell)
			}
		}
		record = append(record, '\n')
		if len(record) > 32<<10 {
			hash.Write(record)
			record = record[:0]
		}
		survey.Rows, lastLine = survey.Rows+1, row.Line
		return nil
	})
	if err != nil {
		return nil, err
	}
	hash.Write(record)
	if err := t.checkLineEnds(survey.Rows); err != nil {
		return nil, err
	}
	if !t.layout.allData && isTotalByValue(columns, lastLine) {
		var total lineSet
		total.add(lastLine)
		t.noteTotals(total)
	}
	survey.Fingerprint = hex.EncodeToString(hash.Sum(nil))
	return survey, t.inferFormats(columns, survey)
}

// checkLineEnds refuses a table whose rows have all run into its header, as they do when curl -d sends it.
// It would pass for a file with no rows, which says that there was nothing to report.
func (t *Table) checkLineEnds(rows int) error {
	if rows > 0 || isNames(t.layout.header) {
		return nil
	}
	return fault.Invalid("%s is a single line of names and values, so its line ends may have been lost; "+
		"copy it again, or have curl send it as binary data", t.name)
}

// isTotalByValue reports whether the last row holds the sums of the rows above it, whatever
// its label: in two columns, or in the only one of several that it fills with a number.
func isTotalByValue(columns []columnEvidence, line int) bool {
	const fewestRows = 4 // with fewer, 1, 2, 3 would do
	sums, others, blanks := 0, 0, 0
	for i := range columns {
		switch c := &columns[i]; {
		case c.numbers.count == 0:
		case c.lastNumberLine != line:
			blanks++
		case c.numbers.count > fewestRows && c.lastNumber != 0 && math.Abs(c.sum-2*c.lastNumber) <= 1e-6*math.Abs(c.lastNumber):
			sums++
		default:
			others++
		}
	}
	return sums > 1 || sums == 1 && others == 0 && blanks > 0
}

// shellWord spells a column name as it must be typed after a flag.
func shellWord(name string) string {
	if strings.Trim(strings.ToLower(name), "abcdefghijklmnopqrstuvwxyz0123456789_.") == "" {
		return name
	}
	return quote(name)
}
