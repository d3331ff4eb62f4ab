package tabular

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/plural"
)

// sheetReader makes one pass over a worksheet.
type sheetReader struct {
	*workbook
	path   string
	totals rangeCursor // over the totals rows that the sheet's tables declare
	// tablesEnd is the last line of the sheet's declared tables, or 0 if it has none.
	tablesEnd int

	// The row being read.
	row           Row
	column, bytes int
	hidden        bool
	numbers       []storedNumber // by column; kept only in an uncalculated workbook
	rowFormulas   []formulaCell

	// What the pass has found.
	merged, hiddenColumns []cellRange
	formulas              formulaEvidence
	totalRows, hiddenRows lineSet
	belowTables           lineSet
	lastTotal             int // the line of the latest of totalRows
}

func (w *workbook) reader(s sheet) *sheetReader {
	return &sheetReader{workbook: w, path: s.path, formulas: formulaEvidence{}}
}

// loadTotals finds the rows that the sheet's tables declare to be their totals.
func (s *sheetReader) loadTotals() error {
	links, err := s.linksOf(s.path)
	if err != nil {
		return err
	}
	for _, l := range links {
		if l.Kind != "table" || s.parts.find(l.Target) == nil {
			continue
		}
		var table struct {
			Range     string `xml:"ref,attr"`
			TotalRows int    `xml:"totalsRowCount,attr"`
		}
		if err := decodePart(s.workbook, l.Target, &table); err != nil {
			return err
		}
		r, ok := parseRange(table.Range)
		s.tablesEnd = max(s.tablesEnd, r.bottom)
		if ok && table.TotalRows > 0 {
			r.top = r.bottom // a table has at most one
			s.totals.waiting = append(s.totals.waiting, r)
		}
	}
	sortByTop(s.totals.waiting)
	return nil
}

// rows streams the sheet. A record ends at its last filled cell.
func (s *sheetReader) rows(visit func(Row) error) error {
	var stopped error
	err := s.streamPart(s.path, func(r *partReader) error {
		return s.read(r, func(row Row) error {
			stopped = visit(row)
			return stopped
		})
	})
	if err != nil && stopped == nil {
		return s.table.damaged("xlsx", err)
	}
	return err
}

func (s *sheetReader) read(r *partReader, visit func(Row) error) error {
	for {
		token, err := r.Token()
		if errors.Is(err, io.EOF) {
			return io.ErrUnexpectedEOF
		} else if err != nil {
			return err
		}
		switch element := token.(type) {
		case xml.StartElement:
			err = s.start(r, element)
		case xml.EndElement:
			if r.depth == 0 {
				return checkMerged(s.merged)
			}
			if element.Name.Local == "row" {
				err = s.endRow(visit)
			}
		}
		if err != nil {
			return err
		}
	}
}

func (s *sheetReader) start(r *partReader, element xml.StartElement) error {
	switch element.Name.Local {
	case "row":
		number, _ := strconv.Atoi(attribute(element, "r")) // it is optional
		s.row, s.column, s.bytes = Row{max(number, s.row.Line+1), s.row.Cells[:0]}, -1, 0
		s.hidden, s.numbers, s.rowFormulas = isTrue(attribute(element, "hidden")), s.numbers[:0], s.rowFormulas[:0]
	case "c":
		s.column = max(columnIndex(attribute(element, "r")), s.column+1)
		return s.readCell(r, element)
	case "mergeCell":
		if merged, ok := parseRange(attribute(element, "ref")); ok {
			s.merged = append(s.merged, merged)
		}
		if len(s.merged) > maxListElements {
			return fmt.Errorf("it has over %d merged ranges", maxListElements)
		}
	case "col":
		first, _ := strconv.Atoi(attribute(element, "min")) // a bad range covers nothing
		last, _ := strconv.Atoi(attribute(element, "max"))
		if isTrue(attribute(element, "hidden")) && len(s.hiddenColumns) < maxColumns {
			s.hiddenColumns = append(s.hiddenColumns, cellRange{left: first - 1, right: last - 1})
		}
	}
	return nil
}

func (s *sheetReader) readCell(r *partReader, element xml.StartElement) error {
	kind := attribute(element, "t")
	style, _ := strconv.Atoi(attribute(element, "s")) // it is optional
	content, err := r.content("c")
	if err != nil {
		return err
	}
	cell, isNumber := content.text, kind == "" || kind == "n"
	switch {
	case cell == "":
	case kind == "s":
		index, err := strconv.Atoi(cell)
		var found bool
		cell, found = s.shared.at(index)
		if err != nil || !found {
			return fmt.Errorf("row %d refers to text that is absent", s.row.Line)
		}
	case kind == "b":
		cell = strings.ToUpper(strconv.FormatBool(isTrue(cell)))
	case isNumber:
		cell = s.printNumber(cell, style)
	default:
		cell = cellText(cell)
	}
	if cell == "" && !content.hasFormula {
		return nil
	}
	s.bytes += len(cell) + len(content.formula)
	if err := s.table.checkSize(s.row.Line, s.column+1, len(cell), s.bytes); err != nil {
		return err
	}
	if content.hasFormula {
		s.rowFormulas = append(s.rowFormulas, formulaCell{s.column, content.formula, content.text, kind == "str"})
	} else if isNumber && s.uncalculated {
		s.numbers = append(s.numbers, storedNumber{s.column, content.text})
	}
	if cell != "" {
		s.row.Cells = append(padded(s.row.Cells, s.column), cell)
	}
	return nil
}

func (s *sheetReader) endRow(visit func(Row) error) error {
	line := s.row.Line
	if slices.ContainsFunc(s.rowFormulas, func(f formulaCell) bool { return f.summarizesColumn(line, s.lastTotal == line-1) }) {
		s.dropTotal(cellRange{right: maxColumns})
	}
	for _, r := range s.totals.at(line) {
		s.dropTotal(r)
	}
	for _, f := range s.rowFormulas {
		s.formulas.observe(line, f, s.uncalculated, s.numbers)
	}
	if len(s.row.Cells) == 0 {
		return nil
	}
	if s.hidden {
		s.hiddenRows.add(line)
	}
	if s.tablesEnd > 0 && line > s.tablesEnd && filled(s.row.Cells) > 1 {
		s.belowTables.add(line)
	}
	return visit(s.row)
}

// dropTotal empties the row between a range's left and right columns.
func (s *sheetReader) dropTotal(r cellRange) {
	if s.lastTotal != s.row.Line {
		s.lastTotal = s.row.Line
		s.totalRows.add(s.row.Line)
	}
	cells := s.row.Cells
	clear(cells[min(r.left, len(cells)):min(r.right+1, len(cells))])
	s.row.Cells = cells[:filledWidth(cells)]
	s.rowFormulas = slices.DeleteFunc(s.rowFormulas, func(f formulaCell) bool { return r.left <= f.column && f.column <= r.right })
}

func (s *sheetReader) noteFindings() {
	if s.totalRows.count > 0 {
		s.table.note("skipped the totals on %s", s.totalRows)
	}
	if s.hiddenRows.count > 0 {
		s.table.note("read %s too (%s); delete any that should stay out", plural.Of(s.hiddenRows.count, "hidden or filtered row"), s.hiddenRows)
	}
	if s.belowTables.count > 0 {
		s.table.note("the sheet's table ends on line %d, but it has more on %s; delete any that are not data", s.tablesEnd, s.belowTables)
	}
	if s.formulas.anyUnchecked() {
		s.table.note("the workbook asks to be recalculated, so the results stored with its formulas may be out of date; " +
			"to be sure, open it in a spreadsheet, recalculate and save it")
	}
}

func (t *Table) noteHiddenColumns(hidden []cellRange) {
	var names []string
	for column, position := range t.layout.keep {
		if slices.ContainsFunc(hidden, func(r cellRange) bool { return r.left <= position && position <= r.right }) {
			names = append(names, t.columns[column])
		}
	}
	if len(names) > 0 {
		t.note("read the hidden columns too: %s", listed(names))
	}
}
