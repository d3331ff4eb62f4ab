package record

import "github.com/scorebook/scorebook/internal/store"

// ModelMark is something said of a version: an approval, a retirement, a note or a tag.
type ModelMark struct {
	Entry
	Version int64  `db:"version"`
	Kind    string `db:"kind"`
	Text    string `db:"text"`
}

var modelMarks = store.Declare[ModelMark]("model_marks")

// AppendMark adds a mark to a version.
func (w *Writer) AppendMark(m ModelMark) { modelMarks.Append(w.tx, m) }

// Marks returns the marks on all the portfolio's versions, oldest first.
func (r *Reader) Marks() ([]store.Stamped[ModelMark], error) {
	return modelMarks.SelectStamped(r.sql, "WHERE t.portfolio = ? ORDER BY t.seq", r.Portfolio.Number)
}
