package server

import (
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/registry"
)

type fitRequest struct {
	// These hide the fields of the same names in Options. The first two have defaults
	// that are not zero, and the third must also accept a date without a time.
	Holdout     *float64 `json:"holdout,omitempty" doc:"The share kept out of training. 0 trains on every row. The default is 0.2."`
	Seed        *uint64  `json:"seed,omitempty" doc:"The default is 1."`
	HoldoutFrom date     `json:"holdout_from,omitzero" doc:"Hold out the applications from this date on, in place of a share."`
	DryRun      bool     `json:"dry_run,omitempty" doc:"Fit and report, with each card and its bins, and store nothing."`
	fitting.Options
	Dates
	Occasion
}

type fitted struct {
	Versions []registry.FittedVersion `json:"versions" doc:"One for each strategy, in the order given."`
	Sample   registry.Sample          `json:"sample"`
	Summary  fitting.Summary          `json:"summary"`
	Warnings []string                 `json:"warnings" doc:"Of the whole fit: each kind once, the gravest first."`
	Recipe   fitting.Spec             `json:"recipe" doc:"The spec that develops the first card again, with no other field."`
}

func (s *Server) fitRoutes() {
	handleJSON(s, route{id: "fit-model", tag: "models", pattern: "POST " + ofModel + "/fit", role: registry.Modeller, slow: true, creates: true,
		summary: "Fit and register a version for each strategy", about: "The fields are the flags of `registry fit`."}, fitModel)
}

func fitModel(c *call, r *fitRequest) (*fitted, error) {
	options, err := r.options()
	if err != nil {
		return nil, err
	}
	fit, err := c.portfolio.Fit(c.ctx, c.by(r.Occasion), c.model(), options)
	if err != nil {
		return nil, err
	}
	return &fitted{fit.Versions, fit.Sample, fit.Summary, append([]string{}, fit.Warnings...), fit.Recipe}, nil
}

// options takes each option from the request, or else from its spec, or else its default.
func (r *fitRequest) options() (registry.FitOptions, error) {
	o := registry.FitOptions{Options: r.Options, Period: r.period(), DryRun: r.DryRun}
	var stated fitting.SpecOptions
	if o.Spec != nil && o.Spec.Options != nil {
		stated = *o.Spec.Options
	}
	o, err := o.WithSpec(nil)
	o.Seed = valueOr(r.Seed, valueOr(stated.Seed, 1))
	switch {
	case r.Holdout != nil || !r.HoldoutFrom.time.IsZero():
		o.Holdout, o.HoldoutFrom = valueOr(r.Holdout, 0), r.HoldoutFrom.time
	case stated.Holdout == nil && stated.HoldoutFrom == "":
		o.Holdout = 0.2
	}
	return o, err
}

func valueOr[T any](given *T, otherwise T) T {
	if given == nil {
		return otherwise
	}
	return *given
}
