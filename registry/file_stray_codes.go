package registry

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/tabular"
)

// A code of write-offs that matches no row may be mistyped, or the month may have had no such loss. One file cannot tell which.
// So the rows with any other unusual code in that column are noted, and package loan weighs each with its loan's earlier arrears.

// strayCodes holds the rows whose code may be the one that a condition was meant to name.
type strayCodes struct {
	// condition is the first that has a code which matches no row.
	condition string
	rows      map[rowKey]bool
}

// rowKey names a row by its id in the file, and its date in Unix seconds.
type rowKey struct {
	id string
	at int64
}

// noteMatch takes a row for which the marker holds.
func (m *marker) noteMatch(row tabular.Row) {
	if m.condition != nil {
		m.condition.NoteMatch(row)
	}
}

// isIdle reports whether the marker is a condition that has matched no row, or none with one of the codes that it lists.
func (m *marker) isIdle() bool { return m.condition != nil && m.condition.IsPartlyIdle() }

// listsCodesOf reports whether the marker is a condition that names each code of a column for which it holds.
func (m *marker) listsCodesOf(column int) bool {
	return m.condition != nil && slices.Contains(m.columns, column) && !strings.ContainsAny(m.text, "<>!")
}

// findStrayCodes reads the file again for each column of an idle condition. AsOf dates the rows that have no date.
func (f *servicerFile) findStrayCodes(asOf time.Time) (strays strayCodes, err error) {
	read := []int{f.arrears.column} // a code among the arrears is refused unless an option explains it
	for _, m := range f.writtenOff {
		for _, column := range m.columns {
			if !m.isIdle() || slices.Contains(read, column) {
				continue
			}
			read = append(read, column)
			if strays.rows == nil {
				strays = strayCodes{condition: m.text, rows: map[rowKey]bool{}}
			}
			if err := f.addStrayRows(strays.rows, column, asOf); err != nil {
				return strays, err
			}
		}
	}
	return strays, nil
}

// addStrayRows adds the rows whose cell in a column is not blank, zero, or the commonest among open loans. Where the
// options for write-offs have matched some row, a code that is listed as closed is believed too.
func (f *servicerFile) addStrayRows(strays map[rowKey]bool, column int, asOf time.Time) error {
	believesClosed := f.anyWrittenOff && f.closed != nil && f.closed.listsCodesOf(column)
	openRows, rowsWith := map[string]int{}, map[string][]rowKey{}
	err := f.Each(func(row tabular.Row) error {
		// The first pass has refused any cell that cannot be read.
		holds := func(m *marker) bool {
			said, _ := m.read(row)
			return said.holds
		}
		isClosed := f.closed != nil && holds(f.closed)
		if isClosed && believesClosed || slices.ContainsFunc(f.writtenOff, holds) {
			return nil
		}
		code := strings.Clone(tabular.LabelKey(row.Cells[column]))
		if !isClosed {
			openRows[code]++
		}
		if code == "0" || tabular.IsMissing(row.Cells[column]) {
			return nil
		}
		id, idErr := f.id(row, f.ids)
		date, dateErr := f.dateOf(row)
		rowsWith[code] = append(rowsWith[code], rowKey{strings.Clone(id), cmp.Or(date, asOf).Unix()})
		return cmp.Or(idErr, dateErr)
	})
	if usual, found := commonest(openRows); found {
		delete(rowsWith, usual)
	}
	for _, rows := range rowsWith {
		for _, row := range rows {
			strays[row] = true
		}
	}
	return err
}

// commonest finds the word that is counted more often than any other, and more than once.
func commonest(counts map[string]int) (word string, found bool) {
	most := 1
	for candidate, count := range counts {
		switch {
		case count > most:
			word = candidate
			most = count
			found = true
		case count == most:
			found = false
		}
	}
	return word, found
}

// warnOfIdleWriteOff is for a file with no stray code. It speaks up if the options for write-offs match nothing,
// though a loan ends as a lost one would. That is how the choice of a wrong column shows.
func (f *servicerFile) warnOfIdleWriteOff(c *outcomeCheck, loans []servicedLoan) {
	if len(f.writtenOff) == 0 || f.anyWrittenOff || f.hints.rows > 0 {
		return
	}
	closedWhileLate := 0
	for _, loan := range loans {
		closing := slices.IndexFunc(loan.rows, func(row servicerRow) bool { return row.closed })
		if closing > 0 && loan.rows[closing-1].days >= daysInMonth {
			closedWhileLate++
		}
	}
	if closedWhileLate > 0 {
		c.warn("--written-off matches no row, so %s that closed straight from arrears counted as repaid; "+
			"if it names the wrong column, send the file again with the right one", plural.Of(closedWhileLate, "loan"))
	}
}

// has reports whether a loan, which has some lines in the file, has a stray code on the date of a row.
func (s strayCodes) has(lines []loanLine, row servicerRow) bool {
	return len(s.rows) > 0 && slices.ContainsFunc(lines, func(line loanLine) bool { return s.rows[rowKey{line.id, row.at}] })
}
