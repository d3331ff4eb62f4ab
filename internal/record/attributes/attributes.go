// Package attributes writes and reads an application's stored attributes: a JSON
// object with its keys in the order of the portfolio's features and without the
// missing values. Equal attributes so have equal text, and reading them back
// needs no general JSON parser.
package attributes

import (
	"encoding/json"
	"errors"
	"strings"
	"time"

	"github.com/scorebook/scorebook/scorecard"
)

// Codec converts between values, by the position of their feature, and text.
type Codec struct{ features []feature }

type feature struct {
	// key is its name as `"name":`.
	key         string
	featureType scorecard.Type
	// These say the same in forms that are quicker to compare. KeyWord is the start of the key, and keyMask covers its bytes.
	keyWord, keyMask uint64
	isNumeric        bool
}

// Add appends a feature.
func (c *Codec) Add(name string, featureType scorecard.Type) {
	key := string(append(AppendString(nil, name), ':'))
	mask := ^uint64(0) >> max(64-8*len(key), 0)
	c.features = append(c.features, feature{key: key, featureType: featureType,
		keyWord: wordAt(key+"        ", 0) & mask, keyMask: mask, isNumeric: featureType == scorecard.Numeric})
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
		b = append(b, c.features[i].key...)
		switch x, isNumber := v.Float(); {
		case !isNumber:
			b = AppendString(b, v.String())
		case c.features[i].featureType == scorecard.Date:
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
	clear(values[:len(c.features)])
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
	at := 1
	for i := 0; i < len(c.features); i++ {
		read, end := decodeShortNumbers(c.features[i:], values[i:], text, at)
		at = end
		if i += read; i == len(c.features) {
			break
		}
		f := &c.features[i]
		start := at + len(f.key)
		if start >= len(text) || text[at:start] != f.key {
			continue
		}
		var length int
		if f.isNumeric {
			var x float64
			x, length, ok = decodeNumber(text[start:])
			values[i] = scorecard.Number(x)
		} else {
			values[i], length, ok = decodeQuoted(text[start:], f.featureType)
		}
		at = start + length
		if !ok || at >= len(text) {
			return "", false
		}
		if text[at] == ',' {
			at++
		}
	}
	return strings.CutPrefix(text[at:], "}")
}

// decodeQuoted reads a category or a date.
func decodeQuoted(text string, featureType scorecard.Type) (value scorecard.Value, length int, ok bool) {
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
