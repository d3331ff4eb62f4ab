// Package plots lays out the registry's results as charts, for the command line,
// the pages and the reports alike.
package plots

import (
	"fmt"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
)

var ruleNames = map[champion.Rule]string{
	champion.FixedSplit:     "fixed split",
	champion.PerArmThompson: "Thompson, each arm on its own loans",
	champion.SharedEvidence: "shared evidence",
	champion.EarlyEvidence:  "shared and early evidence",
}

// Regret draws how each rule's lost profit builds up.
func Regret(s champion.Simulation) chart.Lines {
	lines := chart.Lines{
		Title: fmt.Sprintf("Profit lost against always using the best arm (mean of %d runs)", s.Plan.Runs),
		X:     chart.Axis{Label: "Month", Format: chart.Integer},
		Y:     chart.Axis{Label: "Regret", Include: []float64{0}},
	}
	for _, r := range s.Rules {
		lines.Series = append(lines.Series, chart.Series{Name: ruleNames[r.Rule], X: chart.Steps(1, len(r.RegretByMonth)), Y: r.RegretByMonth,
			Dashed: r.Rule == champion.FixedSplit || r.Rule == champion.PerArmThompson})
	}
	return lines
}
