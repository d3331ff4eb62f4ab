package main

import (
	"errors"
	"io"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/pages"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
)

func auditReport() command {
	var model, rollout, output string
	return command{
		name: "report", args: "[MODEL|ROLLOUT]", summary: "write one self-contained HTML file on a model or a rollout",
		about: `It holds the data, assumption, points, metrics, plots, approvals and history, and no
applicant's id. A rollout's report adds its monitoring, and covers each of its models.`,
		example: "registry audit report pd@3 --output pd-3.html\nregistry audit report spring > spring.html",
		flags: []cli.Flag{
			textFlag(&model, "model", "the `MODEL`, where a rollout has the same name"),
			textFlag(&rollout, "rollout", "the `ROLLOUT`, where a model has the same name"),
			outputFlag(&output, "output", "write to this `FILE` (default standard output)"),
		},
		run: func(c *call) error {
			report, err := c.report(c.arg(0), model, rollout)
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
func (c *call) report(either, model, rollout string) (*pages.Report, error) {
	switch given := slices.DeleteFunc([]string{either, model, rollout}, func(name string) bool { return name == "" }); {
	case len(given) != 1:
		return nil, fault.Invalid("name one model or one rollout; for example: registry audit report pd@3 --output pd-3.html")
	case model != "":
		return pages.ModelReport(c.ctx, c.portfolio, model)
	case rollout != "":
		return pages.RolloutReport(c.ctx, c.portfolio, rollout)
	}
	rollouts, err := c.portfolio.Rollouts(c.ctx)
	if err != nil {
		return nil, err
	}
	isRollout := slices.ContainsFunc(rollouts, func(r registry.RolloutState) bool { return r.Name == either })
	switch _, err := c.portfolio.Model(c.ctx, either); {
	case err == nil && isRollout:
		return nil, fault.Invalid("%s is both a model and a rollout; say which with --model %[1]s or --rollout %[1]s", either)
	case err == nil:
		return pages.ModelReport(c.ctx, c.portfolio, either)
	case !errors.Is(err, registry.ErrNotFound):
		return nil, err
	case isRollout:
		return pages.RolloutReport(c.ctx, c.portfolio, either)
	}
	return nil, fault.NotFound("there is no model or rollout %.80q; `registry model list` and `registry rollout list` show them", either)
}
