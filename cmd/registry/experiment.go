package main

import (
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

func experimentCommand() *cli.Command {
	return group("experiment", "find out which strategy suits a portfolio", experimentRun(), experimentList(), experimentShow())
}

func experimentRun() command {
	var o registry.ExperimentOptions
	var v experimentView
	o.Seed = 1
	return command{
		name: "run", args: "[NAME]", summary: "hide known outcomes, fit every strategy, and test on the truth", writes: true,
		about: `A simulated lender declines more and more of your financed loans. Each strategy is
fitted without their outcomes, tested on other loans from both sides of the cut-off,
and compared with ignore, with the lender's own score and with an oracle that saw
everything. The result is stored as a run. No model is registered.

What the lender declines by:
  mar           a scorecard on the models' own features, or --score-column
  mnar          a scorecard with one more feature, which the models do not see
  mcar          chance

The presets, of which only the last needs data:
  ehrhardt-1    Ehrhardt et al., Figure 1: reclassification sharpens the boundary
  ehrhardt-2    their Figure 2: logistic regression is the true model
  ehrhardt-3    their Figure 3: it is not
  chen-astebro  Chen and Åstebro's weak and strong selection`,
		example: `registry experiment run --plot gini.svg
registry experiment run hidden --mechanism mnar --strategy parcelling --sweep 1.5,2,3 --metric brier
registry experiment run --preset ehrhardt-2`,
		flags: slices.Concat([]cli.Flag{
			listFlag(&o.Strategies, "strategy", "the `STRATEGIES` to compare with ignore (default all)"),
			scoreColumnFlag(&o.ScoreColumn),
			whereFlag(&o.Where),
			textFlag(&o.Preset, "preset", "a paper's experiment, by `NAME`"),
			numbersFlag(&o.Sweep, "sweep", "also try parcelling with each of these prudence `FACTORS`"),
			wholeFlag(&o.Folds, 2, "folds", "the `NUMBER` of folds in a cross-validation (default 5)"),
			wholeFlag(&o.Repeats, 1, "repeats", "the `NUMBER` of cross-validations (default 3, or 1 above 20000 loans), or of a preset's training sets (20)"),
			positiveFlag(&o.TestAcceptance, "test-acceptance", "the `SHARE` of test loans approved for the metric bad_rate (default 0.7)"),
			seedFlag(&o.Seed, "the `SEED` (default 1)"),
		}, v.flags(), periodFlags(&o.Period, "loans"), inCategory("The simulated lender",
			textFlag(&o.Mechanism, "mechanism", "the `MECHANISM`: mar, mnar or mcar (default mar)"),
			textFlag(&o.HiddenFeature, "hidden-feature", "mnar: the `FEATURE` that only the lender sees (default the strongest)"),
			numbersFlag(&o.Acceptance, "acceptance", "the `SHARES` that it accepts (default 0.9,0.8,0.7,0.6,0.5,0.4,0.3)"),
			numberFlag(&o.Noise, "noise", "blur its score by so many standard `DEVIATIONS`, as overrides do (default 0, a hard cut-off)"),
		), cardFlags(&o.Options), strategyFlags(&o.Options)),
		run: func(c *call) error {
			// Once the run is stored, it is too late to refuse the command.
			if v.metric != "" && (v.metric == "p_good") != (scorecard.Fold(o.Preset) == "ehrhardt-1") {
				return fault.Invalid("--preset ehrhardt-1 has the metric p_good and no other, and no other experiment has it; drop --metric")
			}
			o.Progress = c.progress("experimenting")
			e, err := c.portfolio.RunExperiment(c.ctx, c.by, c.arg(0), o)
			if err != nil {
				return err
			}
			return v.show(c, e)
		},
	}
}

func experimentList() command {
	return command{
		name: "list", summary: "list the runs: fits, evaluations, experiments and simulations", example: "registry experiment list",
		run: func(c *call) error {
			runs, err := c.portfolio.Runs(c.ctx)
			if err != nil {
				return err
			}
			c.out.Show(runs, func() {
				grid := display.NewGrid("run", "kind", "name", "rows", "actor", "at")
				for _, r := range runs {
					grid.Add(display.Int(r.Number), display.Text(r.Kind), display.Text(r.Name), display.Int(r.Sample.Rows), display.Text(r.Actor), display.Time(r.At))
				}
				c.out.Main(grid)
			})
			return nil
		},
	}
}
