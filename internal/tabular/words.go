package tabular

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/scorecard"
)

// Words is a set of words that match in any letter case. A number among them
// matches however it is written, so -1 matches -1.0. It is held as one string, a
// word to a line, so that a [Format] stays comparable; in JSON it is a list.
type Words string

// With returns the set with more words in it.
func (w Words) With(more ...string) Words {
	words := w.List()
	for _, word := range more {
		word = strings.ToLower(strings.Join(strings.Fields(clean(word)), " "))
		if word != "" {
			words = append(words, word)
		}
	}
	slices.Sort(words)
	return Words(strings.Join(slices.Compact(words), "\n"))
}

// List returns the words in lower case and in order.
func (w Words) List() []string {
	if w == "" {
		return nil
	}
	return strings.Split(string(w), "\n")
}

// match returns the word that a cell is, if any.
func (w Words) match(cell string) (string, bool) {
	n, isNumber := scanPlain(cell)
	for word := range strings.SplitSeq(string(w), "\n") {
		if strings.EqualFold(word, cell) {
			return word, true
		}
		if isNumber && n.ambiguous == 0 {
			if code, ok := scanPlain(word); ok && code.value == n.value {
				return word, true
			}
		}
	}
	return "", false
}

// Blank returns a missing value if v is one of the words, and otherwise v.
func (w Words) Blank(v scorecard.Value) scorecard.Value {
	if w == "" {
		return v
	}
	if _, matched := w.match(v.String()); matched {
		return scorecard.Value{}
	}
	return v
}

// MarshalJSON writes a list.
func (w Words) MarshalJSON() ([]byte, error) { return json.Marshal(w.List()) }

// UnmarshalJSON reads a list.
func (w *Words) UnmarshalJSON(data []byte) error {
	var words []string
	if err := json.Unmarshal(data, &words); err != nil {
		return err
	}
	*w = Words("").With(words...)
	return nil
}
