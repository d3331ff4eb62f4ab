package plots

import (
	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/internal/evaluation"
	"github.com/scorebook/scorebook/registry"
)

// Profit draws each version's profit against the share of the loans that its cut-off keeps.
func Profit(e *registry.Evaluation) chart.Lines {
	lines := chart.Lines{
		Title: "Profit by cut-off",
		X:     chart.Axis{Label: "Loans kept, safest first", Format: chart.Percent, Include: []float64{0, 1}},
		Y:     chart.Axis{Label: "Profit per loan"},
	}
	for _, m := range e.Models {
		s := chart.Series{Name: m.Model, X: []float64{0}, Y: []float64{0}}
		for _, cutoff := range m.Cutoffs {
			s.X, s.Y = append(s.X, cutoff.LoansKept), append(s.Y, cutoff.Profit)
		}
		lines.Series = append(lines.Series, s)
	}
	return lines
}

// Reliability draws each result's observed bad rate against its predicted one, band
// by band. A calibrated version lies on the diagonal. Intervals are drawn for up to two.
func Reliability(results []evaluation.Result) chart.Lines {
	lines := chart.Lines{
		Title: "Calibration by score band",
		X:     chart.Axis{Label: "Predicted bad rate", Format: chart.Percent},
		Y:     chart.Axis{Label: "Observed bad rate", Format: chart.Percent},
	}
	highest := 0.0
	for _, m := range results {
		s := chart.Series{Name: m.Model}
		for i := range m.Bands {
			band := m.Bands[len(m.Bands)-1-i] // the safest first, so that X rises
			s.X, s.Y, highest = append(s.X, band.Predicted), append(s.Y, band.BadRate), max(highest, band.Predicted)
			if len(results) <= 2 {
				s.Low, s.High = append(s.Low, band.BadRateLow), append(s.High, band.BadRateHigh)
			}
		}
		lines.Series = append(lines.Series, s)
	}
	diagonal := []float64{0, highest}
	lines.Series = append(lines.Series, chart.Series{Name: "as predicted", X: diagonal, Y: diagonal, Dashed: true})
	return lines
}
