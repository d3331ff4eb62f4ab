package pages

import (
	"cmp"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/cmd/registry/internal/plots"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
)

// experimentView shows one metric at a time, beside its difference from ignore.
type experimentView struct {
	fitting.Experiment
	Metric string
	// Choices are the metrics that are not differences.
	Choices []string
}

const differenceSuffix = "_diff"

func loadExperiment(v *visit, run int64) (*experimentView, error) {
	stored, err := v.portfolio.Experiment(v.Context(), run)
	if err != nil {
		return nil, err
	}
	e := &experimentView{Experiment: stored.Experiment}
	e.Choices = slices.DeleteFunc(e.Metrics(), func(metric string) bool { return strings.HasSuffix(metric, differenceSuffix) })
	if len(e.Choices) == 0 {
		return e, nil
	}
	e.Metric = cmp.Or(v.FormValue("metric"), e.Choices[0])
	if !slices.Contains(e.Choices, e.Metric) {
		return nil, fault.NotFound("run %d has no metric %.40q; it has %s", run, e.Metric, strings.Join(e.Choices, ", "))
	}
	return e, nil
}

// Bullet returns a line of the experiment's conclusion without its leading dash, or
// nothing if the line is not an item of a list.
func (*experimentView) Bullet(line string) string {
	if item, isItem := strings.CutPrefix(line, "- "); isItem {
		return item
	}
	return ""
}

func (e *experimentView) MetricName(metric string) string {
	name, _, _ := strings.Cut(plots.MetricTitle(e.Experiment, metric), " (")
	return name
}

// A curveSet is one metric's chart and table.
type curveSet struct {
	Title string
	Chart chart.Chart
	// Rates heads the table's columns. A curve over a feature's values has no table.
	Rates []float64
	Rows  []curveRow
}

type curveRow struct {
	Series string
	// Figures has one for each rate, nil where the strategy failed.
	Figures []*fitting.Figure
}

// Curves returns the chosen metric, and its difference from ignore where there is one.
func (e *experimentView) Curves() (sets []curveSet) {
	for _, metric := range []string{e.Metric, e.Metric + differenceSuffix} {
		figures := slices.DeleteFunc(slices.Clone(e.Figures), func(f fitting.Figure) bool { return f.Metric != metric })
		if len(figures) == 0 {
			continue
		}
		set := curveSet{Title: plots.MetricTitle(e.Experiment, metric), Chart: plots.Experiment(e.Experiment, metric)}
		if metric != "p_good" {
			set.tabulate(figures)
		}
		sets = append(sets, set)
	}
	return sets
}

func (s *curveSet) tabulate(figures []fitting.Figure) {
	for _, f := range figures {
		s.Rates = append(s.Rates, f.X)
	}
	s.Rates = slices.Compact(slices.Sorted(slices.Values(s.Rates)))
	for _, f := range figures {
		if len(s.Rows) == 0 || s.Rows[len(s.Rows)-1].Series != f.Series {
			s.Rows = append(s.Rows, curveRow{f.Series, make([]*fitting.Figure, len(s.Rates))})
		}
		s.Rows[len(s.Rows)-1].Figures[slices.Index(s.Rates, f.X)] = &f
	}
}
