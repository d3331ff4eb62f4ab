package registry

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// A servicer often resets a loan's arrears when it writes the loan off, and says so only in another column.
// Where the options do not account for such a column, its rows are not believed.

// These match text as [tabular.LabelKey] writes it.
var (
	lossWords = regexp.MustCompile(`charged?off|writ(e|ten)off|repossess|foreclos`)
	// lossStatus has the words that mean a loss only as a loan's status. Elsewhere "default" may name a product.
	lossStatus = regexp.MustCompile(`^(in)?default(ed)?$|^repo$|^reo|shortsale|deedinlieu|^w/o$|^c/o$|^loss$|baddebt`)
	statusName = regexp.MustCompile(`status|state$|reason|code|event|disposition`)
	// lossAmount is too common a name, as in expected_loss, to count on a row that is not closed.
	lossAmount = regexp.MustCompile(`loss|lost`)
	forecast   = regexp.MustCompile(`expected|estimate|forecast|provision|allowance|givendefault|rate|ratio|prob|policy|threshold`)
)

// writeOffHints looks for signs of a write-off in the columns that the options leave unread.
type writeOffHints struct {
	file    *inputFile
	columns []hintColumn
	// isTold says that the options name some write-offs.
	isTold bool
	// These describe the rows found so far.
	rows      int
	firstLine int
	firstSign string
	condition string
}

type hintColumn struct {
	column   int
	isStatus bool
	// Any amount, date or yes is a sign in a column that is named for write-offs. In one named for losses, it is on a closed row.
	namesWriteOff, namesLoss bool
	signs                    map[string]bool // for the first cells seen
}

// newWriteOffHints reads every spare column until the caller names some write-offs. From then on it reads only
// the columns that were named, for a word that the conditions lack.
func (f *servicerFile) newWriteOffHints() writeOffHints {
	h := writeOffHints{file: f.inputFile, isTold: len(f.writtenOff) > 0}
	for column, name := range f.Columns() {
		isNamed := slices.ContainsFunc(f.writtenOff, func(m *marker) bool { return slices.Contains(m.columns, column) })
		if f.isAssigned(column) || h.isTold && !isNamed {
			continue
		}
		key := tabular.LabelKey(name)
		goesByName := !h.isTold && !forecast.MatchString(key)
		h.columns = append(h.columns, hintColumn{
			column: column, isStatus: statusName.MatchString(key), signs: map[string]bool{},
			namesWriteOff: goesByName && lossWords.MatchString(key), namesLoss: goesByName && lossAmount.MatchString(key),
		})
	}
	return h
}

// found reports whether a row that no option marks as written off seems to be so.
func (h *writeOffHints) found(row tabular.Row, read servicerRow) bool {
	for i := range h.columns {
		c := &h.columns[i]
		cell := row.Cells[c.column]
		goesByName := c.namesWriteOff || c.namesLoss && read.closed
		if cell == "" || !goesByName && (len(cell) < len("REO") || cell[len(cell)-1] <= '9' && cell[0] <= '9') {
			continue
		}
		if goesByName && isFilledIn(cell) || !goesByName && c.saysLoss(cell) {
			h.note(row, c, goesByName)
			return true
		}
	}
	return false
}

func (c *hintColumn) saysLoss(cell string) bool {
	isSign, known := c.signs[cell]
	switch {
	case known:
		return isSign
	case len(c.signs) >= maxLabels: // a column of names or addresses
		return false
	}
	key := tabular.LabelKey(cell)
	at := lossWords.FindStringIndex(key)
	isSign = at != nil && !denial.MatchString(key[:at[0]]) || c.isStatus && lossStatus.MatchString(key)
	c.signs[strings.Clone(cell)] = isSign
	return isSign
}

// isFilledIn reports whether a cell is anything but missing, zero, no, or a date that stands for never.
func isFilledIn(cell string) bool {
	if tabular.IsMissing(cell) || slices.Contains([]string{"0", "false", "no", "n", "f", "none"}, tabular.LabelKey(cell)) {
		return false
	}
	value, err := tabular.Format{Type: scorecard.Numeric, Decimal: tabular.Point}.Parse(cell)
	if amount, isNumber := value.Float(); err == nil && isNumber {
		return amount != 0
	}
	return !strings.Contains(cell, "9999") && !strings.Contains(cell, "1900")
}

func (h *writeOffHints) note(row tabular.Row, c *hintColumn, goesByName bool) {
	h.rows++
	if h.rows > 1 {
		return
	}
	name, cell := h.file.Columns()[c.column], row.Cells[c.column]
	h.firstLine = row.Line
	h.firstSign = fmt.Sprintf("%.60q in column %q", cell, name)
	value, _ := tabular.Format{Decimal: tabular.Point}.Parse(cell) // a cell that it refuses is no amount
	_, isNumber := value.Float()
	switch _, err := tabular.ParsePeriod(cell); {
	case !goesByName:
		h.condition = fmt.Sprintf("%s=%.60s", name, cell)
	case isNumber && (err != nil || len(cell) == len("2024")):
		h.condition = name + ">0"
	default:
		h.condition = name
	}
}

func (h *writeOffHints) warnings() []string {
	if h.rows == 0 {
		return nil
	}
	verb := "send the file again with"
	if h.isTold {
		verb = "send the file again with a further"
	}
	return []string{fmt.Sprintf("took no loan as good from %s that may be written off, such as line %d with %s; "+
		"if so, %s --written-off '%s'",
		plural.Of(h.rows, "row"), h.firstLine, h.firstSign, verb, h.condition)}
}
