package main

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/registry"
)

func auditVerify() command {
	var o registry.VerifyOptions
	return command{
		name: "verify", summary: "check every row against the hash chain, and name the first that differs",
		about: `It covers every portfolio unless --portfolio names one. Someone who can write the
file can also rebuild the whole chain or cut off its end; only a checkpoint kept
elsewhere shows that. The exit status is 1 if the check fails.`,
		example: "registry audit verify\nregistry audit verify --checkpoint \"$(cat checkpoint.txt)\"",
		flags:   []cli.Flag{repeatedFlag(&o.Checkpoints, "checkpoint", "a `LINE` from audit checkpoint that the chain must hold; repeatable")},
		run: func(c *call) error {
			o.Portfolio = c.cli.String("portfolio")
			return c.showVerification(c.registry.Verify(c.ctx, o))
		},
	}
}

func (c *call) showVerification(v *registry.Verification, err error) error {
	if err != nil {
		return err
	}
	c.out.Show(v, func() {
		if !v.OK {
			problems := display.NewGrid("portfolio", "table", "row", "problem")
			for _, p := range v.Problems {
				problems.Add(display.Text(p.Portfolio), display.Text(p.Table), display.Int(p.Row), display.Text(p.Message))
			}
			c.out.Main(problems)
			return
		}
		c.out.Line("Verified: every row is as it was written.")
		chains := display.NewGrid("portfolio", "events", "rows", "checkpoint")
		for _, chain := range v.Portfolios {
			chains.Add(display.Text(chain.Portfolio), display.Int(chain.Events), display.Int(chain.Rows), display.Text(chain.Checkpoint))
		}
		c.out.Main(chains)
	})
	if !v.OK {
		return fmt.Errorf("verification failed: %s", v.Problems[0].Message)
	}
	return nil
}

func auditCheckpoint() command {
	return command{
		name: "checkpoint", summary: "print the head of the chain, to keep elsewhere",
		example: "registry audit checkpoint > checkpoint.txt",
		run: func(c *call) error {
			checkpoint, err := c.portfolio.Checkpoint(c.ctx)
			if err == nil {
				c.out.Value("checkpoint", checkpoint)
			}
			return err
		},
	}
}

func auditReplay() command {
	return command{
		name: "replay", summary: "recompute each decision and weight update from its stored inputs",
		about:     "The exit status is 1 if anything differs.",
		example:   "registry audit replay",
		gcPercent: gcPercentWithLists,
		run: func(c *call) error {
			r, err := c.portfolio.Replay(c.ctx)
			if err != nil {
				return err
			}
			c.warn(r.Warnings...)
			c.out.Show(r, func() { printReplay(c.out, r) })
			if !r.OK {
				return fmt.Errorf("the replay differs from the record in %s", plural.Of(r.Different, "place"))
			}
			return nil
		},
	}
}

func printReplay(out *display.Printer, r *registry.Replay) {
	out.Line("Replayed %s and %s: %s.", plural.Of(r.Decisions, "decision"), plural.Of(r.WeightUpdates, "weight update"), plural.Of(r.Different, "difference"))
	if r.Standings > 0 {
		out.Line("Loans whose outcome was worked out again from what was reported: %d.", r.Standings)
	}
	if r.SignOffs > 0 {
		out.Line("Changes that a second person signed off, each checked against its proposal: %d.", r.SignOffs)
	}
	if r.Erased > 0 {
		out.Line("Decisions that cannot be replayed, as their inputs were erased: %d.", r.Erased)
	}
	if !r.OK {
		grid := display.NewGrid("event", "subject", "field", "stored", "replayed")
		for _, d := range r.Differences {
			grid.Add(display.Int(d.Event), display.Text(d.Subject), display.Text(d.Field), display.Text(d.Stored), display.Text(d.Replayed))
		}
		out.Main(grid)
	}
}
