package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/evaluation"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/registry"
)

func modelEvaluate() command {
	var o registry.EvaluateOptions
	return command{
		name: "evaluate", args: "MODEL...", summary: "measure versions on the same loans, and compare each with the first", writes: true,
		gcPercent: gcPercentWithColumns,
		about: `Gives each version's Gini with its interval, its calibration by score band and its
profit by cut-off. Only financed loans with a final outcome are measured. A version
flatters itself on loans that it learnt from, so give --held-out or choose later ones.
It keeps to the versions' own condition and first date, unless you give others.
The result is stored as a run, and shown in each version's page and report.`,
		example: `registry model evaluate incumbent pd@3 --held-out
registry model evaluate incumbent pd@3 --from 2024-07
registry model evaluate pd@3 --where "housing=rent" --by quarter`,
		flags: slices.Concat(periodFlags(&o.Period, "applications"), []cli.Flag{
			sampleFlag(&o.Where),
			switchFlag(&o.HeldOut, "held-out", "use only the applications that none of the versions learnt from"),
			textFlag(&o.By, "by", "also measure each segment of a `FEATURE`, or each month, quarter or year"),
			positiveFlag(&o.Gain, "gain", "the `PROFIT` on a good loan (default 1)"),
			positiveFlag(&o.Loss, "loss", "the `LOSS` on a bad loan (default 5)"),
			textFlag(&o.Amount, "amount", "the `FEATURE` by which gain and loss are multiplied (default none)"),
		}),
		run: func(c *call) error {
			// Flags take their lists with commas, so users write this one that way too.
			models := strings.Split(strings.Join(c.args, ","), ",")
			e, err := c.portfolio.Evaluate(c.ctx, c.by, models, o)
			if err != nil {
				return err
			}
			showEvaluation(c, e)
			return nil
		},
	}
}

// sampleFlag is --where for a command that starts from a card's own sample.
func sampleFlag(condition *string) cli.Flag {
	return textFlag(condition, "where", `use only the applications that meet a `+"`CONDITION`"+`, or "all" (default the card's own)`)
}

func showEvaluation(c *call, e *registry.Evaluation) {
	c.warn(e.Warnings...)
	c.out.Show(e.Models, func() { printEvaluation(c.out, e) })
}

func printEvaluation(out *display.Printer, e *registry.Evaluation) {
	first := e.Models[0]
	out.Line("Run %d measured %s%s, of which %d went bad.", e.Run, plural.Of(first.Rows, "financed loan"), e.Options.Scope(), first.Bad)
	out.Line("Bad means: %s.", e.BadDefinition)
	if e.Sample.LeftOut != (registry.Exclusions{}) {
		out.Line("Left out: %s.", e.Sample.LeftOut)
	}
	header := []string{"model", "rows", "gini", "gini_low", "gini_high", "ks", "brier", "log_score", "bad_rate", "predicted_bad_rate",
		"profit"}
	differenceHeader := []string{"model", "gini", "brier", "log_score", "profit"}
	if e.Options.By != "" {
		header, differenceHeader = append([]string{"segment"}, header...), append([]string{"segment"}, differenceHeader...)
	}
	figures, differences := display.NewGrid(header...), display.NewGrid(differenceHeader...)
	add := func(segment, model string, f evaluation.Figures) {
		label := []display.Cell{display.Text(model)}
		if e.Options.By != "" {
			label = []display.Cell{display.Text(segment), display.Text(model)}
		}
		figures.Add(slices.Concat(label,
			[]display.Cell{display.Int(f.Rows), display.Maybe(f.Gini, display.Four), display.Maybe(f.GiniLow, display.Four),
				display.Maybe(f.GiniHigh, display.Four), display.Maybe(f.KS, display.Four), display.Four(f.Brier), display.Four(f.LogScore),
				display.Percent(f.BadRate), display.Percent(f.Predicted), display.Four(f.Profit)})...)
		if d := f.Difference; d != nil {
			differences.Add(append(label, intervalCell(d.Gini), intervalCell(&d.Brier), intervalCell(&d.LogScore),
				intervalCell(&d.Profit))...)
		}
	}
	for _, m := range e.Models {
		add("(all)", m.Model, m.Figures)
	}
	for i, segment := range first.Segments {
		for _, m := range e.Models {
			add(segment.Segment, m.Model, m.Segments[i].Figures)
		}
	}
	out.Main(figures)
	out.Line("Profit is per loan, approving where p_bad is below the break-even of a gain of %g against a loss of %g.", e.Options.Gain,
		e.Options.Loss)
	out.Line("Rejects have no outcome, so no figure says which version is right about them.")
	out.Aside("Difference from "+first.Model+" on the same loans, with 95% intervals (lower is better for brier and log_score)",
		differences)
	printFromChampion(out, e)
	for _, m := range e.Models {
		out.Aside("Calibration of "+m.Model, calibrationGrid(m.Bands))
		out.Aside("Profit of "+m.Model+" from approving each score and above", cutoffsGrid(m.Cutoffs))
	}
}

// printFromChampion prints nothing where the champion came first, since the differences are then from it already.
func printFromChampion(out *display.Printer, e *registry.Evaluation) {
	if e.Champion == nil || e.Champion.Model == e.Models[0].Model {
		return
	}
	grid := display.NewGrid("model", "gini", "brier", "log_score", "profit")
	for _, m := range e.Models {
		if d := m.FromChampion; d != nil {
			grid.Add(display.Text(m.Model), intervalCell(d.Gini), intervalCell(&d.Brier), intervalCell(&d.LogScore),
				intervalCell(&d.Profit))
		}
	}
	out.Aside("Difference from the champion, "+e.Champion.String(), grid)
}

func intervalCell(i *evaluation.Interval) display.Cell {
	if i == nil {
		return display.Text("-")
	}
	return display.Text(fmt.Sprintf("%+.4f (%+.4f to %+.4f)", i.Estimate, i.Low, i.High))
}

func calibrationGrid(bands []evaluation.Band) *display.Grid {
	grid := display.NewGrid("min_score", "max_score", "rows", "bad_rate", "low", "high", "predicted")
	for _, b := range bands {
		grid.Add(display.Points(b.MinScore), display.Points(b.MaxScore), display.Int(b.Rows), display.Percent(b.BadRate),
			display.Percent(b.BadRateLow), display.Percent(b.BadRateHigh), display.Percent(b.Predicted))
	}
	return grid
}

func cutoffsGrid(cutoffs []evaluation.Cutoff) *display.Grid {
	grid := display.NewGrid("cutoff", "p_bad", "approval_rate", "loans_kept", "bad_rate", "profit")
	for _, c := range cutoffs {
		grid.Add(display.Points(c.Score), display.Four(c.PBad), display.Percent(c.ApprovalRate), display.Percent(c.LoansKept),
			display.Percent(c.BadRate), display.Four(c.Profit))
	}
	return grid
}
