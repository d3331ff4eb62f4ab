package tabular

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"math"
	"strings"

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

// Survey reads every row and infers each column's format, or refuses the first
// cell that it cannot read. Wants go by column; any absent at the end are zero.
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
	if !t.layout.allData && isTotalByValue(columns, lastLine) {
		var total lineSet
		total.add(lastLine)
		t.noteTotals(total)
	}
	survey.Fingerprint = hex.EncodeToString(hash.Sum(nil))
	return survey, t.inferFormats(columns, survey)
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

// sighting counts the cells of one kind and remembers the first.
type sighting struct {
	count int
	line  int
	cell  string
}

func (s *sighting) add(line int, cell string) {
	s.count++
	if s.count == 1 {
		s.line, s.cell = line, cell
	}
}

// earliest returns whichever of two sightings came first, with both counts.
func earliest(a, b sighting) sighting {
	count := a.count + b.count
	if a.count == 0 || (b.count > 0 && b.line < a.line) {
		a = b
	}
	a.count = count
	return a
}

// columnEvidence is what the cells of one column show of its format.
type columnEvidence struct {
	Want
	missing                               int
	numbers, dates, words, missingNumbers sighting
	sheetErrors                           sighting // such as #REF!
	missingWords, matchedWords            Words    // the user's words for no value, and those that a cell was
	truth                                 truthEvidence

	point, comma           sighting // numbers that prove the decimal mark
	maybePoint, maybeComma sighting // 1.234 and 1,234
	percent, small         sighting // with a % sign; bare and within ±1, but not 0
	padded                 sighting // 007
	money, otherMoney      sighting // with the first currency symbol seen, and with another
	currency               rune
	grouped                bool
	positive, large, huge  int // bare numbers above 0, 1 and 2
	sum, lastNumber        float64
	lastNumberLine         int
	hundreds               bool // a bare whole number of three digits

	dayFirst, monthFirst sighting // dates that prove the order
	eitherOrder, dotted  sighting // 03/04/2025 and 03.04.2025

	codes, shortestCode, longestCode int // whole numbers among categories
}

func (c *columnEvidence) observe(line int, cell string) {
	if c.missingWords != "" && c.observeMissingWord(cell) {
		return
	}
	if !c.truth.ruledOut {
		c.truth.observe(cell)
	} else if c.Known.Truth != "" {
		cell = c.Known.respellTruth(cell)
	}
	if c.Type == scorecard.Categorical || c.Type == scorecard.Date {
		c.observeForced(line, cell)
		return
	}
	if n, ok := scanPlain(cell); ok {
		c.observeNumber(line, cell, n)
	} else if IsMissing(cell) {
		c.missing++
	} else if n, ok := scanFormatted(cell); ok || isAccountingZero(cell) {
		c.observeNumber(line, cell, n)
		c.observeCurrency(line, cell, n.currency)
	} else {
		c.observeText(line, cell)
	}
}

func (c *columnEvidence) observeMissingWord(cell string) bool {
	word, matched := c.missingWords.match(cell)
	if !matched {
		return false
	}
	c.missing++
	if _, known := c.matchedWords.match(word); !known {
		c.matchedWords = c.matchedWords.With(word)
	}
	return true
}

// observeForced takes a cell of a column that must be categories or dates.
func (c *columnEvidence) observeForced(line int, cell string) {
	if IsMissing(cell) {
		c.missing++
		return
	}
	if c.Type == scorecard.Date {
		if _, ok := numericDate(cell); ok {
			c.dates.add(line, cell)
		} else {
			c.observeText(line, cell)
		}
		return
	}
	c.words.add(line, cell)
	if code, whole := wholeCode(cell); whole {
		c.codes++
		if c.codes == 1 {
			c.shortestCode = len(code)
		}
		c.shortestCode, c.longestCode = min(c.shortestCode, len(code)), max(c.longestCode, len(code))
		if len(code) > 1 && code[0] == '0' {
			c.padded.add(line, cell)
		}
	}
}

func (c *columnEvidence) observeNumber(line int, cell string, n number) {
	c.numbers.add(line, cell)
	c.sum, c.lastNumber, c.lastNumberLine = c.sum+n.value, n.value, line
	c.grouped = c.grouped || n.grouped
	switch {
	case n.decimal == '.':
		c.point.add(line, cell)
	case n.decimal == ',':
		c.comma.add(line, cell)
	case n.ambiguous == '.':
		c.maybePoint.add(line, cell)
	case n.ambiguous == ',':
		c.maybeComma.add(line, cell)
	case cell[0] == '0' && len(cell) > 1 && isDigit(cell[1]):
		c.padded.add(line, cell)
	case !c.hundreds:
		c.hundreds = 100 <= n.value && n.value < 999 // 999 is a common code for "unknown"
	}
	if n.percent {
		c.percent.add(line, cell)
		return
	}
	c.positive += oneIf(n.value > 0)
	c.large += oneIf(n.value > 1)
	c.huge += oneIf(n.value > 2)
	if size := math.Abs(n.value); size <= 1 && size != 0 {
		c.small.add(line, cell)
	}
}

// oneIf compiles without a branch.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

func (c *columnEvidence) observeCurrency(line int, cell string, currency rune) {
	c.currency = cmp.Or(c.currency, currency)
	if currency == c.currency && currency != 0 {
		c.money.add(line, cell)
	} else if currency != 0 {
		c.otherMoney.add(line, cell)
	}
}

func (c *columnEvidence) observeText(line int, cell string) {
	d, ok := scanDate(cell)
	if !ok {
		if isMissingNumber(cell) {
			c.missingNumbers.add(line, cell)
		} else {
			c.words.add(line, cell)
		}
		return
	}
	c.dates.add(line, cell)
	switch {
	case d.order == DayFirst:
		c.dayFirst.add(line, cell)
	case d.order == MonthFirst:
		c.monthFirst.add(line, cell)
	case d.ambiguous && d.dotted:
		c.dotted.add(line, cell)
	case d.ambiguous:
		c.eitherOrder.add(line, cell)
	}
}

// shellWord spells a column name as it must be typed after a flag.
func shellWord(name string) string {
	if strings.Trim(strings.ToLower(name), "abcdefghijklmnopqrstuvwxyz0123456789_.") == "" {
		return name
	}
	return quote(name)
}
