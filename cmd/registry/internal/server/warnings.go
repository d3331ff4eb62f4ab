package server

import (
	"bytes"
	"encoding/json"
	"io"
	"slices"

	"github.com/danielgtaylor/huma/v2"

	"github.com/scorebook/scorebook/internal/fault"
)

// answerFormat is JSON in which the product's advice names each option as this API does.
// The advice itself is written, and stored, with the command line's flags.
var answerFormat = huma.Format{
	Marshal: func(w io.Writer, answer any) error {
		var document bytes.Buffer
		if err := huma.DefaultJSONFormat.Marshal(&document, answer); err != nil {
			return err
		}
		_, err := w.Write(respellAdvice(document.Bytes()))
		return err
	},
	Unmarshal: huma.DefaultJSONFormat.Unmarshal,
}

// adviceKeys are the fields whose text is the product's advice. Users' own text is under other keys.
// A summary is advice where it is a list of sentences, and not where it is an event's.
var adviceKeys = []string{"warnings", "warning", "next_step", "doubt", "summary[]"}

// respellAdvice returns a valid JSON document with the options in its advice spelt as fields.
func respellAdvice(document []byte) []byte {
	if !bytes.Contains(document, []byte("--")) {
		return document
	}
	r := respeller{decoder: json.NewDecoder(bytes.NewReader(document)), document: document}
	r.decoder.UseNumber()
	if r.value("", "") != nil {
		return document
	}
	return append(r.result, document[r.copied:]...)
}

// respeller walks a document, and copies it to result as far as the last string that it changed.
type respeller struct {
	decoder  *json.Decoder
	document []byte
	result   []byte
	copied   int
}

// value reads the next value, which is under a key of an object that is itself under outerKey.
func (r *respeller) value(outerKey, key string) error {
	before := int(r.decoder.InputOffset())
	token, err := r.decoder.Token()
	if err != nil {
		return err
	}
	switch token := token.(type) {
	case string:
		if slices.Contains(adviceKeys, key) && outerKey != "attributes" {
			return r.replace(before, fault.Respell(token, fault.Field.JSON))
		}
	case json.Delim:
		return r.members(token == '{', outerKey, key)
	}
	return nil
}

// members reads the rest of an object or an array.
func (r *respeller) members(isObject bool, outerKey, key string) error {
	if isObject {
		outerKey = key
	} else if key == "summary" {
		key += "[]"
	}
	for r.decoder.More() {
		if isObject {
			name, err := r.decoder.Token()
			if err != nil {
				return err
			}
			key, _ = name.(string)
		}
		if err := r.value(outerKey, key); err != nil {
			return err
		}
	}
	_, err := r.decoder.Token()
	return err
}

// replace puts text in place of the string that was just read, which begins after an offset.
func (r *respeller) replace(after int, text string) error {
	quoted, err := json.Marshal(text)
	start := after + bytes.IndexByte(r.document[after:], '"')
	r.result = append(r.result, r.document[r.copied:start]...)
	r.result = append(r.result, quoted...)
	r.copied = int(r.decoder.InputOffset())
	return err
}
