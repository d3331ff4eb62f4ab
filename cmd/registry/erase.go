package main

import (
	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/registry"
)

func eraseCommand() *cli.Command {
	var scrubOnly bool
	return command{
		name: "erase", args: "[ID...]", summary: "remove people's ids and attributes for good", writes: true,
		about: `Their dates, decisions and outcomes stay, under a number, and the chain still
verifies. The whole file is rewritten, so erase several at once where you can.
Backups made earlier still hold the data.`,
		example: `registry erase A1042 A1977 --reason "erasure request 2025-031"`,
		flags:   []cli.Flag{switchFlag(&scrubOnly, "scrub", "only finish the clean-up of an erasure that was interrupted")},
		run: func(c *call) (err error) {
			var e registry.Erasure
			if scrubOnly && len(c.args) == 0 {
				err = c.registry.Scrub(c.ctx)
			} else {
				e, err = c.portfolio.Erase(c.ctx, c.by, c.args...)
			}
			if e.Open > 0 {
				c.warn("no outcome can be reported for the " + plural.Of(e.Open, "open loan") + " erased; files that list one now need --skip-unknown")
			}
			if err == nil {
				c.out.Show(e, func() { c.out.Line("Erased %s, and scrubbed the files.", plural.Of(e.Erased, "applicant")) })
			}
			return err
		},
	}.build()
}
