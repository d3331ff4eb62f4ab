package pages

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/cmd/registry/internal/plots"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// A stage is one part of a validation pack: a section of the report, and a sheet of the workbook.
type stage struct {
	Name   string
	Tables []*table
	// Chart may be nil. Only the report draws it.
	Chart chart.Chart
}

// pack lays out a version's validation.
type pack struct {
	model *modelView
	*registry.Validation
}

// loadPack is [loadModel] with the validation pack, which reads every application.
func loadPack(ctx context.Context, p *registry.Portfolio, name string) (*modelView, error) {
	m, err := loadModel(ctx, p, name)
	if err != nil {
		return nil, err
	}
	validation, err := p.Validation(ctx, m.Label())
	if err != nil {
		return nil, err
	}
	m.Warnings = slices.Concat(validation.Warnings, m.Warnings)
	m.Stages = pack{m, validation}.stages()
	return m, nil
}

// stages is in the order in which a validator reads. It leaves out a table without rows, and a stage without tables.
func (p pack) stages() []stage {
	stages := []stage{
		{Name: "Samples", Tables: []*table{p.definitionTable(), p.samplesTable(), p.exclusionsTable(), p.monthsTable()}},
		{Name: "Candidates", Tables: []*table{p.candidatesTable()}},
		{Name: "Bins", Tables: []*table{p.featuresTable(), p.binsTable()}},
		{Name: "Coefficients", Tables: []*table{p.model.CoefficientsTable(), p.model.DiagnosticsTable(), p.model.BandsTable(),
			p.correlationsTable()}},
		{Name: "Performance", Tables: []*table{p.performanceTable(), p.calibrationTable()}, Chart: p.calibrationChart()},
		{Name: "Stability", Tables: []*table{p.stabilityTable()}},
		{Name: "Cut-offs", Tables: cutoffTables(p.Cutoffs, string(p.TestedOn), p.Economics), Chart: plots.CutoffBadRates(p.Cutoffs)},
		{Name: "Swap sets", Tables: p.swapTables()},
	}
	for i := range stages {
		stages[i].Tables = slices.DeleteFunc(stages[i].Tables, func(t *table) bool { return len(t.Rows) == 0 })
	}
	return slices.DeleteFunc(stages, func(s stage) bool { return len(s.Tables) == 0 })
}

func (p pack) definitionTable() *table {
	t := newTable("The development sample", "Item", "Definition")
	sample := p.model.Sample
	if sample == nil {
		t.add(textCell("Applicants"),
			textCell("The card was made elsewhere, so its sample is unknown. It is measured on the history on record."))
		return t
	}
	t.add(textCell("Applicants"), textCell(sample.String()))
	t.add(textCell("Bad means"), textCell(sample.BadDefinition))
	t.add(textCell("Drawn for"),
		textCell(fmt.Sprintf("%s, from the record through event %d, as of %s", sample.Model, sample.Event, dateCell(sample.AsOf))))
	for _, source := range sample.Sources {
		t.add(textCell("From the "+source.Kind), textCell(source.Name))
	}
	return t
}

func (p pack) samplesTable() *table {
	t := newTable("Samples", slices.Concat([]string{"Sample", "First", "Last"}, volumeHeader)...)
	t.Note = "Counts are of rows, and rates use the sample weights."
	for _, s := range p.Samples {
		t.add(slices.Concat([]cell{textCell(s.Sample), dateCell(s.First), dateCell(s.Last)}, volumeCells(s.Volume))...)
		if s.Sample == registry.PartLater {
			t.Note += " The later sample is those who meet the card's condition and whom its fit did not read."
		}
	}
	return t
}

func (p pack) exclusionsTable() *table {
	t := newTable("Exclusions", "Applications of the period", "Rows")
	sample := p.model.Sample
	if sample == nil || p.model.Summary == nil {
		return t
	}
	used := 0
	for _, n := range []fitting.Counts{p.model.Summary.Training, p.model.Summary.Holdout} {
		used += n.Good + n.Bad + n.NotFinanced
	}
	out := sample.LeftOut
	for _, row := range []struct {
		why  string
		rows int
	}{
		{"Declined by policy", out.PolicyDeclined}, {"Not taken up", out.NotTakenUp}, {"Too young", out.TooYoung},
		{"In months with overdue reports", out.HeldBack}, {"Financed, without an outcome", out.Unreported},
		{"Erased before the fit", out.Erased},
		{"Outside the condition", sample.Rows - used}, {"Used, in training or the hold-out", used},
	} {
		t.add(textCell(row.why), countCell(row.rows))
	}
	return t
}

// monthsTable is empty where no sample spans more than a month.
func (p pack) monthsTable() *table {
	t := newTable("Samples by month", slices.Concat([]string{"Sample", "Month"}, volumeHeader)...)
	if !slices.ContainsFunc(p.Samples, func(s registry.ValidationSample) bool { return len(s.Months) > 1 }) {
		return t
	}
	for _, s := range p.Samples {
		for _, m := range s.Months {
			t.add(slices.Concat([]cell{textCell(s.Sample), textCell(m.Month)}, volumeCells(m.Volume))...)
		}
	}
	return t
}

func (p pack) candidatesTable() *table {
	t := newTable("Candidates", "Column", "Fate", "Information value", "Missing", "Why")
	t.Note = "Information value is on up to 20 fine bins of the training rows, so it is above that of a card's own bins."
	for _, c := range p.Candidates {
		fate := "dropped"
		if c.Kept {
			fate = "kept"
		}
		t.add(textCell(c.Feature), textCell(fate), maybe(c.IV, threeCell), maybe(c.Missing, percentCell), textCell(c.Reason))
	}
	return t
}

func (p pack) featuresTable() *table {
	def := p.model.Definition
	t := newTable("Features", "Feature", "Information value", "Average points", "Derived as", "Further points", "Reason given")
	t.Note = fmt.Sprintf("A score is %s base points plus each feature's, and higher is safer. "+
		"%g points means odds of %g good to 1 bad, and %g more double them. The link is %s.",
		display.Points(def.Base), def.Scaling.Score, def.Scaling.Odds, def.Scaling.PDO, def.Link)
	if def.External != nil {
		return t
	}
	for i, f := range def.Features {
		var iv *float64
		if i < len(p.Features) {
			iv = p.Features[i].IV
		}
		var further []string
		if f.Slope != 0 {
			further = append(further, fmt.Sprintf("%g for each unit above %g", f.Slope, f.Center))
		}
		for _, product := range f.Products {
			further = append(further, fmt.Sprintf("%g times %s, both centred", product.Points, product.With))
		}
		t.add(textCell(f.Name), maybe(iv, threeCell), twoCell(f.Average), textCell(f.Formula), listCell(further),
			textCell(f.Wording(scorecard.Bin{})))
	}
	return t
}

func (p pack) binsTable() *table {
	t := newTable("Bins", "Feature", "Bin", "Points", "Known good", "Known bad", "Not financed", "Inferred good", "Inferred bad",
		"Known bad rate", "With inferred", "WoE", "Notes")
	if len(p.Samples) == 0 {
		return p.pointsTable()
	}
	t.Note = fmt.Sprintf("On the %s sample, as sums of sample weights. Inferred counts are the labels that the strategy gave the rejects.",
		p.Samples[0].Sample)
	if p.model.Definition.External == nil {
		p.addBasePoints(t)
	}
	for i, f := range p.model.Definition.Features {
		for j, bin := range f.Bins {
			b := p.Features[i].Bins[j]
			points := pointsCell(bin.Points)
			if p.model.Definition.External != nil {
				points = maybe(nil, twoCell) // its bins are only bands of its probability
			}
			t.add(textCell(f.Name), textCell(bin.Label()), points, countCell(b.Good), countCell(b.Bad), countCell(b.NotFinanced),
				countCell(b.InferredGood), countCell(b.InferredBad), maybe(b.BadRate, percentCell), maybe(b.OverallBadRate, percentCell),
				maybe(b.WoE, threeCell), listCell(p.binNotes(bin, b.RestsOn)))
		}
	}
	return t
}

// addBasePoints takes a table whose third column is the points.
func (p pack) addBasePoints(t *table) {
	row := make([]cell, len(t.Header))
	row[0] = textCell("Base points")
	row[2] = pointsCell(p.model.Definition.Base)
	t.add(row...)
}

// pointsTable stands in for [pack.binsTable] where there is no applicant to count.
func (p pack) pointsTable() *table {
	t := newTable("Bins", "Feature", "Bin", "Points", "Notes")
	if p.model.Definition.External != nil {
		return t
	}
	p.addBasePoints(t)
	for _, f := range p.model.Definition.Features {
		for _, bin := range f.Bins {
			t.add(textCell(f.Name), textCell(bin.Label()), pointsCell(bin.Points), listCell(p.binNotes(bin, "")))
		}
	}
	return t
}

// pointsCell shows every decimal that a card's author gave.
func pointsCell(points float64) cell {
	if math.Round(100*points)/100 == points {
		return twoCell(points)
	}
	return numberCell(points)
}

func (p pack) binNotes(bin scorecard.Bin, restsOn fitting.Support) (notes []string) {
	if restsOn != "" && restsOn != fitting.OnLoans {
		notes = append(notes, "rests on "+string(restsOn))
	}
	if p.model.Definition.Flags(bin) {
		notes = append(notes, "flagged")
	}
	if bin.Reason != "" {
		notes = append(notes, "reason given: "+bin.Reason)
	}
	return notes
}

func (p pack) correlationsTable() *table {
	t := newTable("Correlations", "Feature")
	t.Note = "Between the features' points, by weight, over the applicants of the first sample."
	if len(p.Correlations) < 2 {
		return t
	}
	for i, correlations := range p.Correlations {
		t.Header = append(t.Header, strconv.Itoa(i+1))
		row := []cell{textCell(fmt.Sprintf("%d. %s", i+1, p.Features[i].Feature))}
		for _, r := range correlations {
			row = append(row, maybe(r, twoCell))
		}
		t.add(row...)
	}
	return t
}
