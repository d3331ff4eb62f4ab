package registry

import (
	"github.com/scorebook/scorebook/internal/condition"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// scope chooses among a scan's applications by their dates and attributes. It is safe for concurrent use.
type scope struct {
	period Period
	tests  []attributeTest
}

type attributeTest struct {
	position int
	passes   condition.Test
}

// scope reads a condition, which may be empty, as a fit reads its own.
func (s *schema) scope(period Period, where string) (*scope, error) {
	chosen := &scope{period: period}
	if err := period.validate(); err != nil || where == "" {
		return chosen, err
	}
	field := fault.Named("where", "Where")
	if err := checkText("the condition", where, maxText); err != nil {
		return nil, err
	}
	comparisons, err := condition.Parse(where)
	if err != nil {
		return nil, fault.Invalid("%s %q: %w", field, where, err)
	}
	for _, c := range comparisons {
		f := s.find(c.Attribute)
		if f == nil || f.format.Type == "" || f.format.Type == scorecard.Date {
			return nil, fault.Invalid("the condition %q needs a number or a category named %q, which no application has; "+
				"check its spelling, or give %s %s", where, c.Attribute, field, everyone)
		}
		test, err := c.Test(f.format.Type, f.special)
		if err != nil {
			return nil, fault.Invalid("%s %q: %w", field, where, err)
		}
		chosen.tests = append(chosen.tests, attributeTest{s.position(c.Attribute), test})
	}
	return chosen, nil
}

// meets reports whether an application's values meet the condition.
func (s *scope) meets(values []scorecard.Value) bool {
	for _, test := range s.tests {
		if !test.passes(values[test.position]) {
			return false
		}
	}
	return true
}

// takes reports whether a batch's row is in the scope, and then returns its values.
func (s *scope) takes(b *scanBatch, row int) ([]scorecard.Value, bool) {
	if !s.period.holds(fromMicros(b.rows[row].At)) {
		return nil, false
	}
	values := b.values(row)
	return values, s.meets(values)
}
