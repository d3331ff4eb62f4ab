package registry

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strconv"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/workbook"
	"github.com/scorebook/scorebook/registry/internal/pmml"
	"github.com/scorebook/scorebook/registry/internal/pointstable"
	"github.com/scorebook/scorebook/scorecard"
)

// ExportModel writes a version's card in one of these forms, of which
// [Portfolio.ImportCard] reads the first four:
//
//	json         the whole card
//	csv          the whole card, as a points table
//	xlsx         that table as a workbook
//	pmml         a PMML 4.4 scorecard with reason codes
//	sql          an expression for the score
//	sql-reasons  an expression for the reasons
func (p *Portfolio) ExportModel(ctx context.Context, model, form string, w io.Writer) error {
	m, err := view(ctx, p, func(r readTx) (*loadedModel, error) { return r.model(model) })
	if err != nil {
		return err
	}
	switch form {
	case "json":
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(m.card)
	case "csv":
		return pointstable.Write(w, m.card)
	case "xlsx":
		return writePointsWorkbook(w, m.card)
	case "pmml":
		return pmml.Write(w, m.label(), m.card)
	case "sql":
		_, err := fmt.Fprintln(w, m.card.SQL())
		return err
	case "sql-reasons":
		if m.external != nil {
			return fault.Invalid("%s is an outside model, whose reasons no SQL can compute; export it as sql for the score alone",
				m.label())
		}
		_, err := fmt.Fprintln(w, m.card.ReasonsSQL())
		return err
	}
	return fault.Invalid("a card is exported as json, csv, xlsx, pmml, sql or sql-reasons, not %.40q", form)
}

func writePointsWorkbook(w io.Writer, card *scorecard.Card) error {
	rows, err := pointstable.Rows(card)
	if err != nil {
		return err
	}
	header := rows[0]
	sheet := workbook.Sheet{Name: "Points"}
	sheet.Rows = append(sheet.Rows,
		mapSlice(header, func(name string) workbook.Cell { return workbook.Cell{Style: workbook.Heading, Text: name} }))
	for _, row := range rows[1:] {
		cells := make([]workbook.Cell, len(row))
		for i, text := range row {
			cells[i] = workbook.Cell{Text: text}
			if header[i] == "points" || header[i] == "average_points" {
				cells[i] = pointsCell(text)
			}
		}
		sheet.Rows = append(sheet.Rows, cells)
	}
	return workbook.Write(w, sheet)
}

// pointsCell keeps as text a number of over 15 digits, which a spreadsheet would round, and so change the card.
func pointsCell(text string) workbook.Cell {
	points, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return workbook.Cell{Text: text}
	}
	if rounded, _ := strconv.ParseFloat(strconv.FormatFloat(points, 'g', 15, 64), 64); rounded != points {
		return workbook.Cell{Text: text}
	}
	return workbook.Cell{Style: workbook.Number, Number: points}
}
