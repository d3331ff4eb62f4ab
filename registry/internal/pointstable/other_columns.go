package pointstable

import (
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/lazy"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// Most columns without a role are statistics, such as counts and weights of evidence.
// A few change what the table means, and passing over those in silence would give wrong scores.

func isInequality(cell string) bool {
	return len(cell) <= len("≤") && slices.Contains([]string{"<", "<=", ">", ">="}, symbols.Replace(cell))
}

// findOperators finds a column of signs such as <=, which stand before the edges in the bin column.
func (r *reader) findOperators() error {
	if r.columns[binColumn] < 0 {
		return nil
	}
	return r.table.Each(func(row tabular.Row) error {
		for i, cell := range row.Cells {
			if !isInequality(cell) || slices.Contains(r.columns[:], i) {
				continue
			}
			if r.columns[operatorColumn] >= 0 {
				return r.table.Invalid(row, i, "is in a second column of signs; write each bin in one cell, as in [25, 40)")
			}
			r.columns[operatorColumn] = i
		}
		return nil
	})
}

// withOperator joins a sign to its edge. Equality needs no sign.
func withOperator(operator, label string) string {
	if label != "" && slices.Contains([]string{"=", "==", "in", "is"}, scorecard.Fold(operator)) {
		return label
	}
	return strings.TrimSpace(operator + " " + label)
}

// copyNumber matches what tells a repeated heading from the first, as in "points 2" or pandas' "points.1".
var copyNumber = lazy.Regexp(`[ ._]*\(?\d\)?$`)

// checkOtherColumns refuses a second table beside the first, and warns of weights and segments.
func (r *reader) checkOtherColumns() error {
	var repeated [pointsColumn + 1]bool
	for i, name := range r.table.Columns() {
		if slices.Contains(r.columns[:], i) {
			continue
		}
		for role := range repeated {
			repeated[role] = repeated[role] || r.columns[role] >= 0 && sameHeading(name, r.table.Columns()[r.columns[role]])
		}
		switch {
		case repeated[featureColumn] && repeated[pointsColumn]:
			return fault.Invalid("%s has a second table beside the first, with the column %q; put its rows below the first's", r.table.Name(), name)
		case keyIn(name, "weight", "weights", "weighting", "weight%", "weight(%)", "multiplier"):
			r.warn("%s: passed over the column %q; if the points are to be multiplied by it, do that in the table", r.table.Name(), name)
		case keyIn(name, "segment", "scorecard", "card", "model", "product", "version"):
			if err := r.warnOfSeveralCards(i); err != nil {
				return err
			}
		}
	}
	return nil
}

func sameHeading(a, b string) bool {
	return tabular.LabelKey(copyNumber().ReplaceAllString(a, "")) == tabular.LabelKey(copyNumber().ReplaceAllString(b, ""))
}

// warnOfSeveralCards speaks up if a column that names a card has more than one value.
func (r *reader) warnOfSeveralCards(column int) error {
	first, differs := "", false
	err := r.table.Each(func(row tabular.Row) error {
		name := scorecard.Fold(row.Cells[column])
		if first == "" {
			first = name
		}
		differs = differs || name != "" && name != first
		return nil
	})
	if differs {
		r.warn("%s: read all rows as one card, though the column %q has several values; if each is a card, give it a file of its own",
			r.table.Name(), r.table.Columns()[column])
	}
	return err
}
