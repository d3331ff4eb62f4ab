package scorecard

import (
	"encoding/json"
	"errors"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Type says how a feature's values are read.
type Type string

// The feature types. A portfolio may hold dates, but a card never scores one.
const (
	Numeric     Type = "numeric"
	Categorical Type = "categorical"
	Date        Type = "date"
)

// Value is one attribute of an application: a number, a category, or missing.
// The zero Value is missing.
type Value struct {
	text     string
	number   float64
	isNumber bool
}

// Number returns a numeric value. NaN and the infinities are missing.
func Number(x float64) Value {
	if x*0 != 0 { // NaN or an infinity times 0 is NaN, so one test finds them all
		return Value{}
	}
	return Value{number: x, isNumber: true}
}

// Category returns a categorical value. The empty string is missing.
func Category(name string) Value { return Value{text: name} }

// IsMissing reports whether v holds neither a number nor a category.
func (v Value) IsMissing() bool { return !v.isNumber && v.text == "" }

// Float returns v's number, and whether it holds one.
func (v Value) Float() (float64, bool) { return v.number, v.isNumber }

// String returns the category, the number in its shortest exact form, or "".
func (v Value) String() string {
	if v.isNumber {
		return formatNumber(v.number)
	}
	return v.text
}

// MarshalJSON writes a number, a string, or null for a missing value.
func (v Value) MarshalJSON() ([]byte, error) {
	switch {
	case v.isNumber:
		return json.Marshal(v.number)
	case v.IsMissing():
		return []byte("null"), nil
	}
	return json.Marshal(v.text)
}

// UnmarshalJSON reads a number, a string or null. It reads true and false as
// categories, and refuses arrays and objects.
func (v *Value) UnmarshalJSON(data []byte) error {
	switch text := string(data); {
	case text == "null":
		*v = Value{}
	case text == "true" || text == "false":
		*v = Category(text)
	case strings.HasPrefix(text, `"`):
		*v = Value{}
		return json.Unmarshal(data, &v.text)
	default:
		x, err := strconv.ParseFloat(text, 64)
		if err != nil {
			return errors.New("an attribute is a finite number, a string, true, false or null")
		}
		*v = Number(x)
	}
	return nil
}

// Fold returns the form in which two categories, labels or column names are
// compared: lower case, without surrounding space.
func Fold(s string) string {
	return strings.ToLower(strings.TrimFunc(s, unicode.IsSpace))
}

// appendFolded appends Fold(v.String()).
func (v Value) appendFolded(to []byte) []byte {
	if v.isNumber {
		return appendNumber(to, v.number)
	}
	for _, r := range strings.TrimSpace(v.text) {
		to = utf8.AppendRune(to, unicode.ToLower(r))
	}
	return to
}

// formatNumber prints the shortest text that reads back as exactly x.
func formatNumber(x float64) string { return string(appendNumber(make([]byte, 0, 32), x)) }

func appendNumber(to []byte, x float64) []byte {
	if size := math.Abs(x); size != 0 && (size < 1e-6 || size >= 1e21) {
		return strconv.AppendFloat(to, x, 'g', -1, 64)
	}
	return strconv.AppendFloat(to, x, 'f', -1, 64)
}

// unsigned turns -0, as rounding leaves it, into 0.
func unsigned(x float64) float64 {
	if x == 0 {
		return 0
	}
	return x
}
