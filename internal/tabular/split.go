package tabular

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"strings"
)

// splitter cuts UTF-8 text into records at one allocation a line. It follows
// RFC 4180, and also takes any line end, spaces around quotes, and quotes inside
// a bare cell. A space as the delimiter stands for any run of spaces and tabs.
type splitter struct {
	table     *Table
	lines     *bufio.Scanner
	delimiter byte
	line      int
	cells     []string
}

func (t *Table) split(text io.Reader, delimiter byte, visit func(Row) error) error {
	s := splitter{table: t, lines: lineScanner(text), delimiter: delimiter}
	for s.lines.Scan() {
		s.line++
		start, line := s.line, s.lines.Text()
		s.cells = s.cells[:0]
		if !s.splitSimple(line, s.lines.Bytes()) {
			s.cells = s.cells[:0]
			if err := s.splitAny(line); err != nil {
				return err
			}
		}
		if err := visit(Row{start, s.cells}); err != nil {
			return err
		}
	}
	return t.scanError(s.lines, s.line+1)
}

func lineScanner(text io.Reader) *bufio.Scanner {
	lines := bufio.NewScanner(text)
	lines.Buffer(make([]byte, 64<<10), maxRowBytes)
	lines.Split(scanLine)
	return lines
}

func (t *Table) scanError(lines *bufio.Scanner, line int) error {
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return t.lineError(line, "the line is longer than the limit of %d MiB; check that this is a table with one row a line", maxRowBytes>>20)
	case err != nil:
		return fmt.Errorf("reading %s: %w", t.name, err)
	}
	return nil
}

// scanLine ends a line at LF, CR LF or CR. It searches a window at a time, since a
// file with one kind of line end would be searched to its end for the other.
func scanLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	const window = 512
	for start := 0; start < len(data); start += window {
		part := data[start:min(start+window, len(data))]
		feed := bytes.IndexByte(part, '\n')
		if feed >= 0 {
			part = part[:feed]
		}
		switch end := start + bytes.IndexByte(part, '\r'); {
		case end < start && feed >= 0:
			return start + feed + 1, data[:start+feed], nil
		case end < start:
		case end+1 < len(data) && data[end+1] == '\n':
			return end + 2, data[:end], nil
		case end+1 < len(data) || atEOF:
			return end + 1, data[:end], nil
		}
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// splitSimple cuts a short ASCII line without quotes, or reports that it is not
// one. It tests eight bytes at a time (Warren, "Hacker's Delight", 6-1).
func (s *splitter) splitSimple(line string, raw []byte) bool {
	if s.delimiter == ' ' || len(line) >= maxColumns {
		return false
	}
	const ones, lows, highs = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f, 0x8080808080808080
	cells, start, pattern := s.cells, 0, ones*uint64(s.delimiter)
	var unusual uint64 // its high bits mark spaces, controls, quotes and bytes beyond ASCII
	at := 0
	for ; at+8 <= len(raw); at += 8 {
		word := binary.LittleEndian.Uint64(raw[at:])
		differs := word ^ pattern
		found := ^((differs&lows + lows) | differs | lows)
		unusual |= ((word - ones*'#') | word) &^ found
		for ; found != 0; found &= found - 1 {
			end := at + bits.TrailingZeros64(found)/8
			cells, start = append(cells, line[start:end]), end+1
		}
	}
	for ; at < len(line); at++ {
		if c := line[at]; c == s.delimiter {
			cells, start = append(cells, line[start:at]), at+1
		} else {
			unusual |= uint64((c - '#') | c)
		}
	}
	cells = append(cells, line[start:])
	s.cells = cells
	if unusual&highs == 0 {
		return true
	}
	if strings.Contains(line, `"`) || !isPlain(line) {
		return false
	}
	for i, cell := range s.cells {
		s.cells[i] = strings.TrimSpace(cell)
	}
	return true
}

func (s *splitter) splitAny(line string) error {
	padding, ends := " \t", string(s.delimiter)
	switch s.delimiter {
	case '\t':
		padding = " "
	case ' ':
		line, ends = strings.TrimRight(line, padding), padding
	}
	start, size := s.line, 0
	for more := true; more; {
		line = strings.TrimLeft(strings.TrimPrefix(line, "\ufeff"), padding)
		cell, rest, quoted, err := s.quotedCell(line, ends)
		if err != nil {
			return err
		}
		if !quoted {
			cell, rest = line, ""
			if end := strings.IndexAny(line, ends); end >= 0 {
				cell, rest = line[:end], line[end:]
			}
		}
		s.cells = append(s.cells, clean(unwrapFormula(cell)))
		size += len(cell)
		if err := s.table.checkSize(start, len(s.cells), len(cell), size); err != nil {
			return err
		}
		more = rest != ""
		if more {
			line = rest[1:]
		}
	}
	return nil
}

var errTooWide = fmt.Errorf("there are more columns than the limit of %d", maxColumns)

func (t *Table) checkSize(line, columns, cellBytes, rowBytes int) error {
	switch {
	case columns > maxColumns:
		return t.lineError(line, "%w; leave some out, or check %s", errTooWide, delimiterField)
	case cellBytes > maxCellBytes:
		return t.lineError(line, "cell %d is longer than the limit of %d MiB; shorten it or leave its column out", columns, maxCellBytes>>20)
	case rowBytes > maxRowBytes:
		return t.lineError(line, "the row is longer than the limit of %d MiB; leave some columns out", maxRowBytes>>20)
	}
	return nil
}

// unwrapFormula undoes ="007", with which exports stop Excel from dropping zeros.
func unwrapFormula(cell string) string {
	if len(cell) >= 3 && cell[0] == '=' && cell[1] == '"' && strings.IndexByte(cell[2:], '"') == len(cell)-3 {
		return cell[2 : len(cell)-1]
	}
	return cell
}

// quotedCell reads a cell in quotes, across lines if need be, and returns what
// follows from its delimiter on. A cell such as `"Big" Joe` is not in quotes.
func (s *splitter) quotedCell(line, ends string) (cell, rest string, quoted bool, err error) {
	if !strings.HasPrefix(line, `"`) {
		return "", "", false, nil
	}
	opened, rest := s.line, line[1:]
	var earlier strings.Builder
	for {
		end := strings.IndexByte(rest, '"')
		if end >= 0 && !strings.HasPrefix(rest[end+1:], `"`) {
			cell, rest = earlier.String()+rest[:end], rest[end+1:]
			break
		}
		if end >= 0 {
			earlier.WriteString(rest[:end+1])
			rest = rest[end+2:]
			continue
		}
		earlier.WriteString(rest + "\n")
		if earlier.Len() > maxCellBytes {
			return "", "", false, s.unclosed(opened, fmt.Sprintf("does not close it within the limit of %d MiB;", maxCellBytes>>20))
		}
		if !s.lines.Scan() {
			return "", "", false, s.unclosed(opened, "the file ends inside it; if the file was cut off, copy or export it again. Otherwise")
		}
		s.line++
		rest = s.lines.Text()
	}
	if s.delimiter != ' ' {
		rest = strings.TrimLeft(rest, " \x00")
	}
	if rest == "" || strings.IndexByte(ends, rest[0]) >= 0 {
		return cell, rest, true, nil
	}
	if s.line > opened {
		return "", "", false, s.unclosed(opened, fmt.Sprintf("the next one, on line %d, does not close it;", s.line))
	}
	return "", "", false, nil
}

func (s *splitter) unclosed(opened int, problem string) error {
	if err := s.table.scanError(s.lines, s.line+1); err != nil {
		return err
	}
	return s.table.lineError(opened, `a quote opens a cell and %s close the quote, and write one inside a cell as ""`, problem)
}
