package main

import (
	"errors"
	"io"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/pages"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
)

func auditReport() command {
	var (
		model, rollout, output string
		asOf                   time.Time
	)
	return command{
		name: "report", args: "[MODEL|ROLLOUT]", summary: "write one self-contained HTML file on a model or a rollout",
		about: `A model's report is its validation pack, and is a workbook if --output ends in .xlsx.
A rollout's opens with a page for the credit committee, and
goes on to its evidence, monitoring and models. Neither holds an applicant's id.`,
		example: "registry audit report pd@3 --output pd-3.html\nregistry audit report spring --as-of 2025-06 > spring.html",
		flags: []cli.Flag{
			textFlag(&model, "model", "the `MODEL`, where a rollout has the same name"),
			textFlag(&rollout, "rollout", "the `ROLLOUT`, where a model has the same name"),
			lastDayFlag(&asOf, "as-of", "for a rollout, show what was known at the end of this `DATE` (default today)"),
			outputFlag(&output, "output", "write to this `FILE` (default standard output)"),
		},
		run: func(c *call) error {
			if isWorkbookName(output) {
				return c.writePack(c.arg(0), model, rollout, asOf, output)
			}
			report, err := c.report(c.arg(0), model, rollout, asOf)
			if err != nil {
				return err
			}
			return c.writeTo(output, func(w io.Writer) error {
				_, err := w.Write(report.HTML)
				return err
			})
		},
	}
}

// report takes exactly one of its names: of either kind, of a model, or of a rollout.
func (c *call) report(either, model, rollout string, asOf time.Time) (*pages.Report, error) {
	given := slices.DeleteFunc([]string{either, model, rollout}, func(name string) bool { return name == "" })
	if len(given) != 1 {
		return nil, fault.Invalid("name one model or one rollout; for example: registry audit report pd@3 --output pd-3.html")
	}
	isRollout := rollout != ""
	if either != "" {
		var err error
		if isRollout, err = c.namesRollout(either); err != nil {
			return nil, err
		}
	}
	if isRollout {
		return pages.RolloutReport(c.ctx, c.portfolio, given[0], asOf)
	}
	if !asOf.IsZero() {
		return nil, fault.Invalid("--as-of is for a rollout, and a version never changes; leave it out")
	}
	return pages.ModelReport(c.ctx, c.portfolio, given[0])
}

// namesRollout reports whether a name is a rollout's or a model's. It refuses one that is both, or neither.
func (c *call) namesRollout(name string) (bool, error) {
	rollouts, err := c.portfolio.Rollouts(c.ctx)
	if err != nil {
		return false, err
	}
	isRollout := slices.ContainsFunc(rollouts, func(r registry.RolloutState) bool { return r.Name == name })
	_, err = c.portfolio.Model(c.ctx, name)
	if err != nil && !errors.Is(err, registry.ErrNotFound) {
		return false, err
	}
	switch isModel := err == nil; {
	case isModel && isRollout:
		return false, fault.Invalid("%s is both a model and a rollout; say which with --model %[1]s or --rollout %[1]s", name)
	case !isModel && !isRollout:
		return false, fault.NotFound("there is no model or rollout %.80q; `registry model list` and `registry rollout list` show them", name)
	}
	return isRollout, nil
}
