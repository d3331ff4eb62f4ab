// Package attributes writes and reads an application's stored attributes: a JSON
// object with its keys in the order of the portfolio's features and without the
// missing values. Equal attributes so have equal text, and reading them back
// needs no general JSON parser.
package attributes

import (
	"encoding/json"
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/scorebook/scorebook/scorecard"
)

// Codec converts between values, by the position of their feature, and text.
type Codec struct {
	keys  []string // each as `"name":`
	types []scorecard.Type
}

// Add appends a feature.
func (c *Codec) Add(name string, featureType scorecard.Type) {
	c.keys = append(c.keys, string(append(AppendString(nil, name), ':')))
	c.types = append(c.types, featureType)
}

// Append appends the text of one application's values to b.
func (c *Codec) Append(b []byte, values []scorecard.Value) []byte {
	b = append(b, '{')
	start := len(b)
	for i, v := range values {
		if v.IsMissing() {
			continue
		}
		if len(b) > start {
			b = append(b, ',')
		}
		b = append(b, c.keys[i]...)
		switch x, isNumber := v.Float(); {
		case !isNumber:
			b = AppendString(b, v.String())
		case c.types[i] == scorecard.Date:
			b = AppendString(b, formatDate(x))
		default:
			b = AppendNumber(b, x)
		}
	}
	return append(b, '}')
}

// Text returns a value as it is stored, without the quotes and escapes of a string. It is empty for a missing one.
func Text(v scorecard.Value, featureType scorecard.Type) string {
	switch x, isNumber := v.Float(); {
	case !isNumber:
		return strings.Clone(v.String())
	case featureType == scorecard.Date:
		return formatDate(x)
	default:
		return string(AppendNumber(nil, x))
	}
}

func formatDate(unixSeconds float64) string {
	return strings.TrimSuffix(time.Unix(int64(unixSeconds), 0).UTC().Format(time.RFC3339), midnight)
}

const midnight = "T00:00:00Z"

// AppendString appends valid UTF-8 as a JSON string, with only the escapes that
// JSON requires.
func AppendString(b []byte, s string) []byte {
	const hex = "0123456789abcdef"
	b = append(b, '"')
	for i := range len(s) {
		switch c := s[i]; {
		case c == '"' || c == '\\':
			b = append(b, '\\', c)
		case c < ' ':
			b = append(b, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		default:
			b = append(b, c)
		}
	}
	return append(b, '"')
}

var errDamaged = errors.New("an applicant's stored attributes cannot be read; run `registry audit verify`")

// Decode fills values, which has an element for each feature, from text. That is
// one object, or several end to end where an application gained features later.
// The categories in values may share text's memory.
func (c *Codec) Decode(text string, values []scorecard.Value) error {
	clear(values[:len(c.keys)])
	for {
		rest, ok := c.decodeObject(text, values)
		if !ok {
			return errDamaged
		}
		if rest == "" {
			return nil
		}
		text = rest
	}
}

// decodeObject reads the object that starts text, and returns what follows it.
func (c *Codec) decodeObject(text string, values []scorecard.Value) (rest string, ok bool) {
	if len(text) < 2 || text[0] != '{' {
		return "", false
	}
	rest = text[1:]
	for i, key := range c.keys {
		if !strings.HasPrefix(rest, key) {
			continue
		}
		value, length, ok := decodeValue(rest[len(key):], c.types[i])
		if !ok || len(key)+length >= len(rest) {
			return "", false
		}
		values[i], rest = value, strings.TrimPrefix(rest[len(key)+length:], ",")
	}
	return strings.CutPrefix(rest, "}")
}

func decodeValue(text string, featureType scorecard.Type) (value scorecard.Value, length int, ok bool) {
	if featureType == scorecard.Numeric {
		x, length, ok := decodeNumber(text)
		return scorecard.Number(x), length, ok
	}
	s, length, ok := decodeString(text)
	if featureType != scorecard.Date {
		return scorecard.Category(s), length, ok
	}
	if !strings.Contains(s, "T") {
		s += midnight
	}
	date, err := time.Parse(time.RFC3339, s)
	return scorecard.Number(float64(date.Unix())), length, ok && err == nil
}

func decodeString(text string) (s string, length int, ok bool) {
	escaped := false
	for i := 1; i < len(text) && text[0] == '"'; i++ {
		switch text[i] {
		case '\\':
			escaped = true
			i++
		case '"':
			if !escaped {
				return text[1:i], i + 1, true
			}
			var unescaped string
			err := json.Unmarshal([]byte(text[:i+1]), &unescaped)
			return unescaped, i + 1, err == nil
		}
	}
	return "", 0, false
}

// AppendNumber appends the shortest JSON number that reads back as the finite x.
func AppendNumber(b []byte, x float64) []byte {
	size := math.Abs(x)
	// No two decimals of up to 15 digits are the same float, so one that fits is the shortest.
	if millionths := math.Round(size * 1e6); size < 1e9 && millionths/1e6 == size {
		return appendMillionths(b, x < 0, uint64(millionths))
	}
	if size < 1e-6 || size >= 1e21 {
		return strconv.AppendFloat(b, x, 'e', -1, 64)
	}
	return strconv.AppendFloat(b, x, 'f', -1, 64)
}

func appendMillionths(b []byte, negative bool, n uint64) []byte {
	if negative {
		b = append(b, '-')
	}
	b = strconv.AppendUint(b, n/1e6, 10)
	if n%1e6 == 0 {
		return b
	}
	point := len(b)
	b = strconv.AppendUint(b, 1e6+n%1e6, 10) // the leading 1 keeps the zeros, and makes room
	b[point] = '.'
	for b[len(b)-1] == '0' {
		b = b[:len(b)-1]
	}
	return b
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// decodeNumber reads the number that starts text. Up to 15 digits and a power of
// ten are both exact floats, so one division rounds correctly (Clinger, 1990).
func decodeNumber(text string) (x float64, length int, ok bool) {
	if text == "" {
		return 0, 0, false
	}
	start := 0
	if text[0] == '-' {
		start = 1
	}
	var digits int64
	end, decimals := start, 0
	for ; end < len(text) && text[end]-'0' <= 9; end++ {
		digits = digits*10 + int64(text[end]-'0')
	}
	if end < len(text) && text[end] == '.' {
		for end++; end < len(text) && text[end]-'0' <= 9; end++ {
			digits = digits*10 + int64(text[end]-'0')
			decimals++
		}
	}
	if end > start && end-start < len(powersOfTen) && end < len(text) && text[end] != 'e' {
		return float64(digits*int64(1-2*start)) / powersOfTen[decimals], end, true
	}
	for end < len(text) && text[end] != ',' && text[end] != '}' && text[end] != ']' {
		end++
	}
	x, err := strconv.ParseFloat(text[:end], 64)
	return x, end, err == nil
}
