package fitting

import (
	"maps"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// maxDerived is the most characteristics that a spec may derive. Each takes a column of memory.
const maxDerived = 100

// validateDerived checks the formulas as far as it can without the data.
func (s *Spec) validateDerived(source string) error {
	if len(s.Derived) > maxDerived {
		return fault.Invalid("%s derives %d characteristics; keep at most %d", source, len(s.Derived), maxDerived)
	}
	for _, name := range slices.Sorted(maps.Keys(s.Derived)) {
		if scorecard.Fold(name) == "" {
			return fault.Invalid("%s has a derived characteristic with no name; write it as \"pti: payment / income\"", source)
		}
		if _, err := scorecard.ParseFormula(s.Derived[name]); err != nil {
			return fault.Invalid("%s, derived %q: %w", source, name, err)
		}
	}
	return nil
}

// withDerived returns the data with a column for each of a spec's formulas, in the order of their names. The spec may be nil.
func (d *Dataset) withDerived(spec *Spec) (*Dataset, error) {
	if spec == nil || len(spec.Derived) == 0 {
		return d, nil
	}
	wider := *d
	wider.Columns = slices.Clone(d.Columns)
	for _, name := range slices.Sorted(maps.Keys(spec.Derived)) {
		if wider.find(name) != nil {
			return nil, fault.Invalid("%s derives %q, which is a column already; choose another name", setting("spec"), name)
		}
		c, err := d.derive(strings.TrimSpace(name), spec.Derived[name])
		if err != nil {
			return nil, err
		}
		wider.Columns = append(wider.Columns, c)
	}
	return &wider, nil
}

func (d *Dataset) derive(name, text string) (Column, error) {
	formula, err := scorecard.ParseFormula(text)
	if err != nil {
		return Column{}, fault.Invalid("%s, derived %q: %w", setting("spec"), name, err)
	}
	for _, input := range formula.Inputs() {
		if c := d.find(input); c == nil || c.Type != scorecard.Numeric {
			return Column{}, fault.Invalid("%s, derived %q: %q is not a numeric column; check its spelling, and write out any other formula in full",
				setting("spec"), name, input)
		}
	}
	formula, err = formula.Resolve(func(input string) (string, []float64) {
		c := d.find(input)
		return c.Name, c.specialCodes()
	})
	if err != nil {
		return Column{}, fault.Invalid("%s, derived %q: %w", setting("spec"), name, err)
	}
	derived := Column{Name: name, Type: scorecard.Numeric, Formula: formula.String(), Numbers: make([]float64, len(d.Labels))}
	inputs := d.inputsOf(&derived)
	derived.NotInRejectsFile = slices.ContainsFunc(inputs, func(c *Column) bool { return c.NotInRejectsFile })
	values := make([]float64, len(inputs))
	for row := range derived.Numbers {
		for i, c := range inputs {
			values[i] = c.Numbers[row]
		}
		derived.Numbers[row] = formula.Compute(values)
	}
	return derived, nil
}

// inputsOf returns the columns that an application must send for a column to have a value: itself, unless it is derived.
func (d *Dataset) inputsOf(c *Column) (inputs []*Column) {
	formula, err := scorecard.ParseFormula(c.Formula)
	if err != nil {
		return []*Column{c}
	}
	for _, name := range formula.Inputs() {
		if input := d.find(name); input != nil { // an experiment may have hidden it
			inputs = append(inputs, input)
		}
	}
	return inputs
}
