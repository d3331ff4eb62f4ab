package main

import (
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

func profileCommand() *cli.Command {
	var o registry.ProfileOptions
	return command{
		name: "profile", args: "[COLUMN...]", summary: "show each column's quality and power, and the bad rate by month",
		gcPercent: gcPercentWithColumns,
		about: `It covers the applications that a fit could learn from, needs no card and stores
nothing. Name some columns to see their fine bins. JSON always has the bins, and the
portfolio's Profile page draws them.`,
		example: "registry profile\nregistry profile income housing --where \"term=60\" --from 2023-01",
		flags:   append(periodFlags(&o.Period, "applications"), whereFlag(&o.Where)),
		run: func(c *call) error {
			profile, err := c.portfolio.Profile(c.ctx, o)
			if err != nil {
				return err
			}
			if len(c.args) > 0 {
				if profile.Features, err = namedFeatures(profile.Features, c.args); err != nil {
					return err
				}
			}
			c.warn(profile.Warnings...)
			c.out.Show(profile, func() { printProfile(c.out, profile, len(c.args) > 0) })
			return nil
		},
	}.build()
}

func namedFeatures(all []registry.FeatureProfile, names []string) (named []registry.FeatureProfile, err error) {
	for _, name := range names {
		i := slices.IndexFunc(all, func(f registry.FeatureProfile) bool { return scorecard.Fold(f.Feature) == scorecard.Fold(name) })
		if i < 0 {
			return nil, fault.NotFound("there is no column %.80q; `registry profile` lists them all", name)
		}
		named = append(named, all[i])
	}
	return named, nil
}

func printProfile(out *display.Printer, p *registry.Profile, withBins bool) {
	out.Line("%s%s: %d good, %d bad and %d not financed. Bad rate %s.", plural.Of(p.Applications, "application"), p.Options.Scope(),
		p.Good, p.Bad, p.NotFinanced, display.Maybe(p.BadRate, display.Percent))
	out.Line("Bad means: %s.", p.BadDefinition)
	printExclusions(out, p.Sample.LeftOut)
	features := display.NewGrid("feature", "type", "missing", "special", "distinct", "iv", "notes")
	spreads := display.NewGrid("feature", "min", "p1", "p25", "median", "p75", "p99", "max", "low_outliers", "high_outliers")
	for _, f := range p.Features {
		features.Add(display.Text(f.Feature), display.Text(f.Type), display.Int(f.Missing), display.Int(f.Special),
			display.Int(f.Distinct), display.Three(f.IV), display.List(f.Notes))
		if s := f.Spread; s != nil {
			spreads.Add(display.Text(f.Feature), display.Short(s.Min), display.Short(s.P1), display.Short(s.P25), display.Short(s.Median),
				display.Short(s.P75), display.Short(s.P99), display.Short(s.Max), display.Int(s.LowOutliers), display.Int(s.HighOutliers))
		}
	}
	out.Main(features)
	out.Aside("Numbers", spreads)
	if withBins {
		for _, f := range p.Features {
			out.Aside(fmt.Sprintf("Fine bins of %s", f.Feature), fineBinsGrid(f))
		}
		return
	}
	months := display.NewGrid("month", "applications", "good", "bad", "not_financed", "financed_share", "bad_rate")
	for _, m := range p.Months {
		months.Add(display.Text(m.Month), display.Int(m.Applications), display.Int(m.Good), display.Int(m.Bad), display.Int(m.NotFinanced),
			display.Percent(m.FinancedShare), display.Maybe(m.BadRate, display.Percent))
	}
	out.Aside("By month of application", months)
	out.Line("Counts are of rows, and rates use the sample weights. See a column's fine bins with: registry profile COLUMN")
}

func fineBinsGrid(f registry.FeatureProfile) *display.Grid {
	grid := display.NewGrid("bin", "loans", "share", "good", "bad", "not_financed", "bad_rate", "woe", "iv")
	for _, b := range f.Bins {
		if b.Rows > 0 || b.NotFinanced > 0 {
			grid.Add(display.Text(b.Bin), display.Int(b.Rows), display.Percent(b.Share), display.Whole(b.Good), display.Whole(b.Bad),
				display.Whole(b.NotFinanced), display.Maybe(b.BadRate, display.Percent), display.Three(b.WoE), display.Three(b.IV))
		}
	}
	return grid
}
