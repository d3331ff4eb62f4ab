package record

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
)

// JSON is the text of a column that holds a T. Stored settings have types of their
// own in this package, so that a change to the Go API or to an HTTP body cannot
// change what is stored.
type JSON[T any] string

// Encode returns the stored text of a value.
func Encode[T any](value T) (JSON[T], error) {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return JSON[T](strings.TrimSuffix(text.String(), "\n")), err
}

// Decode reads the value strictly. A key that this build does not know is an error
// that asks for an upgrade: to pass over it would drop a newer build's setting at the
// next write. What names the value in messages. Empty text gives the zero value.
func (j JSON[T]) Decode(what string) (value T, err error) {
	if j == "" {
		return value, nil
	}
	decoder := json.NewDecoder(strings.NewReader(string(j)))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&value)
	if err == nil {
		return value, nil
	}
	if key, unknown := strings.CutPrefix(err.Error(), "json: unknown field "); unknown {
		return value, fault.Conflict("the stored %s has the setting %s, which this build does not know; upgrade Scorebook. Nothing was written", what, key)
	}
	return value, unreadable(what, err)
}

// DecodeResult reads a stored result, such as a fit's report. A result is only ever
// shown, and never acted on or written again, so figures that a newer build added are passed over.
func DecodeResult[T any](what, text string, into *T) error {
	if err := json.Unmarshal([]byte(text), into); err != nil {
		return unreadable(what, err)
	}
	return nil
}

func unreadable(what string, err error) error {
	return fmt.Errorf("the stored %s cannot be read; run `registry audit verify`: %w", what, err)
}
