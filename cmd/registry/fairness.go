package main

import (
	"cmp"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
)

func fairnessCommand() *cli.Command {
	var (
		o       registry.FairnessOptions
		rollout string
		cutoff  champion.Cutoff
	)
	measure := func(c *call) (*registry.Fairness, error) {
		switch {
		case (rollout == "") == (c.arg(0) == ""):
			return nil, fault.Invalid("give either a MODEL or --rollout, as in `registry fairness pd@3` or `registry fairness --rollout spring`")
		case rollout != "" && c.cli.IsSet("cutoff"):
			return nil, fault.Invalid("a rollout's arms have their own cut-offs; drop --cutoff")
		case rollout != "":
			return c.portfolio.Rollout(rollout).Fairness(c.ctx, o)
		}
		candidate, err := parseArm(c.arg(0))
		if err != nil {
			return nil, fault.Invalid("%w", err)
		}
		candidate.Cutoff = cmp.Or(candidate.Cutoff, cutoff)
		return c.portfolio.Fairness(c.ctx, candidate, o)
	}
	return command{
		name: "fairness", args: "[MODEL]", summary: "compare approval rates by group, before launch or live",
		about: `With MODEL it scores the applicants for whom the card was developed, at the cut-off at
which it is live, or else below a p_bad of 1/6. With --rollout it counts what each arm
decided. A ratio is a group's approval rate over that of the most approved group, with
a 95% interval. It measures, and makes no legal claim.`,
		example: "registry fairness pd@3 --cutoff approve=70%\nregistry fairness --rollout spring --by sex,age --from 2025-01",
		flags: append([]cli.Flag{
			textFlag(&rollout, "rollout", "the rollout's `NAME`"),
			listFlag(&o.By, "by", "the `ATTRIBUTES` that form the groups (default the protected ones)"),
			parsedFlag(&cutoff, "cutoff", "the model's `RULE`: score=560, p_bad=0.1 or approve=70% (default its live one)", parseCutoff),
			sampleFlag(&o.Where),
		}, periodFlags(&o.Period, "applicants")...),
		run: func(c *call) error {
			f, err := measure(c)
			if err != nil {
				return err
			}
			c.warn(f.Warnings...)
			c.out.Show(f.Groups, func() { printFairness(c.out, f) })
			return nil
		},
	}.build()
}

func printFairness(out *display.Printer, f *registry.Fairness) {
	if len(f.Groups) > 0 && len(f.Overall) == 0 {
		out.Line("%s would approve where %s.", f.Groups[0].Model, f.Groups[0].Cutoff)
		out.Line("%s", f.Basis)
	}
	columns := []string{"attribute", "group", "applications", "approval_rate", "ratio", "low", "high"}
	groups := display.NewGrid(append(append([]string{"model"}, columns...), "note")...)
	for _, g := range f.Groups {
		groups.Add(append(append([]display.Cell{display.Text(g.Model)}, fairnessCells(g)...), fairnessNote(g))...)
	}
	out.Main(groups)
	overall := display.NewGrid(append(columns, "note")...)
	for _, g := range f.Overall {
		overall.Add(append(fairnessCells(g), fairnessNote(g))...)
	}
	out.Aside("The whole rollout, with policy declines and overrides", overall)
	if len(f.Groups) > 0 {
		out.Line("Where a group's whole interval is below 1, the note gives the points that it lacks on average.")
	}
}

func fairnessCells(g registry.GroupFairness) []display.Cell {
	return []display.Cell{display.Text(g.Attribute), display.Text(g.Group), display.Int(g.Applications), display.Percent(g.ApprovalRate),
		display.Maybe(g.Ratio, display.Three), display.Maybe(g.Low, display.Three), display.Maybe(g.High, display.Three)}
}

func fairnessNote(g registry.GroupFairness) display.Cell {
	var notes []string
	if g.Shadow {
		notes = append(notes, "shadow")
	}
	if g.Reference {
		notes = append(notes, "reference")
	}
	if g.IsBelow() {
		for _, f := range g.Carriers() {
			notes = append(notes, fmt.Sprintf("%s %.1f", f.Feature, f.Points))
		}
	}
	return display.List(notes)
}
