package pointstable

import (
	"cmp"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// The roles of columns. [Write] has those up to formulaColumn, in this order.
const (
	featureColumn = iota
	binColumn
	pointsColumn
	kindColumn
	unseenColumn
	averageColumn
	reasonColumn
	binReasonColumn
	formulaColumn
	lowerColumn
	upperColumn
	baseColumn
	operatorColumn // known by its cells, and so without headings
	columnCount
)

// findColumns gives each role its column: the one that the user named, or else one with a usual heading.
func (r *reader) findColumns() error {
	for role := range r.columns {
		r.columns[role] = -1
		if name := r.options.Columns.byRole[role]; name != "" {
			column, err := r.table.Column(name)
			if err != nil {
				return fault.Invalid("%s: %w", columnsField, err)
			}
			r.columns[role] = column
		}
	}
	for role, names := range headings {
		if r.columns[role] < 0 {
			r.columns[role] = r.firstColumn(names, r.columns[:])
		}
	}
	if err := r.guessColumns(); err != nil {
		return err
	}
	if r.columns[lowerColumn] < 0 || r.columns[upperColumn] < 0 {
		r.columns[lowerColumn] = -1
		r.columns[upperColumn] = -1
	}
	if r.options.Columns.byRole[binColumn] == "" {
		if err := r.passOverBinNumbers(); err != nil {
			return err
		}
	}
	for _, role := range []int{featureColumn, pointsColumn} {
		if r.columns[role] < 0 {
			return r.errNoColumn(role)
		}
	}
	if err := r.findOperators(); err != nil {
		return err
	}
	return r.checkOtherColumns()
}

func (r *reader) errNoColumn(role int) error {
	_, err := r.table.Column(headings[role][0])
	if err == nil { // it serves another role
		err = fault.Invalid("%s has no column left to be the %s", r.table.Name(), headings[role][0])
	}
	return fault.Invalid("%w; a points table needs the columns feature, bin and points, "+
		"so name yours, as in %s feature=Var,bin=Band,points=Final",
		err, columnsField)
}

// firstColumn returns the column with the earliest of the names that is not taken, or -1.
func (r *reader) firstColumn(names []string, taken []int) int {
	for _, name := range names {
		if i, found := r.table.Find(name); found && !slices.Contains(taken, i) {
			return i
		}
	}
	return -1
}

// passOverBinNumbers handles a table whose "bin" column only numbers the bins, while
// another column, or a pair of edges, says what they hold.
func (r *reader) passOverBinNumbers() error {
	other := r.firstColumn(headings[binColumn], r.columns[:])
	if r.columns[binColumn] < 0 || other < 0 && r.columns[lowerColumn] < 0 {
		return nil
	}
	onlyNumbers := true
	err := r.table.Each(func(row tabular.Row) error {
		label := r.cell(row, binColumn)
		onlyNumbers = onlyNumbers && (strings.Trim(label, "0123456789") == "" || isMissingLabel(label))
		return nil
	})
	if onlyNumbers {
		r.warn("%s: passed over the column %q, which only numbers the bins", r.table.Name(), r.table.Columns()[r.columns[binColumn]])
		r.columns[binColumn] = other
	}
	return err
}

// survey finds how the table writes its numbers.
func (r *reader) survey() error {
	wants := slices.Repeat([]tabular.Want{{Skip: true}}, len(r.table.Columns()))
	for _, role := range []int{pointsColumn, averageColumn} {
		if i := r.columns[role]; i >= 0 {
			wants[i] = tabular.Want{Type: scorecard.Numeric}
		}
	}
	survey, err := r.table.Survey(wants)
	if err != nil {
		return err
	}
	if survey.Rows > maxBins {
		return fault.Invalid("%s has %d rows, and a points table may have %d; check that it is the right file", r.table.Name(), survey.Rows, maxBins)
	}
	r.formats = survey.Formats
	return nil
}

// notation reads numbers as the table writes its points.
func (r *reader) notation() notation {
	return notation{tabular.Format{Type: scorecard.Numeric, Decimal: r.formats[r.columns[pointsColumn]].Decimal}}
}

func (r *reader) cell(row tabular.Row, role int) string {
	if r.columns[role] < 0 {
		return ""
	}
	return row.Cells[r.columns[role]]
}

func (r *reader) number(row tabular.Row, role int) (float64, bool) {
	if r.columns[role] < 0 {
		return 0, false
	}
	value, _ := r.formats[r.columns[role]].Parse(r.cell(row, role)) // the survey has passed every cell
	return value.Float()
}

// label returns a row's bin. Where the edges have columns of their own, it writes them as a range.
func (r *reader) label(row tabular.Row) string {
	label := r.cell(row, binColumn)
	if operator := r.cell(row, operatorColumn); operator != "" {
		label = withOperator(operator, label)
	}
	edges := []string{r.cell(row, lowerColumn), r.cell(row, upperColumn)}
	if label != "" || edges[0] == edges[1] {
		return cmp.Or(label, edges[0])
	}
	if !hasDigit(edges[0] + edges[1]) { // a category or "missing", in either column
		return strings.TrimSpace(edges[0] + " " + edges[1])
	}
	for i, open := range []string{"low", "high"} {
		if tabular.IsMissing(edges[i]) {
			edges[i] = open
		}
	}
	return edges[0] + " to " + edges[1]
}
