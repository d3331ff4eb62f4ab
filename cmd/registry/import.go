package main

import (
	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/registry"
)

func importCommand() *cli.Command {
	var file registry.File
	var o registry.ImportOptions
	return command{
		name: "import", args: "FILE", summary: "add past applications with their decisions and outcomes", writes: true,
		gcPercent: gcPercentWhenStreaming,
		about: `Reads CSV and its kin, xlsx, Parquet or JSON Lines, perhaps gzipped: all of the
file or none. Every column that no flag names is a feature. Without --decision, a
row with an outcome is financed and a row with a blank one is not. Importing the
same file again adds nothing.`,
		example: `registry import loans.csv --id app_id --date applied --outcome status --bad default
registry import rejects.csv --id app_id --not-financed
registry import matched.csv --id app_id --outcome elsewhere --bad 1 --bureau national
registry import backscored.csv --id app_id --add-columns`,
		flags: append([]cli.Flag{
			textFlag(&o.ID, "id", "the `COLUMN` of application ids (default derived from the file)"),
			textFlag(&o.Date, "date", "the `COLUMN` of application dates (default --at)"),
			textFlag(&o.Weight, "weight", "the `COLUMN` of sample weights, or one number for every row"),
			textFlag(&o.Outcome, "outcome", "the `COLUMN` of outcomes"),
			listFlag(&o.Bad, "bad", "the outcome `VALUES` that are bad"),
			listFlag(&o.Good, "good", "the outcome `VALUES` that are good, so that any other is refused (default all but --bad)"),
			listFlag(&o.Open, "open", "the outcome `VALUES` of loans that were financed and have no result yet"),
			textFlag(&o.OutcomeDate, "outcome-date", "the `COLUMN` of dates on which loans went bad"),
			textFlag(&o.Decision, "decision", "the `COLUMN` of financing decisions"),
			listFlag(&o.Financed, "financed", "the decision `VALUES` that mean financed"),
			listFlag(&o.NotTakenUp, "not-taken-up", "the decision `VALUES` that mean approved but not taken up"),
			listFlag(&o.PolicyDeclined, "policy-declined", "the decision `VALUES` that mean declined by a rule, which stay out of inference"),
			switchFlag(&o.NotFinanced, "not-financed", "the whole file is rejects"),
			switchFlag(&o.AllPolicyDeclined, "all-policy-declined", "the whole file was declined by a rule"),
			textFlag(&o.Bureau, "bureau", "the file holds outcomes from this `SOURCE` for rejects already imported"),
			switchFlag(&o.AddColumns, "add-columns", "the file holds further features for applications on record"),
			switchFlag(&o.SkipUnknown, "skip-unknown", "with --add-columns, pass over ids that are not on record"),
			listFlag(&o.Drop, "drop", "the `COLUMNS` to leave out; NAME#2 is the second of two with one name"),
			listFlag(&o.Categorical, "categorical", "the `COLUMNS` to read as categories"),
			columnListFlag(&o.Special, &o.SpecialByColumn, "special",
				"the `CODES` that are not quantities, as in --special=-9,-8, or in one column, as in --special arrears=0", parseNumber),
			columnListFlag(&o.Missing, &o.MissingByColumn, "missing",
				"the `WORDS` that mean no value, as in --missing Exempt, or in one column, as in --missing age=999",
				func(word string) (string, error) { return word, nil }),
			switchFlag(&o.DryRun, "dry-run", "check and summarise, and store nothing"),
		}, fileFlags(&file)...),
		run: func(c *call) error {
			return c.withFile(c.arg(0), &file, func() error {
				summary, err := c.portfolio.Import(c.ctx, c.by, file, o)
				if err != nil {
					return err
				}
				c.warn(summary.Warnings...)
				c.out.Show(summary, func() { printImport(c.out, summary, o) })
				return nil
			})
		},
	}.build()
}

func printImport(out *display.Printer, s *registry.ImportSummary, o registry.ImportOptions) {
	verb := "Imported"
	if o.DryRun {
		verb = "A dry run: would import"
	}
	switch {
	case o.AddColumns:
		out.Line("%s %s for %d of the file's %s.", verb, plural.Of(len(s.Features), "column"), s.Added, plural.Of(s.Rows, "application"))
		printFeatures(out, s.Features)
		return
	case o.Bureau != "":
		out.Line("%s %d outcomes of rejects from %s. The file has %d good and %d bad.", verb, s.Added, o.Bureau, s.Good, s.Bad)
		return
	case s.Added == s.Rows:
		out.Line("%s %s.", verb, plural.Of(s.Rows, "application"))
	default:
		out.Line("%s %d of %s; the rest were on record already.", verb, s.Added, plural.Of(s.Rows, "application"))
	}
	out.Line("  financed      %d (%d good, %d bad)", s.Financed, s.Good, s.Bad)
	if s.PolicyDeclined+s.NotTakenUp > 0 {
		out.Line("  not financed  %d (%d declined by policy, %d not taken up)", s.NotFinanced, s.PolicyDeclined, s.NotTakenUp)
	} else {
		out.Line("  not financed  %d", s.NotFinanced)
	}
	printFeatures(out, s.Features)
}

func printFeatures(out *display.Printer, features []registry.FeatureSummary) {
	grid := display.NewGrid("feature", "type", "missing")
	for _, f := range features {
		grid.Add(display.Text(f.Name), display.Text(f.Type), display.Int(f.Missing))
	}
	out.Main(grid)
}
