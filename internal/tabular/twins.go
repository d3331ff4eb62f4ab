package tabular

import (
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/scorecard"
)

// twins are columns of the file that share one name, as a join in SQL leaves them.
// The table shows them as one column, and refuses a row in which they differ.
type twins struct {
	column int   // in the table
	all    []int // their positions in a raw record, which NAME#1, NAME#2, ... refer to
	kept   []int // those of all that have not been dropped
}

// foldTwins leaves one column for each name.
func (t *Table) foldTwins() {
	l := &t.layout
	names, positions := t.columns, l.keep
	t.columns, l.keep = nil, nil
	columnOf, groupOf := map[string]int{}, map[int]int{}
	for i, name := range names {
		column, repeated := columnOf[scorecard.Fold(name)]
		if !repeated {
			columnOf[scorecard.Fold(name)] = len(t.columns)
			t.columns, l.keep = append(t.columns, name), append(l.keep, positions[i])
			continue
		}
		if _, grouped := groupOf[column]; !grouped {
			groupOf[column] = len(l.twins)
			l.twins = append(l.twins, twins{column: column, all: []int{l.keep[column]}})
		}
		group := &l.twins[groupOf[column]]
		group.all = append(group.all, positions[i])
		group.kept = group.all
	}
	t.ignored = make([]bool, len(t.columns))
}

// DropTwin leaves out one of several columns that share a name: date#2 is the
// second column called date. It reports whether the name is of that kind.
func (t *Table) DropTwin(name string) bool {
	cut := strings.LastIndexByte(name, '#')
	number, err := strconv.Atoi(name[cut+1:])
	if cut < 0 || err != nil {
		return false
	}
	column, _ := t.Find(name[:cut])
	for i := range t.layout.twins {
		group := &t.layout.twins[i]
		if group.column != column || number < 1 || number > len(group.all) {
			continue
		}
		rest := slices.DeleteFunc(slices.Clone(group.kept), func(position int) bool { return position == group.all[number-1] })
		if len(rest) == 0 {
			return false
		}
		group.kept, t.layout.keep[column] = rest, rest[0]
		return true
	}
	return false
}

// checkTwins refuses a raw record in which columns of one name differ.
func (t *Table) checkTwins(row Row) error {
	for _, group := range t.layout.twins {
		first := cellAt(row.Cells, group.kept[0])
		for _, position := range group.kept[1:] {
			other := cellAt(row.Cells, position)
			if other == first || t.ignored[group.column] {
				continue
			}
			const problem = "two columns are named %s, and they differ here (%s and %s); "
			name := t.columns[group.column]
			if !t.options.Importing {
				return t.lineError(row.Line, problem+"rename one, or pass %s if the header is data", quote(name), quote(first), quote(other), noHeaderField)
			}
			twin := name + "#" + strconv.Itoa(slices.Index(group.all, position)+1)
			return t.lineError(row.Line, problem+"rename one, leave the later out with %s %s, or pass %s if the header is data",
				quote(name), quote(first), quote(other), dropField, quote(twin), noHeaderField)
		}
	}
	return nil
}

// noteTwins follows a pass in which they agreed on every row.
func (t *Table) noteTwins() {
	for _, group := range t.layout.twins {
		if len(group.kept) > 1 && !t.ignored[group.column] {
			t.note("%d columns are named %s and hold the same values, so they are read as one", len(group.kept), quote(t.columns[group.column]))
		}
	}
}

// cellAt returns a cell of a record that may leave out its empty end.
func cellAt(cells []string, position int) string {
	if position < len(cells) {
		return cells[position]
	}
	return ""
}
