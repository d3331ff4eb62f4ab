package registry

import "encoding/json"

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
