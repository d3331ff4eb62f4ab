package main

import (
	"context"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/option"
	"github.com/scorebook/scorebook/registry"
)

func rolloutCommand() *cli.Command {
	return group("rollout", "run a champion against its challengers",
		rolloutStart(), rolloutList(), rolloutStatus(), rolloutAdd(),
		armChange("drop", "end an arm's traffic and scoring; its weight goes to the champion", (*registry.Rollout).Drop),
		rolloutPromote(),
		wholeChange("rollback", "undo the latest promotion", (*registry.Rollout).Rollback),
		wholeChange("pause", "send every application to the champion", (*registry.Rollout).Pause),
		wholeChange("resume", "end a pause and restore the weights", (*registry.Rollout).Resume),
		wholeChange("stop", "end the rollout for good", (*registry.Rollout).Stop),
		rolloutWeights(),
		weightChange("hold", "fix an arm's weight until it is released", (*registry.Rollout).Hold),
		armChange("release", "let the evidence move a held arm's weight again", (*registry.Rollout).Release),
		weightChange("cap", "limit an arm's weight; 0 lifts the limit", (*registry.Rollout).Cap),
		armChange("reinstate", "give traffic back to an arm that a guardrail suspended", (*registry.Rollout).Reinstate),
		rolloutSet(), rolloutWaiting(), rolloutApprove(), rolloutReject())
}

// rollout returns the rollout that the first argument names.
func (c *call) rollout() *registry.Rollout { return c.portfolio.Rollout(c.arg(0)) }

// showState prints the state that a change returned.
func (c *call) showState(s registry.RolloutState, err error) error {
	if err != nil {
		return err
	}
	c.warn(s.Warnings...)
	if s.Waiting != nil {
		c.warn(waitingWarning(s.Waiting))
		c.out.Show(s, func() { printProposal(c.out, s.Waiting) })
		return nil
	}
	c.out.Show(s, func() {
		c.out.Line("Rollout %s: %s.", s.Name, s.Change)
		if s.Replaces != "" && s.Kind == "rollout.start" {
			c.out.Line("Applications that are sent to %s are now decided by %s.", s.Replaces, s.Name)
		}
		if s.Outlook != nil {
			for _, sentence := range s.Outlook.Summary {
				c.out.Line("%s", sentence)
			}
		}
		c.out.Main(armGrid(s.Arms, s.Cutoffs))
	})
	return nil
}

func limitOf(held bool, limit float64) display.Cell {
	switch {
	case held:
		return display.Text("held")
	case limit > 0:
		return display.Text("cap " + display.Percent(limit).String())
	}
	return display.Cell{}
}

func rolloutStart() command {
	var o registry.RolloutOptions
	var planned armPlan
	var edit policyEdit
	var seed uint64
	return command{
		name: "start", args: "NAME [CHALLENGER...]", summary: "begin routing applications between a champion and challengers", writes: true,
		about: `Each application draws an arm at random, and every arm scores it. The reward is
profit: --gain for a good loan, minus --loss for a bad one. By default an arm
approves where p_bad < gain / (gain + loss). It needs --champion, --gain and --loss.

With --replaces it needs none of them. The new rollout takes the old one's arms, weights and
settings, changed by the flags that you give, and decides what is sent to the old name.
--challenger and --shadow add to the old arms, unless --champion begins a new set.`,
		example: `registry rollout start spring --champion pd@1 --challenger pd@2,pd@3 --gain 1 --loss 5 --horizon 36
registry rollout start tight --champion pd@1:approve=70% --challenger pd@1:approve=60% --gain 1 --loss 5
registry rollout start autumn --replaces spring --loss 7`,
		flags: slices.Concat(planned.flags("70% to the champion"), edit.given.record(rewardFlags(&edit.edited)...), []cli.Flag{
			textFlag(&o.Replaces, "replaces", "the `ROLLOUT` to stop and take over from"),
			switchFlag(&o.Hold, "hold", "keep the weights where they start"),
			seedFlag(&seed, "a `SEED` that makes the draws repeatable, and so guessable: for tests only"),
		}, edit.flags()),
		run: func(c *call) (err error) {
			if c.cli.IsSet("champion") && planned.champion.Model == "" {
				return fault.Invalid("--champion names no model; give one, such as pd@1")
			}
			if o.Replaces == "" {
				for _, flag := range []string{"champion", "gain", "loss"} {
					if !c.cli.IsSet(flag) {
						return fault.Invalid("--%s is needed; for example: "+
							"registry rollout start spring --champion pd@1 --challenger pd@2 --gain 1 --loss 5", flag)
					}
				}
				o.Policy = champion.DefaultPolicy(0, 0)
			}
			if o.Arms, err = planned.arms(c.args[1:]); err != nil {
				return fault.Invalid("%w", err)
			}
			o.Weights, o.Edit = planned.given, edit.apply
			if c.cli.IsSet("seed") {
				o.Seed = &seed
			}
			return c.showState(c.rollout().Start(c.ctx, c.by, o))
		},
	}
}

func rolloutList() command {
	return command{
		name: "list", summary: "list the rollouts", example: "registry rollout list",
		run: func(c *call) error {
			rollouts, err := c.portfolio.Rollouts(c.ctx)
			if err != nil {
				return err
			}
			proposals, err := c.portfolio.Proposals(c.ctx)
			if err != nil {
				return err
			}
			c.out.Show(rollouts, func() {
				grid := display.NewGrid("name", "state", "champion", "weights", "changed")
				for _, r := range rollouts {
					var weights []string
					for _, arm := range r.Arms {
						if arm.Live() {
							weights = append(weights, arm.Model+" "+display.Percent(arm.Weight).String())
						}
					}
					grid.Add(display.Text(r.Name), display.Text(r.State), display.Text(r.Champion),
						display.List(weights), display.Date(r.At))
				}
				c.out.Main(grid)
				c.out.Aside("Waiting for a second person", proposalGrid(proposals))
			})
			return nil
		},
	}
}

func rolloutAdd() command {
	var shadow bool
	var weight, limit float64
	return command{
		name: "add", args: "NAME MODEL", summary: "add a challenger or a shadow", writes: true,
		about:   "The new arm is compared only on the applications that it scores. MODEL may end in a cut-off, as in pd@4:score=560.",
		example: `registry rollout add spring pd@4 --weight 0.1 --reason "refit on 2025 loans"`,
		flags: []cli.Flag{
			positiveFlag(&weight, "weight", "its starting `WEIGHT`, taken from the others (default 0.1)"),
			positiveFlag(&limit, "cap", "its greatest `WEIGHT`"),
			// Not a switch named --shadow, which names models where a rollout starts.
			choiceFlag(&shadow, "role", "its `ROLE`: challenger, or shadow to score without traffic (default challenger)", "shadow",
				"challenger"),
		},
		run: func(c *call) error {
			arm, err := parseArm(c.arg(1))
			if err != nil {
				return fault.Invalid("%w", err)
			}
			arm.Weight, arm.Cap = weight, limit
			if shadow {
				arm.Role = champion.Shadow
			}
			return c.showState(c.rollout().Add(c.ctx, c.by, arm))
		},
	}
}

func rolloutPromote() command {
	var force bool
	return command{
		name: "promote", args: "NAME [MODEL]", summary: "make a challenger the champion", writes: true,
		about: `It needs evidence that the challenger earns more, or --force with a --reason.
Without MODEL it takes the best promotable one. The champion alias moves with it.`,
		example: "registry rollout promote spring pd@3",
		flags:   []cli.Flag{switchFlag(&force, "force", "promote without the evidence")},
		run:     func(c *call) error { return c.showState(c.rollout().Promote(c.ctx, c.by, c.arg(1), force)) },
	}
}

func rolloutWeights() command {
	var hold bool
	return command{
		name: "weights", args: "NAME WEIGHTS", summary: "set the live arms' weights, or make them even", writes: true,
		example: "registry rollout weights spring 0.8,0.1,0.1 --hold",
		flags:   []cli.Flag{switchFlag(&hold, "hold", "keep them so; without it every held arm is released")},
		run: func(c *call) error {
			weights, err := parseWeights(c.arg(1))
			if err != nil {
				return fault.Invalid("%w", err)
			}
			return c.showState(c.rollout().SetWeights(c.ctx, c.by, weights, hold))
		},
	}
}

func rolloutSet() command {
	var edit policyEdit
	return command{
		name: "set", args: "NAME", summary: "change the floor, control group, guardrails or other settings", writes: true,
		example: "registry rollout set spring --max-bad-rate 0.08 --control 0.02",
		flags:   edit.flags(),
		run: func(c *call) error {
			return c.showState(c.rollout().SetPolicy(c.ctx, c.by, edit.apply))
		},
	}
}

func wholeChange(name, summary string, change func(*registry.Rollout, context.Context, registry.By) (registry.RolloutState,
	error)) command {
	return command{name: name, args: "NAME", summary: summary, writes: true,
		example: "registry rollout " + name + ` spring --reason "risk committee of 3 March"`,
		run:     func(c *call) error { return c.showState(change(c.rollout(), c.ctx, c.by)) }}
}

func armChange(name, summary string, change func(*registry.Rollout, context.Context, registry.By,
	string) (registry.RolloutState, error)) command {
	return command{name: name, args: "NAME MODEL", summary: summary, writes: true,
		example: "registry rollout " + name + " spring pd@2",
		run:     func(c *call) error { return c.showState(change(c.rollout(), c.ctx, c.by, c.arg(1))) }}
}

func weightChange(name, summary string,
	change func(*registry.Rollout, context.Context, registry.By, string, float64) (registry.RolloutState, error),
) command {
	return command{name: name, args: "NAME MODEL WEIGHT", summary: summary, writes: true,
		example: "registry rollout " + name + " spring pd@2 0.25",
		run: func(c *call) error {
			weight, err := option.ParseNumber(c.arg(2))
			if err != nil {
				return fault.Invalid("the weight %q is %w", c.arg(2), err)
			}
			return c.showState(change(c.rollout(), c.ctx, c.by, c.arg(1), weight))
		}}
}
