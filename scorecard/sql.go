package scorecard

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// SQL returns one expression, valid in SQLite and PostgreSQL, that computes
// [Card.Score] from columns named as the card's features:
//
//	SELECT id, <expression> AS score FROM applications
//
// The columns may hold numbers or text. NULL, blank, and the marks NA, N/A, #N/A,
// NaN, NULL, ?, . and - are missing. Where a numeric feature holds any other text
// that is not a plain number, such as $1,200, the score is NULL. So it is where a
// column is absent in SQLite, which would otherwise read its name as a value.
func (c *Card) SQL() string {
	terms := make([]string, len(c.terms))
	for i := range c.terms {
		if t := &c.terms[i]; t.Type == Numeric {
			terms[i] = c.numericSQL(t)
		} else {
			terms[i] = categoricalSQL(t)
		}
	}
	total := sqlSum(c.def.Base, terms, "\n")
	if c.decimal {
		return "(ROUND(" + total + " * 1e6) / 1e6)"
	}
	return total
}

// sqlSum adds in floating point from left to right, as Score does. SQLite allows
// an expression 1,000 levels, one for each addition, so a longer sum is grouped,
// which can change its last bits.
func sqlSum(first float64, terms []string, separator string) string {
	const longest = 400
	if len(terms) > longest {
		var groups []string
		for group := range slices.Chunk(terms, longest) {
			groups = append(groups, sqlSum(0, group, separator))
		}
		terms = groups
	}
	start := "CAST(" + formatNumber(first) + " AS DOUBLE PRECISION)"
	return "(" + strings.Join(append([]string{start}, terms...), separator+"+ ") + ")"
}

const sqlMissingMarks = `('', 'na', 'n/a', '#n/a', 'nan', 'null', '?', '.', '-')`

func sqlString(s string) string    { return "'" + strings.ReplaceAll(s, "'", "''") + "'" }
func sqlColumn(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }
func sqlText(name string) string   { return "TRIM(CAST(" + sqlColumn(name) + " AS TEXT))" }

// sqlNumber casts the column itself: SQLite's text of a float has only 15 digits.
func sqlNumber(name string) string { return "CAST(" + sqlColumn(name) + " AS DOUBLE PRECISION)" }

func sqlIsMissing(name string) string {
	return "LOWER(COALESCE(" + sqlText(name) + ", '')) IN " + sqlMissingMarks
}

// sqlCase builds a CASE expression, one branch a line.
type sqlCase struct{ strings.Builder }

func (s *sqlCase) when(condition, result string) {
	s.WriteString("\n    WHEN " + condition + " THEN " + result)
}

func (s *sqlCase) otherwise(result string) string {
	return "CASE" + s.String() + "\n    ELSE " + result + "\n  END"
}

// offRange starts a numeric feature's CASE with the values that no range takes.
func offRange(t *term, result func(Bin) string) *sqlCase {
	s := &sqlCase{}
	s.when(sqlIsMissing(t.Name), result(t.Bins[t.lookup.missing]))
	// SQLite would cast any text to a number, "12k" to 12 and "high" to 0.
	s.when("RTRIM("+sqlText(t.Name)+", '0123456789.eE+-') <> ''", "NULL")
	for i, code := range t.lookup.codes {
		s.when(sqlNumber(t.Name)+" = "+formatNumber(code), result(t.Bins[t.lookup.specials[i]]))
	}
	return s
}

func sqlPoints(bin Bin) string { return formatNumber(bin.Points) }

func (c *Card) numericSQL(t *term) string {
	line := ""
	if t.continuous {
		line = " + " + c.slopeSQL(t) + " * " + sqlCentred(t)
	}
	s, last := offRange(t, sqlPoints), len(t.lookup.ranges)-1
	for _, i := range t.lookup.ranges[:last] {
		bin := t.Bins[i]
		s.when(sqlNumber(t.Name)+pick(bin.IncludesTo, " <= ", " < ")+formatNumber(*bin.To), sqlPoints(bin)+line)
	}
	return s.otherwise(sqlPoints(t.Bins[t.lookup.ranges[last]]) + line)
}

func sqlCentred(t *term) string {
	return "(" + sqlNumber(t.Name) + " - " + formatNumber(t.Center) + ")"
}

func (c *Card) slopeSQL(t *term) string {
	if len(t.partners) == 0 {
		return formatNumber(t.Slope)
	}
	products := make([]string, len(t.partners))
	for k, j := range t.partners {
		partner := &c.terms[j]
		products[k] = offRange(partner, func(Bin) string { return "0" }).
			otherwise(formatNumber(t.Products[k].Points) + " * " + sqlCentred(partner))
	}
	return sqlSum(t.Slope, products, " ")
}

func categoricalSQL(t *term) string {
	s, folded := &sqlCase{}, sqlFold(t)
	for _, bin := range t.Bins {
		var names []string
		for _, name := range bin.Categories {
			names = append(names, sqlString(Fold(name)))
			// SQLite writes the float 3 as 3.0.
			if _, err := strconv.ParseInt(Fold(name), 10, 64); err == nil && t.lookup.Index(Category(Fold(name)+".0")) == t.lookup.other {
				names = append(names, sqlString(Fold(name)+".0"))
			}
		}
		if len(names) > 0 {
			s.when(folded+" IN ("+strings.Join(names, ", ")+")", sqlPoints(bin))
		}
	}
	s.when(sqlIsMissing(t.Name), sqlPoints(t.Bins[t.lookup.missing]))
	s.when("CAST("+sqlColumn(t.Name)+" AS TEXT) = "+sqlString(t.Name), "NULL")
	return s.otherwise(sqlPoints(t.Bins[t.lookup.other]))
}

// sqlFold lowers a column's case. LOWER knows only ASCII in SQLite, so each other
// capital that the categories could be written with is replaced by name. SQLite's
// parser overflows at about 30 nested calls, so many replacements go in steps.
func sqlFold(t *term) string {
	const perStep = 8
	text := sqlText(t.Name)
	var steps []string
	for i, capital := range capitals(t.Bins) {
		if i > 0 && i%perStep == 0 {
			steps, text = append(steps, text), "v"
		}
		text = "REPLACE(" + text + ", '" + string(capital) + "', '" + string(unicode.ToLower(capital)) + "')"
	}
	if len(steps) == 0 {
		return "LOWER(" + text + ")"
	}
	from := ""
	for i, step := range steps {
		name := "fold" + strconv.Itoa(i+1)
		steps[i], from = name+"(v) AS (SELECT "+step+from+")", " FROM "+name
	}
	return "(WITH " + strings.Join(steps, ", ") + " SELECT LOWER(" + text + ")" + from + ")"
}

// capitals returns the letters beyond ASCII that [Fold] turns into those of the bins' categories.
func capitals(bins []Bin) []rune {
	found := map[rune]bool{}
	for _, bin := range bins {
		for _, letter := range strings.Join(bin.Categories, "") {
			for form := letter; letter >= utf8.RuneSelf; {
				if lower := unicode.ToLower(form); form >= utf8.RuneSelf && form != lower && lower == unicode.ToLower(letter) {
					found[form] = true
				}
				if form = unicode.SimpleFold(form); form == letter {
					break
				}
			}
		}
	}
	return slices.Sorted(maps.Keys(found))
}
