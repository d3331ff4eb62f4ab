package tabular

import (
	"cmp"
	"fmt"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/scorecard"
)

// inferFormats turns the evidence into formats.
func (t *Table) inferFormats(columns []columnEvidence, survey *Survey) error {
	survey.Formats, survey.Missing = make([]Format, len(columns)), make([]int, len(columns))
	var marks, orders consensus
	for i := range columns {
		if c := &columns[i]; c.words.count == 0 {
			// A number stored as one says nothing of how text is written, nor does an id such as 12.345.678.
			if t.delimiter != 0 && (!c.Skip || !c.grouped) {
				marks.add(c.ownMark(), c.Known.Decimal, c.Skip)
			}
			orders.add(c.ownOrder(), c.Known.DateOrder, c.Skip)
		}
	}
	var refusals []error
	for i := range columns {
		c := &columns[i]
		if c.sheetErrors.count > 0 && !t.ignored[i] {
			t.note("column %s: read spreadsheet errors such as %s as missing (%s, first on line %d)",
				quote(t.columns[i]), quote(c.sheetErrors.cell), plural.Of(c.sheetErrors.count, "cell"), c.sheetErrors.line)
		}
		if c.Skip {
			continue
		}
		format, err := t.inferFormat(i, c, marks, orders)
		if err != nil {
			refusals = append(refusals, err)
			continue
		}
		survey.Formats[i], survey.Missing[i] = format, c.missing
		survey.MissingWords = survey.MissingWords.With(c.matchedWords.List()...)
		if format.Type != scorecard.Categorical && c.missingNumbers.count > 0 {
			survey.Missing[i] += c.missingNumbers.count
			t.note("column %s: read %s as missing (%s, first on line %d)",
				quote(t.columns[i]), quote(c.missingNumbers.cell), plural.Of(c.missingNumbers.count, "cell"), c.missingNumbers.line)
		}
	}
	return refuseColumns(refusals)
}

// refuseColumns makes one error of the faults of several columns, so that all can be mended before the next run.
func refuseColumns(refusals []error) error {
	const most = 20
	if len(refusals) == 0 {
		return nil
	}
	all := refusals[0]
	for _, next := range refusals[1:min(len(refusals), most)] {
		all = fault.Invalid("%w. %w", all, next)
	}
	if len(refusals) > most {
		return fault.Invalid("%w. So too for %s", all, plural.Of(len(refusals)-most, "more column"))
	}
	return all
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

// convention returns the convention for a column that shows none. That is the one
// known from its import, unless the other columns show that this file is written
// in another way.
func (c consensus) convention(known string) string {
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

func (c *columnEvidence) ownMark() string { return oneOf(c.point, Point, c.comma, Comma) }
func (c *columnEvidence) ownOrder() string {
	return oneOf(c.dayFirst, DayFirst, c.monthFirst, MonthFirst)
}

// inferredType goes by the majority, so that odd cells are named instead of
// turning the column into categories.
func (c *columnEvidence) inferredType() scorecard.Type {
	switch {
	case c.truth.mixesDigitsAndTrue():
		return scorecard.Categorical
	case c.numbers.count > 0 && c.numbers.count >= c.words.count+c.dates.count:
		return scorecard.Numeric
	case c.dates.count > 0 && c.dates.count >= c.words.count+c.numbers.count:
		return scorecard.Date
	case c.words.count+c.missingNumbers.count > 0:
		return scorecard.Categorical
	}
	return ""
}

func (t *Table) refuse(column int, at sighting, format string, args ...any) error {
	return t.CellError(at.line, column, fault.Invalid(format, args...))
}

func (t *Table) inferFormat(i int, c *columnEvidence, marks, orders consensus) (Format, error) {
	format := Format{Type: cmp.Or(c.Type, c.inferredType()), Truth: cmp.Or(c.Known.Truth, c.truth.pair()), Missing: c.missingWords}
	format.Categories = c.Known.Categories
	var err error
	switch format.Type {
	case scorecard.Numeric:
		if odd := earliest(c.words, c.dates); odd.count > 0 && !c.Codes {
			return format, t.refuseOddCell(i, c, odd, "a number")
		}
		if c.otherMoney.count > 0 {
			return format, t.refuse(i, c.otherMoney, "%s is in another currency than %s on line %d; convert the column to one",
				quote(c.otherMoney.cell), quote(c.money.cell), c.money.line)
		}
		if c.padded.count > 0 && c.Type == "" {
			t.note("column %s: read %s as a number; if it is a code, pass --categorical %s",
				quote(t.columns[i]), quote(c.padded.cell), shellWord(t.columns[i]))
		}
		if format.Decimal, err = t.inferDecimalMark(i, c, marks); err != nil {
			return format, err
		}
		format.Thousands = c.Known.Thousands || c.grouped ||
			(format.Decimal == Point && c.maybeComma.count > 0) || (format.Decimal == Comma && c.maybePoint.count > 0)
		format.Percent, err = t.inferPercent(i, c)
	case scorecard.Date:
		if odd := earliest(c.words, c.numbers); odd.count > 0 {
			return format, t.refuseOddCell(i, c, odd, "a date such as 2025-03-31")
		}
		var stated dateFormat
		if stated, err = t.inferDateFormat(i, c); err != nil {
			return format, err
		}
		format.DateFormat = string(stated)
		if stated != shortYearFirst || c.dateForms.fitting > 0 { // else the cells only seemed to show an order
			format.DateOrder, err = t.inferDateOrder(i, c, orders)
		}
	case scorecard.Categorical:
		format.CodeDigits = c.codeDigits()
		if c.numbers.count*10 > c.words.count && format.Truth == "" {
			t.note("column %s: read as categories because of cells such as %s (line %d), though it has %s",
				quote(t.columns[i]), quote(c.words.cell), c.words.line, plural.Of(c.numbers.count, "number"))
		}
	}
	return format, err
}

// refuseOddCell refuses a cell that is not of its column's type, with the remedies
// that the user has.
func (t *Table) refuseOddCell(i int, c *columnEvidence, odd sighting, expected string) error {
	problem := quote(odd.cell) + " is not " + expected
	if odd.count > 1 {
		problem += fmt.Sprintf(" (the first of %d such cells)", odd.count)
	}
	switch column, word := shellWord(t.columns[i]), shellWord(odd.cell); {
	case t.options.Importing && c.Type == "":
		return t.refuse(i, odd, "%s; fix the cell, pass %s %s if it means no value, or pass %s %s", problem, missingField, word, categoricalField, column)
	case t.options.Importing && c.Known.Type != "":
		return t.refuse(i, odd, "%s; fix the cell, or pass %s %s if it means no value", problem, missingField, word)
	case c.Type == "":
		return t.refuse(i, odd, "%s; fix the cell or pass %s %s", problem, categoricalField, column)
	}
	return t.refuse(i, odd, "%s; fix the cell", problem)
}

func (c *columnEvidence) codeDigits() int {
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

func (t *Table) inferDateOrder(i int, c *columnEvidence, orders consensus) (string, error) {
	flag, own := t.options.DateOrder, c.ownOrder()
	if c.dayFirst.count > 0 && c.monthFirst.count > 0 {
		return "", t.refuse(i, c.monthFirst, "%s has the month first but %s on line %d has the day first; write them alike",
			quote(c.monthFirst.cell), quote(c.dayFirst.cell), c.dayFirst.line)
	}
	if own != "" && flag != "" && own != flag && c.eitherOrder.count+c.dotted.count > 0 {
		proof := earliest(c.dayFirst, c.monthFirst)
		return "", t.refuse(i, proof, "%s contradicts %s %s; fix the cell or the setting", quote(proof.cell), dateOrderField, flag)
	}
	order := cmp.Or(own, flag, orders.convention(c.Known.DateOrder))
	doubtful := c.eitherOrder
	if own == "" && flag == "" && c.dotted.count > 0 && order == MonthFirst {
		order, doubtful = "", c.dotted // the custom of dots and the outside evidence disagree
	}
	if order == "" && doubtful.count > 0 {
		d, _ := scanDate(doubtful.cell)
		if d.shortYear {
			return "", t.refuse(i, doubtful, "%s; pass %[2]s dmy or %[2]s mdy, or %s YY-MM-DD if the year comes first",
				twoDates(doubtful.cell, d), dateOrderField, dateFormatField)
		}
		return "", t.refuse(i, doubtful, "%s; pass %[2]s dmy or %[2]s mdy", twoDates(doubtful.cell, d), dateOrderField)
	}
	return order, nil
}
