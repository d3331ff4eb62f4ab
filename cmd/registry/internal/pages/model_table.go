package pages

import (
	"math"
	"strings"
	"time"

	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/workbook"
	"github.com/scorebook/scorebook/registry"
)

// A table is plain figures under a header, which the template "grid" and a workbook both show.
type table struct {
	Title string
	// Note explains the table to its reader.
	Note   string
	Header []string
	Rows   [][]cell
}

func newTable(title string, header ...string) *table { return &table{Title: title, Header: header} }

func (t *table) add(cells ...cell) { t.Rows = append(t.Rows, cells) }

// HoldsNumbers reports whether a column is one of numbers, and so is set to the right.
func (t *table) HoldsNumbers(column int) bool {
	for _, row := range t.Rows {
		if row[column].IsNumber() {
			return true
		}
	}
	return false
}

type cell workbook.Cell

func textCell[T ~string](text T) cell { return cell{Text: string(text)} }
func listCell(items []string) cell    { return textCell(strings.Join(items, "; ")) }
func dateCell(t time.Time) cell       { return textCell(display.Date(t).String()) }

func countCell[T int | int64 | float64](n T) cell {
	return cell{Style: workbook.Whole, Number: float64(n)}
}

func numberCell(x float64) cell  { return cell{Style: workbook.Number, Number: x} }
func twoCell(x float64) cell     { return cell{Style: workbook.Two, Number: x} }
func threeCell(x float64) cell   { return cell{Style: workbook.Three, Number: x} }
func fourCell(x float64) cell    { return cell{Style: workbook.Four, Number: x} }
func percentCell(x float64) cell { return cell{Style: workbook.Percent, Number: x} }

// shareCell is empty where the whole is zero.
func shareCell(part, whole int) cell { return percentCell(float64(part) / float64(whole)) }

// maybe returns an empty cell for nil.
func maybe(x *float64, as func(float64) cell) cell {
	if x == nil {
		return as(math.NaN())
	}
	return as(*x)
}

func (c cell) IsNumber() bool { return c.Style >= workbook.Number }

// Class lets a long text wrap.
func (c cell) Class() string {
	const short, long = 16, 32
	switch {
	case c.IsNumber():
		return "n"
	case len(c.Text) > long:
		return "text"
	case len(c.Text) > short:
		return "name"
	}
	return ""
}

// String returns the cell as a page shows it.
func (c cell) String() string {
	switch {
	case !c.IsNumber():
		return c.Text
	case math.IsNaN(c.Number) || math.IsInf(c.Number, 0):
		return none
	case c.Style == workbook.Number:
		return digits(c.Number)
	case c.Style == workbook.Percent:
		return chart.Decimals(100*c.Number, 1) + "%"
	}
	return chart.Decimals(c.Number, decimals[c.Style])
}

var decimals = map[workbook.Style]int{workbook.Two: 2, workbook.Three: 3, workbook.Four: 4}

var volumeHeader = []string{"Applications", "Good", "Bad", "Not financed", "Financed", "Bad rate"}

func volumeCells(v registry.Volume) []cell {
	financed := percentCell(v.FinancedShare)
	if v.Applications == 0 {
		financed = maybe(nil, percentCell)
	}
	return []cell{countCell(v.Applications), countCell(v.Good), countCell(v.Bad), countCell(v.NotFinanced), financed,
		maybe(v.BadRate, percentCell)}
}

// appendTo adds the table to a sheet, after a blank row if the sheet has begun.
func (t *table) appendTo(sheet *workbook.Sheet) {
	if len(sheet.Rows) > 0 {
		sheet.Rows = append(sheet.Rows, nil)
	}
	sheet.Rows = append(sheet.Rows, []workbook.Cell{{Style: workbook.Title, Text: t.Title}})
	if t.Note != "" {
		sheet.Rows = append(sheet.Rows, []workbook.Cell{{Style: workbook.Note, Text: t.Note}})
	}
	var header []workbook.Cell
	for _, name := range t.Header {
		header = append(header, workbook.Cell{Style: workbook.Heading, Text: name})
	}
	sheet.Rows = append(sheet.Rows, header)
	for _, row := range t.Rows {
		cells := make([]workbook.Cell, len(row))
		for i, c := range row {
			cells[i] = workbook.Cell(c)
		}
		sheet.Rows = append(sheet.Rows, cells)
	}
}
