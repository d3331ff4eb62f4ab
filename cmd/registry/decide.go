package main

import (
	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/registry"
)

func decideCommand() *cli.Command {
	var file registry.File
	var rollout string
	var o registry.DecideOptions
	return command{
		name: "decide", args: "FILE", summary: "route new applications through a rollout, and record the decisions", writes: true,
		gcPercent: gcPercentWhenStreaming,
		about: `Decides all of the file or none, and prints only once the decisions are durable.
An application sent again gets its stored decision, and what stands after any
overrides; with other attributes it is refused.`,
		example: "registry decide march.csv --rollout spring --id app_id --date applied",
		needs:   []string{"rollout"},
		flags:   append([]cli.Flag{textFlag(&rollout, "rollout", "the rollout's `NAME`")}, fileCommandFlags(&o, &file)...),
		run: func(c *call) error {
			return c.withFile(c.arg(0), &file, func() error {
				rows := c.out.Rows("id", "model", "decision", "score", "p_bad", "reasons", "flags", "arm_probability", "approval_probability", "standing_decision")
				notes, err := c.portfolio.Rollout(rollout).DecideFile(c.ctx, c.by, file, o, func(d registry.Decision) error {
					score, pBad := display.Points(d.Score), display.Four(d.PBad)
					if d.NotScored {
						score = display.Text("")
						pBad = display.Text("")
					}
					return rows.Add(d, display.Text(d.ID), display.Text(d.Model), display.Text(d.Decision), score, pBad,
						display.List(d.Reasons), display.List(d.Flags), display.Four(d.ArmProbability), display.Four(d.ApprovalProbability),
						display.Text(d.Standing))
				})
				return c.endRows(rows, notes, err)
			})
		},
	}.build()
}
