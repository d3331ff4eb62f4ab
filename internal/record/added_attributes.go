package record

import "github.com/scorebook/scorebook/internal/store"

// AddedAttributes holds features that an application gained after it came in.
type AddedAttributes struct {
	Entry
	Applicant int64 `db:"applicant"`
	// Attributes has the same form as an applicant's own, and is empty once erased.
	Attributes string `db:"attributes,personal"`
}

var addedAttributes = store.Declare[AddedAttributes]("added_attributes")

// AppendAddedAttributes gives an applicant further features.
func (w *Writer) AppendAddedAttributes(a AddedAttributes) { addedAttributes.Append(w.tx, a) }
