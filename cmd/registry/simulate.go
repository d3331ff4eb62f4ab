package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/cmd/registry/internal/plots"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/registry"
)

func simulateCommand() *cli.Command {
	var o registry.SimulateOptions
	plan := &o.Plan
	var planned armPlan
	var world champion.World
	var plot string
	// The world sets the plan's defaults, and these flags then change them.
	var given flagReplay
	planFlags := given.record(slices.Concat([]cli.Flag{
		listFlag(&plan.Rules, "rules", "the `RULES` to play: fixed, per-arm, shared, early (default all)"),
		wholeFlag(&plan.Runs, 1, "runs", "the `NUMBER` of rollouts played for each rule (default 100)"),
		wholeFlag(&plan.Months, 1, "months", "the `MONTHS` that each lasts (default 36)"),
		wholeFlag(&plan.Applications, 1, "applications", "the `NUMBER` of applications a month (default 3000)"),
		wholeFlag(&plan.HistoryBads, 0, "history-bads",
			"the `NUMBER` of dated bad loans in the history (default 500, or on your own data as many as it has)"),
		seedFlag(&plan.Seed, "the `SEED` (default 1)"),
	}, rewardFlags(&plan.Policy), policyFlags(&plan.Policy))...)
	return command{
		name: "simulate", args: "[CHALLENGER...]", summary: "play a planned rollout, " +
			"beside a fixed split and per-arm Thompson sampling", writes: true,
		about: `With --champion it resamples the portfolio's loans. Otherwise it plays a made-up lender,
the --world, which may have its own defaults for the flags below. Gain and loss default to
1 and 5. The result is stored as a run. These rules for sharing the traffic are compared:

  fixed    the starting weights for ever
  per-arm  Thompson sampling on each arm's own matured loans
  shared   a rollout with --early-evidence off
  early    a rollout as it runs by default

The worlds are:
` + listWorlds(),
		example: `registry simulate --champion pd@1 --challenger pd@2 --applications 800 --plot regret.svg
registry simulate --world equal --runs 400`,
		flags: slices.Concat([]cli.Flag{
			textFlag(&world, "world", "the `WORLD` to play, from the list above (default benchmark)"),
			outputFlag(&plot, "plot", "draw the regret to this SVG `FILE`"),
		}, planned.flags("even"), periodFlags(&o.Period, "loans"), planFlags),
		run: func(c *call) error {
			var arms []champion.Arm
			if planned.champion.Model != "" {
				var err error
				if arms, err = planned.arms(c.args); err != nil {
					return fault.Invalid("%w", err)
				}
				world = cmp.Or(world, champion.DataWorld)
			}
			world = cmp.Or(world, champion.BenchmarkWorld)
			hasOwnArms := len(c.args) > 0 || slices.ContainsFunc([]string{"champion", "challenger", "shadow", "cutoff", "cap"}, c.cli.IsSet)
			switch {
			case world == champion.DataWorld && len(arms) == 0, world != champion.DataWorld && hasOwnArms:
				return fault.Invalid("your own data needs --champion and --challenger, and the other worlds bring their own arms")
			case world != champion.DataWorld && o.Period != (registry.Period{}):
				return fault.Invalid("--from and --to choose among your own loans; give --champion and --challenger too")
			}
			*plan = champion.DefaultPlan(world)
			plan.Arms = arms
			if c.cli.IsSet("rules") {
				plan.Rules = nil
			}
			given.repeat()
			if len(planned.given) > 0 {
				plan.Weights = planned.given
			} else if c.cli.IsSet("weights") {
				plan.Weights = nil
			}
			o.AssumeHistory = c.cli.IsSet("history-bads")
			o.Progress = c.progress("simulating")
			simulation, err := c.portfolio.Simulate(c.ctx, c.by, o)
			if err != nil {
				return err
			}
			c.warn(simulation.Warnings...)
			return c.showSimulation(simulation, plot)
		},
	}.build()
}

func listWorlds() string {
	var list strings.Builder
	for _, world := range champion.Worlds() {
		fmt.Fprintf(&list, "\n  %-13s %s", world, world.About())
	}
	return list.String()
}

func (c *call) showSimulation(s *registry.Simulation, plot string) error {
	c.out.Show(s, func() {
		c.out.Line("Run %d played %s for each rule, of %s with %s each.",
			s.Run, plural.Of(s.Plan.Runs, "rollout"), plural.Of(s.Plan.Months, "month"), plural.Of(s.Plan.Applications, "application"))
		c.out.Line("The world is %s: %s.", s.Plan.World, s.Plan.World.About())
		rules := display.NewGrid("rule", "regret", "std_error", "of_per_arm", "traffic_moved",
			"median_promotion_month", "promoted", "wrongly", "automatically", "held_back")
		for _, r := range s.Rules {
			month := display.Maybe(nil, display.Whole)
			if r.PromotionMonth != nil {
				month = display.Int(*r.PromotionMonth)
			}
			rules.Add(display.Text(r.Rule), display.Whole(r.Regret), display.Maybe(r.RegretStdError, display.Whole),
				display.Maybe(r.RegretRatio, display.Two),
				display.Two(r.TrafficMoved), month, display.Percent(r.Promoted), display.Percent(r.PromotedWrongly),
				display.Percent(r.PromotedAutomatically), display.Percent(r.HeldBack))
		}
		c.out.Main(rules)
		c.out.Line("Regret is the profit lost against always using the best arm, and of_per_arm is its ratio to that of the rule per-arm.")
		c.out.Line("Traffic moved adds up the moves of a rollout, where 1 is all the traffic going once from one arm to another.")
		c.out.Line("The last four columns are shares of the rollouts: a challenger became promotable, did so though it was no better,")
		c.out.Line("was promoted by --auto-promote, or a month was held back for missing outcomes.")
		last := s.Rules[len(s.Rules)-1]
		c.out.Aside(fmt.Sprintf("True profit per application at the start, and mean weight under the rule %s", last.Rule),
			simulatedArmGrid(s.Arms, last.Weights))
	})
	return c.save(plot, plots.Regret(s.Simulation).SVG)
}

// simulatedArmGrid shows the weights in the last month, and in those of months 6, 12 and 24 that come before it.
func simulatedArmGrid(arms []champion.SimulatedArm, weights [][]float64) *display.Grid {
	lastMonth := len(weights[0])
	months := append(slices.DeleteFunc([]int{6, 12, 24}, func(month int) bool { return month >= lastMonth }), lastMonth)
	header := []string{"model", "value"}
	for _, month := range months {
		header = append(header, fmt.Sprintf("month %d", month))
	}
	grid := display.NewGrid(header...)
	for i, arm := range arms {
		row := []display.Cell{display.Text(arm.Model), display.Four(arm.Value)}
		for _, month := range months {
			row = append(row, display.Percent(weights[i][month-1]))
		}
		grid.Add(row...)
	}
	return grid
}
