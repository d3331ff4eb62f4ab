package main

import (
	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/registry"
)

type eraseOptions struct {
	registry.ErasureRequest
	path      string
	file      registry.File
	scrubOnly bool
}

func eraseCommand() *cli.Command {
	var o eraseOptions
	return command{
		name: "erase", args: "[ID...]", summary: "remove people's ids and attributes for good", writes: true,
		about: `Their dates, decisions and outcomes stay, under a number, and the chain still
verifies. --file and --before leave open loans alone, and are safe to run again.
Decisions go on meanwhile. Each run reads the whole registry to clean its files,
so erase several at once where you can. Backups made earlier still hold the data.`,
		example: `registry erase A1042 A1977 --reason "erasure request 2025-031"
registry erase --before 2019-01-01 --dry-run
registry erase --file requests.csv --reason "requests of March"`,
		flags: append([]cli.Flag{
			dateFlag(&o.Before, "before", "erase the applications dated before this `DATE`"),
			textFlag(&o.path, "file", "erase the ids in this `FILE`, passing over those not on record"),
			textFlag(&o.IDColumn, "id", "the file's `COLUMN` of ids (default id)"),
			switchFlag(&o.IncludeOpen, "include-open", "with --file or --before, erase open loans too"),
			switchFlag(&o.DryRun, "dry-run", "only count those who would be erased"),
			switchFlag(&o.scrubOnly, "scrub", "only finish the clean-up of an erasure that was interrupted"),
		}, fileFlags(&o.file)...),
		run: o.run,
	}.build()
}

func (o *eraseOptions) run(c *call) error {
	o.IDs = c.args
	if o.scrubOnly && len(o.IDs) == 0 && o.path == "" && o.Before.IsZero() {
		return o.scrub(c)
	}
	e, err := o.erase(c)
	if e.Open > 0 {
		c.warn("this covers " + plural.Of(e.Open, "open loan") + "; an erased loan can get no outcome, and files that list one need --skip-unknown")
	}
	if err == nil {
		c.out.Show(e, func() { c.printErasure(e) })
	}
	return err
}

func (o *eraseOptions) scrub(c *call) error {
	if o.DryRun {
		return fault.Invalid("--scrub erases nobody, so --dry-run has nothing to count; leave it out")
	}
	err := c.registry.Scrub(c.ctx)
	if err == nil {
		c.out.Show(registry.Erasure{}, func() { c.out.Line("Scrubbed the files.") })
	}
	return err
}

func (o *eraseOptions) erase(c *call) (e registry.Erasure, err error) {
	if o.path == "" {
		return c.portfolio.EraseMany(c.ctx, c.by, o.ErasureRequest)
	}
	o.File = &o.file
	err = c.withFile(o.path, o.File, func() (err error) {
		e, err = c.portfolio.EraseMany(c.ctx, c.by, o.ErasureRequest)
		return err
	})
	return e, err
}

func (c *call) printErasure(e registry.Erasure) {
	if e.DryRun {
		c.out.Line("Would erase %s. Nothing was changed.", plural.Of(e.Erased, "applicant"))
	} else {
		c.out.Line("Erased %s, and scrubbed the files.", plural.Of(e.Erased, "applicant"))
	}
	if e.Kept > 0 {
		c.out.Line("Left %s alone; --include-open erases those too.", plural.Of(e.Kept, "open loan"))
	}
	if e.Unknown > 0 {
		c.out.Line("Passed over %s not on record, whether erased before or never there.", plural.Of(e.Unknown, "id"))
	}
}
