package record

import "github.com/scorebook/scorebook/internal/store"

// Import is an imported file.
type Import struct {
	Entry
	File string `db:"file"`
	// Fingerprint is a digest of the file's content.
	Fingerprint string              `db:"fingerprint"`
	Options     JSON[ImportOptions] `db:"options"`
	BadAges     JSON[BadAges]       `db:"bad_ages"`
}

// BadAges counts bad loans by their age in months on going bad.
type BadAges map[int]int

// ImportOptions is the stored form of registry.ImportOptions, which explains each field.
type ImportOptions struct {
	ID                string               `json:"id,omitempty"`
	Date              string               `json:"date,omitempty"`
	Weight            string               `json:"weight,omitempty"`
	Outcome           string               `json:"outcome,omitempty"`
	Bad               []string             `json:"bad,omitempty"`
	Good              []string             `json:"good,omitempty"`
	OutcomeDate       string               `json:"outcome_date,omitempty"`
	Open              []string             `json:"open,omitempty"`
	Decision          string               `json:"decision,omitempty"`
	Financed          []string             `json:"financed,omitempty"`
	NotTakenUp        []string             `json:"not_taken_up,omitempty"`
	PolicyDeclined    []string             `json:"policy_declined,omitempty"`
	NotFinanced       bool                 `json:"not_financed,omitempty"`
	AllPolicyDeclined bool                 `json:"all_policy_declined,omitempty"`
	Bureau            string               `json:"bureau,omitempty"`
	AddColumns        bool                 `json:"add_columns,omitempty"`
	SkipUnknown       bool                 `json:"skip_unknown,omitempty"`
	Drop              []string             `json:"drop,omitempty"`
	Categorical       []string             `json:"categorical,omitempty"`
	Special           []float64            `json:"special,omitempty"`
	SpecialByColumn   map[string][]float64 `json:"special_by_column,omitempty"`
	Missing           []string             `json:"missing,omitempty"`
	MissingByColumn   map[string][]string  `json:"missing_by_column,omitempty"`
	DryRun            bool                 `json:"-"`
}

var imports = store.Declare[Import]("imports")

// AppendImport notes an imported file.
func (w *Writer) AppendImport(i Import) { imports.Append(w.tx, i) }

// Imports returns the portfolio's imports, oldest first.
func (r *Reader) Imports() ([]Import, error) {
	return imports.Select(r.sql, "WHERE t.portfolio = ? AND "+notVoid+" ORDER BY t.seq", r.Portfolio.Number)
}

// ImportOf returns the first import of a file with this fingerprint, or nil.
func (r *Reader) ImportOf(fingerprint string) (*Import, error) {
	return imports.Find(r.sql, "WHERE t.portfolio = ? AND t.fingerprint = ? AND "+notVoid+" ORDER BY t.seq", r.Portfolio.Number, fingerprint)
}

// RetractedImportsOf returns the imports of a file with this fingerprint that were taken back.
func (r *Reader) RetractedImportsOf(fingerprint string) ([]Import, error) {
	return imports.Select(r.sql, "WHERE t.portfolio = ? AND t.fingerprint = ? AND NOT ("+notVoid+") ORDER BY t.seq", r.Portfolio.Number, fingerprint)
}
