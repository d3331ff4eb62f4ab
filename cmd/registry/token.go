package main

import (
	"cmp"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/registry"
)

func tokenCommand() *cli.Command {
	return group("token", "create, list and revoke the HTTP API's tokens", tokenCreate(), tokenList(), tokenRevoke())
}

func tokenCreate() command {
	var role registry.Role
	return command{
		name: "create", args: "NAME", summary: "create a token, which is shown only once", writes: true,
		about: `NAME is the audit actor of all that the token does. It is valid in every portfolio
unless --portfolio names one. An originator decides, and can read nothing. Every other
role reads; a decider also decides and reports outcomes, an underwriter settles
referrals and overrides scores, a modeller imports history and registers models, and an
approver approves models, controls rollouts and may overturn a policy decline.`,
		example: "registry token create origination --role originator",
		needs:   []string{"role"},
		flags:   []cli.Flag{textFlag(&role, "role", "its `ROLE`: originator, reader, decider, underwriter, modeller or approver")},
		run: func(c *call) error {
			token, err := c.registry.CreateToken(c.ctx, c.by, c.arg(0), role, c.cli.String("portfolio"))
			if err == nil {
				c.out.Value("token", token)
			}
			return err
		},
	}
}

func tokenList() command {
	return command{
		name: "list", summary: "list the tokens", example: "registry token list",
		run: func(c *call) error {
			tokens, err := c.registry.Tokens(c.ctx)
			if err != nil {
				return err
			}
			c.out.Show(tokens, func() {
				grid := display.NewGrid("name", "role", "portfolio", "revoked", "created_by", "at")
				for _, t := range tokens {
					grid.Add(display.Text(t.Name), display.Text(t.Role), display.Text(cmp.Or(t.Portfolio, "(all)")), display.YesNo(t.Revoked),
						display.Text(t.Actor), display.Time(t.At))
				}
				c.out.Main(grid)
			})
			return nil
		},
	}
}

func tokenRevoke() command {
	return command{
		name: "revoke", args: "NAME", summary: "end a token, from the next request on", writes: true,
		example: "registry token revoke origination",
		run: func(c *call) error {
			err := c.registry.RevokeToken(c.ctx, c.by, c.arg(0))
			if err == nil {
				c.out.Show(map[string]string{"revoked": c.arg(0)}, func() { c.out.Line("Revoked %s.", c.arg(0)) })
			}
			return err
		},
	}
}
