package tabular

import (
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

const workbookPath = "xl/workbook.xml"

// workbook is an xlsx file (ECMA-376, part 1, clause 18). It is read here because
// excelize's streaming reader gives a cell's value or its look but not both, and
// only both tell a date or a percentage from a number without rounding it.
type workbook struct {
	table       *Table
	parts       parts
	packedBytes int64
	bytesLeft   int64 // how much more XML may be read, over all parts and passes
	sheets      []sheet
	shared      sharedStrings
	styles      []numberStyle
	date1904    bool
	// uncalculated is set if the workbook itself says that the results stored with
	// its formulas may be out of date.
	uncalculated bool
}

type sheet struct {
	Name  string `xml:"name,attr"`
	State string `xml:"state,attr"`
	Link  string `xml:"id,attr"`
	path  string
}

func (t *Table) openWorkbook(parts parts, packedBytes int64) error {
	w := &workbook{table: t, parts: parts, packedBytes: packedBytes, bytesLeft: t.unpackedLimit(packedBytes)}
	if err := w.load(); err != nil {
		return t.damaged("xlsx", err)
	}
	chosen, err := w.choose()
	if err != nil {
		return err
	}
	s := w.reader(chosen)
	if err := s.loadTotals(); err != nil {
		return t.damaged("xlsx", err)
	}
	if err := t.convert(s.rows, packedBytes); err != nil {
		return err
	}
	// A sheet lists its merged cells after its rows, so filling them takes a second pass.
	down, across := splitMerged(s.merged)
	if len(down) > 0 {
		if err := t.convert(fillDown(t.records, down), packedBytes); err != nil {
			return err
		}
	}
	t.layout.merged, t.layout.formulas = across, s.formulas.doubtful()
	s.noteFindings()
	if err := t.findHeader(); err != nil {
		return err
	}
	t.noteHiddenColumns(s.hiddenColumns)
	return nil
}

func (w *workbook) load() error {
	var book struct {
		Properties struct {
			Date1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets      []sheet     `xml:"sheets>sheet"`
		Calculation calculation `xml:"calcPr"`
	}
	if err := decodePart(w, workbookPath, &book); err != nil {
		return err
	}
	w.date1904, w.uncalculated = book.Properties.Date1904, book.Calculation.isPending()
	links, err := w.linksOf(workbookPath)
	if err != nil {
		return err
	}
	paths := map[string]string{}
	for _, l := range links {
		switch {
		case l.Kind == "worksheet":
			paths[l.ID] = l.Target
		case w.parts.find(l.Target) == nil:
		case l.Kind == "sharedStrings" && w.shared.ends == nil:
			err = w.streamPart(l.Target, w.loadStrings)
		case l.Kind == "styles" && w.styles == nil:
			err = w.loadStyles(l.Target)
		}
		if err != nil {
			return err
		}
	}
	for _, s := range book.Sheets {
		s.path = paths[s.Link]
		if s.path != "" {
			w.sheets = append(w.sheets, s)
		}
	}
	if len(w.sheets) == 0 {
		return errors.New("it has no worksheet")
	}
	return nil
}

// sharedStrings holds a workbook's distinct texts end to end.
type sharedStrings struct {
	text string
	ends []int
}

func (s *sharedStrings) at(index int) (string, bool) {
	switch {
	case index < 0 || index >= len(s.ends):
		return "", false
	case index == 0:
		return s.text[:s.ends[0]], true
	}
	return s.text[s.ends[index-1]:s.ends[index]], true
}

// The shared strings may always take freeSharedBytes of memory, and beyond that
// maxSharedRatio times the size of the file.
const (
	freeSharedBytes = 32 << 20
	maxSharedRatio  = 20
)

func (w *workbook) loadStrings(r *partReader) error {
	var text strings.Builder
	limit := max(freeSharedBytes, w.packedBytes*maxSharedRatio)
	for {
		token, err := r.Token()
		if errors.Is(err, io.EOF) {
			w.shared.text = text.String()
			return nil
		} else if err != nil {
			return err
		}
		if start, ok := token.(xml.StartElement); !ok || start.Name.Local != "si" {
			continue
		}
		content, err := r.content("si")
		if err != nil {
			return err
		}
		text.WriteString(cellText(content.text))
		w.shared.ends = append(w.shared.ends, text.Len())
		if int64(text.Len()+8*len(w.shared.ends)) > limit {
			return fault.Invalid("%s has more text than the limit of %d MiB and %d times its size; if it is genuine, give it as plain CSV",
				w.table.name, freeSharedBytes>>20, maxSharedRatio)
		}
	}
}

// choose takes the sheet that the user named, or else the first visible one that
// best matches the expected columns and is not a few notes beside a real table.
func (w *workbook) choose() (sheet, error) {
	t := w.table
	var names []string
	for _, s := range w.sheets {
		if t.options.Sheet != "" && scorecard.Fold(s.Name) == scorecard.Fold(t.options.Sheet) {
			return s, nil
		}
		names = append(names, s.Name)
	}
	if number, err := strconv.Atoi(t.options.Sheet); err == nil && 1 <= number && number <= len(w.sheets) {
		return w.sheets[number-1], nil
	} else if t.options.Sheet != "" {
		return sheet{}, fault.Invalid("%s has no sheet %s; pass %s with one of %s", t.name, quote(t.options.Sheet), sheetField, listed(names))
	}
	visible := slices.DeleteFunc(slices.Clone(w.sheets), func(s sheet) bool { return s.State != "" && s.State != "visible" })
	switch len(visible) {
	case 0:
		return sheet{}, fault.Invalid("%s has no visible worksheet; unhide one or pass %s", t.name, sheetField)
	case 1:
		return visible[0], nil
	}
	var best sheet
	bestMatches, bestCells, tables := 0, -1, 0
	for _, s := range visible {
		rows, _ := sample(w.reader(s).rows) // if this sheet is chosen, reading it meets the error again
		if w.bytesLeft < 0 {
			return best, t.tooLargeUnpacked()
		}
		matches, cells := 0, 0
		for i, row := range rows {
			if count := filled(row.Cells); count > 1 {
				cells += count
			}
			if i < maxPreamble {
				matches = max(matches, t.matches(row.Cells))
			}
		}
		tables += min(len(rows), 1)
		if matches > bestMatches || (matches == bestMatches && cells > 10*bestCells) {
			best, bestMatches, bestCells = s, matches, cells
		}
	}
	if tables > 1 {
		others := slices.DeleteFunc(names, func(name string) bool { return name == best.Name })
		t.note("read sheet %s; pass --sheet to read %s", quote(best.Name), listed(others))
	}
	return best, nil
}
