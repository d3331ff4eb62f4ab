package store

import (
	"database/sql/driver"
	"math"
	"reflect"
	"slices"
	"strings"
)

// CellScanner visits, in order, a ledger's rows with a seq above after, up to last. It reuses the
// slice of cells. Visit must not use the Reader.
type CellScanner func(after, last int64, visit func([]RawCell) error) error

// ScanCells returns a scanner of some of a ledger's columns, which serves until the transaction ends.
// It reads a row in a fraction of the time that a query takes.
func (r *Reader) ScanCells(t *Table, columns []string) (CellScanner, error) {
	query := "SELECT " + strings.Join(columns, ", ") + " FROM " + t.name + " WHERE seq > ? AND seq <= ? ORDER BY seq"
	scan := r.scanByQuery(query)
	if !r.session.local {
		scan = r.scanBinaryRows(query)
	} else if r.session.direct != nil {
		tree, err := r.openTree(t, columns)
		if err != nil {
			return nil, err
		}
		if tree != nil {
			scan = tree.scan
		}
	}
	return func(after, last int64, visit func([]RawCell) error) error {
		if err := r.ready(); err != nil {
			return err
		}
		if err := r.ctx.Err(); err != nil {
			return err
		}
		return scan(after, last, visit)
	}, nil
}

// scanByQuery is the slow way, which suits any table.
func (r *Reader) scanByQuery(query string) CellScanner {
	var cells []RawCell
	return func(after, last int64, visit func([]RawCell) error) error {
		return r.Stream(func(row []driver.Value) error {
			cells = cells[:0]
			for _, value := range row {
				cells = append(cells, rawCellOf(value))
			}
			return visit(cells)
		}, query, after, last)
	}
}

// Scanner is a [CellScanner] of whole rows. It reuses the row, whose strings are as [RawCell].Bytes.
type Scanner[Row any] func(after, last int64, visit func(*Row) error) error

// Only is [Ledger.Without] for all but some columns.
func (l Ledger[Row]) Only(columns ...string) Ledger[Row] {
	return l.Without(slices.DeleteFunc(slices.Clone(l.columns), func(name string) bool { return slices.Contains(columns, name) })...)
}

// Scanner is [Reader.ScanCells] for the ledger's row type.
func (l Ledger[Row]) Scanner(r *Reader) (Scanner[Row], error) {
	row := new(Row)
	columns := make([]string, len(l.fields))
	targets := make([]target, len(l.fields))
	for i, f := range l.fields {
		columns[i] = l.columns[f.column]
		targets[i] = targetOf(reflect.ValueOf(row).Elem().FieldByIndex(f.index))
	}
	scan, err := r.ScanCells(l.Table, columns)
	if err != nil {
		return nil, err
	}
	return func(after, last int64, visit func(*Row) error) error {
		return scan(after, last, func(cells []RawCell) error {
			for i := range cells {
				c, to := &cells[i], &targets[i]
				switch {
				case c.Kind != to.kind && c.Kind != NullCell:
					return l.wrongType(columns[i])
				case to.integer != nil:
					*to.integer = c.Number
				case to.text != nil:
					*to.text = c.Bytes
				case to.real != nil:
					*to.real = math.Float64frombits(uint64(c.Number))
				case to.small != nil:
					*to.small = int(c.Number)
				case to.flag != nil:
					*to.flag = c.Number != 0
				default:
					setByReflection(to.field, c)
				}
			}
			return visit(row)
		})
	}, nil
}

// target is a field that a scanner fills. A field of one of the commonest types has a pointer, which is quicker to use.
type target struct {
	kind    CellKind
	integer *int64
	small   *int
	flag    *bool
	real    *float64
	text    *string
	field   reflect.Value
}

func targetOf(field reflect.Value) target {
	return target{
		kind: cellKindOf(field.Type()), field: field,
		integer: pointerTo[int64](field), small: pointerTo[int](field), flag: pointerTo[bool](field),
		real: pointerTo[float64](field), text: pointerTo[string](field),
	}
}

// pointerTo returns nil unless the field's underlying type is T.
func pointerTo[T any](field reflect.Value) *T {
	if field.Kind() != reflect.TypeFor[T]().Kind() {
		return nil
	}
	return field.Addr().Convert(reflect.TypeFor[*T]()).Interface().(*T)
}

func cellKindOf(t reflect.Type) CellKind {
	switch t.Kind() {
	case reflect.Pointer:
		return cellKindOf(t.Elem())
	case reflect.String:
		return TextCell
	case reflect.Float64:
		return RealCell
	case reflect.Slice:
		return BlobCell
	default:
		return IntegerCell
	}
}

func setByReflection(field reflect.Value, c *RawCell) {
	if c.Kind == NullCell {
		field.SetZero()
		return
	}
	switch field.Kind() {
	case reflect.Pointer:
		field.Set(reflect.New(field.Type().Elem()))
		setByReflection(field.Elem(), c)
	case reflect.String:
		field.SetString(c.Bytes)
	case reflect.Float64:
		field.SetFloat(math.Float64frombits(uint64(c.Number)))
	case reflect.Slice:
		field.SetBytes([]byte(c.Bytes))
	case reflect.Bool:
		field.SetBool(c.Number != 0)
	default:
		field.SetInt(c.Number)
	}
}
