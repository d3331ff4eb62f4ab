package tabular

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// rows streams a sheet. A record ends at its last filled cell.
func (w *workbook) rows(s sheet) records {
	return func(visit func(Row) error) error {
		var stopped error
		err := w.withPart(s.path, func(d *xml.Decoder) error {
			return w.readRows(d, func(row Row) error {
				stopped = visit(row)
				return stopped
			})
		})
		if err != nil && stopped == nil {
			return w.table.damaged("xlsx", err)
		}
		return err
	}
}

func (w *workbook) readRows(d *xml.Decoder, visit func(Row) error) error {
	var row Row
	column := -1
	for {
		token, err := d.RawToken()
		if errors.Is(err, io.EOF) {
			return io.ErrUnexpectedEOF
		} else if err != nil {
			return err
		}
		switch element := token.(type) {
		case xml.StartElement:
			switch element.Name.Local {
			case "row":
				number, _ := strconv.Atoi(attribute(element, "r")) // it is optional
				row, column = Row{max(number, row.Line+1), row.Cells[:0]}, -1
			case "c":
				column = max(columnIndex(attribute(element, "r")), column+1)
				err = w.readCell(d, element, &row, column)
			}
		case xml.EndElement:
			if element.Name.Local == "sheetData" {
				return nil
			} else if element.Name.Local == "row" && len(row.Cells) > 0 {
				err = visit(row)
			}
		}
		if err != nil {
			return err
		}
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// columnIndex returns 27 for AB12, and -1 for no reference.
func columnIndex(reference string) int {
	number := 0
	for i := 0; i < min(len(reference), 4) && isLetter(reference[i]); i++ {
		number = number*26 + int(reference[i]|0x20-'a') + 1
	}
	return number - 1
}

// contents returns the text and stored value inside an element, without phonetic
// guides, and whether it has a formula.
func contents(d *xml.Decoder, element string) (text string, formula bool, err error) {
	var collected []byte
	var wanted, phonetic bool
	for {
		token, err := d.RawToken()
		if err != nil {
			return "", false, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			name := token.Name.Local
			phonetic, formula = phonetic || name == "rPh", formula || name == "f"
			wanted = !phonetic && (name == "t" || name == "v")
		case xml.CharData:
			if wanted {
				collected = append(collected, token...)
			}
		case xml.EndElement:
			if token.Name.Local == element {
				return string(collected), formula, nil
			}
			wanted, phonetic = false, phonetic && token.Name.Local != "rPh"
		}
	}
}

var xmlEscape = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// cellText undoes escapes such as _x000D_, which stand for what XML cannot hold.
func cellText(text string) string {
	if strings.Contains(text, "_x") {
		text = xmlEscape.ReplaceAllStringFunc(text, func(escape string) string {
			code, _ := strconv.ParseUint(escape[2:6], 16, 16) // the pattern has matched
			return string(rune(code))
		})
	}
	return clean(strings.ReplaceAll(text, "\r\n", "\n"))
}

func (w *workbook) readCell(d *xml.Decoder, element xml.StartElement, row *Row, column int) error {
	kind := attribute(element, "t")
	style, _ := strconv.Atoi(attribute(element, "s")) // it is optional
	cell, formula, err := contents(d, "c")
	switch {
	case err != nil:
		return err
	case cell == "" && formula && kind != "str":
		return w.table.lineError(row.Line, "the formula in column %d has no stored result; open the workbook in a spreadsheet and save it", column+1)
	case cell == "":
	case kind == "s":
		index, err := strconv.Atoi(cell)
		if err != nil || index < 0 || index >= len(w.strings) {
			return fmt.Errorf("row %d refers to text that is absent", row.Line)
		}
		cell = w.strings[index]
	case kind == "b":
		cell = strings.ToUpper(strconv.FormatBool(cell == "1" || cell == "true"))
	case kind == "" || kind == "n":
		cell = w.printNumber(cell, style)
	default:
		cell = cellText(cell)
	}
	if cell == "" {
		return nil
	}
	if err := w.table.checkSize(row.Line, column+1, len(cell), 0); err != nil {
		return err
	}
	row.Cells = append(append(row.Cells, make([]string, column-len(row.Cells))...), cell)
	return nil
}

// printNumber writes a stored number in full, in the form that its style shows.
func (w *workbook) printNumber(stored string, styleIndex int) string {
	var style numberStyle
	if 0 <= styleIndex && styleIndex < len(w.styles) {
		style = w.styles[styleIndex]
	}
	x, err := strconv.ParseFloat(stored, 64)
	const lastSerial, days1900To1904 = 2958466, 1462
	switch {
	case err != nil:
		return clean(stored)
	case style.date && 0 <= x && x < lastSerial:
		if w.date1904 {
			x += days1900To1904
		} else if x < 60 {
			x++ // Excel counts 29 February 1900, which never was
		}
		return printTime(time.Unix(serialSeconds(x), 0))
	case style.percent && hasDigit(stored):
		return printFloat(shift(x, 2), 64) + "%"
	case !allDigits(stored): // a long whole number keeps every digit
		stored = printFloat(x, 64)
	}
	if allDigits(stored) && len(stored) < style.digits {
		return strings.Repeat("0", style.digits-len(stored)) + stored
	}
	return stored
}
