package plots

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/fitting"
)

// MetricTitle says in words what one of an experiment's metrics is.
func MetricTitle(e fitting.Experiment, metric string) string {
	plain, isDifference := strings.CutSuffix(metric, "_diff")
	name, better := metricName(e, plain), "lower"
	switch plain {
	case "p_good":
		return name + " under each model"
	case "gini", "ks":
		better = "higher"
	}
	if isDifference {
		name += ", less that of ignore"
	}
	return fmt.Sprintf("%s (%s is better)", name, better)
}

func metricName(e fitting.Experiment, metric string) string {
	return cmp.Or(map[string]string{
		"gini": "Gini", "ks": "KS", "brier": "Brier score", "log_score": "Log score", "error_rate": "Error rate", "p_good": "Probability of good",
		"bad_rate": fmt.Sprintf("Bad rate of the best %.4g%%", 100*e.Options.TestAcceptance),
	}[metric], metric)
}

// Experiment draws one of [fitting.Experiment.Metrics], or for "" the first.
// A strategy whose figures equal those of ignore shares its line. Intervals are drawn
// only for differences from ignore: two strategies' own intervals may overlap even
// where one of them wins in every fold.
func Experiment(e fitting.Experiment, metric string) chart.Lines {
	const mostBands = 6
	if metrics := e.Metrics(); metric == "" && len(metrics) > 0 {
		metric = metrics[0]
	}
	plain, isDifference := strings.CutSuffix(metric, "_diff")
	lines := chart.Lines{
		Title: MetricTitle(e, metric),
		X:     chart.Axis{Label: "Acceptance rate: the share of training loans whose outcome is known", Format: chart.Percent},
		Y:     chart.Axis{Label: metricName(e, plain)},
	}
	if strings.HasSuffix(plain, "_rate") {
		lines.Y.Format = chart.Percent
	}
	if metric == "p_good" {
		lines.X, lines.Y.Include = chart.Axis{Label: "Feature"}, []float64{0, 1}
	}
	all := curves(e, metric)
	if isDifference {
		// Ignore's line of zeros keeps each strategy in the colour of the other charts.
		for i, s := range curves(e, plain) {
			if s.Name == "ignore" {
				all = slices.Insert(all, min(i, len(all)), chart.Series{Name: s.Name, X: s.X, Y: make([]float64, len(s.X))})
			}
		}
		lines.Y.Label = "Difference from ignore"
	}
	lines.Series = mergeIntoIgnore(all)
	if isDifference && len(lines.Series) <= mostBands {
		lines.Y.Label = "Difference and 95% interval"
		return lines
	}
	for i := range lines.Series {
		lines.Series[i].Low, lines.Series[i].High = nil, nil
	}
	return lines
}

// curves returns a metric's series, with gaps where a strategy failed.
func curves(e fitting.Experiment, metric string) (all []chart.Series) {
	figures := slices.DeleteFunc(slices.Clone(e.Figures), func(f fitting.Figure) bool { return f.Metric != metric })
	var xs []float64
	for _, f := range figures {
		xs = append(xs, f.X)
	}
	xs = slices.Compact(slices.Sorted(slices.Values(xs)))
	gaps := func() []float64 { return slices.Repeat([]float64{math.NaN()}, len(xs)) }
	for _, f := range figures {
		if len(all) == 0 || all[len(all)-1].Name != f.Series {
			all = append(all, chart.Series{Name: f.Series, X: xs, Y: gaps(), Low: gaps(), High: gaps(), Dashed: f.Series == "oracle" || f.Series == "lender"})
		}
		s, at := all[len(all)-1], slices.Index(xs, f.X)
		s.Y[at] = f.Value
		if f.Low != nil {
			s.Low[at], s.High[at] = *f.Low, *f.High
		}
	}
	return all
}

func mergeIntoIgnore(all []chart.Series) (kept []chart.Series) {
	alike := func(a, b float64) bool { return math.Abs(a-b) < 1e-5 || math.IsNaN(a) && math.IsNaN(b) }
	ignore := -1
	for _, s := range all {
		if ignore >= 0 && slices.EqualFunc(s.Y, kept[ignore].Y, alike) {
			kept[ignore].Name += " = " + s.Name
			continue
		}
		if s.Name == "ignore" {
			ignore = len(kept)
		}
		kept = append(kept, s)
	}
	return kept
}
