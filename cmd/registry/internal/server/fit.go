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
	fitting.Options
	Dates
	Occasion
}

type fitted struct {
	Versions []registry.FittedVersion `json:"versions" doc:"One for each strategy, in the order given."`
	Sample   registry.Sample          `json:"sample"`
	Summary  fitting.Summary          `json:"summary"`
}

func (s *Server) fitRoutes() {
	handleJSON(s, route{id: "fit-model", tag: "models", pattern: "POST " + ofModel + "/fit", role: registry.Modeller, slow: true, creates: true,
		summary: "Fit and register a version for each strategy", about: "The fields are the flags of `registry fit`."}, fitModel)
}

func fitModel(c *call, r *fitRequest) (*fitted, error) {
	options := registry.FitOptions{Options: r.Options, Period: r.period()}
	options.Holdout, options.Seed, options.HoldoutFrom = valueOr(r.Holdout, 0.2), valueOr(r.Seed, 1), r.HoldoutFrom.time
	fit, err := c.portfolio.Fit(c.ctx, c.by(r.Occasion), c.model(), options)
	if err != nil {
		return nil, err
	}
	return &fitted{fit.Versions, fit.Sample, fit.Summary}, nil
}

func valueOr[T any](given *T, otherwise T) T {
	if given == nil {
		return otherwise
	}
	return *given
}
