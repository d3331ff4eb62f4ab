package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/registry"
)

func auditCommand() *cli.Command {
	return group("audit", "read the audit trail, and check it",
		auditLog(), auditDecision(), auditPerson(), auditAt(), auditVerify(), auditCheckpoint(), auditReplay(), auditReport())
}

func clockFlag(clock *registry.Clock) cli.Flag {
	return textFlag(clock, "clock", "the `CLOCK`: business, when it took effect, or recorded, when it was written (default business)")
}

func auditLog() command {
	var f registry.LogFilter
	return command{
		name: "log", summary: "list who did what, when and why",
		about:   "Here --actor is a filter.",
		example: "registry audit log --kind rollout --from 2025-03-01",
		flags: append([]cli.Flag{
			textFlag(&f.Kind, "kind", "only this `KIND`, such as fit, rollout or rollout.promote"),
			textFlag(&f.Subject, "subject", "only events on this `SUBJECT`, such as a model or a rollout"),
			textFlag(&f.Search, "search", "only events that hold this `TEXT`"),
			wholeFlag(&f.Limit, 1, "limit", "only the latest `NUMBER` of them"),
			clockFlag(&f.Clock),
		}, periodFlags(&f.Period, "events")...),
		run: func(c *call) error {
			f.Actor = c.cli.String("actor")
			events, err := c.portfolio.Log(c.ctx, f)
			if err != nil {
				return err
			}
			if len(events) == 0 && f.Kind != "" {
				if err := warnOfUnknownKind(c, f.Kind); err != nil {
					return err
				}
			}
			rows := c.out.Rows("event", "at", "recorded_at", "actor", "kind", "subject", "summary", "reason")
			for i := 0; i < len(events) && err == nil; i++ {
				e := events[i]
				err = rows.Add(e, display.Int(e.Number), display.Time(e.At), display.Time(e.RecordedAt), display.Text(e.Actor), display.Text(e.Kind),
					display.Text(e.Subject), display.Text(e.Summary), display.Text(e.Reason))
			}
			if err := c.endRows(rows, nil, err); err != nil {
				return err
			}
			if slices.ContainsFunc(events, func(e registry.Event) bool { return e.Parts > 0 }) {
				c.out.Line("The numbers skip where a large file was written in parts, which --kind batch lists.")
			}
			return nil
		},
	}
}

// warnOfUnknownKind keeps a misspelt kind from passing for proof that nothing happened.
func warnOfUnknownKind(c *call, kind string) error {
	ofKind, err := c.portfolio.Log(c.ctx, registry.LogFilter{Kind: kind, Limit: 1})
	if err == nil && len(ofKind) == 0 {
		c.warn(fmt.Sprintf("no event of any date or actor is of the kind %q; check its spelling against `registry audit log`", kind))
	}
	return err
}

func auditAt() command {
	var clock registry.Clock
	return command{
		name: "at", args: "DATE", summary: "show the champions, aliases, weights and cut-offs then in force",
		about:   "A day, month, quarter or year means its end, in UTC.",
		example: "registry audit at 2025-03-03\nregistry audit at 2025-03-03T09:30:00Z --clock recorded",
		flags:   []cli.Flag{clockFlag(&clock)},
		run: func(c *call) error {
			period, err := tabular.ParsePeriod(c.arg(0))
			if err != nil {
				return fault.Invalid("%w", err)
			}
			s, err := c.portfolio.At(c.ctx, period.LastMoment(), clock)
			if err == nil && period.Start.After(time.Now()) {
				c.warn("that date has not come yet, so this is what is in force now, which may change before then")
			}
			if err == nil {
				c.out.Show(s, func() { printSnapshot(c.out, s) })
			}
			return err
		},
	}
}

func printSnapshot(out *display.Printer, s *registry.Snapshot) {
	out.Line("In force at %s UTC on the %s clock: %s and %s.", display.Time(s.At), s.Clock, plural.Of(len(s.Rollouts), "rollout"), plural.Of(len(s.Aliases), "alias"))
	arms := display.NewGrid("rollout", "state", "model", "role", "weight", "cutoff", "since", "event")
	for _, r := range s.Rollouts {
		for i, arm := range r.Arms {
			arms.Add(display.Text(r.Name), display.Text(r.State), display.Text(arm.Model), display.Text(arm.Role), display.Percent(arm.Weight),
				display.Text(r.Cutoffs[i]), display.Time(r.At), display.Int(r.Event))
		}
	}
	out.Main(arms)
	aliases := display.NewGrid("alias", "model", "since", "actor")
	for _, a := range s.Aliases {
		aliases.Add(display.Text(a.Alias), display.Text(a.Model), display.Time(a.At), display.Text(a.Actor))
	}
	out.Aside("Aliases", aliases)
}
