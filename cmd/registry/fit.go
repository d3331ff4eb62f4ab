package main

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/registry"
)

func fitCommand() *cli.Command {
	o := registry.FitOptions{Options: fitting.Options{Holdout: 0.2, Seed: 1}}
	var specPath string
	return command{
		name: "fit", args: "NAME", summary: "fit a scorecard for each reject inference strategy, and version it", writes: true,
		gcPercent: gcPercentWithColumns,
		about:     "Registers one immutable version of NAME for each strategy, in the order given.\n\n" + describeStrategies(),
		example: `registry fit pd --strategy ignore,anchored
registry fit renters --where "housing=rent & income>=1000"
registry fit pd --write-spec pd.yaml
registry fit pd --spec pd.yaml --holdout-from 2025-01-01 --whole-points`,
		flags: slices.Concat([]cli.Flag{
			listFlag(&o.Strategies, "strategy", "the `STRATEGIES` to fit, or all (default ignore)"),
			whereFlag(&o.Where),
			numberFlag(&o.Holdout, "holdout", "the `SHARE` kept out of training to measure on; 0 trains on all (default 0.2)"),
			dateFlag(&o.HoldoutFrom, "holdout-from", "hold out the applications from this `DATE` on, in place of a share"),
			seedFlag(&o.Seed, "the `SEED` of the hold-out and of any draws (default 1)"),
			outputFlag(&specPath, "write-spec", "write the first card's features and bins to this `FILE`, to edit and give to --spec"),
		}, periodFlags(&o.Period, "applications"), cardFlags(&o.Options),
			inCategory("The points", append(scalingFlags(&o.Scaling), switchFlag(&o.WholePoints, "whole-points", "round the points to whole numbers"))...),
			strategyFlags(&o.Options)),
		run: func(c *call) error {
			fit, err := c.portfolio.Fit(c.ctx, c.by, c.arg(0), o)
			if err != nil {
				return err
			}
			warnOfFit(c, fit)
			c.out.Show(fit.Versions, func() { printFit(c.out, fit) })
			if specPath == "" {
				return nil
			}
			summary := fit.Summary.For(fit.Versions[0].Report)
			spec, err := summary.Spec.YAML()
			if err != nil {
				return err
			}
			return c.save(specPath, func() string { return string(spec) })
		},
	}.build()
}

func whereFlag(condition *string) cli.Flag {
	return textFlag(condition, "where", "use only the applications that meet a `CONDITION`, as in \"income<1500 & housing=rent\"")
}

func describeStrategies() string {
	var text strings.Builder
	text.WriteString("What each strategy assumes:")
	for _, s := range fitting.Strategies() {
		fmt.Fprintf(&text, "\n  %-17s %s", s.Name, s.Assumption)
	}
	return text.String()
}

func cardFlags(o *fitting.Options) []cli.Flag {
	return inCategory("The card",
		listFlag(&o.Features, "features", "the card's `FEATURES` (default chosen automatically)"),
		listFlag(&o.Exclude, "exclude", "the `FEATURES` to leave out"),
		textFlag(&o.Encoding, "encoding", "the features' `ENCODING`: smooth, woe, dummy or raw (default smooth)"),
		wholeFlag(&o.Method, 1, "method", fmt.Sprintf("the `VERSION` of the fitting method; 1 is release 1's (default %d)", fitDefaults.Method)),
		parsedFlag(&o.Spec, "spec", "a YAML `FILE` that fixes features, bins, trends, missing values and reasons", readSpec),
		wholeFlag(&o.MaxBins, 1, "max-bins", fmt.Sprintf("the greatest `NUMBER` of bins in a feature (default %d)", fitDefaults.MaxBins)),
		positiveFlag(&o.MinBinShare, "min-bin-share", fmt.Sprintf("the least `SHARE` of rows in a bin (default %g, or 0.01 unless the encoding is smooth)", fitDefaults.MinBinShare)),
		textFlag(&o.Trend, "trend", "the bad rate's `TREND`: auto, monotone, ascending, descending, peak, valley or none (default auto)"),
		positiveFlag(&o.MinIV, "min-iv", fmt.Sprintf("the least information `VALUE` of a chosen feature (default %g)", fitDefaults.MinIV)),
		positiveFlag(&o.MaxCorrelation, "max-correlation",
			fmt.Sprintf("the greatest `CORRELATION` of two chosen features (default %g)", fitDefaults.MaxCorrelation)),
	)
}

var fitDefaults = fitting.Options{}.WithDefaults()

func readSpec(path string) (*fitting.Spec, error) {
	const limit = 16 << 20 // ParseSpec refuses far less
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, limit))
	if err != nil {
		return nil, err
	}
	return fitting.ParseSpec(path, data)
}

func strategyFlags(o *fitting.Options) []cli.Flag {
	return inCategory("The strategies",
		wholeFlag(&o.Bands, 1, "bands", "the `NUMBER` of score bands (default 10)"),
		positiveFlag(&o.Threshold, "threshold", "reclassification: a reject is good above this `PROBABILITY` (default 0.5)"),
		switchFlag(&o.Iterate, "iterate", "reclassification: repeat until the labels settle"),
		numbersFlag(&o.Prudence, "prudence", "parcelling, monte-carlo: the `FACTOR` on a reject's risk, or one for each band (default 1.15)"),
		wholeFlag(&o.Draws, 1, "draws", fmt.Sprintf("the `NUMBER` of imputations or bootstrap samples (default %d)", fitDefaults.Draws)),
		positiveFlag(&o.MaxWeight, "max-weight", "reweighting: a `CAP` on the weights (default none)"),
		repeatedFlag(&o.Segments, "segment", "expert: rejects' bad rate by `RULE`, as in \"income<1500 & housing=rent:0.4\"; repeatable"),
		parsedFlag(&o.RestRate, "rest-rate", "expert: the bad `RATE` of the rejects in no segment", func(text string) (*float64, error) {
			rate, err := parseNumber(text)
			return &rate, err
		}),
		listFlag(&o.SelectionFeatures, "selection-features", "heckman, bivariate-probit: all the `FEATURES` of the financing equation"),
		textFlag(&o.ScoreColumn, "score-column", "bound-collapse: the `FEATURE` that holds the historical score"),
		numbersFlag(&o.ScoreEdges, "score-edges", "bound-collapse: the `EDGES` between that score's bands"),
		numbersFlag(&o.OutsideRates, "outside-rates", "bound-collapse: bad `RATES` from another source, one for each band"),
		positiveFlag(&o.OutsideWeight, "outside-weight", "bound-collapse: the `SHARE` given to those rates (default 0.5)"),
		numberFlag(&o.Prior, "prior", "bound-collapse: the Dirichlet prior's `COUNT` (default 0)"),
	)
}

func warnOfFit(c *call, fit *registry.FitResult) {
	c.warn(fit.Summary.Warnings...)
	for _, skipped := range fit.Summary.Skipped {
		c.warn("skipped " + skipped.Strategy + ": " + skipped.Reason)
	}
	for _, v := range fit.Versions {
		for _, warning := range v.Report.Warnings {
			c.warn(v.Label() + ": " + warning)
		}
	}
}

func printFit(out *display.Printer, fit *registry.FitResult) {
	first, training := fit.Versions[0], fit.Summary.Training
	out.Line("Run %d trained on %d good, %d bad and %d not financed, and chose %s.",
		first.Run, training.Good, training.Bad, training.NotFinanced, plural.Of(len(fit.Summary.Spec.Features), "feature"))
	for _, v := range fit.Versions {
		if v.Selection != nil {
			out.Line("%s has %s and bins of its own.", v.Label(), plural.Of(len(v.Selection.Spec.Features), "feature"))
		}
	}
	printExclusions(out, fit.Sample.LeftOut)
	grid := display.NewGrid("model", "strategy", "gini", "ks", "brier", "log_score", "gini_gap", "overall_bad_rate", "odds_ratio")
	for _, v := range fit.Versions {
		m := v.Metrics
		grid.Add(display.Text(v.Label()), display.Text(v.Strategy), display.Four(m.Gini), display.Four(m.KS), display.Four(m.Brier),
			display.Four(m.LogScore), display.Maybe(m.GiniGap, display.Signed), display.Percent(m.OverallBadRate), display.Maybe(m.OddsRatio, display.Two))
	}
	out.Main(grid)
	out.Line("The metrics cover %d %s only, so they cannot tell which card is right about rejects.", first.Metrics.Rows, first.Metrics.Covers)
	const mostListed = 30
	if leftOut := fit.Summary.LeftOut; len(leftOut) > mostListed {
		out.Line("It left out %d columns, and `model show` says why.", len(leftOut))
	} else {
		printLeftOut(out, leftOutTitle(fit.Versions), &fit.Summary)
	}
	out.Break()
	out.Line("See a card with: registry model show %s", first.Label())
}

func printExclusions(out *display.Printer, e registry.Exclusions) {
	if e != (registry.Exclusions{}) {
		out.Line("Not learnt from: %s.", e)
	}
}

// leftOutTitle heads a run's list of unused columns, and names the versions to which it does not apply.
func leftOutTitle(versions []registry.FittedVersion) string {
	var own []string
	for _, v := range versions {
		if v.Selection != nil {
			own = append(own, v.Label())
		}
	}
	if len(own) == 0 {
		return "Left out"
	}
	return "Left out of the cards other than " + strings.Join(own, ", ")
}

func printLeftOut(out *display.Printer, title string, s *fitting.Summary) {
	grid := display.NewGrid("feature", "why")
	for _, left := range s.LeftOut {
		grid.Add(display.Text(left.Feature), display.Text(left.Reason))
	}
	out.Aside(title, grid)
}
