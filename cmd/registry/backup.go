package main

import (
	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/internal/fault"
)

func backupCommand() *cli.Command {
	return command{
		name: "backup", args: "FILE", summary: "write a consistent copy to a new SQLite file, while others write",
		about:   "The copy is a registry: read it with --db, or put it back with `registry restore`.",
		example: "registry backup registry-2025-03-31.db",
		run: func(c *call) error {
			if c.arg(0) == "-" {
				return fault.Invalid("a backup cannot go to standard output; name a new file")
			}
			err := c.registry.Backup(c.ctx, c.arg(0))
			if err == nil {
				c.out.Show(map[string]string{"file": c.arg(0)}, func() { c.out.Line("Backed up %s to %s.", c.registry, c.arg(0)) })
			}
			return err
		},
	}.build()
}

func copyCommand() *cli.Command {
	var target string
	return command{
		name: "copy", summary: "move the registry, chain intact, to an empty database of either engine",
		about:   "Stop the writers first: what they write after the copy begins is not in it. The copy is verified.",
		example: "registry copy --to postgres://scorebook@db.example/scorebook",
		needs:   []string{"to"},
		flags:   []cli.Flag{textFlag(&target, "to", "the empty `DATABASE`: postgres://... or a new file")},
		run:     func(c *call) error { return c.showVerification(c.registry.CopyTo(c.ctx, target)) },
	}.build()
}
