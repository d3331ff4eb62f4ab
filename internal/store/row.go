package store

import (
	"fmt"
	"math"
	"reflect"
	"strings"
)

// A cell is a column's value as database/sql carries it: nil, int64, float64,
// string or []byte.
type cell = any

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

// writeCells copies a row's own fields into cells, which start as NULL.
func (t *Table) writeCells(row reflect.Value, cells []cell) error {
	var group []int
	groupIsZero := false
	for i := range t.fields {
		f := &t.fields[i]
		if f.group != nil && (group == nil || &f.group[0] != &group[0]) {
			group, groupIsZero = f.group, row.FieldByIndex(f.group).IsZero()
		}
		if f.column <= eventColumn || f.group != nil && groupIsZero {
			continue
		}
		value := row.FieldByIndex(f.index)
		if f.omitZero && value.IsZero() {
			continue
		}
		cells[f.column] = cellOf(value)
		// The database would not give these back as they were hashed.
		if x, isFloat := cells[f.column].(float64); isFloat && (math.IsNaN(x) || math.IsInf(x, 0)) {
			return fmt.Errorf("%s.%s cannot store %v", t.name, t.columns[f.column], x)
		}
	}
	return nil
}

func cellOf(value reflect.Value) cell {
	switch value.Kind() {
	case reflect.String:
		return value.String()
	case reflect.Float64:
		return value.Float()
	case reflect.Bool:
		if value.Bool() {
			return int64(1)
		}
		return int64(0)
	case reflect.Slice:
		return append([]byte{}, value.Bytes()...) // never nil, which a driver would store as NULL
	case reflect.Pointer:
		if value.IsNil() {
			return nil
		}
		return cellOf(value.Elem())
	default:
		return value.Int()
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
			return fmt.Errorf("%s.%s holds a value of the wrong type; run `registry audit verify`", t.name, t.columns[f.column])
		}
	}
	return nil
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
