package scorecard

import (
	"strings"
)

// sqlNumber is a numeric feature's value. It is safe to evaluate only past the branches of [term.sqlOutsideRanges].
func (t *term) sqlNumber() string {
	if t.formula == nil {
		return sqlDouble(sqlColumn(t.Name))
	}
	return "(" + t.formula.root.spell(sqlOperand, sqlOperation) + ")"
}

// sqlDouble casts a column itself, and not its text: SQLite's text of a float has only 15 digits.
func sqlDouble(value string) string { return "CAST(" + value + " AS DOUBLE PRECISION)" }

func sqlOperand(e *Expression) string {
	if e.Input == "" {
		return sqlDouble(formatNumber(e.Number)) // or 1 / 12 would be a division of integers
	}
	return sqlDouble(sqlColumn(e.Input))
}

func sqlOperation(left string, operator byte, right string) string {
	if operator == '/' {
		right = "NULLIF(" + right + ", 0)"
	}
	return spellOperation(left, operator, right)
}

// sqlOutsideRanges starts a numeric feature's CASE with the values that no range takes.
// Result gives the SQL for a bin's position.
func (t *term) sqlOutsideRanges(result func(bin int) string) *sqlCase {
	s := &sqlCase{}
	missing := result(t.lookup.missing)
	if t.formula == nil {
		s.when(sqlIsMissing(t.Name), missing)
		s.when(sqlIsNoNumber(t.Name), "NULL")
	} else {
		for _, name := range t.formula.inputs {
			s.when("NOT "+sqlIsMissing(name)+" AND "+sqlIsNoNumber(name), "NULL")
		}
		for _, name := range t.formula.inputs {
			s.when(sqlIsMissing(name), missing)
		}
		t.formula.root.sqlCodes(s, missing)
		// A zero divisor gives NULL, and an overflow in SQLite gives infinity.
		s.when("NOT COALESCE(ABS("+t.sqlNumber()+") <= 1.7976931348623157e308, 1 = 0)", missing)
	}
	for i, code := range t.lookup.codes {
		s.when(t.sqlNumber()+" = "+formatNumber(code), result(t.lookup.specials[i]))
	}
	return s
}

// sqlCodes adds a branch for each nullif in the expression.
func (e *Expression) sqlCodes(s *sqlCase, missing string) {
	if e.Operator != 0 {
		e.Left.sqlCodes(s, missing)
		e.Right.sqlCodes(s, missing)
	}
	if len(e.Codes) == 0 {
		return
	}
	codes := make([]string, len(e.Codes))
	for i, code := range e.Codes {
		codes[i] = formatNumber(code)
	}
	s.when(sqlOperand(e)+" IN ("+strings.Join(codes, ", ")+")", missing)
}

// noNumberTest is true unless the text @ is a plain number, such as -12, .5 or 1.5e-3. The two engines share no
// regular expressions. The first branch settles whole numbers at little cost. The others refuse, in order: anything
// but an exponent after the digits; an exponent without digits, or with too many; a start without digits;
// a second point or sign; and a number that is out of range.
const noNumberTest = `CASE WHEN RTRIM(@, '0123456789') = '' THEN 1 = 0
      WHEN LOWER(RTRIM(LTRIM(LTRIM(@, '+-'), '0123456789.'), '0123456789')) NOT IN ('', 'e', 'e+', 'e-')
        OR RTRIM(@, 'eE+-') <> @ OR LOWER(@) LIKE '%e_____%' OR LOWER(SUBSTR(LTRIM(@, '+-.'), 1, 1)) IN ('', 'e')
        OR @ LIKE '%.%.%' OR SUBSTR(@, 2, 1) IN ('+', '-') THEN 1 = 1
      ELSE LOWER(@) LIKE '%e%' AND ABS(CAST(@ AS NUMERIC)) >= 1.8e308 END`

// sqlIsNoNumber guards every cast of a column. SQLite would cast any text to a number,
// "2024-01-05" to 2024 and "high" to 0, and PostgreSQL would fail the whole query.
func sqlIsNoNumber(name string) string { return strings.ReplaceAll(noNumberTest, "@", sqlText(name)) }
