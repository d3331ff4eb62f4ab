package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/option"
	"github.com/scorebook/scorebook/registry"
)

func portfolioCommand() *cli.Command {
	commands := []command{portfolioList(), portfolioSet(), portfolioApprove(), portfolioReject()}
	parent := group("portfolio", "list the portfolios and their layouts, and set their rules", commands...)
	parent.Action = parent.Command("list").Action
	return parent
}

func portfolioList() command {
	return command{
		name: "list", summary: "list the portfolios, and the layouts of their files", example: "registry portfolio list",
		run: func(c *call) error {
			names, err := c.registry.Portfolios(c.ctx)
			if err != nil {
				return err
			}
			listed := []listedPortfolio{}
			for _, name := range names {
				var p listedPortfolio
				if p.Rules, err = c.registry.Portfolio(name).Rules(c.ctx); err != nil {
					return err
				}
				if p.PortfolioSummary, err = c.registry.Portfolio(name).Summary(c.ctx); err != nil {
					return err
				}
				if p.Layouts, err = c.registry.Portfolio(name).Layouts(c.ctx); err != nil {
					return err
				}
				listed = append(listed, p)
			}
			c.showPortfolios(listed...)
			return nil
		},
	}
}

func portfolioSet() command {
	var change registry.RulesChange
	return command{
		name: "set", summary: "set the four-eyes rule, and the attributes that no model may use", writes: true,
		about: `With the rule on, a version goes live only once someone other than its author has
approved it. Under strict, a change that could approve more people, moves traffic
by hand or loosens these rules also waits for a second person. On the command line
--actor is asserted, not authenticated; the HTTP API takes the actor from its token.

Protected attributes are stored for ` + "`registry fairness`" + `, and hidden from every fit.`,
		example: `registry portfolio set --four-eyes strict --reason "model risk policy 4.2"
registry portfolio set --protected sex,age,marital_status`,
		flags: []cli.Flag{
			parsedFlag(&change.FourEyes, "four-eyes", "the `RULE`: off, on or strict", func(text string) (registry.FourEyes, error) {
				return registry.FourEyes(strings.ToLower(text)), nil
			}),
			valueFlag("protected", "all the protected `ATTRIBUTES`, in place of the old list, or none", func(text string) error {
				if text == "" || text == "none" {
					change.Protected = []string{}
					return nil
				}
				names, err := option.SplitList(text)
				change.Protected = append(change.Protected, names...)
				return err
			}),
		},
		run: func(c *call) error {
			return c.showRules(c.portfolio.SetRules(c.ctx, c.by, change))
		},
	}
}

func portfolioApprove() command {
	var event int
	return command{
		name: "approve", summary: "sign off the loosening of the rules that someone else proposed", writes: true,
		example: "registry portfolio approve --event 41",
		flags:   []cli.Flag{eventFlag(&event)},
		run:     func(c *call) error { return c.showRules(c.portfolio.ApproveRules(c.ctx, c.by, int64(event))) },
	}
}

func portfolioReject() command {
	return command{
		name: "reject", summary: "turn down or withdraw the change to the rules that waits", writes: true,
		example: "registry portfolio reject",
		run:     func(c *call) error { return c.showRejected(c.portfolio.RejectRules(c.ctx, c.by)) },
	}
}

type listedPortfolio struct {
	registry.PortfolioSummary
	registry.Rules
	Layouts []registry.Layout `json:"layouts,omitempty"`
}

// showRules prints the portfolio after a change to its rules.
func (c *call) showRules(rules registry.Rules, err error) error {
	if err != nil {
		return err
	}
	summary, err := c.portfolio.Summary(c.ctx)
	if err != nil {
		return err
	}
	if rules.Waiting != nil {
		c.warn(waitingWarning(rules.Waiting))
	}
	c.showPortfolios(listedPortfolio{PortfolioSummary: summary, Rules: rules})
	return nil
}

func (c *call) showPortfolios(portfolios ...listedPortfolio) {
	grid := display.NewGrid("name", "applicants", "versions", "rollouts", "events", "four_eyes", "strict", "protected")
	layouts := display.NewGrid("portfolio", "layout", "for", "flags")
	for _, p := range portfolios {
		c.warn(p.Warnings...)
		for _, l := range p.Layouts {
			layouts.Add(display.Text(p.Name), display.Text(l.Name), display.Text(l.Command), display.Text(l.Flags))
		}
		grid.Add(display.Text(p.Name), display.Int(p.Applicants), display.Int(p.Versions), display.Int(p.Rollouts), display.Int(p.Events),
			display.YesNo(p.PortfolioSummary.FourEyes), display.YesNo(p.Rules.FourEyes == registry.FourEyesStrict), display.List(p.Protected))
	}
	c.out.Show(portfolios, func() {
		c.out.Main(grid)
		c.out.Aside("Layouts", layouts)
		for _, p := range portfolios {
			printProposal(c.out, p.Waiting)
		}
	})
}
