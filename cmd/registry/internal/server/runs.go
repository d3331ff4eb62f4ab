package server

import (
	"context"
	"strconv"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
)

func (s *Server) runRoutes() {
	const tag = "runs"
	handle(s, route{id: "list-runs", tag: tag, pattern: "GET " + inPortfolio + "/runs", summary: "List the fits, evaluations, experiments and other runs, oldest first"},
		func(c *call, paging *Paging) (page[registry.Run], error) {
			runs, err := c.portfolio.Runs(c.ctx)
			if err != nil {
				return page[registry.Run]{}, err
			}
			return pageOf(runs, *paging, func(i int) string { return strconv.FormatInt(runs[i].Number, 10) })
		})
	handle(s, route{id: "show-experiment", tag: tag, pattern: "GET " + inPortfolio + "/experiments/{run}", summary: "Show an experiment's results"},
		runResult((*registry.Portfolio).Experiment))
	handle(s, route{id: "show-simulation", tag: tag, pattern: "GET " + inPortfolio + "/simulations/{run}", summary: "Show a simulation's results"},
		runResult((*registry.Portfolio).Simulation))
	s.evaluationRoutes()
}

func runResult[T any](read func(*registry.Portfolio, context.Context, int64) (*T, error)) func(*call, *none) (*T, error) {
	return func(c *call, _ *none) (*T, error) {
		number, err := strconv.ParseInt(c.path("run"), 10, 64)
		if err != nil {
			return nil, fault.NotFound("there is no run %.40q; a run is named by its number", c.path("run"))
		}
		return read(c.portfolio, c.ctx, number)
	}
}
