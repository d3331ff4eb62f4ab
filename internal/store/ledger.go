package store

import (
	"fmt"
	"reflect"
	"slices"
)

// Append adds a row under the transaction's next event, and returns its seq. A
// failure surfaces in [Tx.Err], in the next query and in [Tx.Record].
func (l Ledger[Row]) Append(tx *Tx, row Row) int64 {
	order := slices.Index(tx.schema.Ledgers, l.Table)
	pending := &tx.ledgers[order]
	if pending.encoder == nil {
		pending.encoder = newRowEncoder(l.Table, new(Row))
	}
	*pending.encoder.variable.(*Row) = row
	return tx.append(order)
}

// Each visits the rows that clauses choose. Clauses is the SQL that follows the
// table, which it knows as t: "WHERE t.name = ? ORDER BY t.seq". Visit must not
// use the Reader.
func (l Ledger[Row]) Each(r *Reader, visit func(Row) error, clauses string, args ...any) error {
	var row, zero Row
	value := reflect.ValueOf(&row).Elem()
	return r.eachRow(len(l.fields), func(cells []cell) error {
		row = zero
		if err := l.readCells(cells, value); err != nil {
			return err
		}
		return visit(row)
	}, "SELECT "+l.selectFields("t")+" FROM "+l.name+" t "+clauses, args...)
}

// Select returns the rows that clauses choose, as in [Ledger.Each].
func (l Ledger[Row]) Select(r *Reader, clauses string, args ...any) (rows []Row, err error) {
	err = l.Each(r, func(row Row) error {
		rows = append(rows, row)
		return nil
	}, clauses, args...)
	return rows, err
}

// Find returns the first row that clauses choose, or nil.
func (l Ledger[Row]) Find(r *Reader, clauses string, args ...any) (*Row, error) {
	rows, err := l.Select(r, clauses+" LIMIT 1", args...)
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	return &rows[0], nil
}

// All returns all the portfolio's rows, oldest first.
func (l Ledger[Row]) All(r *Reader) ([]Row, error) {
	return l.Select(r, "WHERE t.seq BETWEEN ? AND ? ORDER BY t.seq", r.Portfolio.Seq(0), r.Portfolio.End())
}

// Without returns the ledger for queries that leave some bulky columns unread. It cannot append.
func (l Ledger[Row]) Without(columns ...string) Ledger[Row] {
	narrow := *l.Table
	narrow.fields = slices.DeleteFunc(slices.Clone(l.fields), func(f field) bool { return slices.Contains(columns, l.columns[f.column]) })
	return Ledger[Row]{&narrow}
}

// Stamped is a row with the event that wrote it.
type Stamped[Row any] struct {
	Row   Row
	Event Event
}

// SelectStamped is [Ledger.Select] with each row's event, which clauses know as e.
func (l Ledger[Row]) SelectStamped(r *Reader, clauses string, args ...any) (rows []Stamped[Row], err error) {
	query := "SELECT " + l.selectFields("t") + ", " + Events.selectFields("e") + " FROM " + l.name + " t JOIN events e ON e.seq = t.event " + clauses
	err = r.eachRow(len(l.fields)+len(Events.fields), func(cells []cell) error {
		rows = append(rows, Stamped[Row]{})
		row := &rows[len(rows)-1]
		if err := l.readCells(cells, reflect.ValueOf(&row.Row).Elem()); err != nil {
			return err
		}
		return Events.readCells(cells[len(l.fields):], reflect.ValueOf(&row.Event).Elem())
	}, query, args...)
	return rows, err
}

// eachRow visits the cells of a query's rows, in a slice that it reuses.
func (r *Reader) eachRow(width int, visit func([]cell) error, query string, args ...any) error {
	cells, dest := make([]cell, width), make([]any, width)
	for i := range cells {
		dest[i] = &cells[i]
	}
	return r.Each(dest, func() error { return visit(cells) }, query, args...)
}

// cells returns all of a query's rows. It refuses a value that no ledger could hold.
func (r *Reader) cells(width int, query string, args ...any) (rows [][]RawCell, err error) {
	err = r.eachRow(width, func(values []cell) error {
		row := make([]RawCell, width)
		for i, value := range values {
			if row[i] = rawCellOf(value); row[i].Kind == OtherCell {
				return fmt.Errorf("column %d holds a value of the wrong type; run `registry audit verify`", i+1)
			}
		}
		rows = append(rows, row)
		return nil
	}, query, args...)
	return rows, err
}

// columnsOf asks the database for a table's columns.
func (r *Reader) columnsOf(table string) ([]string, error) {
	// Not a prepared statement, which PostgreSQL would refuse once the table had gained a column.
	rows, err := r.session.conn.QueryContext(r.ctx, "SELECT * FROM "+table+" LIMIT 0")
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	return rows.Columns()
}
