package main

import (
	"cmp"
	"io"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

func modelExport() command {
	var form, path string
	return command{
		name: "export", args: "MODEL", summary: "write a card as JSON, a points table, PMML or a SQL expression",
		about: `The JSON and the points table, as CSV or a workbook, hold the whole card, and importing
any gives the same digest. PMML is for decision engines. The SQL computes the score, or with
sql-reasons the reasons, from columns named as the card's inputs.`,
		example: "registry model export pd@3 --as sql\nregistry model export pd@3 --output pd.pmml",
		flags: []cli.Flag{
			textFlag(&form, "as", "the `FORM`: json, csv, xlsx, pmml, sql or sql-reasons (default that of --format or --output, "+
				"or else json)"),
			outputFlag(&path, "output", "the `FILE` to write (default standard output)"),
		},
		run: func(c *call) error {
			form, err := exportForm(form, c.cli.String("format"), path)
			if err != nil {
				return err
			}
			return c.writeTo(path, func(w io.Writer) error { return c.portfolio.ExportModel(c.ctx, c.arg(0), form, w) })
		},
	}
}

// exportForm chooses a form from --as, --format or the file's extension. It never writes text under a workbook's name.
func exportForm(as, format, path string) (string, error) {
	if isWorkbookName(path) {
		if as != "" && as != "xlsx" {
			return "", fault.Invalid("--as %.40s is text, which a spreadsheet would not open as a workbook; leave --as off, "+
				"or change the file's name", as)
		}
		return "xlsx", checkWorkbookName(path)
	}
	for _, hint := range []string{format, extensionOf(path)} {
		if as == "" && slices.Contains([]string{"json", "csv", "pmml", "sql"}, hint) {
			as = hint
		}
	}
	return cmp.Or(as, "json"), nil
}

// modelImporter holds the flags of `model import`.
type modelImporter struct {
	file     registry.File
	scaling  scorecard.Scaling
	card     registry.CardOptions
	external registry.ExternalModel
}

func modelImport() command {
	var m modelImporter
	return command{
		name: "import", args: "NAME [FILE]", writes: true,
		summary: "register a card from a points table, PMML or JSON, or an outside model",
		about: `A points table has the columns feature, bin and points, as typed in a spreadsheet.
The scaling ties its points to odds, and so sets p_bad and the default cut-off.
For a card that you exported and edited, give --parent.

With --external the model runs elsewhere, and each application brings its p_bad.
FILE is then the model's own file, of which only the digest is kept.`,
		example: "registry model import incumbent points.xlsx --base-score 660 --base-odds 20 --pdo 40\n" +
			"registry model import pd edited.csv --parent pd@3\n" +
			"registry model import trees model.pkl --external trees_p_bad --reasons trees_reasons",
		flags: slices.Concat(scalingFlags(&m.scaling), []cli.Flag{
			textFlag(&m.card.Parent, "parent", "the `MODEL` that the card is an edit of, whose sample and analysis it keeps"),
			textFlag(&m.card.HigherIs, "higher-is", "what more points mean in the file: `safer` or riskier (default safer)"),
			textFlag(&m.card.Closed, "closed", "the `END` that ranges such as 25 - 35 and 35 - 50 include: left or right"),
			listFlag(&m.card.Special, "special",
				"the `CODES` that a row labelled Special stands for, as -9,-8 or FEATURE=-9 (default the history's)"),
			listFlag(&m.card.Columns, "columns",
				"the table's `COLUMNS` where their names are unusual, as in feature=Var,bin=Band,points=Final"),
		}, inCategory("An outside model",
			textFlag(&m.external.PBad, "external", "the `COLUMN` in which applications bring its p_bad"),
			textFlag(&m.external.Reasons, "reasons", "the `COLUMN` of its own reasons, separated by | or ;"),
			textFlag(&m.external.Digest, "digest", "the `SHA-256` of its file, in place of FILE"),
		), fileFlags(&m.file)),
		run: func(c *call) error {
			if err := m.checkUsage(c); err != nil {
				return err
			}
			if c.arg(1) == "" {
				return m.register(c)
			}
			return c.withFile(c.arg(1), &m.file, func() error { return m.register(c) })
		},
	}
}

func (m *modelImporter) checkUsage(c *call) error {
	if !c.cli.IsSet("external") && c.arg(1) == "" {
		return fault.Invalid("FILE is missing; for example: registry model import incumbent points.csv")
	}
	for _, flag := range []string{"reasons", "digest"} {
		if c.cli.IsSet(flag) && !c.cli.IsSet("external") {
			return fault.Invalid("--%s describes an outside model; add --external, or leave it out", flag)
		}
	}
	for _, flag := range []string{"higher-is", "closed", "special", "columns", "parent"} {
		if c.cli.IsSet(flag) && c.cli.IsSet("external") {
			return fault.Invalid("--%s describes a card's file, so it cannot go with --external", flag)
		}
	}
	return nil
}

func (m *modelImporter) register(c *call) error {
	v, warnings, err := m.callRegistry(c)
	if err == nil {
		c.warn(warnings...)
	}
	return c.showVersion(v, err)
}

func (m *modelImporter) callRegistry(c *call) (registry.Version, []string, error) {
	if c.cli.IsSet("external") {
		m.external.File, m.external.Scaling = m.file, m.scaling
		return c.portfolio.ImportExternal(c.ctx, c.by, c.arg(0), m.external)
	}
	ifSet := func(flag string, value *float64) *float64 {
		if c.cli.IsSet(flag) {
			return value
		}
		return nil
	}
	m.card.BaseScore = ifSet("base-score", &m.scaling.Score)
	m.card.BaseOdds = ifSet("base-odds", &m.scaling.Odds)
	m.card.PDO = ifSet("pdo", &m.scaling.PDO)
	return c.portfolio.ImportCard(c.ctx, c.by, c.arg(0), m.file, m.card)
}
