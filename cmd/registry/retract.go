package main

import (
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/registry"
)

func retractCommand() *cli.Command {
	var o registry.RetractOptions
	return command{
		name: "retract", args: "EVENT", summary: "take back an import or an outcomes file", writes: true,
		about: `EVENT is the file's number in ` + "`registry audit log`" + `. Evidence, fits, views and
monitoring then stand as if the file had never come, and its ids can be sent
again. Nothing is deleted, and the trail shows both events. The promotions,
suspensions and versions that rested on the file are listed, and left as they are.`,
		example: `registry retract 41 --dry-run
registry retract 41 --reason "the wrong month's file"`,
		flags: []cli.Flag{switchFlag(&o.DryRun, "dry-run", "show what would be taken back, and store nothing")},
		run: func(c *call) error {
			event, err := strconv.ParseInt(c.arg(0), 10, 64)
			if err != nil {
				return fault.Invalid("%.40q is not an event's number; `registry audit log` shows them in its first column", c.arg(0))
			}
			r, err := c.portfolio.Retract(c.ctx, c.by, event, o)
			if err != nil {
				return err
			}
			c.warn(r.Warnings...)
			c.out.Show(r, func() { printRetraction(c.out, r) })
			return nil
		},
	}.build()
}

func printRetraction(out *display.Printer, r *registry.Retraction) {
	verb, file := "Took back", r.Retracted
	if r.Event == 0 {
		verb = "A dry run, which stored nothing. It would take back"
	}
	out.Line("%s event %d, %s of %s: %s.", verb, file.Number, file.Kind, file.Subject, file.Summary)
	if r.Applications > 0 {
		out.Line("It held %s and %s.", plural.Of(r.Applications, "application"), plural.Of(r.Outcomes, "outcome"))
	} else if r.Outcomes > 0 {
		out.Line("It held %s.", plural.Of(r.Outcomes, "outcome"))
	}
	if r.Restored > 0 {
		out.Line("Another file also reported on %s, and its word stands.", plural.Of(r.Restored, "loan"))
	}
	if len(r.Features) > 0 {
		out.Line("No other file has these features, so they go too: %s.", strings.Join(r.Features, ", "))
	}
	if len(r.Versions) > 0 {
		out.Line("Made while it counted: %s.", strings.Join(r.Versions, ", "))
	}
	for _, e := range r.Promotions {
		out.Line("A promotion in %s rested on it: event %d, %s.", e.Subject, e.Number, e.Summary)
	}
	for _, e := range r.Suspensions {
		out.Line("A suspension in %s rested on it: event %d, %s.", e.Subject, e.Number, e.Reason)
	}
	if len(r.Rollouts) == 0 {
		return
	}
	grid := display.NewGrid("rollout", "model", "role", "weight")
	for _, rollout := range r.Rollouts {
		for _, arm := range rollout.Arms {
			grid.Add(display.Text(rollout.Name), display.Text(arm.Model), display.Text(arm.Role), display.Percent(arm.Weight))
		}
	}
	out.Main(grid)
}

func redateCommand() *cli.Command {
	var o registry.Redating
	var event int
	return command{
		name: "redate", args: "[ID...]", summary: "correct the date of applications that were decided", writes: true,
		about: `Their decisions stay as they were answered. Their windows, and the month in which
the evidence counts them, follow the new date. To undo it, correct the date again.`,
		example: `registry redate A1042 A1043 --date 2026-03-02 --reason "typed as 2062"
registry redate --event 57 --date 2026-03-02 --reason "decided with the wrong --at"`,
		flags: []cli.Flag{
			dateFlag(&o.Date, "date", "the right `DATE`"),
			wholeFlag(&event, 1, "event", "take every application that the event of this `NUMBER` decided"),
		},
		run: func(c *call) error {
			o.IDs, o.Event = c.args, int64(event)
			r, err := c.portfolio.Redate(c.ctx, c.by, o)
			if err != nil {
				return err
			}
			c.out.Show(r, func() { c.out.Line("Corrected the date of %s.", plural.Of(r.Applications, "application")) })
			return nil
		},
	}.build()
}
