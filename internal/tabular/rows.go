package tabular

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/lazy"
	"github.com/scorebook/scorebook/internal/plural"
)

// Each calls visit with every data row in order, and stops at its first error,
// which it returns as it is. It may be called any number of times.
func (t *Table) Each(visit func(Row) error) error {
	if err := t.checkFormulas(); err != nil {
		return err
	}
	p := t.newPass(visit)
	if err := t.records(p.take); err != nil {
		return err
	}
	if p.rows == 0 && len(p.held) == 1 && filled(p.held[0].Cells) > 1 { // a total of nothing is data
		if err := p.release(); err != nil {
			return err
		}
	}
	t.noteSkipped(p.held, "below the data")
	if p.notices.count > 0 {
		t.note("skipped %s among the data, starting %s", p.notices, quote(p.firstNotice))
	}
	t.noteTwins()
	if p.rows > 2 && p.possibleTotal > 0 {
		p.totals.add(p.possibleTotal)
	}
	if p.rows > 2 && p.averages == 1 && p.lastAverage > 0 {
		p.summaries.add(p.lastAverage)
	}
	if p.summaries.count > 0 {
		t.noteTotals(p.summaries)
	}
	if p.blank.count > 0 {
		t.note("skipped blank %s", p.blank)
	}
	if p.repeats.count > 0 {
		t.note("skipped a repeat of the header on %s", p.repeats)
	}
	if p.totals.count > 0 {
		t.noteTotals(p.totals)
	}
	return nil
}

func (t *Table) noteTotals(lines lineSet) {
	t.note("read %s as data though it looks like a total; remove it if it is one", lines)
}

// maxFooter is how many lines that are not blank may stand below the data.
const maxFooter = 50

// pass is one reading of the file. It tells rows of data from blank lines,
// repeated headers and footers.
type pass struct {
	table *Table
	*layout
	visit func(Row) error
	spans rangeCursor // over the layout's merged cells
	// held are the latest records, which are a footer unless data follow them.
	held                   []Row
	blank, repeats, totals lineSet
	notices                lineSet
	firstNotice            string
	rows                   int
	cells                  []string
	// A total with no label shows as the last row, and the only one to leave the first
	// column empty. That is too weak a sign to drop a row for, so it gets a warning.
	unlabelled    int // how many rows leave it empty
	possibleTotal int // the latest row's line, if it is the first of them and holds only numbers
	// A subtotal such as "North Total" gets a warning too, and so does an average in the last row.
	summaries   lineSet
	averages    int // how many rows start with that word, which may also be a category
	lastAverage int // the latest row's line, if it is one of them and holds only numbers
}

func (t *Table) newPass(visit func(Row) error) *pass {
	return &pass{table: t, layout: &t.layout, visit: visit, spans: rangeCursor{waiting: t.layout.merged}}
}

func (p *pass) take(row Row) error {
	if p.allData {
		return p.emit(row)
	}
	if row.Line < p.firstLine {
		return nil
	}
	first := slices.IndexFunc(row.Cells, func(cell string) bool { return cell != "" })
	switch {
	case first < 0 || isRule(row.Cells[first:]):
		p.blank.add(row.Line)
		return nil
	case slices.Equal(row.Cells, p.header):
		p.repeats.add(row.Line)
		return nil
	case len(p.held) < maxFooter && (p.isFooter(row.Cells[first:]) || p.isNotice(row.Cells, first)):
		p.held = append(p.held, Row{row.Line, slices.Clone(row.Cells)})
		return nil
	}
	if err := p.release(); err != nil {
		return err
	}
	p.possibleTotal, p.lastAverage = 0, 0
	if label := row.Cells[first]; !isDigit(label[len(label)-1]) {
		p.noticeSummary(row.Line, label, row.Cells[first+1:])
	}
	if len(p.keep) > 0 && first > p.keep[0] {
		p.unlabelled++
		if p.unlabelled == 1 && onlyNumbers(row.Cells[first:]) {
			p.possibleTotal = row.Line
		}
	}
	return p.emit(row)
}

// isRule recognises the dashes that Markdown and SQL shells put under a header. It takes a record from its first filled cell on.
func isRule(cells []string) bool {
	return strings.HasPrefix(strings.TrimPrefix(cells[0], ":"), "---") &&
		!slices.ContainsFunc(cells, func(cell string) bool { return strings.Trim(cell, "-:+") != "" })
}

// noticeSummary remembers a row of data whose label suggests that it sums up others.
func (p *pass) noticeSummary(line int, label string, rest []string) {
	const suffix = " total"
	switch {
	case len(label) > len(suffix) && strings.EqualFold(label[len(label)-len(suffix):], suffix):
		if filled(rest) > 0 && onlyNumbers(rest) {
			p.summaries.add(line)
		}
	case strings.EqualFold(label, "average") || strings.EqualFold(label, "mean") || strings.EqualFold(label, "avg"):
		p.averages++
		if onlyNumbers(rest) {
			p.lastAverage = line
		}
	}
}

// release hands on the held records, which have turned out to stand among the data. It skips notices.
func (p *pass) release() error {
	for _, held := range p.held {
		first := slices.IndexFunc(held.Cells, func(cell string) bool { return cell != "" })
		if p.isNotice(held.Cells, first) {
			p.notices.add(held.Line)
			p.firstNotice = cmp.Or(p.firstNotice, held.Cells[first])
			continue
		}
		if slices.ContainsFunc(held.Cells, isTotalLabel) {
			p.totals.add(held.Line)
		}
		if err := p.emit(held); err != nil {
			return err
		}
	}
	p.held = p.held[:0]
	return nil
}

var remarkPattern = lazy.Regexp("^(?i:```|[#*©] |[\\pL ]+: |\\(?\\d[\\d,.]* (rows?|records?)\\b|end of |(generated|exported|printed|created) (on|by|at|from) |page \\d|\x1a$)")

// isFooter reports whether a record, read from its first filled cell on, is a footer. A lone cell is a
// remark only if it reads like one, since it may also be a row cut short.
func (p *pass) isFooter(cells []string) bool {
	if isTotalLabel(cells[0]) || (len(p.held) > 0 && strings.EqualFold(cells[0], "average")) {
		// A label that has already stood among the data is a category.
		return (p.totals.count == 0 || strings.EqualFold(cells[0], "grand total")) && onlyNumbers(cells[1:])
	}
	return filledWidth(cells) == 1 && (cells[0] == "```" || len(p.keep) > 1 && (len(p.held) > 0 && !isValue(cells[0]) || remarkPattern().MatchString(cells[0])))
}

func onlyNumbers(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool {
		_, isNumber := scanNumber(cell)
		return !isNumber && !IsMissing(cell)
	})
}

func isTotalLabel(cell string) bool {
	if len(cell) < 3 || len(cell) > 40 || isDigit(cell[0]) || isDigit(cell[len(cell)-1]) {
		return false
	}
	cell, _, _ = strings.Cut(cell, "(")
	switch strings.ToLower(strings.TrimRight(cell, ": ")) {
	case "total", "totals", "grand total", "subtotal", "sub-total", "sub total", "sum", "total général", "total general", "total geral", "totaux",
		"totale", "totaal", "totalt", "summe", "gesamt", "gesamtsumme", "gesamtergebnis", "razem", "celkem", "toplam", "итого", "合计", "总计", "合計", "합계":
		return true
	}
	return false
}

// emit gives a record the table's columns and hands it on.
func (p *pass) emit(row Row) error {
	p.rows++
	count := len(row.Cells)
	if count == p.width && len(p.keep) == count && len(p.merged) == 0 {
		return p.visit(row)
	}
	// Workbooks and JSON leave empty cells out; in text, only unnamed ones at the end may be.
	short := count < p.width && p.table.delimiter != 0 && count != p.namedWidth()
	if short || count > p.width {
		return p.ragged(row)
	}
	for _, i := range p.unnamed {
		if i < count && row.Cells[i] != "" {
			return p.table.lineError(row.Line, "%s is in column %d, which has no name; name the column or remove the cell", quote(row.Cells[i]), i+1)
		}
	}
	row.Cells = fillAcross(row.Cells, p.spans.at(row.Line), p.width)
	if err := p.table.checkTwins(row); err != nil {
		return err
	}
	p.cells = p.cells[:0]
	for _, i := range p.keep {
		p.cells = append(p.cells, cellAt(row.Cells, i))
	}
	return p.visit(Row{row.Line, p.cells})
}

// namedWidth is the number of raw cells up to the last that has a name.
func (l *layout) namedWidth() int {
	width := l.width
	for _, position := range slices.Backward(l.unnamed) {
		if position == width-1 {
			width--
		}
	}
	return width
}

func (p *pass) ragged(row Row) error {
	const problem = "the row has %s where the table has %s; "
	cells, columns := plural.Of(len(row.Cells), "cell"), plural.Of(p.width, "column")
	switch {
	case p.table.delimiter == 0:
		return p.table.lineError(row.Line, problem+"name the last column or remove the cell", cells, columns)
	case len(row.Cells) > p.width:
		return p.table.lineError(row.Line, problem+"put quotes around any cell that holds the delimiter, or pass %s", cells, columns, delimiterField)
	}
	return p.table.lineError(row.Line, problem+"give every column a cell, even an empty one, and check that the file was not cut off", cells, columns)
}

// lineSet counts lines and remembers the first few.
type lineSet struct {
	count int
	first []string
}

func (s *lineSet) add(line int) {
	s.count++
	if s.count <= 5 {
		s.first = append(s.first, strconv.Itoa(line))
	}
}

func (s lineSet) String() string {
	list := strings.Join(s.first, ", ")
	switch {
	case s.count == 1:
		return "line " + list
	case s.count > len(s.first):
		return fmt.Sprintf("lines %s and %d more", list, s.count-len(s.first))
	}
	return "lines " + list
}
