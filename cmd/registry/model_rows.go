package main

import (
	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/registry"
)

func modelRows() command {
	return command{
		name: "rows", args: "MODEL", summary: "print the development sample as the fit saw it, to repeat the fit elsewhere",
		gcPercent: gcPercentWithColumns,
		about: `Each applicant has its sample, its outcome, the label and weight that the strategy gave
it, and each feature's value, bin and points. The output holds ids and personal data.`,
		example: "registry model rows pd@3 --format csv > pd-3-rows.csv",
		run: func(c *call) error {
			sample, err := c.portfolio.ModelRows(c.ctx, c.arg(0))
			if err != nil {
				return err
			}
			header := []string{"id", "date", "sample", "outcome", "bad", "inferred", "weight", "sample_weight", "score", "p_bad"}
			for _, feature := range sample.Features {
				header = append(header, feature+"_value", feature+"_bin", feature+"_points")
			}
			rows := c.out.Rows(header...)
			for row := range sample.All() {
				if err := c.ctx.Err(); err != nil {
					return err
				}
				if err := rows.Add(row, modelRowCells(row)...); err != nil {
					return err
				}
			}
			return c.endRows(rows, sample.Warnings, nil)
		},
	}
}

func modelRowCells(row registry.ModelRow) []display.Cell {
	cells := []display.Cell{
		display.Text(row.ID), display.Date(row.Date), display.Text(row.Sample), display.Text(row.Outcome),
		display.Maybe(row.Bad, display.Short), display.YesNo(row.Inferred), display.Short(row.Weight), display.Short(row.SampleWeight),
		display.Points(row.Score), display.Four(row.PBad),
	}
	for _, line := range row.Points {
		cells = append(cells, display.Text(line.Value), display.Text(line.Bin), display.Points(line.Points))
	}
	return cells
}
