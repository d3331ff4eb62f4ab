package record

import (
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
