package tabular

import (
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/condition"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/lazy"
)

// Condition is a test of a row, such as "code=03|09 & amount_lost>0". Values match as labels do, so 03 is 3.
// A missing cell meets only =missing: it is neither equal nor unequal to any other value.
type Condition struct {
	comparisons []comparison
	// anyMatch is set by [Condition.NoteMatch].
	anyMatch bool
}

type comparison struct {
	column   int
	operator string
	limit    float64  // of <, <=, > and >=
	keys     []string // of = and !=
	// unmatched has the keys of = that no row has had, of those given to [Condition.NoteMatch].
	unmatched []string
	// results remembers the answer for the first cells seen, as most columns hold few different ones.
	results map[string]bool
}

var comparisonPattern = lazy.Regexp(`^([^<>=!]+)(<=|>=|!=|==|<|>|=)([^<>=].*)$`)

// IsCondition tells a condition from the name of a column.
func (t *Table) IsCondition(text string) bool {
	_, isColumn := t.Find(text)
	return !isColumn && strings.ContainsAny(text, "<>=")
}

// ParseCondition reads comparisons joined by &, all of which must hold.
func (t *Table) ParseCondition(text string) (*Condition, error) {
	parsed := &Condition{}
	for _, part := range condition.Split(text) {
		c, err := t.parseComparison(part)
		if err != nil {
			return nil, err
		}
		parsed.comparisons = append(parsed.comparisons, c)
	}
	return parsed, nil
}

func (t *Table) parseComparison(text string) (comparison, error) {
	match := comparisonPattern().FindStringSubmatch(strings.TrimSpace(text))
	if match == nil {
		return comparison{}, fault.Invalid(`%s is not a comparison; write one as in "code=03|09" or "amount_lost>0"`, quote(text))
	}
	column, err := t.Column(strings.TrimSpace(match[1]))
	if err != nil {
		return comparison{}, err
	}
	c := comparison{column: column, operator: match[2], results: map[string]bool{}}
	value := strings.TrimSpace(match[3])
	if c.isOrdering() {
		if _, isNumber := scanNumber(value); isNumber {
			c.limit, err = strconv.ParseFloat(value, 64)
			if err == nil {
				return c, nil
			}
		}
		return c, fault.Invalid("%s is not a plain number; compare %s with one", quote(value), quote(t.columns[column]))
	}
	for choice := range strings.SplitSeq(value, "|") {
		if strings.TrimSpace(choice) == "" || strings.ContainsAny(choice, "=") {
			return c, fault.Invalid(`%s is not a list of values; write one as in "code=03|09"`, quote(value))
		}
		c.keys = append(c.keys, conditionKey(choice))
	}
	if c.operator != "!=" {
		c.unmatched = slices.Clone(c.keys)
	}
	return c, nil
}

func (c *comparison) isOrdering() bool { return c.operator[0] == '<' || c.operator[0] == '>' }

// conditionKey is [LabelKey], except that true and false are 1 and 0.
func conditionKey(value string) string {
	switch key := LabelKey(value); key {
	case "true":
		return "1"
	case "false":
		return "0"
	case "(missing)":
		return "missing"
	default:
		return key
	}
}

// Columns returns the columns that the condition reads, and those of them that it reads as numbers.
func (c *Condition) Columns() (all, numeric []int) {
	for _, part := range c.comparisons {
		all = append(all, part.column)
		if part.isOrdering() {
			numeric = append(numeric, part.column)
		}
	}
	return all, numeric
}

// Holds tests a row. The formats are those of a survey that took the condition's numeric columns as numbers.
func (c *Condition) Holds(row Row, formats []Format) bool {
	for i := range c.comparisons {
		part := &c.comparisons[i]
		if !part.holds(row.Cells[part.column], formats[part.column]) {
			return false
		}
	}
	return true
}

// NoteMatch takes a row for which the condition holds.
func (c *Condition) NoteMatch(row Row) {
	c.anyMatch = true
	for i := range c.comparisons {
		if part := &c.comparisons[i]; len(part.unmatched) > 0 {
			cell := row.Cells[part.column]
			part.unmatched = slices.DeleteFunc(part.unmatched, func(key string) bool {
				return key == conditionKey(cell) || key == "missing" && IsMissing(cell)
			})
		}
	}
}

// IsPartlyIdle reports whether no match has been noted, or none with one of the values that the condition lists.
func (c *Condition) IsPartlyIdle() bool {
	return !c.anyMatch || slices.ContainsFunc(c.comparisons, func(part comparison) bool { return len(part.unmatched) > 0 })
}

func (c *comparison) holds(cell string, format Format) bool {
	if c.isOrdering() {
		value, err := format.Parse(cell)
		x, given := value.Float()
		switch {
		case err != nil || !given:
			return false
		case x == c.limit:
			return len(c.operator) == len("<=")
		}
		return (x < c.limit) == (c.operator[0] == '<')
	}
	result, known := c.results[cell]
	if !known {
		result = c.matches(cell)
		if mostRemembered := 1000; len(c.results) < mostRemembered {
			c.results[strings.Clone(cell)] = result
		}
	}
	return result
}

func (c *comparison) matches(cell string) bool {
	isListed := slices.Contains(c.keys, conditionKey(cell))
	if IsMissing(cell) {
		return c.operator != "!=" && (isListed || slices.Contains(c.keys, "missing"))
	}
	return isListed != (c.operator == "!=")
}
