package main

import (
	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/internal/display"
)

func experimentCommand() *cli.Command {
	return group("experiment", "find out which strategy suits a portfolio", experimentList())
}

func experimentList() command {
	return command{
		name: "list", summary: "list the runs: experiments, simulations and fits", example: "registry experiment list",
		run: func(c *call) error {
			runs, err := c.portfolio.Runs(c.ctx)
			if err != nil {
				return err
			}
			c.out.Show(runs, func() {
				grid := display.NewGrid("run", "kind", "name", "rows", "actor", "at")
				for _, r := range runs {
					grid.Add(display.Int(r.Number), display.Text(r.Kind), display.Text(r.Name), display.Int(r.Sample.Rows), display.Text(r.Actor), display.Time(r.At))
				}
				c.out.Main(grid)
			})
			return nil
		},
	}
}
