package plots

import (
	"math"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/registry"
)

// everyMonth lists the months from the first to the last, with an empty one for each that had no application.
func everyMonth(months []registry.MonthProfile) (at []float64, volumes []registry.Volume) {
	for _, m := range months {
		start, err := time.Parse("2006-01", m.Month)
		if err != nil {
			continue
		}
		month := float64(champion.MonthOf(start))
		for len(at) > 0 && at[len(at)-1]+1 < month {
			at = append(at, at[len(at)-1]+1)
			volumes = append(volumes, registry.Volume{})
		}
		at = append(at, month)
		volumes = append(volumes, m.Volume)
	}
	return at, volumes
}

// Volumes stacks each month's applications by what became of them.
func Volumes(months []registry.MonthProfile) chart.Areas {
	at, volumes := everyMonth(months)
	layers := []chart.Layer{{Name: "good"}, {Name: "bad"}, {Name: "not financed"}}
	for _, v := range volumes {
		for i, n := range []int{v.Good, v.Bad, v.NotFinanced} {
			layers[i].Values = append(layers[i].Values, float64(n))
		}
	}
	return chart.Areas{
		Title: "Applications by month", X: chart.Axis{Format: chart.Month}, Y: chart.Axis{Label: "Applications", Format: chart.Integer},
		At: at, Layers: layers, Stepped: true,
	}
}

// BadRates draws the bad rate of each month's loans.
func BadRates(months []registry.MonthProfile) chart.Lines {
	at, volumes := everyMonth(months)
	rates := chart.Series{Name: "bad rate", X: at}
	for _, v := range volumes {
		rates.Y = append(rates.Y, orGap(v.BadRate))
	}
	return chart.Lines{
		Title: "Bad rate by month", X: chart.Axis{Format: chart.Month},
		Y:      chart.Axis{Label: "Bad rate of the loans", Format: chart.Percent, Include: []float64{0}},
		Series: []chart.Series{rates},
	}
}

// FineBins draws the bad rate in each of a column's bins that has a loan.
func FineBins(f registry.FeatureProfile) chart.Bars {
	bars := chart.Bars{Title: "Bad rate by bin of " + f.Feature, X: chart.Axis{Label: "Bad rate", Format: chart.Percent}}
	for _, bin := range f.Bins {
		if bin.BadRate != nil {
			bars.Bars = append(bars.Bars, chart.Bar{Label: bin.Bin, Value: *bin.BadRate})
		}
	}
	return bars
}

func orGap(x *float64) float64 {
	if x == nil {
		return math.NaN()
	}
	return *x
}
