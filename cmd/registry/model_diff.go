package main

import (
	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/registry"
)

func modelDiff() command {
	o := registry.DiffOptions{Examples: 10}
	return command{
		name: "diff", args: "MODEL MODEL", summary: "compare two versions' bins and points, and who would be decided differently",
		about: `It keeps to the applicants for whom both were developed. A version that is live has its
live cut-off, and the other has the same rule. If neither is, both approve below a p_bad of 1/6.`,
		example: "registry model diff pd@1 pd@3 --cutoff approve=70%",
		flags: append([]cli.Flag{
			parsedFlag(&o.Cutoff, "cutoff", "the `RULE` for both: score=560, p_bad=0.1 or approve=70% (default the live ones)", parseCutoff),
			sampleFlag(&o.Where),
			wholeFlag(&o.Examples, 0, "examples", "the `NUMBER` of swapped applicants to list (default 10)"),
		}, periodFlags(&o.Period, "applicants")...),
		run: func(c *call) error {
			d, err := c.portfolio.Diff(c.ctx, c.arg(0), c.arg(1), o)
			if err == nil {
				c.warn(d.Warnings...)
				c.out.Show(d, func() { printDiff(c.out, d) })
			}
			return err
		},
	}
}

func printPointsChanges(out *display.Printer, d *registry.Diff) {
	points, changed := display.NewGrid("feature", "bin", d.A, d.B, "change"), 0
	for _, p := range d.Points {
		if !p.Changed() {
			continue
		}
		changed++
		var change *float64
		if p.A != nil && p.B != nil {
			change = new(*p.B - *p.A)
		}
		points.Add(display.Text(p.Feature), display.Text(p.Bin), display.Maybe(p.A, display.Points), display.Maybe(p.B, display.Points),
			display.Maybe(change, display.Two))
	}
	if len(d.Points) == 0 {
		out.Line("An outside model has no points to compare.")
	} else {
		out.Line("%s and %s differ in %d of %d lines of points.", d.A, d.B, changed, len(d.Points))
	}
	out.Main(points)
}

func printDiff(out *display.Printer, d *registry.Diff) {
	printPointsChanges(out, d)
	if d.Applicants == 0 {
		out.Line("There are no applicants on whom to compare them.")
		return
	}
	out.Line("Of %d applicants, %s approves %d (%s) and %s approves %d (%s).", d.Applicants, d.A, d.ApprovedA, d.CutoffA, d.B, d.ApprovedB, d.CutoffB)
	out.Line("%s", d.Basis)
	if d.Weighted {
		out.Line("The counts here are unweighted. With sample weights, %s approves %s and %s approves %s.",
			d.A, display.Percent(d.ApprovalRateA), d.B, display.Percent(d.ApprovalRateB))
	}
	swaps := display.NewGrid("approved only by", "applicants", "known good", "known bad")
	swaps.Add(display.Text(d.A), display.Int(d.SwapOut.Applicants), display.Int(d.SwapOut.Good), display.Int(d.SwapOut.Bad))
	swaps.Add(display.Text(d.B), display.Int(d.SwapIn.Applicants), display.Int(d.SwapIn.Good), display.Int(d.SwapIn.Bad))
	out.Aside("Decided differently", swaps)
	examples := display.NewGrid("id", d.A, "score", d.B, "score")
	for _, s := range d.Examples {
		examples.Add(display.Text(s.ID), display.Text(s.DecisionA), display.Points(s.ScoreA), display.Text(s.DecisionB), display.Points(s.ScoreB))
	}
	out.Aside("For example", examples)
}
