package server

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"reflect"
	"regexp"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/scorebook/scorebook/internal/fault"
)

// These bound a body's shape, well above what any request but a batch needs.
const (
	maxNesting = 16
	// maxMembers is for any one array or object, unless the limit on a batch is higher.
	maxMembers = 50_000
	// containersPerMember times that limit is the most arrays and objects in all.
	containersPerMember = 4
)

// readBody refuses a body that is declared too large without reading any of it.
func (c *call) readBody() ([]byte, error) {
	limit, declared := int64(c.server.options.Limits.BodyBytes), c.request.ContentLength
	tooLarge := func() error {
		return problem(http.StatusRequestEntityTooLarge, "the body is over the limit of %d bytes; send it in parts", limit)
	}
	if declared > limit {
		return nil, tooLarge()
	}
	if encoding := c.request.Header.Get("Content-Encoding"); encoding != "" && encoding != "identity" {
		return nil, problem(http.StatusUnsupportedMediaType, "the body has the encoding %.40q; send it uncompressed", encoding)
	}
	if declared != 0 {
		// The time starts afresh, since a slow request may have waited for its turn.
		_ = http.NewResponseController(c).SetReadDeadline(time.Now().Add(c.server.options.Limits.Time))
	}
	body := bytes.NewBuffer(make([]byte, 0, min(max(declared, 0), 64<<10)+bytes.MinRead))
	_, err := body.ReadFrom(http.MaxBytesReader(c.ResponseWriter, c.request.Body, limit))
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		return nil, tooLarge()
	}
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, problem(http.StatusRequestTimeout, "the body did not arrive within %s", c.server.options.Limits.Time)
	case err != nil:
		return nil, problem(http.StatusBadRequest, "the body was cut short; send the request again")
	}
	return body.Bytes(), nil
}

// decode reads a JSON body, whatever its Content-Type. No body is an empty object.
func (c *call) decode(into any) error {
	body, err := c.readBody()
	if err != nil {
		return err
	}
	body = bytes.TrimPrefix(body, []byte("\uFEFF"))
	if len(body) == 0 {
		return nil
	}
	if !utf8.Valid(body) { // encoding/json would replace the bytes, and so merge distinct ids
		return problem(http.StatusBadRequest, "the body is not UTF-8; convert it")
	}
	if err := checkShape(body, c.server.options.Limits.Batch); err != nil {
		return err
	}
	return decodeStrictly(body, into)
}

// decodeStrictly refuses a field that it does not know, which may be a misspelt one.
func decodeStrictly(data []byte, into any) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return explainJSON(err)
	}
	if end := decoder.InputOffset(); len(bytes.TrimSpace(data[end:])) > 0 {
		return problem(http.StatusBadRequest, "the body goes on after its JSON ends at byte %d; send one object", end)
	}
	return nil
}

// embeddedName matches the Go names that encoding/json puts in a field's path.
var embeddedName = regexp.MustCompile(`\b[A-Z]\w*\.`)

func explainJSON(err error) error {
	if syntax, is := errors.AsType[*json.SyntaxError](err); is {
		return problem(http.StatusBadRequest, "the body is not JSON: %s at byte %d", syntax, syntax.Offset)
	}
	if mismatch, is := errors.AsType[*json.UnmarshalTypeError](err); is {
		place := "the body"
		if mismatch.Field != "" {
			place = "`" + embeddedName.ReplaceAllString(mismatch.Field, "") + "`"
		}
		return fault.Invalid("%s must be %s, not this %.40s", place, describeType(mismatch.Type), mismatch.Value)
	}
	if field, unknown := strings.CutPrefix(err.Error(), "json: unknown field "); unknown {
		return fault.Invalid("the field %.80s is unknown; /openapi.json lists those of each route", field)
	}
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return problem(http.StatusBadRequest, "the body is not JSON: it ends too soon")
	}
	return err
}

func describeType(t reflect.Type) string {
	switch kind := t.Kind(); {
	case kind == reflect.String || t == reflect.TypeFor[date]():
		return "a string"
	case kind == reflect.Bool:
		return "true or false"
	case kind == reflect.Float64:
		return "a number"
	case kind == reflect.Int || kind == reflect.Uint64:
		return "a whole number"
	case kind == reflect.Slice:
		return "an array"
	}
	return "an object"
}

// checkShape refuses JSON that is too deep or too wide, before any of it is decoded.
// Decoded, the three bytes of "{}," can take a hundred.
func checkShape(data []byte, batch int) error {
	limit := max(batch, maxMembers)
	if len(data) < limit && bytes.Count(data, []byte("{"))+bytes.Count(data, []byte("[")) <= maxNesting {
		return nil
	}
	var commas [maxNesting + 1]int // in the array or object that is open at each depth
	containers := 0
	for i, depth := 0, 0; i < len(data); i++ {
		switch data[i] {
		case '"':
			i += stringLength(data[i:]) - 1
		case '{', '[':
			if depth == maxNesting {
				return problem(http.StatusBadRequest, "the body is nested over %d deep, which no request needs", maxNesting)
			}
			containers++
			if containers > containersPerMember*limit {
				return problem(http.StatusRequestEntityTooLarge,
					"the body has over %d arrays and objects; send it in parts", containersPerMember*limit)
			}
			depth++
			commas[depth] = 0
		case '}', ']':
			depth = max(depth-1, 0)
		case ',':
			commas[depth]++
			if commas[depth] >= limit {
				return problem(http.StatusRequestEntityTooLarge,
					"an array or object in the body has over %d members, and a batch's limit is %d; send it in parts", limit, batch)
			}
		}
	}
	return nil
}

// stringLength returns the length, with its quotes, of the JSON string that data starts with.
func stringLength(data []byte) int {
	for i := 1; i < len(data); i++ {
		switch data[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return len(data)
}

func errMissing(field string) error {
	return fault.Invalid("the field `%s` is missing; /openapi.json describes it", field)
}
