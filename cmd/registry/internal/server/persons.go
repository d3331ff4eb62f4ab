package server

import (
	"net/http"

	"github.com/scorebook/scorebook/registry"
)

// erasureRequest leaves out erasing by age. That can reach a whole portfolio, and is for whoever has the database itself.
type erasureRequest struct {
	IDs    []string `json:"ids,omitempty" doc:"Applications to erase. All must be on record."`
	Person string   `json:"person,omitempty" doc:"Erase every application of this person."`
	Scrub  bool     `json:"scrub,omitempty" doc:"Only finish the clean-up of an erasure that was interrupted."`
	DryRun bool     `json:"dry_run,omitempty" doc:"Only count those who would be erased."`
	Occasion
}

func (s *Server) personRoutes() {
	const tag = "audit"
	handle(s, route{id: "audit-person", tag: tag, pattern: "GET " + inPortfolio + "/persons/{person}", slow: true,
		summary: "Show all that is on record of one person",
		about:   "The person is their value of the attribute that a rollout's policy names as `person`, in any letter case."},
		func(c *call, _ *none) (*registry.PersonRecord, error) {
			return c.portfolio.Person(c.ctx, c.path("person"))
		})

	handleJSON(s, route{id: "erase", tag: tag, pattern: "POST " + inPortfolio + "/erasures", role: registry.Approver, slow: true,
		summary: "Remove people's ids and attributes for good",
		about: "It needs a `reason`. If `unfinished` is set, it says where erased values may remain. " +
			"On PostgreSQL the server must connect as the tables' owner."}, erase)
}

func erase(c *call, body *erasureRequest) (registry.Erasure, error) {
	request := registry.ErasureRequest{IDs: body.IDs, Person: body.Person, ScrubOnly: body.Scrub, DryRun: body.DryRun}
	erasure, err := c.portfolio.EraseMany(c.ctx, c.by(body.Occasion), request)
	if err == nil || erasure.Unfinished == "" {
		return erasure, err
	}
	// The erasure is on record, so no advice to send it again would be true.
	c.cause = "scrub"
	return erasure, problem(http.StatusServiceUnavailable, "%s; send `scrub` alone to finish", erasure.Unfinished)
}
