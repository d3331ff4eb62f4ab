package registry

import (
	"slices"

	"github.com/scorebook/scorebook/fitting"
)

// rowsWhere returns the rows of a dataset that meet a condition, or all for an empty one.
func rowsWhere(data *fitting.Dataset, condition string) ([]int, error) {
	// Conditions never read the dates, so those can carry the row numbers through the filter.
	numbered := *data
	numbered.Dates = make([]int64, len(data.Labels))
	for row := range numbered.Dates {
		numbered.Dates[row] = int64(row)
	}
	kept, err := numbered.Where(condition)
	if err != nil {
		return nil, err
	}
	return mapSlice(kept.Dates, func(row int64) int { return int(row) }), nil
}

// subset returns the given rows of a dataset, which are in order.
func subset(data *fitting.Dataset, rows []int) *fitting.Dataset {
	if len(rows) == len(data.Labels) {
		return data
	}
	part := &fitting.Dataset{Columns: slices.Clone(data.Columns), Labels: pickRows(data.Labels, rows), Weights: pickRows(data.Weights, rows),
		Dates: pickRows(data.Dates, rows), Approval: pickRows(data.Approval, rows)}
	for i, c := range part.Columns {
		part.Columns[i].Numbers, part.Columns[i].Codes = pickRows(c.Numbers, rows), pickRows(c.Codes, rows)
	}
	return part
}

func pickRows[T any](values []T, rows []int) []T {
	if len(values) == 0 {
		return nil
	}
	return mapSlice(rows, func(row int) T { return values[row] })
}
