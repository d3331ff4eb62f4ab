package main

import (
	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/internal/ui/display"
	"github.com/scorebook/scorebook/registry"
)

func portfolioCommand() *cli.Command {
	var fourEyes bool
	return group("portfolio", "list the portfolios, and set their rules",
		command{
			name: "list", summary: "list the portfolios", example: "registry portfolio list",
			run: func(c *call) error {
				names, err := c.registry.Portfolios(c.ctx)
				if err != nil {
					return err
				}
				return c.showPortfolios(names...)
			},
		},
		command{
			name: "set", summary: "turn the four-eyes rule on or off", writes: true,
			about: `Under the rule a version goes live only once someone other than its author has
approved it. On the command line --actor is asserted, not authenticated; the HTTP
API takes the actor from its token.`,
			example: `registry portfolio set --four-eyes on --reason "model risk policy 4.2"`,
			needs:   []string{"four-eyes"},
			flags:   []cli.Flag{choiceFlag(&fourEyes, "four-eyes", "the rule: `on` or off", "on", "off")},
			run: func(c *call) error {
				if err := c.portfolio.SetFourEyes(c.ctx, c.by, fourEyes); err != nil {
					return err
				}
				return c.showPortfolios(c.portfolio.Name())
			},
		})
}

func (c *call) showPortfolios(names ...string) error {
	summaries := []registry.PortfolioSummary{}
	grid := display.NewGrid("name", "applicants", "versions", "rollouts", "events", "four_eyes")
	for _, name := range names {
		s, err := c.registry.Portfolio(name).Summary(c.ctx)
		if err != nil {
			return err
		}
		summaries = append(summaries, s)
		grid.Add(display.Text(s.Name), display.Int(s.Applicants), display.Int(s.Versions), display.Int(s.Rollouts), display.Int(s.Events), display.YesNo(s.FourEyes))
	}
	c.out.Show(summaries, func() { c.out.Main(grid) })
	return nil
}
