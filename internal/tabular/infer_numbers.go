package tabular

import (
	"cmp"

	"github.com/scorebook/scorebook/scorecard"
)

// inferDecimalMark weighs, in order: the column, Options.Decimal, the other columns, the
// known format, and the delimiter.
func (t *Table) inferDecimalMark(i int, c *columnEvidence, marks consensus) (string, error) {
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
		return "", t.refuse(i, proof, "%s contradicts %s %s; fix the cell or the setting", quote(proof.cell), decimalField, flag)
	}
	if mark := cmp.Or(own, flag); mark != "" {
		return mark, nil
	}
	mark := marks.convention(c.Known.Decimal)
	if mark == "" {
		mark = t.usualMark(c)
	} else if mark != marks.shown && t.contradictsUsualMark(c) {
		mark = ""
	}
	if mark == "" && doubtful.count > 0 {
		return "", t.refuse(i, doubtful, "%s; pass %[2]s point or %[2]s comma", twoNumbers(doubtful.cell), decimalField)
	}
	return mark, nil
}

// usualMark is the mark of a column with no better evidence. Outside files
// with semicolons, 1.234 has a decimal point, unless it stands among numbers such
// as 950, which suggest thousands.
func (t *Table) usualMark(c *columnEvidence) string {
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

// contradictsUsualMark reports whether the known format would read as thousands a
// mark that the column never used for them, and that the delimiter suggests is decimal.
func (t *Table) contradictsUsualMark(c *columnEvidence) bool {
	return !c.Known.Thousands &&
		((t.delimiter == ',' && c.Known.Decimal == Comma && c.maybePoint.count > 0) ||
			(t.delimiter == ';' && c.Known.Decimal == Point && c.maybeComma.count > 0))
}

func (t *Table) inferPercent(i int, c *columnEvidence) (string, error) {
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

// parseAlone reads a number with any ambiguous mark as decimal, as the survey did.
func (f Format) parseAlone(cell string) (scorecard.Value, error) {
	n, _ := scanNumber(cell)
	n.ambiguous = 0
	return f.number(cell, n)
}

// ownPercent infers the column's scale. Negative numbers are not counted, since they are often special codes.
func (c *columnEvidence) ownPercent() string {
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
