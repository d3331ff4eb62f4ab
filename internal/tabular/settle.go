package tabular

import (
	"cmp"
	"fmt"

	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/scorecard"
)

// settle turns the evidence into formats.
func (t *Table) settle(tallies []tally, survey *Survey) error {
	survey.Formats, survey.Missing = make([]Format, len(tallies)), make([]int, len(tallies))
	var marks, orders consensus
	for i := range tallies {
		if c := &tallies[i]; c.words.count == 0 {
			// A number stored as one says nothing of how text is written, nor does an id such as 12.345.678.
			if t.delimiter != 0 && (!c.Skip || !c.grouped) {
				marks.add(c.ownMark(), c.Known.Decimal, c.Skip)
			}
			orders.add(c.ownOrder(), c.Known.DateOrder, c.Skip)
		}
	}
	for i := range tallies {
		c := &tallies[i]
		if c.Skip {
			continue
		}
		format, err := t.settleColumn(i, c, marks, orders)
		if err != nil {
			return err
		}
		survey.Formats[i], survey.Missing[i] = format, c.missing
		if format.Type != scorecard.Categorical && c.void.count > 0 {
			survey.Missing[i] += c.void.count
			t.note("column %s: read %s as missing (%s, first on line %d)",
				quote(t.columns[i]), quote(c.void.cell), plural.Of(c.void.count, "cell"), c.void.line)
		}
	}
	return nil
}

// consensus gathers one convention, decimal mark or date order, across columns.
type consensus struct {
	shown   string
	split   bool // the columns disagree
	changed bool // some column is not known to have been imported this way
}

func (c *consensus) add(shown, known string, skipped bool) {
	if shown != "" {
		c.split = c.split || (c.shown != "" && c.shown != shown)
		c.shown, c.changed = shown, c.changed || skipped || shown != known
	}
}

// verdict returns the convention for a column that shows none. The other columns
// outrank its known one only if they suggest that the file is not written as the
// import was.
func (c consensus) verdict(known string) string {
	if c.split || (known != "" && !c.changed) {
		return known
	}
	return cmp.Or(c.shown, known)
}

// oneOf names whichever of two kinds alone was seen.
func oneOf(a sighting, aName string, b sighting, bName string) string {
	switch {
	case a.count > 0 && b.count == 0:
		return aName
	case b.count > 0 && a.count == 0:
		return bName
	}
	return ""
}

func (c *tally) ownMark() string  { return oneOf(c.point, Point, c.comma, Comma) }
func (c *tally) ownOrder() string { return oneOf(c.dayFirst, DayFirst, c.monthFirst, MonthFirst) }

// inferredType goes by the majority, so that odd cells are named instead of
// turning the column into categories.
func (c *tally) inferredType() scorecard.Type {
	switch {
	case c.numbers.count > 0 && c.numbers.count >= c.words.count+c.dates.count:
		return scorecard.Numeric
	case c.dates.count > 0 && c.dates.count >= c.words.count+c.numbers.count:
		return scorecard.Date
	case c.words.count+c.void.count > 0:
		return scorecard.Categorical
	}
	return ""
}

func (t *Table) refuse(column int, at sighting, format string, args ...any) error {
	return t.CellError(at.line, column, fmt.Errorf(format, args...))
}

func (t *Table) settleColumn(i int, c *tally, marks, orders consensus) (Format, error) {
	remedy := "fix the cell"
	if c.Type == "" {
		remedy += " or pass --categorical " + shellWord(t.columns[i])
	}
	format := Format{Type: cmp.Or(c.Type, c.inferredType())}
	var err error
	switch format.Type {
	case scorecard.Numeric:
		if odd := earliest(c.words, c.dates); odd.count > 0 {
			return format, t.refuse(i, odd, "%s is not a number%s; %s", quote(odd.cell), others(odd), remedy)
		}
		if c.otherMoney.count > 0 {
			return format, t.refuse(i, c.otherMoney, "%s is in another currency than %s on line %d; convert the column to one",
				quote(c.otherMoney.cell), quote(c.money.cell), c.money.line)
		}
		if c.padded.count > 0 && c.Type == "" {
			t.note("column %s: read %s as a number; if it is a code, pass --categorical %s",
				quote(t.columns[i]), quote(c.padded.cell), shellWord(t.columns[i]))
		}
		if format.Decimal, err = t.settleMark(i, c, marks); err != nil {
			return format, err
		}
		format.Thousands = c.Known.Thousands || c.grouped ||
			(format.Decimal == Point && c.maybeComma.count > 0) || (format.Decimal == Comma && c.maybePoint.count > 0)
		format.Percent, err = t.settlePercent(i, c)
	case scorecard.Date:
		if odd := earliest(c.words, c.numbers); odd.count > 0 {
			return format, t.refuse(i, odd, "%s is not a date such as 2025-03-31%s; %s", quote(odd.cell), others(odd), remedy)
		}
		format.DateOrder, err = t.settleOrder(i, c, orders)
	case scorecard.Categorical:
		format.CodeDigits = c.codeDigits()
		if c.numbers.count*10 > c.words.count {
			t.note("column %s: read as categories because of cells such as %s (line %d), though it has %s",
				quote(t.columns[i]), quote(c.words.cell), c.words.line, plural.Of(c.numbers.count, "number"))
		}
	}
	return format, err
}

func others(odd sighting) string {
	if odd.count == 1 {
		return ""
	}
	return fmt.Sprintf(" (the first of %d such cells)", odd.count)
}

func (c *tally) codeDigits() int {
	switch {
	case c.Known.Type == scorecard.Categorical:
		return c.Known.CodeDigits
	case c.codes == 0 || c.codes < c.words.count:
		return 0
	case c.padded.count == 0:
		return 1
	case c.shortestCode == c.longestCode:
		return c.longestCode
	}
	return 0
}

// settleMark weighs, in order: the column, --decimal, the other columns, the
// known format, and the delimiter.
func (t *Table) settleMark(i int, c *tally, marks consensus) (string, error) {
	flag, own, doubtful := t.options.Decimal, c.ownMark(), earliest(c.maybePoint, c.maybeComma)
	if c.point.count > 0 && c.comma.count > 0 && (t.delimiter != 0 || doubtful.count > 0) {
		odd, usual := c.point, c.comma
		if odd.count > usual.count || (odd.count == usual.count && odd.line < usual.line) {
			odd, usual = usual, odd
		}
		return "", t.refuse(i, odd, "%s has another decimal mark than %s on line %d; write them alike", quote(odd.cell), quote(usual.cell), usual.line)
	}
	if own != "" && flag != "" && own != flag && doubtful.count > 0 {
		proof := earliest(c.point, c.comma)
		return "", t.refuse(i, proof, "%s contradicts --decimal %s; fix the cell or the flag", quote(proof.cell), flag)
	}
	if mark := cmp.Or(own, flag); mark != "" {
		return mark, nil
	}
	mark := marks.verdict(c.Known.Decimal)
	if mark == "" {
		mark = t.customaryMark(c)
	} else if mark != marks.shown && t.contradictsCustom(c) {
		mark = ""
	}
	if mark == "" && doubtful.count > 0 {
		return "", t.refuse(i, doubtful, "%s; pass --decimal point or --decimal comma", twoNumbers(doubtful.cell))
	}
	return mark, nil
}

// customaryMark is the mark of a column with no better evidence. Outside files
// with semicolons, 1.234 has a decimal point, unless it stands among numbers such
// as 950, which suggest thousands.
func (t *Table) customaryMark(c *tally) string {
	switch {
	case t.delimiter == ';':
	case c.maybeComma.count > 0:
		if t.delimiter == ',' && c.hundreds && c.maybePoint.count == 0 {
			return Point
		}
	case t.delimiter == ',' || c.maybePoint.count == 0 || !c.hundreds:
		return Point
	}
	return ""
}

// contradictsCustom reports whether the known format would read as thousands a
// mark that the column never used for them, and that the delimiter suggests is decimal.
func (t *Table) contradictsCustom(c *tally) bool {
	return !c.Known.Thousands &&
		((t.delimiter == ',' && c.Known.Decimal == Comma && c.maybePoint.count > 0) ||
			(t.delimiter == ';' && c.Known.Decimal == Point && c.maybeComma.count > 0))
}

func (t *Table) settlePercent(i int, c *tally) (string, error) {
	convention := c.Known.Percent
	if c.Known.Type != scorecard.Numeric {
		convention = c.ownPercent()
	}
	var doubtful sighting
	switch convention {
	case percentSigned:
		if c.small.count > 0 && c.large > c.small.count {
			return "", nil
		}
		doubtful = c.small
	case percentUnclear:
		doubtful = c.percent
	case percentFraction:
		if c.percent.count > 0 {
			t.note("column %s: read percentages such as %s as fractions, because it was imported as fractions",
				quote(t.columns[i]), quote(c.percent.cell))
		}
	}
	if doubtful.count > 0 {
		if _, err := (Format{Type: scorecard.Numeric, Decimal: Point, Percent: convention}).parseAlone(doubtful.cell); err != nil {
			return "", t.CellError(doubtful.line, i, err)
		}
	}
	return convention, nil
}

// parseAlone reads a number with any ambiguous mark as decimal, as the tally did.
func (f Format) parseAlone(cell string) (scorecard.Value, error) {
	n, _ := scanNumber(cell)
	n.ambiguous = 0
	return f.number(cell, n)
}

// ownPercent judges the column's scale. Negative numbers have no say, for they
// are often special codes.
func (c *tally) ownPercent() string {
	switch fractions := c.positive - c.large; {
	case c.percent.count > 0:
		return percentSigned
	case 2*c.huge > c.positive:
		return ""
	case fractions > 0 && fractions >= 3*c.large && fractions >= 20*c.huge:
		return percentFraction
	}
	return percentUnclear
}

func (t *Table) settleOrder(i int, c *tally, orders consensus) (string, error) {
	flag, own := t.options.DateOrder, c.ownOrder()
	if c.dayFirst.count > 0 && c.monthFirst.count > 0 {
		return "", t.refuse(i, c.monthFirst, "%s has the month first but %s on line %d has the day first; write them alike",
			quote(c.monthFirst.cell), quote(c.dayFirst.cell), c.dayFirst.line)
	}
	if own != "" && flag != "" && own != flag && c.eitherOrder.count+c.dotted.count > 0 {
		proof := earliest(c.dayFirst, c.monthFirst)
		return "", t.refuse(i, proof, "%s contradicts --date-order %s; fix the cell or the flag", quote(proof.cell), flag)
	}
	order := cmp.Or(own, flag, orders.verdict(c.Known.DateOrder))
	doubtful := c.eitherOrder
	if own == "" && flag == "" && c.dotted.count > 0 && order == MonthFirst {
		order, doubtful = "", c.dotted // the custom of dots and the outside evidence disagree
	}
	if order == "" && doubtful.count > 0 {
		d, _ := scanDate(doubtful.cell)
		return "", t.refuse(i, doubtful, "%s; pass --date-order dmy or --date-order mdy", twoDates(doubtful.cell, d))
	}
	return order, nil
}
