package tabular

import (
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// cellRange is a rectangle of cells, with both ends included. Rows count from 1,
// as lines do, and columns from 0.
type cellRange struct{ top, bottom, left, right int }

// parseRange reads A2:B4, or a single cell.
func parseRange(reference string) (cellRange, bool) {
	first, last, isRange := strings.Cut(strings.ReplaceAll(reference, "$", ""), ":")
	if !isRange {
		last = first
	}
	r := cellRange{rowNumber(first), rowNumber(last), columnIndex(first), columnIndex(last)}
	return r, 1 <= r.top && r.top <= r.bottom && 0 <= r.left && r.left <= r.right
}

// columnIndex returns 27 for AB12, and -1 for no reference.
func columnIndex(reference string) int {
	number := 0
	for i := 0; i < min(len(reference), 4) && isLetter(reference[i]); i++ {
		number = number*26 + int(reference[i]|0x20-'a') + 1
	}
	return number - 1
}

// rowNumber returns 12 for AB12, and 0 for no reference.
func rowNumber(reference string) int {
	letters := 0
	for letters < len(reference) && isLetter(reference[letters]) {
		letters++
	}
	number, _ := strconv.Atoi(reference[letters:])
	return number
}

// rangeCursor follows ranges, sorted by their top row, down a sheet.
type rangeCursor struct{ waiting, open []cellRange }

// at returns the ranges that cover a line. Lines must be asked for in order.
func (c *rangeCursor) at(line int) []cellRange {
	for len(c.waiting) > 0 && c.waiting[0].top <= line {
		c.open, c.waiting = append(c.open, c.waiting[0]), c.waiting[1:]
	}
	c.open = slices.DeleteFunc(c.open, func(r cellRange) bool { return r.bottom < line })
	return c.open
}

func sortByTop(ranges []cellRange) {
	slices.SortFunc(ranges, func(a, b cellRange) int { return a.top - b.top })
}

// splitMerged returns the merged ranges that span rows and those that span columns.
// A range may be in both. A merged value is stored once, in the top left cell.
func splitMerged(merged []cellRange) (down, across []cellRange) {
	sortByTop(merged)
	for _, r := range merged {
		if r.bottom > r.top && r.left < maxColumns {
			down = append(down, r)
		}
		if r.right > r.left && r.left < maxColumns {
			across = append(across, r)
		}
	}
	return down, across
}

// fillDown repeats each merged value in the rows below it. A row with no cell of
// its own stays out, since it is only the lower half of a tall row.
func fillDown(source records, merged []cellRange) records {
	return func(visit func(Row) error) error {
		cursor, values := rangeCursor{waiting: merged}, map[int]Row{}
		return source(func(row Row) error {
			for _, r := range cursor.at(row.Line) {
				if r.top == row.Line {
					values[r.left] = Row{r.top, []string{cellAt(row.Cells, r.left)}}
				} else if top := values[r.left]; top.Line == r.top && top.Cells[0] != "" {
					row.Cells = padded(row.Cells, r.left+1)
					row.Cells[r.left] = top.Cells[0]
				}
			}
			return visit(row)
		})
	}
}

// fillAcross repeats each merged value in the columns to its right. It is applied
// to rows of data alone: a title or a footer is known by having a single cell.
func fillAcross(cells []string, merged []cellRange, width int) []string {
	for _, r := range merged {
		cells = padded(cells, width)
		for i := r.left + 1; i <= min(r.right, width-1); i++ {
			cells[i] = cells[r.left]
		}
	}
	return cells
}

func padded(cells []string, length int) []string {
	return append(cells, make([]string, max(length-len(cells), 0))...)
}

// checkMerged refuses ranges that cover more than a sheet's width on some row.
// Only overlapping ranges can, and filling them would take quadratic time.
func checkMerged(merged []cellRange) error {
	const sheetWidth = 16_384
	change := map[int]int{} // in the number of covered cells, by row
	for _, r := range merged {
		change[r.top] += r.right - r.left + 1
		change[r.bottom+1] -= r.right - r.left + 1
	}
	covered := 0
	for _, line := range slices.Sorted(maps.Keys(change)) {
		covered += change[line]
		if covered > sheetWidth {
			return errors.New("merged cells overlap")
		}
	}
	return nil
}
