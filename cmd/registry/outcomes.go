package main

import (
	"time"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/ui/display"
	"github.com/scorebook/scorebook/registry"
)

func outcomesCommand() *cli.Command {
	var file registry.File
	var o registry.OutcomeOptions
	return command{
		name: "outcomes", args: "FILE", summary: "report how loans ended, and update the weights", writes: true,
		about: `The file has the columns id, outcome (good, bad or not-taken-up) and date. A
report on record already adds nothing; one that says otherwise is a correction.
With --days-past-due it is a servicer's monthly file instead, and a loan is bad
if it is ever --bad-days late within its window.`,
		example: `registry outcomes june.csv --as-of 2025-06-30
registry outcomes servicer.csv --id loan --date month --days-past-due dpd --bad-days 60`,
		flags: append([]cli.Flag{
			lastDayFlag(&o.AsOf, "as-of", "the `DATE` up to which the reports are complete (default today)"),
			switchFlag(&o.Partial, "partial", "these are only some of the reports, such as a correction: call nothing complete"),
			switchFlag(&o.Correct, "correct", "let a report restore an outcome that an earlier correction replaced"),
			switchFlag(&o.SkipUnknown, "skip-unknown", "pass over ids that are not on record, such as erased ones"),
			textFlag(&o.Rollout, "rollout", "the reports are complete for the rollout of this `NAME` only (default all)"),
			textFlag(&o.ID, "id", "the `COLUMN` of application ids (default id)"),
			textFlag(&o.Outcome, "outcome", "the `COLUMN` of outcomes (default outcome)"),
			textFlag(&o.Date, "date", "the `COLUMN` of dates (default date, or else --as-of)"),
			listFlag(&o.Bad, "bad", "further `VALUES` that mean bad"),
			listFlag(&o.Good, "good", "further `VALUES` that mean good"),
			listFlag(&o.NotTakenUp, "not-taken-up", "further `VALUES` that mean not taken up"),
			textFlag(&o.DaysPastDue, "days-past-due", "the `COLUMN` of days late in a servicer's file"),
			wholeFlag(&o.BadDays, 1, "bad-days", "the `DAYS` late that make a loan bad (default 30)"),
			wholeFlag(&o.Window, 1, "window", "the window, in `MONTHS`, of loans that no rollout decided (default 12)"),
		}, fileFlags(&file)...),
		run: func(c *call) error {
			return c.withFile(c.arg(0), &file, func() error {
				summary, err := c.portfolio.ReportOutcomesFile(c.ctx, c.by, file, o)
				if err != nil {
					return err
				}
				c.warn(summary.Warnings...)
				c.out.Show(summary, func() { printOutcomes(c.out, summary) })
				return nil
			})
		},
	}.build()
}

func printOutcomes(out *display.Printer, s *registry.OutcomeSummary) {
	out.Line("Read %s (%d good, %d bad, %d not taken up), as of %s.",
		plural.Of(s.Reports, "report"), s.Good, s.Bad, s.NotTakenUp, s.AsOf.Format(time.DateOnly))
	out.Line("Recorded %d, with %s.", s.Recorded, plural.Of(s.Corrections, "correction"))
	if len(s.Rollouts) == 0 {
		return
	}
	grid := display.NewGrid("rollout", "model", "role", "weight")
	for _, r := range s.Rollouts {
		for _, arm := range r.Arms {
			grid.Add(display.Text(r.Name), display.Text(arm.Model), display.Text(arm.Role), display.Percent(arm.Weight))
		}
	}
	out.Main(grid)
	for _, r := range s.Rollouts {
		if len(r.Changes) == 0 {
			out.Line("%s: no change; `registry rollout status %[1]s` says what it waits for.", r.Name)
		}
		for _, change := range r.Changes {
			out.Line("%s: %s", r.Name, change.Reason)
		}
	}
}
