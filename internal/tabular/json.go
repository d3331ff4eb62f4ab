package tabular

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/lazy"
	"github.com/scorebook/scorebook/scorecard"
)

var jsonStart = lazy.Regexp("^\\s*((//|```).*\\s+)*(\\[\\s*)?\\{\\s*[\"}']")

// jsonReader reads JSON Lines, or one array of objects. Keys become columns in the
// order in which they first appear, and a nested object's are joined by dots.
type jsonReader struct {
	table    *Table
	names    []string
	position map[string]int // by Fold
	cells    []string
	lastSet  []int // by column: the count of objects when it was last given
	objects  int
	bytes    int64 // in the objects so far
	line     int
}

func (t *Table) openJSON(text io.Reader, size int64) error {
	j := &jsonReader{table: t, position: map[string]int{}}
	if err := t.convert(func(visit func(Row) error) error { return j.read(text, visit) }, size); err != nil {
		return err
	}
	if len(j.names) == 0 {
		return t.lineError(1, "the JSON objects have no keys; write one object a row, with a key for each column")
	}
	if j.objects == 1 && j.holdsWholeTable() {
		return t.lineError(j.line, `the file is one object that holds a whole table; write one object a row, as pandas does with to_json(orient="records")`)
	}
	t.setColumns(j.names)
	return nil
}

// holdsWholeTable recognises an object such as {"data": [{...}, ...]}, {"age": [25, 40], ...} or
// {"age": {"0": 25, "1": 40}, ...}. One application may have lists too, but beside plain values.
func (j *jsonReader) holdsWholeTable() bool {
	inTable, plain := 0, 0
	for i, name := range j.names {
		outer, inner, isNested := strings.Cut(name, ".")
		if strings.HasPrefix(j.cells[i], "[") || isNested && (allDigits(outer) || allDigits(inner)) {
			inTable++
		} else if !isNested {
			plain++
		}
	}
	return inTable > 0 && plain == 0
}

// read finds each outermost object by its braces, and leaves the rest of the syntax to encoding/json.
func (j *jsonReader) read(text io.Reader, visit func(Row) error) error {
	r := bufio.NewReader(text)
	var object []byte
	line, depth, lists := 1, 0, 0
	var inString, escaped, inRemark bool
	for previous := byte(0); ; {
		c, err := r.ReadByte()
		if errors.Is(err, io.EOF) {
			if depth > 0 || lists != 0 {
				return j.table.lineError(max(j.line, 1), "the JSON is not closed; check that the file is complete")
			}
			return nil
		} else if err != nil {
			return err
		}
		if c == '\r' || (c == '\n' && previous != '\r') {
			line, inRemark = line+1, false
		}
		previous = c
		if depth > 0 {
			object = append(object, c)
		}
		switch {
		case len(object) > maxRowBytes:
			return j.table.checkSize(j.line, 0, 0, len(object))
		case depth > maxDepth:
			return j.table.lineError(j.line, "objects are nested deeper than the limit of %d; write one flat object a row", maxDepth)
		case inRemark:
		case inString:
			inString, escaped = escaped || c != '"', !escaped && c == '\\'
		case c == '{':
			depth++
			if depth == 1 {
				object, j.line = append(object[:0], c), line
			}
		case depth > 0 && c == '}':
			depth--
			if depth == 0 {
				if err := j.emit(object, visit); err != nil {
					return err
				}
			}
		case depth > 0:
			inString = c == '"'
		case c == '[':
			lists++
		case c == ']':
			lists--
		case c == '/' || c == '`':
			inRemark = true
			j.table.note("skipped comments between the JSON objects")
		case !strings.ContainsRune(", \t\r\n", rune(c)):
			return j.table.lineError(line, "found %s where a JSON object should start; write one object a row", quote(string(rune(c))))
		}
	}
}

func (j *jsonReader) emit(object []byte, visit func(Row) error) error {
	j.objects++
	clear(j.cells)
	if !json.Valid(object) {
		object = pythonConstants().ReplaceAllFunc(object, func(match []byte) []byte {
			if match[0] == '"' {
				return match
			}
			return []byte(strconv.Quote(string(match)))
		})
		if err := json.Unmarshal(object, new(json.RawMessage)); err != nil {
			return j.table.lineError(j.line, "the object is not valid JSON (%v); fix it", err)
		}
	}
	if err := j.flatten("", object, 0); err != nil {
		return err
	}
	// Every row has a cell for every key, so a few bytes can stand for very many cells.
	j.bytes += int64(len(object))
	if int64(j.objects)*int64(len(j.names)) > j.table.unpackedLimit(j.bytes) {
		return j.table.lineError(j.line, "%d objects with %d different keys make a table that is nearly all empty and too large; give every object the same keys",
			j.objects, len(j.names))
	}
	return visit(Row{j.line, j.cells[:filledWidth(j.cells)]})
}

// pythonConstants matches what Python writes though JSON forbids it, and strings so as to pass over them.
var pythonConstants = lazy.Regexp(`"(?:[^"\\]|\\.)*"|NaN|-?Infinity`)

// maxNesting is the depth below which an object is kept as text, as arrays are.
const maxNesting = 4

func (j *jsonReader) flatten(prefix string, object []byte, depth int) error {
	decoder := json.NewDecoder(bytes.NewReader(object))
	if _, err := decoder.Token(); err != nil {
		return err
	}
	var value json.RawMessage
	for decoder.More() {
		key, err := decoder.Token()
		if err == nil {
			err = decoder.Decode(&value)
		}
		if err != nil {
			return err
		}
		name, _ := key.(string) // the object is valid
		if len(prefix)+len(name) > maxKeyBytes {
			return j.table.lineError(j.line, "the key %s is longer than the limit of %d bytes; shorten it", quote(prefix+name), maxKeyBytes)
		}
		name = prefix + clean(name)
		if value[0] == '{' && depth < maxNesting {
			err = j.flatten(name+".", value, depth+1)
		} else {
			err = j.set(name, jsonCell(value))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (j *jsonReader) set(name, cell string) error {
	key := scorecard.Fold(name)
	i, known := j.position[key]
	if !known {
		i = len(j.names)
		j.position[key] = i
		j.names, j.cells, j.lastSet = append(j.names, name), append(j.cells, ""), append(j.lastSet, 0)
	}
	if j.lastSet[i] == j.objects {
		return j.table.lineError(j.line, "the key %s is given twice; keep one", quote(name))
	}
	j.cells[i], j.lastSet[i] = cell, j.objects
	return j.table.checkSize(j.line, len(j.names), 0, 0)
}

func jsonCell(value json.RawMessage) string {
	switch c := value[0]; {
	case c == 'n':
		return ""
	case c == '-' || isDigit(c):
		return typedNumber(string(value))
	case c == '"':
		var text string
		_ = json.Unmarshal(value, &text) // the object is valid
		return clean(text)
	}
	return clean(string(value))
}
