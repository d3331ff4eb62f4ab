package main

import (
	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/registry"
)

func overrideCommand() *cli.Command {
	var verdict registry.Verdict
	return command{
		name: "override", args: "ID", summary: "overturn the decision on an application", writes: true,
		about:   "The first decision stays on record. The reason is never erased, so keep personal details out of it.",
		example: `registry override A1042 --decision approve --reason "income verified by hand"`,
		needs:   []string{"decision", "reason"},
		flags:   []cli.Flag{textFlag(&verdict, "decision", "the new `DECISION`: approve or decline")},
		run: func(c *call) error {
			if err := c.portfolio.Override(c.ctx, c.by, c.arg(0), verdict); err != nil {
				return err
			}
			c.out.Show(map[string]string{"id": c.arg(0), "decision": string(verdict)}, func() {
				c.out.Line("The decision on %s is now %s.", c.arg(0), verdict)
			})
			return nil
		},
	}.build()
}
