package fitting

import (
	"math"

	"github.com/scorebook/scorebook/scorecard"
)

// Label is what is known of an applicant's repayment.
type Label uint8

// The labels.
const (
	Unknown Label = iota // not financed, so never observed
	Good
	Bad
)

// Dataset is a portfolio's applicants in memory, a column at a time. It holds
// no applicant whom a policy rule declined or whose loan is too young to have an outcome.
// Every slice has one element per applicant, except that an optional one may be
// nil. Fitting never changes a Dataset.
type Dataset struct {
	Columns []Column
	Labels  []Label
	// Weights are positive sample weights. Optional: nil means 1 throughout.
	Weights []float64
	// Dates are the applications' business times in Unix seconds. Optional.
	Dates []int64
	// Bureau holds outside outcomes for applicants who were not financed. Optional.
	Bureau []Label
	// Approval is the logged probability of approval where a rollout made the
	// decision, and NaN elsewhere. Optional.
	Approval []float64
	// Control marks the applicants approved regardless of score. Optional.
	Control []bool
}

// Column is one feature's values.
type Column struct {
	Name string
	Type scorecard.Type
	// Numbers holds a numeric feature, or a date in Unix seconds; NaN is missing.
	Numbers []float64
	// Special lists the codes, such as -9, that are not quantities.
	Special []float64
	// Codes holds a categorical feature as positions in Levels; -1 is missing.
	Codes []int32
	// Levels are the categories, distinct under [scorecard.Fold].
	Levels []string
	// NotInRejectsFile marks a column that is empty for the rejects because their file never had it.
	// So it is no leak, and only the strategies that do not infer from rejects can use it.
	NotInRejectsFile bool
	// Formula is set on a column that a fit has derived from others.
	Formula string
}

// Value returns one row's value as a card scores it.
func (c *Column) Value(row int) scorecard.Value {
	switch {
	case c.Type != scorecard.Categorical:
		return scorecard.Number(c.Numbers[row])
	case c.Codes[row] < 0:
		return scorecard.Value{}
	default:
		return scorecard.Category(c.Levels[c.Codes[row]])
	}
}

func (c *Column) isMissing(row int) bool {
	if c.Type == scorecard.Categorical {
		return c.Codes[row] < 0
	}
	return math.IsNaN(c.Numbers[row])
}
