package store

import (
	"fmt"
	"strings"
)

// Erasure records that an applicant's personal columns were blanked.
type Erasure struct {
	Entry
	Applicant int64 `db:"applicant"`
	// Digest stands in for those columns in the applicant's hash.
	Digest []byte `db:"digest"`
}

// Erasures is declared here, since verification reads it. A [Schema] must list it.
var Erasures = Declare[Erasure]("erasures")

// Erase blanks an applicant's personal columns in every ledger. It keeps their
// salted digests, so that the chain still verifies.
func (tx *Tx) Erase(applicant int64) error {
	for _, t := range tx.schema.Ledgers {
		var err error
		switch {
		case t.holdsApplicants():
			err = tx.eraseApplicant(t, applicant)
		case t.salt != 0:
			err = tx.Exec(t.blankPersonal()+" WHERE applicant = ?", applicant)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (tx *Tx) eraseApplicant(t *Table, applicant int64) error {
	rows, err := tx.page(t, applicant, applicant)
	if err != nil {
		return err
	}
	if len(rows) == 0 || t.isErased(rows[0]) {
		return fmt.Errorf("%s has no row %d to erase", t.name, applicant)
	}
	digest := tx.hasher.personal(t, rows[0])
	Erasures.Append(tx, Erasure{Applicant: applicant, Digest: digest[:]})
	return tx.Exec(t.blankPersonal()+" WHERE seq = ?", applicant)
}

func (t *Table) blankPersonal() string {
	var assignments []string
	for _, column := range t.personal.all() {
		assignments = append(assignments, t.columns[column]+" = NULL")
	}
	return "UPDATE " + t.name + " SET " + strings.Join(assignments, ", ")
}

// isErased reports whether all of a row's personal columns are blank.
func (t *Table) isErased(row []cell) bool {
	if t.salt == 0 || row[t.salt] != nil {
		return false
	}
	for _, column := range t.personal.all() {
		if row[column] != nil {
			return false
		}
	}
	return true
}

// applicantColumn names the column that says whose personal data a row holds.
func (t *Table) applicantColumn() string {
	if t.holdsApplicants() {
		return "seq"
	}
	return "applicant"
}
