package plots

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/fitting"
)

// InformationValue ranks features by how well each alone tells good from bad.
func InformationValue(characteristics []fitting.Characteristic) chart.Bars {
	bars := chart.Bars{Title: "Information value of each feature", X: chart.Axis{Label: "Information value"}}
	for _, c := range characteristics {
		bars.Bars = append(bars.Bars, chart.Bar{Label: c.Feature, Value: c.IV})
	}
	slices.SortStableFunc(bars.Bars, func(a, b chart.Bar) int { return cmp.Compare(b.Value, a.Value) })
	return bars
}

// Gains draws what a cut-off keeps and avoids against the share that it approves.
func Gains(gains []fitting.Gain) chart.Lines {
	kept, avoided := chart.Series{Name: "good loans kept"}, chart.Series{Name: "bad loans avoided"}
	for _, g := range slices.SortedStableFunc(slices.Values(gains),
		func(a, b fitting.Gain) int { return cmp.Compare(a.ApprovalRate, b.ApprovalRate) }) {
		kept.X, kept.Y, avoided.Y = append(kept.X, g.ApprovalRate), append(kept.Y, g.GoodsKept), append(avoided.Y, g.BadsAvoided)
	}
	avoided.X = kept.X
	return chart.Lines{
		Title:  "What a cut-off keeps and avoids",
		X:      chart.Axis{Label: "Applicants approved", Format: chart.Percent, Include: []float64{0, 1}},
		Y:      chart.Axis{Label: "Share of financed loans", Format: chart.Percent, Include: []float64{0, 1}},
		Series: []chart.Series{kept, avoided},
	}
}

// CutoffBadRates draws the bad rate of the approved against their share: on loans alone, with the rejects, and if those are worse.
func CutoffBadRates(gains []fitting.Gain) chart.Lines {
	lines := chart.Lines{
		Title: "Bad rate of the approved",
		X:     chart.Axis{Label: "Applicants approved", Format: chart.Percent, Include: []float64{0, 1}},
		Y:     chart.Axis{Label: "Bad rate", Format: chart.Percent, Include: []float64{0}},
	}
	add := func(name string, dashed bool, badRate func(fitting.Gain) float64) {
		s := chart.Series{Name: name, Dashed: dashed}
		for _, g := range gains {
			s.X = append(s.X, g.ApprovalRate)
			s.Y = append(s.Y, badRate(g))
		}
		lines.Series = append(lines.Series, s)
	}
	add("loans alone", false, func(g fitting.Gain) float64 { return g.BadRate })
	if len(gains) == 0 || len(gains[0].WorseCases()) == 0 {
		return lines
	}
	add("with the rejects", false, func(g fitting.Gain) float64 { return orGap(g.ExpectedBadRate) })
	for i, worse := range gains[0].WorseCases() {
		add(fmt.Sprintf("their odds ×%g", worse.Odds), true, func(g fitting.Gain) float64 { return g.IfWorse[i].BadRate })
	}
	return lines
}
