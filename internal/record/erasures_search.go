package record

import (
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/record/attributes"
	"github.com/scorebook/scorebook/scorecard"
)

// Holder is an applicant who has a value of an attribute.
type Holder struct {
	Applicant int64
	Value     scorecard.Value
	// Retracted is set if the value was added later, by a file that does not count.
	Retracted bool
}

// EachHolder visits every stored value of the named attributes, under any spelling that they have had.
// It includes void rows, which still hold personal data. Visit must not read the database.
func (r *Reader) EachHolder(names []string, visit func(Holder)) error {
	keys, err := r.attributeKeys(names)
	if err != nil {
		return err
	}
	void, err := r.voidEvents()
	if err != nil {
		return err
	}
	var applicant, addedBy int64
	var text string
	visitRow := func() error {
		for _, key := range keys {
			value, err := valueAfter(text, key)
			if err != nil {
				return err
			}
			if !value.IsMissing() {
				visit(Holder{Applicant: applicant, Value: value, Retracted: void[addedBy]})
			}
		}
		return nil
	}
	for _, source := range []string{"seq, 0, attributes FROM applicants", "applicant, event, attributes FROM added_attributes"} {
		query := "SELECT " + source + " WHERE seq > ? AND seq <= ? AND attributes IS NOT NULL"
		if err := r.sql.Each([]any{&applicant, &addedBy, &text}, visitRow, query, r.Portfolio.Seq(0), r.Portfolio.End()); err != nil {
			return err
		}
	}
	return nil
}

// attributeKeys returns the texts that stand before the named attributes' values in a stored object.
func (r *Reader) attributeKeys(names []string) (keys []string, err error) {
	var spellings []string
	err = r.sql.Select(&spellings, "SELECT DISTINCT name FROM features WHERE seq > ? AND seq <= ?", r.Portfolio.Seq(0), r.Portfolio.End())
	for _, spelling := range spellings {
		if slices.ContainsFunc(names, func(name string) bool { return scorecard.Fold(name) == scorecard.Fold(spelling) }) {
			keys = append(keys, string(attributes.AppendString(nil, spelling))+":")
		}
	}
	return keys, err
}

// valueAfter returns the value that follows a key in a stored object, or a missing one. It reads none of the others.
func valueAfter(object, key string) (value scorecard.Value, err error) {
	// Inside a string every quote follows a backslash, so only a real key follows a comma or the brace.
	rest, found := strings.CutPrefix(object, "{"+key)
	if !found {
		_, rest, found = strings.Cut(object, ","+key)
	}
	if !found {
		return value, nil
	}
	if value.UnmarshalJSON([]byte(rest[:valueLength(rest)])) != nil {
		return value, ErrDamaged
	}
	return value, nil
}

// valueLength returns the length of the number or string that starts a text.
func valueLength(text string) int {
	quoted := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case !quoted && (c == ',' || c == '}'):
			return i
		}
	}
	return len(text)
}

// EachEventText visits, oldest first, what users wrote in each event: its subject, such as a file's name, its reason and any note.
func (r *Reader) EachEventText(visit func(event int64, text string)) error {
	var event int64
	var text string
	return r.sql.Each([]any{&event, &text}, func() error {
		visit(event, text)
		return nil
	}, `SELECT seq, subject || ' ' || reason || CASE kind WHEN ? THEN ' ' || summary ELSE '' END
		FROM events WHERE seq > ? AND seq <= ? ORDER BY seq`, string(KindModelNote), r.Portfolio.Seq(0), r.Portfolio.End())
}
