package main

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/option"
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
registry fit pd --strategy anchored --score-column old_score
registry fit renters --where "housing=rent & income>=1000"
registry fit pd --write-spec pd.yaml
registry fit pd --spec pd.yaml --dry-run`,
		flags: slices.Concat([]cli.Flag{
			listFlag(&o.Strategies, "strategy", "the `STRATEGIES` to fit, or all (default ignore)"),
			scoreColumnFlag(&o.ScoreColumn),
			whereFlag(&o.Where),
			numberFlag(&o.Holdout, "holdout", "the `SHARE` kept out of training to measure on; 0 trains on all (default 0.2)"),
			dateFlag(&o.HoldoutFrom, "holdout-from", "hold out the applications from this `DATE` on, in place of a share"),
			seedFlag(&o.Seed, "the `SEED` of the hold-out and of any draws (default 1)"),
			outputFlag(&specPath, "write-spec", "write the first card's whole recipe to this `FILE`, to edit and give to --spec"),
			switchFlag(&o.DryRun, "dry-run", "show the bins, points and cut-offs, and store nothing"),
		}, periodFlags(&o.Period, "applications"), cardFlags(&o.Options),
			inCategory("The points",
				append(scalingFlags(&o.Scaling), switchFlag(&o.WholePoints, "whole-points", "round the points to whole numbers"))...),
			strategyFlags(&o.Options)),
		run: func(c *call) error {
			if c.cli.IsSet("holdout-from") && !c.cli.IsSet("holdout") {
				o.Holdout = 0
			}
			options, err := o.WithSpec(func(key string) bool { return c.cli.IsSet(strings.ReplaceAll(key, "_", "-")) })
			if err != nil {
				return err
			}
			fit, err := c.portfolio.Fit(c.ctx, c.by, c.arg(0), options)
			if err != nil {
				return err
			}
			c.warn(fit.Warnings...)
			c.out.Show(fit.Versions, func() { fitView{fit, o.DryRun}.print(c.out) })
			if specPath == "" {
				return nil
			}
			spec, err := fit.Recipe.YAML()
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

func scoreColumnFlag(column *string) cli.Flag {
	return textFlag(column, "score-column", "the `COLUMN` with the old score or grade, which anchored and bound-collapse learn from")
}

// mainStrategies are those that a lender most often needs, each with when to use it.
var mainStrategies = [][2]string{
	{"ignore", "Learns from the financed loans alone. The baseline."},
	{"anchored", "Also learns from whom the old policy declined, and from --score-column. Best with many rejects."},
	{"parcelling", "Takes rejects to be worse than loans of the same score, by a factor that you give."},
	{"reweighting", "Weights each loan by its chance of approval. For loans that a rollout decided."},
	{"bureau", "Also learns from how rejects repaid other lenders, where you have imported that."},
}

func describeStrategies() string {
	var text strings.Builder
	text.WriteString("The strategies to start with:")
	for _, s := range mainStrategies {
		fmt.Fprintf(&text, "\n  %-17s %s", s[0], s[1])
	}
	text.WriteString("\n\nThe others, and what each assumes:")
	for _, s := range fitting.Strategies() {
		if !slices.ContainsFunc(mainStrategies, func(main [2]string) bool { return main[0] == s.Name }) {
			fmt.Fprintf(&text, "\n  %-17s %s", s.Name, s.Assumption)
		}
	}
	return text.String()
}

func cardFlags(o *fitting.Options) []cli.Flag {
	return inCategory("The card",
		listFlag(&o.Features, "features", "the card's `FEATURES` (default chosen automatically)"),
		listFlag(&o.Exclude, "exclude", "the `FEATURES` to leave out"),
		textFlag(&o.Encoding, "encoding", "the features' `ENCODING`: smooth, woe, dummy or raw (default smooth)"),
		wholeFlag(&o.Method, 1, "method",
			fmt.Sprintf("the `VERSION` of the fitting method, which is that of its release (default %d)", fitDefaults.Method)),
		parsedFlag(&o.Spec, "spec", "a YAML `FILE` with options, derived characteristics, features, bins and reasons", readSpec),
		wholeFlag(&o.MaxBins, 1, "max-bins", fmt.Sprintf("the greatest `NUMBER` of bins in a feature (default %d)", fitDefaults.MaxBins)),
		positiveFlag(&o.MinBinShare, "min-bin-share",
			fmt.Sprintf("the least `SHARE` of rows in a bin (default %g, or 0.01 unless the encoding is smooth)", fitDefaults.MinBinShare)),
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
		switchFlag(&o.QuantileBands, "quantile-bands", "give each score band an equal share of the applicants, and not an equal width"),
		positiveFlag(&o.Threshold, "threshold", "reclassification: a reject is good above this `PROBABILITY` (default 0.5)"),
		switchFlag(&o.Iterate, "iterate", "reclassification: repeat until the labels settle"),
		numbersFlag(&o.Prudence, "prudence", "parcelling, monte-carlo: the `FACTOR` on a reject's risk, or one for each band (default 1.15)"),
		wholeFlag(&o.Draws, 1, "draws", fmt.Sprintf("the `NUMBER` of imputations or bootstrap samples (default %d)", fitDefaults.Draws)),
		positiveFlag(&o.MaxWeight, "max-weight", "reweighting: a `CAP` on the weights (default none)"),
		repeatedFlag(&o.Segments, "segment", "expert: rejects' bad rate by `RULE`, as in \"income<1500 & housing=rent:0.4\"; repeatable"),
		parsedFlag(&o.RestRate, "rest-rate", "expert: the bad `RATE` of the rejects in no segment", func(text string) (*float64, error) {
			rate, err := option.ParseNumber(text)
			return &rate, err
		}),
		listFlag(&o.SelectionFeatures, "selection-features", "heckman, bivariate-probit: all the `FEATURES` of the financing equation"),
		numbersFlag(&o.ScoreEdges, "score-edges", "bound-collapse: the `EDGES` between the old score's bands"),
		numbersFlag(&o.OutsideRates, "outside-rates", "bound-collapse: bad `RATES` from another source, one for each band"),
		positiveFlag(&o.OutsideWeight, "outside-weight", "bound-collapse: the `SHARE` given to those rates (default 0.5)"),
		numberFlag(&o.Prior, "prior", "bound-collapse: the Dirichlet prior's `COUNT` (default 0)"),
	)
}
