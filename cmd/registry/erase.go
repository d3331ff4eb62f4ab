package main

import (
	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/registry"
)

type eraseOptions struct {
	registry.ErasureRequest
	path string
	file registry.File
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
registry erase --person C-20417 --reason "erasure request 2025-032"
registry erase --before 2019-01-01 --dry-run
registry erase --file requests.csv --reason "requests of March"`,
		flags: append([]cli.Flag{
			textFlag(&o.Person, "person", "erase every application of the person with this `VALUE`, as audit person finds them"),
			dateFlag(&o.Before, "before", "erase the applications dated before this `DATE`"),
			textFlag(&o.path, "file", "erase the ids in this `FILE`, passing over those not on record"),
			textFlag(&o.IDColumn, "id", "the file's `COLUMN` of ids (default id)"),
			switchFlag(&o.IncludeOpen, "include-open", "with --file or --before, erase open loans too"),
			switchFlag(&o.DryRun, "dry-run", "only count those who would be erased"),
			switchFlag(&o.ScrubOnly, "scrub", "only finish the clean-up of an erasure that was interrupted"),
		}, fileFlags(&o.file)...),
		run: o.run,
	}.build()
}

func (o *eraseOptions) run(c *call) error {
	o.IDs = c.args
	// An erasure scrubs the files anyway, so beside one --scrub changes nothing.
	o.ScrubOnly = o.ScrubOnly && len(o.IDs) == 0 && o.path == "" && o.Person == "" && o.Before.IsZero()
	e, err := o.erase(c)
	if e.Open > 0 {
		c.warn("this covers " + plural.Of(e.Open, "open loan") +
			"; an erased loan can get no outcome, and files that list one need --skip-unknown")
	}
	if err != nil {
		return err
	}
	if e.Unfinished != "" {
		c.warn(e.Unfinished)
	}
	c.out.Show(e, func() { o.print(c, e) })
	return nil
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

func (o *eraseOptions) print(c *call, e registry.Erasure) {
	applicants := plural.Of(e.Erased, "applicant")
	switch {
	case e.DryRun:
		c.out.Line("Would erase %s. Nothing was changed.", applicants)
	case o.ScrubOnly && e.Unfinished != "":
		c.out.Line("The clean-up is unfinished: see the warning.")
	case o.ScrubOnly:
		c.out.Line("Scrubbed the files.")
	case e.Unfinished != "":
		c.out.Line("Erased %s, but the clean-up is unfinished: see the warning.", applicants)
	default:
		c.out.Line("Erased %s, and scrubbed the files.", applicants)
	}
	if e.Kept > 0 {
		c.out.Line("Left %s alone; --include-open erases those too.", plural.Of(e.Kept, "open loan"))
	}
	if e.Unknown > 0 {
		c.out.Line("Passed over %s not on record, whether erased before or never there.", plural.Of(e.Unknown, "id"))
	}
}
