package tabular

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"strings"
	"time"
)

// Parquet has no type for a length of time or a calendar period. Writers store one
// as a bare count, and name its unit only in their own metadata.

// countHint says what a column's whole numbers count.
type countHint struct {
	duration time.Duration // the unit of a length of time
	period   string        // pandas' code for periods since 1970, such as M for months
}

// countHints returns the hints by column, with nested names joined by dots. It
// passes over metadata that it cannot read, as other readers do.
func countHints(metadata []parquetKeyValue) map[string]countHint {
	hints := map[string]countHint{}
	for _, entry := range metadata {
		switch entry.Key {
		case "ARROW:schema":
			addArrowHints(hints, entry.Value)
		case "pandas":
			addPandasHints(hints, entry.Value)
		case "org.apache.spark.sql.parquet.row.metadata":
			addSparkHints(hints, entry.Value)
		}
	}
	return hints
}

func addPandasHints(hints map[string]countHint, text string) {
	var frame struct {
		Columns []struct {
			Name string `json:"field_name"`
			Type string `json:"numpy_type"`
		} `json:"columns"`
	}
	_ = json.Unmarshal([]byte(text), &frame)
	units := map[string]time.Duration{"s": time.Second, "ms": time.Millisecond, "us": time.Microsecond, "ns": time.Nanosecond}
	for _, column := range frame.Columns {
		kind, unit, _ := strings.Cut(strings.TrimSuffix(column.Type, "]"), "[")
		if _, known := hints[column.Name]; kind == "timedelta64" && !known { // Arrow's unit is the stored one
			hints[column.Name] = countHint{duration: units[unit]}
		} else if kind == "period" {
			hints[column.Name] = countHint{period: unit}
		}
	}
}

// addSparkHints leaves intervals of years and months alone: they are counts of months.
func addSparkHints(hints map[string]countHint, text string) {
	var schema struct {
		Fields []struct {
			Name string          `json:"name"`
			Type json.RawMessage `json:"type"`
		} `json:"fields"`
	}
	_ = json.Unmarshal([]byte(text), &schema)
	for _, field := range schema.Fields {
		unit, isInterval := strings.CutPrefix(string(field.Type), `"interval `)
		if isInterval && !strings.HasPrefix(unit, "year") && !strings.HasPrefix(unit, "month") {
			hints[field.Name] = countHint{duration: time.Microsecond}
		}
	}
}

// The numbers of the fields and types that are read, from Arrow's Message.fbs and Schema.fbs.
const (
	arrowMessageHeader = 2
	arrowSchemaFields  = 1
	arrowFieldName     = 0
	arrowFieldTypeTag  = 2
	arrowFieldType     = 3
	arrowFieldChildren = 5
	arrowDurationUnit  = 0
	arrowDurationTag   = 18
)

func addArrowHints(hints map[string]countHint, text string) {
	message, _ := base64.StdEncoding.DecodeString(text)
	// The message follows its length, which since Arrow 0.15 follows four bytes of 0xff.
	buffer := flatBuffer(strings.TrimPrefix(string(message), "\xff\xff\xff\xff"))
	buffer = buffer[min(4, len(buffer)):]
	left := 2 * maxColumns // fields may refer to each other in a circle
	var visit func(list int, prefix string)
	visit = func(list int, prefix string) {
		for i := 0; i < buffer.number(list, 4) && left > 0 && len(prefix) < maxKeyBytes; i++ {
			left--
			field := buffer.follow(list + 4 + 4*i)
			name := prefix + buffer.text(buffer.child(field, arrowFieldName))
			if buffer.number(buffer.slot(field, arrowFieldTypeTag), 1) == arrowDurationTag {
				unit := 1 // milliseconds, the default, which is not stored
				if at := buffer.slot(buffer.child(field, arrowFieldType), arrowDurationUnit); at != nowhere {
					unit = buffer.number(at, 1) % 4
				}
				hints[name] = countHint{duration: [...]time.Duration{time.Second, time.Millisecond, time.Microsecond, time.Nanosecond}[unit]}
			}
			visit(buffer.child(field, arrowFieldChildren), name+".")
		}
	}
	visit(buffer.child(buffer.child(buffer.follow(0), arrowMessageHeader), arrowSchemaFields), "")
}

// flatBuffer is data in the FlatBuffers format, read by position.
type flatBuffer []byte

// nowhere is the position of what is absent. Every number there is 0.
const nowhere = -1

// number reads a little-endian number of up to four bytes. Only one of four is signed.
func (b flatBuffer) number(at, size int) int {
	if at < 0 || at+size > len(b) {
		return 0
	}
	var word [4]byte
	copy(word[:], b[at:at+size])
	return int(int32(binary.LittleEndian.Uint32(word[:])))
}

// follow returns the position that an offset points to.
func (b flatBuffer) follow(at int) int {
	if offset := b.number(at, 4); offset > 0 {
		return at + offset
	}
	return nowhere
}

// slot returns the position of a table's field. A table starts with the distance
// back to a list of 16-bit numbers: the list's size, the table's, and each field's offset.
func (b flatBuffer) slot(table, field int) int {
	list, entry := table-b.number(table, 4), 4+2*field
	if table == nowhere || entry >= b.number(list, 2) || b.number(list+entry, 2) == 0 {
		return nowhere
	}
	return table + b.number(list+entry, 2)
}

// child returns the position of the table, list or text that a field points to.
func (b flatBuffer) child(table, field int) int { return b.follow(b.slot(table, field)) }

func (b flatBuffer) text(at int) string {
	size := b.number(at, 4)
	if size <= 0 || size > maxKeyBytes || at+4+size > len(b) {
		return ""
	}
	return string(b[at+4 : at+4+size])
}
