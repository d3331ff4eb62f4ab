// Package workbook writes tables as an .xlsx file (ECMA-376, part 1). It writes no formula, and marks
// each cell of text as text, so that what a user typed is never run, nor read as a number or a date.
package workbook

import (
	"archive/zip"
	"fmt"
	"io"
	"strings"
	"time"
)

// MediaType is that of an .xlsx file.
const MediaType = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

// Style says what a cell holds, and how it is shown.
type Style int

// The styles. Those from Number on are of numbers.
const (
	Text    Style = iota
	Heading       // bold text
	Note          // text that runs on over its neighbours, and so does not widen its column
	Title         // a bold Note
	Number        // with as many decimals as fit
	Whole
	Two // decimals
	Three
	Four
	Percent
)

// Cell is one value. The zero Cell is empty, and so is a number that is not finite.
type Cell struct {
	Style  Style
	Text   string
	Number float64
}

// Sheet is one worksheet. Its name is the program's own: at most 31 letters, digits, spaces and hyphens.
type Sheet struct {
	Name string
	Rows [][]Cell
}

// The most that a spreadsheet holds.
const (
	maxRows    = 1 << 20
	maxColumns = 1 << 14
	maxText    = 32767 // UTF-16 units in a cell
)

const (
	declaration   = `<?xml version="1.0" encoding="UTF-8" standalone="yes"?>` + "\n"
	schemas       = "http://schemas.openxmlformats.org/"
	mainNamespace = schemas + "spreadsheetml/2006/main"
	relations     = schemas + "officeDocument/2006/relationships"
	partTypes     = "application/vnd.openxmlformats-officedocument.spreadsheetml."
)

// styles has one format for each [Style], in order, after the default that the file must begin with. 49 is Excel's format for text.
const styles = `<styleSheet xmlns="` + mainNamespace + `">
<numFmts count="3"><numFmt numFmtId="164" formatCode="0.000"/><numFmt numFmtId="165" formatCode="0.0000"/>
<numFmt numFmtId="166" formatCode="0.0%"/></numFmts>
<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font></fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>
<borders count="2"><border/><border><left/><right/><top/><bottom style="thin"/></border></borders>
<cellStyleXfs count="1"><xf/></cellStyleXfs>
<cellXfs count="11"><xf/>
<xf numFmtId="49" quotePrefix="1" applyNumberFormat="1"/>
<xf numFmtId="49" fontId="1" borderId="1" quotePrefix="1" applyNumberFormat="1" applyFont="1" applyBorder="1"/>
<xf quotePrefix="1"/><xf fontId="1" quotePrefix="1" applyFont="1"/>
<xf/><xf numFmtId="3" applyNumberFormat="1"/><xf numFmtId="2" applyNumberFormat="1"/><xf numFmtId="164" applyNumberFormat="1"/>
<xf numFmtId="165" applyNumberFormat="1"/><xf numFmtId="166" applyNumberFormat="1"/>
</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`

// Write writes the sheets as one workbook. The same sheets give the same bytes. If one is too large, it writes nothing.
func Write(w io.Writer, sheets ...Sheet) error {
	var types, list, links strings.Builder
	var parts []part
	for i, sheet := range sheets {
		content, err := sheet.xml()
		if err != nil {
			return err
		}
		path := fmt.Sprintf("worksheets/sheet%d.xml", i+1)
		parts = append(parts, part{"xl/" + path, content})
		fmt.Fprintf(&types, `<Override PartName="/xl/%s" ContentType="%sworksheet+xml"/>`, path, partTypes)
		fmt.Fprintf(&list, `<sheet name="%s" sheetId="%d" r:id="sheet%[2]d"/>`, escape(sheet.Name), i+1)
		links.WriteString(relationship(fmt.Sprint("sheet", i+1), "worksheet", path))
	}
	return writeParts(w, append([]part{
		{"[Content_Types].xml", `<Types xmlns="` + schemas + `package/2006/content-types">` +
			`<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>` +
			`<Default Extension="xml" ContentType="application/xml"/>` +
			`<Override PartName="/xl/workbook.xml" ContentType="` + partTypes + `sheet.main+xml"/>` +
			`<Override PartName="/xl/styles.xml" ContentType="` + partTypes + `styles+xml"/>` + types.String() + `</Types>`},
		{"_rels/.rels", relationships(relationship("workbook", "officeDocument", "xl/workbook.xml"))},
		{"xl/workbook.xml", `<workbook xmlns="` + mainNamespace + `" xmlns:r="` + relations + `"><sheets>` + list.String() +
			`</sheets></workbook>`},
		{"xl/_rels/workbook.xml.rels", relationships(links.String() + relationship("styles", "styles", "styles.xml"))},
		{"xl/styles.xml", styles},
	}, parts...))
}

func relationship(id, kind, target string) string {
	return fmt.Sprintf(`<Relationship Id="%s" Type="%s/%s" Target="%s"/>`, id, relations, kind, target)
}

func relationships(list string) string {
	return `<Relationships xmlns="` + schemas + `package/2006/relationships">` + list + `</Relationships>`
}

// A part is one file of the archive.
type part struct{ path, xml string }

func writeParts(w io.Writer, parts []part) error {
	archive := zip.NewWriter(w)
	for _, p := range parts {
		file, err := archive.CreateHeader(&zip.FileHeader{Name: p.path, Method: zip.Deflate,
			Modified: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)})
		if err != nil {
			return err
		}
		if _, err := io.WriteString(file, declaration+p.xml); err != nil {
			return err
		}
	}
	return archive.Close()
}
