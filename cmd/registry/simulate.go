package main

import (
	"cmp"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/ui/display"
	"github.com/scorebook/scorebook/internal/ui/plots"
	"github.com/scorebook/scorebook/registry"
)

func simulateCommand() *cli.Command {
	o := registry.SimulateOptions{Plan: champion.DefaultPlan(champion.BenchmarkWorld)}
	plan := &o.Plan
	var l lineup
	var world champion.World
	var rules []champion.Rule
	var plot string
	return command{
		name: "simulate", args: "[CHALLENGER...]", summary: "play a planned rollout, beside a fixed split and per-arm Thompson sampling", writes: true,
		about: `With --champion it resamples the portfolio's loans; without, it plays the benchmark
world. Gain and loss default to 1 and 5. Regret is the profit lost against always
using the best arm. The result is stored as a run.`,
		example: `registry simulate --champion pd@1 --challenger pd@2 --applications 800 --plot regret.svg
registry simulate --world equal --runs 400`,
		flags: slices.Concat([]cli.Flag{
			textFlag(&world, "world", "the `WORLD`: benchmark, equal (two arms as good as each other) or data"),
			listFlag(&rules, "rules", "the `RULES` to play: fixed, per-arm, shared, early (default all)"),
			wholeFlag(&plan.Runs, 1, "runs", "the `NUMBER` of rollouts played for each rule (default 100)"),
			wholeFlag(&plan.Months, 1, "months", "the `MONTHS` that each lasts (default 36)"),
			wholeFlag(&plan.Applications, 1, "applications", "the `NUMBER` of applications a month (default 3000)"),
			wholeFlag(&plan.HistoryBads, 0, "history-bads", "the `NUMBER` of past bad loans from which their timing is estimated (default 500)"),
			seedFlag(&plan.Seed, "the `SEED` (default 1)"),
			outputFlag(&plot, "plot", "draw the regret to this SVG `FILE`"),
		}, l.flags("even"), rewardFlags(&plan.Policy), periodFlags(&o.Period, "loans"), policyFlags(&plan.Policy)),
		run: func(c *call) (err error) {
			if l.champion.Model != "" {
				world = cmp.Or(world, champion.DataWorld)
				plan.Arms, err = l.arms(c.args)
			}
			plan.World = cmp.Or(world, champion.BenchmarkWorld)
			switch {
			case err != nil:
				return fault.Invalid("%w", err)
			case (plan.World == champion.DataWorld) != (len(plan.Arms) > 0), len(plan.Arms) == 0 && len(l.challengers)+len(c.args) > 0:
				return fault.Invalid("your own data needs --champion and --challenger, and the other worlds bring their own arms")
			}
			if plan.Rules = rules; rules == nil {
				plan.Rules = champion.DefaultPlan(plan.World).Rules
			}
			if len(l.given) > 0 {
				plan.Weights = l.given
			}
			o.Progress = c.progress("simulating")
			simulation, err := c.portfolio.Simulate(c.ctx, c.by, o)
			if err != nil {
				return err
			}
			return c.showSimulation(simulation, plot)
		},
	}.build()
}

func (c *call) showSimulation(s *registry.Simulation, plot string) error {
	c.out.Show(s, func() {
		c.out.Line("Run %d played %d rollouts for each rule, of %d months with %d applications each.", s.Run, s.Plan.Runs, s.Plan.Months, s.Plan.Applications)
		rules := display.NewGrid("rule", "regret", "std_error", "of_per_arm", "median_promotion_month", "promoted", "wrongly")
		for _, r := range s.Rules {
			month := display.Maybe(nil, display.Whole)
			if r.PromotionMonth != nil {
				month = display.Int(*r.PromotionMonth)
			}
			rules.Add(display.Text(r.Rule), display.Whole(r.Regret), display.Maybe(r.RegretStdError, display.Whole), display.Maybe(r.RegretRatio, display.Two),
				month, display.Percent(r.Promoted), display.Percent(r.PromotedWrongly))
		}
		c.out.Main(rules)
		arms := display.NewGrid("model", "value")
		for _, arm := range s.Arms {
			arms.Add(display.Text(arm.Model), display.Four(arm.Value))
		}
		c.out.Aside("True profit per application", arms)
	})
	return c.save(plot, plots.Regret(s.Simulation).SVG)
}
