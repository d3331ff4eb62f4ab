package record

import (
	"slices"

	"github.com/scorebook/scorebook/internal/store"
)

// person says who made an application, in a rollout that recognises people.
type person struct {
	Entry
	Applicant int64 `db:"applicant"`
	// Key is the same for one person within one rollout. It is empty once erased.
	Key string `db:"person,personal"`
}

var persons = store.Declare[person]("persons")

// AppendPerson notes who made an application.
func (w *Writer) AppendPerson(applicant int64, key string) {
	persons.Append(w.tx, person{Applicant: applicant, Key: key})
}

// EachKnownPerson visits those of the keys under which an application counts.
func (r *Reader) EachKnownPerson(keys []string, visit func(key string)) error {
	var key string
	for chunk := range slices.Chunk(keys, MaxLookup) {
		list, args := store.List(chunk)
		err := r.sql.Each([]any{&key}, func() error {
			visit(key)
			return nil
		}, "SELECT person FROM persons WHERE person IN ("+list+") AND "+notVoid, args...)
		if err != nil {
			return err
		}
	}
	return nil
}
