package tabular

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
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
	table    *Table
	archive  *zip.Reader
	sheets   []sheet
	strings  []string
	styles   []numberStyle
	date1904 bool
}

type sheet struct {
	Name  string `xml:"name,attr"`
	State string `xml:"state,attr"`
	Link  string `xml:"id,attr"`
	path  string
}

func (t *Table) openWorkbook(archive *zip.Reader, packedBytes int64) error {
	var unpacked float64 // archive/zip holds each entry to its declared size
	for _, file := range archive.File {
		unpacked += float64(file.UncompressedSize64)
	}
	if unpacked > float64(unpackedLimit(packedBytes)) {
		return t.overpacked()
	}
	w := &workbook{table: t, archive: archive}
	if err := w.load(); err != nil {
		return t.damaged("xlsx", err)
	}
	chosen, err := w.choose()
	if err != nil {
		return err
	}
	if err := t.convert(w.rows(chosen), packedBytes); err != nil {
		return err
	}
	return t.findHeader()
}

func (w *workbook) withPart(name string, use func(*xml.Decoder) error) error {
	entry := zipEntry(w.archive, name)
	if entry == nil {
		return fmt.Errorf("%s is absent", name)
	}
	r, err := entry.Open()
	if err != nil {
		return err
	}
	defer r.Close()
	return use(xml.NewDecoder(r))
}

func (w *workbook) load() error {
	var book struct {
		Properties struct {
			Date1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []sheet `xml:"sheets>sheet"`
	}
	var links struct {
		Links []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	if err := w.withPart(workbookPath, func(d *xml.Decoder) error { return d.Decode(&book) }); err != nil {
		return err
	}
	if err := w.withPart("xl/_rels/workbook.xml.rels", func(d *xml.Decoder) error { return d.Decode(&links) }); err != nil {
		return err
	}
	w.date1904 = book.Properties.Date1904
	paths := map[string]string{}
	for _, link := range links.Links {
		target, absolute := strings.CutPrefix(link.Target, "/")
		if !absolute {
			target = path.Join("xl", target)
		}
		var err error
		switch kind := path.Base(link.Type); {
		case kind == "worksheet":
			paths[link.ID] = target
		case zipEntry(w.archive, target) == nil:
		case kind == "sharedStrings" && w.strings == nil:
			err = w.withPart(target, w.loadStrings)
		case kind == "styles" && w.styles == nil:
			err = w.withPart(target, w.loadStyles)
		}
		if err != nil {
			return err
		}
	}
	for _, s := range book.Sheets {
		if s.path = paths[s.Link]; s.path != "" {
			w.sheets = append(w.sheets, s)
		}
	}
	return nil
}

func (w *workbook) loadStrings(d *xml.Decoder) error {
	for {
		token, err := d.RawToken()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "si" {
			text, _, err := contents(d, "si")
			if err != nil {
				return err
			}
			w.strings = append(w.strings, cellText(text))
		}
	}
}

// choose takes --sheet, or else the first visible sheet that best matches the
// expected columns and is not a few notes beside a real table.
func (w *workbook) choose() (sheet, error) {
	t := w.table
	var names []string
	for _, s := range w.sheets {
		if names = append(names, s.Name); t.options.Sheet != "" && scorecard.Fold(s.Name) == scorecard.Fold(t.options.Sheet) {
			return s, nil
		}
	}
	if number, err := strconv.Atoi(t.options.Sheet); err == nil && 1 <= number && number <= len(w.sheets) {
		return w.sheets[number-1], nil
	} else if t.options.Sheet != "" {
		return sheet{}, fault.Invalid("%s has no sheet %s; pass --sheet with one of %s", t.name, quote(t.options.Sheet), listed(names))
	}
	var best sheet
	bestMatches, bestCells, tables := 0, -1, 0
	for _, s := range w.sheets {
		if s.State != "" && s.State != "visible" {
			continue
		}
		rows, _ := sample(w.rows(s)) // if this sheet is chosen, reading it meets the error again
		matches, cells := 0, 0
		for i, row := range rows {
			if count := filled(row.Cells); count > 1 {
				cells += count
			}
			if i < maxPreamble {
				matches = max(matches, t.matches(row.Cells))
			}
		}
		if tables += min(len(rows), 1); matches > bestMatches || (matches == bestMatches && cells > 10*bestCells) {
			best, bestMatches, bestCells = s, matches, cells
		}
	}
	if bestCells < 0 {
		return best, fault.Invalid("%s has no visible worksheet; unhide one or pass --sheet", t.name)
	}
	if tables > 1 {
		others := slices.DeleteFunc(names, func(name string) bool { return name == best.Name })
		t.note("read sheet %s; pass --sheet to read %s", quote(best.Name), listed(others))
	}
	return best, nil
}

// numberStyle is what a cell's format says its number means.
type numberStyle struct {
	date, percent bool
	digits        int // the width of a format such as 00000, which pads codes
}

func (w *workbook) loadStyles(d *xml.Decoder) error {
	type numberFormat struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Formats []numberFormat `xml:"numFmts>numFmt"`
		Cells   []numberFormat `xml:"cellXfs>xf"`
	}
	if err := d.Decode(&styles); err != nil {
		return err
	}
	custom := map[int]numberStyle{}
	for _, f := range styles.Formats {
		custom[f.ID] = styleOf(f.Code)
	}
	for _, cell := range styles.Cells {
		style, isCustom := custom[cell.ID]
		if id := cell.ID; !isCustom { // the built-in formats of clause 18.8.30
			style.percent = id == 9 || id == 10
			style.date = (14 <= id && id <= 17) || id == 22 || (27 <= id && id <= 36) || (50 <= id && id <= 58)
		}
		w.styles = append(w.styles, style)
	}
	return nil
}

// formatLiterals matches what a format code shows without regard to the number.
var formatLiterals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

func styleOf(code string) numberStyle {
	if len(code) < 40 && strings.Trim(code, "0") == "" {
		return numberStyle{digits: len(code)}
	}
	code = strings.ToLower(formatLiterals.ReplaceAllString(code, ""))
	return numberStyle{date: strings.ContainsAny(code, "yd") || strings.Contains(code, "mmm"), percent: strings.Contains(code, "%")}
}
