package store

import "context"

// insertion is an INSERT with its arguments.
type insertion struct {
	insertShape
	args []RawCell
}

// insertions is some statements, in memory that can be used again.
type insertions struct {
	statements []insertion
	// args holds the arguments of them all.
	args []RawCell
}

// insertRows inserts rows laid end to end.
func insertRows(ctx context.Context, s *session, t *Table, cells []RawCell) error {
	var all insertions
	all.add(t, rowBuffer{cells: cells}, s.local)
	return s.insert(ctx, all.statements)
}

// add copies rows into statements.
func (all *insertions) add(t *Table, rows rowBuffer, forSQLite bool) {
	if forSQLite {
		all.addForSQLite(t, rows)
	} else if len(rows.cells) > 0 {
		start := len(all.args)
		all.args = append(all.args, rows.cells...)
		all.statements = append(all.statements, insertion{insertShape{table: t}, all.args[start:]})
	}
}

func (all *insertions) empty() {
	clear(all.statements)
	clear(all.args)
	all.statements = all.statements[:0]
	all.args = all.args[:0]
}

func (s *session) insert(ctx context.Context, statements []insertion) (err error) {
	for _, in := range statements {
		if s.local {
			err = s.insertIntoSQLite(ctx, in)
		} else {
			err = s.insertArrays(ctx, in.table, in.args)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
