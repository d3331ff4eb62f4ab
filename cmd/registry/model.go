package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
)

func modelCommand() *cli.Command {
	return group("model", "list, compare, evaluate, recalibrate, approve, export and import versions",
		modelList(), modelShow(), modelDiff(), modelEvaluate(), modelRecalibrate(), modelAlias(), modelNote(), modelTag(),
		modelMark("approve", "sign a version off", "Under the four-eyes rule its author cannot. See `registry portfolio set`.",
			`registry model approve pd@3 --reason "validation report 2025-14"`, (*registry.Portfolio).Approve),
		modelMark("retire", "bar a version from further use",
			"A version that is live or aliased cannot be retired. A retired one can still be read.",
			`registry model retire pd@1 --reason "replaced by pd@3"`, (*registry.Portfolio).Retire),
		modelReproduce(), modelRows(), modelExport(), modelImport())
}

func modelList() command {
	return command{
		name: "list", args: "[NAME]", summary: "list the versions", example: "registry model list",
		run: func(c *call) error {
			all, err := c.portfolio.Models(c.ctx)
			versions := []registry.Version{}
			for _, v := range all {
				if cmp.Or(c.arg(0), v.Model) == v.Model {
					versions = append(versions, v)
				}
			}
			if err == nil && len(versions) == 0 && c.arg(0) != "" {
				err = fault.NotFound("there is no model %s; `registry model list` shows them all", c.arg(0))
			}
			if err == nil {
				c.out.Show(versions, func() { printVersions(c.out, versions...) })
			}
			return err
		},
	}
}

func printVersions(out *display.Printer, versions ...registry.Version) {
	grid := display.NewGrid("model", "strategy", "gini", "status", "aliases", "live", "tags", "author", "at", "digest")
	samples := map[int64]bool{} // each run measures its versions on loans of its own
	for _, v := range versions {
		gini := display.Maybe(nil, display.Four)
		switch {
		case v.Metrics != nil:
			gini, samples[v.Run] = display.Noted(v.Metrics.Gini, fmt.Sprint("run ", v.Run)), true
		case v.History != nil:
			gini, samples[v.Run] = display.Noted(v.History.Gini, fmt.Sprint("run ", v.Run)), true
		}
		grid.Add(display.Text(v.Label()), display.Text(v.Strategy), gini, display.Text(v.Status), display.List(v.Aliases),
			display.List(v.Live), display.List(v.Tags), display.Text(v.Actor), display.Date(v.At), display.Digest(v.Digest))
	}
	out.Main(grid)
	if len(samples) > 1 {
		out.Line("Each run measures its Gini on other loans, so do not compare them across runs. " +
			"For that: registry model evaluate MODEL... --held-out")
	}
}

// showVersion prints the version that a write returned.
func (c *call) showVersion(v registry.Version, err error) error {
	if err == nil {
		c.warn(v.Warnings...)
		c.out.Show(v, func() { printVersions(c.out, v) })
	}
	return err
}

func modelMark(name, summary, about, example string,
	mark func(*registry.Portfolio, context.Context, registry.By, string) (registry.Version, error),
) command {
	return command{name: name, args: "MODEL", summary: summary, about: about, example: example, writes: true,
		run: func(c *call) error { return c.showVersion(mark(c.portfolio, c.ctx, c.by, c.arg(0))) }}
}

func modelAlias() command {
	var remove bool
	return command{
		name: "alias", args: "MODEL [ALIAS]", summary: "point NAME@ALIAS at a version", writes: true,
		about:   "A rollout keeps the versions that it started with, wherever their aliases move.",
		example: "registry model alias pd@3 candidate\nregistry model alias pd@candidate --remove",
		flags:   []cli.Flag{switchFlag(&remove, "remove", "remove the alias")},
		run: func(c *call) error {
			name, alias, _ := strings.Cut(c.arg(0), "@")
			switch {
			case !remove && c.arg(1) == "":
				return fault.Invalid("ALIAS is missing; for example: registry model alias pd@3 candidate")
			case !remove:
				return c.showVersion(c.portfolio.SetAlias(c.ctx, c.by, c.arg(0), c.arg(1)))
			}
			alias = cmp.Or(c.arg(1), alias)
			if err := c.portfolio.RemoveAlias(c.ctx, c.by, name, alias); err != nil {
				return err
			}
			c.out.Show(map[string]string{"model": name, "removed": alias}, func() { c.out.Line("Removed %s@%s.", name, alias) })
			return nil
		},
	}
}

func modelNote() command {
	return command{
		name: "note", args: "MODEL TEXT", summary: "add a note to a version", writes: true,
		example: `registry model note pd@3 "thin files look too safe; watch them"`,
		run:     func(c *call) error { return c.showVersion(c.portfolio.Note(c.ctx, c.by, c.arg(0), c.arg(1))) },
	}
}

func modelTag() command {
	var remove bool
	return command{
		name: "tag", args: "MODEL TAG", summary: "tag a version", writes: true,
		example: "registry model tag pd@3 validated",
		flags:   []cli.Flag{switchFlag(&remove, "remove", "take the tag off")},
		run: func(c *call) error {
			if remove {
				return c.showVersion(c.portfolio.Untag(c.ctx, c.by, c.arg(0), c.arg(1)))
			}
			return c.showVersion(c.portfolio.Tag(c.ctx, c.by, c.arg(0), c.arg(1)))
		},
	}
}

func modelReproduce() command {
	return command{
		name: "reproduce", args: "MODEL", summary: "fit a version again from its recorded rows and seed",
		about:   "Later imports and corrections are left out. The exit status is 1 unless the version is reproduced.",
		example: "registry model reproduce pd@3",
		run: func(c *call) error {
			r, err := c.portfolio.Reproduce(c.ctx, c.arg(0))
			if err != nil {
				return err
			}
			c.out.Show(r, func() {
				grid := display.NewGrid("model", "reproduced", "identical", "same_data", "rows", "erased", "difference")
				grid.Add(display.Text(r.Model), display.YesNo(r.Reproduced), display.YesNo(r.Identical), display.YesNo(r.SameData),
					display.Int(r.Rows), display.Int(r.Erased), display.Maybe(r.Difference, display.Digits))
				c.out.Line("%s", r.Summary)
				c.out.Main(grid)
			})
			if !r.Reproduced {
				return errors.New(r.Model + " was not reproduced")
			}
			return nil
		},
	}
}
