package pages

import (
	"fmt"
	"maps"
	"math"
	"slices"
)

// The tables in this file are of the fit behind a version, which for a child is an ancestor's.

func (m *modelView) CoefficientsTable() *table {
	t := newTable("Coefficients", "Term", "Estimate", "Standard error")
	if m.Fitted == nil {
		return t
	}
	t.Note = fmt.Sprintf("They predict good, on the %s scale. Standard errors: %s.", m.Definition.Link, m.Fitted.StdErrors)
	if m.Report == nil {
		t.Note += fmt.Sprintf(" They are those of %s, from which this version's points have since been changed.", m.Sample.Model)
	}
	for _, c := range m.Fitted.Coefficients {
		t.add(textCell(c.Term), numberCell(c.Estimate), numberCell(c.StdError))
	}
	return t
}

func (m *modelView) DiagnosticsTable() *table {
	t := newTable("Diagnostics", "Figure", "Value")
	if m.Fitted == nil {
		return t
	}
	t.Note = "The strategy's own figures."
	for _, name := range slices.Sorted(maps.Keys(m.Fitted.Diagnostics)) {
		t.add(textCell(words(name)), numberCell(m.Fitted.Diagnostics[name]))
	}
	add := func(name string, figure *float64, as func(float64) cell) {
		if figure != nil {
			t.add(textCell(name), as(*figure))
		}
	}
	metrics := m.Fitted.Metrics
	add("rejects' inferred bad rate", metrics.InferredBadRate, percentCell)
	add("known to inferred odds", metrics.OddsRatio, twoCell)
	add("Gini lost on the hold-out", metrics.GiniGap, threeCell)
	if control := metrics.Control; control != nil {
		t.add(textCell("loans in the control group"), countCell(control.Rows))
		t.add(textCell("Gini in the control group"), threeCell(control.Gini))
		t.add(textCell("Brier in the control group"), fourCell(control.Brier))
	}
	return t
}

func (m *modelView) BandsTable() *table {
	t := newTable("The strategy's bands", "Band", "Financed", "Bad", "Not financed")
	if m.Fitted == nil {
		return t
	}
	all := map[string]float64{}
	for _, band := range m.Fitted.Bands {
		maps.Copy(all, band.Figures)
	}
	names := slices.Sorted(maps.Keys(all))
	for _, name := range names {
		t.Header = append(t.Header, words(name))
	}
	for _, band := range m.Fitted.Bands {
		row := []cell{textCell(band.Band), countCell(band.Financed), countCell(band.Bad), countCell(band.NotFinanced)}
		for _, name := range names {
			figure, given := band.Figures[name]
			if !given {
				figure = math.NaN()
			}
			row = append(row, fourCell(figure))
		}
		t.add(row...)
	}
	return t
}

// CutoffTables is for a version that was fitted itself.
func (m *modelView) CutoffTables() []*table {
	sample := "training"
	if m.Report.Metrics.GiniGap != nil {
		sample = "holdout"
	}
	return cutoffTables(m.Report.Gains, sample, m.Economics)
}
