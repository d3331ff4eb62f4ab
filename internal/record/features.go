package record

import (
	"slices"

	"github.com/scorebook/scorebook/internal/store"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// Feature describes an attribute that the portfolio's applications may have. The
// newest row for a name stands, and the first gives the feature its position. Rows
// of this ledger always count: a retraction appends new ones to undo what it must.
type Feature struct {
	Entry
	Name string `db:"name"`
	// Type is empty until a value has been seen.
	Type     scorecard.Type `db:"type"`
	Spelling JSON[Spelling] `db:"spelling"`
	// Special lists the codes that are not quantities.
	Special JSON[[]float64] `db:"special"`
	// Withdrawn removes the feature, which no row that counts has a value for. A later row may add it anew.
	Withdrawn bool `db:"withdrawn,format=2"`
}

// Spelling is the stored form of [tabular.Format]: how a feature's cells are read.
// The two convert into each other only while they have the same fields.
type Spelling struct {
	Type       scorecard.Type `json:"type,omitempty"`
	Decimal    string         `json:"decimal,omitempty"`
	Thousands  bool           `json:"thousands,omitempty"`
	Percent    string         `json:"percent,omitempty"`
	DateOrder  string         `json:"date_order,omitempty"`
	DateFormat string         `json:"date_format,omitempty"`
	CodeDigits int            `json:"code_digits,omitempty"`
	Truth      string         `json:"truth,omitempty"`
	Missing    tabular.Words  `json:"missing,omitempty"`
	Categories tabular.Words  `json:"categories,omitempty"`
}

// Format returns the spelling as the reader of files takes it.
func (s Spelling) Format() tabular.Format { return tabular.Format(s) }

var features = store.Declare[Feature]("features")

// AppendFeature adds or redescribes a feature.
func (w *Writer) AppendFeature(f Feature) { features.Append(w.tx, f) }

// WithdrawFeature removes a feature.
func (w *Writer) WithdrawFeature(name string) {
	features.Append(w.tx, Feature{Name: name, Spelling: "{}", Special: "[]", Withdrawn: true})
}

// Features returns the rows on record under a cut, oldest first. It leaves out the
// withdrawals, and the rows that they withdrew.
func (r *Reader) Features(cut Cut) (kept []Feature, err error) {
	last, err := r.lastEventIn(cut)
	if err != nil {
		return nil, err
	}
	err = features.Each(r.sql, func(row Feature) error {
		if row.Withdrawn {
			kept = slices.DeleteFunc(kept, func(f Feature) bool { return f.Name == row.Name })
		} else {
			kept = append(kept, row)
		}
		return nil
	}, "WHERE t.portfolio = ? AND t.event <= ? ORDER BY t.seq", r.Portfolio.Number, last)
	return kept, err
}
