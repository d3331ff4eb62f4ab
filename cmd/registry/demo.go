package main

import (
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/demo"
	"github.com/scorebook/scorebook/cmd/registry/internal/display"
)

func demoCommand() *cli.Command {
	o := demo.Options{Seed: 1}
	return command{
		name: "demo", summary: "play a simulated lender through three years, and leave its registry to explore", opensItself: true,
		about:   "It never touches an existing registry: if registry.db exists it makes demo.db, and it refuses a --db that holds one.",
		example: "registry demo",
		flags: []cli.Flag{
			seedFlag(&o.Seed, "the `SEED` of the applicants and the draws (default 1)"),
			lastDayFlag(&o.End, "at", "the `DATE` at which the story ends (default today)"),
		},
		run: func(c *call) error {
			address, flag := c.address(), ""
			if address == "" {
				address = unusedPath()
			}
			if err := c.openAt(address); err != nil {
				return err
			}
			if address != defaultDB && address != os.Getenv("REGISTRY_DB") {
				flag = " --db " + shellWord(c.registry.String())
			}
			if c.cli.IsSet("portfolio") {
				flag += " --portfolio " + c.portfolio.Name()
			}
			o.Portfolio, o.Narrate = c.portfolio.Name(), func(line string) {
				c.out.Line("%s", line)
				_ = c.out.Flush() // the last flush reports a failure
			}
			// Seen from today, a story that ended on another day would lack outcomes, or have them too soon.
			asOf := ""
			if o.End.IsZero() {
				o.End = time.Now()
			} else {
				asOf = " --as-of " + o.End.Format(time.DateOnly)
			}
			result, err := demo.Play(c.ctx, c.registry, o)
			if err == nil {
				c.out.Show(result, func() { printNextSteps(c.out, result, flag, asOf) })
			}
			return err
		},
	}.build()
}

func unusedPath() string {
	path := defaultDB
	for n := 1; ; n++ {
		if _, err := os.Lstat(path); err != nil {
			return path
		}
		path = strings.Replace(fmt.Sprintf("demo-%d.db", n), "-1.", ".", 1)
	}
}

func shellWord(s string) string {
	if !strings.ContainsAny(s, " \t'\"\\$&;|<>()*?#~!`") {
		return s
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}

func printNextSteps(out *display.Printer, r *demo.Result, flag, asOf string) {
	program := "registry"
	if strings.Contains(os.Args[0], "go-build") {
		program = "go run ./cmd/registry"
	}
	out.Break()
	out.Line("All of it is in %s. Try:", r.Registry)
	for _, next := range []string{
		"rollout status " + r.Rollout + asOf, "monitor " + r.Rollout + asOf, "model show " + r.Champion, "audit decision " + r.Declined,
		"model diff pd@1 " + r.Champion, "fairness --rollout " + r.Rollout, "query promotions", "audit verify",
	} {
		out.Line("  %s %s%s", program, next, flag)
	}
	out.Break()
	out.Line("Or see it in a browser, at the link that this prints:")
	out.Line("  %s serve%s", program, flag)
}
