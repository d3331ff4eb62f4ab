package plots

import (
	"fmt"
	"math"
	"slices"

	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/internal/monitor"
	"github.com/scorebook/scorebook/registry"
)

// Stability draws the population stability index of an arm's score and features.
func Stability(arm registry.ArmHealth) chart.Bars {
	bars := chart.Bars{Title: "Population stability of " + arm.Model, X: chart.Axis{Label: "PSI (the limit is 0.25)", Include: []float64{monitor.BreachPSI}}}
	for _, f := range append([]monitor.FeatureStability{{Feature: "(score)", Stability: arm.Score}}, arm.Features...) {
		bar := chart.Bar{Label: f.Feature, Value: f.PSI, Highlight: f.Level == monitor.Watch || f.Level == monitor.Breach}
		if f.Level == monitor.NoData {
			bar.Value = math.NaN()
		}
		bars.Bars = append(bars.Bars, bar)
	}
	return bars
}

// Calibration draws the bad rate that an arm predicted beside that observed, by score band.
func Calibration(arm registry.ArmHealth) chart.Lines {
	observed, predicted := chart.Series{Name: "observed, with 95% interval"}, chart.Series{Name: "predicted", Dashed: true}
	for i, band := range arm.Calibration.Bands {
		if band.Loans > 0 {
			observed.X, observed.Y = append(observed.X, float64(i+1)), append(observed.Y, band.Observed)
			observed.Low, observed.High = append(observed.Low, band.Low), append(observed.High, band.High)
			predicted.Y = append(predicted.Y, band.Predicted)
		}
	}
	predicted.X = observed.X
	return chart.Lines{
		Title:  "Calibration of " + arm.Model,
		X:      chart.Axis{Label: "Score band, riskiest first", Format: chart.Integer},
		Y:      chart.Axis{Label: "Bad rate", Format: chart.Percent, Include: []float64{0}},
		Series: []chart.Series{observed, predicted},
	}
}

// Vintages draws the curves of up to six months, evenly spaced, as more cannot be told apart.
func Vintages(vintages []registry.Vintage) chart.Lines {
	const most = 6
	lines := chart.Lines{
		Title: "Share of a month's loans gone bad, by age",
		X:     chart.Axis{Label: "Months on book", Format: chart.Integer},
		Y:     chart.Axis{Label: "Gone bad", Format: chart.Percent, Include: []float64{0}},
	}
	vintages = slices.DeleteFunc(slices.Clone(vintages), func(v registry.Vintage) bool { return len(v.BadRate) == 0 })
	for i := 0; i < len(vintages); i += (len(vintages) + most - 1) / most {
		v := vintages[i]
		lines.Series = append(lines.Series, chart.Series{Name: v.Month.Start().Format("Jan 2006"), X: chart.Steps(0, len(v.BadRate)), Y: v.BadRate})
	}
	return lines
}

// VintageTrend follows the bad rate at a quarter, a half and all of the oldest age, from one month's loans to the next.
func VintageTrend(vintages []registry.Vintage) chart.Lines {
	lines := chart.Lines{
		Title: "Share gone bad at a fixed age, by month of application",
		X:     chart.Axis{Label: "Month of application", Format: chart.Month},
		Y:     chart.Axis{Label: "Gone bad", Format: chart.Percent, Include: []float64{0}},
	}
	oldest := 0
	for _, v := range vintages {
		oldest = max(oldest, len(v.BadRate)-1)
	}
	for _, age := range slices.Compact([]int{oldest, (oldest + 1) / 2, (oldest + 3) / 4}) {
		s := chart.Series{Name: fmt.Sprintf("by month %d", age)}
		for _, v := range vintages {
			if age < len(v.BadRate) {
				s.X, s.Y = append(s.X, float64(v.Month)), append(s.Y, v.BadRate[age])
			}
		}
		lines.Series = append(lines.Series, s)
	}
	return lines
}
