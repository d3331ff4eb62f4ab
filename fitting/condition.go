package fitting

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// Where returns the applicants who meet a condition such as
// "income<1500 & housing=rent|free", as a new Dataset in the same order. An empty
// condition returns d itself. A condition that nobody meets is an error.
func (d *Dataset) Where(condition string) (*Dataset, error) {
	if condition == "" {
		return d, nil
	}
	rows, err := d.rowsWhere(condition)
	if err != nil {
		return nil, err
	}
	return d.subset(rows), nil
}

func (d *Dataset) rowsWhere(condition string) ([]int, error) {
	if err := d.validate(); err != nil {
		return nil, err
	}
	parser := conditionParser{d, newSample(d, d.Labels, nil), setting("where"), condition}
	meets, err := parser.parse(condition)
	if err != nil {
		return nil, err
	}
	var rows []int
	for row := range d.Labels {
		if meets(row) {
			rows = append(rows, row)
		}
	}
	if len(rows) == 0 {
		return nil, parser.refuse(fmt.Sprintf("none of the %d applications meets it; widen it", len(d.Labels)))
	}
	return rows, nil
}

// subset returns a copy of the given rows.
func (d *Dataset) subset(rows []int) *Dataset {
	part := &Dataset{
		Labels: pick(d.Labels, rows), Weights: pickOptional(d.Weights, rows), Dates: pickOptional(d.Dates, rows),
		Bureau: pickOptional(d.Bureau, rows), Approval: pickOptional(d.Approval, rows), Control: pickOptional(d.Control, rows),
	}
	for _, c := range d.Columns {
		c.Numbers, c.Codes = pickOptional(c.Numbers, rows), pickOptional(c.Codes, rows)
		part.Columns = append(part.Columns, c)
	}
	return part
}

func pick[T any](values []T, positions []int) []T {
	picked := make([]T, len(positions))
	for i, position := range positions {
		picked[i] = values[position]
	}
	return picked
}

func pickOptional[T any](values []T, positions []int) []T {
	if len(values) == 0 {
		return nil
	}
	return pick(values, positions)
}

// A rowTest reports whether a row of a Dataset meets a condition.
type rowTest func(row int) bool

// A conditionParser reads the conditions of one setting.
type conditionParser struct {
	data *Dataset
	// rows must hold minNamedRows of any category that a condition names, because
	// the condition is stored and outlives erasure.
	rows   *sample
	source fault.Field
	text   string // the setting's whole value, for errors
}

func (p conditionParser) refuse(problem string) error {
	return fault.Invalid("%s %q: %s", p.source, p.text, problem)
}

var comparisonPattern = regexp.MustCompile(`^([^<>=!]+)(<=|>=|!=|==|<|>|=)(.+)$`)

// parse reads comparisons joined by "&", all of which must hold.
func (p conditionParser) parse(condition string) (rowTest, error) {
	var parts []string
	for part := range strings.SplitSeq(condition, "&") {
		if last := len(parts) - 1; last >= 0 && !strings.ContainsAny(part, "<>=") {
			parts[last] += "&" + part // within a category, such as R&D
		} else {
			parts = append(parts, part)
		}
	}
	var tests []rowTest
	for _, part := range parts {
		match := comparisonPattern.FindStringSubmatch(part)
		if match == nil {
			return nil, p.refuse(`write conditions as in "income<1500 & housing=rent|free"`)
		}
		columns, err := p.data.columns(p.source, []string{strings.TrimSpace(match[1])})
		if err != nil {
			return nil, err
		}
		operator, value, parseComparison := match[2], strings.TrimSpace(match[3]), p.parseChoices
		if operator[0] == '<' || operator[0] == '>' {
			parseComparison = p.parseLimit
		}
		test, err := parseComparison(columns[0], operator, value)
		if err != nil {
			return nil, err
		}
		tests = append(tests, test)
	}
	return func(row int) bool {
		return !slices.ContainsFunc(tests, func(test rowTest) bool { return !test(row) })
	}, nil
}

func (p conditionParser) parseLimit(c *Column, operator, value string) (rowTest, error) {
	limit, err := strconv.ParseFloat(value, 64)
	switch {
	case c.Type != scorecard.Numeric:
		return nil, p.refuse(fmt.Sprintf("%s is categorical; compare it with = or !=", c.Name))
	case err != nil || !isFinite(limit):
		return nil, p.refuse(fmt.Sprintf("%q is not a number; compare %s with one", value, c.Name))
	}
	below, inclusive := operator[0] == '<', len(operator) == 2
	return func(row int) bool {
		x := c.Numbers[row]
		return c.isQuantity(x) && (inclusive && x == limit || x != limit && (x < limit) == below)
	}, nil
}

// parseChoices reads what follows = or !=: values separated by "|".
func (p conditionParser) parseChoices(c *Column, operator, values string) (rowTest, error) {
	var choices []rowTest
	for value := range strings.SplitSeq(values, "|") {
		equals, err := p.parseValue(c, strings.TrimSpace(value))
		if err != nil {
			return nil, err
		}
		choices = append(choices, equals)
	}
	return func(row int) bool {
		return slices.ContainsFunc(choices, func(equals rowTest) bool { return equals(row) }) != (operator == "!=")
	}, nil
}

func (p conditionParser) parseValue(c *Column, value string) (rowTest, error) {
	folded := scorecard.Fold(value)
	level := slices.IndexFunc(c.Levels, func(name string) bool { return scorecard.Fold(name) == folded })
	if level < 0 && (folded == "missing" || folded == "(missing)") {
		return c.isMissing, nil
	}
	if c.Type == scorecard.Numeric {
		x, err := strconv.ParseFloat(value, 64)
		if err != nil {
			return nil, p.refuse(fmt.Sprintf("%q is not a number; compare %s with one, or with missing", value, c.Name))
		}
		return func(row int) bool { return c.Numbers[row] == x }, nil
	}
	if level < 0 || c.countLevels(p.rows)[level+1].allRows() < minNamedRows {
		return nil, p.refuse(fmt.Sprintf("fewer than %d rows have %s %q; check the spelling, or widen the segment", minNamedRows, c.Name, value))
	}
	return func(row int) bool { return int(c.Codes[row]) == level }, nil
}
