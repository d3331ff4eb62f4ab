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
registry import backscored.csv --id app_id --add-columns
registry import bureau.csv --id app_id --not-financed --special=-9,-8 --missing age=999 --save-layout rejects`,
		flags: fileCommandFlags(&o, &file),
		run: func(c *call) error {
			return c.withFile(c.arg(0), &file, func() error {
				summary, err := c.portfolio.Import(c.ctx, c.by, file, o)
				if err != nil {
					return err
				}
				c.warn(summary.Warnings...)
				c.out.Show(summary, func() {
					printImport(c.out, summary, o.DryRun)
					printLayoutSaved(c.out, file, o.DryRun)
				})
				return nil
			})
		},
	}.build()
}

func printImport(out *display.Printer, s *registry.ImportSummary, dryRun bool) {
	verb := "Imported"
	if dryRun {
		verb = "A dry run: would import"
	}
	switch {
	case s.AddColumns:
		out.Line("%s %s for %d of the file's %s.", verb, plural.Of(len(s.Features), "column"), s.Added, plural.Of(s.Rows, "application"))
		printFeatures(out, s.Features)
		return
	case s.Bureau != "":
		out.Line("%s %d outcomes of rejects from %s. The file has %d good and %d bad.", verb, s.Added, s.Bureau, s.Good, s.Bad)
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

func printLayoutSaved(out *display.Printer, file registry.File, dryRun bool) {
	if file.SaveLayout != "" && !dryRun {
		out.Line("Next time, --layout %s reads such a file. `registry portfolio` shows what it holds.", file.SaveLayout)
	}
}

func printFeatures(out *display.Printer, features []registry.FeatureSummary) {
	grid := display.NewGrid("feature", "type", "missing")
	for _, f := range features {
		grid.Add(display.Text(f.Name), display.Text(f.Type), display.Int(f.Missing))
	}
	out.Main(grid)
}
