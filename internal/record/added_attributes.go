package record

import (
	"fmt"
	"strings"

	"github.com/scorebook/scorebook/internal/store"
)

// AddedAttributes holds features that an application gained after it came in. Among
// an applicant's own attributes and its added rows that count, no feature has two values.
type AddedAttributes struct {
	Entry
	Applicant int64 `db:"applicant"`
	// Attributes has the same form as an applicant's own, and is empty once erased.
	Attributes string `db:"attributes,personal"`
}

var addedAttributes = store.Declare[AddedAttributes]("added_attributes")

// AppendAddedAttributes gives an applicant further features.
func (w *Writer) AppendAddedAttributes(a AddedAttributes) { addedAttributes.Append(w.tx, a) }

// AddedAttributesOf returns, oldest first, the rows of up to [MaxLookup] applicants.
func (r *Reader) AddedAttributesOf(applicants []int64) ([]AddedAttributes, error) {
	if len(applicants) == 0 {
		return nil, nil
	}
	list, args := store.List(applicants)
	return addedAttributes.Select(r.sql, "WHERE t.applicant IN ("+list+") AND "+notVoid+" ORDER BY t.applicant, t.seq", args...)
}

// allAttributes returns the SQL for the attributes of an applicant t, followed by
// those that had been added under a cut. Package attributes reads such a row of
// objects as one. A portfolio without added attributes pays nothing for them.
func (r *Reader) allAttributes(cut Cut) (string, error) {
	last, err := r.sql.LastThrough(addedAttributes.Table, min(cut.Event, r.Portfolio.End()))
	if err != nil || last <= r.Portfolio.Seq(0) {
		return "t.attributes", err
	}
	counted, err := r.CountedAt(cut)
	if err != nil {
		return "", err
	}
	void := []string{"0"}
	for _, event := range counted.Void() {
		void = append(void, fmt.Sprint(event))
	}
	// "event + 0" leaves the planner only the index by applicant.
	return fmt.Sprintf(`t.attributes || coalesce((SELECT string_agg(x.attributes, '') FROM added_attributes x
		WHERE x.applicant = t.seq AND x.event + 0 <= %d AND x.event NOT IN (%s)), '')`, counted.Last, strings.Join(void, ", ")), nil
}
