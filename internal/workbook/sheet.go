package workbook

import (
	"encoding/xml"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/scorebook/scorebook/internal/fault"
)

func (s Sheet) xml() (string, error) {
	if len(s.Rows) > maxRows {
		return "", s.errTooLarge(maxRows, "rows")
	}
	var out strings.Builder
	out.WriteString(`<worksheet xmlns="` + mainNamespace + `">`)
	if widths := s.widths(); len(widths) > 0 {
		out.WriteString("<cols>")
		for i, width := range widths {
			fmt.Fprintf(&out, `<col min="%d" max="%[1]d" width="%d" customWidth="1"/>`, i+1, width)
		}
		out.WriteString("</cols>")
	}
	out.WriteString("<sheetData>")
	for i, row := range s.Rows {
		if len(row) > maxColumns {
			return "", s.errTooLarge(maxColumns, "columns")
		}
		fmt.Fprintf(&out, `<row r="%d">`, i+1)
		for j, cell := range row {
			if len(cell.Text) > maxText && len(utf16.Encode([]rune(cell.Text))) > maxText {
				return "", s.errTooLarge(maxText, "characters in a cell")
			}
			cell.write(&out, columnName(j)+strconv.Itoa(i+1))
		}
		out.WriteString("</row>")
	}
	out.WriteString("</sheetData></worksheet>")
	return out.String(), nil
}

func (s Sheet) errTooLarge(limit int, what string) error {
	return fault.Invalid("the sheet %s needs over %d %s, which no workbook holds; choose another form", s.Name, limit, what)
}

// widths returns each column's, in characters.
func (s Sheet) widths() (widths []int) {
	const narrowest, widest = 11, 60
	for _, row := range s.Rows {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, narrowest)
			}
			if cell.Style == Text || cell.Style == Heading {
				widths[i] = min(max(widths[i], utf8.RuneCountInString(cell.Text)+2), widest)
			}
		}
	}
	return widths
}

func (c Cell) write(out *strings.Builder, address string) {
	format := int(c.Style) + 1
	switch {
	case c.Style < Number && c.Text != "":
		fmt.Fprintf(out, `<c r="%s" s="%d" t="inlineStr"><is><t xml:space="preserve">%s</t></is></c>`, address, format, escape(c.Text))
	case c.Style >= Number && !math.IsNaN(c.Number) && !math.IsInf(c.Number, 0):
		fmt.Fprintf(out, `<c r="%s" s="%d"><v>%s</v></c>`, address, format, strconv.FormatFloat(c.Number, 'g', -1, 64))
	}
}

// columnName turns 0, 25 and 26 into A, Z and AA.
func columnName(column int) string {
	letter := string(rune('A' + column%26))
	if column < 26 {
		return letter
	}
	return columnName(column/26-1) + letter
}

// needsCode matches the characters that XML cannot hold, and the start of any text that would be taken for the code of one.
var needsCode = regexp.MustCompile(`[\x00-\x08\x0b-\x1f\x{fffe}\x{ffff}]|_x[[:xdigit:]]{4}`)

// escape makes text safe for XML. A workbook writes what XML cannot hold as _x0007_ and the like.
func escape(text string) string {
	coded := needsCode.ReplaceAllStringFunc(text, func(match string) string {
		first, size := utf8.DecodeRuneInString(match)
		return fmt.Sprintf("_x%04X_%s", first, match[size:])
	})
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(coded)) // a Builder never fails
	return escaped.String()
}
