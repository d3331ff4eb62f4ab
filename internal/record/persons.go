package record

import (
	"maps"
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

// EachKnownPerson visits each application under the keys. One that does not count lies in a part of a batch that is not closed.
func (r *Reader) EachKnownPerson(keys []string, visit func(key string, counts bool)) error {
	var key string
	var void int64
	for chunk := range slices.Chunk(keys, MaxLookup) {
		list, args := store.List(chunk)
		err := r.sql.Each([]any{&key, &void}, func() error {
			visit(key, void == 0)
			return nil
		}, "SELECT person, (SELECT count(*) FROM void_events WHERE event = p.event) FROM persons p WHERE person IN ("+list+")", args...)
		if err != nil {
			return err
		}
	}
	return nil
}

// PersonsOfFailedFiles returns the first event of each person key that lies in a part of a batch that was never closed.
// Those that have been erased share the empty key.
func (r *Reader) PersonsOfFailedFiles() (map[string]int64, error) {
	void, err := r.voidEvents()
	if err != nil {
		return nil, err
	}
	spans, err := r.spansOf(persons.Table, slices.Sorted(maps.Keys(void)))
	if err != nil {
		return nil, err
	}
	first := map[string]int64{}
	for _, span := range spans {
		err := persons.Each(r.sql, func(p person) error {
			if first[p.Key] == 0 {
				first[p.Key] = p.Event
			}
			return nil
		}, "WHERE t.seq > ? AND t.seq <= ? ORDER BY t.seq", span.After, span.Last)
		if err != nil {
			return nil, err
		}
	}
	return first, nil
}
