package main

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

func modelShow() command {
	var given registry.CardEconomics
	return command{
		name: "show", args: "MODEL", summary: "print a version's sample, points, analysis, cut-offs and history",
		example: "registry model show pd@champion\nregistry model show pd@3 --gain 1 --loss 8",
		flags: []cli.Flag{
			positiveFlag(&given.Gain, "gain", "the `PROFIT` on a good loan, for the cut-offs (default the live rollout's, or 1)"),
			positiveFlag(&given.Loss, "loss", "the `LOSS` on a bad loan (default the live rollout's, or 5)"),
		},
		run: func(c *call) error {
			m, err := c.portfolio.Model(c.ctx, c.arg(0))
			if err != nil {
				return err
			}
			economics, err := c.portfolio.Economics(c.ctx, m.Label())
			if err != nil {
				return err
			}
			if given != (registry.CardEconomics{}) {
				economics = registry.CardEconomics{Gain: cmp.Or(given.Gain, economics.Gain), Loss: cmp.Or(given.Loss, economics.Loss)}
			}
			c.out.Show(m, func() { printModel(c.out, m, economics) })
			return nil
		},
	}
}

func printModel(out *display.Printer, m *registry.ModelDetail, economics registry.CardEconomics) {
	def := m.Card.Definition()
	out.Line("%s (%s, %s)", m.Label(), m.Strategy, m.Status)
	out.Line("Made by %s on %s in run %d. Digest %s.", m.Actor, display.Date(m.At), m.Run, m.Digest)
	printOrigin(out, m)
	if m.Report != nil && m.Report.Unfit != "" {
		out.Line("Unfit for use: %s.", m.Report.Unfit)
	}
	if m.Assumption != "" {
		out.Line("Assumption: %s", m.Assumption)
	}
	out.Line("Scale: %g points at odds of %g to 1, and %g more to double them. Higher is safer.", def.Scaling.Score, def.Scaling.Odds,
		def.Scaling.PDO)
	if len(m.Aliases)+len(m.Tags)+len(m.Live) > 0 {
		out.Line("Aliases: %s. Tags: %s. Live in: %s.", orNone(m.Aliases), orNone(m.Tags), orNone(rolesOf(m.Version)))
	}
	if def.External != nil {
		out.Main(externalGrid(def))
	} else {
		out.Main(pointsGrid(def, m.Summary))
	}
	if m.Report != nil {
		printReport(out, m, economics)
	}
	history := display.NewGrid("at", "actor", "what", "text", "reason")
	for _, mark := range m.Marks {
		history.Add(display.Time(mark.At), display.Text(mark.Actor), display.Text(mark.Kind), display.Text(mark.Text),
			display.Text(mark.Reason))
	}
	out.Aside("History", history)
}

// printOrigin says what a version was made from.
func printOrigin(out *display.Printer, m *registry.ModelDetail) {
	switch {
	case m.Recalibration != nil:
		out.Line("%s", m.Recalibration)
	case m.Parent != "":
		out.Line("It is an edit of %s.", m.Parent)
	}
	loans := "on record at its import, some of which it may have learnt from"
	if m.Sample != nil {
		loans = "on which its parent was tested"
		out.Line("Developed on %s.", m.Sample)
		out.Line("Bad means: %s.", m.Sample.BadDefinition)
	}
	if h := m.History; h != nil {
		out.Line("On the %d loans %s: Gini %.4f (%.4f to %.4f), and %s went bad against %s predicted.",
			h.Rows, loans, h.Gini, h.GiniLow, h.GiniHigh, display.Percent(h.BadRate), display.Percent(h.Predicted))
	}
}

// rolesOf lists a version's rollouts with its role in each.
func rolesOf(v registry.Version) (roles []string) {
	for _, rollout := range v.Live {
		roles = append(roles, rollout+" ("+v.Roles[rollout]+")")
	}
	return roles
}

func orNone(items []string) string { return cmp.Or(display.List(items).String(), "none") }

// pointsGrid is the points table, with the characteristic analysis beside it
// where the version has one.
func pointsGrid(def scorecard.Definition, summary *fitting.Summary) *display.Grid {
	analysis := map[string][]fitting.BinStats{}
	header := []string{"feature", "bin", "points"}
	if summary != nil && len(summary.Characteristics) > 0 {
		header = append(header, "good", "bad", "bad_rate", "woe", "iv")
		for _, c := range summary.Characteristics {
			analysis[c.Feature] = c.Bins
		}
	}
	grid := display.NewGrid(append(header, "note")...)
	add := func(feature, bin, note string, cells ...display.Cell) {
		row := append([]display.Cell{display.Text(feature), display.Text(bin)}, cells...)
		grid.Add(append(append(row, make([]display.Cell, len(header)-len(row))...), display.Text(note))...)
	}
	add("(base)", "", "", display.Points(def.Base))
	for _, f := range def.Features {
		for i, bin := range f.Bins {
			var s fitting.BinStats
			if stats := analysis[f.Name]; len(stats) == len(f.Bins) {
				s = stats[i]
			}
			cells := []display.Cell{display.Points(bin.Points)}
			if s.Rows > 0 {
				cells = append(cells, display.Whole(s.Good), display.Whole(s.Bad), display.Maybe(s.BadRate, display.Percent),
					display.Three(s.WoE), display.Three(s.IV))
			}
			add(f.Name, bin.Label(), binNote(def, f, i, s.RestsOn), cells...)
		}
		if f.Slope != 0 {
			add(f.Name, "per unit above "+display.Digits(f.Center).String(), "", display.Digits(f.Slope))
		}
		for _, product := range f.Products {
			add(f.Name, "times "+product.With+", both centred", "", display.Digits(product.Points))
		}
	}
	return grid
}

// binNote says where a bin's points come from, unless from loans, and whether it is flagged.
// It also gives the bin's wording or, on the first bin, the feature's wording and formula.
func binNote(def scorecard.Definition, f scorecard.Feature, i int, restsOn fitting.Support) string {
	var notes []string
	switch restsOn {
	case fitting.OnInference:
		notes = append(notes, "rests on inference")
	case fitting.OnRule:
		notes = append(notes, "set by a rule")
	}
	if def.Flags(f.Bins[i]) {
		notes = append(notes, "flagged when met")
	}
	if i == 0 && f.Formula != "" {
		notes = append(notes, "derived as "+f.Formula)
	}
	if i == 0 && f.Reason != "" {
		notes = append(notes, "reason: "+f.Reason)
	}
	if f.Bins[i].Reason != "" {
		notes = append(notes, "this bin's reason: "+f.Bins[i].Reason)
	}
	return strings.Join(notes, "; ")
}

// externalGrid describes an outside model, which has no points to show.
func externalGrid(def scorecard.Definition) *display.Grid {
	grid := display.NewGrid("p_bad_column", "reasons_column", "file_digest")
	grid.Add(display.Text(def.Features[0].Name), display.Text(def.External.Reasons), display.Text(def.External.Digest))
	return grid
}

func printReport(out *display.Printer, m *registry.ModelDetail, economics registry.CardEconomics) {
	report, metrics := m.Report, m.Report.Metrics
	out.Line("On %d %s: Gini %.4f, KS %.4f, Brier %.4f, log score %.4f. Gini in training %.4f.",
		metrics.Rows, metrics.Covers, metrics.Gini, metrics.KS, metrics.Brier, metrics.LogScore, metrics.TrainGini)
	if control := metrics.Control; control != nil {
		out.Line("On %d of them in the control group: Gini %.4f, Brier %.4f.", control.Rows, control.Gini, control.Brier)
	}
	out.Line("Data: %d applications through event %d, digest %s, seed %d.",
		m.Origin.Sample.Rows, m.Origin.Sample.Event, display.Digest(m.Origin.DataDigest), m.Origin.Seed)
	printExclusions(out, m.Origin.Sample.LeftOut)

	values := display.NewGrid("feature", "iv", "trend")
	for _, c := range m.Summary.Characteristics {
		values.Add(display.Text(c.Feature), display.Three(c.IV), display.Text(c.Trend))
	}
	out.Aside("Information value", values)
	printLeftOut(out, "Left out", m.Summary)

	coefficients := display.NewGrid("term", "estimate", "std_error")
	for _, c := range report.Coefficients {
		coefficients.Add(display.Text(c.Term), display.Digits(c.Estimate), display.Digits(c.StdError))
	}
	out.Aside("Coefficients, for good (standard errors: "+report.StdErrors+")", coefficients)

	diagnostics := display.NewGrid("figure", "value")
	for _, name := range slices.Sorted(maps.Keys(report.Diagnostics)) {
		diagnostics.Add(display.Text(name), display.Digits(report.Diagnostics[name]))
	}
	out.Aside("Diagnostics", diagnostics)
	out.Aside("Bands", bandsGrid(report.Bands))

	printCutoffs(out, report.Gains, economics)
	out.Break()
	for _, warning := range slices.Concat(m.Summary.Warnings, report.Warnings) {
		out.Line("Warning: %s", warning)
	}
}

func printCutoffs(out *display.Printer, gains []fitting.Gain, economics registry.CardEconomics) {
	header := []string{"cutoff", "p_bad", "approval_rate", "bad_rate", "goods_kept", "bads_avoided"}
	withRejects := len(gains) > 0 && gains[0].ExpectedBadRate != nil
	if withRejects {
		header = append(header, "expected_bad_rate", "profit")
		for _, worse := range gains[0].WorseCases() {
			header = append(header, fmt.Sprintf("bad_x%g", worse.Odds), fmt.Sprintf("profit_x%g", worse.Odds))
		}
	}
	grid := display.NewGrid(header...)
	for _, g := range gains {
		row := []display.Cell{
			display.Points(g.Cutoff), display.Four(g.PBad), display.Percent(g.ApprovalRate), display.Percent(g.BadRate),
			display.Percent(g.GoodsKept), display.Percent(g.BadsAvoided),
		}
		addOutcome := func(badRate float64) {
			row = append(row, display.Percent(badRate), display.Three(g.Profit(badRate, economics.Gain, economics.Loss)))
		}
		if withRejects {
			addOutcome(*g.ExpectedBadRate)
		}
		for _, worse := range g.WorseCases() {
			addOutcome(worse.BadRate)
		}
		grid.Add(row...)
	}
	out.Aside("Gains from approving each score and above", grid)
	if withRejects {
		out.Line("Profit is for each applicant, at %s.", economics)
	}
	if withRejects && len(gains[0].WorseCases()) > 0 {
		out.Line("bad_rate covers the financed alone. The columns after bads_avoided count the approved rejects too; " +
			"x2 doubles their odds of bad.")
	}
}

func bandsGrid(bands []fitting.Band) *display.Grid {
	all := map[string]float64{}
	for _, band := range bands {
		maps.Copy(all, band.Figures)
	}
	names := slices.Sorted(maps.Keys(all))
	grid := display.NewGrid(append([]string{"band", "financed", "bad", "not_financed"}, names...)...)
	for _, band := range bands {
		row := []display.Cell{display.Text(band.Band), display.Whole(band.Financed), display.Whole(band.Bad),
			display.Whole(band.NotFinanced)}
		for _, name := range names {
			if figure, given := band.Figures[name]; given {
				row = append(row, display.Four(figure))
			} else {
				row = append(row, display.Maybe(nil, display.Four))
			}
		}
		grid.Add(row...)
	}
	return grid
}
