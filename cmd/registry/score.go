package main

import (
	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/registry"
)

func scoreCommand() *cli.Command {
	var file registry.File
	var id string
	return command{
		name: "score", args: "MODEL FILE", summary: "score a file with one version, and record nothing",
		about: `Prints a row for each row of the file. A model is NAME@3, NAME@ALIAS, or NAME for
its newest version. Columns that it does not use are ignored.`,
		example: "registry score pd@champion applications.csv --id app_id --format csv",
		flags:   append([]cli.Flag{textFlag(&id, "id", "the `COLUMN` of ids (default id, or else the row's number)")}, fileFlags(&file)...),
		run: func(c *call) error {
			return c.withFile(c.arg(1), &file, func() error {
				rows := c.out.Rows("id", "score", "p_bad", "reasons", "flags")
				notes, err := c.portfolio.ScoreFile(c.ctx, c.arg(0), file, id, func(s registry.Scored) error {
					return rows.Add(s, display.Text(s.ID), display.Points(s.Score), display.Four(s.PBad), display.List(s.Reasons), display.List(s.Flags))
				})
				return c.endRows(rows, notes, err)
			})
		},
	}.build()
}

// endRows closes a streamed table, unless it failed.
func (c *call) endRows(rows *display.Rows, notes []string, err error) error {
	if err == nil {
		c.warn(notes...)
		rows.Close()
	}
	return err
}
