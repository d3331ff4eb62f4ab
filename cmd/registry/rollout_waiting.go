package main

import (
	"cmp"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/registry"
)

func eventFlag(event *int) cli.Flag {
	return wholeFlag(event, 1, "event", "the `NUMBER` of the proposal that you read; if another has replaced it, nothing is approved")
}

func rolloutApprove() command {
	var event int
	return command{
		name: "approve", args: "NAME", summary: "sign off the change that waits under the strict four-eyes rule", writes: true,
		about: `Someone else must have proposed it. It is refused as stale if the rollout has changed
since, by more than the routine movement of its weights.`,
		example: "registry rollout approve spring --event 41",
		flags:   []cli.Flag{eventFlag(&event)},
		run:     func(c *call) error { return c.showState(c.rollout().Approve(c.ctx, c.by, int64(event))) },
	}
}

func rolloutReject() command {
	return command{
		name: "reject", args: "NAME", summary: "turn down or withdraw the change that waits", writes: true,
		example: `registry rollout reject spring --reason "too fast"`,
		run:     func(c *call) error { return c.showRejected(c.rollout().Reject(c.ctx, c.by)) },
	}
}

func (c *call) showRejected(p registry.Proposal, err error) error {
	if err == nil {
		c.out.Show(p, func() { c.out.Line("Rejected what %s proposed in event %d: %s.", p.Actor, p.Event, p.Summary) })
	}
	return err
}

func rolloutWaiting() command {
	return command{
		name: "waiting", summary: "list the changes that wait for a second person", example: "registry rollout waiting",
		run: func(c *call) error {
			proposals, err := c.portfolio.Proposals(c.ctx)
			if err == nil {
				c.out.Show(proposals, func() {
					c.out.Main(proposalGrid(proposals))
					for _, p := range proposals {
						c.out.Aside(fmt.Sprintf("The arms as event %d would leave them", p.Event), armGrid(p.Arms, p.Cutoffs))
					}
				})
			}
			return err
		},
	}
}

func proposalGrid(proposals []registry.Proposal) *display.Grid {
	grid := display.NewGrid("event", "rollout", "proposed_by", "at", "stale", "change")
	for _, p := range proposals {
		grid.Add(display.Int(p.Event), display.Text(cmp.Or(p.Rollout, "(the portfolio's rules)")), display.Text(p.Actor), display.Date(p.At),
			display.YesNo(p.Stale != ""), display.Text(p.Summary))
	}
	return grid
}

// printProposal says what waits, if anything does, and how to approve it.
func printProposal(out *display.Printer, p *registry.Proposal) {
	if p == nil {
		return
	}
	out.Break()
	if p.Stale != "" {
		out.Line("The change that %s proposed in event %d (%s) is stale, since %s.", p.Actor, p.Event, p.Summary, p.Stale)
		return
	}
	command := "portfolio approve"
	if p.Rollout != "" {
		command = "rollout approve " + p.Rollout
	}
	out.Line("Waiting for a second person, and not yet in force: %s.", p.Summary)
	for _, effect := range p.Effects {
		out.Line("  %s", effect)
	}
	out.Line("Someone other than %s can approve it with `registry %s --event %d`.", p.Actor, command, p.Event)
	out.Aside("The arms as they would be", armGrid(p.Arms, p.Cutoffs))
}

// waitingWarning is for standard error, so that a script's log shows that nothing has changed yet.
func waitingWarning(p *registry.Proposal) string {
	return fmt.Sprintf("under the strict four-eyes rule this change waits for a second person, as event %d", p.Event)
}

func armGrid(arms []champion.Arm, cutoffs []string) *display.Grid {
	grid := display.NewGrid("arm", "model", "role", "weight", "cutoff", "limit")
	for i, arm := range arms {
		grid.Add(display.Int(i), display.Text(arm.Model), display.Text(arm.Role), display.Percent(arm.Weight),
			display.Text(cutoffs[i]), limitOf(arm.Held, arm.Cap))
	}
	return grid
}
