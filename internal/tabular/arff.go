package tabular

import (
	"io"
	"strings"

	"github.com/scorebook/scorebook/internal/lazy"
	"github.com/scorebook/scorebook/internal/plural"
)

// arffStart matches Weka's format, in which OpenML publishes its data sets. A file
// may open with more comments than are looked at, so several of those count too.
var arffStart = lazy.Regexp(`(?i)^\s*(?:(?:%.*\s+)*@relation\s|(?:%.*\s+){5,}(?:%.*)?$)`)

// arffCodes matches a type that lists three or more numbers. With two, numbers and categories score alike.
var arffCodes = lazy.Regexp(`^\s*\{[ '"]*-?[\d.]+(?:[ '"]*,[ '"]*-?[\d.]+){2,}[ '"]*\}`)

// openARFF reads a line for each column, "@attribute NAME TYPE", and then the rows
// that follow "@data". The types are inferred as for any other text.
func (t *Table) openARFF(text io.Reader, size int64) error {
	var names, coded []string
	err := t.convert(func(visit func(Row) error) error {
		lines, inData, number := lineScanner(text), false, 1
		for ; lines.Scan(); number++ {
			line := strings.TrimSpace(lines.Text())
			var err error
			switch keyword, rest := arffWord(line, " \t"); {
			case line == "" || line[0] == '%':
			case inData:
				err = t.arffRow(number, line, len(names), visit)
			case strings.EqualFold(keyword, "@data"):
				inData = true
			case strings.EqualFold(keyword, "@attribute"):
				name, kind := arffWord(rest, " \t{")
				if arffCodes().MatchString(kind) {
					coded = append(coded, name)
				}
				names = append(names, name)
				err = t.checkSize(number, len(names), len(name), 0)
			case !strings.EqualFold(keyword, "@relation"):
				err = t.lineError(number, "%s is not part of a flat ARFF header; save the table as CSV", quote(line))
			}
			if err != nil {
				return err
			}
		}
		if err := t.scanError(lines, number); err != nil {
			return err
		}
		if !inData || len(names) == 0 {
			return t.lineError(number-1, "the ARFF file lacks its @attribute or @data lines; check that it is complete")
		}
		return nil
	}, size)
	if err != nil {
		return err
	}
	t.setColumns(names)
	if len(coded) > 0 && t.options.Importing {
		t.note("these columns are declared as categories but hold numbers, and so are read as numbers unless given to %s: %s", categoricalField, listed(coded))
	}
	return nil
}

func (t *Table) arffRow(number int, line string, width int, visit func(Row) error) error {
	if line[0] == '{' {
		return t.unsupported("a sparse ARFF file", "save it as CSV")
	}
	var cells []string
	for more := true; more && len(cells) <= width; {
		var cell string
		cell, line = arffWord(line, ",\t")
		if _, isNumber := scanPlain(cell); isNumber {
			cell = typedNumber(cell)
		}
		cells = append(cells, cell)
		more = line != "" && line[0] != '%'
		if more {
			line = line[1:]
		}
	}
	if len(cells) != width {
		return t.lineError(number, "the row does not have one value for each of the %s; fix it, or save the table as CSV", plural.Of(width, "attribute"))
	}
	return visit(Row{number, cells})
}

// arffWord reads a word up to one of the given ends, or one in single or double
// quotes with backslash escapes. The rest starts at the end that it met.
func arffWord(text, ends string) (word, rest string) {
	text = strings.TrimLeft(text, " \t")
	if text != "" && (text[0] == '\'' || text[0] == '"') {
		var unquoted []byte
		for i := 1; i < len(text); i++ {
			if text[i] == text[0] {
				return clean(string(unquoted)), strings.TrimLeft(text[i+1:], " ")
			}
			if text[i] == '\\' && i+1 < len(text) {
				i++
			}
			unquoted = append(unquoted, text[i])
		}
	}
	if end := strings.IndexAny(text, ends); end >= 0 {
		return clean(text[:end]), text[end:]
	}
	return clean(text), ""
}
