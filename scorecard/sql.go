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
// [Card.Score] from columns named as [Card.Inputs]:
//
//	SELECT id, <expression> AS score FROM applications
//
// The columns may hold numbers or text. NULL, blank, and the marks NA, N/A, #N/A,
// NaN, NULL, ?, . and - are missing. Where a numeric feature holds any other text
// that is not a plain number, such as $1,200, the score is NULL. It is also NULL
// in SQLite if the table lacks one of the columns.
func (c *Card) SQL() string {
	terms := make([]string, len(c.terms))
	for i := range c.terms {
		terms[i] = c.pointsSQL(&c.terms[i])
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
	start := sqlDouble(formatNumber(first))
	return "(" + strings.Join(append([]string{start}, terms...), separator+"+ ") + ")"
}

var sqlMissingMarks = "('" + strings.Join(missingMarks, "', '") + "')"

func sqlString(s string) string    { return "'" + strings.ReplaceAll(s, "'", "''") + "'" }
func sqlColumn(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }
func sqlText(name string) string   { return "TRIM(CAST(" + sqlColumn(name) + " AS TEXT))" }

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

// binSQL returns a CASE that finds the bin of a feature's column, and gives the
// SQL that result returns for that bin's position.
func binSQL(t *term, result func(bin int) string) string {
	if t.Type == Categorical {
		return categoricalSQL(t, result)
	}
	s := t.sqlOutsideRanges(result)
	last := len(t.lookup.ranges) - 1
	for _, i := range t.lookup.ranges[:last] {
		bin := t.Bins[i]
		s.when(t.sqlNumber()+pick(bin.IncludesTo, " <= ", " < ")+formatNumber(*bin.To), result(i))
	}
	return s.otherwise(result(t.lookup.ranges[last]))
}

// pointsSQL computes a feature's points.
func (c *Card) pointsSQL(t *term) string {
	line := ""
	if t.continuous {
		line = " + " + c.slopeSQL(t) + " * " + sqlCentred(t)
	}
	return binSQL(t, func(bin int) string {
		return formatNumber(t.binPoints[bin]) + pick(t.sloped(bin), line, "")
	})
}

func sqlCentred(t *term) string {
	value := t.sqlNumber()
	if t.external {
		value = sqlLogOddsOfGood(value)
	}
	return "(" + value + " - " + formatNumber(t.Center) + ")"
}

func (c *Card) slopeSQL(t *term) string {
	if len(t.partners) == 0 {
		return formatNumber(t.Slope)
	}
	products := make([]string, len(t.partners))
	for k, j := range t.partners {
		partner := &c.terms[j]
		products[k] = partner.sqlOutsideRanges(func(int) string { return "0" }).
			otherwise(formatNumber(t.Products[k].Points) + " * " + sqlCentred(partner))
	}
	return sqlSum(t.Slope, products, " ")
}

func categoricalSQL(t *term, result func(bin int) string) string {
	s, folded := &sqlCase{}, sqlFold(t)
	for i, bin := range t.Bins {
		var names []string
		for _, name := range bin.Categories {
			names = append(names, sqlString(Fold(name)))
			// SQLite writes the float 3 as 3.0.
			if _, err := strconv.ParseInt(Fold(name), 10, 64); err == nil && t.lookup.Index(Category(Fold(name)+".0")) == t.lookup.other {
				names = append(names, sqlString(Fold(name)+".0"))
			}
		}
		if len(names) > 0 {
			s.when(folded+" IN ("+strings.Join(names, ", ")+")", result(i))
		}
	}
	s.when(sqlIsMissing(t.Name), result(t.lookup.missing))
	// SQLite reads the quoted name of a column that does not exist as a string.
	s.when("CAST("+sqlColumn(t.Name)+" AS TEXT) = "+sqlString(t.Name), "NULL")
	return s.otherwise(result(t.lookup.other))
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
				form = unicode.SimpleFold(form)
				if form == letter {
					break
				}
			}
		}
	}
	return slices.Sorted(maps.Keys(found))
}
