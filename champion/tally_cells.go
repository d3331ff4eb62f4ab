package champion

import (
	"cmp"
	"slices"
)

// CellKind says what the applications under a [Key] count for. The numbers are stored and never change.
type CellKind int

const (
	// The zero kind is that of an ordinary application, which counts as one applicant, with its loan.
	_ CellKind = iota
	// A superseded application counts as one applicant. Its amount may be what was amended, so it is left out.
	supersededCell
	// An amendment brings the loan of an applicant who is counted already.
	amendmentCell
	// A loan to a repeat applicant, or one made against a policy decline, is no evidence. It is in the book all the same.
	bookOnlyCell
)

type cell struct {
	Key
	Sums
}

// applicants returns the cell's sums, or none where its applicants are counted in another cell.
// Whatever divides by the number of applications must use it in place of Count.
func (c cell) applicants() Sums {
	if c.Kind == amendmentCell {
		return Sums{}
	}
	return c.Sums
}

// byMonth returns the cells that hold evidence, in a fixed order so that
// sums over them do not depend on the order of the map.
func (t Tally) byMonth() [][]cell {
	sizes := map[Month]int{}
	for key := range t.Cells {
		sizes[key.Month]++
	}
	groups := map[Month][]cell{}
	for key, sums := range t.Cells {
		if sums.Count <= 0 || key.Kind == bookOnlyCell {
			continue
		}
		// Subtraction can leave a sum a rounding error below zero.
		sums.Amount = max(sums.Amount, 0)
		sums.AmountSquared = max(sums.AmountSquared, 0)
		group := groups[key.Month]
		if group == nil {
			group = make([]cell, 0, sizes[key.Month])
		}
		groups[key.Month] = append(group, cell{key, sums})
	}
	months := make([][]cell, 0, len(groups))
	for _, cells := range groups {
		slices.SortFunc(cells, compareCells)
		months = append(months, cells)
	}
	slices.SortFunc(months, func(a, b []cell) int { return cmp.Compare(a[0].Month, b[0].Month) })
	return months
}

func compareCells(a, b cell) int {
	switch {
	case a.ApprovedBy != b.ApprovedBy:
		return cmp.Compare(a.ApprovedBy, b.ApprovedBy)
	case a.ScoredBy != b.ScoredBy:
		return cmp.Compare(a.ScoredBy, b.ScoredBy)
	case a.Q != b.Q:
		return cmp.Compare(a.Q, b.Q)
	case a.ReferredBy != b.ReferredBy:
		return cmp.Compare(a.ReferredBy, b.ReferredBy)
	case a.R != b.R:
		return cmp.Compare(a.R, b.R)
	case a.Kind != b.Kind:
		return cmp.Compare(a.Kind, b.Kind)
	}
	return cmp.Compare(a.packed(), b.packed())
}

// packed combines the small fields of a key into one number, for sorting.
func (k Key) packed() int {
	packed := k.BadAge<<6 | int(k.Loan)<<3
	if k.Refer {
		packed |= 4
	}
	if k.Approve {
		packed |= 2
	}
	if k.Control {
		packed |= 1
	}
	return packed
}
