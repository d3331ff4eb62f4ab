package record

import (
	"slices"

	"github.com/scorebook/scorebook/champion"
)

// ImportsAt returns the imports that counted under a cut, oldest first.
func (r *Reader) ImportsAt(cut Cut) ([]Import, error) {
	counted, err := r.CountedAt(cut)
	if err != nil {
		return nil, err
	}
	all, err := imports.All(r.sql)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(all, func(i Import) bool { return !counted.Counts(i.Event) }), nil
}

// FirstMonth returns the month of a rollout's earliest application, or nil if it has none.
func (r *Reader) FirstMonth(rollout int64) (month *champion.Month, err error) {
	err = r.sql.Get(&month, "SELECT min(month) FROM tally_cells WHERE rollout = ? AND applications > 0", rollout)
	return month, err
}
