package main

import (
	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/registry"
)

func modelRecalibrate() command {
	var o registry.RecalibrateOptions
	return command{
		name: "recalibrate", args: "MODEL", writes: true,
		summary:   "make a new version whose p_bad matches recent loans, or a stated bad rate",
		gcPercent: gcPercentWithColumns,
		about: `The new version ranks applicants as the old one does, and every bin keeps its points.
The base points move, and where the loans show the need, so do the points that double
the odds. It keeps to the card's own condition and first date, unless you give others.
The new version is a draft: nothing that is live changes.`,
		example: `registry model recalibrate pd@3 --from 2024-01
registry model recalibrate pd@3 --from 2025-03 --bad-rate 9%`,
		flags: append(periodFlags(&o.Period, "loans"), sampleFlag(&o.Where),
			positiveFlag(&o.BadRate, "bad-rate",
				"the `RATE` that you expect of those loans, young ones included, in place of their outcomes")),
		run: func(c *call) error {
			v, err := c.portfolio.Recalibrate(c.ctx, c.by, c.arg(0), o)
			if err != nil {
				return err
			}
			c.warn(v.Warnings...)
			c.out.Show(v, func() { printRecalibration(c.out, v) })
			return nil
		},
	}
}

func printRecalibration(out *display.Printer, v *registry.RecalibratedVersion) {
	r := &v.Recalibration
	out.Line("Run %d recalibrated %s as %s.", v.Run, r.Parent, v.Label())
	if r.Where != "" {
		out.Line("It used the loans where %s.", r.Where)
	}
	grid := display.NewGrid("model", "parent", "rows", "predicted_before", "predicted_after", "points_added", "slope")
	grid.Add(display.Text(v.Label()), display.Text(r.Parent), display.Int(r.Rows), display.Percent(r.Before),
		display.Percent(r.After), display.Two(r.PointsAdded), display.Three(r.Slope))
	out.Main(grid)
	out.Line("See who would be decided differently with: registry model diff %s %s", r.Parent, v.Label())
}
