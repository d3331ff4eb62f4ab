package plots

import (
	"math"
	"slices"
	"testing"

	"github.com/scorebook/scorebook/fitting"
)

func TestExperimentCurves(t *testing.T) {
	var e fitting.Experiment
	add := func(series, metric string, values ...float64) {
		for i, value := range values {
			e.Figures = append(e.Figures, fitting.Figure{Series: series, X: []float64{0.9, 0.5}[i], Metric: metric,
				Value: value, Low: new(value - 0.1), High: new(value + 0.1)})
		}
	}
	add("oracle", "gini", 0.6, 0.6)
	add("oracle", "gini_diff", 0.1, 0.2)
	add("ignore", "gini", 0.5, 0.4)
	add("fuzzy", "gini", 0.5, 0.4)
	add("fuzzy", "gini_diff", 0, 0)
	add("heckman", "gini", 0.3)
	add("heckman", "gini_diff", -0.2)
	for metric, heckman := range map[string]float64{"": 0.3, "gini_diff": -0.2} {
		lines := Experiment(e, metric)
		var names []string
		for _, s := range lines.Series {
			names = append(names, s.Name)
		}
		if want := []string{"oracle", "ignore = fuzzy", "heckman"}; !slices.Equal(names, want) {
			t.Fatalf("%q has the lines %q, want %q", metric, names, want)
		}
		if s := lines.Series[2]; !slices.Equal(s.X, []float64{0.5, 0.9}) || !math.IsNaN(s.Y[0]) || s.Y[1] != heckman || (s.Low != nil) != (metric != "") {
			t.Errorf("%q draws %+v; want a gap where it failed, and a band only round a difference", metric, s)
		}
	}
}
