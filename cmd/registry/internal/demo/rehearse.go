package demo

import (
	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/registry"
)

// rehearse is what can be learnt before the launch, cut small enough to be quick.
func (l *lender) rehearse() error {
	// Reclassification falls so far here that it would flatten the other curves on the chart.
	options := l.fitOptions(len(wording), "anchored", "parcelling").Options
	options.Holdout = 0
	experiment, err := l.portfolio.RunExperiment(l.ctx, l.beforeLaunch(10, "modeller", "which view of the rejects suits us?"), "rejects",
		registry.ExperimentOptions{ExperimentOptions: fitting.ExperimentOptions{
			Options: options, Mechanism: "mnar", Noise: 0.5, Acceptance: []float64{0.9, 0.75, 0.6, 0.45}, Repeats: 1,
		}})
	if err != nil {
		return err
	}
	plan := champion.DefaultPlan(champion.BenchmarkWorld)
	plan.Runs, plan.Applications, plan.Seed = 4, liveApplicants, l.Seed
	simulation, err := l.portfolio.Simulate(l.ctx, l.beforeLaunch(10, "modeller", "what will a rollout cost?"),
		registry.SimulateOptions{Plan: plan})
	if err == nil {
		l.say("The lender first tries things offline, with an experiment on the strategies (run %d) and a simulated rollout (run %d).",
			experiment.Run, simulation.Run)
	}
	return err
}
