package pages

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/cmd/registry/internal/plots"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
)

func runsPage(v *visit) (*page, error) {
	runs, err := v.portfolio.Runs(v.Context())
	slices.Reverse(runs)
	return &page{template: "runs", Section: "runs", Title: "Runs", Body: runs}, err
}

type runView struct {
	registry.Run
	// The kind of run decides which of these it has.
	Versions   []registry.Version
	Simulation *simulationView
	Experiment *experimentView
	Evaluation *evaluationView
}

func runPage(v *visit) (*page, error) {
	runs, err := v.portfolio.Runs(v.Context())
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(runs, func(r registry.Run) bool { return fmt.Sprint(r.Number) == v.PathValue("run") })
	if i < 0 {
		return nil, fault.NotFound("there is no run %.20q in this portfolio", v.PathValue("run"))
	}
	r := runView{Run: runs[i]}
	switch r.Kind {
	case "simulation":
		r.Simulation = new(simulationView)
		r.Simulation.Simulation, err = v.portfolio.Simulation(v.Context(), r.Number)
	case "experiment":
		r.Experiment, err = loadExperiment(v, r.Number)
	case "evaluation":
		r.Evaluation = new(evaluationView)
		r.Evaluation.Evaluation, err = v.portfolio.Evaluation(v.Context(), r.Number)
	default:
		r.Versions, err = v.portfolio.Models(v.Context())
		r.Versions = slices.DeleteFunc(r.Versions, func(version registry.Version) bool { return version.Run != r.Number })
	}
	return &page{template: "run", Section: "runs", Title: fmt.Sprint("Run ", r.Number), Body: r}, err
}

func indented(document json.RawMessage) (string, error) {
	var text bytes.Buffer
	err := json.Indent(&text, document, "", "  ")
	return text.String(), err
}

type simulationView struct{ *registry.Simulation }

// Best is the rule that lost least. Of equals it is the last, as the rules end with a rollout's default.
func (s *simulationView) Best() (best champion.RuleResult) {
	for i, rule := range s.Rules {
		if i == 0 || rule.Regret <= best.Regret {
			best = rule
		}
	}
	return best
}

// Headline names a winner only if it leads every other rule by two standard errors.
func (s *simulationView) Headline() string {
	best := s.Best()
	var tied []string
	for _, rule := range s.Rules {
		var noise float64
		if best.RegretStdError != nil {
			noise = 2 * math.Hypot(*best.RegretStdError, *rule.RegretStdError)
		}
		if rule.Regret-best.Regret <= noise {
			tied = append(tied, plots.RuleName(rule.Rule))
		}
	}
	switch {
	case len(s.Rules) == 1:
		return "Only one rule was played: " + tied[0]
	case len(tied) == len(s.Rules):
		return "No rule lost clearly less profit than another"
	case len(tied) > 1:
		return "Least profit lost, and too close to call: " + strings.Join(tied, "; ")
	case s.Plan.Runs == 1:
		return "Least profit lost, in a single rollout that may owe it to chance: " + tied[0]
	}
	return "Least profit lost: " + tied[0]
}

// MeasuredMoves is false for a run that was stored before simulations measured the traffic moved.
func (s *simulationView) MeasuredMoves() bool {
	return !slices.ContainsFunc(s.Rules, func(rule champion.RuleResult) bool {
		return rule.TrafficMoved == 0 && slices.Min(rule.Weights[0]) != slices.Max(rule.Weights[0])
	})
}

func (*simulationView) RuleName(rule champion.Rule) string { return plots.RuleName(rule) }
func (s *simulationView) RegretChart() chart.Chart         { return plots.Regret(s.Simulation.Simulation) }

func (s *simulationView) WeightsChart(rule champion.RuleResult) chart.Chart {
	return plots.SimulatedWeights(s.Simulation.Simulation, rule)
}
