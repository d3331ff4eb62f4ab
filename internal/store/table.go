package store

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Schema lists a registry's tables, apart from portfolios and events, which the
// store declares itself.
type Schema struct {
	// Ledgers are the tables under the hash chain, each after those that it refers to.
	Ledgers []*Table
	// Derived names the tables that can be rebuilt from the ledgers, and so lie outside the chain.
	Derived []string
}

// chained returns the events and the ledgers.
func (s Schema) chained() []*Table { return append([]*Table{Events.Table}, s.Ledgers...) }

// tableNames lists every table after those that it refers to.
func (s Schema) tableNames() []string {
	names := []string{"portfolios"}
	for _, t := range s.chained() {
		names = append(names, t.name)
	}
	return append(names, s.Derived...)
}

// Table describes the columns of a table, and which of them each hash covers.
type Table struct {
	name string
	// columns begins with seq and portfolio, and ends with the seal.
	columns []string
	fields  []field
	// public covers what is kept for ever, and personal what erasure blanks.
	public, personal columnSet
	// salt and digest are the positions of these columns, or 0 if there are none.
	salt, digest int
}

// columnSet holds the positions of the columns that one hash covers.
type columnSet struct {
	// original are the columns that the table was created with, in order.
	original []int
	// added are those that later formats added, in order of name.
	added []int
}

func (s columnSet) all() []int { return slices.Concat(s.original, s.added) }

// Entry is the start of every ledger's row type. The store fills it in.
type Entry struct {
	Seq int64
	// Event is the seq of the event that wrote the row.
	Event int64
}

// The positions of the columns that every ledger begins with.
const (
	seqColumn = iota
	portfolioColumn
	eventColumn
)

// Ledger is a table whose rows are written once, under an event.
type Ledger[Row any] struct{ *Table }

// Declare describes a ledger by its row type: a struct that embeds [Entry] and
// has one tagged field for each further column. Inserts, scans, the hash and the
// append-only triggers all follow from it. It panics on a type that it cannot store.
//
// A field is a string, an integer, a float64, a bool, a []byte, or a pointer to one
// of these for a column that may be NULL. Its tag is `db:"NAME"`, with these options
// after a comma:
//
//   - omitzero stores the zero value as NULL.
//   - format=N marks a column that format N added to a table of an earlier format.
//     It implies omitzero, and it may stand anywhere in the struct. The other
//     fields must keep their order for ever, since the hash depends on it.
//   - personal marks a column that erasure blanks. Such a table also has the
//     column salt. Unless it is the applicants themselves, it has the columns
//     applicant and digest too.
//
// An embedded struct tagged `db:",omitzero"` groups columns that are NULL together
// when all of it is zero.
func Declare[Row any](name string) Ledger[Row] {
	t := &Table{name: name, columns: []string{"seq", "portfolio", "event"}}
	t.public.original = []int{seqColumn, portfolioColumn, eventColumn}
	t.declareFields(reflect.TypeFor[Row](), nil, nil)
	if len(t.personal.all()) > 0 {
		t.salt = t.addColumn("salt", &t.personal, false)
		if slices.Contains(t.columns, "applicant") {
			t.digest = len(t.columns)
			t.columns = append(t.columns, "digest")
		}
	}
	t.columns = append(t.columns, "seal")
	return Ledger[Row]{t}
}

func (t *Table) declareFields(row reflect.Type, path, group []int) {
	for f := range row.Fields() {
		index := slices.Concat(path, f.Index)
		name, rest, _ := strings.Cut(f.Tag.Get("db"), ",")
		options := strings.Split(rest, ",")
		omitZero := slices.Contains(options, "omitzero")
		added := slices.ContainsFunc(options, func(option string) bool { return strings.HasPrefix(option, "format=") })
		switch {
		case f.Type == reflect.TypeFor[Entry]():
			t.fields = append(t.fields,
				field{column: seqColumn, index: slices.Concat(index, []int{0})},
				field{column: eventColumn, index: slices.Concat(index, []int{1})})
		case f.Anonymous && omitZero:
			t.declareFields(f.Type, index, index)
		case name == "" || !storable(f.Type):
			panic(fmt.Sprintf("%s.%s needs a db tag and a type that a column can hold", row, f.Name))
		default:
			set := &t.public
			if slices.Contains(options, "personal") {
				set = &t.personal
			}
			t.fields = append(t.fields, field{column: t.addColumn(name, set, added), index: index, group: group, omitZero: omitZero || added})
		}
	}
}

// addColumn returns the new column's position.
func (t *Table) addColumn(name string, set *columnSet, added bool) int {
	position := len(t.columns)
	t.columns = append(t.columns, name)
	if !added {
		set.original = append(set.original, position)
		return position
	}
	set.added = append(set.added, position)
	slices.SortFunc(set.added, func(a, b int) int { return strings.Compare(t.columns[a], t.columns[b]) })
	return position
}

// withColumns returns the table with any of the named columns that it does not
// declare, as if a later format had added them.
func (t *Table) withColumns(names []string) *Table {
	wider, last := *t, len(t.columns)-1
	wider.columns, wider.public.added = slices.Clone(t.columns[:last]), slices.Clone(t.public.added)
	for _, name := range names {
		if !slices.Contains(t.columns, name) {
			wider.addColumn(name, &wider.public, true)
		}
	}
	wider.columns = append(wider.columns, t.columns[last])
	return &wider
}

// Name returns the table's name.
func (t *Table) Name() string { return t.name }

// holdsApplicants reports whether this is the ledger whose personal digests go to
// the erasures. Other ledgers with personal columns keep the digest in each row.
func (t *Table) holdsApplicants() bool { return t.salt != 0 && t.digest == 0 }

func (t *Table) selectAll() string {
	return "SELECT " + strings.Join(t.columns, ", ") + " FROM " + t.name
}
