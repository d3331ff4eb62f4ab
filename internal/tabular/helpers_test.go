package tabular

import (
	"errors"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/fault"
)

// result is all that a caller learns from a file.
type result struct {
	*Survey
	header string // the columns, joined by bars
	cells  string // the rows as read, joined by " / "
	values string // the same, parsed
	rows   [][]string
	lines  []int
	notes  string
}

// read fails the test if a cell that the survey passed does not parse.
func read(t testing.TB, content string, options Options, wants ...Want) (result, error) {
	t.Helper()
	table, err := Open("f", strings.NewReader(content), options)
	if err != nil {
		return result{}, err
	}
	defer table.Close()
	r := result{header: strings.Join(table.Columns(), "|")}
	if r.Survey, err = table.Survey(wants); err != nil {
		return result{}, err
	}
	var cells, values []string
	err = table.Each(func(row Row) error {
		parsed := make([]string, len(row.Cells))
		for i, cell := range row.Cells {
			parsed[i] = cell
			if i >= len(wants) || !wants[i].Skip {
				value, err := r.Formats[i].Parse(cell)
				if err != nil {
					t.Fatalf("the survey passed line %d, but: %v", row.Line, err)
				}
				parsed[i] = value.String()
			}
		}
		cells, values = append(cells, strings.Join(row.Cells, "|")), append(values, strings.Join(parsed, "|"))
		r.rows, r.lines = append(r.rows, parsed), append(r.lines, row.Line)
		return nil
	})
	r.cells, r.values, r.notes = strings.Join(cells, " / "), strings.Join(values, " / "), strings.Join(table.Notes(), "\n")
	return r, err
}

func mustRead(t testing.TB, content string, options Options, wants ...Want) result {
	t.Helper()
	r, err := read(t, content, options, wants...)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func wantRefusal(t *testing.T, err error, parts ...string) {
	t.Helper()
	if !errors.Is(err, fault.ErrInvalid) {
		t.Fatalf("got %v, want invalid input with %q", err, parts)
	}
	for _, part := range parts {
		if !strings.Contains(fault.Spell(err, fault.Field.Flag), part) {
			t.Errorf("%q lacks %q", err, part)
		}
	}
}
