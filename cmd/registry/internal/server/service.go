package server

import (
	"context"
	"encoding/json"
	"slices"
	"sync"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/scorebook/scorebook/registry"
)

// maxProbeTime is how long /readyz waits for the database. It allows for one dead connection to be found out.
const maxProbeTime = 4 * time.Second

type health struct {
	Status string `json:"status" enum:"ok"`
}

func (s *Server) serviceRoutes() {
	const tag = "service"
	handle(s, route{id: "health", tag: tag, pattern: "GET /healthz", open: true, summary: "Check that the process is serving"},
		func(*call, *none) (health, error) { return health{"ok"}, nil })

	handle(s, route{id: "readiness", tag: tag, pattern: "GET /readyz", open: true, summary: "Check that a decision could be stored"},
		func(c *call, _ *none) (health, error) { return health{"ok"}, s.checkReadiness(c.ctx) })

	scrapes := make(semaphore, maxScrapes)
	handle(s, route{id: "metrics", tag: tag, pattern: "GET /metrics", open: true, gives: []string{"text/plain"}, summary: "Read the Prometheus metrics",
		about: "With a token that may read, they include each rollout's monitoring under its name."},
		func(c *call, _ *none) (func(huma.Context), error) {
			return func(huma.Context) {
				if !scrapes.tryTake() {
					c.refuse(errBusy())
					return
				}
				defer scrapes.release()
				s.serveMetrics(c)
			}, nil
		})

	document := s.api.OpenAPI()
	s.documentRoute("openapi", "/openapi.json", "application/json", "as JSON", func() ([]byte, error) { return json.Marshal(document) })
	s.documentRoute("openapi-yaml", "/openapi.yaml", "application/yaml", "as YAML", document.YAML)

	handle(s, route{id: "show-token", tag: tag, pattern: "GET /v1/token", summary: "Describe the token that is sent"},
		func(c *call, _ *none) (registry.Token, error) { return c.token, nil })

	handle(s, route{id: "list-portfolios", tag: tag, pattern: "GET /v1/portfolios", summary: "List the portfolios in which the token is valid"},
		func(c *call, paging *Paging) (page[string], error) {
			names, err := s.registry.Portfolios(c.ctx)
			if err != nil {
				return page[string]{}, err
			}
			names = slices.DeleteFunc(names, func(name string) bool { return !c.mayUse(name) })
			return pageOf(names, *paging, func(i int) string { return names[i] })
		})

	handle(s, route{id: "show-portfolio", tag: tag, pattern: "GET " + inPortfolio, summary: "Show a portfolio's size and settings"},
		func(c *call, _ *none) (registry.PortfolioSummary, error) { return c.portfolio.Summary(c.ctx) })
}

// checkReadiness lets concurrent requests share one check. They need no token, and a
// check takes turns at the write lock, so a flood of them must not crowd out decisions.
func (s *Server) checkReadiness(ctx context.Context) error {
	_, err, _ := s.readiness.Do("", func() (any, error) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), maxProbeTime)
		defer cancel()
		return nil, s.registry.Ready(ctx)
	})
	return err
}

func (s *Server) documentRoute(id, path, mediaType, form string, render func() ([]byte, error)) {
	rendered := sync.OnceValues(render)
	handle(s, route{id: id, tag: "service", pattern: "GET " + path, open: true, gives: []string{mediaType}, summary: "Read this document " + form},
		func(c *call, _ *none) ([]byte, error) {
			c.Header().Set("Content-Type", mediaType)
			return rendered()
		})
}
