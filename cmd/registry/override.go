package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/registry"
)

func overrideCommand() *cli.Command {
	var o registry.Override
	var reasons, path string
	var file registry.File
	return command{
		name: "override", args: "[ID]", summary: "settle a referral, or overturn a decision", writes: true,
		about: `The first decision stays on record. Reasons are never erased, so keep personal
details out of them. A file has the columns id, decision and reason, and perhaps
applicant_reasons. It is stored whole or not at all, and may be sent again.`,
		example: `registry override A1042 --decision approve --reason "income verified by hand"` + "\nregistry override --file settled.csv",
		flags: append([]cli.Flag{
			textFlag(&o.Decision, "decision", "the new `DECISION`: approve or decline"),
			textFlag(&reasons, "applicant-reasons",
				"the `REASONS` that a declined applicant is told, separated by ; (default those of the referral)"),
			textFlag(&path, "file", "a `FILE` of overrides, in place of ID"),
		}, fileFlags(&file)...),
		run: func(c *call) error {
			o.ID, o.ApplicantReasons = c.arg(0), tabular.SplitReasons(reasons)
			switch {
			case path != "" && o.ID+string(o.Decision)+reasons != "":
				return fault.Invalid("the rows of --file give each id and decision; leave out ID, --decision and --applicant-reasons")
			case path != "":
				return c.withFile(path, &file, func() error { return overrideFile(c, file) })
			case o.ID == "":
				return fault.Invalid("ID is missing; name an application, or give a file of them with --file")
			case o.Decision == "":
				return fault.Invalid("--decision is missing; give approve or decline")
			}
			return overrideOne(c, o)
		},
	}.build()
}

func overrideOne(c *call, o registry.Override) error {
	reasons, warnings, err := c.portfolio.OverrideWithWarnings(c.ctx, c.by, o)
	if err != nil {
		return err
	}
	c.warn(warnings...)
	c.out.Show(struct {
		ID       string           `json:"id"`
		Decision registry.Verdict `json:"decision"`
		Reasons  []string         `json:"standing_reasons,omitempty"`
	}{o.ID, o.Decision, reasons}, func() {
		c.out.Line("The decision on %s is now %s.", o.ID, o.Decision)
		if len(reasons) > 0 {
			c.out.Line("Reasons for the applicant: %s.", strings.Join(reasons, "; "))
		}
	})
	return nil
}

func overrideFile(c *call, file registry.File) error {
	s, err := c.portfolio.OverrideFile(c.ctx, c.by, file)
	if err != nil {
		return err
	}
	c.warn(s.Warnings...)
	c.out.Show(s, func() {
		c.out.Line("Approved %d and declined %d, which settles %s. %d stood already.",
			s.Approved, s.Declined, plural.Of(s.Settled, "referral"), s.Unchanged)
	})
	return nil
}
