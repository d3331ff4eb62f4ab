package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/cmd/registry/internal/plots"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

func experimentShow() command {
	var v experimentView
	var only []string
	return command{
		name: "show", args: "RUN", summary: "show a run's figures, and draw its curves",
		about: `RUN is a run's number, or a name for the newest run that has it. JSON and CSV hold
every metric unless --metric names one.`,
		example: `registry experiment show 3 --metric brier
registry experiment show 3 --metric gini_diff --strategy parcelling,mixture --plot gini.svg`,
		flags: append(v.flags(), listFlag(&only, "strategy", "show only these `SERIES` beside ignore, the lender and the oracle")),
		run: func(c *call) error {
			run, err := c.findRun(c.arg(0))
			switch {
			case err != nil:
				return err
			case run.Kind == "experiment":
				e, err := c.portfolio.Experiment(c.ctx, run.Number)
				if err == nil && only != nil {
					err = keepSeries(e, only)
				}
				if err != nil {
					return err
				}
				return v.show(c, e)
			case v.metric != "" || only != nil:
				return fault.Invalid("run %d is a %s, and --metric and --strategy are for experiments; drop them", run.Number, run.Kind)
			case run.Kind == "simulation":
				simulation, err := c.portfolio.Simulation(c.ctx, run.Number)
				if err != nil {
					return err
				}
				return c.showSimulation(simulation, v.plot)
			case v.plot != "":
				return fault.Invalid("run %d is a %s, which has no curves; drop --plot", run.Number, run.Kind)
			}
			if run.Kind != "evaluation" {
				return c.showVersionsOf(run)
			}
			e, err := c.portfolio.Evaluation(c.ctx, run.Number)
			if err == nil {
				showEvaluation(c, e)
			}
			return err
		},
	}
}

// findRun prefers a number to a name that looks like one.
func (c *call) findRun(reference string) (registry.Run, error) {
	runs, err := c.portfolio.Runs(c.ctx)
	if err != nil {
		return registry.Run{}, err
	}
	slices.Reverse(runs)
	i := slices.IndexFunc(runs, func(r registry.Run) bool { return strconv.FormatInt(r.Number, 10) == reference })
	if i < 0 {
		i = slices.IndexFunc(runs, func(r registry.Run) bool { return r.Name == reference })
	}
	if i < 0 {
		return registry.Run{}, fault.NotFound("there is no run %.80q in this portfolio; `registry experiment list` shows the runs", reference)
	}
	return runs[i], nil
}

// showVersionsOf shows a fit, or a model's import, by the versions that it made.
func (c *call) showVersionsOf(run registry.Run) error {
	versions, err := c.portfolio.Models(c.ctx)
	if err != nil {
		return err
	}
	versions = slices.DeleteFunc(versions, func(v registry.Version) bool { return v.Run != run.Number })
	c.out.Show(struct {
		registry.Run
		Versions []registry.Version `json:"versions"`
	}{run, versions}, func() {
		c.out.Line("Run %d is a %s by %s, at %s. It registered:", run.Number, run.Kind, run.Actor, display.Time(run.At))
		grid := display.NewGrid("model", "strategy", "status", "gini", "ks", "brier", "log_score", "measured_on")
		for _, v := range versions {
			cells := []display.Cell{display.Text(v.Label()), display.Text(v.Strategy), display.Text(v.Status)}
			if m := v.Metrics; m != nil {
				cells = append(cells, display.Four(m.Gini), display.Four(m.KS), display.Four(m.Brier), display.Four(m.LogScore), display.Text(m.Covers))
			}
			grid.Add(cells...)
		}
		c.out.Main(grid)
		if len(versions) > 0 {
			c.out.Line("See a card with: registry model show %s", versions[0].Label())
		}
	})
	return nil
}

// keepSeries keeps only the named series and three others: ignore, lender and oracle.
func keepSeries(e *registry.Experiment, names []string) error {
	known, kept := seriesOf(e), []string{"oracle", "lender", "ignore"}
	for _, name := range names {
		kept = append(kept, scorecard.Fold(name))
		if !slices.Contains(known, scorecard.Fold(name)) {
			return fault.Invalid("--strategy %q is not in run %d; choose from %s", name, e.Run, strings.Join(known, ", "))
		}
	}
	e.Figures = slices.DeleteFunc(e.Figures, func(f fitting.Figure) bool { return !slices.Contains(kept, f.Series) })
	e.Failures = slices.DeleteFunc(e.Failures, func(f fitting.Failure) bool { return !slices.Contains(kept, f.Series) })
	e.Skipped = nil
	return nil
}

// seriesOf includes the series that failed at every rate.
func seriesOf(e *registry.Experiment) (names []string) {
	add := func(name string) {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	for _, f := range e.Figures {
		add(f.Series)
	}
	for _, f := range e.Failures {
		add(f.Series)
	}
	return names
}

// experimentView is how the user wants an experiment shown.
type experimentView struct{ metric, plot string }

func (v *experimentView) flags() []cli.Flag {
	metrics := []string{"gini", "ks", "brier", "log_score", "error_rate", "bad_rate"}
	choices := strings.Join(metrics, ", ") + "; add _diff for the difference from ignore"
	return []cli.Flag{
		parsedFlag(&v.metric, "metric", "the `METRIC` to show (default gini): "+choices, func(text string) (string, error) {
			name := strings.ReplaceAll(scorecard.Fold(text), "-", "_")
			if name != "p_good" && !slices.Contains(metrics, strings.TrimSuffix(name, "_diff")) {
				return "", errors.New("give one of " + choices)
			}
			return name, nil
		}),
		outputFlag(&v.plot, "plot", "draw the metric to this SVG `FILE`"),
	}
}

func (v experimentView) show(c *call, e *registry.Experiment) error {
	metric := cmp.Or(v.metric, e.Metrics()[0])
	if !slices.Contains(e.Metrics(), metric) {
		return fault.Invalid("run %d has no metric %s; choose from %s", e.Run, metric, strings.Join(e.Metrics(), ", "))
	}
	data := *e
	if v.metric != "" {
		data.Figures = slices.DeleteFunc(slices.Clone(e.Figures), func(f fitting.Figure) bool { return f.Metric != metric })
	}
	c.out.Show(data, func() {
		if display.Format(c.cli.String("format")) == display.CSV {
			c.out.Main(figuresGrid(data.Figures))
		} else {
			printExperiment(c.out, e, strings.TrimSuffix(metric, "_diff"))
		}
	})
	return c.save(v.plot, plots.Experiment(e.Experiment, metric).SVG)
}

func figuresGrid(figures []fitting.Figure) *display.Grid {
	grid := display.NewGrid("series", "x", "metric", "value", "low", "high")
	for _, f := range figures {
		grid.Add(display.Text(f.Series), display.Short(f.X), display.Text(f.Metric), display.Four(f.Value),
			display.Maybe(f.Low, display.Four), display.Maybe(f.High, display.Four))
	}
	return grid
}

func printExperiment(out *display.Printer, e *registry.Experiment, metric string) {
	out.Line("Run %d. %s", e.Run, e.Method[0])
	for _, line := range e.Method[1:] {
		out.Line("%s", line)
	}
	title := plots.MetricTitle(e.Experiment, metric)
	level := func(f fitting.Figure) display.Cell { return display.Four(f.Value) }
	if metric == "p_good" {
		out.Aside(title+", by the feature's value", crossTable(e, metric, []float64{-2, -1, 0, 1, 2, 3, 4}, formatWhole, level))
	} else {
		out.Aside(title+", by acceptance rate", crossTable(e, metric, e.Options.Acceptance, formatRate, level))
		out.Aside("Difference from ignore, with its 95% interval (* leaves out zero)",
			crossTable(e, metric+"_diff", e.Options.Acceptance, formatRate, differenceCell))
	}
	out.Aside("Not fitted", failuresGrid(e))
	out.Break()
	for _, line := range e.Verdict {
		out.Line("%s", line)
	}
}

func formatWhole(x float64) string { return fmt.Sprintf("%.0f", x) }
func formatRate(x float64) string  { return fmt.Sprintf("%.4g%%", 100*x) }

// crossTable has a row for each series that has the metric, and a column for each x.
func crossTable(e *registry.Experiment, metric string, xs []float64, heading func(float64) string, cell func(fitting.Figure) display.Cell) *display.Grid {
	header := []string{"series"}
	for _, x := range xs {
		header = append(header, heading(x))
	}
	grid := display.NewGrid(header...)
	for _, series := range seriesOf(e) {
		row, found := slices.Repeat([]display.Cell{display.Maybe(nil, display.Four)}, len(header)), false
		for _, f := range e.Figures {
			if at := slices.Index(xs, f.X); f.Series == series && f.Metric == metric && at >= 0 {
				row[1+at], found = cell(f), true
			}
		}
		row[0] = display.Text(series)
		if found {
			grid.Add(row...)
		}
	}
	return grid
}

// differenceCell gives no star to a difference that rounds to nothing.
func differenceCell(f fitting.Figure) display.Cell {
	value, star := fmt.Sprintf("%+.4f", f.Value), " "
	if strings.Trim(value, "+-0.") == "" {
		value = "0.0000"
	} else if *f.Low > 0 || *f.High < 0 {
		star = "*"
	}
	return display.Text(fmt.Sprintf("%7s±%.4f%s", value, *f.High-f.Value, star))
}

// failuresGrid has a row for each series that failed, with the first reason, and for
// each that was skipped.
func failuresGrid(e *registry.Experiment) *display.Grid {
	grid := display.NewGrid("series", "at", "why")
	for _, series := range seriesOf(e) {
		var rates []string
		var reason string
		for _, f := range e.Failures {
			if f.Series == series {
				rates, reason = append(rates, formatRate(f.X)), cmp.Or(reason, f.Reason)
			}
		}
		if len(rates) == len(e.Options.Acceptance) {
			rates = []string{"all"}
		}
		if rates != nil {
			grid.Add(display.Text(series), display.Text(strings.Join(rates, " ")), display.Text(reason))
		}
	}
	for _, s := range e.Skipped {
		grid.Add(display.Text(s.Strategy), display.Text("all"), display.Text(s.Reason))
	}
	return grid
}
