package plots

import (
	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
)

// RuleName says in words what a simulation's rule is.
func RuleName(rule champion.Rule) string { return ruleNames[rule] }

// SimulatedWeights draws the mean weight that one rule gave each arm.
func SimulatedWeights(s champion.Simulation, rule champion.RuleResult) chart.Areas {
	areas := chart.Areas{
		Title: "Mean weights: " + RuleName(rule.Rule), Stepped: true,
		X: chart.Axis{Label: "Months since the start", Format: chart.Integer},
		Y: chart.Axis{Label: "Weight", Format: chart.Percent},
	}
	for i, weights := range rule.Weights {
		areas.At = chart.Steps(0, len(weights))
		areas.Layers = append(areas.Layers, chart.Layer{Name: s.Arms[i].Model, Values: weights})
	}
	return areas
}
