package registry

import (
	"database/sql"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
)

// Table is a query's result. Its column names are distinct. A cell is nil, an
// int64, a finite float64, a bool or a string; bytes come as hexadecimal.
type Table struct {
	Columns []string
	Rows    [][]any
}

// MarshalJSON returns an array of objects, with their keys in the columns' order.
func (t *Table) MarshalJSON() ([]byte, error) {
	b := []byte{'['}
	for r, row := range t.Rows {
		if r > 0 {
			b = append(b, ',')
		}
		separator := byte('{')
		for i, cell := range row {
			key, _ := json.Marshal(t.Columns[i]) // a string always marshals
			value, err := json.Marshal(cell)
			if err != nil {
				return nil, err
			}
			b, separator = append(append(append(append(b, separator), key...), ':'), value...), ','
		}
		if len(row) == 0 {
			b = append(b, '{')
		}
		b = append(b, '}')
	}
	return append(b, ']'), nil
}

// maxResultBytes bounds the memory that one result may take.
const maxResultBytes = 512 << 20

func (t *Table) scan(rows *sql.Rows) (err error) {
	if t.Columns, err = rows.Columns(); err != nil {
		return err
	}
	for i, name := range t.Columns {
		for n := 1; slices.Contains(t.Columns[:i], t.Columns[i]); n++ {
			t.Columns[i] = fmt.Sprintf("%s:%d", name, n)
		}
	}
	fields := make([]any, len(t.Columns))
	for size := 0; rows.Next(); {
		row := make([]any, len(fields))
		for i := range row {
			fields[i] = &row[i]
		}
		if err := rows.Scan(fields...); err != nil {
			return err
		}
		for i := range row {
			row[i] = plainCell(row[i])
			text, _ := row[i].(string)
			size += len(text) + 24
		}
		if t.Rows = append(t.Rows, row); size > maxResultBytes {
			return fault.Invalid("the result is over %d MB; narrow the query", maxResultBytes>>20)
		}
	}
	return nil
}

func plainCell(cell any) any {
	switch v := cell.(type) {
	case nil, int64, bool, string:
		return cell
	case float64:
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return fmt.Sprint(v)
		}
		return cell
	case []byte:
		return hex.EncodeToString(v)
	case time.Time:
		return v.UTC().Format(time.RFC3339Nano)
	}
	return fmt.Sprint(cell)
}
