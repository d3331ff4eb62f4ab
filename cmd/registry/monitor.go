package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/monitor"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/registry"
)

func monitorCommand() *cli.Command {
	var o registry.MonitorOptions
	return command{
		name: "monitor", args: "NAME", summary: "check a rollout's stability, calibration and Gini; exit 1 on a breach",
		about: `Stability (PSI) needs no outcome, and by default covers the latest three months.
Calibration covers the matured loans that each arm approves, and the young ones by the
bads that they have shown so far. A breach is both past its limit and beyond chance,
allowing for a look each month. Missing outcomes are a breach too.`,
		example: "registry monitor spring\nregistry monitor spring --as-of 2025-03-31 --max-psi 0.2",
		flags: slices.Concat(periodFlags(&o.Period, "applications"), asOfFlags(&o.Date, "show what was known at the end of this `DATE` (default all that is known)"), []cli.Flag{
			positiveFlag(&o.MaxBadRatio, "max-bad-ratio", "the `RATIO` of observed to predicted bad rate that is a breach (default 1.25)"),
			positiveFlag(&o.MaxPSI, "max-psi", "the stability `INDEX` that is a breach (default 0.25)"),
			positiveFlag(&o.MaxGiniDrop, "max-gini-drop", "the `FALL` in Gini since development that is a breach (default 0.1)"),
		}),
		run: func(c *call) error {
			if strings.Contains(c.arg(0), "@") {
				return fault.Invalid("monitor checks a rollout, and %q is a model; `registry rollout list` names the rollouts, and `registry model evaluate` measures a model", c.arg(0))
			}
			m, err := c.rollout().Monitor(c.ctx, o)
			if err != nil {
				return err
			}
			c.warn(m.Warnings...)
			c.out.Show(m, func() { printMonitoring(c.out, m) })
			switch {
			case m.OK:
				return nil
			case len(m.Breaches) == 1:
				return fmt.Errorf("monitoring of %s found 1 breach: %s", m.Name, m.Breaches[0])
			}
			return fmt.Errorf("monitoring of %s found %d breaches, and the first is: %s", m.Name, len(m.Breaches), m.Breaches[0])
		},
	}.build()
}

func printMonitoring(out *display.Printer, m *registry.Monitoring) {
	out.Line("Rollout %s on %s: %s.", m.Name, display.Date(m.Date), plural.Of(len(m.Breaches), "breach"))
	for _, breach := range m.Breaches {
		out.Line("Breach: %s", breach)
	}
	if !slices.ContainsFunc(m.Arms, func(arm registry.ArmHealth) bool { return arm.Score.Level != monitor.NoData }) {
		out.Line("With no applications to compare, stability was not checked.")
	}
	if !m.Stability.From.IsZero() && !m.Stability.To.IsZero() {
		out.Line("Stability compares the applications of %s to %s with development.", display.Date(m.Stability.From), display.Date(m.Stability.To))
	}
	for _, arm := range m.Arms {
		if arm.Baseline != monitor.Development {
			out.Line("%s has no development sample, so it is compared with %s.", arm.Model, arm.Baseline)
		}
		if arm.Sample != "" {
			out.Line("%s is compared with its own sample: %s.", arm.Model, arm.Sample)
		}
	}
	for _, arm := range m.Dropped {
		out.Line("%s was dropped, and is not checked; --as-of %s shows what was known of it then.", arm.Model, display.Date(arm.At))
	}
	out.Main(checkGrid(m))
	for _, arm := range m.Arms {
		bands := display.NewGrid("scores", "loans", "bad", "observed", "predicted", "jeffreys_p", "level")
		for _, b := range arm.Calibration.Bands {
			bands.Add(display.Text(b.Label), display.Whole(b.Loans), display.Whole(b.Bad), display.Percent(b.Observed), display.Percent(b.Predicted),
				display.Four(b.PValue), display.Text(b.Level))
		}
		out.Aside("Calibration of "+arm.Model+weightedRates, bands)
	}
	out.Aside("Vintages: the share gone bad, by months on book", vintageGrid(m.Vintages))
}

func checkGrid(m *registry.Monitoring) *display.Grid {
	grid := display.NewGrid("model", "check", "of", "value", "against", "level", "note")
	add := func(model, check, of string, value, against display.Cell, level monitor.Level, note string) {
		grid.Add(display.Text(model), display.Text(check), display.Text(of), value, against, display.Text(level), display.Text(note))
	}
	for _, arm := range m.Arms {
		addStability := func(of string, s monitor.Stability) {
			psi, note := &s.PSI, ""
			switch {
			case s.Level == monitor.NoData:
				psi = nil
			case s.SinceLaunch != nil:
				note = fmt.Sprintf("%.4f since the first months", *s.SinceLaunch)
			case s.Smoothed:
				note = "an empty bin is smoothed"
			}
			add(arm.Model, "psi", of, display.Maybe(psi, display.Four), display.Cell{}, s.Level, note)
		}
		addBadRate := func(of string, test monitor.BandTest, level monitor.Level, note string) {
			observed, predicted := &test.Observed, &test.Predicted
			if test.Loans == 0 {
				observed, predicted = nil, nil
			}
			add(arm.Model, "bad rate", of, display.Maybe(observed, display.Four), display.Maybe(predicted, display.Four), level, note)
		}
		addStability("(score)", arm.Score)
		for _, f := range arm.Features {
			addStability(f.Feature, f.Stability)
		}
		addBadRate("matured loans", arm.Calibration.Overall, arm.Calibration.Level, "")
		addBadRate("young loans", arm.Young.BandTest, arm.Young.Level, youngNote(arm.Young))
		add(arm.Model, "gini", "loans it approves", display.Maybe(arm.Gini.Live, display.Four), display.Maybe(arm.Gini.Development, display.Four), arm.Gini.Level, "")
	}
	for _, check := range m.Checks {
		switch {
		case check.Name == monitor.CheckOutcomes:
			add("", check.Name, "months due", display.Cell{}, display.Cell{}, check.Level, "")
		case (check.Name == monitor.CheckGuardrail || check.Name == monitor.CheckTraffic) && check.Level == monitor.Breach:
			add(check.Model, check.Name, "", display.Cell{}, display.Cell{}, check.Level, "")
		}
	}
	return grid
}

func youngNote(young monitor.YoungLoans) string {
	switch {
	case young.Loans == 0:
		return ""
	case young.AtLeast:
		return "at least, for " + young.Label
	}
	return "projected for " + young.Label
}

func vintageGrid(vintages []registry.Vintage) *display.Grid {
	header, oldest := []string{"month", "loans"}, 0
	for _, v := range vintages {
		oldest = max(oldest, len(v.BadRate)-1)
	}
	const mostColumns = 12
	step := max(1, (oldest+mostColumns-1)/mostColumns)
	for age := step; age <= oldest; age += step {
		header = append(header, strconv.Itoa(age))
	}
	grid := display.NewGrid(header...)
	for _, v := range vintages {
		row := []display.Cell{display.Text(v.Month.String()), display.Int(v.Loans)}
		for age := step; age < len(v.BadRate); age += step {
			row = append(row, display.Percent(v.BadRate[age]))
		}
		grid.Add(row...)
	}
	return grid
}
