package store

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
)

// field ties a field of a row type to a column.
type field struct {
	column int
	// index is the field's path in the row type, and group that of the struct with which it is NULL.
	index, group []int
	omitZero     bool
}

func storable(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.String, reflect.Int, reflect.Int64, reflect.Float64, reflect.Bool:
		return true
	case reflect.Slice:
		return t.Elem().Kind() == reflect.Uint8
	case reflect.Pointer:
		return storable(t.Elem())
	}
	return false
}

// rowEncoder turns rows into cells. It reads each from one variable, whose fields it need find only once.
type rowEncoder struct {
	table *Table
	// variable is a pointer to a row of the table's type.
	variable any
	// values has the variable's fields, in the order of the table's. Groups has each struct that is NULL as a whole, at its first field.
	values, groups []reflect.Value
}

func newRowEncoder[Row any](t *Table, variable *Row) *rowEncoder {
	e := &rowEncoder{table: t, variable: variable, values: make([]reflect.Value, len(t.fields)), groups: make([]reflect.Value, len(t.fields))}
	row := reflect.ValueOf(variable).Elem()
	for i, f := range t.fields {
		e.values[i] = row.FieldByIndex(f.index)
		if startsGroup := f.group != nil && (i == 0 || !slices.Equal(f.group, t.fields[i-1].group)); startsGroup {
			e.groups[i] = row.FieldByIndex(f.group)
		}
	}
	return e
}

// encode copies the variable's fields into cells, which start as NULL.
func (e *rowEncoder) encode(cells []RawCell) error {
	t := e.table
	groupIsZero := false
	for i := range t.fields {
		f, value := &t.fields[i], e.values[i]
		if e.groups[i].IsValid() {
			groupIsZero = e.groups[i].IsZero()
		}
		if f.group != nil && groupIsZero || f.omitZero && value.IsZero() {
			continue
		}
		c := &cells[f.column]
		c.set(value)
		// The database would not give these back as they were hashed.
		if x := math.Float64frombits(uint64(c.Number)); c.Kind == RealCell && (math.IsNaN(x) || math.IsInf(x, 0)) {
			return fmt.Errorf("%s.%s cannot store %v", t.name, t.columns[f.column], x)
		}
	}
	return nil
}

// set fills a NULL cell from a field.
func (c *RawCell) set(value reflect.Value) {
	switch value.Kind() {
	case reflect.String:
		*c = textCell(value.String())
	case reflect.Float64:
		*c = realCell(value.Float())
	case reflect.Bool:
		*c = integerCell(0)
		if value.Bool() {
			c.Number = 1
		}
	case reflect.Slice:
		*c = blobCell(value.Bytes())
	case reflect.Pointer:
		if !value.IsNil() {
			c.set(value.Elem())
		}
	default:
		*c = integerCell(value.Int())
	}
}

// selectFields lists the columns that fill a row, for a table known by the alias.
func (t *Table) selectFields(alias string) string {
	names := make([]string, len(t.fields))
	for i, f := range t.fields {
		names[i] = alias + "." + t.columns[f.column]
	}
	return strings.Join(names, ", ")
}

// readCells fills a zero row from the cells of selectFields. NULL leaves a field zero.
func (t *Table) readCells(cells []cell, row reflect.Value) error {
	for i, f := range t.fields {
		if cells[i] != nil && !setField(row.FieldByIndex(f.index), cells[i]) {
			return t.wrongType(t.columns[f.column])
		}
	}
	return nil
}

func (t *Table) wrongType(column string) error {
	return fmt.Errorf("%s.%s holds a value of the wrong type; run `registry audit verify`", t.name, column)
}

func setField(value reflect.Value, c cell) (fits bool) {
	switch value.Kind() {
	case reflect.String:
		text, fits := c.(string)
		value.SetString(text)
		return fits
	case reflect.Float64:
		x, fits := c.(float64)
		value.SetFloat(x)
		return fits
	case reflect.Bool:
		n, fits := c.(int64)
		value.SetBool(n != 0)
		return fits
	case reflect.Slice:
		bytes, fits := c.([]byte)
		value.SetBytes(bytes)
		return fits
	case reflect.Pointer:
		value.Set(reflect.New(value.Type().Elem()))
		return setField(value.Elem(), c)
	default:
		n, fits := c.(int64)
		value.SetInt(n)
		return fits
	}
}
