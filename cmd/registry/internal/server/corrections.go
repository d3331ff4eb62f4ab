package server

import (
	"net/http"
	"strconv"

	"github.com/scorebook/scorebook/registry"
)

type retractRequest struct {
	DryRun bool `json:"dry_run,omitempty" doc:"Report what would be taken back, and store nothing."`
	Occasion
}

type redateRequest struct {
	Date date `json:"date" doc:"The right date."`
	Occasion
}

func (s *Server) correctionRoutes() {
	const tag = "decisions"
	handleJSON(s, route{id: "retract", tag: tag, pattern: "POST " + inPortfolio + "/events/{event}/retract",
		role: registry.Approver, slow: true,
		summary: "Take back an import or a set of outcomes",
		about:   "It needs a reason. The answer lists the promotions, suspensions and versions that rested on the event."}, retract)
	handleJSON(s, route{id: "redate", tag: tag, pattern: "POST " + inPortfolio + "/applications/{id}/redate", role: registry.Approver,
		summary: "Correct the date of an application", about: "It needs a reason. The decision stays as it was answered."},
		func(c *call, r *redateRequest) (registry.Redated, error) {
			return c.portfolio.Redate(c.ctx, c.by(r.Occasion), registry.Redating{IDs: []string{c.path("id")}, Date: r.Date.time})
		})
}

func retract(c *call, r *retractRequest) (*registry.Retraction, error) {
	event, err := strconv.ParseInt(c.path("event"), 10, 64)
	if err != nil {
		return nil, problem(http.StatusNotFound, "%.40q is not an event's number; the audit log shows them", c.path("event"))
	}
	return c.portfolio.Retract(c.ctx, c.by(r.Occasion), event, registry.RetractOptions{DryRun: r.DryRun})
}
