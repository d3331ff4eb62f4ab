package pages

import (
	"cmp"
	"slices"

	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/cmd/registry/internal/plots"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/registry"
)

type profileView struct {
	form
	// Profile is nil where the form has a problem. Its features are ranked by information value.
	*registry.Profile
}

// mostPlotted keeps the page of a portfolio with hundreds of columns light.
const mostPlotted = 40

func profilePage(v *visit) (*page, error) {
	view := &profileView{form: form{Values: v.URL.Query()}}
	p := &page{template: "profile", Section: "profile", Title: "Profile", Body: view}
	from, fromErr := view.date("from")
	to, toErr := view.date("to")
	if err := cmp.Or(fromErr, toErr); err != nil {
		return view.answer(p, err)
	}
	profile, err := v.portfolio.Profile(v.Context(),
		registry.ProfileOptions{Period: registry.Period{From: from, To: to}, Where: view.Get("where")})
	if err != nil {
		p, err = view.answer(p, err)
		if len(view.Values) == 0 {
			p.status = 0 // a portfolio without history is no mistake of the visitor's
		}
		return p, err
	}
	slices.SortStableFunc(profile.Features, func(a, b registry.FeatureProfile) int { return cmp.Compare(b.IV, a.IV) })
	view.Profile = profile
	return p, nil
}

// Plotted returns the most informative of the columns that have bins.
func (p *profileView) Plotted() []registry.FeatureProfile {
	binned := slices.DeleteFunc(slices.Clone(p.Features), func(f registry.FeatureProfile) bool { return f.IV == 0 })
	return binned[:min(len(binned), mostPlotted)]
}

func (p *profileView) ValueChart() chart.Chart {
	var ranked []fitting.Characteristic
	for _, f := range p.Plotted() {
		ranked = append(ranked, fitting.Characteristic{Feature: f.Feature, IV: f.IV})
	}
	return plots.InformationValue(ranked)
}

func (p *profileView) VolumeChart() chart.Chart                       { return plots.Volumes(p.Months) }
func (p *profileView) BadRateChart() chart.Chart                      { return plots.BadRates(p.Months) }
func (p *profileView) BinChart(f registry.FeatureProfile) chart.Chart { return plots.FineBins(f) }

func (p *profileView) ColumnsTable() *table {
	t := newTable("Columns", "Column", "Type", "Information value", "Missing", "Missing among rejects", "Special", "Distinct", "Notes")
	for _, f := range p.Features {
		t.add(textCell(f.Feature), textCell(f.Type), threeCell(f.IV), shareCell(f.Missing, p.Applications),
			shareCell(f.MissingNotFinanced, p.NotFinanced), countCell(f.Special), countCell(f.Distinct), listCell(f.Notes))
	}
	return t
}

func (p *profileView) SpreadTable() *table {
	t := newTable("Numbers", "Column", "Lowest", "1%", "25%", "Median", "75%", "99%", "Highest", "Low outliers", "High outliers")
	for _, f := range p.Features {
		if s := f.Spread; s != nil {
			t.add(textCell(f.Feature), numberCell(s.Min), numberCell(s.P1), numberCell(s.P25), numberCell(s.Median), numberCell(s.P75),
				numberCell(s.P99), numberCell(s.Max), countCell(s.LowOutliers), countCell(s.HighOutliers))
		}
	}
	return t
}

func (p *profileView) MonthsTable() *table {
	t := newTable("By month", slices.Concat([]string{"Month"}, volumeHeader)...)
	for _, m := range p.Months {
		t.add(slices.Concat([]cell{textCell(m.Month)}, volumeCells(m.Volume))...)
	}
	return t
}

func (p *profileView) BinTable(f registry.FeatureProfile) *table {
	t := newTable("Bins of "+f.Feature, "Bin", "Good", "Bad", "Not financed", "Bad rate", "WoE")
	for _, b := range f.Bins {
		if b.Rows > 0 || b.NotFinanced > 0 {
			t.add(textCell(b.Bin), countCell(b.Good), countCell(b.Bad), countCell(b.NotFinanced), maybe(b.BadRate, percentCell),
				threeCell(b.WoE))
		}
	}
	return t
}
