package fitting

import (
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/internal/condition"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// Where returns the applicants who meet a condition such as
// "income<1500 & housing=rent|free", as a new Dataset in the same order. An empty
// condition returns d itself. A condition that nobody meets is an error.
func (d *Dataset) Where(text string) (*Dataset, error) {
	if text == "" {
		return d, nil
	}
	rows, err := d.rowsWhere(text)
	if err != nil {
		return nil, err
	}
	return d.subset(rows), nil
}

func (d *Dataset) rowsWhere(text string) ([]int, error) {
	if err := d.validate(); err != nil {
		return nil, err
	}
	parser := conditionParser{d, newSample(d, d.Labels, nil), setting("where"), text}
	meets, err := parser.parse(text)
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

// parse reads comparisons joined by "&", all of which must hold.
func (p conditionParser) parse(text string) (rowTest, error) {
	comparisons, err := condition.Parse(text)
	if err != nil {
		return nil, p.refuse(err.Error())
	}
	var tests []rowTest
	for _, comparison := range comparisons {
		columns, err := p.data.columns(p.source, []string{comparison.Attribute})
		if err != nil {
			return nil, err
		}
		test, err := p.testOf(columns[0], comparison)
		if err != nil {
			return nil, err
		}
		tests = append(tests, test)
	}
	return func(row int) bool {
		return !slices.ContainsFunc(tests, func(test rowTest) bool { return !test(row) })
	}, nil
}

func (p conditionParser) testOf(c *Column, comparison condition.Comparison) (rowTest, error) {
	comparison.Attribute = c.Name
	test, err := comparison.Test(c.Type, c.Special)
	if err != nil {
		return nil, p.refuse(err.Error())
	}
	if c.Type == scorecard.Numeric {
		return func(row int) bool { return test(c.Value(row)) }, nil
	}
	// Categories are tested by their codes, where that of a missing value is -1.
	var codes []int32
	for _, choice := range comparison.Choices() {
		level := slices.IndexFunc(c.Levels, func(name string) bool { return scorecard.Fold(name) == scorecard.Fold(choice) })
		isMissing := level < 0 && condition.MeansMissing(choice)
		if !isMissing && (level < 0 || c.countLevels(p.rows)[level+1].allRows() < minNamedRows) {
			return nil, p.refuse(fmt.Sprintf("fewer than %d rows have %s %q; check the spelling, or widen the segment", minNamedRows, c.Name, choice))
		}
		codes = append(codes, int32(level))
	}
	wanted := comparison.Operator != "!="
	return func(row int) bool { return slices.Contains(codes, max(c.Codes[row], -1)) == wanted }, nil
}
