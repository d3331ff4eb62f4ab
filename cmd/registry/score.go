package main

import (
	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/registry"
)

func scoreCommand() *cli.Command {
	var file registry.File
	var id string
	var points bool
	return command{
		name: "score", args: "MODEL FILE", summary: "score a file with one version, and record nothing",
		about: `Prints a row for each row of the file. A model is NAME@3, NAME@ALIAS, or NAME for
its newest version. Columns that it does not use are ignored.`,
		example: "registry score pd@champion applications.csv --id app_id --format csv",
		flags: append([]cli.Flag{
			textFlag(&id, "id", "the `COLUMN` of ids (default id, or else the row's number)"),
			switchFlag(&points, "points", "add the base points and each feature's, which sum to the score"),
		}, fileFlags(&file)...),
		run: func(c *call) error {
			return c.withFile(c.arg(1), &file, func() error { return c.scoreFile(c.arg(0), file, id, points) })
		},
	}.build()
}

func (c *call) scoreFile(model string, file registry.File, id string, withPoints bool) error {
	header := []string{"id", "score", "p_bad", "reasons", "flags"}
	score := c.portfolio.ScoreFile
	if withPoints {
		m, err := c.portfolio.Model(c.ctx, model)
		if err != nil {
			return err
		}
		model = m.Label() // the header must be that of the version which scores, even if an alias moves
		score = c.portfolio.ScoreFileWithPoints
		header = append(header, "base_points")
		for _, f := range m.Card.Definition().Features {
			header = append(header, f.Name+"_points")
		}
	}
	rows := c.out.Rows(header...)
	notes, err := score(c.ctx, model, file, id, func(s registry.Scored) error {
		cells := []display.Cell{display.Text(s.ID), display.Points(s.Score), display.Four(s.PBad), display.List(s.Reasons),
			display.List(s.Flags)}
		if withPoints {
			cells = append(cells, display.Points(*s.BasePoints))
		}
		for _, line := range s.Points {
			cells = append(cells, display.Points(line.Points))
		}
		return rows.Add(s, cells...)
	})
	return c.endRows(rows, notes, err)
}

// endRows closes a streamed table, unless it failed.
func (c *call) endRows(rows *display.Rows, notes []string, err error) error {
	if err == nil {
		c.warn(notes...)
		rows.Close()
	}
	return err
}
