package main

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/registry"
)

func outcomesCommand() *cli.Command {
	var file registry.File
	var o registry.OutcomeOptions
	return command{
		name: "outcomes", args: "FILE", summary: "report how loans ended, and update the weights", writes: true,
		about: `The file has the columns id, outcome (good, bad, not-taken-up or open) and date. A
report on record already adds nothing; one that says otherwise is a correction.

With --days-past-due it is a servicer's monthly file instead. A loan is bad if it
is ever --bad-days late within its window. If the file is the whole book, an
approval that it never lists was not taken up, and a loan that leaves it while up
to date was repaid. Give --partial for a file that is only a part.`,
		example: `registry outcomes june.csv --as-of 2025-06-30 --dry-run
registry outcomes servicer.csv --id loan --date month --days-past-due dpd --closed repaid_on
registry outcomes tape.txt --days-past-due behind --arrears-in months --written-off 'code=03|09' --closed 'code=01' --save-layout tape
registry outcomes july.txt --layout tape --as-of 2025-07`,
		flags: fileCommandFlags(&o, &file),
		run: func(c *call) error {
			return c.withFile(c.arg(0), &file, func() error {
				summary, err := c.portfolio.ReportOutcomesFile(c.ctx, c.by, file, o)
				if err != nil {
					return err
				}
				c.warn(summary.Warnings...)
				c.out.Show(summary, func() {
					printOutcomes(c.out, summary)
					printLayoutSaved(c.out, file, o.DryRun)
				})
				return nil
			})
		},
	}.build()
}

func printOutcomes(out *display.Printer, s *registry.OutcomeSummary) {
	printOutcomeCounts(out, s)
	if len(s.Rollouts) > 0 {
		grid := display.NewGrid("rollout", "model", "role", "weight", "before")
		for _, r := range s.Rollouts {
			for i, arm := range r.Arms {
				grid.Add(display.Text(r.Name), display.Text(arm.Model), display.Text(arm.Role), display.Percent(arm.Weight), display.Percent(r.WeightsBefore[i]))
			}
		}
		out.Main(grid)
	}
	for _, r := range s.Rollouts {
		if len(r.Changes) == 0 {
			out.Line("%s: no change; `registry rollout status %[1]s` says what it waits for.", r.Name)
		}
		for _, change := range r.Changes {
			out.Line("%s: %s", r.Name, change.Reason)
		}
	}
	refused := display.NewGrid("line", "id", "reason")
	for _, r := range slices.Concat(s.Refused, s.Unknown) {
		refused.Add(display.Int(r.Line), display.Text(r.ID), display.Text(r.Reason))
	}
	out.Aside("Passed over", refused)
	switch {
	case s.DryRun:
		out.Line("This was a dry run, so nothing was written.")
	case s.Event > 0:
		out.Line("This is event %d. `registry retract %[1]d` takes it back.", s.Event)
	}
}

func printOutcomeCounts(out *display.Printer, s *registry.OutcomeSummary) {
	servicer := s.Servicer
	if servicer != nil && len(servicer.BadDays) > 0 {
		var days []string
		for _, n := range servicer.BadDays {
			days = append(days, strconv.Itoa(n))
		}
		out.Line("The file lists %s. A loan is bad at %s days past due.", plural.Of(servicer.Loans, "loan"), strings.Join(days, " or, by rollout, "))
	}
	open := ""
	if s.Open > 0 {
		open = ", " + strconv.Itoa(s.Open) + " open"
	}
	out.Line("Read %s (%d good, %d bad, %d not taken up%s), as of %s.",
		plural.Of(s.Reports, "report"), s.Good, s.Bad, s.NotTakenUp, open, s.AsOf.Format(time.DateOnly))
	verb := "Recorded"
	if s.DryRun {
		verb = "Would record"
	}
	out.Line("%s %d, with %s.", verb, s.Recorded, plural.Of(s.Corrections, "correction"))
	if servicer == nil {
		return
	}
	for _, kind := range []struct {
		count int
		what  string
	}{
		{servicer.Closed, "marked closed, so repaid"},
		{servicer.LeftCurrent, "left the book while up to date, so repaid"},
		{servicer.NeverListed, "never listed, so not taken up"},
		{servicer.Reopened, "wrongly inferred before, so open again"},
	} {
		if kind.count > 0 {
			out.Line("  %d %s", kind.count, kind.what)
		}
	}
}

// printFeed shows a rollout's bad definition, and what a servicer's files say of its approvals.
func printFeed(out *display.Printer, s *registry.Status) {
	if s.BadDays > 0 {
		out.Break()
		out.Line("A loan is bad if it is ever %d or more days past due within %s.", s.BadDays, plural.Of(s.Policy.Window, "month"))
	}
	b := s.Servicer
	if b == nil {
		return
	}
	grid := display.NewGrid("approvals", "count", "taken as")
	add := func(kind string, count int, takenAs string) {
		grid.Add(display.Text(kind), display.Int(count), display.Text(takenAs))
	}
	add("on the book, with no result", b.Open, "open")
	add("not listed yet", b.Awaited, "open")
	add("never listed", b.NeverListed, "not taken up")
	add("marked closed", b.Closed, "repaid")
	add("left while up to date", b.LeftCurrent, "repaid")
	add("left while in arrears", b.LeftLate, "open, until reported")
	out.Aside("The servicer's files through "+b.Month.String(), grid)
	out.Line("They were the whole book in %s, a part of it in %d, and only its late loans in %d.",
		plural.Of(b.WholeMonths, "month"), b.PartialMonths, b.LateOnlyMonths)
}
