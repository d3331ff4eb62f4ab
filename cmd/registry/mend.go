package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/registry"
)

func mendCommand() *cli.Command {
	var o registry.MendOptions
	return command{
		name: "mend", summary: "put right the outcomes that an earlier release left wrong", writes: true,
		about: "Run it if `registry audit replay` says so." + ` Each loan gets the outcome that its
reports and its servicer's rows add up to. The old outcomes stay on record, and
the next review of each rollout takes the new ones into account.`,
		example: `registry mend --dry-run
registry mend --reason "after the upgrade"`,
		flags: []cli.Flag{switchFlag(&o.DryRun, "dry-run", "show what would be mended, and store nothing")},
		run: func(c *call) error {
			m, err := c.portfolio.Mend(c.ctx, c.by, o)
			if err != nil {
				return err
			}
			c.out.Show(m, func() { printMending(c.out, m) })
			return nil
		},
	}.build()
}

func printMending(out *display.Printer, m *registry.Mending) {
	if m.Mended+len(m.Rollouts) == 0 {
		out.Line("Nothing needs mending.")
		return
	}
	verb := "Mended"
	if m.Event == 0 {
		verb = "A dry run, which stored nothing. It would mend"
	}
	out.Line("%s the outcome of %s.", verb, plural.Of(m.Mended, "loan"))
	if len(m.Rollouts) > 0 {
		out.Line("So too the reporting lags of %s.", strings.Join(m.Rollouts, ", "))
	}
	if m.Mended == 0 {
		return
	}
	grid := display.NewGrid("applicant", "id", "was", "is")
	for _, loan := range m.Loans {
		grid.Add(display.Int(loan.Applicant), display.Text(loan.ID), display.Text(loan.Was), display.Text(loan.Is))
	}
	out.Main(grid)
	if more := m.Mended - len(m.Loans); more > 0 {
		out.Line("The list leaves out %d more.", more)
	}
}
