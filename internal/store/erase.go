package store

import (
	"fmt"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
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

// Erase blanks the personal columns of up to a few hundred applicants, in every ledger. It
// keeps their salted digests, so that the chain still verifies. Call it inside [DB.Erasing].
func (tx *Tx) Erase(applicants ...int64) error {
	list, args := List(applicants)
	for _, t := range tx.schema.personal() {
		ofThese := " WHERE " + t.applicantColumn() + " IN (" + list + ")"
		if t.holdsApplicants() {
			if err := tx.keepDigests(t, len(applicants), t.selectAll()+ofThese+" ORDER BY seq", args); err != nil {
				return err
			}
		}
		err := tx.Exec(t.blankPersonal()+ofThese, args...)
		if postgresCode(err) == insufficientPrivilege {
			return fault.Invalid("this database role may not change the tables; erase as the role that owns them")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// keepDigests records an erasure for each of the applicants that a query returns.
func (tx *Tx) keepDigests(t *Table, applicants int, query string, args []any) error {
	rows, err := tx.cells(len(t.columns), query, args...)
	if err != nil {
		return err
	}
	if len(rows) != applicants {
		return fmt.Errorf("%s lacks a row that is to be erased", t.name)
	}
	for _, cells := range rows {
		if t.isErased(cells) {
			return fmt.Errorf("a row of %s has been erased already", t.name)
		}
		digest := tx.hasher.personal(t, cells)
		Erasures.Append(tx, Erasure{Applicant: cells[seqColumn].Number, Digest: digest[:]})
	}
	return nil
}

func (t *Table) blankPersonal() string {
	var assignments []string
	for _, column := range t.personal.all() {
		assignments = append(assignments, t.columns[column]+" = NULL")
	}
	return "UPDATE " + t.name + " SET " + strings.Join(assignments, ", ")
}

// isErased reports whether all of a row's personal columns are blank.
func (t *Table) isErased(row []RawCell) bool {
	if t.salt == 0 || row[t.salt].Kind != NullCell {
		return false
	}
	for _, column := range t.personal.all() {
		if row[column].Kind != NullCell {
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
