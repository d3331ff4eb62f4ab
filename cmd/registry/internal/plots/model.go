package plots

import (
	"cmp"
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
	for _, g := range slices.SortedStableFunc(slices.Values(gains), func(a, b fitting.Gain) int { return cmp.Compare(a.ApprovalRate, b.ApprovalRate) }) {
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
