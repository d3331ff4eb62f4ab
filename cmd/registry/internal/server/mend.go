package server

import "github.com/scorebook/scorebook/registry"

type mendRequest struct {
	DryRun bool `json:"dry_run,omitempty" doc:"Report what would be mended, and store nothing."`
	Occasion
}

func (s *Server) mendRoutes() {
	handleJSON(s, route{id: "mend", tag: "decisions", pattern: "POST " + inPortfolio + "/mend", role: registry.Approver, slow: true,
		summary: "Put right the outcomes that an earlier release left wrong",
		about:   "A replay warns of them. Each loan gets the outcome that its reports and its servicer's rows add up to."},
		func(c *call, r *mendRequest) (*registry.Mending, error) {
			return c.portfolio.Mend(c.ctx, c.by(r.Occasion), registry.MendOptions{DryRun: r.DryRun})
		})
}
